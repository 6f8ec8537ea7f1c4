//! What a mobile may do: suspensions, PIN locks and roamer verification.

use std::ops::RangeInclusive;

use crate::model::text::same_letters;
use crate::model::{Access, ActionSpec, Denial, Lock, Numbering, Qualification, Suspended};
use crate::settings::RestrictionSettings;

// These are the reasons that a denial gives.
pub const SUSPENDED: &str = "suspended";
pub const PIN_LOCK: &str = "pin-lock";
pub const ROAMER_VERIFICATION: &str = "roamer-verification";

/// How long a PIN may be.
pub const PIN_DIGITS: RangeInclusive<usize> = 4..=8;

/// Everything that bears on one line, where it is now.
pub struct Restrictions<'a> {
    pub settings: &'a RestrictionSettings,
    /// The line's actions that are in force.
    pub in_force: Vec<ActionSpec>,
    /// The market that it is in, unless that is unknown or its own.
    pub roaming_in: Option<&'a str>,
    /// Whether it has a PIN, and has not given it in this market.
    pub locks_by_itself: bool,
}

/// One reason why something is barred.
struct Bar {
    reason: &'static str,
    qualification: Qualification,
}

impl Bar {
    fn on_calls(reason: &'static str, lock: Lock) -> Self {
        Self { reason, qualification: Qualification { lock: Some(lock), denies_termination: false } }
    }

    fn unverified_roamer(denies: Denial) -> Self {
        let lock = (denies != Denial::Termination).then_some(Lock::All);
        let denies_termination = denies != Denial::Origination;
        Self { reason: ROAMER_VERIFICATION, qualification: Qualification { lock, denies_termination } }
    }
}

impl Restrictions<'_> {
    /// Gives the bars of the line's actions, and then those of the market that it is in.
    fn bars(&self) -> Vec<Bar> {
        let is_verified = self.in_force.iter().any(ActionSpec::verifies_roamer);
        let mut bars = Vec::new();

        for spec in &self.in_force {
            match spec {
                ActionSpec::Suspend { service: Suspended::Line | Suspended::Voice } => {
                    let qualification = Qualification { lock: Some(Lock::All), denies_termination: true };
                    bars.push(Bar { reason: SUSPENDED, qualification });
                }
                ActionSpec::Suspend { service: Suspended::International } => {
                    bars.push(Bar::on_calls(SUSPENDED, Lock::International));
                }
                ActionSpec::PinLock { denies } => bars.push(Bar::on_calls(PIN_LOCK, *denies)),
                ActionSpec::VerifyRoamer { denies, markets } if !is_verified => {
                    let applies = if markets.is_empty() { self.roaming_in.is_some() } else { self.is_in(markets) };
                    if applies {
                        bars.push(Bar::unverified_roamer(*denies));
                    }
                }
                _ => {}
            }
        }

        if self.locks_by_itself && self.is_in(&self.settings.pin_markets) {
            bars.push(Bar::on_calls(PIN_LOCK, self.settings.pin_lock));
        }
        if !is_verified && self.is_in(&self.settings.verify_markets) {
            bars.push(Bar::unverified_roamer(self.settings.verify_denies));
        }
        bars
    }

    fn is_in(&self, markets: &[String]) -> bool {
        self.roaming_in.is_some_and(|here| markets.iter().any(|market| same_letters(market, here)))
    }

    pub fn qualification(&self) -> Qualification {
        self.bars().iter().fold(Qualification::default(), |all, bar| Qualification {
            lock: all.lock.max(bar.qualification.lock),
            denies_termination: all.denies_termination || bar.qualification.denies_termination,
        })
    }

    /// Gives the reason to deny this access, if there is one. It is for the caller to let emergency calls through.
    pub fn denial(&self, access: Access, dialled: &str, numbering: &Numbering) -> Option<&'static str> {
        if self.in_force.contains(&ActionSpec::Suspend { service: Suspended::Line }) {
            return Some(SUSPENDED);
        }
        let denies = |Bar { qualification, .. }: &Bar| match access {
            Access::Termination => qualification.denies_termination,
            Access::Origination | Access::Flash => qualification.lock.is_some_and(|lock| {
                self.weakest_lock(access, dialled, numbering).is_some_and(|weakest| lock >= weakest)
            }),
            Access::Registration | Access::Unspecified => false,
        };
        self.bars().into_iter().find(denies).map(|bar| bar.reason)
    }

    /// Gives the weakest lock that stops these digits. No lock stops the ways to get a lock lifted.
    fn weakest_lock(&self, access: Access, dialled: &str, numbering: &Numbering) -> Option<Lock> {
        let answers_call_waiting = access == Access::Flash && dialled.is_empty();
        if answers_call_waiting
            || FeatureCode::parse(dialled, self.settings).is_some()
            || self.settings.care_numbers.iter().any(|number| number == dialled)
        {
            return None;
        }
        // What cannot be read as a number here is judged by the number that follows a prefix such as *67.
        let number = dialled.rsplit('#').next().unwrap_or(dialled);
        let number = number.strip_prefix('*').map_or(number, |rest| rest.get(2..).unwrap_or_default());
        let is_toll =
            number.starts_with('+') || self.settings.toll_prefixes.iter().any(|prefix| number.starts_with(prefix));
        if numbering.is_dialled_abroad(number) {
            Some(Lock::International)
        } else if is_toll {
            Some(Lock::Toll)
        } else {
            Some(Lock::All)
        }
    }
}

/// What a subscriber dials to lock, unlock or be reinstated. The PIN follows the code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FeatureCode {
    Lock,
    Unlock,
    Reinstate,
}

impl FeatureCode {
    /// Reads dialled digits as a feature code, and gives it with its PIN.
    pub fn parse<'d>(dialled: &'d str, settings: &RestrictionSettings) -> Option<(Self, &'d str)> {
        let codes = [
            (Self::Lock, &settings.lock_code),
            (Self::Unlock, &settings.unlock_code),
            (Self::Reinstate, &settings.reinstate_code),
        ];
        codes.into_iter().filter(|(_, code)| !code.is_empty()).find_map(|(feature, code)| {
            let pin = dialled.strip_prefix(code.as_str())?.trim_matches(['*', '#', ' ']);
            (pin.len() <= *PIN_DIGITS.end() && pin.bytes().all(|byte| byte.is_ascii_digit())).then_some((feature, pin))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::settings::Settings;

    fn denied(
        settings: &RestrictionSettings,
        specs: &[ActionSpec],
        roaming_in: Option<&str>,
    ) -> (u8, Vec<&'static str>) {
        let restrictions = Restrictions { settings, in_force: specs.to_vec(), roaming_in, locks_by_itself: true };
        let numbering = Numbering::new("EC".parse().ok());
        let calls = ["2345678", "042345678", "0034612345678", "*6700882123", "*5601234", "#711"]
            .map(|dialled| (Access::Origination, dialled));
        let accesses = calls.into_iter().chain([(Access::Termination, "in")]);
        let denied = accesses.filter(|(access, dialled)| restrictions.denial(*access, dialled, &numbering).is_some());
        (restrictions.qualification().origination_indicator(), denied.map(|(_, dialled)| dialled).collect())
    }

    #[test]
    fn each_lock_denies_its_calls_and_never_the_way_out_or_incoming_calls() {
        let settings = Settings::default().global.restrictions;
        let lock = |denies| denied(&settings, &[ActionSpec::PinLock { denies }], None);
        assert_eq!(denied(&settings, &[], Some("Quito")), (7, vec![]));
        assert_eq!(lock(Lock::International), (6, vec!["0034612345678", "*6700882123"]));
        assert_eq!(lock(Lock::Toll), (3, vec!["042345678", "0034612345678", "*6700882123"]));
        assert_eq!(lock(Lock::All), (2, vec!["2345678", "042345678", "0034612345678", "*6700882123"]));
    }

    #[test]
    fn high_fraud_markets_restrict_only_those_in_them_and_not_the_reinstated() {
        let defaults = Settings::default().global.restrictions;
        let settings = RestrictionSettings {
            verify_markets: vec!["manta".into()],
            verify_denies: Denial::Termination,
            pin_markets: vec!["Loja".into()],
            ..defaults
        };
        assert_eq!(denied(&settings, &[], Some("Manta")), (7, vec!["in"]));
        assert_eq!(denied(&settings, &[], Some("Loja")).0, 2);
        for (specs, place) in
            [(vec![], "Quito"), (vec![ActionSpec::Reinstate], "Manta"), (vec![ActionSpec::OverrideRoamer], "Manta")]
        {
            assert_eq!(denied(&settings, &specs, Some(place)), (7, vec![]));
        }
    }
}
