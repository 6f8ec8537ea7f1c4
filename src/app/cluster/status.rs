//! How far a cluster's messages have got.

use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow, ensure};

use super::connection::connect;
use crate::app::subject::subject;
use crate::model::text::counted;
use crate::model::{Address, Cluster};

const WAIT_INTERVAL: Duration = Duration::from_millis(200);

pub struct ClusterStatus {
    /// How many messages are in this store's outbox.
    pub unsent: u64,
    pub mailboxes: Vec<Mailbox>,
}

pub struct Mailbox {
    pub address: Address,
    /// The machine and store that last took it up.
    pub owner: Option<String>,
    pub is_listening: bool,
    /// How many of its messages are in the stream.
    pub waiting: u64,
}

impl ClusterStatus {
    /// Says what is still waiting, if anything is.
    fn backlog(&self) -> Option<String> {
        let waiting = self.unsent + self.mailboxes.iter().map(|mailbox| mailbox.waiting).sum::<u64>();
        if waiting == 0 {
            return None;
        }
        let stalled = self.mailboxes.iter().find(|mailbox| mailbox.waiting > 0 && !mailbox.is_listening);
        let why =
            stalled.map(|mailbox| format!(", and nothing is running for {}", mailbox.address)).unwrap_or_default();
        Some(format!("{} still waiting{why}; see `centinela cluster`", counted(waiting, "message")))
    }
}

subject!(cluster: ClusterQueries, cluster_mut: ClusterCommands);

impl ClusterQueries<'_> {
    pub fn get(&self) -> Result<Option<Cluster>> {
        self.app.store.read(|tx| tx.cluster().get())
    }

    /// Gives the store's cluster if the store is its coordinator, and so has its records with workers.
    pub fn dispatching_to(&self) -> Result<Option<Cluster>> {
        Ok(self.get()?.filter(|cluster| cluster.is_coordinator))
    }

    pub fn status(&self) -> Result<ClusterStatus> {
        let cluster = self.get()?.context("this store is in no cluster; `centinela cluster init` makes it a desk")?;
        let unsent = self.app.store.read(|tx| tx.cluster().unsent())?;
        let link = connect(&cluster)
            .map_err(|error| anyhow!("{error:#}. This store has {} to send", counted(unsent, "message")))?;
        link.stream(&cluster.name)?.context("its stream is gone; run `centinela cluster init` on the desk")?;

        let backlog = link.backlog(&cluster.name)?;
        let consumers = link.consumers(&cluster.name)?;
        let mailbox = |address: Address| {
            let standing = consumers.get(&address.to_string());
            let signature = standing.and_then(|standing| standing.description.as_ref()?.split_once(' '));
            Mailbox {
                address,
                owner: signature.map(|(_store, place)| place.to_owned()),
                is_listening: standing.is_some_and(|standing| standing.is_listening),
                waiting: backlog.get(&cluster.subject(address)).map_or(0, |count| *count as u64),
            }
        };
        let addresses = std::iter::once(Address::Coordinator).chain((0..cluster.partitions).map(Address::Partition));
        let mailboxes = addresses.map(mailbox).collect();

        // A message is in the stream before the one that caused it leaves, and in the outbox before that.
        Ok(ClusterStatus { unsent: unsent.max(self.app.store.read(|tx| tx.cluster().unsent())?), mailboxes })
    }

    /// Waits until no message is in the stream or in this store.
    pub fn wait_for_workers(&self, timeout: Duration) -> Result<()> {
        let began = Instant::now();
        loop {
            let backlog = match self.status() {
                Ok(status) => status.backlog(),
                Err(error) if self.get()?.is_none() => return Err(error),
                Err(error) => Some(format!("{error:#}")),
            };
            let Some(cause) = backlog else { return Ok(()) };
            ensure!(began.elapsed() < timeout, cause);
            std::thread::sleep(WAIT_INTERVAL);
        }
    }
}
