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

use super::text::{labelled, line, span, wrapped};
use crate::app::CaseFile;
use crate::model::text::{clipped, lapse};
use crate::model::{Exchange, Zone};
use crate::report::case_parts::zone_label;
use crate::tui::theme;

const NODE_COUNT: usize = 4;

const AUTHENTICATION_NODES: [&str; NODE_COUNT] = ["Handset", "MSC/VLR", "HLR", "AC"];
const HANDSET: usize = 0;
const MSC: usize = 1;
const CENTRE: usize = 3;

const SMS_NODES: [&str; NODE_COUNT] = ["Asker", "Deliverer", "Firewall", "HLR/MSC"];
const ASKER: usize = 0;
const DELIVERER: usize = 1;
const FIREWALL: usize = 2;
const HOME_NETWORK: usize = 3;

/// The fields of a reply that carry an order for the handset, each with the order's name.
const ORDERS: [(&str, &str); 3] = [("randssd", "SSD update"), ("randu", "challenge"), ("authbs", "AUTHBS")];

/// The style of an arrow that is only implied, which also makes it dotted.
const IMPLIED: Style = theme::QUIET;

const TIME_WIDTH: usize = 10;
/// The last node's name reaches this far past its post.
const RIGHT_MARGIN: usize = 3;
const MIN_NODE_GAP: usize = 6;
const MAX_NODE_GAP: usize = 30;

/// A narrower ladder has no pane of fields beside it.
const MIN_WIDTH_FOR_DETAILS: u16 = 76;
const MIN_DETAILS_WIDTH: u16 = 22;
const MAX_DETAILS_WIDTH: u16 = 42;

/// An arrow between two nodes, which are counted from the left.
struct Arrow {
    from: usize,
    to: usize,
    label: String,
    style: Style,
}

impl Arrow {
    fn new(from: usize, to: usize, label: impl Into<String>, style: Style) -> Self {
        Self { from, to, label: label.into(), style }
    }

    /// The label sits on the arrow, and hides any node that the arrow passes.
    fn line(&self, gap: usize) -> Line<'static> {
        let left = self.from.min(self.to);
        let right = self.from.max(self.to);
        // The post and the arrowhead take a column each.
        let room = (right - left) * gap - 2;

        let mut label = clipped(&self.label, room);
        if label.width() + 2 <= room {
            label = format!(" {label} ");
        }
        let stroke = if self.style == IMPLIED { "·" } else { "─" };
        let spare = room - label.width();
        let shaft = format!("{}{label}{}", stroke.repeat(spare / 2), stroke.repeat(spare - spare / 2));
        let arrow = if self.from < self.to { format!("{shaft}>") } else { format!("<{shaft}") };

        let posts = |gaps: usize| format!("│{}", " ".repeat(gap - 1)).repeat(gaps) + "│";
        Line::from(vec![
            span(posts(left), theme::QUIET),
            span(arrow, self.style),
            span(posts(NODE_COUNT - 1 - right), theme::QUIET),
        ])
    }
}

/// With no exchange `selected`, the newest is.
pub fn draw(frame: &mut Frame, area: Rect, file: &CaseFile, selected: Option<usize>) {
    let Some(newest) = file.exchanges.len().checked_sub(1) else {
        let text = "No signalling yet. Exchanges are kept once a line has a case, an action or a failure.";
        frame.render_widget(Paragraph::new(wrapped(text, area.width)), area);
        return;
    };
    let selected = selected.unwrap_or(newest).min(newest);

    let details_width = if area.width >= MIN_WIDTH_FOR_DETAILS {
        (area.width / 3 - 2).clamp(MIN_DETAILS_WIDTH, MAX_DETAILS_WIDTH)
    } else {
        0
    };
    let [ladder, details] =
        Layout::horizontal([Constraint::Fill(1), Constraint::Length(details_width)]).spacing(1).areas(area);

    frame.render_widget(Paragraph::new(ladder_lines(file, selected, ladder)), ladder);
    let lines = detail_lines(&file.exchanges[selected], file.presentation.zone, details.width);
    frame.render_widget(Paragraph::new(lines), details);
}

/// The nodes' names over the arrows, which are scrolled to show the exchange after the selected one.
fn ladder_lines(file: &CaseFile, selected: usize, area: Rect) -> Vec<Line<'static>> {
    let room = usize::from(area.width).saturating_sub(TIME_WIDTH + RIGHT_MARGIN);
    let gap = (room / (NODE_COUNT - 1)).clamp(MIN_NODE_GAP, MAX_NODE_GAP);

    let mut rungs = Vec::new();
    let mut must_show = 0;
    for (index, exchange) in file.exchanges.iter().enumerate() {
        rungs.extend(exchange_lines(exchange, index == selected, file.presentation.zone, gap));
        if index <= selected + 1 {
            must_show = rungs.len();
        }
    }
    let page = usize::from(area.height).saturating_sub(1);

    let mut lines = vec![heading(&file.exchanges[selected], gap)];
    lines.extend(rungs.into_iter().skip(must_show.saturating_sub(page)));
    lines
}

/// Centres each node's name over its post.
fn heading(exchange: &Exchange, gap: usize) -> Line<'static> {
    let names = if is_sms(exchange) { SMS_NODES } else { AUTHENTICATION_NODES };
    let names = names.map(|name| format!("{name:^gap$}")).concat();
    let heading: String = format!("{:TIME_WIDTH$}{names}", "").chars().skip(gap / 2).collect();
    line(heading, theme::STRONG)
}

fn exchange_lines(exchange: &Exchange, is_selected: bool, zone: Zone, gap: usize) -> Vec<Line<'static>> {
    let arrows = if is_sms(exchange) { sms_arrows(exchange) } else { authentication_arrows(exchange) };
    let style = if is_selected { theme::SELECTED } else { theme::QUIET };

    let mut lines = Vec::new();
    for arrow in arrows {
        let is_first = lines.is_empty();
        let mark = if is_first && is_selected { '>' } else { ' ' };
        let time = if is_first { exchange.time.in_zone(zone).format("%H:%M:%S").to_string() } else { String::new() };
        let mut line = Line::from(vec![span(format!("{mark}{time:8}"), style), span(" ", theme::PLAIN)]);
        line.extend(arrow.line(gap));
        lines.push(line);
    }
    lines
}

fn is_sms(exchange: &Exchange) -> bool {
    exchange.op.ends_with("SM")
}

/// A value as JSON, except that a string has no quotes.
fn text(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}

fn request_field<'a>(exchange: &'a Exchange, name: &str) -> Option<&'a Value> {
    exchange.request.as_ref()?.get(name)
}

fn request_text(exchange: &Exchange, name: &str) -> Option<String> {
    request_field(exchange, name).map(text)
}

fn sms_arrows(exchange: &Exchange) -> Vec<Arrow> {
    let Exchange { op, reply, .. } = exchange;
    let is_routing_query = op == "SRI_SM";

    let mut arrows = Vec::new();
    if let Some(asker) = request_text(exchange, "asked_by") {
        arrows.push(Arrow::new(ASKER, FIREWALL, format!("SRI_SM {asker}"), IMPLIED));
    }
    if let Some(delay) = request_field(exchange, "delay").and_then(Value::as_i64) {
        arrows.push(Arrow::new(FIREWALL, ASKER, format!("route; {} pass", lapse(delay)), IMPLIED));
    }

    if is_routing_query {
        let origin = request_text(exchange, "origin").unwrap_or_default();
        arrows.push(Arrow::new(ASKER, FIREWALL, format!("{op} {origin}"), theme::PLAIN));
    } else {
        arrows.push(Arrow::new(DELIVERER, FIREWALL, op, theme::PLAIN));
    }

    let outcome = if let Some(reason) = reply.get("reject") {
        Arrow::new(FIREWALL, ASKER, format!("reject {}", text(reason)), theme::FAILURE)
    } else if let Some(reason) = reply.get("would_reject") {
        Arrow::new(ASKER, HOME_NETWORK, format!("passed, though {}", text(reason)), theme::WARNING)
    } else if is_routing_query {
        Arrow::new(FIREWALL, ASKER, "route", theme::SUCCESS)
    } else {
        Arrow::new(FIREWALL, HOME_NETWORK, "forward", theme::SUCCESS)
    };
    arrows.push(outcome);
    arrows
}

fn authentication_arrows(exchange: &Exchange) -> Vec<Arrow> {
    let order = ORDERS.into_iter().find(|(field, _)| exchange.reply.contains_key(*field)).map(|(_, name)| name);

    let mut arrows = Vec::new();
    if exchange.request.is_some() {
        if let Some(label) = radio_label(exchange) {
            arrows.push(Arrow::new(HANDSET, MSC, label, IMPLIED));
        }
        arrows.push(Arrow::new(MSC, CENTRE, request_label(exchange), theme::PLAIN));
        arrows.push(reply_arrow(&exchange.reply, order));
    } else {
        arrows.push(Arrow::new(CENTRE, MSC, directive_label(exchange, order), theme::HEADING));
    }

    if let Some(order) = order {
        arrows.push(Arrow::new(MSC, HANDSET, order.trim_start_matches("SSD "), IMPLIED));
    }
    arrows
}

/// How the procedure that a request reports on has ended.
fn reported_outcome(exchange: &Exchange) -> Option<String> {
    request_text(exchange, "ssd_update").or_else(|| request_text(exchange, "unique_challenge"))
}

/// What the handset must have sent for the switch to make this request.
fn radio_label(exchange: &Exchange) -> Option<String> {
    let access = request_text(exchange, "access");
    let has_answered = matches!(reported_outcome(exchange).as_deref(), Some("successful" | "failed"));
    let label = match exchange.op.as_str() {
        "BSCHALL" => "RANDBS",
        "FEATREQ" => "code",
        "ASREPORT" if has_answered => "answer",
        "ASREPORT" => return None,
        _ => match access.as_deref()? {
            "registration" => "register",
            "origination" => "call",
            "termination" => "answer",
            other => other,
        },
    };
    Some(label.to_owned())
}

fn request_label(exchange: &Exchange) -> String {
    let op = &exchange.op;
    if let Some(outcome) = reported_outcome(exchange).or_else(|| request_text(exchange, "report")) {
        format!("{op} {outcome}")
    } else if let Some(cell) = request_text(exchange, "cell") {
        format!("{op} cell {cell}")
    } else {
        op.clone()
    }
}

fn reply_arrow(reply: &Map<String, Value>, order: Option<&str>) -> Arrow {
    if let Some(reason) = reply.get("deny").or(reply.get("error")) {
        Arrow::new(CENTRE, MSC, format!("deny {}", text(reason)), theme::FAILURE)
    } else if let Some(result) = reply.get("reason").or(reply.get("result")) {
        Arrow::new(CENTRE, MSC, text(result), theme::PLAIN)
    } else if let Some(order) = order {
        Arrow::new(CENTRE, MSC, order, theme::WARNING)
    } else {
        Arrow::new(CENTRE, MSC, "ok", theme::SUCCESS)
    }
}

fn directive_label(exchange: &Exchange, order: Option<&str>) -> String {
    let op = &exchange.op;
    if let Some(order) = order {
        format!("{op} {order}")
    } else if let Some(indicator) = exchange.reply.get("origination_indicator") {
        format!("{op} indicator {indicator}")
    } else {
        format!("{op} revoke")
    }
}

fn detail_lines(exchange: &Exchange, zone: Zone, width: u16) -> Vec<Line<'static>> {
    let time = format!("{} {}", exchange.time.short(zone), zone_label(exchange.time, zone));
    let mut lines = vec![line(time, theme::QUIET)];
    if let Some(request) = &exchange.request {
        lines.extend(field_lines(&exchange.op, request, width));
        lines.extend(field_lines("Reply", &exchange.reply, width));
    } else {
        lines.extend(field_lines(&exchange.op, &exchange.reply, width));
    }
    lines
}

/// A value that does not fit beside its name goes under it.
fn field_lines(title: &str, fields: &Map<String, Value>, width: u16) -> Vec<Line<'static>> {
    let name_width = fields.keys().map(String::len).max().unwrap_or(0);

    let mut lines = vec![line(title, theme::HEADING)];
    for (name, value) in fields {
        let value = text(value);
        if name_width + 1 + value.width() <= width.into() {
            lines.extend(labelled(span(format!("{name:name_width$} "), theme::QUIET), &value, width));
        } else {
            lines.push(line(name, theme::QUIET));
            lines.extend(labelled(span("  ", theme::PLAIN), &value, width));
        }
    }
    if fields.is_empty() {
        lines.push(line("no denial, no orders", theme::QUIET));
    }
    lines
}
