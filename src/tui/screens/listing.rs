//! A screen that is one or more tables, over the whole text of the selected row's last column.

use ratatui::Frame;
use ratatui::layout::{Constraint, Layout, Margin, Rect};
use ratatui::text::{Line, Span};
use ratatui::widgets::Paragraph;

use crate::model::table::Kind;
use crate::model::text::thousands;
use crate::model::{Severity, Timestamp, Word};
use crate::report::case_parts::zone_label;
use crate::report::forms::{columns, shown};
use crate::report::grid::Grid;
use crate::tui::console::Console;
use crate::tui::screens::MAX_ROWS;
use crate::tui::theme;
use crate::tui::widgets::text::{labelled, ruled, span};

pub fn draw(frame: &mut Frame, area: Rect, console: &mut Console) {
    let (count, zone) = (console.rows().len(), console.snapshot.presentation.zone);
    console.browser.row = console.browser.row.min(count.saturating_sub(1));
    let area = ruled(frame, area, tabs(console, area.width), position(console, count));
    let Some(shape) = console.sheet().map(|sheet| sheet.shape).filter(|_| count > 0) else {
        let text = if console.sheet().is_none() { "Reading…" } else { "Nothing here." };
        return frame.render_widget(Paragraph::new(vec![Line::default(), Line::from(text).centered()]), area);
    };
    let has_prose =
        matches!(shape.columns.last(), Some(("reason" | "detail" | "text" | "progress", _))) && area.height > 10;
    let [list, whole] =
        Layout::vertical([Constraint::Fill(1), Constraint::Length(if has_prose { 3 } else { 0 })]).areas(area);
    let (selected, view) = (console.browser.row, &mut console.browser.view);
    view.follow(selected, count, list);
    let (top, page) = (view.top, view.page);

    let rows: Vec<_> =
        console.rows().into_iter().skip(top).take(page).map(|row| shown(shape, row, zone, "%b %d %H:%M")).collect();
    let last = shape.columns.len() - 1;
    let ranked = columns(shape)
        .into_iter()
        .enumerate()
        .map(|(index, column)| column.dispensable(if index < 3 { 0 } else { index as u8 }));
    let grid = Grid::new(ranked.collect(), rows.iter()).within(usize::from(list.width) - 2, 16);
    let mut lines = vec![Line::from(span(format!("  {}", grid.heading()), theme::STRONG))];
    for (index, row) in (top..).zip(&rows) {
        let style = |cell: &str| match Severity::from_word(cell.trim()) {
            _ if index == selected => theme::SELECTED,
            severity => severity.map_or(theme::PLAIN, theme::severity),
        };
        let mut line = Line::from(span(if index == selected { "> " } else { "  " }, style("")));
        line.extend(grid.cells(row).into_iter().map(|cell| span(&cell, style(&cell))));
        line.push_span(span(" ".repeat(usize::from(list.width).saturating_sub(line.width())), style("")));
        lines.push(line);
    }
    frame.render_widget(Paragraph::new(lines), list);
    if let Some(row) = rows.get(selected - top).filter(|_| has_prose) {
        let text = if shape.columns[last].0 == "text" {
            format!("{}: {}", row[last - 1], row[last])
        } else {
            row[last].clone()
        };
        let room = ruled(frame, whole, Line::default(), Line::default()).inner(Margin::new(1, 0));
        frame.render_widget(Paragraph::new(labelled(Span::default(), &text, room.width)), room);
    }
}

/// The row's number and the zone are shown at the end of the same line.
const ROOM_AFTER_TABS: usize = 18;

fn tabs(console: &Console, width: u16) -> Line<'static> {
    let (sheets, title) = (&console.snapshot.sheets, console.query.screen.title());
    let title = if title == "Overview" { "Open cases".into() } else { title };
    let head = || Line::from(vec![span("─ ", theme::QUIET), span(format!("{title} "), theme::HEADING)]);
    let tab =
        |index: usize| match format!("{} {}", sheets[index].shape.title, thousands(sheets[index].rows.len() as u64)) {
            text if index == console.browser.sheet => span(format!("[{text}]"), theme::HEADING),
            text => span(format!(" {text} "), theme::QUIET),
        };
    let mut line = head();
    if sheets.len() > 1 && console.sheet().is_some() {
        line.extend((0..sheets.len()).map(tab));
        if line.width() + ROOM_AFTER_TABS > width.into() {
            let place = span(format!(" {} of {} ", console.browser.sheet + 1, sheets.len()), theme::QUIET);
            line = head();
            line.push_span(tab(console.browser.sheet));
            for next in (console.browser.sheet + 1..sheets.len()).map(tab) {
                if line.width() + next.width() + place.width() + ROOM_AFTER_TABS > width.into() {
                    break;
                }
                line.push_span(next);
            }
            line.push_span(place);
        }
    }
    line.extend(
        (!console.browser.filter.is_empty()).then(|| span(format!(" /{} ", console.browser.filter), theme::WARNING)),
    );
    line.extend(console.browser.is_frozen.then(|| span(" FROZEN ", theme::BADGE)));
    line
}

fn position(console: &Console, count: usize) -> Line<'static> {
    let Some(sheet) = console.sheet().filter(|_| count > 0) else { return Line::default() };
    let time = console.snapshot.status.newest_record.unwrap_or_else(Timestamp::now);
    let has_times = sheet.shape.columns.iter().any(|(_, kind)| *kind == Kind::Time);
    let zone =
        if has_times { format!(" ({})", zone_label(time, console.snapshot.presentation.zone)) } else { String::new() };
    let more = if sheet.rows.len() as u64 >= MAX_ROWS { "+" } else { "" };
    Line::from(span(format!(" {}/{}{more}{zone} ─", console.browser.row + 1, thousands(count as u64)), theme::QUIET))
}
