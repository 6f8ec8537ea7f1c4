//! What is drawn over a screen: the help, and the question of a verdict.

use ratatui::Frame;
use ratatui::layout::Constraint;
use ratatui::text::Line;
use ratatui::widgets::{Block, Clear, Padding, Paragraph};

use super::span;
use crate::app::Presentation;
use crate::model::Case;
use crate::tui::console::Console;
use crate::tui::keys::{Action, BINDINGS, Binding};
use crate::tui::theme;

fn dialog(frame: &mut Frame, title: &str, lines: Vec<Line>) {
    let width = lines.iter().map(Line::width).max().unwrap_or(0).clamp(36, 200) as u16 + 4;
    let area = frame.area().centered(Constraint::Length(width), Constraint::Length(lines.len() as u16 + 2));
    let block = Block::bordered().title(span(format!(" {title} "), theme::HEADING)).padding(Padding::horizontal(1));
    frame.render_widget(Clear, area);
    frame.render_widget(Paragraph::new(lines).block(block), area);
}

pub fn help(frame: &mut Frame, console: &Console) {
    let entry = |binding: &Binding| {
        let keys = binding.key_names().collect::<Vec<_>>().join(", ");
        [span(format!("{keys:<13}"), theme::KEY), span(format!("{:<16}", binding.help), theme::PLAIN)]
    };
    let (moves, others): (Vec<_>, Vec<_>) =
        BINDINGS.iter().partition(|binding| matches!(binding.action, Action::Move(_)));
    let mut lines: Vec<Line> =
        moves.chunks(2).map(|pair| pair.iter().flat_map(|binding| entry(binding)).collect()).collect();
    lines.extend(others.into_iter().map(|binding| entry(binding).into_iter().collect()));
    let idle = &console.snapshot.status.idle;
    if !idle.is_empty() {
        lines.extend([Line::default(), Line::from(span("Idle rules", theme::HEADING))]);
        lines.extend(idle.iter().map(|idle| {
            Line::from(vec![
                span(format!("{:<13}", idle.rule), theme::WARNING),
                span(format!("{:<20}", idle.why), theme::PLAIN),
                span(idle.remedy, theme::QUIET),
            ])
        }));
    }
    dialog(frame, "Keys", lines);
}

pub fn verdict(frame: &mut Frame, case: &Case, presentation: &Presentation) {
    let choice =
        |key: &str, text: &str| Line::from(vec![span(format!("{key:<5}"), theme::KEY), span(text, theme::PLAIN)]);
    let lines = vec![
        Line::from(span(
            format!("{}, {}, {}", case.fraud_type, case.subject, presentation.money(case.exposure)),
            theme::STRONG,
        )),
        Line::default(),
        choice("f", "It is fraud"),
        choice("h", "It is honest"),
        choice("Esc", "Leave it open"),
    ];
    dialog(frame, &format!("Close case {}", case.id), lines);
}
