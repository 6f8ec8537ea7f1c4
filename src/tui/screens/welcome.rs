//! What an empty store shows: how to get data in.

use ratatui::Frame;
use ratatui::layout::{Margin, Rect};
use ratatui::text::{Line, Span};
use ratatui::widgets::Paragraph;

use crate::tui::console::Console;
use crate::tui::theme;
use crate::tui::widgets::text::{labelled, ruled, span};

pub fn draw(frame: &mut Frame, area: Rect, console: &Console) {
    let area = ruled(frame, area, Line::default(), Line::default()).inner(Margin::new(2, 1));
    let (status, text) = (&console.snapshot.status, |text: &str| labelled(Span::default(), text, area.width));
    let steps = [
        (status.locale.country.is_some(), "centinela init --country EC --timezone America/Guayaquil"),
        (status.inventory.cells > 0, "centinela load cells cells.csv"),
        (status.inventory.subscribers > 0, "centinela load subscribers subscribers.csv"),
        (status.inventory.list_entries > 0, "centinela list load stolen stolen.csv"),
        (false, "centinela ingest calls.csv"),
    ];
    let step = |(is_done, command)| {
        if is_done {
            Line::from(span(format!("done  {command}"), theme::QUIET))
        } else {
            Line::from(span(format!("      {command}"), theme::KEY))
        }
    };
    let lines = [
        vec![Line::from(span("This store has no records yet.", theme::STRONG)), Line::default()],
        text(
            "Type :ingest and a file's name, or feed it from another terminal, and cases appear here as they open. Only the last step is required; the others give more rules their data.",
        ),
        vec![Line::default()],
        steps.map(step).into(),
        vec![Line::default()],
        text("To look around first, quit and run:"),
        vec![Line::default(), step((false, "centinela demo")), Line::default()],
        labelled(span("Store: ", theme::QUIET), &console.store, area.width),
    ];
    frame.render_widget(Paragraph::new(lines.concat()), area);
}
