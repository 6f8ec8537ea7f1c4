//! `list` and `lists`.

use anyhow::Result;
use serde_json::json;

use super::load::{Table, load};
use super::output::{Rows, warn};
use super::parsers::word;
use super::session::{Outcome, Session};
use crate::app::{App, ListLoad, ListOptions, ListSummary};
use crate::model::text::{counted, or_blank, thousands};
use crate::model::{FraudType, Ident, ListEntry, ListKind, ListPurpose, Timestamp};
use crate::report::grid::Column;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Add a file's entries. Its header names their kind: number, prefix, device, imsi, cell, smsc or voucher
    Load {
        name: String,
        #[command(flatten)]
        table: Table,
        /// Remove the entries that the file does not have
        #[arg(long)]
        replace: bool,
        #[command(flatten)]
        options: Options,
    },
    /// Add entries
    Add {
        #[command(flatten)]
        entries: Entries,
        #[command(flatten)]
        options: Options,
    },
    /// Remove entries
    Remove(Entries),
    /// Print a list's entries
    Show { name: String },
    /// Remove a whole list
    Delete { name: String },
}

#[derive(clap::Args)]
pub struct Entries {
    name: String,
    #[arg(value_parser = word::<ListKind>())]
    kind: ListKind,
    #[arg(required = true, value_name = "VALUE")]
    values: Vec<String>,
}

#[derive(clap::Args)]
pub struct Options {
    /// Make it an allow list, whose entries no blacklist fires on
    #[arg(long)]
    allow: bool,
    /// When the entries stop matching: a date, a time, or 30d, 12h or 45m from now
    #[arg(long, value_name = "WHEN")]
    expires: Option<String>,
    /// The fraud type of this list's cases [default: by the kind of entry]
    #[arg(long, value_name = "TYPE")]
    fraud_type: Option<FraudType>,
    /// Why the entries are listed
    #[arg(long, value_name = "TEXT")]
    note: Option<String>,
}

impl Options {
    fn resolve(self, app: &App) -> Result<ListOptions> {
        let expires = self.expires.map(|text| app.parser().moment(&text)).transpose()?;
        if expires.is_some_and(|expires| expires <= Timestamp::now()) {
            warn("that expiry has passed, so the entries match only records from before it");
        }
        Ok(ListOptions {
            purpose: self.allow.then_some(ListPurpose::Allow),
            fraud_type: self.fraud_type,
            expires,
            note: self.note,
        })
    }
}

impl Command {
    pub fn run(self, session: &mut Session) -> Result<Outcome> {
        let listed = |values: &[Ident]| values.iter().map(Ident::to_string).collect::<Vec<_>>().join(", ");
        match self {
            Self::Load { name, table, replace, options } => {
                let outcome = load(session, &table.file, "entry", |app, source, observer| {
                    let options = options.resolve(app)?;
                    let list = ListLoad { name: &name, options: &options, replaces: replace };
                    app.lists_mut().load(list, source, table.reading.options()?, observer)
                })?;
                if replace {
                    tell_hook(session)?;
                }
                return Ok(outcome);
            }
            Self::Add { entries: Entries { name, kind, values }, options } => {
                let mut app = session.for_writing()?;
                let options = options.resolve(&app)?;
                let added = app.lists_mut().add(&name, &options, kind, &values)?;
                let text = format!("Added {} to {name}.", listed(&added));
                session.output.say(text, json!({ "list": name, "added": added }))?;
            }
            Self::Remove(Entries { name, kind, values }) => {
                let removed = session.for_reading()?.lists_mut().remove(&name, kind, &values)?;
                let text = format!("Removed {} from {name}.", listed(&removed));
                session.output.say(text, json!({ "list": name, "removed": removed }))?;
                tell_hook(session)?;
            }
            Self::Show { name } => show(session, &name)?,
            Self::Delete { name } => {
                let entries = session.for_reading()?.lists_mut().delete(&name)?;
                let text = format!("Deleted {name} and its {}.", counted(entries, "entry"));
                session.output.say(text, json!({ "list": name, "entries": entries }))?;
                tell_hook(session)?;
            }
        }
        Ok(Outcome::Done)
    }
}

/// Gives the hook the blacklist actions that ended with their entries.
fn tell_hook(session: &mut Session) -> Result<()> {
    super::act::deliver(&mut session.open()?)
}

fn show(session: &mut Session, name: &str) -> Result<()> {
    let app = session.for_reading()?;
    let zone = app.locale()?.zone;
    let rows = Rows::<ListEntry> {
        columns: ["Kind", "Value", "Expires", "Note"].map(Column::text).into(),
        cells: &|entry| {
            vec![
                entry.kind.to_string(),
                entry.value.to_string(),
                or_blank(entry.expires.map(|time| time.long(zone))),
                or_blank(entry.note.as_ref()),
            ]
        },
        json: &|entry| {
            json!({
                "kind": entry.kind,
                "value": entry.value,
                "expires": entry.expires.map(|time| time.rfc3339(zone)),
                "note": entry.note,
            })
        },
        none: "the list is empty",
    };
    session.output.list(rows, |visit| app.lists().each_entry(name, visit))
}

pub fn summaries(session: &mut Session) -> Result<()> {
    let lists = session.for_reading()?.lists().summaries()?;
    let rows = Rows {
        columns: vec![
            Column::text("Name"),
            Column::text("Purpose"),
            Column::number("Entries"),
            Column::number("Expired"),
            Column::text("Fraud type"),
        ],
        cells: &|ListSummary { list, entries, expired }| {
            vec![
                list.name.clone(),
                list.purpose.to_string(),
                thousands(*entries),
                thousands(*expired),
                or_blank(list.fraud_type.as_ref()),
            ]
        },
        json: &|ListSummary { list, entries, expired }| {
            json!({
                "name": list.name,
                "purpose": list.purpose,
                "entries": entries,
                "expired": expired,
                "fraud_type": list.fraud_type,
            })
        },
        none: "no lists; `centinela list load NAME FILE` makes one",
    };
    session.output.list(rows, |visit| lists.into_iter().try_for_each(visit))
}
