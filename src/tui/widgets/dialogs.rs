//! The boxes that are drawn over a screen: the help, the palette, and each question or refusal.

use ratatui::Frame;
use ratatui::layout::{Constraint, Rect};
use ratatui::text::{Line, Span};
use ratatui::widgets::{Block, Clear, Padding, Paragraph};

use super::text::{labelled, line, span, wrapped};
use crate::app::Presentation;
use crate::model::{Case, CaseId, Party};
use crate::tui::keymap::{Binding, Keymap};
use crate::tui::overlay::Overlay;
use crate::tui::overlay::action_menu::ActionMenu;
use crate::tui::overlay::confirmation::Confirmation;
use crate::tui::overlay::prompt::{Purpose, name_cases};
use crate::tui::shared_state::SharedState;
use crate::tui::theme;

/// The columns that a dialog's borders and padding take, and the rows that its borders take.
const FRAME_WIDTH: u16 = 4;
const FRAME_HEIGHT: u16 = 2;
const MIN_CONTENT_WIDTH: usize = 36;
const MAX_CONTENT_WIDTH: usize = 200;
/// A dialog of paragraphs is no wider than this.
const PROSE_WIDTH: u16 = 72;

const MIN_HEIGHT_FOR_IDLE_RULES: u16 = 31;
const MAX_PALETTE_ROWS: usize = 12;
const PALETTE_WIDTH: u16 = 55;

const NEW_KEY_WIDTH: u16 = 52;
/// An A-key is written as four groups of five digits, and then its check digits.
const KEY_GROUPS: usize = 4;
const DIGITS_PER_GROUP: usize = 5;

/// `body` is the room between the bars.
pub fn draw(frame: &mut Frame, body: Rect, overlay: &Overlay, shared: &SharedState) {
    match overlay {
        Overlay::Help => help(frame, shared),
        Overlay::Verdict { in_hand, cases } => verdict(frame, in_hand, cases, &shared.snapshot.presentation),
        Overlay::Menu(menu) => action_menu(frame, menu),
        Overlay::Confirm(confirmation) => confirm(frame, confirmation),
        Overlay::Refusal(paragraphs) => refusal(frame, paragraphs),
        Overlay::NewKey(subject, digits) => new_key(frame, subject, digits),
        Overlay::Prompt(prompt) => {
            if let Purpose::Palette { selected } = prompt.purpose {
                palette(frame, body, &shared.keymap, &prompt.text, selected);
            }
        }
    }
}

fn dialog(frame: &mut Frame, title: &str, lines: Vec<Line>) {
    let widest = lines.iter().map(Line::width).max().unwrap_or(0).max(title.chars().count());
    let width = widest.clamp(MIN_CONTENT_WIDTH, MAX_CONTENT_WIDTH) as u16 + FRAME_WIDTH;
    let height = lines.len() as u16 + FRAME_HEIGHT;
    let area = frame.area().centered(Constraint::Length(width), Constraint::Length(height));

    let block = Block::bordered().title(span(format!(" {title} "), theme::HEADING)).padding(Padding::horizontal(1));
    frame.render_widget(Clear, area);
    frame.render_widget(Paragraph::new(lines).block(block), area);
}

/// How wide the paragraphs of a dialog are.
fn text_width(frame: &Frame) -> u16 {
    frame.area().width.min(PROSE_WIDTH) - FRAME_WIDTH
}

/// How many lines a dialog can hold with two rows to spare, for the bars or for its buttons.
fn max_lines(frame: &Frame) -> usize {
    frame.area().height.saturating_sub(FRAME_HEIGHT + 2).into()
}

fn bullet(text: &str, width: u16) -> Vec<Line<'static>> {
    labelled(Span::raw("- "), text, width)
}

fn help(frame: &mut Frame, shared: &SharedState) {
    let bindings = shared.keymap.in_help();
    let (left, right) = bindings.split_at(bindings.len().div_ceil(2));
    let mut lines: Vec<Line> = left.iter().map(|binding| help_entry(binding).into_iter().collect()).collect();
    for (line, binding) in lines.iter_mut().zip(right) {
        line.extend(help_entry(binding));
    }

    let idle = shared.snapshot.idle_rules();
    if !idle.is_empty() && frame.area().height >= MIN_HEIGHT_FOR_IDLE_RULES {
        lines.extend([Line::default(), line("Idle rules", theme::HEADING)]);
        lines.extend(wrapped(&format!("{}. `centinela status` has the remedies.", idle.join(", ")), PROSE_WIDTH));
    }
    dialog(frame, "Keys", lines);
}

fn help_entry(binding: &Binding) -> [Span<'static>; 2] {
    let keys = binding.key_names().collect::<Vec<_>>().join(", ");
    [span(format!("{keys:<12}"), theme::KEY), span(format!("{:<24}", binding.help), theme::PLAIN)]
}

/// Draws the commands that match what has been typed, just above the prompt.
fn palette(frame: &mut Frame, body: Rect, keymap: &Keymap, typed: &str, selected: usize) {
    let found = keymap.matching(typed);
    let rows = found.len().clamp(1, MAX_PALETTE_ROWS).min(usize::from(body.height - FRAME_HEIGHT));
    let top = (selected + 1).saturating_sub(rows);

    let mut lines = Vec::new();
    for (index, binding) in found.iter().enumerate().skip(top).take(rows) {
        let pointer = if index == selected { '>' } else { ' ' };
        let style = if index == selected { theme::SELECTED } else { theme::PLAIN };
        let key = binding.key_names().next().unwrap_or_default();
        lines.push(line(format!("{pointer} {:12}{:32}{key:>6}", binding.name, binding.help), style));
    }

    let height = rows as u16 + FRAME_HEIGHT;
    let area = Rect { y: body.bottom() - height, height, width: body.width.min(PALETTE_WIDTH), ..body };
    frame.render_widget(Clear, area);
    frame.render_widget(Paragraph::new(lines).block(Block::bordered()), area);
}

fn verdict(frame: &mut Frame, in_hand: &Case, cases: &[CaseId], presentation: &Presentation) {
    let summary = if cases == [in_hand.id] {
        format!("{}, {}, {}", in_hand.fraud_type, in_hand.subject, presentation.money(in_hand.exposure))
    } else {
        "All that are marked".into()
    };
    let choice =
        |key: &str, text: &str| Line::from(vec![span(format!("{key:<5}"), theme::KEY), span(text, theme::PLAIN)]);
    let lines = vec![
        line(summary, theme::STRONG),
        Line::default(),
        choice("f", "It is fraud"),
        choice("h", "It is honest"),
        choice("Esc", "Leave it open"),
    ];
    dialog(frame, &format!("Close {}", name_cases(cases)), lines);
}

fn action_menu(frame: &mut Frame, menu: &ActionMenu) {
    let rows = max_lines(frame).max(1);
    let top = (menu.selected + 1).saturating_sub(rows);
    let widest = menu.choices.iter().map(|choice| choice.label.chars().count()).max().unwrap_or(0);

    let mut lines = Vec::new();
    for (index, choice) in menu.choices.iter().enumerate().skip(top).take(rows) {
        let is_selected = index == menu.selected;
        let pointer = if is_selected { '>' } else { ' ' };
        let style = if is_selected {
            theme::SELECTED
        } else if choice.obstacle.is_some() {
            theme::QUIET
        } else {
            theme::PLAIN
        };
        let aside = choice.obstacle.unwrap_or(if choice.is_recommended { "recommended" } else { "" });
        lines.push(line(format!("{pointer} {:widest$}  {aside:<13}", choice.label), style));
    }
    dialog(frame, &format!("Act on {}", menu.subject), lines);
}

fn refusal(frame: &mut Frame, paragraphs: &[String]) {
    let width = text_width(frame);
    let mut lines = Vec::new();
    for paragraph in paragraphs {
        match paragraph.strip_prefix("- ") {
            Some(item) => lines.extend(bullet(item, width)),
            None => lines.extend(wrapped(paragraph, width)),
        }
    }
    lines.truncate(max_lines(frame));
    dialog(frame, "Nothing was done", lines);
}

fn confirm(frame: &mut Frame, confirmation: &Confirmation) {
    let Confirmation { choice, other_advice, is_yes, .. } = confirmation;
    let width = text_width(frame);

    let mut lines = wrapped(&choice.consequence, width);
    if let Some(duration) = confirmation.duration() {
        lines.push(Line::from(vec![
            span(format!("It holds {duration}; "), theme::PLAIN),
            span("t", theme::KEY),
            span(" changes that.", theme::PLAIN),
        ]));
    }
    if let Some(forecast) = &choice.forecast {
        let style = if forecast.goes_out { theme::PLAIN } else { theme::WARNING };
        lines.push(Line::default());
        lines.extend(wrapped(&forecast.sentence, width).into_iter().map(|line| line.style(style)));
    }
    if !other_advice.is_empty() {
        lines.extend([Line::default(), line("Also advised, and not done by this:", theme::STRONG)]);
        lines.extend(other_advice.iter().flat_map(|advice| bullet(advice, width)));
    }

    // On a small screen the buttons matter most.
    lines.truncate(max_lines(frame));
    let buttons = Line::from(vec![button("Cancel", !is_yes), Span::raw("   "), button("Do it", *is_yes)]);
    lines.extend([Line::default(), buttons.centered()]);
    dialog(frame, &format!("{}?", choice.label), lines);
}

fn button(text: &str, is_marked: bool) -> Span<'static> {
    if is_marked { span(format!("[ {text} ]"), theme::SELECTED) } else { span(format!("  {text}  "), theme::PLAIN) }
}

fn new_key(frame: &mut Frame, subject: &Party, digits: &str) {
    let groups: Vec<_> = digits.as_bytes().chunks(DIGITS_PER_GROUP).map(String::from_utf8_lossy).collect();
    let (key, check) = groups.split_at(groups.len().min(KEY_GROUPS));
    let written = format!("{}  {}", key.join(" "), check.concat());

    let mut lines = vec![line(written, theme::STRONG).centered(), Line::default()];
    let advice = "It is shown only this once. The handset is denied until all 26 digits are typed into it.";
    lines.extend(wrapped(advice, frame.area().width.min(NEW_KEY_WIDTH) - FRAME_WIDTH));
    dialog(frame, &format!("New A-key for {subject}"), lines);
}
