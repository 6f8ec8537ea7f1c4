//! What is known of a case's subject, which is a line or an SMS centre.

use super::and_more;
use crate::app::CaseFile;
use crate::model::text::{lapse, or_blank};
use crate::model::{ActionSpec, KeyStatus, Suspended};

/// What the subscriber file says, as labels and values.
pub fn subscriber_facts(file: &CaseFile) -> Vec<(String, String)> {
    let zone = file.presentation.zone;
    let mut facts = vec![("Number", file.case.subject.to_string())];
    match &file.subscriber {
        None if file.case.is_about_an_smsc => return sms_facts(file),
        None if !file.case.subject.is_line() => facts[0].0 = "Name",
        None => facts.push(("Status", line_status(file))),
        Some(line) => facts.extend([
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
        ]),
    }
    match &file.mobile {
        Some((mobile, state)) if mobile.a_key.is_some() => {
            let updated = or_blank(state.ssd_updated.map(|time| format!(", updated {}", time.long(zone))));
            let lockout = if state.is_locked_out { "; locked out of updates" } else { "" };
            facts.push(("Mobile", format!("MIN {}, ESN {}, with an A-key", mobile.min, mobile.esn)));
            facts.push(("SSD", format!("{}{updated}{lockout}", state.ssd_status())));
        }
        _ if file.case.key_status == KeyStatus::NoKey => {
            facts.push(("Mobile", "no A-key, so it is not authenticated".into()));
        }
        _ => {}
    }
    facts.push(("Linked", file.case.linked.join(", ") + &and_more(file.case.linked_left_out)));
    let earlier = |case: &crate::model::Case| format!("case {} ({}, {})", case.id, case.fraud_type, case.standing());
    facts.push(("Other cases", file.earlier.iter().map(earlier).collect::<Vec<_>>().join(", ")));
    let further = file.subscriber.iter().flat_map(|line| line.further.clone());
    facts
        .into_iter()
        .map(|(label, value)| (label.to_owned(), value))
        .chain(further)
        .filter(|(_, value)| !value.is_empty())
        .collect()
}

/// `suspended for sms by action 3; active in the subscriber file`
fn line_status(file: &CaseFile) -> String {
    let mut parts = Vec::new();
    for action in file.actions.iter().filter(|action| action.is_live && action.target == file.case.subject) {
        let ActionSpec::Suspend { service } = action.spec else { continue };
        let service = if service == Suspended::Line { String::new() } else { format!(" for {service}") };
        let caveat = if action.is_stuck() { ", which has not reached the network" } else { "" };
        parts.push(format!("suspended{service} by action {}{caveat}", action.id));
    }
    parts.push(match &file.subscriber {
        None => "not in the subscriber file".into(),
        Some(line) => {
            let since =
                or_blank(line.status_since.map(|since| format!(" since {}", since.long(file.presentation.zone))));
            let source = if parts.is_empty() { "" } else { " in the subscriber file" };
            format!("{}{since}{source}", line.status)
        }
    });
    parts.join("; ")
}

/// Who asked, who delivered and how long after, from the signalling that was kept.
fn sms_facts(file: &CaseFile) -> Vec<(String, String)> {
    let deliveries = || {
        file.exchanges
            .iter()
            .filter(|exchange| exchange.op == "MT_FSM")
            .filter_map(|exchange| exchange.request.as_ref())
    };
    let delays = || deliveries().filter_map(|request| request.get("delay")?.as_i64());
    let delay = delays()
        .min()
        .zip(delays().max())
        .map(|(least, most)| if least == most { lapse(least) } else { format!("{} to {}", lapse(least), lapse(most)) });
    let proof = if file.case.is_forgeable {
        "only claimed by its messages, so it may be a victim's"
    } else {
        "it received the answers to its queries"
    };
    let facts = [
        ("Address", format!("{}: {proof}", file.case.subject)),
        ("Asked", file.delivered("asked_by").join(", ")),
        ("Delivered as", file.delivered("origin").join(", ")),
        ("Named SMSC", file.delivered("smsc").join(", ")),
        ("Delay", delay.unwrap_or_default()),
        ("Senders", file.delivered("sender").join(", ")),
    ];
    facts.into_iter().filter(|(_, value)| !value.is_empty()).map(|(label, value)| (label.to_owned(), value)).collect()
}

/// The heading over [`subscriber_facts`].
pub fn subject_heading(file: &CaseFile) -> &'static str {
    if file.case.is_about_an_smsc { "SMS centre" } else { "Subscriber" }
}
