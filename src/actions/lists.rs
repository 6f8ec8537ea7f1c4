//! Putting entries on a list, which both an analyst and a blacklist action do.

use anyhow::{Result, ensure};

use crate::model::text::thousands;
use crate::model::{FraudType, List, ListEntry, ListPurpose, Timestamp};
use crate::store::WriteTx;

/// The rules hold every entry in memory.
pub const MAX_ENTRIES: usize = 5_000_000;
/// Running processes take up this many entries one by one. For more, they read all the lists again.
const MAX_SINGLE_CHANGES: usize = 1000;

#[derive(Clone, Debug, Default)]
pub struct ListOptions {
    /// A new list is a blacklist unless this says otherwise.
    pub purpose: Option<ListPurpose>,
    pub fraud_type: Option<FraudType>,
    /// This is for the entries that carry no expiry of their own.
    pub expires: Option<Timestamp>,
    pub note: Option<String>,
}

pub fn too_many() -> String {
    format!("the lists hold {} entries at most; delete a list, or load a shorter one", thousands(MAX_ENTRIES as u64))
}

pub fn put_entries(
    tx: &WriteTx,
    name: &str,
    options: &ListOptions,
    entries: impl Iterator<Item = ListEntry>,
) -> Result<()> {
    ensure!((1..=64).contains(&name.trim().chars().count()), "a list's name has 1 to 64 characters");
    let list = tx.lists().get(name)?.unwrap_or(List {
        name: name.into(),
        purpose: options.purpose.unwrap_or(ListPurpose::Block),
        fraud_type: None,
    });
    ensure!(
        options.purpose.is_none_or(|purpose| purpose == list.purpose),
        "{name} is a list of the other kind, to {} its entries; choose another name",
        list.purpose
    );
    tx.lists().put(&List { fraud_type: options.fraud_type.clone().or(list.fraud_type), ..list })?;

    let mut count = 0;
    for entry in entries {
        count += 1;
        if count <= MAX_SINGLE_CHANGES {
            tx.lists().entry_changed(name, entry.kind, &entry.value)?;
        }
        let note = entry.note.or_else(|| options.note.clone());
        tx.lists().put_entry(name, &ListEntry { expires: entry.expires.or(options.expires), note, ..entry })?;
    }

    if !(1..=MAX_SINGLE_CHANGES).contains(&count) {
        tx.lists().changed_in_bulk()?;
    }
    ensure!(tx.lists().count_entries()? <= MAX_ENTRIES as u64, too_many());
    Ok(())
}
