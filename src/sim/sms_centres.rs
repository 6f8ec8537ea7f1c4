//! Other networks' SMS centres: honest ones, and a spammer who delivers in their names.

use anyhow::Result;
use rand::{RngExt, SeedableRng};
use serde_json::{Value, json};

use super::Simulation;
use super::radio::Link;
use super::random::SimRng;
use crate::model::Timestamp;
use crate::model::text::or_blank;

// These addresses are from ranges that are set aside for fiction.
const AIRLINE_SMSC: &str = "+447700900100";
const BANK_SMSC: &str = "+12025550142";
const SPAMMER_SMSC: &str = "+61491570110";
const SERVING_MSC: &str = "+447700900999";

struct Centre {
    /// The address from which it asks for a route. It must be true, or the answer would not arrive.
    asks_as: &'static str,
    /// The address that it claims when it delivers.
    delivers_as: &'static str,
    sender: &'static str,
}

const CENTRES: [Centre; 3] = [
    Centre { asks_as: AIRLINE_SMSC, delivers_as: AIRLINE_SMSC, sender: "Airline" },
    Centre { asks_as: BANK_SMSC, delivers_as: BANK_SMSC, sender: "Bank" },
    Centre { asks_as: SPAMMER_SMSC, delivers_as: AIRLINE_SMSC, sender: "Prize" },
];

struct Recipient {
    number: String,
    imsi: String,
}

pub struct SmsCentres {
    recipients: Vec<Recipient>,
    /// The deliveries to make on the routes that the last step was given.
    due: Vec<Value>,
    rng: SimRng,
}

impl SmsCentres {
    pub fn new(simulation: &Simulation, seed: u64) -> Self {
        let subscribers = simulation.population.subscribers.iter();
        let recipients = subscribers
            .map(|line| Recipient { number: line.number.to_string(), imsi: or_blank(line.imsi.as_ref()) })
            .collect();
        Self { recipients, due: Vec::new(), rng: SimRng::seed_from_u64(seed) }
    }

    /// Each centre delivers on its last route, and asks for another. One that is refused a route has
    /// nothing to deliver at the next step.
    pub fn step(&mut self, link: Link, now: Timestamp) -> Result<()> {
        let mut messages = std::mem::take(&mut self.due);
        let deliveries = messages.len();
        for centre in &CENTRES {
            let recipient = &self.recipients[self.rng.random_range(0..self.recipients.len())];
            messages.push(json!({
                "op": "SRI_SM",
                "msisdn": recipient.number,
                "smsc": centre.asks_as,
                "origin": centre.asks_as,
                "imsi": recipient.imsi,
                "msc": SERVING_MSC,
            }));
        }
        for message in &mut messages {
            message["time"] = now.0.into();
        }

        let replies = link(messages)?;
        for (route, centre) in replies.iter().skip(deliveries).zip(&CENTRES) {
            let Some(masked_imsi) = route.get("imsi") else { continue };
            self.due.push(json!({
                "op": "MT_FSM",
                "imsi": masked_imsi,
                "smsc": centre.delivers_as,
                "origin": centre.delivers_as,
                "sender": centre.sender,
            }));
        }
        Ok(())
    }
}
