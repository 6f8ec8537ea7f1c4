//! Reading a file as ingest would, without storing it.

use anyhow::Result;

use super::ingest::FeedQueries;
use super::joined::read_calls;
use super::{Observer, ReadOptions};
use crate::ingest::{ColumnUse, Sink, Source};
use crate::model::{Event, Rejection};
use crate::rules::Coverage;
use crate::store::Tally;

/// One pipe may carry any number of files, and what is said of the later ones is not kept.
const MAX_FACTS: usize = 100;

/// What was learnt of an input by reading all of it.
#[derive(Default)]
pub struct Inspection {
    /// Its `stored` counts what would be offered to the store.
    pub tally: Tally,
    /// These are the facts that no visit has taken.
    pub facts: Facts,
    /// The name of its first layout.
    pub layout: Option<String>,
    /// The columns of its first table.
    pub columns: Vec<ColumnUse>,
    pub coverage: Coverage,
}

struct Inspector<'a, F> {
    source: String,
    observer: &'a mut dyn Observer,
    visit: F,
    found: Inspection,
}

/// How an input has been understood so far, as labels and texts.
pub type Facts = Vec<(&'static str, String)>;

impl<F: FnMut(&mut Facts, &Event) -> Result<()>> Sink<Event> for Inspector<'_, F> {
    fn row(&mut self, _: u64, event: Event) -> Result<()> {
        self.found.tally.stored += 1;
        if let Event::Record(record) = &event {
            self.found.coverage.add(record);
        }
        (self.visit)(&mut self.found.facts, &event)
    }

    fn fact(&mut self, label: &'static str, text: String) {
        if label == "Layout" {
            self.found.layout.get_or_insert_with(|| text.clone());
        }
        if self.found.facts.len() < MAX_FACTS {
            self.found.facts.push((label, text));
        }
    }

    fn columns(&mut self, uses: Vec<ColumnUse>) {
        if self.found.columns.is_empty() {
            self.found.columns = uses;
        }
    }

    fn reject(&mut self, rejection: Rejection) -> Result<()> {
        self.found.tally.rejected += 1;
        self.observer.rejected(&self.source, &rejection);
        Ok(())
    }

    fn note(&mut self, note: String) -> Result<()> {
        self.observer.noted(&self.source, &note);
        Ok(())
    }
}

impl FeedQueries<'_> {
    /// Visits each event of a source.
    pub fn inspect(
        &self,
        source: Source,
        options: ReadOptions,
        observer: &mut dyn Observer,
        visit: impl FnMut(&mut Facts, &Event) -> Result<()>,
    ) -> Result<Inspection> {
        let context = self.app.store.read(|tx| options.context_for_calls(tx))?;
        let mut inspector = Inspector { source: source.name.clone(), observer, visit, found: Inspection::default() };
        read_calls(self.app, source, &context, &mut inspector)?;
        Ok(inspector.found)
    }
}
