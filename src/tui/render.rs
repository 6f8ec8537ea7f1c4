//! Lays out a frame: the title bar, the top screen, the ingests, the message or prompt, the hints, and any dialog.

use ratatui::Frame;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::text::Line;
use ratatui::widgets::{Paragraph, Wrap};

use super::console::Console;
use super::route::Route;
use super::screens::{ENTRIES, queue};
use super::widgets::bars::{self, ScreenTab};
use super::widgets::{dialogs, hint_bar, ingest_progress};

const MIN_WIDTH: u16 = 40;
const MIN_HEIGHT: u16 = 8;

pub fn draw(frame: &mut Frame, console: &mut Console) {
    let area = frame.area();
    if area.width < MIN_WIDTH || area.height < MIN_HEIGHT {
        let text = format!("Too small: Centinela needs {MIN_WIDTH}x{MIN_HEIGHT}. q quits.");
        frame.render_widget(Paragraph::new(text).wrap(Wrap { trim: true }), area);
    } else {
        draw_panes(frame, console);
    }
    console.postprocess.apply(frame.buffer_mut());
}

fn draw_panes(frame: &mut Frame, console: &mut Console) {
    let area = frame.area();
    let shared = &console.shared;
    let message_lines = message_lines(console, area);
    let ingest_lines = ingest_progress::lines(shared, console.screens.can_dismiss_ingests(shared), area);
    let [title, body, ingests, message, hints] = Layout::vertical([
        Constraint::Length(1),
        Constraint::Fill(1),
        Constraint::Length(ingest_lines.len() as u16),
        Constraint::Length(message_lines.len().max(1) as u16),
        Constraint::Length(1),
    ])
    .areas(area);

    frame.render_widget(Paragraph::new(ingest_lines), ingests);
    bars::title(frame, title, &screen_tabs(console), shared);
    console.screens.top_mut(&shared.snapshot).draw(frame, body, shared);
    match console.prompt() {
        Some(prompt) => bars::prompt(frame, message, prompt),
        None => frame.render_widget(Paragraph::new(message_lines), message),
    }
    frame.render_widget(hint_line(console, hints.width), hints);

    if let Some(overlay) = &console.overlay {
        dialogs::draw(frame, body, overlay, shared);
    }
}

fn screen_tabs(console: &Console) -> Vec<ScreenTab> {
    let with_keys = ENTRIES.iter().filter(|entry| entry.key.is_some());
    with_keys
        .map(|entry| ScreenTab {
            key: console.shared.keymap.key_name(entry.command()),
            title: entry.title,
            is_current: console.screens.route == Route::Named(entry.name),
        })
        .collect()
}

/// The result of the last key. With none, the queue says what needs attention.
fn message_lines(console: &Console, area: Rect) -> Vec<Line<'static>> {
    if console.prompt().is_some() {
        Vec::new()
    } else if let Some(notice) = &console.notice {
        bars::notice_lines(notice, area)
    } else if console.screens.shows_queue(&console.shared.snapshot) {
        Vec::from_iter(queue::reminder(&console.shared, area.width))
    } else {
        Vec::new()
    }
}

fn hint_line(console: &Console, width: u16) -> Line<'static> {
    let shared = &console.shared;
    match &console.overlay {
        Some(overlay) => hint_bar::for_overlay(overlay, console.screens.filters_queue(&shared.snapshot)),
        None => hint_bar::for_screen(&console.screens.top(&shared.snapshot).hints(shared), &shared.keymap, width),
    }
}
