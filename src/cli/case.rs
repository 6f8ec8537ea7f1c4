//! `case`: one case and its life cycle.

use anyhow::Result;

use super::Session;
use crate::app::{Change, Depth};
use crate::model::{CaseId, Verdict};
use crate::report::{json, write_case};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Print its reasons, advice, subscriber, records and history
    Show { id: i64 },
    /// Give it to someone
    Assign {
        id: i64,
        /// [default: you]
        name: Option<String>,
        /// Leave it unassigned
        #[arg(long, conflicts_with = "name")]
        nobody: bool,
    },
    /// Add a note
    Note {
        id: i64,
        #[arg(required = true)]
        text: Vec<String>,
    },
    /// Give a verdict
    Close {
        id: i64,
        /// The verdict
        #[arg(long = "as", value_parser = super::word::<Verdict>())]
        verdict: Verdict,
        /// Why
        #[arg(long, value_name = "TEXT")]
        note: Option<String>,
    },
    /// Take a verdict back
    Reopen { id: i64 },
}

impl Command {
    pub fn run(self, session: &mut Session) -> Result<()> {
        let mut desk = session.for_reading()?;
        let (id, change) = match self {
            Self::Show { id } => {
                let file = desk.case_file(CaseId(id), Depth::REPORT)?;
                return if session.output.json {
                    session.output.say("", json::case_file(&file))
                } else {
                    Ok(write_case(&file, &mut session.output.out)?)
                };
            }
            Self::Assign { id, name, nobody } => {
                (id, Change::Assign((!nobody).then(|| name.unwrap_or_else(|| desk.user().to_owned()))))
            }
            Self::Note { id, text } => (id, Change::Note(text.join(" "))),
            Self::Close { id, verdict, note } => (id, Change::Close { verdict, note }),
            Self::Reopen { id } => (id, Change::Reopen),
        };
        let case = desk.change_case(CaseId(id), &change)?;
        session.output.say(change.confirmation(case.id), json::case(&case, &desk.presentation()?))
    }
}
