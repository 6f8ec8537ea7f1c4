//! The progress, bad rows and warnings of the ingests that the console is running.

use ratatui::layout::Rect;
use ratatui::text::Line;

use crate::model::text::{clipped, counted, thousands};
use crate::report::grid::hanging;
use crate::tui::console::Console;
use crate::tui::ingests::IngestState;
use crate::tui::keymap::Action;
use crate::tui::theme;
use crate::tui::widgets::text::span;

const BAR_WIDTH: usize = 12;

/// They take a quarter of `screen` at most, and each ingest's own line comes before any message.
pub fn lines(console: &Console, screen: Rect) -> Vec<Line<'static>> {
    let width = usize::from(screen.width);
    let mut lines: Vec<_> = console.feeds.iter().flat_map(|feed| standing(feed, width)).collect();
    for message in console.feeds.iter().flat_map(|feed| feed.messages.iter().rev()) {
        let wrapped = hanging("   ", message, width).into_iter().take(2);
        lines.extend(wrapped.map(|line| Line::from(span(line, theme::WARNING))));
    }
    lines.truncate(usize::from(screen.height / 4).saturating_sub(1));
    if !lines.is_empty() {
        lines.insert(0, heading(console, width));
    }
    lines
}

fn heading(console: &Console, width: usize) -> Line<'static> {
    let mut hints = Vec::new();
    if console.feeds.iter().any(|feed| feed.summary.tally.rejected > 0) {
        hints.push(":rejected lists the bad rows".to_owned());
    }
    if console.can_dismiss_feeds() {
        hints.push(format!("{} clears this", Action::Back.key_name()));
    }
    let aside = if hints.is_empty() { String::new() } else { format!(" {} ─", hints.join("; ")) };
    let rule = "─".repeat(width.saturating_sub("─ Ingest ".chars().count() + aside.chars().count()));
    Line::from(vec![span("─ ", theme::QUIET), span("Ingest ", theme::HEADING), span(rule + &aside, theme::QUIET)])
}

fn standing(feed: &IngestState, width: usize) -> Vec<Line<'static>> {
    let tally = feed.summary.tally;
    if let Some(ending) = &feed.ending {
        let style = match (feed.has_failed, tally.rejected) {
            (true, _) => theme::FAILURE,
            (false, 1..) => theme::WARNING,
            (false, 0) => theme::SUCCESS,
        };
        return hanging(" ", ending, width).into_iter().map(|line| Line::from(span(line, style))).collect();
    }

    let progress = feed.share.map_or_else(
        || "reading".to_owned(),
        |share| {
            let filled = (share * BAR_WIDTH as f64) as usize;
            format!("[{}{}] {:.0}%", "#".repeat(filled), " ".repeat(BAR_WIDTH - filled), 100.0 * share)
        },
    );
    let text = format!(
        " {progress} {}: {}, {} rejected, {}",
        clipped(&feed.source, width / 4),
        counted(tally.read(), "record"),
        thousands(tally.rejected),
        counted(feed.summary.raised.cases, "case"),
    );
    vec![Line::from(span(clipped(&text, width), theme::PLAIN))]
}
