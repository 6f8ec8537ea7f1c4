//! Keeping blacklists and allow lists.

use anyhow::{Context, Result, anyhow, ensure};

use super::loader::{Load, ROWS_A_COMMIT, load_rows};
use super::subject::subject;
use super::{Observer, ReadOptions};
use crate::actions::Actor;
use crate::actions::lists::{ListOptions, MAX_ENTRIES, put_entries, too_many};
use crate::ingest::{ListEntries, Source};
use crate::model::text::counted;
use crate::model::{Ident, List, ListEntry, ListKind, Timestamp};
use crate::store::{ListSummary, ReadTx, Tally, WriteTx};

/// The list that a file is loaded into.
#[derive(Clone, Copy)]
pub struct ListLoad<'a> {
    pub name: &'a str,
    pub options: &'a ListOptions,
    /// Whether the file's entries take the place of the list's, all in one commit.
    pub replaces: bool,
}

subject!(lists: ListQueries, lists_mut: ListCommands);

impl ListQueries<'_> {
    pub fn summaries(&self) -> Result<Vec<ListSummary>> {
        self.app.store.read(|tx| tx.lists().summaries(Timestamp::now()))
    }

    pub fn each_entry(&self, name: &str, visit: impl FnMut(ListEntry) -> Result<()>) -> Result<()> {
        self.app.store.read(|tx| {
            existing(tx, name)?;
            tx.lists().each_entry(name, visit)
        })
    }

    fn normalised(&self, kind: ListKind, values: &[String]) -> Result<Vec<Ident>> {
        let numbering = self.app.numbering()?;
        values
            .iter()
            .map(|text| kind.normalise(text.trim(), &numbering).map_err(|cause| anyhow!("{kind} {text:?} {cause}")))
            .collect()
    }
}

impl ListCommands<'_> {
    pub fn load(
        &mut self,
        ListLoad { name, options, replaces }: ListLoad,
        source: Source,
        reading: ReadOptions,
        observer: &mut dyn Observer,
    ) -> Result<Tally> {
        let user = self.app.user.clone();
        let save = &mut |tx: &WriteTx, rows: &[Vec<ListEntry>]| {
            if replaces {
                ensure!(rows.len() < MAX_ENTRIES, too_many());
                tx.lists().clear(name)?;
            }
            put_entries(tx, name, options, rows.iter().flatten().cloned())?;
            Actor::new(tx, &user)?.end_delisted(name)?;
            Ok(Vec::new())
        };

        let rows_a_commit = if replaces { MAX_ENTRIES } else { ROWS_A_COMMIT };
        let load = Load { target: &target(name), replaces, rows_a_commit, save };
        load_rows::<ListEntries>(self.app, source, reading, observer, load)
    }

    /// Gives the values as they were stored.
    pub fn add(&mut self, name: &str, options: &ListOptions, kind: ListKind, values: &[String]) -> Result<Vec<Ident>> {
        let values = self.app.lists().normalised(kind, values)?;
        let zone = self.app.locale()?.zone;
        let until = options.expires.map(|expires| format!(" until {}", expires.rfc3339(zone))).unwrap_or_default();

        self.app.store.write(|tx| {
            let entries =
                values.iter().map(|value| ListEntry { kind, value: value.clone(), expires: None, note: None });
            put_entries(tx, name, options, entries)?;
            for value in &values {
                tx.audit().record(&self.app.user, "add", &target(name), &format!("{kind} {value}{until}"))?;
            }
            Actor::new(tx, &self.app.user)?.end_delisted(name)
        })?;
        Ok(values)
    }

    pub fn remove(&mut self, name: &str, kind: ListKind, values: &[String]) -> Result<Vec<Ident>> {
        let values = self.app.lists().normalised(kind, values)?;
        self.app.store.write(|tx| {
            existing(tx, name)?;
            for value in &values {
                ensure!(
                    tx.lists().remove_entry(name, kind, value)?,
                    "the list {name} has no {kind} {value}, so nothing was removed; see `centinela list show {name}`"
                );
                tx.audit().record(&self.app.user, "remove", &target(name), &format!("{kind} {value}"))?;
            }
            Actor::new(tx, &self.app.user)?.end_delisted(name)
        })?;
        Ok(values)
    }

    /// Gives the number of entries that it had.
    pub fn delete(&mut self, name: &str) -> Result<u64> {
        self.app.store.write(|tx| {
            existing(tx, name)?;
            let entries = tx.lists().clear(name)? as u64;
            tx.lists().delete(name)?;
            Actor::new(tx, &self.app.user)?.end_delisted(name)?;
            tx.audit().record(&self.app.user, "delete", &target(name), &counted(entries, "entry"))?;
            Ok(entries)
        })
    }
}

fn target(name: &str) -> String {
    format!("list {name}")
}

fn existing(tx: &ReadTx, name: &str) -> Result<List> {
    tx.lists().get(name)?.with_context(|| format!("there is no list named {name:?}; `centinela lists` shows them"))
}
