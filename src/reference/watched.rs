//! The lines that may be in an open case, so that the rest need no look-up.

use anyhow::Result;
use foldhash::HashSet;

use crate::model::Party;
use crate::store::ReadTx;

const MIN_GROWTH_BEFORE_REFRESH: usize = 10_000;

#[derive(Default)]
pub struct Watched {
    lines: HashSet<Party>,
    /// The id of the last case member that has been read.
    seen: i64,
    /// The size at which it is read afresh, to shed the lines of closed cases.
    refresh_at: usize,
}

impl Watched {
    pub fn contains(&self, line: &Party) -> bool {
        self.lines.contains(line)
    }

    /// A worker has no cases, and is told by its coordinator.
    pub fn set(&mut self, line: &Party, is_watched: bool) {
        if is_watched {
            self.lines.insert(line.clone());
        } else {
            self.lines.remove(line);
        }
    }

    pub fn catch_up(&mut self, tx: &ReadTx) -> Result<()> {
        let refresh = self.lines.len() >= self.refresh_at;
        if refresh {
            let is_worker = tx.cluster().get()?.is_some_and(|cluster| !cluster.is_coordinator);
            let told = if is_worker { tx.cluster().noted_lines()? } else { Vec::new() };
            *self = Self { lines: told.into_iter().collect(), ..Self::default() };
        }
        self.seen = tx.cases().each_new_member(self.seen, |line| self.lines.extend([line]))?;
        if refresh {
            self.refresh_at = 2 * self.lines.len() + MIN_GROWTH_BEFORE_REFRESH;
        }
        Ok(())
    }
}
