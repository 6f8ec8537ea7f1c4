//! What every member of a cluster needs in order to reach it, and to be known in it.

use std::fmt;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use anyhow::Result;

use crate::app::App;
use crate::cluster::Link;
use crate::model::Cluster;
use crate::random::random;

/// How long a loop waits for messages before it looks at its outbox and at the signal to stop.
pub const POLL: Duration = Duration::from_millis(50);
const RETRY_WAIT: Duration = Duration::from_millis(500);
/// A failure that goes on is logged again after this long.
const REMINDER_INTERVAL: Duration = Duration::from_mins(1);

/// What a stream's description says of its cluster, so that a worker needs to be told only where it is.
pub struct StreamLabel {
    pub partitions: u16,
    pub coordinator: i64,
}

impl StreamLabel {
    pub fn parse(description: &str) -> Option<Self> {
        let (partitions, coordinator) =
            description.strip_prefix("Centinela: ")?.split_once(" partitions, for desk ")?;
        Some(Self { partitions: partitions.parse().ok()?, coordinator: coordinator.parse().ok()? })
    }
}

impl fmt::Display for StreamLabel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Centinela: {} partitions, for desk {}", self.partitions, self.coordinator)
    }
}

pub fn new_store_number() -> Result<i64> {
    Ok(u32::from_ne_bytes(random()?).into())
}

/// Gives the store's number and where it is, with which it describes the consumers that it takes up.
pub fn signature(app: &App, cluster: &Cluster) -> String {
    format!("{} {}", cluster.store, place(app))
}

/// Names the machine and the store's path on it.
pub fn place(app: &App) -> String {
    let host = whoami::hostname().unwrap_or_default();
    let path = std::path::absolute(app.path()).unwrap_or_default();
    format!("{host}:{}", path.display())
}

pub fn connect(cluster: &Cluster) -> Result<Link> {
    Link::connect(&cluster.server.parse().map_err(anyhow::Error::msg)?)
}

/// Runs `session` again and again until `stop`. A failure is logged when its cause is new.
pub fn keep_trying(stop: &AtomicBool, mut session: impl FnMut() -> Result<()>) {
    let mut last_logged: Option<(String, Instant)> = None;
    while !stop.load(Ordering::Relaxed) {
        let Err(error) = session() else { continue };

        let cause = format!("{error:#}; trying again");
        if last_logged.as_ref().is_none_or(|(said, time)| *said != cause || time.elapsed() >= REMINDER_INTERVAL) {
            tracing::warn!("{cause}");
            last_logged = Some((cause, Instant::now()));
        }
        std::thread::sleep(RETRY_WAIT);
    }
}
