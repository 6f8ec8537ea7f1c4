//! Reading a file as ingest would, without storing it.

use anyhow::Result;

use super::ingest::FeedQueries;
use super::joined::read_calls;
use super::{Observer, ReadOptions};
use crate::ingest::{Sink, Source};
use crate::model::{Event, Rejection};
use crate::store::Tally;

struct Inspector<'a, F> {
    source: String,
    observer: &'a mut dyn Observer,
    visit: F,
    tally: Tally,
    facts: Facts,
}

/// How an input has been understood so far, as labels and texts.
pub type Facts = Vec<(&'static str, String)>;

impl<F: FnMut(&mut Facts, &Event) -> Result<()>> Sink<Event> for Inspector<'_, F> {
    fn row(&mut self, _: u64, event: Event) -> Result<()> {
        self.tally.stored += 1;
        (self.visit)(&mut self.facts, &event)
    }

    fn fact(&mut self, label: &'static str, text: String) {
        self.facts.push((label, text));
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

impl FeedQueries<'_> {
    /// Visits each event of a source. In the tally, `stored` counts what would be offered to the store.
    pub fn inspect(
        &self,
        source: Source,
        options: ReadOptions,
        observer: &mut dyn Observer,
        visit: impl FnMut(&mut Facts, &Event) -> Result<()>,
    ) -> Result<Tally> {
        let context = self.app.store.read(|tx| options.context_for_calls(tx))?;
        let mut inspector =
            Inspector { source: source.name.clone(), observer, visit, tally: Tally::default(), facts: Facts::new() };
        read_calls(self.app, source, &context, &mut inspector)?;
        Ok(inspector.tally)
    }
}
