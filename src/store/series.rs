//! Commits that come one after another, as an ingest's do. A thread folds the write-ahead log into the store
//! meanwhile, so that the writer does not wait for that.

use std::path::Path;
use std::sync::mpsc::{SyncSender, sync_channel};
use std::thread::{self, JoinHandle};

use anyhow::Result;

use super::{Store, WriteTx};

/// The log starts again only after a checkpoint between two commits, so the writer still makes one when the
/// log has this many pages.
const WRITER_CHECKPOINT_PAGES: i32 = 7000;

/// A thread that makes a checkpoint each time it is woken. Its fields are `None` only while it is dropped.
pub(super) struct Checkpointer {
    wake: Option<SyncSender<()>>,
    thread: Option<JoinHandle<()>>,
}

impl Checkpointer {
    fn start(path: &Path) -> Result<Self> {
        let store = Store::connect(path)?;
        let (wake, woken) = sync_channel(1);
        let thread = thread::Builder::new().name("checkpoint".into()).spawn(move || {
            for () in woken {
                // What fails here fails again in the writer's own checkpoint or commit, which reports it.
                let _ = store.connection.execute_batch("PRAGMA wal_checkpoint(PASSIVE)");
            }
        })?;
        Ok(Self { wake: Some(wake), thread: Some(thread) })
    }

    fn wake(&self) {
        if let Some(wake) = &self.wake {
            // A full channel means that a checkpoint is due already.
            let _ = wake.try_send(());
        }
    }
}

impl Drop for Checkpointer {
    fn drop(&mut self) {
        // Closing the channel ends the thread's loop.
        self.wake = None;
        if let Some(thread) = self.thread.take() {
            let _ = thread.join();
        }
    }
}

impl Store {
    /// Works as [`Store::write`] does. A commit that is not `synced` is whole or absent like any other, but it
    /// is not sure to be on disk until a later one is.
    pub fn write_in_series<T>(&mut self, synced: bool, work: impl FnOnce(&WriteTx) -> Result<T>) -> Result<T> {
        if self.checkpointer.is_none()
            && let Some(path) = self.connection.path()
            && !path.is_empty()
        {
            self.checkpointer = Some(Checkpointer::start(Path::new(path))?);
        }

        self.connection.pragma_update(None, "wal_autocheckpoint", WRITER_CHECKPOINT_PAGES)?;
        self.connection.pragma_update(None, "synchronous", if synced { "FULL" } else { "NORMAL" })?;
        let result = self.write(work);
        self.connection.execute_batch("PRAGMA synchronous = FULL; PRAGMA wal_autocheckpoint = 1000")?;

        if let Some(checkpointer) = &self.checkpointer {
            checkpointer.wake();
        }
        result
    }
}
