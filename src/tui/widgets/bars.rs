//! The title bar, and the line that holds a message or a prompt.

use ratatui::Frame;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};
use unicode_width::UnicodeWidthStr;

use super::text::{line, span};
use crate::model::ActionStatus;
use crate::model::text::{clipped, counted, thousands};
use crate::report::grid::hanging;
use crate::tui::notice::Notice;
use crate::tui::overlay::prompt::Prompt;
use crate::tui::shared_state::SharedState;
use crate::tui::theme;

const MIN_WIDTH_FOR_TABS: u16 = 140;
/// The blank columns between the title bar's two ends, and after the right one.
const TITLE_SPACING: usize = 3;

const MAX_MESSAGE_LINES: usize = 3;
/// A message gets one line for each this many rows of the screen.
const ROWS_PER_MESSAGE_LINE: u16 = 8;

/// A screen that the title bar names.
pub struct ScreenTab {
    pub key: String,
    pub title: &'static str,
    pub is_current: bool,
}

pub fn title(frame: &mut Frame, area: Rect, tabs: &[ScreenTab], shared: &SharedState) {
    let status = &shared.snapshot.status;
    let mut left = line(" Centinela ", theme::BRAND);
    if let Some(badge) = &shared.badge {
        left.extend([Span::raw(" "), span(format!(" {badge} "), theme::BADGE)]);
    }
    if status.inventory.rejected > 0 {
        left.push_span(span(format!("  {} rejected", thousands(status.inventory.rejected)), theme::WARNING));
    }
    if area.width >= MIN_WIDTH_FOR_TABS {
        for tab in tabs {
            let style = if tab.is_current { theme::HEADING } else { theme::QUIET };
            left.push_span(span(format!("  {} {}", tab.key, tab.title), style));
        }
    }

    // The date is left out if it does not fit, and then the count.
    let records = counted(status.inventory.records, "record");
    let dated = status.newest_record.map(|time| format!("{records}, to {}", time.long(status.locale.zone)));
    let fits = |text: &String| left.width() + text.width() + TITLE_SPACING <= area.width.into();
    if let Some(right) = dated.into_iter().chain([records]).find(fits) {
        frame.render_widget(line(right + " ", theme::QUIET).right_aligned(), area);
    }
    frame.render_widget(left, area);
}

/// Wraps the notice to a few lines of `screen`.
pub fn notice_lines(notice: &Notice, screen: Rect) -> Vec<Line<'static>> {
    let text = match notice {
        Notice::Success(text) | Notice::Failure(text) => text.clone(),
        Notice::Action(action) => action.summary(),
    };
    let style = match notice {
        Notice::Failure(_) => theme::FAILURE,
        Notice::Action(action) if action.status == ActionStatus::Failed => theme::FAILURE,
        Notice::Action(action) if action.is_waiting() => theme::WARNING,
        Notice::Action(_) | Notice::Success(_) => theme::SUCCESS,
    };

    let room = usize::from(screen.height / ROWS_PER_MESSAGE_LINE).clamp(1, MAX_MESSAGE_LINES);
    let mut rows = hanging(" ", &text, screen.width.into());
    if rows.len() > room {
        let rest = rows.split_off(room - 1).concat();
        rows.push(clipped(&rest, screen.width.into()));
    }
    rows.into_iter().map(|row| line(row, style)).collect()
}

pub fn prompt(frame: &mut Frame, area: Rect, prompt: &Prompt) {
    let label = prompt.purpose.label();

    // A long text scrolls, to keep the cursor in view.
    let room = usize::from(area.width).saturating_sub(label.width() + 1);
    let before_cursor = &prompt.text[..prompt.cursor];
    let start = start_of_tail(before_cursor, room);
    let cursor_column = label.width() + before_cursor[start..].width();
    frame.set_cursor_position((area.x + cursor_column as u16, area.y));

    let style = if prompt.is_suggestion { theme::SELECTED } else { theme::PLAIN };
    frame.render_widget(Line::from(vec![span(label, theme::HEADING), span(&prompt.text[start..], style)]), area);
}

/// The byte offset from which the rest of `text` fits in `room` columns.
fn start_of_tail(text: &str, room: usize) -> usize {
    let mut start = text.len();
    for (index, _) in text.char_indices().rev() {
        if text[index..].width() > room {
            break;
        }
        start = index;
    }
    start
}
