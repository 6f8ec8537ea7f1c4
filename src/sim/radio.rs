//! Handsets that run CAVE, and a switch that takes them through the centre's orders.
//!
//! The switch knows nothing but the gateway's JSON, as an operator's would.

use anyhow::{Context, Result};
use rand::RngExt;
use serde_json::{Value, json};

use super::random::SimRng;
use crate::model::{AKey, Access, CellId, Min, Timestamp};
use crate::signalling::auth::cave::{Cave, Ssd, access_data};

/// The call history count has six bits.
const COUNT_MODULUS: u8 = 64;

#[derive(Clone)]
pub struct Radio {
    pub min: Min,
    pub cave: Cave,
    pub key: AKey,
    pub ssd: Ssd,
    pub count: u8,
}

impl Radio {
    /// A radio whose key has just been typed in, so that it has no SSD yet.
    pub fn new(min: Min, cave: Cave, key: AKey) -> Self {
        Self { min, cave, key, ssd: Ssd::default(), count: 0 }
    }

    /// Takes the SSD that an order would give it, without a word to the network.
    pub fn overhear(&mut self, orders: &Value) {
        if let Some(randssd) = hex_field(orders, "randssd") {
            self.ssd = self.cave.ssd(&self.key, randssd);
        }
    }

    /// Carries out the orders, and returns the fields of the report if they call for one. `proof` is
    /// the network's reply to the base station challenge `randbs`.
    fn obey(&mut self, orders: &Value, randbs: u32, proof: &Value) -> Option<Value> {
        let outcome = |passed| Value::from(if passed { "successful" } else { "failed" });
        let mut report = serde_json::Map::new();

        if let Some(randssd) = hex_field(orders, "randssd") {
            let new_ssd = self.cave.ssd(&self.key, randssd);
            let authbs = self.cave.authbs(&new_ssd, self.min, randbs);
            let trusts_network = hex_field(proof, "authbs") == Some(authbs.into());
            if trusts_network {
                self.ssd = new_ssd;
            }
            report.insert("ssd_update".into(), outcome(trusts_network));
        }

        if let Some(randu) = hex_field(orders, "randu") {
            let authu = self.cave.authu(&self.ssd, self.min, randu as u32);
            let passed = hex_field(orders, "authu") == Some(authu.into());
            report.insert("unique_challenge".into(), outcome(passed));
        }

        if orders.get("update_count").is_some() {
            self.count = (self.count + 1) % COUNT_MODULUS;
        }
        if report.is_empty() { None } else { Some(report.into()) }
    }
}

fn hex_field(message: &Value, name: &str) -> Option<u64> {
    let digits = message.get(name)?.as_str()?;
    u64::from_str_radix(digits, 16).ok()
}

/// A handset coming onto the network.
pub struct Attempt<'a> {
    pub radio: &'a mut Radio,
    pub access: Access,
    pub digits: String,
    pub cell: Option<CellId>,
}

impl<'a> Attempt<'a> {
    pub fn registration(radio: &'a mut Radio, cell: &CellId) -> Self {
        Self { radio, access: Access::Registration, digits: String::new(), cell: Some(cell.clone()) }
    }
}

/// A connection to the gateway, which gives one reply for each message.
pub type Link<'a> = &'a mut dyn FnMut(Vec<Value>) -> Result<Vec<Value>>;

pub struct Switch<'a> {
    pub link: Link<'a>,
    pub rng: &'a mut SimRng,
    pub now: Timestamp,
}

impl Switch<'_> {
    /// Authenticates the attempts, and returns whether each was served.
    pub fn admit(&mut self, attempts: Vec<Attempt>) -> Result<Vec<bool>> {
        let mut requests = Vec::new();
        for attempt in &attempts {
            requests.push(Some(self.authentication_request(attempt)));
        }
        let replies = self.send(&requests)?;

        let mut radios: Vec<_> = attempts.into_iter().map(|attempt| attempt.radio).collect();
        let report_replies = self.carry_out(&mut radios, &replies)?;

        let denies = |reply: &Value| reply.get("deny").is_some();
        Ok(replies.iter().zip(&report_replies).map(|(first, second)| !denies(first) && !denies(second)).collect())
    }

    /// Fetches the directives that the centre has waiting.
    pub fn poll(&mut self) -> Result<Vec<Value>> {
        let request = json!({ "op": "POLL", "time": self.now.0 });
        let mut reply = self.send(&[Some(request)])?.pop().context("a poll had no reply")?;
        Ok(serde_json::from_value(reply["directives"].take())?)
    }

    /// Gives each radio its orders, reports how they went, and returns the replies to the reports.
    pub fn carry_out(&mut self, radios: &mut [&mut Radio], orders: &[Value]) -> Result<Vec<Value>> {
        // A handset takes a new SSD only after the network has proved that it has the same one.
        let randbs: u32 = self.rng.random();
        let mut challenges = Vec::new();
        for (radio, orders) in radios.iter().zip(orders) {
            let updates_ssd = orders.get("randssd").is_some();
            let challenge = || self.message("BSCHALL", radio, json!({ "randbs": format!("{randbs:08X}") }));
            challenges.push(updates_ssd.then(challenge));
        }
        let proofs = self.send(&challenges)?;

        let mut reports = Vec::new();
        for ((radio, orders), proof) in radios.iter_mut().zip(orders).zip(&proofs) {
            let report = radio.obey(orders, randbs, proof);
            reports.push(report.map(|fields| self.message("ASREPORT", radio, fields)));
        }
        self.send(&reports)
    }

    fn authentication_request(&mut self, attempt: &Attempt) -> Value {
        let Attempt { radio, access, digits, cell } = attempt;
        let rand = self.rng.random();
        let authr = radio.cave.authr(&radio.ssd, rand, access_data(radio.min, digits));
        let fields = json!({
            "access": access,
            "rand": format!("{rand:08X}"),
            "authr": format!("{authr:05X}"),
            "digits": digits,
            "count": radio.count,
            "cell": cell,
        });
        self.message("AUTHREQ", radio, fields)
    }

    fn message(&self, op: &str, radio: &Radio, mut fields: Value) -> Value {
        fields["op"] = op.into();
        fields["min"] = radio.min.to_string().into();
        fields["esn"] = radio.cave.esn.to_string().into();
        fields["time"] = self.now.0.to_string().into();
        fields
    }

    /// Sends the messages as one batch. Each reply comes back in its message's place, with null in
    /// the place of a `None`.
    fn send(&mut self, messages: &[Option<Value>]) -> Result<Vec<Value>> {
        let batch: Vec<_> = messages.iter().flatten().cloned().collect();
        let replies = if batch.is_empty() { Vec::new() } else { (self.link)(batch)? };

        let mut replies = replies.into_iter();
        let in_place = messages.iter().map(|message| match message {
            Some(_) => replies.next().unwrap_or_default(),
            None => Value::Null,
        });
        Ok(in_place.collect())
    }
}
