//! Makes calls of an input's legs in memory, for a reader that stores nothing.

use anyhow::Result;

use super::App;
use crate::calls::{Network, assemble};
use crate::ingest::{ColumnUse, Context, Sink, Source, read_events};
use crate::model::{CellSite, Event, FeedOrder, Leg, Ordered, Rejection};

/// So many legs are joined at a time. A call whose rows lie further apart than this is shown as two.
const MAX_LEGS: usize = 100_000;

/// Reads as [`read_events`] does, but gives the sink each call once, as a record, and never a leg.
pub(super) fn read_calls(app: &App, source: Source, context: &Context, sink: &mut impl Sink<Event>) -> Result<()> {
    let mut joiner = Joiner { app, sink, legs: Vec::new(), line: 0 };
    let read = read_events(source, context, &mut joiner);
    // The rows before a failure are given too.
    let flushed = joiner.flush(false);
    read.and(flushed)
}

struct Joiner<'a, K> {
    app: &'a App,
    sink: &'a mut K,
    legs: Vec<Ordered<Leg>>,
    line: u64,
}

impl<K: Sink<Event>> Joiner<'_, K> {
    fn flush(&mut self, has_sequel: bool) -> Result<()> {
        if self.legs.is_empty() {
            return Ok(());
        }
        let legs = std::mem::take(&mut self.legs);
        let parties = legs.iter().flat_map(|leg| Network::parties(&leg.item));
        let subscribers = self.app.store.read(|tx| tx.reference().subscribers_among(parties))?;
        let settings = self.app.presentation()?.settings;
        let home_code = self.app.locale()?.country.and_then(|country| country.calling_code());

        // A leg is carried over to the next lot only once, which bounds what is held.
        let mut assembly = assemble(legs, &Network::new(&settings, home_code, subscribers), |leg| {
            has_sequel && leg.waits_until.is_none()
        });
        for leg in assembly.incomplete.drain(..).flat_map(|incomplete| incomplete.legs) {
            let waits_until = Some(leg.record.start);
            self.legs.push(Ordered::at(FeedOrder::FIRST, Leg { waits_until, ..leg }));
        }
        assembly.into_records().into_iter().try_for_each(|record| self.sink.row(self.line, Event::Record(record)))
    }
}

impl<K: Sink<Event>> Sink<Event> for Joiner<'_, K> {
    fn row(&mut self, line: u64, event: Event) -> Result<()> {
        self.line = line;
        let Event::Leg(leg) = event else { return self.sink.row(line, event) };
        self.legs.push(Ordered::at(FeedOrder(self.legs.len() as u32), *leg));
        if self.legs.len() >= MAX_LEGS { self.flush(true) } else { Ok(()) }
    }

    fn reject(&mut self, rejection: Rejection) -> Result<()> {
        self.sink.reject(rejection)
    }

    fn note(&mut self, note: String) -> Result<()> {
        self.sink.note(note)
    }

    fn fact(&mut self, label: &'static str, text: String) {
        self.sink.fact(label, text);
    }

    fn columns(&mut self, uses: Vec<ColumnUse>) {
        self.sink.columns(uses);
    }

    fn place(&mut self, cell: CellSite) -> Result<()> {
        self.sink.place(cell)
    }
}
