//! Which numbers are the operator's own.

use foldhash::HashSet;

use crate::model::{Leg, Party};
use crate::settings::{Prefix, Settings};

/// What the calls stage knows of the operator's network.
pub struct Network<'a> {
    settings: &'a Settings,
    home_code: Option<u16>,
    own_ranges: &'a [Prefix],
    subscribers: HashSet<Party>,
}

impl<'a> Network<'a> {
    /// `subscribers` need have only those among the [parties](Self::parties) of the legs in hand.
    pub fn new(settings: &'a Settings, home_code: Option<u16>, subscribers: HashSet<Party>) -> Self {
        Self { settings, home_code, own_ranges: &settings.global.calls.own_numbers, subscribers }
    }

    pub(super) fn without_own_numbers(&self) -> Self {
        Self { own_ranges: &[], subscribers: HashSet::default(), ..*self }
    }

    /// Gives the parties of a leg that are worth looking for in the subscriber file.
    pub fn parties(leg: &Leg) -> impl Iterator<Item = Party> {
        let parties = [&leg.record.caller, &leg.record.callee, &leg.routed_to, &leg.forwarded_by];
        parties.into_iter().flatten().map(|party| party.clone().in_one_spelling())
    }

    /// Whether the party is in the subscriber file or in one of the operator's ranges.
    pub(super) fn owns(&self, party: &Party) -> bool {
        let line = party.clone().in_one_spelling();
        self.subscribers.contains(&line) || self.own_ranges.iter().any(|range| range.has(&line))
    }

    /// Whether the party is a telephone line of some other network.
    pub(super) fn is_outside(&self, party: &Party) -> bool {
        party.is_line() && !self.owns(party)
    }

    pub(super) fn is_abroad(&self, party: &Party) -> bool {
        self.home_code.is_some() && party.destination().is_some_and(|code| Some(code) != self.home_code)
    }

    pub(super) fn is_home(&self, party: &Party) -> bool {
        self.home_code.is_some() && party.destination() == self.home_code
    }

    /// Whether the party is an emergency number or a feature code, which are dialled outwards however short they are.
    pub(super) fn is_service_code(&self, party: &Party) -> bool {
        self.settings.rules(None).unauthorized.is_emergency(party) || party.to_string().starts_with(['*', '#'])
    }
}
