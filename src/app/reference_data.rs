//! Loading cells and subscribers.

use anyhow::{Result, ensure};

use super::loader::{Load, ROWS_A_COMMIT, load_rows};
use super::subject::subject;
use super::{Observer, ReadOptions};
use crate::ingest::{Cells, Source, SubscriberRow, Subscribers};
use crate::model::text::thousands;
use crate::store::{Tally, WriteTx};

/// The rules hold every cell in memory.
const MAX_CELLS: u64 = 5_000_000;

subject!(mut reference_mut: ReferenceCommands);

impl ReferenceCommands<'_> {
    pub fn load_cells(&mut self, source: Source, options: ReadOptions, observer: &mut dyn Observer) -> Result<Tally> {
        let save = &mut |tx: &WriteTx, cells: &[_]| {
            for cell in cells {
                tx.reference().put_cell(cell)?;
            }
            tx.meta().cells_changed()?;
            ensure!(
                tx.meta().inventory()?.cells <= MAX_CELLS,
                "a store holds {} cells at most; load your own network's alone",
                thousands(MAX_CELLS)
            );
            Ok(Vec::new())
        };
        let load = Load { target: "cells", replaces: false, rows_a_commit: ROWS_A_COMMIT, save };
        load_rows::<Cells>(self.app, source, options, observer, load)
    }

    pub fn load_subscribers(
        &mut self,
        source: Source,
        options: ReadOptions,
        observer: &mut dyn Observer,
    ) -> Result<Tally> {
        let save = &mut |tx: &WriteTx, subscribers: &[SubscriberRow]| {
            for row in subscribers {
                let held = tx.reference().subscriber(row.number())?;
                let new = row.over(held.clone());
                // One that has not changed need not go to the workers again.
                if held.as_ref() != Some(&new) {
                    tx.reference().put_subscriber(&new)?;
                }
            }
            Ok(Vec::new())
        };
        let load = Load { target: "subscribers", replaces: false, rows_a_commit: ROWS_A_COMMIT, save };
        load_rows::<Subscribers>(self.app, source, options, observer, load)
    }
}
