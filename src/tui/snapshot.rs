//! One reading of the store, which is all that the screens know of it.

use anyhow::Result;

use super::route::Route;
use super::source::{MAX_ROWS, Source, TableData};
use crate::app::{App, CaseFile, CaseFilter, CaseOrder, Depth, Presentation, Pulse, Question, Status};
use crate::model::{Action, Case, CaseId, CaseStatus};

/// The queue holds the worst this many; the filter reaches the rest.
pub const MAX_CASES: usize = 2000;

const CHARTED_HOURS: usize = 168;
const FOLLOWED_ACTIONS: u64 = 20;

/// Which cases the queue shows, and in what order.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct QueueQuery {
    pub status: Option<CaseStatus>,
    pub filter: String,
    pub order: CaseOrder,
}

impl Default for QueueQuery {
    fn default() -> Self {
        Self { status: Some(CaseStatus::Open), filter: String::new(), order: CaseOrder::Score }
    }
}

/// What the console is looking at.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Query {
    pub route: Route,
    pub queue: QueueQuery,
    /// The case that is to fill the screen.
    pub case: Option<CaseId>,
    /// The open case in hand, whose closing by somebody else is news.
    pub watched: Option<CaseId>,
}

/// What became of a watched case that is no longer open.
pub struct Fate {
    pub case: CaseId,
    pub sentence: String,
}

pub struct Snapshot {
    pub cases: Vec<Case>,
    /// The queue is read only while it is on the screen.
    pub has_queue: bool,
    pub file: Option<CaseFile>,
    /// The screen that the tables were read for.
    pub route: Route,
    pub tables: Vec<TableData>,
    /// The identity or the list that the tables are about, as the store writes it.
    pub looked_up: String,
    pub pulse: Option<Pulse>,
    pub fate: Option<Fate>,
    /// The latest actions, so that the message about one can follow it.
    pub actions: Vec<Action>,
    pub status: Status,
    pub presentation: Presentation,
}

impl Snapshot {
    /// `source` belongs to the screen at the query's route.
    pub fn take(app: &App, query: &Query, source: &Source) -> Result<Self> {
        let has_queue = query.route == Route::QUEUE && query.case.is_none();
        let cases = if has_queue { read_queue(app, &query.queue)? } else { Vec::new() };
        let question = Question { most: Some(MAX_ROWS), ..source.question(app)? };
        let actions = read_latest_actions(app)?;
        let file = match query.case {
            Some(id) if app.cases().exists(id)? => Some(app.cases().file(id, Depth::SCREEN)?),
            _ => None,
        };
        let tables = source.read(app, &question)?;
        let pulse = if source.reads_pulse { Some(app.tables().pulse(CHARTED_HOURS)?) } else { None };
        let fate = match query.watched {
            Some(case) => app.cases().fate(case)?.map(|sentence| Fate { case, sentence }),
            None => None,
        };

        Ok(Self {
            cases,
            has_queue,
            file,
            route: query.route.clone(),
            tables,
            looked_up: question.name,
            pulse,
            fate,
            actions,
            status: app.upkeep().status()?,
            presentation: app.presentation()?,
        })
    }

    /// Names each idle rule, with its reason in brackets.
    pub fn idle_rules(&self) -> Vec<String> {
        self.status.idle.iter().map(|idle| format!("{} ({})", idle.rule, idle.why)).collect()
    }
}

fn read_queue(app: &App, query: &QueueQuery) -> Result<Vec<Case>> {
    let mut filter = CaseFilter::new(query.status, &query.filter, app.user());
    filter.order = query.order;
    filter.limit = Some(MAX_CASES as u64);
    // Parked cases stay out of the open ones, unless the filter asks for them.
    if query.status == Some(CaseStatus::Open) && filter.parked.is_none() {
        filter.parked = Some(false);
    }

    let mut cases = Vec::new();
    app.cases().each(&filter, |case| {
        cases.push(case);
        Ok(())
    })?;
    Ok(cases)
}

fn read_latest_actions(app: &App) -> Result<Vec<Action>> {
    let mut actions = Vec::new();
    app.actions().each(Some(FOLLOWED_ACTIONS), |action| {
        actions.push(action);
        Ok(())
    })?;
    Ok(actions)
}
