//! Moves messages between a store and the cluster's stream.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{self, JoinHandle};

use anyhow::Result;

use super::connection::{POLL, connect, keep_trying};
use super::status::{ClusterCommands, ClusterQueries};
use crate::cluster::{Delivery, Link};
use crate::engine::protocol::ClusterMessage;
use crate::model::text::counted;
use crate::model::{Address, Cluster};
use crate::store::{Part, WriteTx};

/// Each part of a cluster message begins with this, which is `CNTL` in ASCII.
const MARK: u32 = 0x434E_544C;

/// Gives the messages that this delivery completes, leaving out any that have come before.
pub fn open(tx: &WriteTx, address: Address, delivery: &Delivery) -> Result<Vec<ClusterMessage>> {
    let mut messages = Vec::new();
    for (sequence, bytes) in &delivery.messages {
        if let Ok((MARK, part)) = postcard::from_bytes::<(u32, Part)>(bytes) {
            if let Some(whole) = tx.cluster().receive(address, part)? {
                messages.push(ClusterMessage::read(&whole)?);
            }
        } else {
            tracing::warn!(
                "message {sequence} for {address} is not Centinela's, and was dropped; publish records elsewhere"
            );
        }
    }
    Ok(messages)
}

impl ClusterQueries<'_> {
    /// On a cluster's coordinator, sends in the background what an ingest puts in the outbox.
    pub fn spawn_relay(&self) -> Result<Option<OutboxRelay>> {
        let Some(cluster) = self.dispatching_to()? else { return Ok(None) };
        let mut app = self.app.reopen()?;
        let is_ending = Arc::new(AtomicBool::new(false));
        let stop = Arc::clone(&is_ending);
        let thread = thread::Builder::new().name("outbox relay".into()).spawn(move || {
            keep_trying(&stop, || {
                let link = connect(&cluster)?;
                while !stop.load(Ordering::Relaxed) {
                    app.cluster_mut().send_messages(&link, &cluster)?;
                    thread::sleep(POLL / 2);
                }
                Ok(())
            });
            if let Err(error) = connect(&cluster).and_then(|link| app.cluster_mut().send_messages(&link, &cluster))
                && let Ok(unsent @ 1..) = app.store.read(|tx| tx.cluster().unsent())
            {
                tracing::warn!(
                    "{error:#}. The store keeps {}, for `centinela serve` to send",
                    counted(unsent, "message")
                );
            }
        })?;
        Ok(Some(OutboxRelay { is_ending, thread: Some(thread) }))
    }
}

impl ClusterCommands<'_> {
    /// Sends until the outbox is empty. Two processes may do this at once: each sends in order, and a repeat is
    /// dropped.
    pub(super) fn send_messages(&mut self, link: &Link, cluster: &Cluster) -> Result<()> {
        loop {
            let parts = self.app.store.read(|tx| tx.cluster().outgoing())?;
            let Some((_, last)) = parts.last() else { return Ok(()) };

            let mut messages = Vec::new();
            for (address, part) in &parts {
                let id = format!("{}-{}", part.sender, part.id);
                messages.push((cluster.subject(*address), id, postcard::to_stdvec(&(MARK, part))?));
            }
            link.publish(messages)?;
            self.app.store.write(|tx| tx.cluster().mark_sent(last.id))?;
        }
    }
}

/// When dropped, it makes one last round.
pub struct OutboxRelay {
    is_ending: Arc<AtomicBool>,
    thread: Option<JoinHandle<()>>,
}

impl Drop for OutboxRelay {
    fn drop(&mut self) {
        self.is_ending.store(true, Ordering::Relaxed);
        // It has already said whatever went wrong.
        let _ = self.thread.take().map(JoinHandle::join);
    }
}
