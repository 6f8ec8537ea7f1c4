//! Files a batch's sightings and has each key judged, and reviews the dealers once a day.

use std::collections::BTreeMap;

use anyhow::Result;

use super::Work;
use super::lines::Lines;
use super::shelf::Shelf;
use crate::detect::across::{Filed, Window, companion, reach};
use crate::detect::dealer::{self, Sales};
use crate::model::{DAY, Instant, Judgement, Party, Record, Sighting, Span, Topic};
use crate::store::{Bucket, Tx};

const MOST_WAITING: usize = 500_000;

pub fn judge_sightings(work: &mut Work) -> Result<()> {
    let (tx, knowledge, mut filed) = (work.tx, work.knowledge, std::mem::take(&mut work.filed));
    let (settings, calendar) = (&knowledge.settings, &knowledge.calendar);
    filed.sort_by(|a, b| (a.topic, &a.key, &a.sighting).cmp(&(b.topic, &b.key, &b.sighting)));
    filed.iter().try_for_each(|Filed { topic, key, sighting }| tx.add_sighting(*topic, key, sighting))?;

    let mut rulings = Vec::new();
    let day_of = |filed: &Filed| calendar.day(filed.sighting.time);
    for news in filed.chunk_by(|a, b| (a.topic, &a.key) == (b.topic, &b.key) && day_of(a) == day_of(b)) {
        let (last @ Filed { topic, key, sighting }, is_shared) =
            (&news[news.len() - 1], companion(news[0].topic).is_some());
        let is_grouped = settings.has_groups() && !is_shared;
        let group = if is_grouped { tx.subscriber(&sighting.line)?.and_then(|line| line.group) } else { None };
        let (day, group) = (day_of(last), group.as_deref());
        let today = calendar.span(day);
        let span = Span { first: today.first - reach(*topic, settings, group), ..today };
        let sightings = &tx.sightings(*topic, key, span)?;
        if sightings.len() < 2 && *topic != Topic::Pattern {
            continue;
        }
        let companions = &companion(*topic)
            .map(|other| tx.sightings(other, key, Span { first: span.first - 30 * DAY, ..span }))
            .transpose()?
            .unwrap_or_default();
        for (mut judgement, grounds) in
            (Window { settings, group, key, day, today, sightings, companions }).judge(*topic)
        {
            if let Judgement::Found(finding) = &mut judgement {
                finding.evidence = records_of(tx, &grounds)?;
            }
            rulings.push((day, judgement));
        }
    }
    rulings.sort_by_key(|(day, _)| *day);
    work.judgements.extend(rulings.into_iter().map(|(_, judgement)| (u32::MAX, judgement)));
    Ok(())
}

fn records_of(tx: &Tx, sightings: &[&Sighting]) -> Result<Vec<Record>> {
    let mut records = Vec::new();
    for sighting in sightings {
        tx.scan_line(&sighting.line, Span::at(sighting.time), |record| records.push(record))?;
    }
    Ok(records)
}

/// `before` is the newest record's start before this batch. A review is as of a day's end.
pub fn review_dealers(work: &mut Work, buckets: &[Lines], before: Option<Instant>) -> Result<()> {
    let (tx, knowledge) = (work.tx, work.knowledge);
    let (settings, calendar) = (&knowledge.settings.rules(None).dealer, &knowledge.calendar);
    let Some(Span { first, last }) = tx.log_span()?.filter(|_| settings.enabled) else { return Ok(()) };
    if before.is_some_and(|before| calendar.day(before) == calendar.day(last)) {
        return Ok(());
    }
    let now = calendar.span(calendar.day(last)).first;
    let (learner, mut dealers) = (knowledge.learner(), BTreeMap::<String, Sales>::new());
    let mut waiting = Vec::new();
    // A bucket at a time, since the store is asked of the lines that this process has not met.
    let mut tally = |waiting: &mut Vec<(String, Party, bool)>| {
        waiting.sort_by_key(|(_, line, _)| Bucket::of(line).0);
        for sold in waiting.chunk_by(|a, b| Bucket::of(&a.1) == Bucket::of(&b.1)) {
            let bucket = Bucket::of(&sold[0].1);
            let mut shelf = Shelf::open(tx, bucket, &learner)?;
            for (dealer, line, is_fraud) in sold {
                let is_used =
                    buckets[bucket.index()].has_heard(line, &shelf.log.head).map_or_else(|| shelf.knows(line), Ok)?;
                let sales = dealers.entry(dealer.clone()).or_default();
                sales.lines += 1;
                sales.fraudulent += i64::from(*is_fraud);
                sales.silent += i64::from(!is_fraud && !is_used);
            }
        }
        waiting.clear();
        anyhow::Ok(())
    };
    tx.each_activation(Span { first: now - settings.days.0 * DAY, last: now }, |dealer, line, activated, is_fraud| {
        let has_had_time = now - activated.max(first) >= settings.silent_days.0 * DAY;
        waiting.extend((is_fraud || has_had_time).then_some((dealer, line, is_fraud)));
        if waiting.len() < MOST_WAITING { Ok(()) } else { tally(&mut waiting) }
    })?;
    tally(&mut waiting)?;
    work.judgements.extend(dealer::judge(settings, &dealers, now).into_iter().map(|judgement| (u32::MAX, judgement)));
    Ok(())
}
