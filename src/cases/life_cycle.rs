//! What a person can do to a case, and when.

use anyhow::{Result, bail, ensure};

use crate::model::{Case, CaseId, FraudType, Timestamp, Verdict, Zone};

/// Longer text belongs in a ticket, with its reference in the note.
const MAX_TEXT: usize = 4000;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Change {
    /// The case is assigned to a name, or to nobody.
    Assign(Option<String>),
    Note(String),
    Close {
        verdict: Verdict,
        note: Option<String>,
    },
    Reopen,
    Classify(FraudType),
    /// The case stays out of the queue until then. With no time, it comes back.
    Park(Option<Timestamp>),
    /// The case takes in another.
    Absorb(CaseId),
    /// The case gives up an alarm, to another case or to none.
    Release {
        alarm: i64,
        to: Option<CaseId>,
    },
}

impl Change {
    /// Says why the change cannot be made to the case as it stands, if it cannot.
    pub fn check(&self, case: &Case) -> Result<()> {
        let id = case.id;
        match (self, case.verdict()) {
            (
                Self::Close { .. } | Self::Assign(_) | Self::Park(_) | Self::Absorb(_) | Self::Release { .. },
                Some(verdict),
            ) => {
                bail!("case {id} is already closed as {verdict}; reopen it first")
            }
            (Self::Absorb(other) | Self::Release { to: Some(other), .. }, _) if *other == id => {
                bail!("both cases are case {id}")
            }
            (Self::Reopen, None) => bail!("case {id} is already open"),
            (Self::Note(text) | Self::Assign(Some(text)) | Self::Close { note: Some(text), .. }, _) => {
                ensure!(!text.trim().is_empty(), "the text is empty");
                ensure!(text.chars().count() <= MAX_TEXT, "the text is longer than {MAX_TEXT} characters; shorten it");
                Ok(())
            }
            _ => Ok(()),
        }
    }

    /// Gives what to tell the person who made the change.
    pub fn confirmation(&self, id: CaseId) -> String {
        match self {
            Self::Assign(name) => format!("Case {id} is assigned to {}.", name.as_deref().unwrap_or("nobody")),
            Self::Note(_) => format!("Noted on case {id}."),
            Self::Close { verdict, .. } => format!("Case {id} is closed as {verdict}."),
            Self::Reopen => format!("Case {id} is open again."),
            Self::Classify(fraud_type) => format!("Case {id} is now {fraud_type}."),
            Self::Park(Some(_)) => format!("Case {id} is parked."),
            Self::Park(None) => format!("Case {id} is back in the queue."),
            Self::Absorb(other) => format!("Case {other} is merged into case {id}."),
            Self::Release { alarm, to: Some(to) } => format!("Alarm {alarm} is now in case {to}."),
            Self::Release { alarm, to: None } => format!("Alarm {alarm} is out of case {id}."),
        }
    }

    /// Gives the action and its detail, as the audit log records them.
    pub fn audit(&self) -> (&'static str, String) {
        match self {
            Self::Assign(Some(name)) => ("assign", format!("to {name}")),
            Self::Assign(None) => ("assign", "to nobody".into()),
            Self::Note(text) => ("note", text.clone()),
            Self::Close { verdict, note: Some(note) } => ("close", format!("as {verdict}: {note}")),
            Self::Close { verdict, note: None } => ("close", format!("as {verdict}")),
            Self::Reopen => ("reopen", String::new()),
            Self::Classify(fraud_type) => ("classify", format!("as {fraud_type}")),
            Self::Park(Some(until)) => ("park", format!("until {}", until.long(Zone::UTC))),
            Self::Park(None) => ("unpark", String::new()),
            Self::Absorb(other) => ("merge", format!("took in case {other}")),
            Self::Release { alarm, to } => {
                ("move", format!("alarm {alarm} to {}", to.map_or("no case".into(), CaseId::target)))
            }
        }
    }
}
