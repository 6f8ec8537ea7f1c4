//! What an empty store shows: how to get data in.

use ratatui::Frame;
use ratatui::layout::{Margin, Rect};
use ratatui::text::Line;
use ratatui::widgets::Paragraph;

use super::text::{labelled, line, ruled, span, wrapped};
use crate::app::Status;
use crate::tui::theme;

const INTRODUCTION: &str = "Type :ingest and a file's name, or feed it from another terminal, and cases appear here \
    as they open. Only the last step is required; the others give more rules their data.";

pub fn draw(frame: &mut Frame, area: Rect, status: &Status, store_path: &str) {
    let area = ruled(frame, area, Line::default(), Line::default()).inner(Margin::new(2, 1));
    let steps = vec![
        step("centinela init --country EC --timezone America/Guayaquil", status.locale.country.is_some()),
        step("centinela load cells cells.csv", status.inventory.cells > 0),
        step("centinela load subscribers subscribers.csv", status.inventory.subscribers > 0),
        step("centinela list load stolen stolen.csv", status.inventory.list_entries > 0),
        command("centinela ingest calls.csv"),
    ];
    let paragraphs = [
        vec![line("This store has no records yet.", theme::STRONG)],
        wrapped(INTRODUCTION, area.width),
        steps,
        wrapped("To look around first, quit and run:", area.width),
        vec![command("centinela demo")],
        labelled(span("Store: ", theme::QUIET), store_path, area.width),
    ];
    frame.render_widget(Paragraph::new(paragraphs.join(&Line::default())), area);
}

fn step(text: &str, is_done: bool) -> Line<'static> {
    if is_done { line(format!("done  {text}"), theme::QUIET) } else { command(text) }
}

fn command(text: &str) -> Line<'static> {
    line(format!("      {text}"), theme::KEY)
}
