//! Styled and wrapped text, and the rule above a pane.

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

/// `text` wrapped beside `label`.
pub fn labelled(label: Span<'static>, text: &str, width: u16) -> Vec<Line<'static>> {
    let indent = " ".repeat(label.width());
    let mut label = Some(label);
    let line = |line: String| match label.take() {
        Some(label) => Line::from(vec![label, Span::raw(line.strip_prefix(&indent).unwrap_or_default().to_owned())]),
        None => Line::raw(line),
    };
    hanging(&indent, text, width.into()).into_iter().map(line).collect()
}

/// A rule across the top of `area`, with titles on it. Gives the room below.
pub fn ruled(frame: &mut Frame, area: Rect, left: Line, right: Line) -> Rect {
    let block = Block::new().borders(Borders::TOP).border_type(BorderType::Plain).border_style(theme::QUIET);
    let block = block.title_style(Style::new().not_dim()).title(right.right_aligned()).title(left);
    frame.render_widget(&block, area);
    block.inner(area)
}
