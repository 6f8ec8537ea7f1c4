//! The lines that every screen has: the title, the message or prompt, and the hints.

use ratatui::Frame;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};
use unicode_width::UnicodeWidthStr;

use crate::model::ActionStatus;
use crate::model::text::{clipped, counted, thousands};
use crate::report::grid::hanging;
use crate::tui::console::{Console, Notice, Overlay, Page};
use crate::tui::keymap::Action;
use crate::tui::overlay::prompt::{Prompt, Purpose};
use crate::tui::screens::{Place, Screen};
use crate::tui::theme;
use crate::tui::widgets::text::span;

const MAX_MESSAGE_LINES: usize = 3;

pub fn title(frame: &mut Frame, area: Rect, console: &Console) {
    let status = &console.snapshot.status;
    let mut left = Line::from(span(" Centinela ", theme::BRAND));
    left.extend(console.badge.iter().flat_map(|badge| [Span::raw(" "), span(format!(" {badge} "), theme::BADGE)]));
    if status.inventory.rejected > 0 {
        left.push_span(span(format!("  {} rejected", thousands(status.inventory.rejected)), theme::WARNING));
    }
    if area.width >= 140 {
        let places =
            [Place::Overview, Place::Cases, Place::Alarms, Place::Actions, Place::Rules, Place::Lists, Place::Reports];
        left.extend(places.map(|place| {
            let style = if console.query.screen == Screen::At(place) { theme::HEADING } else { theme::QUIET };
            span(format!("  {} {place:?}", Action::Go(place).key_name()), style)
        }));
    }
    let records = counted(status.inventory.records, "record");
    let dated = status.newest_record.map(|time| format!("{records}, to {}", time.long(status.locale.zone)));
    if let Some(right) =
        dated.into_iter().chain([records]).find(|text| left.width() + text.width() + 3 <= area.width.into())
    {
        frame.render_widget(Line::from(span(right + " ", theme::QUIET)).right_aligned(), area);
    }
    frame.render_widget(left, area);
}

/// The result of the last key, wrapped to a few lines of `screen`. With none, the queue says what needs attention.
pub fn message_lines(console: &Console, screen: Rect) -> Vec<Line<'static>> {
    let (text, style) = match (&console.overlay, &console.notice) {
        (Some(Overlay::Prompt(_)), _) => return Vec::new(),
        (_, Some(Notice::Success(text))) => (text.clone(), theme::SUCCESS),
        (_, Some(Notice::Failure(text))) => (text.clone(), theme::FAILURE),
        (_, Some(Notice::Action(action))) if action.status == ActionStatus::Failed => {
            (action.summary(), theme::FAILURE)
        }
        (_, Some(Notice::Action(action))) if action.is_waiting() => (action.summary(), theme::WARNING),
        (_, Some(Notice::Action(action))) => (action.summary(), theme::SUCCESS),
        (_, None) => return Vec::from_iter(reminder(console, screen.width)),
    };

    let room = usize::from(screen.height / 8).clamp(1, MAX_MESSAGE_LINES);
    let mut lines = hanging(" ", &text, screen.width.into());
    if lines.len() > room {
        let rest = lines.split_off(room - 1).concat();
        lines.push(clipped(&rest, screen.width.into()));
    }
    lines.into_iter().map(|line| Line::from(span(line, style))).collect()
}

/// Names the actions that have not gone out, or else the rules that are idle.
fn reminder(console: &Console, width: u16) -> Option<Line<'static>> {
    let status = &console.snapshot.status;
    if !status.inventory.has_events() || console.open_file().is_some() || console.is_browsing() {
        return None;
    }
    let line = |text: String, style| Some(Line::from(span(clipped(&format!(" {text}"), width.into()), style)));
    if let Some(headline) = status.waiting.headline().filter(|_| status.waiting.stuck > 0) {
        return line(format!("{headline}; {} lists them", Action::Go(Place::Actions).key_name()), theme::WARNING);
    }

    let each: Vec<_> = status.idle.iter().map(|idle| format!("{} ({})", idle.rule, idle.why)).collect();
    let (first, others) = each.split_first()?;
    let whole = format!("Idle: {}", each.join(", "));
    if whole.width() < width.into() || others.is_empty() {
        return line(whole, theme::QUIET);
    }
    let overview = Action::Go(Place::Overview).key_name();
    line(format!("Idle: {first} and {} more; the overview ({overview}) says why", others.len()), theme::QUIET)
}

/// `case 3`, or `4 cases`
pub fn cases(ids: &[crate::model::CaseId]) -> String {
    if let [id] = ids { id.target() } else { counted(ids.len() as u64, "case") }
}

pub fn prompt(frame: &mut Frame, area: Rect, prompt: &Prompt) {
    let label = match &prompt.purpose {
        Purpose::Filter => " Filter: ".to_owned(),
        Purpose::Palette(_) => " :".into(),
        Purpose::Find => " Look up: ".into(),
        Purpose::Ingest => " Ingest: ".into(),
        Purpose::Assign(ids) => format!(" Assign {} to: ", cases(ids)),
        Purpose::Park(ids) => format!(" Park {} until: ", cases(ids)),
        Purpose::Merge(ids) => format!(" Merge {} into case: ", cases(ids)),
        Purpose::Classify(id) => format!(" Fraud type of case {id}: "),
        Purpose::Note(id) => format!(" Note on case {id}: "),
        Purpose::Export(id) => format!(" Export case {id} to: "),
        Purpose::ExportScreen(_) => " Export to: ".into(),
        Purpose::Add => " Add: ".into(),
        Purpose::Remove => " Remove: ".into(),
        Purpose::Set => " Set: ".into(),
    };
    // A long text scrolls, to keep the cursor in view.
    let room = usize::from(area.width).saturating_sub(label.width() + 1);
    let head = &prompt.text[..prompt.cursor];
    let first = head
        .char_indices()
        .rev()
        .map(|(index, _)| index)
        .take_while(|&index| head[index..].width() <= room)
        .last()
        .unwrap_or(head.len());
    frame.set_cursor_position((area.x + (label.width() + head[first..].width()) as u16, area.y));
    let style = if prompt.is_suggestion { theme::SELECTED } else { theme::PLAIN };
    frame.render_widget(Line::from(vec![span(label, theme::HEADING), span(&prompt.text[first..], style)]), area);
}

pub fn hints(frame: &mut Frame, area: Rect, console: &Console) {
    let fixed = |hints: &[(&str, &'static str)]| hints.iter().map(|&(key, text)| (key.to_owned(), text)).collect();
    let hints: Vec<(String, &str)> = match &console.overlay {
        Some(Overlay::Help | Overlay::Refusal(_)) => fixed(&[("Esc", "back")]),
        Some(Overlay::Verdict(..)) => fixed(&[("f", "fraud"), ("h", "honest"), ("Esc", "cancel")]),
        Some(Overlay::Menu(_)) => fixed(&[("Enter", "choose"), ("Esc", "cancel")]),
        Some(Overlay::Confirm(_)) => {
            fixed(&[("y", "do it"), ("Esc", "cancel"), ("Tab", "switch"), ("Enter", "the marked one")])
        }
        Some(Overlay::NewKey(..)) => fixed(&[("Esc", "I have written it down")]),
        Some(Overlay::Prompt(prompt)) => {
            let (verb, example) = match prompt.purpose {
                Purpose::Filter if console.is_browsing() => ("keep", "words"),
                Purpose::Filter => ("keep", "words, type:cloning, severity>=high, mine, parked"),
                Purpose::Palette(_) => ("run", "arrows choose"),
                Purpose::Find => ("find", "a number, a handset or an IMSI"),
                Purpose::Ingest => ("read", "one file, or several"),
                Purpose::Assign(_) => ("assign", "empty means nobody"),
                Purpose::Park(_) => ("park", "a date, or 3d or 12h; empty brings it back"),
                Purpose::Merge(_) => ("merge", "this cannot be undone"),
                Purpose::Note(_) | Purpose::Classify(_) => ("save", ""),
                Purpose::Export(_) | Purpose::ExportScreen(_) => ("write", ".txt, .csv, .json, .xlsx or .html"),
                Purpose::Add | Purpose::Remove => ("do it", "list, kind and value: stolen device 4901…"),
                Purpose::Set => ("set", "irsf.calls 4, or cases.shadow [\"simbox\"]"),
            };
            fixed(&[("Enter", verb), ("Esc", "cancel"), ("", example)])
        }
        None if console.is_browsing() => fitting(browsing(console), area.width),
        None => fitting(actions(console), area.width),
    };
    let spans = hints.into_iter().flat_map(|(key, text)| {
        let style = if key.is_empty() { theme::QUIET } else { theme::PLAIN };
        [span(format!(" {key}"), theme::KEY), span(format!(" {text} "), style)]
    });
    frame.render_widget(spans.collect::<Line>(), area);
}

fn browsing(console: &Console) -> Vec<(Action, &'static str)> {
    let (screen, is_list) = (&console.query.screen, matches!(console.query.screen, Screen::List(_)));
    let all = [
        (true, Action::Back, "back"),
        (!matches!(screen, Screen::At(Place::Rules | Place::Audit | Place::Rejected)), Action::Open, "open"),
        (console.snapshot.sheets.len() > 1, Action::NextTab, "next table"),
        (*screen == Screen::At(Place::Alarms), Action::Freeze, "freeze"),
        (is_list || *screen == Screen::At(Place::Lists), Action::Add, "add"),
        (is_list, Action::Remove, "remove"),
        (*screen == Screen::At(Place::Rules), Action::Set, "set"),
        (true, Action::Filter, "filter"),
        (true, Action::Export, "export"),
        (true, Action::Palette, "commands"),
    ];
    all.into_iter().filter(|(applies, ..)| *applies).map(|(_, action, text)| (action, text)).collect()
}

/// What applies now, the most useful first.
fn actions(console: &Console) -> Vec<(Action, &'static str)> {
    let (in_case, case) = (console.open_file().is_some(), console.current());
    let (is_open, is_closed) =
        (case.is_some_and(|case| case.closed.is_none()), case.is_some_and(|case| case.closed.is_some()));
    let has_queue = !in_case && console.snapshot.status.inventory.has_events();
    let all = [
        (in_case, Action::Back, "back"),
        (!in_case && case.is_some(), Action::Open, "open"),
        (!in_case && !console.query.filter.is_empty(), Action::Back, "clear"),
        (!in_case && console.marked.len() > 1, Action::Merge, "merge"),
        (has_queue, Action::Filter, "filter"),
        (is_open, Action::FollowAdvice, "as advised"),
        (case.is_some(), Action::Act, "act"),
        (is_open, Action::Close, "close"),
        (is_closed, Action::Reopen, "reopen"),
        (!in_case, Action::Palette, "more"),
        (in_case, Action::Show(Page::Timeline), "timeline"),
        (in_case, Action::Show(Page::Map), "map"),
        (in_case, Action::Show(Page::Ladder), "ladder"),
        (is_open, Action::Assign, "assign"),
        (case.is_some(), Action::Note, "note"),
        (in_case, Action::Show(Page::Evidence), "evidence"),
        (in_case, Action::Linked, "linked"),
        (has_queue && is_open, Action::Mark, "mark"),
        (has_queue, Action::Sort, "sort"),
        (in_case, Action::NextTab, "next"),
        (has_queue, Action::NextTab, "view"),
        (case.is_some(), Action::Export, "export"),
    ];
    all.into_iter().filter(|(applies, ..)| *applies).map(|(_, action, text)| (action, text)).collect()
}

/// As many as fit, and always help and quit.
fn fitting(actions: Vec<(Action, &'static str)>, width: u16) -> Vec<(String, &'static str)> {
    let always = [(Action::Help, "help"), (Action::Quit, "quit")];
    let mut hints: Vec<_> = actions.into_iter().chain(always).map(|(action, text)| (action.key_name(), text)).collect();
    while hints.len() > always.len()
        && hints.iter().map(|(key, text)| key.width() + text.width() + 3).sum::<usize>() > usize::from(width) + 1
    {
        hints.remove(hints.len() - always.len() - 1);
    }
    hints
}
