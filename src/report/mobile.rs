//! A mobile's row of the authentication centre's table. It says that there is a key, never which.

use serde_json::{Value, json};

use crate::app::MobileFile;
use crate::model::text::{or_blank, yes_or_no};
use crate::model::{MobileState, Zone};

/// The row as labels and values, without those whose value is empty.
pub fn facts(file: &MobileFile, zone: Zone) -> Vec<(&'static str, String)> {
    let MobileFile { mobile, state, line, route, actions } = file;
    let a_key = if mobile.a_key.is_some() { "present" } else { "none, so it is not authenticated" };
    let updated = or_blank(state.ssd_updated.map(|time| format!(", updated {}", time.long(zone))));
    let awaiting = state.outstanding.map(|(order, sent)| format!("a report of {order}, sent {}", sent.long(zone)));
    let last_access = match state.last_access {
        Some((access, time)) => format!("{access}, {}", time.long(zone)),
        None => "never".into(),
    };
    let pin = if mobile.pin.is_some() { format!("set; {} wrong in a row", state.pin_failures) } else { "none".into() };
    let in_force: Vec<_> =
        actions.iter().map(|action| format!("{} ({})", action.spec.label(), action.status)).collect();

    let facts = [
        ("MIN", mobile.min.to_string()),
        ("Number", line.to_string()),
        ("ESN", format!("{} ({})", mobile.esn, mobile.esn.decimal())),
        ("A-key", a_key.into()),
        ("AAV", format!("{:02X}", mobile.aav)),
        ("SSD", format!("{}{updated}", state.ssd_status())),
        ("SSD shared", yes_or_no(state.is_shared)),
        ("Awaiting", or_blank(awaiting)),
        ("Locked out", lockout(state)),
        ("Failed updates", state.update_failures.to_string()),
        ("Last access", last_access),
        ("Failed accesses", state.access_failures.to_string()),
        ("COUNT", or_blank(state.count)),
        ("Market", or_blank(state.market.as_ref())),
        ("PIN", pin),
        ("HLR", or_blank(route.as_ref().map(|route| &route.hlr))),
        ("Actions", in_force.join(", ")),
    ];
    facts.into_iter().filter(|(_, value)| !value.is_empty()).collect()
}

fn lockout(state: &MobileState) -> String {
    if state.is_locked_out && state.randssd.is_some() {
        "yes, though a handset with the SSD is still served".into()
    } else {
        yes_or_no(state.is_locked_out)
    }
}

pub fn json(file: &MobileFile, zone: Zone) -> Value {
    let MobileFile { mobile, state, line, route, actions } = file;
    json!({
        "min": mobile.min.to_string(),
        "number": line,
        "esn": mobile.esn.to_string(),
        "esn_decimal": mobile.esn.decimal(),
        "a_key_present": mobile.a_key.is_some(),
        "aav": format!("{:02X}", mobile.aav),
        "ssd_status": state.ssd_status(),
        "ssd_updated": state.ssd_updated.map(|time| time.rfc3339(zone)),
        "ssd_shared": state.is_shared,
        "awaiting": state.outstanding.map(|(order, _)| order),
        "lockout": state.is_locked_out,
        "ssd_failures": state.update_failures,
        "last_access": state.last_access.map(|(access, _)| access),
        "last_access_time": state.last_access.map(|(_, time)| time.rfc3339(zone)),
        "access_failures": state.access_failures,
        "count": state.count,
        "market": state.market,
        "pin_set": mobile.pin.is_some(),
        "hlr": route.as_ref().map(|route| &route.hlr),
        "actions": actions.iter().map(|action| action.id).collect::<Vec<_>>(),
    })
}
