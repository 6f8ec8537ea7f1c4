//! Finds the columns that say which way a call went, how it ended and what it cost.

use super::hints;
use super::sample::Candidate;
use super::{BY_NAME_AND_VALUES, BY_VALUES, Survey};
use crate::ingest::catalogue::Name;
use crate::ingest::columns::Column::{CallType, Charge, Direction, Status, Type};
use crate::ingest::direction_flag::DirectionFlag;
use crate::ingest::foreign::direction_in;
use crate::ingest::quantities::amount;
use crate::model::{self, CallStatus, Synonyms};

/// A column with more values than this is free text, in which `in` and `out` are only words.
const MAX_DIRECTION_WORDS: usize = 12;

impl Survey<'_> {
    pub(super) fn find_direction(&mut self) {
        let holders = [Direction, CallType, Type].into_iter().filter_map(|column| self.holder(column));
        let mut named = holders.flat_map(|holder| holder.cells);
        if named.any(|text| direction_of(text).is_some()) || !self.is_open(Direction) {
            return;
        }

        let found = self.unused().find(|candidate| holds_directions(candidate) || is_direction_flag(candidate));
        if let Some(candidate) = found {
            self.adopt(Direction, &candidate, BY_VALUES);
        } else if let Some(held) = self.holder(Direction)
            && held.values().any(|text| !model::Direction::is_internal(text))
        {
            let examples = held.examples();
            self.note(format!("\"{}\" does not say which calls came in: it has {examples}, not in or out", held.name));
        }
    }

    pub(super) fn find_status(&mut self) {
        if self.has(Status) || !self.is_open(Status) {
            return;
        }
        let found = self.unused().find(holds_statuses);
        if let Some(candidate) = found {
            self.adopt(Status, &candidate, BY_VALUES);
        }
    }

    /// Of several prices, one may be the carrier's and one the customer's, so none is chosen.
    pub(super) fn find_charge(&mut self) {
        if self.has(Charge) || !self.is_open(Charge) {
            return;
        }
        let prices: Vec<_> = self.unused().filter(holds_prices).collect();
        if let [only] = &prices[..] {
            self.adopt(Charge, only, BY_NAME_AND_VALUES);
        }
    }
}

fn direction_of(text: &str) -> Option<model::Direction> {
    direction_in(text, Name::from(text).0)
}

fn is_direction_flag(candidate: &Candidate) -> bool {
    DirectionFlag::named(candidate.name).is_some_and(|flag| candidate.values().all(|text| flag.read(text).is_some()))
}

fn holds_directions(candidate: &Candidate) -> bool {
    if candidate.is_named_like(hints::OTHER_DIRECTION) || candidate.distinct() > MAX_DIRECTION_WORDS {
        return false;
    }
    if !candidate.mostly(|text| direction_of(text).is_some() || model::Direction::is_internal(text)) {
        return false;
    }

    // `IN` alone may be India, and `Terminated` a state, so they count only beside their opposites.
    let has = |direction| candidate.values().any(|text| direction_of(text) == Some(direction));
    let is_plain = |text: &str| ["inbound", "incoming", "entrante"].iter().any(|word| word.eq_ignore_ascii_case(text));
    match (has(model::Direction::In), has(model::Direction::Out)) {
        (true, true) => true,
        (false, false) => false,
        _ => candidate.is_named_like(hints::DIRECTION) || candidate.values().any(is_plain),
    }
}

fn holds_statuses(candidate: &Candidate) -> bool {
    let status_of = |text: &str| CallStatus::from_synonym(text).ok();
    if candidate.is_named_like(hints::OTHER_STATUS) || !candidate.mostly(|text| status_of(text).is_some()) {
        return false;
    }
    // Anything may succeed or fail, but only a call is missed or finds the line busy.
    let has = |status| candidate.values().any(|text| status_of(text) == Some(status));
    let has_unanswered = has(CallStatus::NoAnswer) || has(CallStatus::Busy);
    if candidate.is_named_like(hints::STATUS) {
        has_unanswered || has(CallStatus::Answered)
    } else {
        has_unanswered && has(CallStatus::Answered)
    }
}

fn holds_prices(candidate: &Candidate) -> bool {
    let others = [hints::OTHER_PRICE, hints::LABEL, hints::NUMBER, hints::DURATION, hints::LOOSE_DURATION];
    // Whole numbers may be cents, metering pulses or a charged party.
    let has_decimals = candidate.values().any(|text| text.contains(['.', ',']));
    candidate.is_named_like(hints::PRICE)
        && !candidate.is_named_like_any(&others)
        && has_decimals
        && candidate.mostly(|text| amount(text).is_ok())
}
