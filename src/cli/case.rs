//! `case`: one case and its life cycle.

use anyhow::Result;

use super::output::Rows;
use super::parsers::word;
use super::session::Session;
use crate::app::{App, BilledCall, Change, Depth};
use crate::model::text::{clock, counted, or_blank};
use crate::model::{CaseId, FraudType, Verdict};
use crate::report::grid::Column;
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
        #[arg(long = "as", value_parser = word::<Verdict>())]
        verdict: Verdict,
        /// Why
        #[arg(long, value_name = "TEXT")]
        note: Option<String>,
    },
    /// Take a verdict back
    Reopen { id: i64 },
    /// Keep it out of the console's queue for a time
    Park {
        id: i64,
        /// A date, a time, or 3d or 12h from now [default: bring it back]
        #[arg(long, visible_alias = "for", value_name = "WHEN")]
        until: Option<String>,
    },
    /// Change its fraud type
    Classify { id: i64, fraud_type: FraudType },
    /// Merge it into another
    Merge {
        id: i64,
        #[arg(long, value_name = "ID")]
        into: i64,
    },
    /// Move one of its alarms to another case, or out of any
    Move {
        id: i64,
        alarm: i64,
        #[arg(long, value_name = "ID")]
        to: Option<i64>,
    },
    /// List its calls, and which are to come off the bill if it is fraud
    Calls { id: i64 },
    /// Say which calls are the fraud's
    Mark {
        id: i64,
        /// Keys from `case calls`, numbers rung, or all
        #[arg(required = true)]
        calls: Vec<String>,
        /// They are the subscriber's own
        #[arg(long)]
        own: bool,
    },
}

fn calls(session: &mut Session, app: &App, id: CaseId) -> Result<()> {
    let zone = app.locale()?.zone;
    let text = Column::text;
    let number = Column::number;
    let rows = Rows::<BilledCall> {
        columns: vec![
            text("Key"),
            text("Start"),
            text("Type"),
            text("Caller"),
            text("Callee"),
            number("Length"),
            number("Cost"),
            text("Whose"),
        ],
        cells: &|call @ BilledCall { record, cost, is_fraud }| {
            vec![
                call.key(),
                record.start.long(zone),
                record.service.to_string(),
                or_blank(record.caller.as_ref()),
                or_blank(record.callee.as_ref()),
                or_blank(record.duration.map(clock)),
                cost.rounded(),
                if *is_fraud { "fraud" } else { "own" }.into(),
            ]
        },
        json: &|call| json::billed_call(call, zone),
        none: "its lines have made no calls since its first evidence",
    };
    session.output.list(rows, |visit| app.bills().each_call(id, visit))
}

impl Command {
    pub fn run(self, session: &mut Session) -> Result<()> {
        let mut app = session.for_reading()?;
        let (id, change) = match self {
            Self::Show { id } => {
                let file = app.cases().file(CaseId(id), Depth::REPORT)?;
                return if session.output.json {
                    session.output.print_json(&json::case_file(&file))
                } else {
                    Ok(write_case(&file, &mut session.output.out)?)
                };
            }
            Self::Assign { id, nobody: true, .. } => (id, Change::Assign(None)),
            Self::Assign { id, name, .. } => (id, Change::Assign(Some(name.unwrap_or_else(|| app.user().to_owned())))),
            Self::Note { id, text } => (id, Change::Note(text.join(" "))),
            Self::Close { id, verdict, note } => (id, Change::Close { verdict, note }),
            Self::Reopen { id } => (id, Change::Reopen),
            Self::Park { id, until } => (id, Change::Park(until.map(|text| app.parser().moment(&text)).transpose()?)),
            Self::Classify { id, fraud_type } => (id, Change::Classify(fraud_type)),
            Self::Merge { id, into } => (into, Change::Absorb(CaseId(id))),
            Self::Move { id, alarm, to } => (id, Change::Release { alarm, to: to.map(CaseId) }),
            Self::Calls { id } => return calls(session, &app, CaseId(id)),
            Self::Mark { id, calls, own } => {
                let marked = app.bills_mut().mark_calls(CaseId(id), &calls, !own)?;
                let text = format!("Marked {}.", counted(marked, "call"));
                return session.output.say(text, serde_json::json!({ "marked": marked }));
            }
        };

        let case = app.cases_mut().change(CaseId(id), &change)?;
        session.output.say(change.confirmation(case.id), json::case(&case, &app.presentation()?))
    }
}
