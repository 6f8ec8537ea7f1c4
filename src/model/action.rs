//! What is done to a line, and how far it has got.

use serde::{Deserialize, Serialize};

use super::text::counted;
use super::word::words;
use super::{CaseId, ListKind, Min, Party, Reach, TimeRange, Timestamp, Zone};

words! {
    /// The kind of an action, as the word after `act` names it.
    ActionKind {
        SsdUpdate = "ssd-update",
        UniqueChallenge = "unique-challenge",
        NewAKey = "new-a-key",
        Suspend = "suspend",
        Blacklist = "blacklist",
        PinLock = "pin-lock",
        VerifyRoamer = "verify-roamer",
        Reinstate = "reinstate",
        OverrideRoamer = "override-roamer",
        BlockSmsc = "block-smsc",
        BlockRange = "block-range",
        BlockSender = "block-sender",
        UpdateCount = "update-count",
    }
}
words! {
    ActionStatus {
        /// It waits to go out, or for the mobile's next access.
        Pending = "pending",
        /// The network has the order, and has not reported.
        Sent = "sent",
        Succeeded = "succeeded",
        Failed = "failed",
        Active = "active",
        Undone = "undone",
        Expired = "expired",
    }
}
words! {
    /// A PIN lock denies these calls. The values run from the fewest calls to the most.
    Lock { International = "international", Toll = "toll", All = "all" }
}
words! {
    /// The service that a suspension denies.
    Suspended { Line = "all", Voice = "voice", International = "international", Sms = "sms", Data = "data" }
}
words! {
    /// What an unverified roamer is denied.
    Denial { Origination = "origination", Termination = "termination", Both = "both" }
}
words! {
    /// How far an action has got on its way to the operator's hook.
    Delivery { Waiting = "waiting", Delivered = "delivered", Failed = "failed" }
}

/// A stretch of time for which an action denies a line one service, or all of them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Suspension {
    pub service: Suspended,
    pub span: TimeRange,
}

/// An action's kind, with its particulars.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "kebab-case")]
pub enum ActionSpec {
    SsdUpdate,
    UniqueChallenge,
    NewAKey,
    Suspend {
        service: Suspended,
    },
    Blacklist {
        list: String,
        entry: ListKind,
    },
    PinLock {
        denies: Lock,
    },
    /// With no markets, it applies everywhere but in the subscriber's own.
    VerifyRoamer {
        denies: Denial,
        markets: Vec<String>,
    },
    Reinstate,
    OverrideRoamer,
    BlockSmsc,
    BlockRange,
    BlockSender,
    UpdateCount,
}

impl ActionSpec {
    /// The list that analysts' entries go to, unless they name another.
    pub const USUAL_LIST: &str = "analysts";

    /// A reinstatement lasts this many minutes or more.
    pub const MIN_REINSTATEMENT_MINUTES: i64 = 15;

    pub fn kind(&self) -> ActionKind {
        match self {
            Self::SsdUpdate => ActionKind::SsdUpdate,
            Self::UniqueChallenge => ActionKind::UniqueChallenge,
            Self::NewAKey => ActionKind::NewAKey,
            Self::Suspend { .. } => ActionKind::Suspend,
            Self::Blacklist { .. } => ActionKind::Blacklist,
            Self::PinLock { .. } => ActionKind::PinLock,
            Self::VerifyRoamer { .. } => ActionKind::VerifyRoamer,
            Self::Reinstate => ActionKind::Reinstate,
            Self::OverrideRoamer => ActionKind::OverrideRoamer,
            Self::BlockSmsc => ActionKind::BlockSmsc,
            Self::BlockRange => ActionKind::BlockRange,
            Self::BlockSender => ActionKind::BlockSender,
            Self::UpdateCount => ActionKind::UpdateCount,
        }
    }

    /// Whether the network carries it out and reports the result. Any other action is in force until it is undone.
    pub fn is_procedure(&self) -> bool {
        matches!(self, Self::SsdUpdate | Self::UniqueChallenge | Self::NewAKey | Self::UpdateCount)
    }

    /// Whether the operator's own centre can be ordered to do it, for a line that this one does not hold.
    pub fn can_be_ordered_outside(&self) -> bool {
        matches!(self, Self::SsdUpdate | Self::UniqueChallenge)
    }

    /// Whether it lets a roamer call without being verified.
    pub fn verifies_roamer(&self) -> bool {
        matches!(self, Self::Reinstate | Self::OverrideRoamer)
    }

    /// Whether the SMS firewall enforces it.
    pub fn is_block(&self) -> bool {
        matches!(self, Self::BlockSmsc | Self::BlockRange | Self::BlockSender)
    }

    /// Gives the kind and its particulars in a few words, such as `suspend sms`.
    pub fn label(&self) -> String {
        let kind = self.kind();
        match self {
            Self::Suspend { service } if *service != Suspended::Line => format!("{kind} {service}"),
            Self::PinLock { denies } => format!("{kind} {denies}"),
            Self::Blacklist { entry, .. } => format!("{kind} {entry}"),
            Self::VerifyRoamer { denies, markets } if !markets.is_empty() => {
                format!("{kind} {denies} in {}", markets.join(", "))
            }
            _ => kind.to_string(),
        }
    }
}

/// An action that somebody asks for.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ActionRequest {
    pub spec: ActionSpec,
    /// The number or MIN as it was typed. For a blacklist it is the value to list.
    pub target: String,
    /// With none, the action goes to the target's open case, if it has one.
    pub case: Option<CaseId>,
    pub until: Option<Timestamp>,
}

/// This is the progress of an action that stays in force, when there is nothing to add to how it goes out.
pub const RECORDED: &str = "recorded";

/// The progress of a policy's action that has lost its grounds.
pub const WITHDRAWN: &str = "withdrawn, since later records or reports explained its alarms";

/// Release 0.1.0 stored these words about an action's way out. They are left out when shown, since the way out is
/// worked out afresh each time.
const OUTDATED_PROGRESS: [&str; 3] = [
    "in force",
    "in force; no mobile is provisioned, so only the hook tells the network",
    "recorded, but no mobile is provisioned and no hook is set, so the network is not told",
];

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Action {
    pub id: i64,
    pub spec: ActionSpec,
    /// The line, or the value that was listed.
    pub target: Party,
    pub min: Option<Min>,
    pub status: ActionStatus,
    /// What last happened to it, in a sentence. [`Action::standing`] adds how far it has gone since.
    pub progress: String,
    pub by: String,
    pub time: Timestamp,
    pub expires: Option<Timestamp>,
    pub case: Option<CaseId>,
    pub reach: Reach,
    /// Whether it is still in force, or the network has yet to finish it. A failed update is live, since it is offered
    /// again.
    pub is_live: bool,
    /// How many messages a block has stopped.
    pub stopped: u64,
}

impl Action {
    /// Gives the action with its true status, even if no process has noticed yet that its time ran out.
    pub fn seen_at(self, now: Timestamp) -> Self {
        if self.is_live && self.expires.is_some_and(|end| end <= now) {
            Self { status: ActionStatus::Expired, progress: "its time ran out".into(), is_live: false, ..self }
        } else {
            self
        }
    }

    /// Whether the network has yet to get it, to report on it, or to hear that it has ended.
    pub fn is_waiting(&self) -> bool {
        let is_undelivered = matches!(self.reach.delivery, Some(Delivery::Waiting | Delivery::Failed));
        if is_undelivered && self.reach.settled_by.is_none() {
            return true;
        }
        if self.status == ActionStatus::Active { !self.reach.is_out() } else { self.is_live }
    }

    /// Whether it should have gone to the network by now, and has not.
    pub fn is_stuck(&self) -> bool {
        let has_yet_to_go = self.is_live && matches!(self.status, ActionStatus::Active | ActionStatus::Pending);
        has_yet_to_go && !self.reach.is_out()
    }

    /// Gives the status to show. A stuck action is `recorded`, since people would take `active` to mean that the
    /// network has it.
    pub fn status_word(&self) -> &'static str {
        if self.status == ActionStatus::Active && self.is_stuck() { "recorded" } else { super::Word::word(self.status) }
    }

    /// Whether it is an order for the operator's own authentication centre, and not for this one.
    pub fn is_outside_order(&self) -> bool {
        self.spec.is_procedure() && self.min.is_none()
    }

    /// Gives its progress, and what has carried it to the network or why nothing has.
    pub fn standing(&self) -> String {
        let way = self.reach.words();
        let progress = self.progress.as_str();
        match self.status {
            ActionStatus::Active if progress == RECORDED || OUTDATED_PROGRESS.contains(&progress) => way,
            ActionStatus::Active => format!("{way}; {progress}"),
            ActionStatus::Pending if self.is_live => format!("{way}; {progress}"),
            _ if self.is_waiting() && !self.is_live => format!("{progress}; the hook has not been told that it ended"),
            _ => progress.into(),
        }
    }

    /// Gives its standing, and for a block how many messages it has stopped.
    pub fn news(&self) -> String {
        if self.spec.is_block() {
            format!("{}; stopped {}", self.standing(), counted(self.stopped, "message"))
        } else {
            self.standing()
        }
    }

    pub fn summary(&self) -> String {
        let Self { id, spec, target, status, .. } = self;
        let state = match status {
            ActionStatus::Active if self.is_stuck() => "is only recorded".into(),
            ActionStatus::Succeeded | ActionStatus::Failed | ActionStatus::Expired => format!("has {status}"),
            _ => format!("is {status}"),
        };
        format!("Action {id}, {} on {target}, {state}: {}.", spec.label(), self.standing())
    }

    /// Gives the JSON that `actions --json` prints and that the hook is given. Fields are only ever added.
    pub fn to_json(&self, zone: Zone) -> serde_json::Value {
        serde_json::json!({
            "id": self.id,
            "kind": self.spec.kind(),
            "target": self.target,
            "status": self.status,
            "by": self.by,
            "time": self.time.rfc3339(zone),
            "details": self.spec,
            "min": self.min.map(|min| min.to_string()),
            "case": self.case,
            "expires": self.expires.map(|time| time.rfc3339(zone)),
            "progress": if self.progress == RECORDED { self.standing() } else { self.progress.clone() },
            "hook": self.reach.delivery,
            "standing": self.standing(),
            "waiting": self.is_waiting(),
            "stopped": self.spec.is_block().then_some(self.stopped),
        })
    }

    /// Whether a person may say what became of it. This centre's own procedures end only by the gateway's report.
    pub fn can_be_settled(&self) -> bool {
        self.is_waiting() && (self.is_outside_order() || !self.spec.is_procedure())
    }

    /// Gives the name under which the audit log files the action.
    pub fn audit_target(&self) -> String {
        self.case.map_or_else(|| format!("line {}", self.target), CaseId::target)
    }

    /// An order cannot be called back once the network has it, nor a key once it has been replaced.
    pub fn can_be_undone(&self) -> bool {
        self.is_live && !self.is_with_the_network() && self.spec != ActionSpec::NewAKey
    }

    /// Whether it is an order that has gone out, and awaits its report.
    pub fn is_with_the_network(&self) -> bool {
        let has_gone_by_hook = self.is_outside_order() && self.reach.delivery == Some(Delivery::Delivered);
        self.status == ActionStatus::Sent || (self.is_live && has_gone_by_hook)
    }
}

words! {
    /// What the authentication centre can do for a case's subject.
    KeyStatus {
        /// This centre does not hold the line, but the operator's own may. That is assumed when this centre has no
        /// mobiles, or when a hook is set.
        Unknown = "unknown",
        NoKey = "no-a-key",
        Key = "a-key",
        /// The clone kept up with an SSD update, which takes the A-key.
        Copied = "a-key-copied",
    }
}
