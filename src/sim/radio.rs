//! Handsets that run CAVE, and a switch that takes them through the centre's orders.
//!
//! The switch knows nothing but the gateway's JSON, as an operator's would.

use anyhow::{Context, Result};
use rand::RngExt;
use serde_json::{Value, json};

use super::SimRng;
use crate::model::{AKey, Access, CellId, Min, Timestamp};
use crate::signalling::auth::cave::{Cave, Ssd, access_data};

#[derive(Clone)]
pub struct Radio {
    pub min: Min,
    pub cave: Cave,
    pub key: AKey,
    pub ssd: Ssd,
    pub count: u8,
}

impl Radio {
    /// As when a key is typed in.
    pub fn new(min: Min, cave: Cave, key: AKey) -> Self {
        Self { min, cave, key, ssd: Ssd::default(), count: 0 }
    }

    /// Takes the SSD that an order would give it, without a word to the network.
    pub fn overhear(&mut self, orders: &Value) {
        if let Some(randssd) = hexadecimal(orders, "randssd") {
            self.ssd = self.cave.ssd(&self.key, randssd);
        }
    }
}

/// A handset coming onto the network.
pub struct Attempt<'a> {
    pub radio: &'a mut Radio,
    pub access: Access,
    pub digits: String,
    pub cell: Option<CellId>,
}

/// Messages in, and as many replies out.
pub type Link<'a> = &'a mut dyn FnMut(Vec<Value>) -> Result<Vec<Value>>;

pub struct Switch<'a> {
    pub link: Link<'a>,
    pub rng: &'a mut SimRng,
    pub now: Timestamp,
}

fn hexadecimal(message: &Value, name: &str) -> Option<u64> {
    u64::from_str_radix(message.get(name)?.as_str()?, 16).ok()
}

impl Switch<'_> {
    fn message(&self, op: &str, radio: &Radio, mut fields: Value) -> Value {
        let common = [
            ("op", op.to_owned()),
            ("min", radio.min.to_string()),
            ("esn", radio.cave.esn.to_string()),
            ("time", self.now.0.to_string()),
        ];
        for (name, value) in common {
            fields[name] = value.into();
        }
        fields
    }

    /// Sends the messages that there are, and gives each one's reply, or null, in its place.
    fn send(&mut self, messages: &[Option<Value>]) -> Result<Vec<Value>> {
        let sent: Vec<_> = messages.iter().flatten().cloned().collect();
        let mut replies = if sent.is_empty() { Vec::new() } else { (self.link)(sent)? }.into_iter();
        Ok(messages.iter().map(|message| message.as_ref().and_then(|_| replies.next()).unwrap_or_default()).collect())
    }

    /// Whether each attempt was served.
    pub fn admit(&mut self, attempts: Vec<Attempt>) -> Result<Vec<bool>> {
        let mut requests = Vec::new();
        for Attempt { radio, access, digits, cell } in &attempts {
            let rand = self.rng.random();
            let authr = radio.cave.authr(&radio.ssd, rand, access_data(radio.min, digits));
            let fields = json!({ "access": access, "rand": format!("{rand:08X}"), "authr": format!("{authr:05X}"), "digits": digits, "count": radio.count, "cell": cell });
            requests.push(Some(self.message("AUTHREQ", radio, fields)));
        }
        let replies = self.send(&requests)?;
        let mut radios: Vec<_> = attempts.into_iter().map(|attempt| attempt.radio).collect();
        let verdicts = self.carry_out(&mut radios, &replies)?;
        Ok(replies
            .iter()
            .zip(verdicts)
            .map(|(reply, verdict)| reply.get("deny").or(verdict.get("deny")).is_none())
            .collect())
    }

    pub fn poll(&mut self) -> Result<Vec<Value>> {
        let mut reply =
            self.send(&[Some(json!({ "op": "POLL", "time": self.now.0 }))])?.pop().context("a poll had no reply")?;
        Ok(serde_json::from_value(reply["directives"].take())?)
    }

    /// Gives each radio its orders, reports how they went, and gives the replies to the reports.
    pub fn carry_out(&mut self, radios: &mut [&mut Radio], orders: &[Value]) -> Result<Vec<Value>> {
        let randbs: u32 = self.rng.random();
        let challenge = |(radio, orders): (&&mut Radio, &Value)| {
            orders.get("randssd").map(|_| self.message("BSCHALL", radio, json!({ "randbs": format!("{randbs:08X}") })))
        };
        let challenges: Vec<_> = radios.iter().zip(orders).map(challenge).collect();
        let proofs = self.send(&challenges)?;

        let outcome = |passed| Value::from(if passed { "successful" } else { "failed" });
        let mut reports = Vec::new();
        for ((radio, orders), proof) in radios.iter_mut().zip(orders).zip(&proofs) {
            let mut report = json!({});
            if let Some(randssd) = hexadecimal(orders, "randssd") {
                let ssd = radio.cave.ssd(&radio.key, randssd);
                let trusts_network =
                    hexadecimal(proof, "authbs") == Some(radio.cave.authbs(&ssd, radio.min, randbs).into());
                if trusts_network {
                    radio.ssd = ssd;
                }
                report["ssd_update"] = outcome(trusts_network);
            }
            if let Some(randu) = hexadecimal(orders, "randu") {
                report["unique_challenge"] = outcome(
                    hexadecimal(orders, "authu") == Some(radio.cave.authu(&radio.ssd, radio.min, randu as u32).into()),
                );
            }
            let has_news = report != json!({});
            if orders.get("update_count").is_some() {
                radio.count = (radio.count + 1) % 64;
            }
            reports.push(has_news.then(|| self.message("ASREPORT", radio, report)));
        }
        self.send(&reports)
    }
}
