//! Makes legs of the rows that tell only of a call's start, answer or stop.

use crate::model::{
    CallStatus, Claim, Counted, Feature, Leg, LegRole, MAX_CALL_SECONDS, Ordered, Party, Record, TimeRange,
};

/// Both ends may send a stop, and each is sent again for up to this long.
const STOP_REPEAT_SECONDS: i64 = 32;

#[derive(Default)]
pub struct Paired {
    pub whole: Vec<Ordered<Leg>>,
    /// The moments whose call has no start yet, or no stop.
    pub unpaired: Vec<Ordered<Leg>>,
}

/// A start and a stop that have met. It is remembered, so that neither waits for ever if it is fed again.
pub struct Dialogue {
    pub claim: Claim,
    pub counted: Counted,
}

impl Dialogue {
    pub(super) fn of(leg: &Ordered<Leg>) -> Option<Self> {
        let span = leg.item.span();
        let span = TimeRange { last: span.last + STOP_REPEAT_SECONDS, ..span };
        Some(Self { claim: dialogue_claim(&leg.item)?, counted: Counted { span, is_answered: true } })
    }
}

/// The claim under which the dialogue of this moment would be remembered.
pub fn dialogue_claim(moment: &Leg) -> Option<Claim> {
    Some(moment.ties.first()?.claim("dialogue"))
}

/// Pairs each start with the first stop after it that has its tie. The moments may be in any order.
pub fn pair(mut moments: Vec<Ordered<Leg>>) -> Paired {
    moments.sort_by_key(|moment| (moment.item.ties.first().copied(), moment.item.record.start, moment.item.role));
    moments.dedup_by(|one, other| one.item.is_same_row(&other.item));
    let mut paired = Paired::default();
    for of_one_tie in moments.chunk_by(|one, next| one.item.ties.first() == next.item.ties.first()) {
        pair_one_tie(of_one_tie, &mut paired);
    }
    paired
}

fn pair_one_tie(moments: &[Ordered<Leg>], paired: &mut Paired) {
    let mut start: Option<&Ordered<Leg>> = None;
    let mut answer: Option<&Ordered<Leg>> = None;
    let mut last_stop = None;

    for moment in moments {
        let time = moment.item.record.start;
        match (moment.item.role, start) {
            // A second INVITE changes a call that is already up.
            (LegRole::Start, _) => start = start.or(Some(moment)),
            (LegRole::Answer, _) => answer = answer.or(Some(moment)),
            (_, Some(first)) if time - first.item.record.start <= MAX_CALL_SECONDS => {
                let leg = whole_leg(&first.item, answer.take().map(|answer| &answer.item), &moment.item);
                paired.whole.push(Ordered::at(first.order.max(moment.order), leg));
                start = None;
                last_stop = Some(time);
            }
            _ if last_stop.is_some_and(|last| time - last <= STOP_REPEAT_SECONDS) => {}
            _ => paired.unpaired.push(moment.clone()),
        }
    }
    paired.unpaired.extend(start.into_iter().chain(answer).cloned());
}

/// A start that is marked as answered, as an INVITE with a 200 is, needs no answer of its own.
fn whole_leg(start: &Leg, answer: Option<&Leg>, stop: &Leg) -> Leg {
    let mut leg = Leg { role: LegRole::Whole, ..start.clone() };
    let began = start.record.start;
    let answered = answer.map(|answer| answer.record.start.max(began)).or(start.record.is_answered().then_some(began));

    leg.ring_seconds = (answered.unwrap_or(stop.record.start) - began) as u32;
    leg.record.duration = Some(answered.map_or(0, |answered| stop.record.start - answered) as u32);
    leg.record.status = if answered.is_some() { Some(CallStatus::Answered) } else { stop.record.status };

    // A channel may learn its parties only after it is made.
    let is_number = |party: &Option<Party>| party.as_ref().is_some_and(|party| party.0.number().is_some());
    for later in answer.into_iter().chain([stop]) {
        if !is_number(&leg.record.caller) && is_number(&later.record.caller) {
            leg.record.caller.clone_from(&later.record.caller);
        }
        if !is_number(&leg.record.callee) && is_number(&later.record.callee) {
            leg.record.callee.clone_from(&later.record.callee);
        }
        leg.routed_to = leg.routed_to.or_else(|| later.routed_to.clone());
    }
    leg
}

/// Makes the leg of a start whose stop has not come.
pub fn unfinished(start: &Leg) -> Leg {
    let record = Record { feature: Some(Feature::Partial), ..start.record.clone() };
    Leg { record, role: LegRole::Whole, ..start.clone() }
}
