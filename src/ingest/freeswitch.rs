//! The documents of FreeSWITCH's `mod_json_cdr`.

use serde_json::Value;

use super::json::{Member, Members};

/// One leg's document.
struct Document {
    variables: Value,
    /// The steps of its call flow, the newest first. Each transfer adds one.
    steps: Vec<Value>,
}

impl Document {
    fn variable(&self, name: &str) -> Option<String> {
        let encoded = self.variables[name].as_str()?;
        Some(percent_encoding::percent_decode_str(encoded).decode_utf8_lossy().into_owned())
    }

    fn first_variable(&self, names: &[&str]) -> Option<String> {
        names.iter().find_map(|name| self.variable(name))
    }

    /// Gives a field of the oldest step, which has the call as it was dialled.
    fn as_dialled(&self, field: &str) -> Option<String> {
        of_step(self.steps.last()?, field)
    }

    /// Gives the destination of a step, if the call was transferred.
    fn destination(&self, steps_back: usize) -> Option<String> {
        of_step(self.steps.get(steps_back).filter(|_| self.steps.len() > 1)?, "destination_number")
    }

    /// Gives the channel that this leg was last bridged to.
    fn bridged_channel(&self) -> Option<String> {
        let originatees = &self.steps.first()?["caller_profile"]["originatee"]["originatee_caller_profiles"];
        originatees[0]["chan_name"].as_str().map(str::to_owned)
    }
}

fn of_step(step: &Value, field: &str) -> Option<String> {
    step["caller_profile"][field].as_str().filter(|text| !text.is_empty()).map(str::to_owned)
}

/// The names and values of a call in a document of FreeSWITCH's mod_json_cdr.
pub fn row(members: &Members) -> Option<Members<'static>> {
    let part = |name: &str| members.iter().find(|member| member.key == name)?.value.parse::<Value>().ok();
    let variables = part("variables")?;
    let steps = match part("callflow") {
        Some(Value::Array(steps)) => steps,
        step => step.into_iter().collect(),
    };
    let leg = Document { variables, steps };

    let party = |name, fallback| leg.as_dialled(name).or_else(|| leg.first_variable(&[name, fallback]));
    let a_leg = leg.first_variable(&["originating_leg_uuid", "originator"]);
    let is_b_leg = a_leg.is_some();
    let channel = leg.variable("channel_name").or_else(|| leg.as_dialled("chan_name"));
    let bridged = leg.bridged_channel().or_else(|| leg.variable("bridge_channel"));
    // A B-leg's own channel is the one that was dialled, and its context is only its A-leg's.
    let (from_channel, to_channel) = if is_b_leg { (bridged, channel) } else { (channel, bridged) };

    let fields = [
        ("start", leg.first_variable(&["start_epoch", "start_stamp"])),
        ("answer", leg.first_variable(&["answer_epoch", "answer_stamp"])),
        ("caller", party("caller_id_number", "sip_from_user")),
        ("callee", party("destination_number", "sip_to_user")),
        ("billsec", leg.variable("billsec")),
        ("hangup_cause", leg.variable("hangup_cause")),
        ("uuid", leg.variable("uuid")),
        ("account", leg.variable("accountcode")),
        ("call_type", leg.variable("call_direction").filter(|_| !is_b_leg)),
        ("routed_to", leg.destination(0)),
        ("forwarded_by", leg.destination(1).or_else(|| leg.as_dialled("rdnis").filter(|_| is_b_leg))),
        ("dial_context", leg.as_dialled("context").filter(|_| !is_b_leg)),
        ("dial_string", to_channel.clone().filter(|_| !is_b_leg)),
        ("from_channel", from_channel),
        ("to_channel", to_channel),
        ("leg_kind", is_b_leg.then(|| "b".to_owned())),
        ("linked_id", a_leg),
    ];
    let members = fields.map(|(key, value)| Member { key: key.into(), value: value.unwrap_or_default().into() });
    Some(members.into())
}
