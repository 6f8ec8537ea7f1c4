//! Reading a file as ingest would, without storing it.

use anyhow::Result;

use super::{Desk, Observer, ReadOptions};
use crate::ingest::{Sink, Source, read_events};
use crate::model::{Event, Rejection};
use crate::store::Tally;

struct Inspector<'a, F> {
    source: String,
    observer: &'a mut dyn Observer,
    visit: F,
    tally: Tally,
}

impl<F: FnMut(&Event) -> Result<()>> Sink<Event> for Inspector<'_, F> {
    fn row(&mut self, _: u64, event: Event) -> Result<()> {
        self.tally.stored += 1;
        (self.visit)(&event)
    }

    fn reject(&mut self, rejection: Rejection) -> Result<()> {
        self.tally.rejected += 1;
        self.observer.rejected(&self.source, &rejection);
        Ok(())
    }

    fn note(&mut self, note: String) -> Result<()> {
        self.observer.noted(&self.source, &note);
        Ok(())
    }
}

impl Desk {
    /// In the tally, `stored` counts what would be offered to the store.
    pub fn inspect(
        &self,
        source: Source,
        options: ReadOptions,
        observer: &mut dyn Observer,
        visit: impl FnMut(&Event) -> Result<()>,
    ) -> Result<Tally> {
        let mut inspector = Inspector { source: source.name.clone(), observer, visit, tally: Tally::default() };
        read_events(source, &options.context(self.locale()?), &mut inspector).map(|()| inspector.tally)
    }
}
