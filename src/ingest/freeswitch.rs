//! The documents of FreeSWITCH's `mod_json_cdr`.

use serde_json::Value;

use super::json::{Member, Members};

/// The names and values of a call in a document of FreeSWITCH's mod_json_cdr.
pub fn row(members: &Members) -> Option<Members<'static>> {
    let part = |name: &str| members.iter().find(|member| member.key == name)?.value.parse::<Value>().ok();
    let variables = part("variables")?;
    let flow = part("callflow").unwrap_or_default();
    let last_step = flow.as_array().and_then(|steps| steps.last()).unwrap_or(&flow);
    let profile = &last_step["caller_profile"];

    let variable = |name: &str| {
        Some(percent_encoding::percent_decode_str(variables[name].as_str()?).decode_utf8_lossy().into_owned())
    };
    let party = |name: &str, fallback| {
        profile[name].as_str().map(str::to_owned).or_else(|| variable(name)).or_else(|| variable(fallback))
    };
    let fields = [
        ("start", variable("start_epoch").or_else(|| variable("start_stamp"))),
        ("answer", variable("answer_epoch").or_else(|| variable("answer_stamp"))),
        ("caller", party("caller_id_number", "sip_from_user")),
        ("callee", party("destination_number", "sip_to_user")),
        ("billsec", variable("billsec")),
        ("hangup_cause", variable("hangup_cause")),
        ("uuid", variable("uuid")),
        ("account", variable("accountcode")),
    ];
    let members = fields.map(|(key, value)| Member { key: key.into(), value: value.unwrap_or_default().into() });
    Some(members.into())
}
