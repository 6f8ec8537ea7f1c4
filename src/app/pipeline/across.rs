//! Files new sightings, and has every day that they bear on judged again. So the findings depend on the
//! sightings alone, and not on the order in which batches or workers bring them.

use std::collections::BTreeMap;

use anyhow::Result;

use super::Work;
use crate::detect::across::{COMPANION_REACH, Filed, Window, companion, reach};
use crate::model::{DayNumber, Judgement, Party, Span, Topic};

pub fn judge_sightings(work: &mut Work, mut filed: Vec<Filed>) -> Result<()> {
    let (tx, knowledge, mut touched) = (work.tx, work.knowledge, BTreeMap::<_, (Span, &Party)>::new());
    filed.sort_by(|a, b| (a.topic, &a.key, &a.sighting).cmp(&(b.topic, &b.key, &b.sighting)));
    for Filed { topic, key, sighting, record } in &filed {
        tx.add_sighting(*topic, key, sighting, knowledge.cluster.as_ref().map(|_| record))?;
        let (own, explained) =
            (Span::at(sighting.time), Span { first: sighting.time, last: sighting.time + COMPANION_REACH });
        for (topic, span) in [(*topic, own)].into_iter().chain(companion(*topic).zip(Some(explained))) {
            let held = touched.entry((topic, key.as_str())).or_insert((span, &sighting.line));
            *held = (held.0.union(span), &sighting.line);
        }
    }
    let (settings, calendar, mut rulings) = (&knowledge.settings, &knowledge.calendar, Vec::new());
    for ((topic, key), (span, line)) in touched {
        let is_grouped = settings.has_groups() && companion(topic).is_none();
        let group = if is_grouped { tx.terms(line)?.and_then(|line| line.group) } else { None };
        let reach = reach(topic, settings, group.as_deref());
        let last = calendar.span(calendar.day(span.last)).last + reach;
        let mut first = calendar.span(calendar.day(span.first)).first;
        while let Some(time) = tx.first_sighting(topic, key, Span { first, last })? {
            let day = calendar.day(time);
            rulings.extend(
                judge_day(work, (topic, key), group.as_deref(), day)?.into_iter().map(|judgement| (day, judgement)),
            );
            first = time.max(calendar.span(day).last) + 1;
        }
    }
    rulings.sort_by_key(|(day, _)| *day);
    work.judgements.extend(rulings.into_iter().map(|(_, judgement)| (u32::MAX, judgement)));
    Ok(())
}

fn judge_day(work: &Work, (topic, key): (Topic, &str), group: Option<&str>, day: DayNumber) -> Result<Vec<Judgement>> {
    let (tx, settings, today) = (work.tx, &work.knowledge.settings, work.knowledge.calendar.span(day));
    let span = Span { first: today.first - reach(topic, settings, group), ..today };
    let sightings = &tx.sightings(topic, key, span)?;
    if sightings.len() < 2 && topic != Topic::Pattern {
        return Ok(Vec::new());
    }
    let earlier = Span { first: span.first - COMPANION_REACH, ..span };
    let companions = &companion(topic).map(|other| tx.sightings(other, key, earlier)).transpose()?.unwrap_or_default();
    let mut findings = Vec::new();
    for (mut finding, grounds) in (Window { settings, group, key, day, today, sightings, companions }).judge(topic) {
        grounds.into_iter().try_for_each(|sighting| tx.sighted(topic, key, sighting, &mut finding.evidence))?;
        findings.push(finding);
    }
    let lost = tx.replace_rulings(topic, key, day, &Vec::from_iter(findings.iter().map(|finding| &finding.id)))?;
    Ok(findings.into_iter().map(Judgement::Found).chain(lost.into_iter().map(Judgement::Withdrawn)).collect())
}
