//! `voucher`: a top-up's serial number used twice.

use super::{Filed, Glimpse, Ruling, Window, found};
use crate::model::text::lapse;
use crate::model::{Finding, FindingId, Link, LinkKind, Rule, Service, Topic};

/// A serial on more top-ups than this is a placeholder, such as one for payments by card.
const MOST_USES: usize = 50;

pub(super) fn file(glimpse: Glimpse, into: &mut Vec<Filed>) {
    let Glimpse { scene, record, .. } = glimpse;
    let is_credited = scene.rules.voucher.enabled && record.service == Service::Topup && record.is_answered();
    if let Some(serial) = record.voucher.as_ref().filter(|_| is_credited) {
        let key = serial.to_string();
        if key.chars().any(|c| c.is_ascii_digit() && c != '0') {
            into.push(glimpse.filed(Topic::Voucher, key, serial.clone()));
        }
    }
}

pub(super) fn judge<'a>(window: &Window<'a>) -> Vec<Ruling<'a>> {
    let settings = &window.rules().voucher;
    let [first, later @ ..] = window.sightings else { return Vec::new() };
    let ruling = |again: &'a crate::model::Sighting| {
        let user = if again.line == first.line { "the same line".into() } else { first.line.to_string() };
        let reason =
            format!("Voucher {} was used again, {} after {user} used it", window.key, lapse(again.time - first.time));
        let id = FindingId { event: again.time.0, ..window.id(Rule::Voucher, &again.line) };
        let links = vec![Link(LinkKind::Tie, format!("voucher {}", window.key))];
        let finish = |finding| Finding { links, since: again.time, behaviour: window.key.into(), ..finding };
        found(id, (settings.score, &settings.fraud_type), reason, vec![first, again], finish)
    };
    later.iter().take(MOST_USES).filter_map(ruling).collect()
}
