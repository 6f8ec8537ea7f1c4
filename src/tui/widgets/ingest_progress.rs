//! The progress, bad rows and warnings of the ingests that the console is running.

use ratatui::layout::Rect;
use ratatui::text::Line;

use super::text::{line, span, title};
use crate::model::text::{clipped, counted, thousands};
use crate::report::grid::hanging;
use crate::tui::command::Command;
use crate::tui::ingests::IngestState;
use crate::tui::shared_state::SharedState;
use crate::tui::theme;

const BAR_WIDTH: usize = 12;
const MAX_LINES_PER_MESSAGE: usize = 2;

/// The lines take a quarter of `screen` at most, and each ingest's own line comes before any message.
pub fn lines(shared: &SharedState, can_dismiss: bool, screen: Rect) -> Vec<Line<'static>> {
    let width = usize::from(screen.width);
    let mut lines = Vec::new();
    for ingest in &shared.ingests {
        match &ingest.ending {
            Some(ending) => lines.extend(ending_lines(ingest, ending, width)),
            None => lines.push(progress_line(ingest, width)),
        }
    }
    for message in shared.ingests.iter().flat_map(|ingest| ingest.messages.iter().rev()) {
        let rows = hanging("   ", message, width).into_iter().take(MAX_LINES_PER_MESSAGE);
        lines.extend(rows.map(|row| line(row, theme::WARNING)));
    }

    lines.truncate(usize::from(screen.height / 4).saturating_sub(1));
    if !lines.is_empty() {
        lines.insert(0, heading(shared, can_dismiss, width));
    }
    lines
}

fn heading(shared: &SharedState, can_dismiss: bool, width: usize) -> Line<'static> {
    let mut hints = Vec::new();
    if shared.ingests.iter().any(|ingest| ingest.summary.tally.rejected > 0) {
        hints.push(":rejected lists the bad rows".to_owned());
    }
    if can_dismiss {
        hints.push(format!("{} clears this", shared.keymap.key_name(Command::Back)));
    }
    let aside = if hints.is_empty() { String::new() } else { format!(" {} ─", hints.join("; ")) };

    let mut heading = title("Ingest");
    let rule = "─".repeat(width.saturating_sub(heading.width() + aside.chars().count()));
    heading.push_span(span(rule + &aside, theme::QUIET));
    heading
}

fn ending_lines(ingest: &IngestState, ending: &str, width: usize) -> Vec<Line<'static>> {
    let style = if ingest.has_failed {
        theme::FAILURE
    } else if ingest.summary.tally.rejected > 0 {
        theme::WARNING
    } else {
        theme::SUCCESS
    };
    hanging(" ", ending, width).into_iter().map(|row| line(row, style)).collect()
}

fn progress_line(ingest: &IngestState, width: usize) -> Line<'static> {
    let tally = ingest.summary.tally;
    let progress = ingest.share.map_or_else(|| "reading".to_owned(), progress_bar);
    let text = format!(
        " {progress} {}: {}, {} rejected, {}",
        clipped(&ingest.source, width / 4),
        counted(tally.read(), "record"),
        thousands(tally.rejected),
        counted(ingest.summary.raised.cases, "case"),
    );
    line(clipped(&text, width), theme::PLAIN)
}

fn progress_bar(share: f64) -> String {
    let filled = "#".repeat((share * BAR_WIDTH as f64) as usize);
    format!("[{filled:BAR_WIDTH$}] {:.0}%", 100.0 * share)
}
