//! One line's recent records, and the judging of new ones among them.

use smallvec::SmallVec;

use super::earlier::{Earlier, Entry};
use super::{FloodGuard, RuleContext, blacklist, dispatch, velocity};
use crate::model::{
    Calendar, Cap, CapHit, DAY, DayNumber, FeedOrder, Finding, HOUR, Judgement, MINUTE, Ordered, Party, Record,
    Severity, Timestamp,
};

/// How far back a rule looks. In a day an airliner reaches any place on Earth.
pub const REACH: i64 = DAY;
/// Records up to this late are judged from memory. Later ones cost a read of the log.
pub const LATENESS: i64 = HOUR;
/// A busy line keeps this many of that hour's records between batches, besides those that they look back on.
const MAX_RECENT: usize = 768;
const USUALLY_KEPT: usize = 2;

/// A new record, and its place in the feed.
#[derive(Clone, Debug)]
pub struct Arrival {
    pub record: Record,
    pub order: FeedOrder,
}

/// The end of a line's records, in order, with every one that a rule could need in order to judge
/// a record that starts at `floor` or later.
#[derive(Debug)]
pub struct History {
    records: Vec<Record>,
    floor: Timestamp,
}

impl History {
    /// `records` must be all of the line's from `floor` onwards, and those before it that a rule can look back on.
    pub fn from_log(mut records: Vec<Record>, floor: Timestamp) -> Self {
        records.sort();
        Self { records, floor }
    }

    /// A history that must be read from the log before any use.
    pub fn unknown() -> Self {
        Self { records: Vec::new(), floor: Timestamp::MAX + 1 }
    }

    pub fn covers(&self, start: Timestamp) -> bool {
        start >= self.floor
    }

    pub fn records(&self) -> &[Record] {
        &self.records
    }

    /// Judges `arrivals`, which are sorted, covered and not repeats, and takes them in. Each
    /// judgement comes with the place in the feed of the record that made it possible.
    pub fn absorb(
        &mut self,
        arrivals: &[&Arrival],
        context: RuleContext<'_>,
        judgements: &mut Vec<Ordered<Judgement>>,
    ) {
        let (Some(first), Some(last)) = (arrivals.first(), arrivals.last()) else { return };
        let mut timeline = SmallVec::<[Entry; 32]>::with_capacity(self.records.len() + arrivals.len());
        timeline.extend(self.records.iter().map(|record| (record, None)));
        timeline.extend(arrivals.iter().map(|arrival| (&arrival.record, Some(arrival.order))));
        let is_in_order = self.records.last().is_none_or(|newest| newest.start < first.record.start);
        let unaffected = if is_in_order {
            self.records.len()
        } else {
            self.records.partition_point(|record| *record < first.record)
        };
        if unaffected < self.records.len() {
            timeline[unaffected..].sort();
        }

        judge_timeline(&timeline, unaffected, arrivals, context, judgements);

        let (floor, needless) = self.next_floor(&timeline, last.record.start, context);
        let kept = timeline[needless..].iter().filter(|(_, order)| order.is_some()).count();
        drop(timeline);
        let old_needless = needless - (arrivals.len() - kept);
        self.records.drain(..old_needless);
        self.records.reserve_exact(kept.max(USUALLY_KEPT.saturating_sub(self.records.len())));
        self.records.extend(arrivals[arrivals.len() - kept..].iter().map(|arrival| arrival.record.clone()));
        if !is_in_order {
            self.records.sort();
        }
        // Moving it every time would cost more than the room does.
        if self.records.capacity() > self.records.len() + USUALLY_KEPT {
            self.records.shrink_to(USUALLY_KEPT);
        }
        self.floor = floor;
    }

    /// The floor after this batch, and how many of the oldest records no rule will need again.
    fn next_floor(&self, timeline: &[Entry], last_arrival: Timestamp, context: RuleContext<'_>) -> (Timestamp, usize) {
        // A stored record that is dated far ahead says nothing of when the next one will start.
        let starts = timeline.iter().rev().map(|(record, _)| record.start);
        let newest = starts.into_iter().find(|start| *start <= last_arrival + REACH).unwrap_or(last_arrival);
        let crowded = timeline.len().checked_sub(MAX_RECENT).map(|index| timeline[index].0.start + 1);
        let floor = self.floor.max(newest - LATENESS).max(crowded.unwrap_or(Timestamp::MIN));

        let settled = timeline.partition_point(|(record, _)| record.start < floor);
        let in_reach = timeline
            .partition_point(|(record, _)| record.start < floor - REACH)
            .max(settled.saturating_sub(context.look_back()));
        let candidates = &timeline[in_reach..settled];
        let still_up = candidates.iter().position(|(record, _)| record.end() >= floor - MINUTE);
        let last_placed = candidates.iter().rposition(|(record, _)| velocity::is_placed(context, record));
        let first_needed = still_up.into_iter().chain(last_placed).min();
        (floor, first_needed.map_or(settled, |offset| in_reach + offset))
    }
}

/// Judges the new records of a timeline, which begin at `first_new`, and the old ones that look back on any of them.
#[inline]
fn judge_timeline(
    timeline: &[Entry],
    first_new: usize,
    arrivals: &[&Arrival],
    context: RuleContext<'_>,
    judgements: &mut Vec<Ordered<Judgement>>,
) {
    let depth = context.look_back();
    let mut guard = FloodGuard::new(judgements);
    let mut busy_until = timeline[..first_new].iter().map(|(record, _)| record.end()).max().unwrap_or(Timestamp::MIN);
    let mut last_new = first_new;
    let mut has_lost_sight = false;

    for (index, &(record, order)) in timeline.iter().enumerate().skip(first_new) {
        let earlier =
            Earlier { timeline: &timeline[..index], since: record.start - REACH, depth, with_new: true, busy_until };
        busy_until = busy_until.max(record.end());
        if order.is_some() {
            last_new = index;
        } else if index - last_new > depth || timeline[last_new].0.start < earlier.since {
            continue;
        }

        dispatch::judge_record(context, record, earlier, order.is_some(), |before, now| {
            let place = now.as_ref().map_or(FeedOrder::LAST, |finding| latest_arrival(finding, arrivals));
            guard.update(place, before, now);
        });
        if let Some(order) = order {
            blacklist::judge(context, record, &mut |finding| guard.update(order, None, Some(finding)));
        }

        // The next record will not see this call.
        if let Some((oldest, _)) = index.checked_sub(depth).map(|oldest| timeline[oldest]) {
            has_lost_sight |= oldest.end() > record.start && oldest.is_conversation() && context.is_single_line(record);
        }
    }

    if has_lost_sight {
        guard.report_cap(CapHit::new(Cap::LookBack, timeline[first_new].0.line()));
    }
    guard.finish();
}

/// Whether a finding of these rules puts the line's day under suspicion, so that its habits do not learn that day.
pub fn is_accusation(finding: &Finding, line: &Party) -> bool {
    finding.score.severity() > Severity::Low
        && finding.id.subject == *line
        && finding.evidence.iter().all(|record| record.subscriber().is_some())
}

/// The days that are under suspicion for any of a line's records from `first` on. The records are in order.
pub fn accused_days(
    records: &[&Record],
    first: usize,
    context: RuleContext<'_>,
    calendar: &Calendar,
) -> Vec<DayNumber> {
    let timeline: Vec<Entry> = records.iter().map(|record| (*record, None)).collect();
    let mut busy_until = records[..first].iter().map(|record| record.end()).max().unwrap_or(Timestamp::MIN);
    let depth = context.look_back();
    let mut days = Vec::new();

    for (index, record) in records.iter().enumerate().skip(first) {
        let earlier =
            Earlier { timeline: &timeline[..index], since: record.start - REACH, depth, with_new: true, busy_until };
        busy_until = busy_until.max(record.end());
        let day = calendar.day(record.start);
        if days.last() == Some(&day) {
            continue;
        }

        let mut is_accused = false;
        let mut hear = |finding: Finding| is_accused |= is_accusation(&finding, record.line());
        dispatch::judge_record(context, record, earlier, true, |_, now| now.into_iter().for_each(&mut hear));
        blacklist::judge(context, record, &mut hear);
        if is_accused {
            days.push(day);
        }
    }
    days
}

fn latest_arrival(finding: &Finding, arrivals: &[&Arrival]) -> FeedOrder {
    let place = |record| {
        arrivals.binary_search_by(|arrival| arrival.record.cmp(record)).ok().map(|index| arrivals[index].order)
    };
    finding.evidence.iter().filter_map(place).max().unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::super::testing::{Network, ana};
    use super::*;

    fn empty() -> History {
        History::from_log(Vec::new(), Timestamp::MIN)
    }

    #[test]
    fn a_late_record_is_compared_with_both_its_neighbours() {
        let network = Network::new();
        let mut history = empty();
        assert_eq!(network.judge(&mut history, vec![ana("quito", 1, 30), ana("quito", 601, 30)]), []);
        let judgements = network.judge(&mut history, vec![ana("guayaquil", 301, 30)]);
        let reasons: Vec<_> = judgements
            .iter()
            .map(|judgement| match judgement {
                Judgement::Found(finding) => finding.reason.split(' ').take(3).collect::<Vec<_>>().join(" "),
                _ => "withdrawn".into(),
            })
            .collect();
        assert_eq!(reasons, ["quito, then guayaquil", "guayaquil, then quito"]);
    }

    #[test]
    fn a_late_record_between_two_takes_over_their_finding() {
        let network = Network::new();
        let mut history = empty();
        let first = network.judge(&mut history, vec![ana("quito", 1, 30), ana("guayaquil", 601, 30)]);
        let second = network.judge(&mut history, vec![ana("guayaquil", 301, 30)]);
        let ([Judgement::Found(old)], [Judgement::Found(_), Judgement::Retracted { id, .. }]) =
            (&first[..], &second[..])
        else {
            panic!("{first:?} then {second:?}");
        };
        assert_eq!(*id, old.id);
    }

    #[test]
    fn a_busy_line_keeps_a_bounded_history() {
        let network = Network::new();
        let mut history = empty();
        network.judge(&mut history, (0..3000).map(|second| ana("quito", second, 0)).collect());
        assert!(history.records().len() <= MAX_RECENT + Cap::LookBack.limit());
        assert!(history.covers(ana("quito", 3000, 0).start));
        assert!(!history.covers(ana("quito", 0, 0).start));
    }
}
