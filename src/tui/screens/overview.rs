//! The state of the desk at a glance: the feed, alarms over time, and open cases.

use ratatui::Frame;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::text::{Line, Span};
use ratatui::widgets::{Paragraph, Sparkline};

use super::listing::{Listing, ListingScreen};
use super::screen::Entry;
use crate::app::Summary;
use crate::model::table::Datum;
use crate::model::text::{counted, lapse, thousands};
use crate::model::{MINUTE, Money, Timestamp};
use crate::tui::command::Command;
use crate::tui::effect::{Effect, Navigation};
use crate::tui::shared_state::SharedState;
use crate::tui::source::{Source, TableData};
use crate::tui::theme;
use crate::tui::widgets::table_view::{SelectedRow, TableView};
use crate::tui::widgets::text::{inset, labelled, line, ruled, span, title};

pub const ENTRY: Entry = Entry {
    name: "overview",
    title: "Overview",
    key: Some('1'),
    help: "the overview",
    open: Some(|route| ListingScreen::boxed(route, Overview)),
};

/// A feed that has committed nothing for this long is said to be silent.
const SILENCE: i64 = 15 * MINUTE;
const MAX_IDLE_LINES: usize = 3;

/// The chart's bars grow a column wider for each this many columns of the screen.
const COLUMNS_PER_BAR_WIDTH: u16 = 80;
const MAX_BAR_WIDTH: usize = 3;

struct Overview;

impl Listing for Overview {
    fn source(&self) -> Source {
        Source { reads_pulse: true, ..Source::summary(ENTRY.title, Summary::OPEN_BY_TYPE) }
    }

    fn handle(&self, command: Command, row: &SelectedRow) -> Option<Effect> {
        let fraud_type = row.get("fraud_type")?;
        match command {
            Command::Open => Some(Effect::Navigate(Navigation::FilterQueue(format!("type:{fraud_type}")))),
            _ => None,
        }
    }

    fn draw(&self, frame: &mut Frame, area: Rect, view: &mut TableView, shared: &SharedState) {
        let snapshot = &shared.snapshot;
        let facts = facts(shared, total_exposure(view.table(snapshot)), inset(area).width);
        let [top, chart, cases] = Layout::vertical([
            Constraint::Length(facts.len() as u16 + 1),
            Constraint::Length(area.height / 4),
            Constraint::Fill(1),
        ])
        .areas(area);

        let top = ruled(frame, top, title(ENTRY.title), Line::default());
        frame.render_widget(Paragraph::new(facts), inset(top));
        if let Some(pulse) = &snapshot.pulse {
            draw_chart(frame, chart, &pulse.alarms_by_hour);
        }
        view.draw(frame, cases, "Open cases", snapshot);
    }
}

/// Draws as many of the latest hours as fit.
fn draw_chart(frame: &mut Frame, area: Rect, alarms_by_hour: &[u64]) {
    let bar_width = usize::from(area.width / COLUMNS_PER_BAR_WIDTH + 1).min(MAX_BAR_WIDTH);
    let bar_count = usize::from(area.width - 2) / bar_width;
    let hours = &alarms_by_hour[alarms_by_hour.len().saturating_sub(bar_count)..];

    let peak = hours.iter().max().unwrap_or(&0);
    let scale = format!(" {} to the newest record; at most {peak} ─", counted(hours.len() as u64, "hour"));
    let room = ruled(frame, area, title("Alarms an hour"), line(scale, theme::QUIET));

    let bars = hours.iter().flat_map(|&count| std::iter::repeat_n(count, bar_width));
    frame.render_widget(Sparkline::default().data(bars).style(theme::WARNING), inset(room));
}

fn total_exposure(open_by_type: Option<&TableData>) -> Money {
    let data = open_by_type.into_iter().flat_map(|table| &table.rows).flatten();
    data.filter_map(|datum| if let Datum::Money(amount) = datum { Some(*amount) } else { None }).sum()
}

fn facts(shared: &SharedState, exposure: Money, width: u16) -> Vec<Line<'static>> {
    let snapshot = &shared.snapshot;
    let status = &snapshot.status;
    let mut lines = vec![Line::from(vec![span("Feed  ", theme::QUIET), feed_health(shared)])];

    let cases = counted(status.inventory.open_cases, "case");
    let open = format!("{cases}, with an exposure of {}", snapshot.presentation.money(exposure));
    lines.extend(labelled(span("Open  ", theme::QUIET), &open, width));

    if let Some(headline) = status.waiting.headline() {
        let text = format!("{headline}; {}", status.outlets_sentence());
        lines.extend(labelled(span("Acts  ", theme::WARNING), &text, width));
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

    let idle = if status.idle.is_empty() { "no rule".into() } else { snapshot.idle_rules().join(", ") };
    lines.extend(labelled(span("Idle  ", theme::QUIET), &idle, width).into_iter().take(MAX_IDLE_LINES));
    lines
}

fn feed_health(shared: &SharedState) -> Span<'static> {
    let snapshot = &shared.snapshot;
    let Some(last_fed) = snapshot.pulse.as_ref().and_then(|pulse| pulse.last_fed) else {
        return span("Nothing has been fed", theme::WARNING);
    };
    let now = shared.now.unwrap_or_else(Timestamp::now);
    let lag = match snapshot.status.newest_record {
        Some(time) => format!("; the newest record is {} old", lapse((now - time).max(0))),
        None => String::new(),
    };

    let silence = now - last_fed;
    if silence >= SILENCE {
        span(format!("SILENT for {}{lag}", lapse(silence)), theme::FAILURE)
    } else {
        span(format!("{} records a second{lag}", thousands(shared.rate.per_second())), theme::PLAIN)
    }
}
