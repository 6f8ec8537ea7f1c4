//! Other networks' SMS centres: honest ones, and a spammer who delivers in their names.

use anyhow::Result;
use rand::{RngExt, SeedableRng};
use serde_json::{Value, json};

use super::radio::Link;
use super::{SimRng, Simulation};
use crate::model::Timestamp;
use crate::model::text::or_blank;

/// From ranges that are set aside for fiction.
const HONEST: [&str; 2] = ["+447700900100", "+12025550142"];
const SPAMMER: &str = "+61491570110";

pub struct SmsCentres {
    /// Numbers and IMSIs.
    subscribers: Vec<(String, String)>,
    /// Deliveries on routes that were asked for last time.
    due: Vec<Value>,
    rng: SimRng,
}

impl SmsCentres {
    pub fn new(simulation: &Simulation, seed: u64) -> Self {
        let subscribers = simulation
            .population
            .subscribers
            .iter()
            .map(|line| (line.number.to_string(), or_blank(line.imsi.as_ref())))
            .collect();
        Self { subscribers, due: Vec::new(), rng: SimRng::seed_from_u64(seed) }
    }

    /// Each delivers on its last route, and asks for another. One who is refused has nothing to deliver.
    pub fn step(&mut self, link: Link, now: Timestamp) -> Result<()> {
        let senders =
            [(HONEST[0], HONEST[0], "Airline"), (HONEST[1], HONEST[1], "Bank"), (SPAMMER, HONEST[0], "Prize")];
        let mut messages = std::mem::take(&mut self.due);
        let deliveries = messages.len();
        for (asker, ..) in senders {
            let (number, imsi) = &self.subscribers[self.rng.random_range(0..self.subscribers.len())];
            messages.push(json!({ "op": "SRI_SM", "msisdn": number, "smsc": asker, "origin": asker, "imsi": imsi, "msc": "+447700900999" }));
        }
        for message in &mut messages {
            message["time"] = now.0.into();
        }
        for (reply, (_, named, sender)) in link(messages)?.iter().skip(deliveries).zip(senders) {
            self.due.extend(
                reply.get("imsi").map(
                    |mask| json!({ "op": "MT_FSM", "imsi": mask, "smsc": named, "origin": named, "sender": sender }),
                ),
            );
        }
        Ok(())
    }
}
