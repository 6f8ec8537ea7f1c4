//! Styled and wrapped text, and the rule above a pane.
//!
//! Every text from the store reaches the screen through these, which replace its control characters.

use ratatui::Frame;
use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::text::{Line, Span};
use ratatui::widgets::{Block, BorderType, Borders};

use crate::model::text::printable;
use crate::report::grid::hanging;
use crate::tui::theme;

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
