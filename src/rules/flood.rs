//! Keeps a flood of like findings from filling memory and the store.
//!
//! A hacked trunk can trip a rule on every one of 200,000 calls. An alarm's first findings pass as they are. After
//! those, a finding passes only if it adds something: it is the strongest so far, or shows a behaviour or a link that
//! is new. Each hour's others are folded into the last of them, whose `occasions` counts them all.

use std::collections::BTreeMap;

use crate::model::{Cap, CapHit, FeedOrder, Finding, HOUR, Judgement, Link, Ordered, Party, Rule, Score, Timestamp};

/// Passes the findings of one subject's events, which come in order of time, on to a batch's judgements.
pub struct FloodGuard<'a> {
    judgements: &'a mut Vec<Ordered<Judgement>>,
    alarms: BTreeMap<(Rule, Party, String), AlarmFindings>,
}

/// What has been seen, in this batch, of one alarm's findings.
#[derive(Default)]
struct AlarmFindings {
    count: usize,
    strongest: Option<Strength>,
    /// The behaviours and links of the findings that have passed.
    kinds: Vec<(String, Vec<Link>)>,
    has_lost_links: bool,
    /// The finding that stands for the folded ones of the latest hour.
    stand_in: Option<NewFinding>,
}

/// An alarm is shown by its strongest finding. Among equals that is the earliest, and then the first by its reason.
struct Strength {
    score: Score,
    time: Timestamp,
    reason: String,
}

struct NewFinding {
    order: FeedOrder,
    finding: Finding,
    /// Its event had a finding before, which this one replaces.
    is_revision: bool,
}

impl NewFinding {
    fn into_judgement(self) -> Ordered<Judgement> {
        let Self { order, finding, is_revision } = self;
        Ordered::at(order, if is_revision { Judgement::Revised(finding) } else { Judgement::Found(finding) })
    }
}

impl AlarmFindings {
    /// Notes the finding, and says whether it must be passed on whole.
    fn admits(&mut self, finding: &Finding) -> bool {
        self.count += 1;

        let is_strongest = self.strongest.as_ref().is_none_or(|best| {
            finding.score > best.score
                || (finding.score == best.score && finding.time == best.time && finding.reason < best.reason)
        });
        if is_strongest {
            self.strongest =
                Some(Strength { score: finding.score, time: finding.time, reason: finding.reason.clone() });
        }

        let is_known =
            self.kinds.iter().any(|(behaviour, links)| *behaviour == finding.behaviour && *links == finding.links);
        let is_new_kind = !is_known && self.kinds.len() < Cap::Links.limit();
        if is_new_kind {
            self.kinds.push((finding.behaviour.clone(), finding.links.clone()));
        }

        let admits = self.count <= Cap::Findings.limit() || is_strongest || is_new_kind;
        self.has_lost_links |= !admits && !is_known && !finding.links.is_empty();
        admits
    }
}

impl<'a> FloodGuard<'a> {
    pub fn new(judgements: &'a mut Vec<Ordered<Judgement>>) -> Self {
        Self { judgements, alarms: BTreeMap::new() }
    }

    /// Takes what a rule made of one event before this batch, and what it makes of it now.
    pub fn update(&mut self, order: FeedOrder, before: Option<Finding>, now: Option<Finding>) {
        match (before, now) {
            (None, None) => {}
            (Some(before), Some(now)) if before == now => {}
            (Some(before), None) => self.judgements.push(retraction(before)),
            (Some(before), Some(now)) if before.id != now.id => {
                self.judgements.push(retraction(before));
                self.add(NewFinding { order, finding: now, is_revision: false });
            }
            (before, Some(finding)) => self.add(NewFinding { order, finding, is_revision: before.is_some() }),
        }
    }

    pub fn report_cap(&mut self, hit: CapHit) {
        self.judgements.push(Ordered::last(Judgement::Capped(hit)));
    }

    fn add(&mut self, mut new: NewFinding) {
        let id = &new.finding.id;
        let alarm = self.alarms.entry((id.rule, id.subject.clone(), id.topic.clone())).or_default();
        if alarm.admits(&new.finding) {
            self.judgements.push(new.into_judgement());
            return;
        }

        let hour = |finding: &Finding| finding.time.0.div_euclid(HOUR);
        match alarm.stand_in.take() {
            Some(earlier) if hour(&earlier.finding) == hour(&new.finding) => {
                new.finding.occasions += earlier.finding.occasions;
                // The alarm has counted that event already, and the stand-in now counts it again.
                if earlier.is_revision {
                    self.judgements.push(retraction(earlier.finding));
                }
            }
            Some(earlier) => self.judgements.push(earlier.into_judgement()),
            None => {}
        }
        alarm.stand_in = Some(new);
    }

    /// Passes on the findings that are still held.
    #[inline]
    pub fn finish(self) {
        // Nearly every line has none.
        if self.alarms.is_empty() {
            return;
        }
        for ((_, subject, _), alarm) in self.alarms {
            self.judgements.extend(alarm.stand_in.map(NewFinding::into_judgement));
            if alarm.has_lost_links {
                self.judgements.push(Ordered::last(Judgement::Capped(CapHit::new(Cap::Links, subject))));
            }
        }
    }
}

/// A retraction comes last in its batch, so that an alarm outlives the replacing of its only finding.
fn retraction(finding: Finding) -> Ordered<Judgement> {
    Ordered::last(Judgement::Retracted { id: finding.id, time: finding.time })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{FindingId, FraudType};

    fn finding(second: i64, points: u32) -> Finding {
        let id = FindingId { rule: Rule::Collision, subject: Party::new("1001"), topic: String::new(), event: second };
        Finding::new(id, Timestamp(second), Score::capped(points), FraudType::UNCLASSIFIED, String::new())
    }

    #[test]
    fn a_flood_is_counted_whole_and_keeps_its_strongest_and_its_last() {
        let mut judgements = Vec::new();
        let mut guard = FloodGuard::new(&mut judgements);
        for second in 0..10_000 {
            guard.update(FeedOrder::FIRST, None, Some(finding(second, if second == 5000 { 90 } else { 40 })));
        }
        guard.finish();

        let passed: Vec<_> = judgements.iter().filter_map(|judgement| judgement.item.finding()).collect();
        assert_eq!(passed.len(), 100 + 1 + 3, "the first hundred, the strongest, and one for each hour");
        assert_eq!(passed.iter().map(|finding| finding.occasions).sum::<u32>(), 10_000);
        assert!(passed.contains(&&finding(5000, 90)));
        assert_eq!(passed.last().unwrap().time, Timestamp(9999));
    }
}
