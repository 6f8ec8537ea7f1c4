//! Ingest from a stream of the operator's own, whose messages hold whatever a file could.

use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::{Context, Result};

use super::connection::{POLL, keep_trying};
use crate::app::{App, Feeder, Observer, ReadOptions, Source};
use crate::cluster::{Link, Server};
use crate::ingest::{may_hold_keys, without_message};
use crate::model::Rejection;

pub struct Intake {
    pub server: Server,
    pub stream: String,
    /// These are the subjects to take. They are also the stream's own, if it has to be made.
    pub subjects: Option<String>,
    pub consumer: String,
}

/// A message's sequence number in its stream, and its bytes.
type Message = (u64, Vec<u8>);

/// Passes on what it hears, but keeps why a source could not be read.
struct FailureCatcher<'a> {
    observer: &'a mut dyn Observer,
    failure: Option<String>,
}

impl Observer for FailureCatcher<'_> {
    fn rejected(&mut self, source: &str, rejection: &Rejection) {
        self.observer.rejected(source, rejection);
    }

    fn failed(&mut self, error: &anyhow::Error) {
        self.failure = Some(error.root_cause().to_string());
    }
}

fn is_one_line((_, bytes): &Message) -> bool {
    str::from_utf8(bytes).is_ok_and(|text| !text.trim_end_matches(['\r', '\n']).contains(['\r', '\n']))
}

impl Intake {
    /// Consumes until `stop`. A message is acknowledged after the commit that holds its records, or that keeps it as
    /// rejected.
    pub fn run<O: Observer>(&self, app: App, options: ReadOptions, observer: impl Fn() -> O, stop: &AtomicBool) {
        let mut feeder = Feeder::new(app);
        keep_trying(stop, || {
            let link = Link::connect(&self.server)?;
            let stream = &self.stream;
            if link.stream(stream)?.is_none() {
                let subjects = self.subjects.as_ref();
                let subjects = subjects
                    .with_context(|| format!("NATS has no stream {stream}; make it, or give --nats-subject"))?;
                link.make_queue(stream, subjects, "Records for Centinela", 1)?;
            }

            let consumer = (self.consumer.clone(), self.subjects.clone().unwrap_or_default());
            let inbox = link.inbox(stream, &[consumer], "Centinela")?;
            tracing::info!("consuming the stream {stream}");
            while !stop.load(Ordering::Relaxed) {
                for delivery in inbox.take(POLL)? {
                    // Messages of a line each are read as one file, which is far quicker.
                    for group in delivery.messages.chunk_by(|a, b| is_one_line(a) && is_one_line(b)) {
                        self.feed(&mut feeder, group, options, &mut observer())?;
                    }
                    delivery.acknowledge();
                }
            }
            Ok(())
        });
    }

    fn feed(
        &self,
        feeder: &mut Feeder,
        messages: &[Message],
        options: ReadOptions,
        observer: &mut dyn Observer,
    ) -> Result<()> {
        let bytes = match messages {
            [(_, whole)] if !is_one_line(&messages[0]) => whole.clone(),
            lines => lines.iter().flat_map(|(_, line)| [line.trim_ascii_end(), b"\n"]).collect::<Vec<_>>().concat(),
        };
        let name = format!("stream {}", self.stream);
        let mut source = Source::whole(&name, bytes);
        source.sequences = messages.iter().map(|(sequence, _)| *sequence).collect();

        let mut catcher = FailureCatcher { observer, failure: None };
        feeder.ingest([Ok(source)].into_iter(), options, &mut catcher, &AtomicBool::new(false))?;
        let Some(cause) = catcher.failure else { return Ok(()) };

        // A group that fails is fed again one message at a time, so that only the bad one is kept aside.
        let [(sequence, bytes)] = messages else {
            return messages.chunks(1).try_for_each(|one| self.feed(feeder, one, options, observer));
        };
        let text = str::from_utf8(bytes).map_or_else(|_| hex::encode(bytes), str::to_owned);
        let rejection = if may_hold_keys(&text) {
            Rejection::withheld(*sequence, "it is no file of records".into())
        } else {
            Rejection { line: *sequence, cause, text: without_message(&text).to_owned(), header: String::new() }
        };
        observer.rejected(&name, &rejection);
        feeder.keep_rejected(&name, &rejection)
    }
}
