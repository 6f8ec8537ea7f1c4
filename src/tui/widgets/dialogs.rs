//! What is drawn over a screen: the help, and the question of a verdict.

use ratatui::Frame;
use ratatui::layout::Constraint;
use ratatui::text::{Line, Span};
use ratatui::widgets::{Block, Clear, Padding, Paragraph};

use crate::app::Presentation;
use crate::model::{Case, CaseId, Party};
use crate::tui::console::Console;
use crate::tui::keymap::{self, BINDINGS, Binding, IN_HELP};
use crate::tui::overlay::action_menu::{Choice, Confirmation, Menu};
use crate::tui::theme;
use crate::tui::widgets::text::{labelled, span};

fn dialog(frame: &mut Frame, title: &str, lines: Vec<Line>) {
    let width =
        lines.iter().map(Line::width).chain([title.chars().count()]).max().unwrap_or(0).clamp(36, 200) as u16 + 4;
    let area = frame.area().centered(Constraint::Length(width), Constraint::Length(lines.len() as u16 + 2));
    let block = Block::bordered().title(span(format!(" {title} "), theme::HEADING)).padding(Padding::horizontal(1));
    frame.render_widget(Clear, area);
    frame.render_widget(Paragraph::new(lines).block(block), area);
}

pub fn help(frame: &mut Frame, console: &Console) {
    let entry = |binding: &Binding| {
        let keys = binding.key_names().collect::<Vec<_>>().join(", ");
        [span(format!("{keys:<12}"), theme::KEY), span(format!("{:<24}", binding.help), theme::PLAIN)]
    };
    let (left, right) = BINDINGS[..IN_HELP].split_at(IN_HELP / 2);
    let row = |(index, binding)| [binding].into_iter().chain(right.get(index)).flat_map(entry).collect();
    let mut lines: Vec<Line> = left.iter().enumerate().map(row).collect();
    let idle = &console.snapshot.status.idle;
    if !idle.is_empty() && frame.area().height > 30 {
        lines.extend([Line::default(), Line::from(span("Idle rules", theme::HEADING))]);
        let each: Vec<_> = idle.iter().map(|idle| format!("{} ({})", idle.rule, idle.why)).collect();
        lines.extend(labelled(
            Span::default(),
            &format!("{}. `centinela status` has the remedies.", each.join(", ")),
            72,
        ));
    }
    dialog(frame, "Keys", lines);
}

/// The commands that match what has been typed, just above the prompt.
pub fn palette(frame: &mut Frame, body: ratatui::layout::Rect, typed: &str, chosen: usize) {
    let found = keymap::matching(typed);
    let shown = found.len().clamp(1, 12).min(usize::from(body.height) - 2);
    let line = |(index, binding): (usize, &&Binding)| {
        let (mark, style) = if index == chosen { ('>', theme::SELECTED) } else { (' ', theme::PLAIN) };
        Line::from(span(
            format!(
                "{mark} {:12}{:32}{:>6}",
                binding.name,
                binding.help,
                binding.key_names().next().unwrap_or_default()
            ),
            style,
        ))
    };
    let lines: Vec<_> =
        found.iter().enumerate().skip((chosen + 1).saturating_sub(shown)).take(shown).map(line).collect();
    let height = shown as u16 + 2;
    let area = ratatui::layout::Rect { y: body.bottom() - height, height, width: body.width.min(55), ..body };
    frame.render_widget(Clear, area);
    frame.render_widget(Paragraph::new(lines).block(Block::bordered()), area);
}

pub fn verdict(frame: &mut Frame, case: &Case, cases: &[CaseId], presentation: &Presentation) {
    let choice =
        |key: &str, text: &str| Line::from(vec![span(format!("{key:<5}"), theme::KEY), span(text, theme::PLAIN)]);
    let lines = vec![
        Line::from(span(
            if cases == [case.id] {
                format!("{}, {}, {}", case.fraud_type, case.subject, presentation.money(case.exposure))
            } else {
                "All that are marked".into()
            },
            theme::STRONG,
        )),
        Line::default(),
        choice("f", "It is fraud"),
        choice("h", "It is honest"),
        choice("Esc", "Leave it open"),
    ];
    dialog(frame, &format!("Close {}", super::bars::cases(cases)), lines);
}

pub fn menu(frame: &mut Frame, menu: &Menu) {
    let room = usize::from(frame.area().height).saturating_sub(4).max(1);
    let widest = menu.choices.iter().map(|choice| choice.label.chars().count()).max().unwrap_or(0);
    let line = |(index, choice): (usize, &Choice)| {
        let (mark, style) = match (index == menu.selected, choice.obstacle) {
            (true, _) => ('>', theme::SELECTED),
            (_, Some(_)) => (' ', theme::QUIET),
            _ => (' ', theme::PLAIN),
        };
        let aside = choice.obstacle.unwrap_or(if choice.is_recommended { "recommended" } else { "" });
        Line::from(span(format!("{mark} {:widest$}  {aside:<13}", choice.label), style))
    };
    let shown = menu.choices.iter().enumerate().skip((menu.selected + 1).saturating_sub(room)).take(room);
    dialog(frame, &format!("Act on {}", menu.subject), shown.map(line).collect());
}

/// How wide the paragraphs of a dialog are.
fn text_width(frame: &Frame) -> u16 {
    frame.area().width.min(72) - 4
}

pub fn refusal(frame: &mut Frame, paragraphs: &[String]) {
    let width = text_width(frame);
    let wrapped = |paragraph: &String| match paragraph.strip_prefix("- ") {
        Some(item) => labelled(Span::raw("- "), item, width),
        None => labelled(Span::default(), paragraph, width),
    };
    let mut lines: Vec<_> = paragraphs.iter().flat_map(wrapped).collect();
    lines.truncate(usize::from(frame.area().height).saturating_sub(4));
    dialog(frame, "Nothing was done", lines);
}

pub fn confirm(frame: &mut Frame, confirmation: &Confirmation) {
    let button = |text: &str, is_marked| {
        if is_marked { span(format!("[ {text} ]"), theme::SELECTED) } else { span(format!("  {text}  "), theme::PLAIN) }
    };
    let width = text_width(frame);
    let mut lines = labelled(Span::default(), &confirmation.choice.consequence, width);
    lines.extend(confirmation.length().map(|length| {
        Line::from(vec![
            span(format!("It holds {length}; "), theme::PLAIN),
            span("t", theme::KEY),
            span(" changes that.", theme::PLAIN),
        ])
    }));
    if let Some(forecast) = &confirmation.choice.forecast {
        let style = if forecast.goes_out { theme::PLAIN } else { theme::WARNING };
        lines.push(Line::default());
        lines.extend(labelled(Span::default(), &forecast.sentence, width).into_iter().map(|line| line.style(style)));
    }
    if !confirmation.other_advice.is_empty() {
        lines.extend([Line::default(), Line::from(span("Also advised, and not done by this:", theme::STRONG))]);
        lines.extend(confirmation.other_advice.iter().flat_map(|advice| labelled(Span::raw("- "), advice, width)));
    }
    // On a small screen the buttons matter most.
    lines.truncate(usize::from(frame.area().height).saturating_sub(4));
    let buttons = vec![button("Cancel", !confirmation.is_yes), Span::raw("   "), button("Do it", confirmation.is_yes)];
    lines.extend([Line::default(), Line::from(buttons).centered()]);
    dialog(frame, &format!("{}?", confirmation.choice.label), lines);
}

pub fn new_key(frame: &mut Frame, line: &Party, digits: &str) {
    let groups: Vec<_> = digits.as_bytes().chunks(5).map(String::from_utf8_lossy).collect();
    let (key, check) = groups.split_at(groups.len().min(4));
    let mut lines = vec![
        Line::from(span(format!("{}  {}", key.join(" "), check.concat()), theme::STRONG)).centered(),
        Line::default(),
    ];
    let advice = "It is shown only this once. The handset is denied until all 26 digits are typed into it.";
    lines.extend(labelled(Span::default(), advice, frame.area().width.min(52) - 4));
    dialog(frame, &format!("New A-key for {line}"), lines);
}
