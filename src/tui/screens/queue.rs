//! The case queue, worst first, over a preview of the selected case.

use ratatui::Frame;
use ratatui::layout::{Constraint, Layout, Margin, Rect};
use ratatui::text::{Line, Span};
use ratatui::widgets::Paragraph;

use crate::app::{CaseOrder, Presentation};
use crate::model::text::{or_blank, thousands};
use crate::model::{Case, CaseStatus};
use crate::report::case_parts::zone_label;
use crate::report::grid::{Column, Grid};
use crate::tui::console::Console;
use crate::tui::keymap::Action;
use crate::tui::theme;
use crate::tui::widgets::text::{labelled, ruled, span};
use crate::tui::worker::MAX_CASES;

const SEVERITY_COLUMN: usize = 1;

pub fn draw(frame: &mut Frame, area: Rect, console: &mut Console) {
    let preview_height = if area.height >= 14 && !console.snapshot.cases.is_empty() { 4 } else { 0 };
    let [list, preview] = Layout::vertical([Constraint::Fill(1), Constraint::Length(preview_height)]).areas(area);
    let list = ruled(frame, list, tabs(console), position(console));
    if console.snapshot.cases.is_empty() {
        return frame.render_widget(
            Paragraph::new(vec![Line::default(), Line::from(span(nothing_to_show(console), theme::PLAIN)).centered()]),
            list,
        );
    }
    table(frame, list, console);
    if let Some(case) = console.current() {
        let title = span(format!(" Case {} ", case.id), theme::HEADING);
        let preview = ruled(frame, preview, Line::from(vec![span("─", theme::QUIET), title]), Line::default())
            .inner(Margin::new(1, 0));
        let actions: Vec<_> =
            console.snapshot.presentation.recommendations(case).into_iter().map(|advice| advice.action).collect();
        let mut lines = labelled(span("Why     ", theme::QUIET), &case.reason, preview.width);
        if lines.len() > 2 {
            lines.truncate(2);
            lines[1].push_span("…");
        }
        lines.extend(labelled(span("Advice  ", theme::QUIET), &actions.join(", "), preview.width));
        frame.render_widget(Paragraph::new(lines), preview);
    }
}

fn tabs(console: &Console) -> Line<'static> {
    let held = &console.snapshot.status.inventory;
    let tabs = [
        (Some(CaseStatus::Open), "Open", held.open_cases),
        (Some(CaseStatus::Closed), "Closed", held.closed_cases),
        (None, "All", held.open_cases + held.closed_cases),
    ];
    let tab = |(status, name, count)| match format!("{name} {}", thousands(count)) {
        text if status == console.query.status => span(format!("[{text}]"), theme::HEADING),
        text => span(format!(" {text} "), theme::QUIET),
    };
    let mut line: Line = [span("─ ", theme::QUIET)].into_iter().chain(tabs.map(tab)).chain([Span::raw(" ")]).collect();
    if !console.query.filter.is_empty() {
        line.push_span(span(format!("/{} ", console.query.filter), theme::WARNING));
    }
    let order =
        (console.query.order != CaseOrder::Score).then(|| format!("by {:?} ", console.query.order).to_lowercase());
    let marked = (!console.marked.is_empty()).then(|| format!("{} marked ", console.marked.len()));
    line.extend(order.into_iter().chain(marked).map(|text| span(text, theme::WARNING)));
    line
}

fn position(console: &Console) -> Line<'static> {
    let place = thousands(console.selected as u64 + 1);
    Line::from(match console.snapshot.cases.len() {
        0 => Span::default(),
        MAX_CASES => span(format!(" {place} of the first {} ─", thousands(MAX_CASES as u64)), theme::QUIET),
        count => span(format!(" {place} of {} ─", thousands(count as u64)), theme::QUIET),
    })
}

fn nothing_to_show(console: &Console) -> String {
    match console.query.status {
        _ if !console.query.filter.is_empty() => {
            format!("No case here matches. {} clears the filter.", Action::Back.key_name())
        }
        Some(CaseStatus::Closed) => "No case has been closed.".into(),
        _ => "No open cases. New ones appear here.".into(),
    }
}

fn table(frame: &mut Frame, area: Rect, console: &mut Console) {
    let (cases, presentation, view) = (&console.snapshot.cases, &console.snapshot.presentation, &mut console.queue);
    view.follow(console.selected, cases.len(), area);

    let shown = &cases[view.top..cases.len().min(view.top + view.page)];
    let rows: Vec<_> = shown.iter().map(|case| cells(case, presentation)).collect();
    let columns = vec![
        Column::number("Case"),
        Column::text("Score"),
        Column::text("Fraud type").dispensable(1),
        Column::text("Subject"),
        Column::number("Alarms").dispensable(5),
        Column::number("Exposure").dispensable(2),
        Column::text(format!("Last ({})", zone_label(shown[0].last_alarm, presentation.zone))).dispensable(4),
        Column::text("Status").dispensable(3),
        Column::text("Why").dispensable(6),
    ];
    let grid = Grid::new(columns, rows.iter()).within(usize::from(area.width) - 2, 24);

    let mut lines = vec![Line::from(span(format!("  {}", grid.heading()), theme::STRONG))];
    for (index, (case, row)) in (view.top..).zip(shown.iter().zip(&rows)) {
        let is_selected = index == console.selected;
        let style = |column| {
            if is_selected {
                theme::SELECTED
            } else if case.closed.is_some() {
                theme::QUIET
            } else if column == SEVERITY_COLUMN {
                theme::severity(case.score.severity())
            } else {
                theme::PLAIN
            }
        };
        let mut line = Line::from(span(
            [if is_selected { ">" } else { " " }, if console.marked.contains(&case.id) { "*" } else { " " }].concat(),
            style(0),
        ));
        line.extend(grid.cells(row).into_iter().enumerate().map(|(column, cell)| span(cell, style(column))));
        line.push_span(span(" ".repeat(usize::from(area.width).saturating_sub(line.width())), style(0)));
        lines.push(line);
    }
    frame.render_widget(Paragraph::new(lines), area);
}

fn cells(case: &Case, presentation: &Presentation) -> Vec<String> {
    let others =
        or_blank((case.linked.len() > 1).then(|| format!(" +{}", case.linked.len() as u64 + case.linked_left_out)));
    let status =
        case.verdict().map(|verdict| verdict.to_string()).or(case.assignee.as_ref().map(|name| format!("@{name}")));
    vec![
        case.id.to_string(),
        format!("{:>3} {}", case.score, case.score.severity()),
        case.fraud_type.to_string(),
        format!("{}{others}", case.subject),
        thousands(case.alarms),
        case.exposure.rounded(),
        case.last_alarm.in_zone(presentation.zone).format("%b %d %H:%M").to_string(),
        status.unwrap_or_else(|| "open".into()),
        case.reason.clone(),
    ]
}
