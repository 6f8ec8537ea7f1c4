//! What is known of a case's subject, which is a line or an SMS centre.

use super::and_more;
use crate::app::CaseFile;
use crate::model::text::{lapse, or_blank};
use crate::model::{ActionSpec, KeyStatus, Subscriber, Suspended};

/// A label and its value. A fact whose value is empty is not shown.
type Fact = (&'static str, String);

/// The heading over [`subscriber_facts`].
pub fn subject_heading(file: &CaseFile) -> &'static str {
    if file.case.is_about_an_smsc { "SMS centre" } else { "Subscriber" }
}

/// What the subscriber file says, as labels and values.
pub fn subscriber_facts(file: &CaseFile) -> Vec<(String, String)> {
    let is_smsc = file.subscriber.is_none() && file.case.is_about_an_smsc;
    let facts = if is_smsc { smsc_facts(file) } else { line_facts(file) };

    let mut facts: Vec<_> = facts.into_iter().map(|(label, value)| (label.to_owned(), value)).collect();
    if let Some(line) = &file.subscriber {
        facts.extend(line.further.clone());
    }
    facts.retain(|(_, value)| !value.is_empty());
    facts
}

fn line_facts(file: &CaseFile) -> Vec<Fact> {
    let case = &file.case;
    let subject = case.subject.to_string();
    let mut facts = match &file.subscriber {
        Some(line) => facts_on_file(file, line),
        None if case.subject.is_line() => vec![("Number", subject), ("Status", line_status(file))],
        None => vec![("Name", subject)],
    };
    facts.extend(authentication_facts(file));
    facts.push(("Linked", case.linked.join(", ") + &and_more(case.linked_left_out)));

    let other_cases: Vec<_> = file
        .earlier
        .iter()
        .map(|other| format!("case {} ({}, {})", other.id, other.fraud_type, other.standing()))
        .collect();
    facts.push(("Other cases", other_cases.join(", ")));
    facts
}

fn facts_on_file(file: &CaseFile, line: &Subscriber) -> Vec<Fact> {
    let zone = file.presentation.zone;
    vec![
        ("Number", file.case.subject.to_string()),
        ("Name", or_blank(line.name.as_ref())),
        ("Status", line_status(file)),
        ("Group", or_blank(line.group.as_ref())),
        ("Plan", or_blank(line.plan.as_ref())),
        ("Lines", or_blank(line.lines.filter(|lines| *lines > 1))),
        ("Activated", or_blank(line.activated.map(|day| day.in_zone(zone).date_naive()))),
        ("Dealer", or_blank(line.dealer.as_ref())),
        ("IMSI", or_blank(line.imsi.as_ref())),
        ("MIN", or_blank(line.min.as_ref())),
        ("Handset", or_blank(line.device.as_ref())),
    ]
}

fn authentication_facts(file: &CaseFile) -> Vec<Fact> {
    if let Some((mobile, state)) = &file.mobile
        && mobile.a_key.is_some()
    {
        let zone = file.presentation.zone;
        let updated = or_blank(state.ssd_updated.map(|time| format!(", updated {}", time.long(zone))));
        let lockout = if state.is_locked_out { "; locked out of updates" } else { "" };
        vec![
            ("Mobile", format!("MIN {}, ESN {}, with an A-key", mobile.min, mobile.esn)),
            ("SSD", format!("{}{updated}{lockout}", state.ssd_status())),
        ]
    } else if file.case.key_status == KeyStatus::NoKey {
        vec![("Mobile", "no A-key, so it is not authenticated".into())]
    } else {
        Vec::new()
    }
}

/// The line's status, as in `suspended for sms by action 3; active in the subscriber file`.
fn line_status(file: &CaseFile) -> String {
    let mut parts = Vec::new();
    for action in file.actions.iter().filter(|action| action.is_live && action.target == file.case.subject) {
        let ActionSpec::Suspend { service } = action.spec else { continue };
        let service = if service == Suspended::Line { String::new() } else { format!(" for {service}") };
        let caveat = if action.is_stuck() { ", which has not reached the network" } else { "" };
        parts.push(format!("suspended{service} by action {}{caveat}", action.id));
    }

    if let Some(line) = &file.subscriber {
        let zone = file.presentation.zone;
        let since = or_blank(line.status_since.map(|since| format!(" since {}", since.long(zone))));
        let source = if parts.is_empty() { "" } else { " in the subscriber file" };
        parts.push(format!("{}{since}{source}", line.status));
    } else {
        parts.push("not in the subscriber file".into());
    }
    parts.join("; ")
}

/// Who asked, who delivered and how long after, from the signalling that was kept.
fn smsc_facts(file: &CaseFile) -> Vec<Fact> {
    let proof = if file.case.is_forgeable {
        "only claimed by its messages, so it may be a victim's"
    } else {
        "it received the answers to its queries"
    };
    vec![
        ("Address", format!("{}: {proof}", file.case.subject)),
        ("Asked", file.delivered("asked_by").join(", ")),
        ("Delivered as", file.delivered("origin").join(", ")),
        ("Named SMSC", file.delivered("smsc").join(", ")),
        ("Delay", delivery_delay(file).unwrap_or_default()),
        ("Senders", file.delivered("sender").join(", ")),
    ]
}

/// The range of the delays between asking for a route and delivering on it.
fn delivery_delay(file: &CaseFile) -> Option<String> {
    let deliveries = file.exchanges.iter().filter(|exchange| exchange.op == "MT_FSM");
    let delays = deliveries.filter_map(|delivery| delivery.request.as_ref()?.get("delay")?.as_i64());
    let min = delays.clone().min()?;
    let max = delays.max()?;
    Some(if min == max { lapse(min) } else { format!("{} to {}", lapse(min), lapse(max)) })
}
