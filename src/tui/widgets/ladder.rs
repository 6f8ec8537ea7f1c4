//! A subject's signalling as a ladder, with the selected exchange's fields beside it.
//!
//! The centre sees only its own end. What a message only implies, such as its radio leg, is dotted.

use ratatui::Frame;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::style::Style;
use ratatui::text::Line;
use ratatui::widgets::Paragraph;
use serde_json::{Map, Value};
use unicode_width::UnicodeWidthStr;

use crate::app::CaseFile;
use crate::model::Exchange;
use crate::model::text::{clipped, lapse};
use crate::report::case_parts::zone_label;
use crate::tui::theme;
use crate::tui::widgets::text::{labelled, span};

const NODES: [&str; 4] = ["Handset", "MSC/VLR", "HLR", "AC"];
const SMS_NODES: [&str; 4] = ["Asker", "Deliverer", "Firewall", "HLR/MSC"];
const TIME_WIDTH: usize = 10;

/// An arrow between two of the nodes.
struct Arrow {
    from: usize,
    to: usize,
    label: String,
    style: Style,
}

fn text(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}

fn arrow(from: usize, to: usize, label: &str, style: Style) -> Arrow {
    Arrow { from, to, label: label.to_owned(), style }
}

fn sms_arrows(Exchange { op, request, reply, .. }: &Exchange) -> Vec<Arrow> {
    let asked = |name| request.as_ref().and_then(|request| request.get(name));
    let origin = asked("origin").map(text).unwrap_or_default();
    let sender = usize::from(op != "SRI_SM");
    let query = asked("asked_by").map(|asker| arrow(0, 2, &format!("SRI_SM {}", text(asker)), theme::QUIET));
    let delay = asked("delay")
        .and_then(Value::as_i64)
        .map(|delay| arrow(2, 0, &format!("route; {} pass", lapse(delay)), theme::QUIET));
    let outcome = match (reply.get("reject"), reply.get("would_reject")) {
        (Some(reason), _) => arrow(2, 0, &format!("reject {}", text(reason)), theme::FAILURE),
        (_, Some(reason)) => arrow(0, 3, &format!("passed, though {}", text(reason)), theme::WARNING),
        _ if op == "SRI_SM" => arrow(2, 0, "route", theme::SUCCESS),
        _ => arrow(2, 3, "forward", theme::SUCCESS),
    };
    let message = arrow(sender, 2, &if sender == 0 { format!("{op} {origin}") } else { op.clone() }, theme::PLAIN);
    query.into_iter().chain(delay).chain([message, outcome]).collect()
}

fn arrows(exchange @ Exchange { op, request, reply, .. }: &Exchange) -> Vec<Arrow> {
    if op.ends_with("SM") {
        return sms_arrows(exchange);
    }
    let asked = |name| request.as_ref().and_then(|request| request.get(name)).map(text);
    let order = [("randssd", "SSD update"), ("randu", "challenge"), ("authbs", "AUTHBS")]
        .into_iter()
        .find(|(field, _)| reply.contains_key(*field));
    let order = order.map(|(_, name)| name);
    let Some(_) = request else {
        let what = order
            .map(str::to_owned)
            .or(reply.get("origination_indicator").map(|indicator| format!("indicator {indicator}")));
        let directive = arrow(3, 1, &format!("{op} {}", what.unwrap_or("revoke".into())), theme::HEADING);
        return [directive]
            .into_iter()
            .chain(order.map(|order| arrow(1, 0, order.trim_start_matches("SSD "), theme::QUIET)))
            .collect();
    };

    let outcome = asked("ssd_update").or(asked("unique_challenge"));
    let radio = match op.as_str() {
        "BSCHALL" => Some("RANDBS".into()),
        "FEATREQ" => Some("code".into()),
        "ASREPORT" => outcome
            .as_ref()
            .filter(|outcome| ["successful", "failed"].contains(&outcome.as_str()))
            .map(|_| "answer".into()),
        _ => asked("access").map(|access| match access.as_str() {
            "registration" => "register".into(),
            "origination" => "call".into(),
            "termination" => "answer".into(),
            _ => access,
        }),
    };
    let (answer, style) = match (reply.get("deny").or(reply.get("error")), reply.get("reason").or(reply.get("result")))
    {
        (Some(reason), _) => (format!("deny {}", text(reason)), theme::FAILURE),
        (_, Some(result)) => (text(result), theme::PLAIN),
        _ => order.map_or(("ok".into(), theme::SUCCESS), |order| (order.into(), theme::WARNING)),
    };
    let query = [op.clone()]
        .into_iter()
        .chain(outcome.or(asked("report")).or(asked("cell").map(|cell| format!("cell {cell}"))))
        .collect::<Vec<_>>()
        .join(" ");
    let relayed = order.map(|order| arrow(1, 0, order.trim_start_matches("SSD "), theme::QUIET));
    let first = radio.map(|label| arrow(0, 1, &label, theme::QUIET));
    first.into_iter().chain([arrow(1, 3, &query, theme::PLAIN), arrow(3, 1, &answer, style)]).chain(relayed).collect()
}

/// The label sits on the arrow, and hides any node that the arrow passes.
fn rung(arrow: &Arrow, gap: usize) -> Line<'static> {
    let (left, right) = (arrow.from.min(arrow.to), arrow.from.max(arrow.to));
    let room = (right - left) * gap - 2;
    let label = clipped(&arrow.label, room);
    let label = if label.width() + 2 <= room { format!(" {label} ") } else { label };
    let (stroke, spare) = (if arrow.style == theme::QUIET { "·" } else { "─" }, room - label.width());
    let shaft = format!("{}{label}{}", stroke.repeat(spare / 2), stroke.repeat(spare - spare / 2));
    let posts = |count: usize| format!("│{}", " ".repeat(gap - 1)).repeat(count);
    Line::from(vec![
        span(posts(left) + "│", theme::QUIET),
        span(if arrow.from < arrow.to { format!("{shaft}>") } else { format!("<{shaft}") }, arrow.style),
        span(posts(NODES.len() - 1 - right) + "│", theme::QUIET),
    ])
}

fn fields(title: &str, fields: &Map<String, Value>, width: u16) -> Vec<Line<'static>> {
    let column = fields.keys().map(String::len).max().unwrap_or(0);
    let field = |(name, value): (&String, &Value)| match text(value) {
        value if column + 1 + value.width() <= width.into() => {
            labelled(span(format!("{name:column$} "), theme::QUIET), &value, width)
        }
        value => {
            [vec![Line::from(span(name, theme::QUIET))], labelled(span("  ", theme::PLAIN), &value, width)].concat()
        }
    };
    let nothing = fields.is_empty().then(|| Line::from(span("no denial, no orders", theme::QUIET)));
    [Line::from(span(title, theme::HEADING))].into_iter().chain(fields.iter().flat_map(field)).chain(nothing).collect()
}

pub fn draw(frame: &mut Frame, area: Rect, file: &CaseFile, selected: Option<usize>) {
    let Some(last) = file.exchanges.len().checked_sub(1) else {
        let words = "No signalling yet. Exchanges are kept once a line has a case, an action or a failure.";
        return frame.render_widget(Paragraph::new(labelled(span("", theme::PLAIN), words, area.width)), area);
    };
    let (selected, zone) = (selected.unwrap_or(last).min(last), file.presentation.zone);
    let side = if area.width >= 76 { (area.width / 3).clamp(24, 44) - 2 } else { 0 };
    let [ladder, side] = Layout::horizontal([Constraint::Fill(1), Constraint::Length(side)]).spacing(1).areas(area);
    let gap = (usize::from(ladder.width).saturating_sub(TIME_WIDTH + 3) / 3).clamp(6, 30);

    let (mut lines, mut shown_until) = (Vec::new(), 0);
    for (index, exchange) in file.exchanges.iter().enumerate() {
        for (step, arrow) in arrows(exchange).iter().enumerate() {
            let time =
                if step == 0 { exchange.time.in_zone(zone).format("%H:%M:%S").to_string() } else { String::new() };
            let (mark, style) = if index == selected {
                (if step == 0 { '>' } else { ' ' }, theme::SELECTED)
            } else {
                (' ', theme::QUIET)
            };
            lines.push(
                [span(format!("{mark}{time:8}"), style), span(" ", theme::PLAIN)]
                    .into_iter()
                    .chain(rung(arrow, gap))
                    .collect(),
            );
        }
        if index <= selected + 1 {
            shown_until = lines.len();
        }
    }
    let exchange = &file.exchanges[selected];
    let names = if exchange.op.ends_with("SM") { SMS_NODES } else { NODES };
    let centred: Vec<_> = names.iter().map(|name| format!("{name:^gap$}")).collect();
    let nodes = centred.concat();
    let heading = format!("{:TIME_WIDTH$}{nodes}", "").chars().skip(gap / 2).collect::<String>();
    let visible = lines.split_off(shown_until.saturating_sub(usize::from(area.height).saturating_sub(1)));
    frame.render_widget(Paragraph::new([vec![Line::from(span(heading, theme::STRONG))], visible].concat()), ladder);

    let mut details = vec![Line::from(span(
        format!("{} {}", exchange.time.short(zone), zone_label(exchange.time, zone)),
        theme::QUIET,
    ))];
    details.extend(exchange.request.iter().flat_map(|request| fields(&exchange.op, request, side.width)));
    details.extend(fields(
        if exchange.request.is_some() { "Reply" } else { &exchange.op },
        &exchange.reply,
        side.width,
    ));
    frame.render_widget(Paragraph::new(details), side);
}
