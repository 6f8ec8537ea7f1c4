//! The state of the desk at a glance: the feed, alarms over time, and open cases.

use ratatui::Frame;
use ratatui::layout::{Constraint, Layout, Margin, Rect};
use ratatui::text::Line;
use ratatui::widgets::{Paragraph, Sparkline};

use super::listing;
use crate::model::table::Datum;
use crate::model::text::{counted, lapse, thousands};
use crate::model::{MINUTE, Money, Timestamp};
use crate::tui::console::Console;
use crate::tui::theme;
use crate::tui::widgets::text::{labelled, ruled, span};

/// A feed that has committed nothing for this long is said to be silent.
const SILENCE: i64 = 15 * MINUTE;

pub fn draw(frame: &mut Frame, area: Rect, console: &mut Console) {
    let facts = facts(console, area.width.saturating_sub(2));
    let rows = [Constraint::Length(facts.len() as u16 + 1), Constraint::Length(area.height / 4), Constraint::Fill(1)];
    let [top, chart, cases] = Layout::vertical(rows).areas(area);
    let title = |text: String| Line::from(vec![span("─ ", theme::QUIET), span(text, theme::HEADING)]);
    let top = ruled(frame, top, title("Overview ".into()), Line::default());
    frame.render_widget(Paragraph::new(facts), top.inner(Margin::new(1, 0)));

    if let Some(pulse) = &console.snapshot.pulse {
        let bar_width = usize::from(chart.width / 80 + 1).min(3);
        let hours = &pulse.alarms_by_hour
            [pulse.alarms_by_hour.len().saturating_sub(usize::from(chart.width - 2) / bar_width)..];
        let aside = format!(
            " {} to the newest record; at most {} ─",
            counted(hours.len() as u64, "hour"),
            hours.iter().max().unwrap_or(&0)
        );
        let room = ruled(frame, chart, title("Alarms an hour ".into()), Line::from(span(aside, theme::QUIET)));
        let bars = hours.iter().flat_map(|&count| std::iter::repeat_n(count, bar_width));
        frame.render_widget(Sparkline::default().data(bars).style(theme::WARNING), room.inner(Margin::new(1, 0)));
    }
    listing::draw(frame, cases, console);
}

fn facts(console: &Console, width: u16) -> Vec<Line<'static>> {
    let snapshot = &console.snapshot;
    let now = console.now.unwrap_or_else(Timestamp::now);
    let (status, quiet_for) =
        (&snapshot.status, snapshot.pulse.as_ref().and_then(|pulse| pulse.last_fed).map(|time| now - time));
    let lag = status
        .newest_record
        .map(|time| format!("; the newest record is {} old", lapse((now - time).max(0))))
        .unwrap_or_default();
    let (feed, style) = match quiet_for {
        None => ("Nothing has been fed".into(), theme::WARNING),
        Some(seconds) if seconds >= SILENCE => (format!("SILENT for {}{lag}", lapse(seconds)), theme::FAILURE),
        Some(_) => (format!("{} records a second{lag}", thousands(console.rate.per_second())), theme::PLAIN),
    };
    let amounts = console.sheet().into_iter().flat_map(|sheet| &sheet.rows).flatten();
    let exposure: Money =
        amounts.filter_map(|datum| if let Datum::Money(amount) = datum { Some(*amount) } else { None }).sum();
    let open = format!(
        "{}, with an exposure of {}",
        counted(status.inventory.open_cases, "case"),
        snapshot.presentation.money(exposure)
    );
    let idle: Vec<_> = status.idle.iter().map(|idle| format!("{} ({})", idle.rule, idle.why)).collect();
    let mut lines = vec![Line::from(vec![span("Feed  ", theme::QUIET), span(feed, style)])];
    lines.extend(labelled(span("Open  ", theme::QUIET), &open, width));
    if let Some(headline) = status.waiting.headline() {
        lines.extend(labelled(
            span("Acts  ", theme::WARNING),
            &format!("{headline}; {}", status.outlets_sentence()),
            width,
        ));
    }
    if let Some(sentence) = status.ahead_sentence() {
        lines.extend(labelled(span("Clock ", theme::WARNING), &sentence, width));
    }
    if !status.caps.is_empty() {
        let caps: Vec<_> =
            status.caps.iter().map(|count| format!("{} ({})", count.cap, thousands(count.hits))).collect();
        let text = format!("reached: {}; `centinela status` says what each cost", caps.join(", "));
        lines.extend(labelled(span("Caps  ", theme::WARNING), &text, width));
    }
    lines.extend(
        labelled(
            span("Idle  ", theme::QUIET),
            &if idle.is_empty() { "no rule".into() } else { idle.join(", ") },
            width,
        )
        .into_iter()
        .take(3),
    );
    lines
}
