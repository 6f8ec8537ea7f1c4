//! SS7 captures: pcap and pcapng, down through each layer to the operations that matter here.
//!
//! Every decoder takes a slice and gives `None` for what it does not understand, so that nothing in
//! a capture can do worse than be skipped. What waits for a later packet is held in a [`waiting::Waiting`].

mod ansi41;
mod bcd;
mod ber;
mod file;
mod global_title;
mod harvest;
mod isup;
mod label;
mod map;
mod mtp3;
mod retransmission;
mod sccp;
mod sigtran;
mod waiting;

use std::collections::BTreeMap;
use std::io::Read;

use anyhow::Result;

use super::sink::Sink;
use super::values::Context;
use crate::model::text::{counted, thousands};
use crate::model::{Event, Rejection, Timestamp};
pub use file::is_capture;
use file::{Next, Packets};
use harvest::{Harvest, Stamp};
use label::Label;
use mtp3::UserPart;
pub use mtp3::Variant;
use sccp::Reassembly;

struct Decoder<'a> {
    harvest: Harvest<'a>,
    sigtran: sigtran::Sigtran,
    mtp3: mtp3::Mtp3,
    sccp: sccp::Sccp,
    map: map::Dialogues,
    ansi41: ansi41::Transactions,
    isup: isup::Calls,
    /// Packets and messages that are of no use here, by what they were.
    skipped: BTreeMap<&'static str, u64>,
}

impl<'a> Decoder<'a> {
    fn new(context: &'a Context) -> Self {
        Self {
            harvest: Harvest {
                now: Stamp { time: Timestamp::MIN, micros: 0 },
                began: Timestamp::MIN,
                context,
                events: Vec::new(),
                successes: Vec::new(),
            },
            sigtran: sigtran::Sigtran::default(),
            mtp3: mtp3::Mtp3::new(context.ss7),
            sccp: sccp::Sccp::default(),
            map: map::Dialogues::default(),
            ansi41: ansi41::Transactions::default(),
            isup: isup::Calls::default(),
            skipped: BTreeMap::new(),
        }
    }

    fn packet(&mut self, link: u32, bytes: &[u8]) {
        let repeats_before = self.sigtran.retransmissions.count;
        let units = self.sigtran.units(link, bytes, self.harvest.now.time);
        let repeats = self.sigtran.retransmissions.count - repeats_before;
        if repeats > 0 {
            *self.skipped.entry("SCTP retransmissions").or_default() += repeats;
        } else if units.is_empty() {
            self.skip("not SS7");
        }
        for unit in units {
            match self.mtp3.open(&unit) {
                Some((label, UserPart::Sccp, payload)) => self.sccp(label, payload),
                Some((label, UserPart::Isup, payload)) => {
                    if self.isup.take(label, payload, &mut self.harvest).is_none() {
                        self.skip("ISUP outside a call");
                    }
                }
                None => self.skip("other MTP3"),
            }
        }
    }

    fn sccp(&mut self, label: Label, payload: &[u8]) {
        let unitdata = match self.sccp.unitdata(label, payload, self.harvest.now.time) {
            Some(Reassembly::Complete(unitdata)) => unitdata,
            Some(Reassembly::Pending) => return,
            None => return self.skip("returned or other SCCP"),
        };

        // ANSI TCAP's tags are of BER's private class, and ITU TCAP's are not.
        let is_ansi = unitdata.data.first().is_some_and(|tag| tag & ber::PRIVATE_CLASS == ber::PRIVATE_CLASS);
        let taken = if is_ansi {
            self.ansi41.take(&unitdata, &mut self.harvest)
        } else {
            self.map.take(&unitdata, &mut self.harvest)
        };
        if taken.is_none() {
            self.skip("other TCAP");
        }
    }

    fn skip(&mut self, what: &'static str) {
        *self.skipped.entry(what).or_default() += 1;
    }

    /// Gives up on what has waited too long by `now`.
    fn expire(&mut self, now: Timestamp) {
        self.map.expire(now, &mut self.harvest);
        self.isup.expire(now, &mut self.harvest);
    }

    /// Gives up on everything, by moving to a time later than any packet's and any timeout.
    fn expire_all(&mut self) {
        self.expire(Timestamp::MAX + crate::model::DAY * 400);
    }

    /// Hands the events found so far to `sink`, as rows of the packet with this number.
    fn flush_events(&mut self, packet_number: u64, sink: &mut impl Sink<Event>) -> Result<()> {
        for event in self.harvest.events.drain(..) {
            sink.row(packet_number, event)?;
        }
        Ok(())
    }
}

pub fn read(input: impl Read, context: &Context, sink: &mut impl Sink<Event>) -> Result<()> {
    let mut decoder = Decoder::new(context);
    let mut packets = Packets::new(input);
    let mut number = 0;

    let damage = loop {
        match packets.next(&mut || sink.pause(number, 0))? {
            Next::Packet { link, stamp, bytes } => {
                number += 1;
                decoder.harvest.now = stamp;
                if number == 1 || stamp.time < decoder.harvest.began {
                    decoder.harvest.began = stamp.time;
                }
                decoder.expire(stamp.time);
                decoder.packet(link, bytes);
            }
            Next::End => break None,
            Next::Damaged(cause) => break Some(cause),
        }
        for report in decoder.harvest.successes.drain(..) {
            sink.captured_success(report)?;
        }
        decoder.flush_events(number, sink)?;
    };
    decoder.expire_all();
    decoder.flush_events(number, sink)?;

    if let Some(cause) = damage {
        let cause = format!("{cause} after {}; what came before was read", counted(number, "packet"));
        sink.reject(Rejection {
            line: number + 1,
            cause,
            text: "(a packet, whose content is not kept)".into(),
            header: String::new(),
        })?;
    }

    if let forgotten @ 1.. = decoder.sigtran.retransmissions.forgotten {
        sink.note(format!(
            "only the last {} SCTP messages are remembered, so a late retransmission of {} would count twice",
            thousands(retransmission::MAX_REMEMBERED as u64),
            counted(forgotten, "earlier one"),
        ))?;
    }
    sink.skipped(decoder.skipped.values().sum())?;
    let skipped: Vec<_> = decoder.skipped.iter().map(|(what, count)| format!("{what} {}", thousands(*count))).collect();
    if !skipped.is_empty() {
        sink.note(format!("{} read; skipped: {}", counted(number, "packet"), skipped.join(", ")))?;
    }
    sink.pause(number, 0)
}
