//! Finds the columns that say who called whom.

use std::net::IpAddr;

use super::hints::{self, Hint};
use super::sample::Candidate;
use super::{BY_NAME_AND_VALUES, Survey, doubt, map_option};
use crate::ingest::columns::Column::{self, Account, Callee, Caller, FromChannel, Other, Target};

/// An extension has at least this many digits.
const MIN_PARTY_DIGITS: usize = 3;

impl<'a> Survey<'a> {
    pub(super) fn has_both_parties(&self) -> bool {
        let has_pair = self.has(Caller) && self.has_any(&[Callee, Other]);
        has_pair || (self.has(Target) && self.has_any(&[Caller, Callee, Other]))
    }

    fn lacks_caller(&self) -> bool {
        !self.has_any(&[Caller, Target]) && self.is_open(Caller) && self.is_open(Target)
    }

    fn lacks_callee(&self) -> bool {
        !self.has_any(&[Callee, Other]) && self.is_open(Callee) && self.is_open(Other)
    }

    pub(super) fn find_parties(&mut self) {
        if self.has_both_parties() {
            self.replace_destination_name();
            return;
        }
        // The callee goes first, since an `original called number` has a word of each.
        if self.lacks_callee() {
            self.find_party(Callee, hints::CALLEE, hints::LOOSE_CALLEE);
        }
        if !self.has(Caller) && self.is_open(Caller) {
            self.find_party(Caller, hints::CALLER, hints::LOOSE_CALLER);
        }

        // An extension is the subscriber and a bare `number` is the other party, whichever of them called.
        if self.lacks_caller()
            && let Some(line) = self.loosely_named(hints::LINE)
        {
            self.adopt(Target, &line, BY_NAME_AND_VALUES);
        }
        if self.lacks_callee()
            && self.has(Target) != self.has(Caller)
            && let Some(other) = self.loosely_named(hints::NUMBER)
        {
            self.adopt(Other, &other, BY_NAME_AND_VALUES);
        }
    }

    /// In a carrier's bill, `Destination` may be a country or its code, with the number in another column.
    fn replace_destination_name(&mut self) {
        let Some(held) = self.holder(Callee) else { return };
        let has_numbers = held.is_blank() || held.values().any(is_party);
        if has_numbers || self.known.is_some() || self.has_any(&[Target, Other]) || !self.is_open(Callee) {
            return;
        }

        let surely_named = self.parties().find(|candidate| candidate.is_named_like(hints::CALLEE));
        // One number throughout is likelier to be the subscriber's own.
        let loosely_named = || self.loosely_named(hints::NUMBER).filter(|candidate| candidate.distinct() > 1);
        if let Some(number) = surely_named.or_else(loosely_named) {
            self.adopt(Callee, &number, BY_NAME_AND_VALUES);
            // The name stays in the row, since a store that has the call already knows it by that.
            self.assign(Other, &held);
        }
    }

    fn find_party(&mut self, column: Column, sure: Hint, loose: Hint) {
        let surely_named = self.parties().find(|candidate| candidate.is_named_like(sure));
        if let Some(party) = surely_named.or_else(|| self.loosely_named(loose)) {
            self.adopt(column, &party, BY_NAME_AND_VALUES);
        }
    }

    /// The unused columns whose values could be parties.
    fn parties(&self) -> impl Iterator<Item = Candidate<'a>> {
        self.unused().filter(|candidate| !candidate.is_named_like(hints::OTHER_NUMBER) && candidate.mostly(is_party))
    }

    /// Those of them whose names do not say that they are something else. A `caller id` is a party, and a
    /// `source id` is not.
    fn unlabelled_parties(&self) -> impl Iterator<Item = Candidate<'a>> {
        let others = [hints::LABEL, hints::DURATION, hints::TALK, hints::LOOSE_DURATION, hints::OTHER_MEASURE];
        self.parties().filter(move |candidate| !candidate.is_named_like_any(&others))
    }

    fn loosely_named(&self, hint: Hint) -> Option<Candidate<'a>> {
        let is_sure =
            |candidate: &Candidate| candidate.is_named_like(hints::CALLER) || candidate.is_named_like(hints::CALLEE);
        self.unlabelled_parties().find(|candidate| candidate.is_named_like(hint) && !is_sure(candidate))
    }

    pub(super) fn doubt_of_parties(&self) -> Option<String> {
        if self.has_both_parties() {
            return None;
        }
        let holds_lines =
            |candidate: &&Candidate| candidate.mostly(|text| self.context.numbering().party(text).is_line());
        let parties: Vec<_> = self.unlabelled_parties().collect();
        let lacks_caller = self.lacks_caller() && !self.has_any(&[Account, FromChannel]);

        match &parties[..] {
            [first, second, ..] if lacks_caller && self.lacks_callee() => Some(format!(
                "no column is known as the caller or the callee. Say which is which, as in {} {}",
                map_option(Caller, first),
                map_option(Callee, second),
            )),
            // Without a caller no line can be judged, so even a column of extensions is asked about.
            _ if lacks_caller => {
                let extensions = || parties.iter().find(|candidate| !candidate.is_counter());
                Some(doubt(Caller, Caller, parties.iter().find(holds_lines).or_else(extensions)?))
            }
            _ if self.lacks_callee() => Some(doubt(Callee, Callee, parties.iter().find(holds_lines)?)),
            _ => None,
        }
    }
}

/// Whether the text is a number, an extension, a SIP address, or a name with one of those in brackets.
fn is_party(text: &str) -> bool {
    if ["sip:", "sips:", "tel:"].iter().any(|scheme| text.contains(scheme)) {
        return true;
    }
    let bracketed = text.strip_suffix(['>', ')']).and_then(|text| text.rsplit(['<', '(']).next());
    let number = bracketed.unwrap_or(text);
    let is_dialled = number.bytes().all(|byte| byte.is_ascii_digit() || b"+-(). *#".contains(&byte));
    let is_decimal = number.matches('.').count() == 1 && !number.ends_with(".0");
    is_dialled
        && !is_decimal
        && number.parse::<IpAddr>().is_err()
        && number.bytes().filter(u8::is_ascii_digit).count() >= MIN_PARTY_DIGITS
}
