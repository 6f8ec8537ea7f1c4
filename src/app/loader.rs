//! Stores the rows of a reference file, a commit at a time.

use anyhow::{Result, ensure};

use super::{App, Observer, ReadOptions};
use crate::ingest::{self, Schema, Sink, Source};
use crate::model::Rejection;
use crate::model::text::counted;
use crate::store::{Store, Tally, WriteTx};

/// A commit has few enough rows that other writers never wait long.
pub(super) const ROWS_A_COMMIT: usize = 50_000;
/// A row that the store would not take.
pub(super) struct Refusal {
    /// The row's place among those of its commit.
    pub index: usize,
    pub cause: String,
}

/// Rejected rows are committed when they take this much memory.
const MAX_REJECTED_BYTES: usize = 8 << 20;

/// Stores one commit's rows, and gives those that it refuses.
type Save<'a, T> = dyn FnMut(&WriteTx, &[T]) -> Result<Vec<Refusal>> + 'a;

/// How one kind of reference data is stored.
pub(super) struct Load<'a, T> {
    /// The name under which the audit log files the load.
    pub target: &'a str,
    /// Whether the rows take the place of others, and so go in all together or not at all.
    pub replaces: bool,
    pub rows_a_commit: usize,
    pub save: &'a mut Save<'a, T>,
}

/// Reads a source by its schema, and stores its rows as `load` says.
pub(super) fn load_rows<S: Schema>(
    app: &mut App,
    source: Source,
    options: ReadOptions,
    observer: &mut dyn Observer,
    load: Load<S::Item>,
) -> Result<Tally> {
    let context = options.context(app.locale()?);
    let mut loader = Loader {
        store: &mut app.store,
        user: &app.user,
        source: source.name.clone(),
        observer,
        load,
        rows: Vec::new(),
        lines: Vec::new(),
        rejected: Vec::new(),
        rejected_bytes: 0,
        tally: Tally::default(),
    };

    let has_content = ingest::read::<S>(source, &context, &mut loader)?;
    ensure!(has_content, "{}: it is empty. {}", loader.source, S::NEEDS);
    loader.commit_rejected()?;
    ensure!(
        !loader.load.replaces || (loader.tally.rejected == 0 && !loader.rows.is_empty()),
        "{} has bad rows or none, so nothing was replaced; mend it, or load it without --replace",
        loader.source
    );
    loader.commit_rows()?;
    loader.commit_rejected()?;
    Ok(loader.tally)
}

struct Loader<'a, 'l, T> {
    store: &'a mut Store,
    user: &'a str,
    source: String,
    observer: &'a mut dyn Observer,
    load: Load<'l, T>,
    rows: Vec<T>,
    lines: Vec<u64>,
    rejected: Vec<Rejection>,
    rejected_bytes: usize,
    tally: Tally,
}

impl<T> Loader<'_, '_, T> {
    fn commit_rows(&mut self) -> Result<()> {
        let rows = std::mem::take(&mut self.rows);
        let lines = std::mem::take(&mut self.lines);
        let refused = self.store.write(|tx| {
            let refused = (self.load.save)(tx, &rows)?;
            let stored = counted((rows.len() - refused.len()) as u64, "row");
            tx.meta().reference_changed()?;
            tx.audit().record(
                self.user,
                if self.load.replaces { "replace" } else { "load" },
                self.load.target,
                &format!("{stored} from {}", self.source),
            )?;
            Ok(refused)
        })?;
        self.tally.stored += (rows.len() - refused.len()) as u64;
        for Refusal { index, cause } in refused {
            self.reject(Rejection::withheld(lines[index], cause))?;
        }
        Ok(())
    }

    fn commit_rejected(&mut self) -> Result<()> {
        let rejected = std::mem::take(&mut self.rejected);
        self.rejected_bytes = 0;
        self.store
            .write(|tx| rejected.iter().try_for_each(|rejection| tx.loads().keep_rejected(&self.source, rejection)))
    }
}

impl<T> Sink<T> for Loader<'_, '_, T> {
    fn row(&mut self, line: u64, item: T) -> Result<()> {
        if self.rows.len() >= self.load.rows_a_commit {
            self.commit_rows()?;
        }
        self.rows.push(item);
        self.lines.push(line);
        Ok(())
    }

    fn reject(&mut self, rejection: Rejection) -> Result<()> {
        self.observer.rejected(&self.source, &rejection);
        self.tally.rejected += 1;
        self.rejected_bytes += rejection.text.len() + rejection.cause.len();
        self.rejected.push(rejection);
        if self.rejected_bytes > MAX_REJECTED_BYTES { self.commit_rejected() } else { Ok(()) }
    }

    fn note(&mut self, note: String) -> Result<()> {
        self.observer.noted(&self.source, &note);
        Ok(())
    }
}
