//! The case queue, worst first, over a preview of the selected case.

use std::collections::BTreeSet;

use ratatui::Frame;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::text::Line;
use ratatui::widgets::Paragraph;
use unicode_width::UnicodeWidthStr;

use super::case_commands::CaseInHand;
use super::screen::{Entry, Screen};
use super::{actions, overview};
use crate::app::{CaseOrder, Presentation};
use crate::model::text::{clipped, thousands};
use crate::model::{Case, CaseId, CaseStatus};
use crate::report::case_parts::zone_label;
use crate::report::grid::{Column, Grid};
use crate::tui::command::{CasePage, Command, Motion};
use crate::tui::effect::{Effect, IngestRequest};
use crate::tui::keymap::Keymap;
use crate::tui::overlay::prompt::Purpose;
use crate::tui::route::QUEUE_NAME;
use crate::tui::shared_state::SharedState;
use crate::tui::snapshot::{MAX_CASES, QueueQuery, Snapshot};
use crate::tui::theme;
use crate::tui::widgets::cursor::Cursor;
use crate::tui::widgets::hint_bar::Hint;
use crate::tui::widgets::text::{MARK_WIDTH, inset, labelled, line, pad, ruled, span, tab};
use crate::tui::widgets::welcome;

pub const ENTRY: Entry = Entry { name: QUEUE_NAME, title: "Cases", key: Some('2'), help: "the case queue", open: None };

const SEVERITY_COLUMN: usize = 1;
const MIN_COLUMN_WIDTH: usize = 24;

const PREVIEW_HEIGHT: u16 = 4;
const MIN_HEIGHT_FOR_PREVIEW: u16 = 14;
const MAX_REASON_LINES: usize = 2;

#[derive(Default)]
pub struct QueueScreen {
    pub query: QueueQuery,
    /// It indexes the snapshot's cases, and follows its case when they change.
    pub cursor: Cursor,
    pub marked: BTreeSet<CaseId>,
}

impl Screen for QueueScreen {
    fn handle(&mut self, command: Command, shared: &SharedState) -> Option<Effect> {
        let snapshot = &shared.snapshot;
        match command {
            Command::Move(motion) => self.cursor.apply(motion, snapshot.cases.len()),
            Command::NextTab => self.next_tab(),
            Command::Mark => self.toggle_mark(snapshot),
            Command::Open => return Some(Effect::Run(Command::Show(CasePage::Summary))),
            Command::Back if self.can_dismiss_ingests(shared) => return Some(Effect::Ingest(IngestRequest::Dismiss)),
            Command::Back if self.marked.is_empty() => self.query.filter.clear(),
            Command::Back => self.marked.clear(),
            _ => {
                let case = self.current_case(snapshot)?;
                let targets = if self.marked.is_empty() { vec![case.id] } else { self.marked_cases() };
                return CaseInHand { case, file: None, targets }.handle(command, shared);
            }
        }
        Some(Effect::Nothing)
    }

    fn hints(&self, shared: &SharedState) -> Vec<Hint> {
        let case = self.current_case(&shared.snapshot);
        let has_case = case.is_some();
        let is_open = case.is_some_and(|case| case.closed.is_none());
        let has_events = shared.snapshot.status.inventory.has_events();
        let hints = [
            Hint::when(has_case, Command::Open, "open"),
            Hint::when(!self.query.filter.is_empty(), Command::Back, "clear"),
            Hint::when(self.marked.len() > 1, Command::Merge, "merge"),
            Hint::when(has_events, Command::Filter, "filter"),
            Hint::when(is_open, Command::FollowAdvice, "as advised"),
            Hint::when(has_case, Command::Act, "act"),
            Hint::when(is_open, Command::Close, "close"),
            Hint::when(has_case && !is_open, Command::Reopen, "reopen"),
            Some(Hint::new(Command::Palette, "more")),
            Hint::when(is_open, Command::Assign, "assign"),
            Hint::when(has_case, Command::Note, "note"),
            Hint::when(has_events && is_open, Command::Mark, "mark"),
            Hint::when(has_events, Command::Sort, "sort"),
            Hint::when(has_events, Command::NextTab, "view"),
            Hint::when(has_case, Command::Export, "export"),
        ];
        hints.into_iter().flatten().collect()
    }

    fn draw(&mut self, frame: &mut Frame, area: Rect, shared: &SharedState) {
        let snapshot = &shared.snapshot;
        if !snapshot.status.inventory.has_events() && shared.badge.is_none() && !shared.is_ingesting() {
            welcome::draw(frame, area, &snapshot.status, &shared.store_path);
            return;
        }

        let has_preview = area.height >= MIN_HEIGHT_FOR_PREVIEW && !snapshot.cases.is_empty();
        let preview_height = if has_preview { PREVIEW_HEIGHT } else { 0 };
        let [list, preview] = Layout::vertical([Constraint::Fill(1), Constraint::Length(preview_height)]).areas(area);
        let list = ruled(frame, list, self.tabs(snapshot), self.position(snapshot.cases.len()));
        if snapshot.cases.is_empty() {
            let message = line(self.why_empty(&shared.keymap), theme::PLAIN).centered();
            frame.render_widget(Paragraph::new(vec![Line::default(), message]), list);
            return;
        }

        self.draw_table(frame, list, snapshot);
        if let Some(case) = self.current_case(snapshot) {
            draw_preview(frame, preview, case, &snapshot.presentation);
        }
    }

    fn refresh(&mut self, old: &Snapshot, new: &Snapshot) {
        if !new.has_queue {
            return;
        }
        let id = self.current_case(old).map(|case| case.id);
        let same_case = new.cases.iter().position(|case| Some(case.id) == id);
        let same_place = self.cursor.selected.min(new.cases.len().saturating_sub(1));
        self.cursor.selected = same_case.unwrap_or(same_place);
    }

    fn click(&mut self, y: u16, snapshot: &Snapshot) -> Effect {
        if self.cursor.click(y, snapshot.cases.len()) { Effect::Run(Command::Open) } else { Effect::Nothing }
    }

    fn current_case<'a>(&self, snapshot: &'a Snapshot) -> Option<&'a Case> {
        snapshot.cases.get(self.cursor.selected)
    }
}

impl QueueScreen {
    /// Whether going back has nothing left to do but clear what the ingests have said.
    pub fn can_dismiss_ingests(&self, shared: &SharedState) -> bool {
        shared.has_ingest_news() && self.marked.is_empty() && self.query.filter.is_empty()
    }

    pub fn cycle_order(&mut self) {
        self.query.order = match self.query.order {
            CaseOrder::Score => CaseOrder::Exposure,
            CaseOrder::Exposure => CaseOrder::Newest,
            CaseOrder::Newest => CaseOrder::Oldest,
            CaseOrder::Oldest => CaseOrder::Score,
        };
    }

    /// Asks which of the marked cases is to take in the others.
    pub fn merge_marked(&self, keymap: &Keymap) -> Effect {
        match self.marked.first() {
            Some(first) if self.marked.len() > 1 => {
                Effect::prompt(Purpose::Merge(self.marked_cases()), first.to_string())
            }
            _ => Effect::Refuse(format!("First mark two cases or more, with {}.", keymap.key_name(Command::Mark))),
        }
    }

    /// The search wraps around the end of the queue, so the selected case is tried last.
    pub fn select_next_unassigned(&mut self, cases: &[Case]) -> Option<CaseId> {
        let mut following = cases.iter().enumerate().cycle().skip(self.cursor.selected + 1).take(cases.len());
        let (index, case) = following.find(|(_, case)| case.assignee.is_none() && case.closed.is_none())?;
        self.cursor.selected = index;
        Some(case.id)
    }

    fn marked_cases(&self) -> Vec<CaseId> {
        self.marked.iter().copied().collect()
    }

    fn toggle_mark(&mut self, snapshot: &Snapshot) {
        let Some(case) = self.current_case(snapshot) else { return };
        if !self.marked.remove(&case.id) {
            self.marked.insert(case.id);
        }
        self.cursor.apply(Motion::Down, snapshot.cases.len());
    }

    fn next_tab(&mut self) {
        self.query.status = match self.query.status {
            Some(CaseStatus::Open) => Some(CaseStatus::Closed),
            Some(CaseStatus::Closed) => None,
            None => Some(CaseStatus::Open),
        };
        self.cursor.selected = 0;
    }

    fn tabs(&self, snapshot: &Snapshot) -> Line<'static> {
        let QueueQuery { status, filter, order } = &self.query;
        let inventory = &snapshot.status.inventory;
        let mut tabs = Line::from(vec![
            span("─ ", theme::QUIET),
            tab("Open", inventory.open_cases, *status == Some(CaseStatus::Open)),
            tab("Closed", inventory.closed_cases, *status == Some(CaseStatus::Closed)),
            tab("All", inventory.open_cases + inventory.closed_cases, status.is_none()),
            span(" ", theme::PLAIN),
        ]);

        if !filter.is_empty() {
            tabs.push_span(span(format!("/{filter} "), theme::WARNING));
        }
        if *order != CaseOrder::Score {
            tabs.push_span(span(format!("by {order:?} ").to_lowercase(), theme::WARNING));
        }
        if !self.marked.is_empty() {
            tabs.push_span(span(format!("{} marked ", self.marked.len()), theme::WARNING));
        }
        tabs
    }

    fn position(&self, count: usize) -> Line<'static> {
        let place = thousands(self.cursor.selected as u64 + 1);
        let total = thousands(count as u64);
        match count {
            0 => Line::default(),
            MAX_CASES => line(format!(" {place} of the first {total} ─"), theme::QUIET),
            _ => line(format!(" {place} of {total} ─"), theme::QUIET),
        }
    }

    fn why_empty(&self, keymap: &Keymap) -> String {
        if !self.query.filter.is_empty() {
            format!("No case here matches. {} clears the filter.", keymap.key_name(Command::Back))
        } else if self.query.status == Some(CaseStatus::Closed) {
            "No case has been closed.".into()
        } else {
            "No open cases. New ones appear here.".into()
        }
    }

    fn draw_table(&mut self, frame: &mut Frame, area: Rect, snapshot: &Snapshot) {
        let presentation = &snapshot.presentation;
        let visible = self.cursor.scroll_into_view(snapshot.cases.len(), area);
        let cases = &snapshot.cases[visible.clone()];
        let rows: Vec<_> = cases.iter().map(|case| cells(case, presentation)).collect();
        let grid = Grid::new(columns(&cases[0], presentation), rows.iter())
            .within(usize::from(area.width) - MARK_WIDTH, MIN_COLUMN_WIDTH);

        let mut lines = vec![line(format!("  {}", grid.heading()), theme::STRONG)];
        for (index, row) in visible.zip(&rows) {
            let is_selected = index == self.cursor.selected;
            lines.push(self.row_line(&snapshot.cases[index], grid.cells(row), is_selected, area.width));
        }
        frame.render_widget(Paragraph::new(lines), area);
    }

    fn row_line(&self, case: &Case, cells: Vec<String>, is_selected: bool, width: u16) -> Line<'static> {
        let row_style = if is_selected {
            theme::SELECTED
        } else if case.closed.is_some() {
            theme::QUIET
        } else {
            theme::PLAIN
        };
        let shows_severity = !is_selected && case.closed.is_none();
        let severity_style = if shows_severity { theme::severity(case.score.severity()) } else { row_style };
        let pointer = if is_selected { '>' } else { ' ' };
        let mark = if self.marked.contains(&case.id) { '*' } else { ' ' };

        let mut line = line(format!("{pointer}{mark}"), row_style);
        for (column, cell) in cells.into_iter().enumerate() {
            line.push_span(span(cell, if column == SEVERITY_COLUMN { severity_style } else { row_style }));
        }
        pad(&mut line, width, row_style);
        line
    }
}

/// The zone's label is the one in force at the `top` case's last alarm.
fn columns(top: &Case, presentation: &Presentation) -> Vec<Column> {
    vec![
        Column::number("Case"),
        Column::text("Score"),
        Column::text("Fraud type").dispensable(1),
        Column::text("Subject"),
        Column::number("Alarms").dispensable(5),
        Column::number("Exposure").dispensable(2),
        Column::text(format!("Last ({})", zone_label(top.last_alarm, presentation.zone))).dispensable(4),
        Column::text("Status").dispensable(3),
        Column::text("Why").dispensable(6),
    ]
}

fn cells(case: &Case, presentation: &Presentation) -> Vec<String> {
    let subject = if case.linked.len() > 1 {
        format!("{} +{}", case.subject, case.linked.len() as u64 + case.linked_left_out)
    } else {
        case.subject.to_string()
    };
    let status = if let Some(verdict) = case.verdict() {
        verdict.to_string()
    } else if let Some(name) = &case.assignee {
        format!("@{name}")
    } else {
        "open".into()
    };
    vec![
        case.id.to_string(),
        format!("{:>3} {}", case.score, case.score.severity()),
        case.fraud_type.to_string(),
        subject,
        thousands(case.alarms),
        case.exposure.rounded(),
        case.last_alarm.in_zone(presentation.zone).format("%b %d %H:%M").to_string(),
        status,
        case.reason.clone(),
    ]
}

fn draw_preview(frame: &mut Frame, area: Rect, case: &Case, presentation: &Presentation) {
    let title = Line::from(vec![span("─", theme::QUIET), span(format!(" Case {} ", case.id), theme::HEADING)]);
    let area = inset(ruled(frame, area, title, Line::default()));

    let mut lines = labelled(span("Why     ", theme::QUIET), &case.reason, area.width);
    if lines.len() > MAX_REASON_LINES {
        lines.truncate(MAX_REASON_LINES);
        lines[MAX_REASON_LINES - 1].push_span("…");
    }
    let advised: Vec<_> = presentation.recommendations(case).into_iter().map(|advice| advice.action).collect();
    lines.extend(labelled(span("Advice  ", theme::QUIET), &advised.join(", "), area.width));
    frame.render_widget(Paragraph::new(lines), area);
}

/// The queue's line for when there is no message: the actions that have not gone out, or else the idle rules.
pub fn reminder(shared: &SharedState, width: u16) -> Option<Line<'static>> {
    let status = &shared.snapshot.status;
    if !status.inventory.has_events() {
        return None;
    }
    let fitted = |text: String, style| line(clipped(&format!(" {text}"), width.into()), style);
    if status.waiting.stuck > 0
        && let Some(headline) = status.waiting.headline()
    {
        let key = shared.keymap.key_name(actions::ENTRY.command());
        return Some(fitted(format!("{headline}; {key} lists them"), theme::WARNING));
    }

    let idle = shared.snapshot.idle_rules();
    let (first, others) = idle.split_first()?;
    let whole = format!("Idle: {}", idle.join(", "));
    if whole.width() < width.into() || others.is_empty() {
        return Some(fitted(whole, theme::QUIET));
    }
    let key = shared.keymap.key_name(overview::ENTRY.command());
    Some(fitted(format!("Idle: {first} and {} more; the overview ({key}) says why", others.len()), theme::QUIET))
}
