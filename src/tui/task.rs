//! What the console asks the store to do.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};

use super::screens::Screen;
use crate::app::{App, Change, KeyDigits, ListOptions, Taken};
use crate::model::text::counted;
use crate::model::{Action, ActionRequest, CaseId, ListKind, Party, Timestamp, Word};
use crate::report::{self, Format, Report, Scope};

#[derive(Clone, Debug)]
pub enum Task {
    /// In turn, until one fails.
    Change(Vec<(CaseId, Change)>),
    /// Until this time, as it was typed; with none, no longer.
    Park(Vec<CaseId>, Option<String>),
    Export(CaseId, PathBuf),
    ExportScreen(Screen, PathBuf),
    Act(ActionRequest),
    Undo(i64),
    Settle {
        action: i64,
        has_succeeded: bool,
    },
    /// `LIST KIND VALUE`, as typed.
    Add(String),
    Remove(String),
    /// `KEY VALUE`, as typed.
    Set(String),
}

pub enum Done {
    Said(String),
    /// The action as it stood at once. It may go further at any moment.
    Acted(Action),
    /// Why an action was not taken.
    Refused(String),
    /// For this line. It must be shown, since it cannot be asked for again.
    NewKey(Party, KeyDigits),
}

impl Done {
    fn of_action(outcome: Result<Taken>) -> Self {
        match outcome {
            Ok(Taken { action, key: Some(key) }) => Self::NewKey(action.target, key),
            Ok(Taken { action, key: None }) => Self::Acted(action),
            Err(error) => Self::Refused(format!("{error:#}")),
        }
    }
}

fn without_key(action: Action) -> Taken {
    Taken { action, key: None }
}

impl Task {
    pub fn on_each(cases: &[CaseId], change: &Change) -> Self {
        Self::Change(cases.iter().map(|case| (*case, change.clone())).collect())
    }

    pub fn changes_the_store(&self) -> bool {
        !matches!(self, Self::Export(..) | Self::ExportScreen(..))
    }

    pub fn perform(&self, app: &mut App) -> Result<Done> {
        Ok(Done::Said(match self {
            Self::Change(changes) => {
                for (id, change) in changes {
                    app.change_case(*id, change)?;
                }
                let last = changes.last().map(|(id, change)| change.confirmation(*id)).unwrap_or_default();
                if changes.len() > 1 {
                    format!("{last} So with {}.", counted(changes.len() as u64 - 1, "other"))
                } else {
                    last
                }
            }
            Self::Park(cases, until) => {
                let until = until.as_ref().map(|text| app.moment(text)).transpose()?;
                return Self::on_each(cases, &Change::Park(until)).perform(app);
            }
            Self::Act(request) => return Ok(Done::of_action(app.act(request))),
            Self::Undo(id) => return Ok(Done::of_action(app.undo(*id).map(without_key))),
            Self::Settle { action, has_succeeded } => {
                return Ok(Done::of_action(app.settle(*action, *has_succeeded).map(without_key)));
            }
            Self::Export(id, path) => export(path, |format, out| {
                Report::CaseDetail.write(app, &Scope::One(*id), format, Timestamp::now(), out)
            })?,
            Self::ExportScreen(Screen::Report(report), path) => {
                export(path, |format, out| report.write(app, &Scope::all(), format, Timestamp::now(), out))?
            }
            Self::ExportScreen(screen, path) => export(path, |format, out| {
                report::write_tables(
                    app,
                    &screen.title(),
                    &screen.tables(),
                    &screen.question(app)?,
                    format,
                    Timestamp::now(),
                    out,
                )
            })?,
            Self::Add(text) => {
                let (list, kind, value) = entry(text)?;
                app.add_to_list(list, &ListOptions::default(), kind, &value).map(|_| format!("Added to {list}."))?
            }
            Self::Remove(text) => {
                let (list, kind, value) = entry(text)?;
                app.remove_from_list(list, kind, &value).map(|_| format!("Removed from {list}."))?
            }
            Self::Set(text) => {
                let (key, value) =
                    text.split_once([' ', '=']).context("write a setting and its value, as in irsf.calls 4")?;
                app.set_setting(key, value.trim_start_matches([' ', '=']))?.pop().unwrap_or("It was so already.".into())
            }
        }))
    }
}

fn entry(text: &str) -> Result<(&str, ListKind, [String; 1])> {
    let mut words = text.splitn(3, ' ');
    match (words.next(), words.next().and_then(ListKind::from_word), words.next()) {
        (Some(list), Some(kind), Some(value)) => Ok((list, kind, [value.trim().into()])),
        _ => bail!("write a list, a kind and a value; the kinds are {}", ListKind::choices()),
    }
}

fn export(path: &Path, write: impl FnOnce(Format, &mut dyn Write) -> Result<()>) -> Result<String> {
    let file = File::create_new(path).with_context(|| format!("cannot write {}", path.display()))?;
    write(Format::for_path(path), &mut BufWriter::new(file))?;
    Ok(format!("Wrote {}.", std::path::absolute(path)?.display()))
}
