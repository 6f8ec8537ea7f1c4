//! A simulated network that feeds a scratch store, through the same readers and pipeline as a real one.

use std::io;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant as Clock};

use anyhow::{Result, anyhow};
use chrono::Days;
use tempfile::TempDir;

use super::simulate::{EventWriter, write_reference};
use super::{Desk, ListOptions, ReadOptions};
use crate::ingest::Source;
use crate::model::{Country, DAY, HOUR, Instant, MINUTE};
use crate::sim::{Plan, Simulation};
use crate::store::Sharing;

const SUBSCRIBERS: u32 = 1500;
const DAYS: u32 = 60;
/// Live traffic begins on a morning, when the network is busy.
const HISTORY: i64 = 4 * DAY + 9 * HOUR;

pub struct Demo {
    stop: Arc<AtomicBool>,
    feeder: Option<JoinHandle<Result<()>>>,
    folder: TempDir,
}

impl Demo {
    /// How much faster than the wall clock live traffic runs.
    pub const SPEED: u32 = 60;

    pub fn start(country: Country, seed: u64) -> Result<Self> {
        // Ten frauds in the history, then a new one every half hour of the first live day.
        let past = (0..10).map(|index| DAY + 10 * HOUR + index % 3 * DAY + index * HOUR);
        let live = (0..48).map(|index| HISTORY + 10 * MINUTE + index * 30 * MINUTE);
        let onsets = past.chain(live).map(|seconds| seconds as f64 / (f64::from(DAYS) * DAY as f64)).collect();
        let start = Instant::now().in_zone(chrono_tz::UTC).date_naive() - Days::new(6);
        let simulation = Simulation::new(&Plan {
            country,
            seed,
            subscribers: SUBSCRIBERS,
            days: DAYS,
            start,
            onsets: Some(onsets),
        })?;

        let folder = tempfile::Builder::new().prefix("centinela-demo-").tempdir()?;
        let mut demo = Self { stop: Arc::default(), feeder: None, folder };
        let mut desk = demo.furnish(country, &simulation)?;
        let (reader, writer) = io::pipe()?;
        // It ends when the pipe closes, which the ingest's end brings about.
        thread::spawn(move || play(simulation, writer));
        let stop = Arc::clone(&demo.stop);
        demo.feeder = Some(thread::spawn(move || {
            let source = std::iter::once(Ok(Source::new("the simulated network", reader)));
            desk.ingest(source, ReadOptions::default(), &mut (), &stop).map(drop)
        }));
        Ok(demo)
    }

    fn furnish(&self, country: Country, simulation: &Simulation) -> Result<Desk> {
        write_reference(simulation, self.folder.path())?;
        let (file, options) = (|name| Source::open(&self.folder.path().join(name)), ReadOptions::default());
        let mut desk = Desk::open(&self.store())?;
        desk.init(Some(country), Some(simulation.geography.zone), Sharing::Owner)?;
        desk.set_setting("money.currency", simulation.geography.currency())?;
        desk.load_cells(file("cells.csv")?, options, &mut ())?;
        desk.load_subscribers(file("subscribers.csv")?, options, &mut ())?;
        desk.load_list(("stolen", &ListOptions::default(), false), file("stolen.csv")?, options, &mut ())?;
        desk.load_list(("barred", &ListOptions::default(), false), file("barred.csv")?, options, &mut ())?;
        Ok(desk)
    }

    pub fn store(&self) -> PathBuf {
        self.folder.path().join("demo.db")
    }

    /// Stops the traffic, and removes the store.
    pub fn end(mut self) -> Result<()> {
        self.stop.store(true, Ordering::Relaxed);
        self.feeder
            .take()
            .map_or(Ok(()), |feeder| feeder.join().map_err(|_| anyhow!("the simulated feed stopped unexpectedly"))?)
    }
}

/// Writes the history at once, and the rest as its time comes.
fn play(simulation: Simulation, pipe: io::PipeWriter) -> Result<()> {
    let (live_from, began) = (simulation.span.first + HISTORY, Clock::now());
    let mut writer = EventWriter::new(pipe, simulation.geography.zone);
    for (written, event) in simulation.traffic() {
        let due = Duration::from_secs(u64::try_from(written - live_from).unwrap_or(0)) / Demo::SPEED;
        if due > began.elapsed() {
            writer.flush()?;
            thread::sleep(due.saturating_sub(began.elapsed()).max(Duration::from_millis(250)));
        }
        writer.write(&event)?;
    }
    writer.flush()
}
