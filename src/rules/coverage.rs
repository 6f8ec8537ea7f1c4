//! Which kinds of detail a feed's records have, and so which rules can fire on it.

use super::detail::Detail;
use super::dispatch::definition;
use crate::model::{Record, Rule, Word};

/// How many of a feed's records have each detail.
#[derive(Clone, Debug, Default)]
pub struct Coverage {
    records: u64,
    counts: [u64; Detail::ALL.len()],
}

/// A rule that cannot fire on a feed.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize)]
pub struct BlindRule {
    pub rule: Rule,
    /// What it needs and the feed lacks. There is at least one.
    pub lacks: Vec<Detail>,
}

impl Coverage {
    pub fn add(&mut self, record: &Record) {
        self.records += 1;
        for &detail in Detail::ALL {
            self.counts[detail as usize] += u64::from(detail.is_in(record));
        }
    }

    pub fn records(&self) -> u64 {
        self.records
    }

    pub fn calls(&self) -> u64 {
        self.count(Detail::OutgoingCalls) + self.count(Detail::IncomingCalls)
    }

    pub fn count(&self, detail: Detail) -> u64 {
        self.counts[detail as usize]
    }

    /// An input of reports or signalling has no records, and so none that lack anything.
    fn is_without(&self, detail: Detail) -> bool {
        self.records > 0 && self.count(detail) == 0
    }

    pub fn lacks(&self) -> Vec<Detail> {
        Detail::ALL.iter().copied().filter(|detail| self.is_without(*detail)).collect()
    }

    pub fn blind_rules(&self) -> Vec<BlindRule> {
        let blind = |&rule| {
            let reads = definition(rule).reads.iter().copied();
            let lacks: Vec<_> = reads.filter(|detail| self.is_without(*detail)).collect();
            (!lacks.is_empty()).then_some(BlindRule { rule, lacks })
        };
        Rule::ALL.iter().filter_map(blind).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Direction;
    use crate::model::call;

    #[test]
    fn one_record_with_a_detail_lets_its_rules_fire() {
        let mut coverage = Coverage::default();
        let is_blind = |coverage: &Coverage, rule| coverage.blind_rules().iter().any(|blind| blind.rule == rule);

        coverage.add(&Record { duration: None, ..call("+593990000001", "+593980000001", 0, 0) });
        assert!(is_blind(&coverage, Rule::Irsf) && is_blind(&coverage, Rule::Wangiri));
        assert!(!is_blind(&coverage, Rule::Usage));

        coverage.add(&Record { direction: Direction::In, ..call("+593980000001", "+593990000001", 0, 60) });
        assert!(!is_blind(&coverage, Rule::Irsf) && !is_blind(&coverage, Rule::Wangiri));
    }
}
