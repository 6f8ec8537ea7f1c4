//! The tables of a dump: the columns that each was created with, and the one that rows are now going into.

use anyhow::Result;
use foldhash::HashMap;

use super::statement::{Column, Table};
use crate::ingest::containers::{Rows, csv_line};
use crate::model::text::thousands;

/// How many columns of all tables together are remembered.
const MAX_COLUMNS: usize = 100_000;

#[derive(Default)]
pub struct Tables {
    created: HashMap<String, Vec<Column>>,
    columns_kept: usize,
    is_full: bool,
    /// The table as the last statement named it, and the columns that its rows have.
    named: Option<Table>,
    columns: Vec<Column>,
    /// The dump set its zone to UTC, as mysqldump does unless it is told not to.
    pub is_in_utc: bool,
}

impl Tables {
    pub fn create(&mut self, table: Table, rows: &mut dyn Rows) -> Result<()> {
        self.named = None;
        if let Some(earlier) = self.created.remove(&table.name) {
            self.columns_kept -= earlier.len();
        }

        if self.columns_kept + table.columns.len() > MAX_COLUMNS {
            if !std::mem::replace(&mut self.is_full, true) {
                rows.note(format!(
                    "its tables have over {} columns, so the names of the later ones are not kept; dump fewer tables",
                    thousands(MAX_COLUMNS as u64),
                ))?;
            }
        } else if !table.columns.is_empty() {
            self.columns_kept += table.columns.len();
            self.created.insert(table.name, table.columns);
        }
        Ok(())
    }

    pub fn has_target(&self) -> bool {
        self.named.is_some()
    }

    /// Makes ready for the rows of a table, and gives the reader its header if it has changed.
    pub fn insert_into(&mut self, table: Table, line: u64, rows: &mut dyn Rows) -> Result<()> {
        if self.named.as_ref() == Some(&table) {
            return Ok(());
        }

        let created = self.created.get(&table.name).map_or(&[][..], Vec::as_slice);
        let timestamps: foldhash::HashSet<_> =
            created.iter().filter(|column| column.is_timestamp).map(|column| &column.name).collect();
        let typed = |column: &Column| Column { is_timestamp: timestamps.contains(&column.name), ..column.clone() };
        self.columns =
            if table.columns.is_empty() { created.to_vec() } else { table.columns.iter().map(typed).collect() };

        rows.begin_table(&table.name)?;
        self.named = Some(table);
        let names: Vec<_> = self.columns.iter().map(|column| column.name.clone()).collect();
        rows.values(line, &names)
    }

    pub fn row(&self, line: u64, mut values: Vec<String>, rows: &mut dyn Rows) -> Result<()> {
        if !self.columns.is_empty() && values.len() != self.columns.len() {
            let cause = format!(
                "it has {} values and its table has {} columns; it may be cut short",
                values.len(),
                self.columns.len(),
            );
            return rows.reject(line, &csv_line(&values), cause);
        }

        for (value, column) in values.iter_mut().zip(&self.columns) {
            if self.is_in_utc && column.is_timestamp && !value.is_empty() {
                value.push_str("+00:00");
            }
        }
        rows.values(line, &values)
    }
}
