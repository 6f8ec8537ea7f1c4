//! Styled and wrapped text, and the rule above a pane.
//!
//! Every text from the store reaches the screen through these, which replace its control characters.

use ratatui::Frame;
use ratatui::layout::{Margin, Rect};
use ratatui::style::Style;
use ratatui::text::{Line, Span};
use ratatui::widgets::{Block, BorderType, Borders};

use crate::model::text::{printable, thousands};
use crate::report::grid::hanging;
use crate::tui::theme;

/// The columns at the left of a table's rows that are kept for marks.
pub const MARK_WIDTH: usize = 2;

pub fn span(text: impl AsRef<str>, style: Style) -> Span<'static> {
    Span::styled(printable(text.as_ref()).into_owned(), style)
}

pub fn line(text: impl AsRef<str>, style: Style) -> Line<'static> {
    Line::from(span(text, style))
}

pub fn wrapped(text: &str, width: u16) -> Vec<Line<'static>> {
    labelled(Span::default(), text, width)
}

/// Wraps `text` in the room to the right of `label`.
pub fn labelled(label: Span<'static>, text: &str, width: u16) -> Vec<Line<'static>> {
    let indent = " ".repeat(label.width());
    let mut rows = hanging(&indent, text, width.into()).into_iter();
    let Some(first) = rows.next() else { return Vec::new() };

    let beside_label = first.strip_prefix(&indent).unwrap_or_default().to_owned();
    let mut lines = vec![Line::from(vec![label, Span::raw(beside_label)])];
    lines.extend(rows.map(Line::raw));
    lines
}

/// Fills the line out to `width`, so that a selection's bar reaches the edge.
pub fn pad(line: &mut Line, width: u16, style: Style) {
    let spare = usize::from(width).saturating_sub(line.width());
    line.push_span(span(" ".repeat(spare), style));
}

/// A title for the left end of a rule.
pub fn title(text: &str) -> Line<'static> {
    Line::from(vec![span("─ ", theme::QUIET), span(format!("{text} "), theme::HEADING)])
}

pub fn tab(name: &str, count: u64, is_current: bool) -> Span<'static> {
    let count = thousands(count);
    if is_current {
        span(format!("[{name} {count}]"), theme::HEADING)
    } else {
        span(format!(" {name} {count} "), theme::QUIET)
    }
}

/// Draws a rule across the top of `area`, with a title at each end, and gives the room below it.
pub fn ruled(frame: &mut Frame, area: Rect, left: Line, right: Line) -> Rect {
    let block = Block::new()
        .borders(Borders::TOP)
        .border_type(BorderType::Plain)
        .border_style(theme::QUIET)
        .title_style(Style::new().not_dim())
        .title(right.right_aligned())
        .title(left);
    frame.render_widget(&block, area);
    block.inner(area)
}

/// Leaves a blank column on each side.
pub fn inset(area: Rect) -> Rect {
    area.inner(Margin::new(1, 0))
}
