//! Drawing, one file a panel. Every text from the store passes through `printable` on its way here.

use ratatui::Frame;
use ratatui::layout::{Constraint, Layout};
use ratatui::widgets::{Paragraph, Wrap};

use super::console::{Console, Overlay};
use super::overlay::prompt::{Prompt, Purpose};
use super::screens::{Place, Screen, case, listing, overview, queue, welcome};
use super::widgets::{bars, dialogs, ingest_progress};

const SMALLEST: (u16, u16) = (40, 8);

pub fn draw(frame: &mut Frame, console: &mut Console) {
    panels(frame, console);
    console.finish.apply(frame.buffer_mut());
}

fn panels(frame: &mut Frame, console: &mut Console) {
    let area = frame.area();
    if area.width < SMALLEST.0 || area.height < SMALLEST.1 {
        let text = format!("Too small: Centinela needs {}x{}. q quits.", SMALLEST.0, SMALLEST.1);
        return frame.render_widget(Paragraph::new(text).wrap(Wrap { trim: true }), area);
    }
    let message_lines = bars::message_lines(console, area);
    let feed_lines = ingest_progress::lines(console, area);
    let [top, body, ingests, message, hints] = Layout::vertical([
        Constraint::Length(1),
        Constraint::Fill(1),
        Constraint::Length(feed_lines.len() as u16),
        Constraint::Length(message_lines.len().max(1) as u16),
        Constraint::Length(1),
    ])
    .areas(area);
    frame.render_widget(Paragraph::new(feed_lines), ingests);
    bars::title(frame, top, console);
    if console.open_file().is_some() {
        case::draw(frame, body, console);
    } else if console.query.screen == Screen::At(Place::Overview) {
        overview::draw(frame, body, console);
    } else if console.is_browsing() {
        listing::draw(frame, body, console);
    } else if console.snapshot.status.inventory.has_events() || console.badge.is_some() || console.is_ingesting() {
        queue::draw(frame, body, console);
    } else {
        welcome::draw(frame, body, console);
    }
    match &console.overlay {
        Some(Overlay::Prompt(typing)) => bars::prompt(frame, message, typing),
        _ => frame.render_widget(Paragraph::new(message_lines), message),
    }
    bars::hints(frame, hints, console);
    match &console.overlay {
        Some(Overlay::Help) => dialogs::help(frame, console),
        Some(Overlay::Verdict(case, cases)) => dialogs::verdict(frame, case, cases, &console.snapshot.presentation),
        Some(Overlay::Menu(menu)) => dialogs::menu(frame, menu),
        Some(Overlay::Confirm(confirmation)) => dialogs::confirm(frame, confirmation),
        Some(Overlay::Refusal(paragraphs)) => dialogs::refusal(frame, paragraphs),
        Some(Overlay::NewKey(line, key)) => dialogs::new_key(frame, line, key),
        Some(Overlay::Prompt(Prompt { purpose: Purpose::Palette(chosen), text, .. })) => {
            dialogs::palette(frame, body, text, *chosen);
        }
        Some(Overlay::Prompt(_)) | None => {}
    }
}
