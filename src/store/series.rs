//! Commits that come one after another, as an ingest's do. A thread folds the write-ahead log into the store
//! meanwhile, so that the writer does not wait for that.

use std::path::Path;
use std::sync::mpsc::{SyncSender, sync_channel};
use std::thread::{self, JoinHandle};

use anyhow::Result;

use super::Store;

pub(super) struct Folder(Option<(SyncSender<()>, JoinHandle<()>)>);

impl Folder {
    fn start(path: &Path) -> Result<Self> {
        let (store, (wake, woken)) = (Store::connect(path)?, sync_channel(1));
        // What fails here fails again in the writer's own checkpoint or commit, which reports it.
        let fold = move |()| drop(store.connection.execute_batch("PRAGMA wal_checkpoint(PASSIVE)"));
        let thread =
            thread::Builder::new().name("checkpoint".into()).spawn(move || woken.into_iter().for_each(fold))?;
        Ok(Self(Some((wake, thread))))
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        if let Some((wake, thread)) = self.0.take() {
            drop(wake);
            let _ = thread.join();
        }
    }
}

impl Store {
    /// As [`Store::write`]. One that is not `synced` is whole or absent like any other, but it is not sure to be
    /// on disk until a later one is.
    pub fn write_in_series<T>(&mut self, synced: bool, work: impl FnOnce(&super::Tx) -> Result<T>) -> Result<T> {
        if let (None, Some(path)) = (&self.folder, self.connection.path().filter(|path| !path.is_empty())) {
            self.folder = Some(Folder::start(Path::new(path))?);
        }
        // The log starts again only after a checkpoint between two commits, so the writer still makes a few.
        self.connection.pragma_update(None, "wal_autocheckpoint", 7000)?;
        self.connection.pragma_update(None, "synchronous", if synced { "FULL" } else { "NORMAL" })?;
        let result = self.write(work);
        self.connection.execute_batch("PRAGMA synchronous = FULL; PRAGMA wal_autocheckpoint = 1000")?;
        if let Some(Folder(Some((wake, _)))) = &self.folder {
            let _ = wake.try_send(());
        }
        result
    }
}
