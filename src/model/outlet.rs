//! The ways by which an action reaches the network, and the truth about whether it has.

use super::text::lapse;
use super::{ActionSpec, Delivery, ListKind, MINUTE, Suspended, Timestamp};

/// A gateway that has sent nothing for this long is not relied on.
const GATEWAY_SILENCE: i64 = 15 * MINUTE;

/// The signalling that a gateway brings. One may bring either kind without the other.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Signalling {
    Authentication,
    Sms,
}

/// What a store has that can carry an action out.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Outlets {
    pub has_hook: bool,
    /// When a gateway last sent each kind of message, by the clock.
    pub authentication_heard: Option<Timestamp>,
    pub sms_heard: Option<Timestamp>,
}

/// How a gateway stands towards one action.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum GatewayState {
    NeverHeard,
    /// There is a gateway, but the line's signalling does not pass through it.
    Elsewhere,
    Silent {
        seconds: i64,
    },
    Live,
}

impl Outlets {
    /// `is_provisioned` says whether this authentication centre holds the target's mobile.
    pub fn gateway_for(&self, spec: &ActionSpec, is_provisioned: bool, now: Timestamp) -> GatewayState {
        let heard = match spec {
            ActionSpec::Suspend { service: Suspended::Sms } if is_provisioned => {
                self.sms_heard.max(self.authentication_heard)
            }
            ActionSpec::Suspend { service: Suspended::Sms } | ActionSpec::Blacklist { entry: ListKind::Smsc, .. } => {
                self.sms_heard
            }
            ActionSpec::Blacklist { entry: ListKind::Number | ListKind::Device, .. } => self.authentication_heard,
            _ if spec.is_block() => self.sms_heard,
            _ if is_provisioned => self.authentication_heard,
            _ => None,
        };
        match heard.map(|time| now - time) {
            Some(seconds) if seconds >= GATEWAY_SILENCE => GatewayState::Silent { seconds },
            Some(_) => GatewayState::Live,
            None if self.authentication_heard.or(self.sms_heard).is_some() => GatewayState::Elsewhere,
            None => GatewayState::NeverHeard,
        }
    }

    /// Says how an action would go out if it were taken now.
    pub fn forecast(&self, spec: &ActionSpec, is_provisioned: bool, now: Timestamp) -> Forecast {
        let gateway = self.gateway_for(spec, is_provisioned, now);
        let is_outside_order = spec.is_procedure() && !is_provisioned;
        let sentence = match (gateway, self.has_hook) {
            (_, true) if is_outside_order => {
                "It goes through the hook to your own centre, and is pending until that centre's report is fed.".into()
            }
            (GatewayState::Live, true) => "It goes out through the gateway, and to the hook.".into(),
            (GatewayState::Live, false) => "It goes out through the gateway.".into(),
            (_, true) => format!("It goes out through the hook alone: {}.", gateway.fault()),
            (_, false) if is_outside_order => format!(
                "It is an order to your own centre, and nothing will send it: {} and no hook is set. \
                 Pass it on yourself; it is pending until that centre's report is fed.",
                gateway.fault()
            ),
            (_, false) => format!("It will not reach the network yet: {} and no hook is set.", gateway.fault()),
        };
        Forecast { sentence, goes_out: gateway == GatewayState::Live || self.has_hook }
    }
}

/// What an analyst is told before an action.
#[derive(Clone, Debug)]
pub struct Forecast {
    pub sentence: String,
    pub goes_out: bool,
}

impl GatewayState {
    /// Says why the gateway cannot be counted on.
    fn fault(self) -> String {
        match self {
            Self::NeverHeard => "no gateway has been heard from".into(),
            Self::Elsewhere => "no gateway carries this signalling".into(),
            Self::Silent { seconds } => format!("the gateway has been silent for {}", lapse(seconds)),
            Self::Live => "the gateway is running".into(),
        }
    }
}

/// How far an action has gone towards the network.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Reach {
    pub gateway: GatewayState,
    /// What became of its last delivery to the hook, if it had one.
    pub delivery: Option<Delivery>,
    pub has_hook: bool,
    /// Who says that they carried it out by other means.
    pub settled_by: Option<String>,
}

impl Reach {
    pub fn is_out(&self) -> bool {
        self.gateway == GatewayState::Live || self.delivery == Some(Delivery::Delivered) || self.settled_by.is_some()
    }

    /// Says in a clause how far it has gone, such as `the hook took it`, and why if it has gone nowhere.
    pub fn words(&self) -> String {
        if let Some(person) = &self.settled_by {
            return format!("{person} carried it out by hand");
        }
        let hook = match self.delivery {
            Some(Delivery::Delivered) => "the hook took it",
            Some(Delivery::Waiting) => "the hook has not taken it yet",
            Some(Delivery::Failed) => "the hook failed on it",
            None if self.has_hook => "it is from before the hook was set",
            None => "no hook is set",
        };
        match (self.gateway, self.delivery) {
            (GatewayState::Live, None) => "the gateway carries it".into(),
            (GatewayState::Live, Some(_)) => format!("the gateway carries it, and {hook}"),
            (_, Some(Delivery::Delivered)) => hook.into(),
            (gateway, _) => format!("the network has not been told, as {} and {hook}", gateway.fault()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_action_goes_out_only_by_a_gateway_that_carries_its_signalling_and_is_running() {
        let now = Timestamp(1_000_000);
        let suspend = ActionSpec::Suspend { service: Suspended::Line };
        let firewall = Outlets { sms_heard: Some(now - 5), ..Outlets::default() };
        let centre = Outlets { authentication_heard: Some(now - 3600), ..Outlets::default() };

        assert_eq!(Outlets::default().gateway_for(&suspend, true, now), GatewayState::NeverHeard);
        assert_eq!(firewall.gateway_for(&ActionSpec::BlockSmsc, false, now), GatewayState::Live);
        assert_eq!(firewall.gateway_for(&suspend, true, now), GatewayState::Elsewhere);
        assert_eq!(centre.gateway_for(&suspend, true, now), GatewayState::Silent { seconds: 3600 });
        assert_eq!(centre.gateway_for(&suspend, false, now - 3600), GatewayState::Elsewhere);
        assert_eq!(
            centre.forecast(&suspend, true, now).sentence,
            "It will not reach the network yet: the gateway has been silent for 1 h and no hook is set."
        );
    }
}
