//! What the unit tests of several modules share.

use std::io::Cursor;
use std::sync::atomic::AtomicBool;

use proptest::test_runner::{Config, RngSeed};
use tempfile::TempDir;

use crate::app::{App, IngestSummary, ListLoad, ListOptions, ReadOptions, Sharing, Source};

/// Gives the same few cases on every run. `PROPTEST_CASES` asks for more of them.
pub fn seeded() -> Config {
    let cases = if std::env::var_os("PROPTEST_CASES").is_some() { Config::default().cases } else { 128 };
    Config { cases, rng_seed: RngSeed::Fixed(41), failure_persistence: None, ..Config::default() }
}

pub fn source(text: &str) -> Source {
    Source::new("test", Cursor::new(text.to_owned()))
}

pub fn feed(app: &mut App, text: &str) -> IngestSummary {
    app.feeds_mut()
        .ingest(std::iter::once(Ok(source(text))), ReadOptions::default(), &mut (), &AtomicBool::new(false))
        .unwrap()
}

/// Makes a new store for Ecuador, which lasts as long as the folder.
pub fn empty_store() -> (TempDir, App) {
    let folder = tempfile::tempdir().unwrap();
    let mut app = App::open(&folder.path().join("test.db")).unwrap();
    app.init("EC".parse().ok(), "America/Guayaquil".parse().ok(), Sharing::Owner).unwrap();
    (folder, app)
}

/// Makes such a store with `tests/data` loaded, which gives four cases.
pub fn example_store() -> (TempDir, App) {
    let (folder, mut app) = empty_store();
    let options = ReadOptions::default();
    app.settings_mut().set("money.currency", "USD").unwrap();
    app.reference_mut().load_cells(source(include_str!("../tests/data/cells.csv")), options, &mut ()).unwrap();
    app.reference_mut()
        .load_subscribers(source(include_str!("../tests/data/subscribers.csv")), options, &mut ())
        .unwrap();
    let stolen = ListLoad { name: "stolen", options: &ListOptions::default(), replaces: false };
    app.lists_mut().load(stolen, source(include_str!("../tests/data/stolen.csv")), options, &mut ()).unwrap();
    feed(&mut app, include_str!("../tests/data/calls.csv"));
    feed(&mut app, include_str!("../tests/data/auth.csv"));
    (folder, app)
}
