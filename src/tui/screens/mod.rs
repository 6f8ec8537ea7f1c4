//! The screens besides the queue and the case, each of which is one or more tables.

pub mod case;
pub mod listing;
pub mod overview;
pub mod queue;
pub mod table_view;
pub mod welcome;

use anyhow::Result;
use clap::ValueEnum;

use crate::app::{App, Question, Summary, Table};
use crate::model::table::{Datum, Kind, Shape};
use crate::model::{CaseId, TimeRange};
use crate::report::Report;

/// A listing holds this many rows of each table; an export has them all.
pub const MAX_ROWS: u64 = 2000;

/// Those that one key or command leads to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    Overview,
    Cases,
    Alarms,
    Actions,
    Rules,
    Lists,
    Reports,
    Centre,
    Firewall,
    Rejected,
    Audit,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Screen {
    At(Place),
    LookUp(String),
    List(String),
    Linked(CaseId),
    Report(Report),
}

#[derive(Clone, Debug)]
pub struct TableData {
    pub shape: Shape,
    pub rows: Vec<Vec<Datum>>,
}

const REPORTS: Shape = Shape::list("Reports", &[("report", Kind::Text), ("shows", Kind::Text)]);

impl Screen {
    pub const QUEUE: Self = Self::At(Place::Cases);

    pub fn title(&self) -> String {
        match self {
            Self::At(Place::Centre) => "Authentication centre".into(),
            Self::At(Place::Firewall) => "SMS firewall".into(),
            Self::At(place) => format!("{place:?}"),
            Self::LookUp(identity) => identity.clone(),
            Self::List(name) => format!("List {name}"),
            Self::Linked(case) => format!("Case {case}"),
            Self::Report(report) => format!("Report {}", report.name()),
        }
    }

    pub fn tables(&self) -> Vec<Table> {
        let stored = |summaries: &[Summary]| summaries.iter().copied().map(Table::Stored).collect::<Vec<_>>();
        match self {
            Self::At(Place::Cases | Place::Reports) => Vec::new(),
            Self::At(Place::Overview) => stored(&[Summary::OPEN_BY_TYPE]),
            Self::At(Place::Alarms) => stored(&[Summary::ALARMS]),
            Self::At(Place::Actions) => vec![Table::Actions],
            Self::At(Place::Rules) => vec![Table::Rules],
            Self::At(Place::Lists) => stored(&[Summary::LISTS]),
            Self::At(Place::Centre) => [vec![Table::Mobiles], Report::Authentication.tables()].concat(),
            Self::At(Place::Firewall) => Report::SmsFirewall.tables(),
            Self::At(Place::Rejected) => stored(&[Summary::REJECTED]),
            Self::At(Place::Audit) => stored(&[Summary::AUDIT]),
            Self::LookUp(_) => [
                vec![Table::Records],
                stored(&[
                    Summary::CASES_OF,
                    Summary::ALARMS_OF,
                    Summary::ON_FILE,
                    Summary::ALIASES_OF,
                    Summary::DOMAINS_OF,
                ]),
            ]
            .concat(),
            Self::List(_) => stored(&[Summary::LIST_ENTRIES]),
            Self::Linked(_) => stored(&[Summary::MEMBERS]),
            Self::Report(report) => report.tables(),
        }
    }

    pub fn question(&self, app: &App) -> Result<Question> {
        let (name, cases) = match self {
            Self::LookUp(identity) => (app.identity(identity)?.to_string(), Vec::new()),
            Self::List(name) => (name.clone(), Vec::new()),
            Self::Linked(case) => (String::new(), vec![*case]),
            Self::Report(Report::CaseDetail) => (String::new(), crate::report::Scope::all().ids(app)?),
            _ => Default::default(),
        };
        Ok(Question { span: TimeRange::ALL, zone: app.locale()?.zone, cases, name, most: None })
    }

    pub fn sheets(&self, app: &App, question: &Question) -> Result<Vec<TableData>> {
        if *self == Self::At(Place::Reports) {
            let row = |report: &Report| {
                vec![
                    Datum::Text(report.name()),
                    Datum::text(report.to_possible_value().and_then(|value| value.get_help().cloned())),
                ]
            };
            return Ok(vec![TableData { shape: REPORTS, rows: Report::value_variants().iter().map(row).collect() }]);
        }
        let sheet = |table: Table| {
            let mut rows = Vec::new();
            app.each_row(table, question, &mut |row| {
                rows.push(row);
                Ok(())
            })?;
            Ok(TableData { shape: table.shape(), rows })
        };
        self.tables().into_iter().map(sheet).collect()
    }
}
