//! What the console asks the store to do.

use std::fs::File;
use std::io::BufWriter;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};

use super::source::Source;
use crate::app::{App, Change, KeyDigits, ListOptions, Taken};
use crate::model::text::counted;
use crate::model::{Action, ActionRequest, CaseId, ListKind, Party, Timestamp, Word};
use crate::report::{self, Format, Report, Scope};

#[derive(Clone, Debug)]
pub enum Task {
    /// Makes the changes in turn, until one fails.
    Change(Vec<(CaseId, Change)>),
    Park {
        cases: Vec<CaseId>,
        /// The time as it was typed. With none, the cases come back.
        until: Option<String>,
    },
    Export(Export, PathBuf),
    Act(ActionRequest),
    Undo(i64),
    Settle {
        action: i64,
        has_succeeded: bool,
    },
    /// Holds `LIST KIND VALUE`, as it was typed.
    AddToList(String),
    /// Holds `LIST KIND VALUE`, as it was typed.
    RemoveFromList(String),
    /// Holds `KEY VALUE`, as it was typed.
    Set(String),
}

/// What is to be written to a file.
#[derive(Clone, Debug)]
pub enum Export {
    Case(CaseId),
    Report(Report),
    Tables(Source),
}

pub enum TaskOutcome {
    Message(String),
    /// The action as it stood at once. It may go further at any moment.
    Acted(Action),
    /// Why an action was not taken.
    Refused(String),
    /// A line's new A-key. It must be shown, since it cannot be asked for again.
    NewKey(Party, KeyDigits),
}

impl TaskOutcome {
    fn of_action(result: Result<Action>) -> Self {
        match result {
            Ok(action) => Self::Acted(action),
            Err(error) => Self::Refused(format!("{error:#}")),
        }
    }
}

impl Task {
    pub fn on_each(cases: &[CaseId], change: &Change) -> Self {
        Self::Change(cases.iter().map(|case| (*case, change.clone())).collect())
    }

    pub fn changes_the_store(&self) -> bool {
        !matches!(self, Self::Export(..))
    }

    pub fn perform(&self, app: &mut App) -> Result<TaskOutcome> {
        Ok(match self {
            Self::Change(changes) => TaskOutcome::Message(change_cases(app, changes)?),
            Self::Park { cases, until } => {
                let until = until.as_ref().map(|text| app.parser().moment(text)).transpose()?;
                Self::on_each(cases, &Change::Park(until)).perform(app)?
            }
            Self::Export(export, path) => TaskOutcome::Message(export.write(app, path)?),
            Self::Act(request) => match app.actions_mut().take(request) {
                Ok(Taken { action, key: Some(key) }) => TaskOutcome::NewKey(action.target, key),
                result => TaskOutcome::of_action(result.map(|taken| taken.action)),
            },
            Self::Undo(action) => TaskOutcome::of_action(app.actions_mut().undo(*action)),
            Self::Settle { action, has_succeeded } => {
                TaskOutcome::of_action(app.actions_mut().settle(*action, *has_succeeded))
            }
            Self::AddToList(text) => {
                let ListEntry { list, kind, value } = ListEntry::parse(text)?;
                app.lists_mut().add(list, &ListOptions::default(), kind, &[value])?;
                TaskOutcome::Message(format!("Added to {list}."))
            }
            Self::RemoveFromList(text) => {
                let ListEntry { list, kind, value } = ListEntry::parse(text)?;
                app.lists_mut().remove(list, kind, &[value])?;
                TaskOutcome::Message(format!("Removed from {list}."))
            }
            Self::Set(text) => TaskOutcome::Message(change_setting(app, text)?),
        })
    }
}

impl Export {
    /// Never replaces a file. Gives the sentence that says where it wrote.
    fn write(&self, app: &App, path: &Path) -> Result<String> {
        let file = File::create_new(path).with_context(|| format!("cannot write {}", path.display()))?;
        let out = &mut BufWriter::new(file);
        let format = Format::for_path(path);
        match self {
            Self::Case(id) => Report::CaseDetail.write(app, &Scope::One(*id), format, Timestamp::now(), out)?,
            Self::Report(report) => report.write(app, &Scope::all(), format, Timestamp::now(), out)?,
            Self::Tables(source) => {
                let question = source.question(app)?;
                report::write_tables(app, &source.title, &source.tables, &question, format, Timestamp::now(), out)?;
            }
        }
        Ok(format!("Wrote {}.", std::path::absolute(path)?.display()))
    }
}

fn change_cases(app: &mut App, changes: &[(CaseId, Change)]) -> Result<String> {
    for (id, change) in changes {
        app.cases_mut().change(*id, change)?;
    }

    let Some(((id, change), others)) = changes.split_last() else { return Ok(String::new()) };
    let confirmation = change.confirmation(*id);
    if others.is_empty() {
        return Ok(confirmation);
    }
    Ok(format!("{confirmation} So with {}.", counted(others.len() as u64, "other")))
}

fn change_setting(app: &mut App, text: &str) -> Result<String> {
    const SEPARATORS: [char; 2] = [' ', '='];
    let (key, value) = text.split_once(SEPARATORS).context("write a setting and its value, as in irsf.calls 4")?;
    let mut changes = app.settings_mut().set(key, value.trim_start_matches(SEPARATORS))?;
    Ok(changes.pop().unwrap_or_else(|| "It was so already.".into()))
}

struct ListEntry<'a> {
    list: &'a str,
    kind: ListKind,
    value: String,
}

impl<'a> ListEntry<'a> {
    fn parse(text: &'a str) -> Result<Self> {
        if let Some((list, rest)) = text.split_once(' ')
            && let Some((kind, value)) = rest.split_once(' ')
            && let Some(kind) = ListKind::from_word(kind)
        {
            return Ok(Self { list, kind, value: value.trim().into() });
        }
        bail!("write a list, a kind and a value; the kinds are {}", ListKind::choices())
    }
}
