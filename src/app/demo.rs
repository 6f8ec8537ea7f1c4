//! A simulated network that feeds a scratch store, through the same readers, pipeline and gateway
//! as a real one.

use std::io::{self, Cursor};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, sync_channel};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow};
use chrono::Days;
use serde_json::Value;
use tempfile::TempDir;

use super::simulate::{EventWriter, write_reference};
use super::{App, Gateway, KeyDigits, ListLoad, ListOptions, ReadOptions};
use crate::ingest::Source;
use crate::model::{Country, DAY, HOUR, MINUTE, Min, Timestamp, Zone};
use crate::sim::{AirInterface, Plan, Simulation, SmsCentres, Written};
use crate::store::Sharing;

const SUBSCRIBERS: u32 = 1500;
const DAYS: u32 = 60;
/// Live traffic begins on a morning, when the network is busy.
const HISTORY: i64 = 4 * DAY + 9 * HOUR;
const TICK: Duration = Duration::from_millis(250);
const MAX_WAITING_KEYS: usize = 16;

pub struct Demo {
    stop: Arc<AtomicBool>,
    network: JoinHandle<Result<()>>,
    ingest: JoinHandle<Result<()>>,
    _folder: TempDir,
}

impl Demo {
    /// How much faster than the wall clock live traffic runs.
    pub const SPEED: u32 = 60;

    /// Starts the traffic, and also gives the app for the console.
    pub fn start(country: Country, seed: u64) -> Result<(Self, App)> {
        let simulation = Simulation::new(&plan(country, seed))?;
        let air_interface = AirInterface::new(&simulation, seed);
        let folder = tempfile::Builder::new().prefix("centinela-demo-").tempdir()?;
        let mut app = make_store(&folder, country, &simulation)?;
        app.mobiles_mut().load_keys(Source::new("the manufacturer", Cursor::new(air_interface.key_file())), &mut ())?;

        let (key_sender, new_keys) = sync_channel(MAX_WAITING_KEYS);
        app.new_key_sender = Some(key_sender);
        let stop = Arc::<AtomicBool>::default();
        let sms_centres = SmsCentres::new(&simulation, seed);
        let network = Network { app: app.reopen()?, air_interface, sms_centres, new_keys, stop: Arc::clone(&stop) };

        let (reader, writer) = io::pipe()?;
        let mut feeder = app.reopen()?;
        let network = thread::spawn(move || network.play(simulation, writer));
        let ingest = thread::spawn(move || {
            let source = std::iter::once(Ok(Source::new("the simulated network", reader)));
            feeder.feeds_mut().ingest(source, ReadOptions::default(), &mut (), &AtomicBool::new(false))?;
            Ok(())
        });
        Ok((Self { stop, network, ingest, _folder: folder }, app))
    }

    /// Stops the traffic, and removes the store.
    pub fn end(self) -> Result<()> {
        self.stop.store(true, Ordering::Relaxed);
        let join =
            |thread: JoinHandle<_>| thread.join().map_err(|_| anyhow!("the simulated network stopped unexpectedly"))?;
        let network = join(self.network);
        // An ingest that fails breaks the network's pipe, so its own error is the one to give.
        join(self.ingest).and(network)
    }
}

fn plan(country: Country, seed: u64) -> Plan {
    // Ten frauds begin in the history, and then a new one every half hour of the first live day.
    let past = (0..10).map(|index| DAY + 10 * HOUR + index % 3 * DAY + index * HOUR);
    let live = (0..48).map(|index| HISTORY + 10 * MINUTE + index * 30 * MINUTE);
    let onsets = past.chain(live).map(|seconds| seconds as f64 / (f64::from(DAYS) * DAY as f64)).collect();

    let start = Timestamp::now().in_zone(Zone::UTC).date_naive() - Days::new(6);
    Plan {
        volume: 1.0,
        evasive: false,
        country,
        seed,
        subscribers: SUBSCRIBERS,
        days: DAYS,
        start,
        onsets: Some(onsets),
    }
}

fn make_store(folder: &TempDir, country: Country, simulation: &Simulation) -> Result<App> {
    write_reference(simulation, folder.path())?;
    let file = |name: &str| Source::open(&folder.path().join(format!("{name}.csv")));
    let reading = ReadOptions::default();

    let mut app = App::open(&folder.path().join("demo.db"))?;
    app.init(Some(country), Some(simulation.geography.zone), Sharing::Owner)?;
    app.settings_mut().set("money.currency", simulation.geography.currency())?;
    app.reference_mut().load_cells(file("cells")?, reading, &mut ())?;
    app.reference_mut().load_subscribers(file("subscribers")?, reading, &mut ())?;
    for name in ["stolen", "barred"] {
        let list = ListLoad { name, options: &ListOptions::default(), replaces: false };
        app.lists_mut().load(list, file(name)?, reading, &mut ())?;
    }
    Ok(app)
}

struct Network {
    app: App,
    air_interface: AirInterface,
    sms_centres: SmsCentres,
    /// New A-keys, on their way to their subscribers.
    new_keys: Receiver<(Min, KeyDigits)>,
    stop: Arc<AtomicBool>,
}

impl Network {
    /// Writes the history at once. From then on each call is authenticated as its time comes.
    fn play(mut self, simulation: Simulation, pipe: io::PipeWriter) -> Result<()> {
        let live_from = simulation.span.first + HISTORY;
        let context = ReadOptions::default().context(self.app.locale()?);
        let mut writer = EventWriter::new(pipe, context.dates.zone);
        let mut traffic = simulation.traffic().peekable();
        while let Some(Written { event, .. }) = traffic.next_if(|written| written.time <= live_from) {
            writer.write(&event)?;
        }
        writer.flush()?;

        let mut gateway = Gateway::new(self.app);
        let link = &mut |messages: Vec<Value>| {
            let read = |message: &Value| Gateway::read(message.to_string().as_bytes(), &context);
            gateway.answer(&messages.iter().map(read).collect::<Vec<_>>())
        };
        self.air_interface.switch_on(link, live_from)?;
        let began = Instant::now();
        while !self.stop.load(Ordering::Relaxed) && traffic.peek().is_some() {
            let now = live_from + (began.elapsed() * Demo::SPEED).as_secs().cast_signed();
            while let Some(Written { time, handset, event }) = traffic.next_if(|written| written.time <= now) {
                if self.air_interface.admits(link, time, handset, &event)? {
                    writer.write(&event)?;
                }
            }
            writer.flush()?;

            for (min, digits) in self.new_keys.try_iter() {
                self.air_interface.enter_key(link, now, min, &digits)?;
            }
            self.sms_centres.step(link, now)?;
            self.air_interface.take_directives(link, now)?;
            thread::sleep(TICK);
        }
        Ok(())
    }
}
