//! What every screen may read.

use super::ingests::IngestState;
use super::keymap::Keymap;
use super::rate::Rate;
use super::snapshot::Snapshot;
use crate::model::Timestamp;

pub struct SharedState {
    pub snapshot: Snapshot,
    pub keymap: Keymap,
    pub ingests: Vec<IngestState>,
    pub rate: Rate,
    /// This stays in the title bar, to mark a store that is not real or cannot be changed.
    pub badge: Option<String>,
    pub store_path: String,
    pub user: String,
    pub is_read_only: bool,
    /// Tests set this in place of the clock.
    pub now: Option<Timestamp>,
}

impl SharedState {
    pub fn is_ingesting(&self) -> bool {
        self.ingests.iter().any(|ingest| ingest.ending.is_none())
    }

    /// Whether an ingest has ended, or has said something, since they were last dismissed.
    pub fn has_ingest_news(&self) -> bool {
        self.ingests.iter().any(|ingest| ingest.ending.is_some() || !ingest.messages.is_empty())
    }
}
