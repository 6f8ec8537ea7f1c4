//! Watched folders. A file is taken once it has stopped changing, and moved only after its commit.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant, SystemTime};

use anyhow::{Context, Result, ensure};

use super::{Listener, POLL, Service};
use crate::app::{App, Feeder, Source};

const SETTLING: Duration = Duration::from_secs(2);
/// How long a file waits after the store itself has failed.
const RETRY: Duration = Duration::from_secs(10);
const MAX_WATCHED: usize = 10_000;
/// What uploaders call a file that they have not finished.
const UNFINISHED: [&str; 6] = ["tmp", "temp", "part", "partial", "filepart", "crdownload"];

/// What shows that a file has changed.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Look {
    length: u64,
    modified: Option<SystemTime>,
}

/// A file that is taken at `due`, unless it changes first.
#[derive(Clone, Copy)]
struct Waiting {
    look: Look,
    due: Instant,
}

pub fn prepare(folder: &Path) -> Result<()> {
    ensure!(folder.is_dir(), "{} is not a folder; make it, or give --spool another", folder.display());
    for name in ["done", "failed"] {
        fs::create_dir_all(folder.join(name)).with_context(|| format!("cannot write in {}", folder.display()))?;
    }
    Ok(())
}

fn look(path: &Path) -> Option<Look> {
    let file = fs::metadata(path).ok().filter(fs::Metadata::is_file)?;
    Some(Look { length: file.len(), modified: file.modified().ok() })
}

/// Says whether any process has the file open for writing, as far as Linux lets this user see.
fn is_being_written(path: &Path) -> bool {
    let Ok(path) = fs::canonicalize(path) else { return false };
    let processes = fs::read_dir("/proc").into_iter().flatten().flatten();
    let mut open = processes.flat_map(|process| fs::read_dir(process.path().join("fd"))).flatten().flatten();
    // A descriptor's link has the permissions that it was opened with.
    open.any(|link| {
        fs::read_link(link.path()).is_ok_and(|file| file == path)
            && link.metadata().is_ok_and(|link| !link.permissions().readonly())
    })
}

fn has_finished_name(path: &Path) -> bool {
    let is_hidden = path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."));
    let is_partial =
        path.extension().is_some_and(|ending| UNFINISHED.iter().any(|word| ending.eq_ignore_ascii_case(word)));
    !is_hidden && !is_partial
}

/// Finds the files that are in the folders now. One that has not changed since the last scan keeps its turn.
fn scan(folders: &[PathBuf], last_scan: &BTreeMap<PathBuf, Waiting>) -> BTreeMap<PathBuf, Waiting> {
    let entries = folders.iter().flat_map(fs::read_dir).flatten().flatten();
    let paths = entries.map(|entry| entry.path()).filter(|path| has_finished_name(path));
    let with_turn = |path: PathBuf| {
        let look = look(&path).filter(|look| look.length > 0)?;
        let unchanged = last_scan.get(&path).copied().filter(|before| before.look == look);
        Some((path, unchanged.unwrap_or_else(|| Waiting { look, due: Instant::now() + SETTLING })))
    };
    paths.filter_map(with_turn).take(MAX_WATCHED).collect()
}

pub fn watch(service: &Service, app: App, stop: &AtomicBool) {
    let mut feeder = Feeder::new(app);
    let mut files = BTreeMap::new();
    while !stop.load(Ordering::Relaxed) {
        files = scan(&service.spools, &files);
        for (path, waiting) in &mut files {
            if waiting.due > Instant::now() || stop.load(Ordering::Relaxed) {
                continue;
            }
            if is_being_written(path) {
                waiting.due = Instant::now() + SETTLING;
            } else if let Err(error) = take(service, &mut feeder, path, waiting.look, stop) {
                tracing::warn!("{}: {error:#}; it will be tried again", path.display());
                waiting.due = Instant::now() + RETRY;
            }
        }
        std::thread::sleep(POLL);
    }
}

fn take(service: &Service, feeder: &mut Feeder, path: &Path, before: Look, stop: &AtomicBool) -> Result<()> {
    let mut listener = Listener::default();
    let summary = feeder.ingest([Source::open(path)].into_iter(), service.reading, &mut listener, stop)?;
    // One that was cut off, or that grew meanwhile, is read again.
    if stop.load(Ordering::Relaxed) || look(path) != Some(before) {
        return Ok(());
    }
    let folder = path.with_file_name(if summary.failed > 0 { "failed" } else { "done" });
    let name = path.file_name().unwrap_or_default();
    let numbered = (1..u32::MAX).map(|number| folder.join(name).with_added_extension(number.to_string()));
    let target =
        [folder.join(name)].into_iter().chain(numbered).find(|target| !target.exists()).context("no name is free")?;
    fs::create_dir_all(&folder)?;
    fs::rename(path, &target)?;
    tracing::info!("{}: {} stored, {} rejected", target.display(), summary.tally.stored, summary.tally.rejected);
    Ok(())
}
