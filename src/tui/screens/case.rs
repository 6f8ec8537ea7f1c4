//! One case: why it was opened, what to do, whose line it is, and its records.

use std::collections::BTreeMap;

use ratatui::Frame;
use ratatui::layout::{Constraint, Layout, Margin, Rect};
use ratatui::text::{Line, Span};
use ratatui::widgets::Paragraph;

use crate::app::{CaseFile, Recommendation};
use crate::model::Rule;
use crate::model::text::{clipped, counted, or_blank};
use crate::report::case_parts::{
    Activity, action_facts, alarm_occasions, alarm_reasons, alarms_left_out, effect_sentence, exposure_sentence,
    history_sentence, ring_sentence, subject_heading, subscriber_facts, taken, zone_label,
};
use crate::report::grid::Grid;
use crate::tui::console::{Console, Page};
use crate::tui::theme;
use crate::tui::widgets::text::{labelled, ruled, span};

/// From this width the records sit beside the rest, not below it.
const TWO_PANES: u16 = 140;

/// A ring can have hundreds, all alike.
const ALARMS_A_RULE: u64 = 3;

type Part = Vec<Line<'static>>;

pub fn draw(frame: &mut Frame, area: Rect, console: &mut Console) {
    let Some(file) = &console.snapshot.file else { return };
    let body = Rect { y: area.y + 3, height: area.height - 3, ..area }.inner(Margin::new(1, 0));
    let panes = if console.page == Page::Ladder {
        crate::tui::widgets::ladder::draw(frame, body, file, console.rung);
        Vec::new()
    } else if console.page == Page::Map {
        crate::tui::widgets::map::draw(frame, body, file);
        Vec::new()
    } else if console.page == Page::Timeline {
        vec![(body, vec![crate::tui::widgets::timeline::lines(file, body.width)])]
    } else if console.page == Page::Evidence {
        vec![(body, vec![table(file, body.width, true)])]
    } else if area.width >= TWO_PANES {
        let [left, right] =
            Layout::horizontal([Constraint::Percentage(38), Constraint::Fill(1)]).spacing(2).areas(body);
        let width = left.width;
        vec![
            (
                left,
                vec![
                    actions(file, width),
                    why(file, width),
                    advice(file, width),
                    subscriber(file, width),
                    profile(file, width),
                    history(file, width),
                ],
            ),
            (right, vec![activity(file, right.width)]),
        ]
    } else {
        let parts: [fn(&CaseFile, u16) -> Part; 7] = [actions, why, advice, subscriber, profile, history, activity];
        vec![(body, parts.map(|part| part(file, body.width)).into())]
    };

    let view = &mut console.case;
    (view.page, view.last_top, view.stops) = (body.height.into(), 0, Vec::new());
    for (pane, parts) in panes {
        let mut lines = Vec::new();
        for part in parts.into_iter().filter(|part| !part.is_empty()) {
            lines.extend((!lines.is_empty()).then(Line::default));
            view.stops.push(lines.len());
            lines.extend(part);
        }
        let last_top = lines.len().saturating_sub(view.page);
        view.last_top = view.last_top.max(last_top);
        frame.render_widget(Paragraph::new(lines.split_off(view.top.min(last_top))), pane);
    }
    view.top = view.top.min(view.last_top);

    let more = match (view.top > 0, view.top < view.last_top) {
        (false, false) => "",
        (false, true) => " more below ─",
        (true, true) => " more above and below ─",
        (true, false) => " more above ─",
    };
    let summary = ruled(frame, Rect { height: 2, ..area }, title(file), Line::from(span(more, theme::QUIET)));
    frame.render_widget(standing(file), summary.inner(Margin::new(1, 0)));
}

fn title(file: &CaseFile) -> Line<'static> {
    let (case, name) = (&file.case, file.subscriber.as_ref().and_then(|line| line.name.as_ref()));
    let name = or_blank(name.map(|name| format!(", {}", clipped(name, 22))));
    Line::from(vec![
        span("─", theme::QUIET),
        span(format!(" Case {}: {}, {}{name} ", case.id, case.fraud_type, case.subject), theme::HEADING),
    ])
}

fn standing(file: &CaseFile) -> Line<'static> {
    let (case, gap) = (&file.case, || span("  │  ", theme::QUIET));
    let holder = case.assignee.as_ref().map_or(", unassigned".into(), |name| format!(", with {name}"));
    Line::from(vec![
        span(format!("{} {}", case.score.severity(), case.score), theme::severity(case.score.severity())),
        gap(),
        span(format!("exposure {}", exposure_sentence(file)), theme::STRONG),
        gap(),
        if case.closed.is_some() {
            span(case.standing(), theme::SUCCESS)
        } else {
            span(case.standing() + &holder, theme::PLAIN)
        },
    ])
}

fn heading(name: &str, aside: &str) -> Line<'static> {
    Line::from(vec![span(name, theme::HEADING), span(format!("  {aside}"), theme::QUIET)])
}

fn why(file: &CaseFile, width: u16) -> Part {
    let zone = file.presentation.zone;
    let mut lines = vec![heading(
        "Why",
        &format!("{}; opened {}", counted(file.case.alarms, "alarm"), file.case.opened.long(zone)),
    )];
    lines.extend(ring_sentence(file).iter().flat_map(|sentence| labelled(Span::default(), sentence, width)));
    let mut seen = BTreeMap::<Rule, u64>::new();
    for alarm in &file.alarms {
        if *seen.entry(alarm.rule).and_modify(|count| *count += 1).or_insert(1) > ALARMS_A_RULE {
            continue;
        }
        let subject = or_blank((alarm.subject != file.case.subject).then(|| format!("{}, ", alarm.subject)));
        let rule = span(format!("{} {}  ", alarm.rule, alarm.score), theme::severity(alarm.score.severity()));
        lines.extend(labelled(rule, &(subject + &alarm_occasions(alarm, zone)), width).into_iter().map(|mut line| {
            line.spans.last_mut().into_iter().for_each(|occasions| occasions.style = theme::QUIET);
            line
        }));
        lines.extend(alarm_reasons(file, alarm).iter().flat_map(|reason| labelled(Span::raw("  "), reason, width)));
    }
    let rest = seen.into_iter().filter(|(_, count)| *count > ALARMS_A_RULE);
    lines.extend(rest.map(|(rule, count)| {
        Line::from(span(format!("and {} more of {rule}; the export has them all", count - ALARMS_A_RULE), theme::QUIET))
    }));
    lines.extend(alarms_left_out(file).iter().flat_map(|sentence| labelled(Span::default(), sentence, width)));
    lines
}

/// Labels in one column, and their texts wrapped in the next.
fn pairs(name: &str, pairs: &[(String, String)], style: ratatui::style::Style, width: u16) -> Part {
    let column = pairs.iter().map(|(label, _)| label.chars().count()).max().unwrap_or(0).min(24);
    let lines = pairs
        .iter()
        .flat_map(|(label, text)| labelled(span(format!("{:column$}  ", clipped(label, column)), style), text, width));
    if pairs.is_empty() { Vec::new() } else { [heading(name, "")].into_iter().chain(lines).collect() }
}

fn actions(file: &CaseFile, width: u16) -> Part {
    let facts: Vec<_> = file.actions.iter().rev().map(|action| action_facts(action, file)).collect();
    let mut lines = pairs("Actions", &facts, theme::STRONG, width);
    lines.extend(
        effect_sentence(file)
            .iter()
            .flat_map(|sentence| labelled(Span::default(), sentence, width))
            .map(|line| line.style(theme::WARNING)),
    );
    lines
}

fn advice(file: &CaseFile, width: u16) -> Part {
    let marked = |one: &Recommendation| {
        let mark = or_blank(taken(file, &one.action).map(|action| format!("[{}] ", action.status_word())));
        (one.action.clone(), mark + &one.advice)
    };
    let recommendations: Vec<_> = file.recommendations.iter().map(marked).collect();
    pairs("Recommended", &recommendations, theme::STRONG, width)
}

fn subscriber(file: &CaseFile, width: u16) -> Part {
    pairs(subject_heading(file), &subscriber_facts(file), theme::QUIET, width)
}

fn profile(file: &CaseFile, width: u16) -> Part {
    let Some(habits) = file.habits.as_ref().filter(|habits| habits.profile.group.is_some()) else { return Vec::new() };
    let lines = crate::report::habits::lines(habits, file.presentation.zone);
    let lines = lines.iter().map(|line| Line::from(span(clipped(line, width.into()), theme::PLAIN)));
    [heading("Profile", "")].into_iter().chain(lines).collect()
}

fn history(file: &CaseFile, width: u16) -> Part {
    let zone = file.presentation.zone;
    let entries =
        file.history.iter().rev().map(|entry| {
            (format!("{} {}", entry.time.short(zone), zone_label(entry.time, zone)), history_sentence(entry))
        });
    pairs("Notes and history", &entries.collect::<Vec<_>>(), theme::QUIET, width)
}

fn activity(file: &CaseFile, width: u16) -> Part {
    table(file, width, false)
}

fn table(file: &CaseFile, width: u16, only_evidence: bool) -> Part {
    let Activity { columns, mut rows } = Activity::of(file);
    rows.retain(|(is_evidence, _)| *is_evidence || !only_evidence);
    let title = match (only_evidence, rows.is_empty()) {
        (true, true) => return vec![heading("Evidence", "its alarms rest on no records")],
        (false, true) if file.case.is_about_an_smsc => {
            return vec![heading("Activity", "an SMS centre has no call records; its messages are on the ladder")];
        }
        (false, true) => return vec![heading("Activity", "no records of this subject")],
        (true, false) => heading(
            "Evidence",
            &format!("{} that its alarms rest on, newest first", counted(rows.len() as u64, "event")),
        ),
        (false, false) => heading("Activity", &format!("{}, newest first; * marks evidence", Activity::summary(file))),
    };
    let grid = Grid::new(columns, rows.iter().map(|(_, cells)| cells)).within(usize::from(width) - 2, 15);
    let row = |(is_evidence, cells): &(bool, Vec<String>)| match is_evidence {
        true => Line::from(span(format!("* {}", grid.line(cells)), theme::EVIDENCE)),
        false => Line::from(span(format!("  {}", grid.line(cells)), theme::PLAIN)),
    };
    let head = [title, Line::from(span(format!("  {}", grid.heading()), theme::STRONG))];
    head.into_iter().chain(rows.iter().rev().map(row)).collect()
}
