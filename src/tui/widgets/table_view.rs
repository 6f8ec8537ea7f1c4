//! One or more tables under tabs, over the whole text of the selected row's last column.

use ratatui::Frame;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::text::{Line, Span};
use ratatui::widgets::Paragraph;

use super::cursor::Cursor;
use super::text::{self, MARK_WIDTH, inset, line, pad, ruled, span, wrapped};
use crate::model::table::{Datum, Kind, Shape};
use crate::model::text::thousands;
use crate::model::{Severity, Timestamp, Word};
use crate::report::case_parts::zone_label;
use crate::report::forms::{columns, shown};
use crate::report::grid::Grid;
use crate::tui::command::Motion;
use crate::tui::route::Route;
use crate::tui::snapshot::Snapshot;
use crate::tui::source::{MAX_ROWS, TableData};
use crate::tui::theme;

const TIME_FORMAT: &str = "%b %d %H:%M";
/// The row's number and the zone are shown at the end of the tabs' line.
const ROOM_AFTER_TABS: usize = 18;
/// A narrow table keeps this many columns, and drops the others from the right.
const ESSENTIAL_COLUMNS: usize = 3;
const MIN_COLUMN_WIDTH: usize = 16;

/// A last column with one of these names holds sentences, which are shown whole in a pane of their own.
const PROSE_COLUMNS: [&str; 4] = ["reason", "detail", "text", "progress"];
const PROSE_HEIGHT: u16 = 3;
const MIN_HEIGHT_FOR_PROSE: u16 = 11;

/// The cells of the selected row that are not empty. With no row selected, there are none.
#[derive(Default)]
pub struct SelectedRow {
    fields: Vec<Field>,
}

struct Field {
    column: &'static str,
    kind: Kind,
    text: String,
}

impl SelectedRow {
    pub fn get(&self, column: &str) -> Option<&str> {
        self.fields.iter().find(|field| field.column == column).map(|field| field.text.as_str())
    }

    /// The row's first number or handset, apart from `known`.
    pub fn identity_other_than(&self, known: &str) -> Option<&str> {
        let field = self.fields.iter().find(|field| field.kind == Kind::Identity && field.text != known)?;
        Some(&field.text)
    }
}

pub struct TableView {
    /// A snapshot that was taken for another route has no tables for this view.
    route: Route,
    tab: usize,
    pub cursor: Cursor,
    pub filter: String,
    pub is_frozen: bool,
}

impl TableView {
    pub fn new(route: Route) -> Self {
        Self { route, tab: 0, cursor: Cursor::default(), filter: String::new(), is_frozen: false }
    }

    /// The table on show, once it has been read.
    pub fn table<'a>(&self, snapshot: &'a Snapshot) -> Option<&'a TableData> {
        if snapshot.route == self.route { snapshot.tables.get(self.tab) } else { None }
    }

    /// The rows that have every word of the filter.
    pub fn rows<'a>(&self, snapshot: &'a Snapshot) -> Vec<&'a Vec<Datum>> {
        let Some(TableData { shape, rows }) = self.table(snapshot) else { return Vec::new() };
        let filter = self.filter.to_lowercase();
        let passes = |row: &[Datum]| {
            let text = shown(*shape, row, snapshot.presentation.zone, TIME_FORMAT).join(" ").to_lowercase();
            filter.split_whitespace().all(|word| text.contains(word))
        };
        rows.iter().filter(|row| filter.is_empty() || passes(row)).collect()
    }

    pub fn selected_row(&self, snapshot: &Snapshot) -> SelectedRow {
        let Some(table) = self.table(snapshot) else { return SelectedRow::default() };
        let Some(&row) = self.rows(snapshot).get(self.cursor.selected) else { return SelectedRow::default() };

        let cells = table.shape.columns.iter().zip(shown(table.shape, row, snapshot.presentation.zone, "%F"));
        let fields = cells.map(|(&(column, kind), text)| Field { column, kind, text });
        SelectedRow { fields: fields.filter(|field| !field.text.is_empty()).collect() }
    }

    pub fn move_selection(&mut self, motion: Motion, snapshot: &Snapshot) {
        self.cursor.apply(motion, self.rows(snapshot).len());
    }

    pub fn next_table(&mut self, snapshot: &Snapshot) {
        self.tab = (self.tab + 1) % snapshot.tables.len().max(1);
        self.cursor.selected = 0;
    }

    /// Turns to the first table that has rows, unless another has been chosen.
    pub fn skip_empty_tables(&mut self, snapshot: &Snapshot) {
        if snapshot.route == self.route && self.tab == 0 {
            self.tab = snapshot.tables.iter().position(|table| !table.rows.is_empty()).unwrap_or(0);
        }
    }

    /// Keeps the selection on its row. One at the top stays there, so that a live listing shows what is newest.
    pub fn follow_selection(&mut self, old: &Snapshot, new: &Snapshot) {
        if self.cursor.selected > 0
            && let Some(&selected) = self.rows(old).get(self.cursor.selected)
            && let Some(index) = self.rows(new).iter().position(|row| *row == selected)
        {
            self.cursor.selected = index;
        }
    }

    pub fn draw(&mut self, frame: &mut Frame, area: Rect, title: &str, snapshot: &Snapshot) {
        let rows = self.rows(snapshot);
        self.cursor.selected = self.cursor.selected.min(rows.len().saturating_sub(1));
        let area = ruled(frame, area, self.heading(title, snapshot, area.width), self.position(snapshot, rows.len()));
        let shape = match self.table(snapshot) {
            None => return draw_placeholder(frame, area, "Reading…"),
            Some(_) if rows.is_empty() => return draw_placeholder(frame, area, "Nothing here."),
            Some(table) => table.shape,
        };

        let ends_in_prose = shape.columns.last().is_some_and(|(name, _)| PROSE_COLUMNS.contains(name));
        let has_prose = ends_in_prose && area.height >= MIN_HEIGHT_FOR_PROSE;
        let prose_height = if has_prose { PROSE_HEIGHT } else { 0 };
        let [list, prose] = Layout::vertical([Constraint::Fill(1), Constraint::Length(prose_height)]).areas(area);

        let visible = self.cursor.scroll_into_view(rows.len(), list);
        let selected = self.cursor.selected - visible.start;
        let zone = snapshot.presentation.zone;
        let cells: Vec<_> = rows[visible].iter().map(|row| shown(shape, row, zone, TIME_FORMAT)).collect();
        frame.render_widget(Paragraph::new(table_lines(shape, &cells, selected, list.width)), list);
        if has_prose && let Some(row) = cells.get(selected) {
            draw_prose(frame, prose, shape, row);
        }
    }

    fn heading(&self, title: &str, snapshot: &Snapshot, width: u16) -> Line<'static> {
        let mut heading = text::title(title);
        if snapshot.tables.len() > 1 && self.table(snapshot).is_some() {
            let room = usize::from(width).saturating_sub(heading.width() + ROOM_AFTER_TABS);
            heading.extend(self.tabs(&snapshot.tables, room));
        }
        if !self.filter.is_empty() {
            heading.push_span(span(format!(" /{} ", self.filter), theme::WARNING));
        }
        if self.is_frozen {
            heading.push_span(span(" FROZEN ", theme::BADGE));
        }
        heading
    }

    /// All the tabs if they fit. Otherwise the current one, as many as fit after it, and its place among them.
    fn tabs(&self, tables: &[TableData], room: usize) -> Vec<Span<'static>> {
        let tab = |(index, table): (usize, &TableData)| {
            text::tab(table.shape.title, table.rows.len() as u64, index == self.tab)
        };
        let all: Vec<_> = tables.iter().enumerate().map(tab).collect();
        if all.iter().map(Span::width).sum::<usize>() <= room {
            return all;
        }

        let place = span(format!(" {} of {} ", self.tab + 1, tables.len()), theme::QUIET);
        let mut used = place.width();
        let mut tabs = Vec::new();
        for tab in all.into_iter().skip(self.tab) {
            used += tab.width();
            if used > room && !tabs.is_empty() {
                break;
            }
            tabs.push(tab);
        }
        tabs.push(place);
        tabs
    }

    fn position(&self, snapshot: &Snapshot, count: usize) -> Line<'static> {
        let table = match self.table(snapshot) {
            Some(table) if count > 0 => table,
            _ => return Line::default(),
        };
        let zone = if table.shape.columns.iter().any(|(_, kind)| *kind == Kind::Time) {
            let time = snapshot.status.newest_record.unwrap_or_else(Timestamp::now);
            format!(" ({})", zone_label(time, snapshot.presentation.zone))
        } else {
            String::new()
        };
        let more = if table.rows.len() as u64 >= MAX_ROWS { "+" } else { "" };
        line(format!(" {}/{}{more}{zone} ─", self.cursor.selected + 1, thousands(count as u64)), theme::QUIET)
    }
}

fn draw_placeholder(frame: &mut Frame, area: Rect, text: &str) {
    frame.render_widget(Paragraph::new(vec![Line::default(), Line::from(text).centered()]), area);
}

fn table_lines(shape: Shape, rows: &[Vec<String>], selected: usize, width: u16) -> Vec<Line<'static>> {
    let rank = |index: usize| if index < ESSENTIAL_COLUMNS { 0 } else { index as u8 };
    let ranked = columns(shape).into_iter().enumerate().map(|(index, column)| column.dispensable(rank(index)));
    let grid = Grid::new(ranked.collect(), rows.iter()).within(usize::from(width) - MARK_WIDTH, MIN_COLUMN_WIDTH);

    let mut lines = vec![line(format!("  {}", grid.heading()), theme::STRONG)];
    for (index, row) in rows.iter().enumerate() {
        let is_selected = index == selected;
        let row_style = if is_selected { theme::SELECTED } else { theme::PLAIN };
        let mut line = line(if is_selected { "> " } else { "  " }, row_style);
        for cell in grid.cells(row) {
            let style = match Severity::from_word(cell.trim()) {
                Some(severity) if !is_selected => theme::severity(severity),
                _ => row_style,
            };
            line.push_span(span(cell, style));
        }
        pad(&mut line, width, row_style);
        lines.push(line);
    }
    lines
}

fn draw_prose(frame: &mut Frame, area: Rect, shape: Shape, row: &[String]) {
    // A rejected row's text means little without the cause, which is in the column before it.
    let ends_in_raw_text = matches!(shape.columns.last(), Some(("text", _)));
    let text = match row {
        [.., cause, text] if ends_in_raw_text => format!("{cause}: {text}"),
        _ => row.last().cloned().unwrap_or_default(),
    };
    let room = inset(ruled(frame, area, Line::default(), Line::default()));
    frame.render_widget(Paragraph::new(wrapped(&text, room.width)), room);
}
