//! The parts of a case in words, which the case screen and the text report both lay out.

mod activity;
mod subject;

use std::collections::BTreeSet;

pub use activity::Activity;
pub use subject::{subject_heading, subscriber_facts};

use crate::app::CaseFile;
use crate::model::text::{or_blank, thousands};
use crate::model::{Action, ActionSpec, ActionStatus, Alarm, AuditEntry, Cap, KeyStatus, Timestamp, Word, Zone};

/// The zone's short name at `time`, for a heading over short times.
pub fn zone_label(time: Timestamp, zone: Zone) -> String {
    time.in_zone(zone).format("%Z").to_string()
}

/// How often and when an alarm fired.
pub fn alarm_occasions(alarm: &Alarm, zone: Zone) -> String {
    let (first, last) = (alarm.span.first.short(zone), alarm.span.last.short(zone));
    let label = zone_label(alarm.span.last, zone);
    match alarm.count {
        1 => format!("{first} {label}"),
        count => format!("fired {} times, {first} to {last} {label}", thousands(count)),
    }
}

/// An alarm's reason, anything else that its source said, and how much of its evidence is not marked.
pub fn alarm_reasons(file: &CaseFile, alarm: &Alarm) -> Vec<String> {
    let mut reasons = vec![alarm.reason.clone()];
    reasons.extend(file.other_reasons.get(&alarm.id).into_iter().flatten().cloned());
    if let Some(&left_out @ 1..) = file.evidence_left_out.get(&alarm.id) {
        reasons.push(format!("It rests on the records marked as evidence, and {} more.", thousands(left_out)));
    }
    reasons
}

/// `41.20 USD, 8.24 an hour`
pub fn exposure_sentence(file: &CaseFile) -> String {
    // A ring this large may have had more lines than were given an alarm, and those are not counted.
    let members = file.case.linked.len() as u64 + file.case.linked_left_out;
    let at_least = if members >= Cap::RingFindings.limit() as u64 { "at least " } else { "" };
    let total = format!("{at_least}{}", file.presentation.money(file.case.exposure));
    let rate = file.case.exposure_an_hour();
    if rate.hundredths() < file.case.exposure.hundredths() {
        format!("{total}, {} an hour", rate.rounded())
    } else {
        total
    }
}

/// What joins a case's subjects, if it has several.
pub fn ring_sentence(file: &CaseFile) -> Option<String> {
    let subjects: BTreeSet<_> = file.alarms.iter().map(|alarm| alarm.subject.to_string()).collect();
    let links: Vec<_> = file.case.linked.iter().filter(|link| !subjects.contains(*link)).cloned().collect();
    let (named, others) = links.split_at(links.len().min(5));
    let at_least = if file.case.alarms > file.alarms.len() as u64 { "At least " } else { "" };
    (subjects.len() > 1 && !links.is_empty()).then(|| {
        format!(
            "{at_least}{} numbers are joined by {}{}.",
            subjects.len(),
            named.join(", "),
            and_more(others.len() as u64)
        )
    })
}

/// ` and 12 more`, or nothing.
fn and_more(count: u64) -> String {
    if count == 0 { String::new() } else { format!(" and {} more", thousands(count)) }
}

/// Says how many of a case's alarms the file does not hold, if any.
pub fn alarms_left_out(file: &CaseFile) -> Option<String> {
    let left_out = file.case.alarms.checked_sub(file.alarms.len() as u64).filter(|count| *count > 0)?;
    Some(format!("and {} more, which `centinela alarms --case {}` lists", thousands(left_out), file.case.id))
}

/// The last action of the kind that a recommendation names.
pub fn taken<'a>(file: &'a CaseFile, recommended: &str) -> Option<&'a Action> {
    file.actions.iter().rev().find(|action| action.spec.kind().word() == recommended)
}

/// What an action is, and how far it has got.
pub fn action_facts(action: &Action, file: &CaseFile) -> (String, String) {
    let zone = file.presentation.zone;
    let target = or_blank((action.target != file.case.subject).then(|| format!(" {}", action.target)));
    let until = or_blank(action.expires.filter(|_| action.is_live).map(|end| format!(" until {}", end.long(zone))));
    (
        format!("{} {}{target}", action.id, action.spec.label()),
        format!("{}{until}: {}", action.status_word(), action.news()),
    )
}

/// What the signalling since the last change of secret shows.
pub fn effect_sentence(file: &CaseFile) -> Option<String> {
    let action =
        file.actions.iter().rev().find(|action| matches!(action.spec, ActionSpec::SsdUpdate | ActionSpec::NewAKey))?;
    let since = file.mobile.as_ref()?.1.ssd_updated.filter(|_| action.status == ActionStatus::Succeeded)?;
    let after_report = file.exchanges.iter().rev().take_while(|exchange| {
        exchange.time >= since && exchange.request.as_ref().is_none_or(|request| !request.contains_key("ssd_update"))
    });
    let (denied, served): (Vec<_>, Vec<_>) = after_report
        .filter(|exchange| exchange.op == "AUTHREQ")
        .partition(|exchange| exchange.reply.contains_key("deny"));
    let verdict = match (file.case.key_status, denied.iter().any(|exchange| exchange.reply["deny"] == "authr-mismatch"))
    {
        (KeyStatus::Copied, _) => "A second handset has the new SSD. ",
        (_, true) => "The old SSD is shut out; check that the subscriber is not. ",
        (_, false) => "",
    };
    Some(format!("{verdict}Accesses since the update: {} served, {} denied.", served.len(), denied.len()))
}

/// `ana closed it as fraud`
pub fn history_sentence(entry: &AuditEntry) -> String {
    let AuditEntry { by, action, detail, .. } = entry;
    match action.as_str() {
        "assign" => format!("{by} assigned it {detail}"),
        "close" => format!("{by} closed it {detail}"),
        "act" => format!("{by} ordered {detail}"),
        "undo" => format!("{by} undid {detail}"),
        "settle" if by == crate::model::SYSTEM => detail.clone(),
        "note" | "settle" => format!("{by}: {detail}"),
        "expire" => format!("{detail} ran out"),
        "reopen" => format!("{by} reopened it"),
        _ => format!("{by}: {action} {detail}"),
    }
}
