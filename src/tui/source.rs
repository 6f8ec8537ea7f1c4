//! What a screen of tables reads from the store. The screen describes it, and the worker reads it.

use anyhow::Result;

use crate::app::{App, Question, Summary, Table};
use crate::model::table::{Datum, Shape};
use crate::model::{CaseId, TimeRange};
use crate::report::Scope;

/// A listing holds this many rows of each table; an export has them all.
pub const MAX_ROWS: u64 = 2000;

#[derive(Clone, Debug)]
pub struct TableData {
    pub shape: Shape,
    pub rows: Vec<Vec<Datum>>,
}

/// What the tables are about.
#[derive(Clone, Debug, Default)]
pub enum Subject {
    #[default]
    WholeStore,
    /// A number or a handset, as it was typed.
    Identity(String),
    List(String),
    Case(CaseId),
    EveryCase,
}

#[derive(Clone, Debug, Default)]
pub struct Source {
    pub title: String,
    pub tables: Vec<Table>,
    pub subject: Subject,
    /// A table that the screen makes itself. It is shown first, and is not exported.
    pub fixed_table: Option<TableData>,
    /// Whether to read when the store was last fed, and its alarms by the hour.
    pub reads_pulse: bool,
}

impl Source {
    pub fn new(title: impl Into<String>, tables: Vec<Table>) -> Self {
        Self { title: title.into(), tables, ..Self::default() }
    }

    /// The source of a screen that shows one of the store's summaries.
    pub fn summary(title: impl Into<String>, summary: Summary) -> Self {
        Self::new(title, vec![Table::Stored(summary)])
    }

    pub fn about(self, subject: Subject) -> Self {
        Self { subject, ..self }
    }

    pub fn question(&self, app: &App) -> Result<Question> {
        let mut name = String::new();
        let mut cases = Vec::new();
        match &self.subject {
            Subject::WholeStore => {}
            Subject::Identity(typed) => name = app.parser().identity(typed)?.to_string(),
            Subject::List(list) => name.clone_from(list),
            Subject::Case(id) => cases.push(*id),
            Subject::EveryCase => cases = Scope::all().ids(app)?,
        }
        Ok(Question { span: TimeRange::ALL, zone: app.locale()?.zone, cases, name, most: None })
    }

    pub fn read(&self, app: &App, question: &Question) -> Result<Vec<TableData>> {
        let mut tables = Vec::from_iter(self.fixed_table.clone());
        for &table in &self.tables {
            let mut rows = Vec::new();
            app.tables().each_row(table, question, &mut |row| {
                rows.push(row);
                Ok(())
            })?;
            tables.push(TableData { shape: table.shape(), rows });
        }
        Ok(tables)
    }
}
