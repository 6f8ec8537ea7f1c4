//! Past one machine: a coordinator that deals its records out over NATS, and the workers that judge them.

mod intake;
mod outbox;
mod worker;

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use anyhow::{Context, Result, anyhow, bail, ensure};
use serde::de::DeserializeOwned;

use crate::engine::protocol::{ClusterMessage, Enquiry};
pub use intake::Intake;
pub use worker::Assignment;

use super::App;
use crate::cluster::{Link, Server};
use crate::engine::{Batch, Pipeline, Raised, protocol};
use crate::model::text::counted;
use crate::model::{Address, Cluster, Party};
use crate::random::random;
use crate::store::Bucket;

/// How long a loop waits for messages before it looks at its outbox and at the signal to stop.
const POLL: Duration = Duration::from_millis(50);

pub struct ClusterStatus {
    /// In this store's outbox.
    pub unsent: u64,
    pub mailboxes: Vec<Mailbox>,
}

pub struct Mailbox {
    pub address: Address,
    /// The machine and store that last took it up.
    pub owner: Option<String>,
    pub is_listening: bool,
    /// In the stream.
    pub waiting: u64,
}

/// What the stream says of its cluster, so that a worker needs to be told only where it is.
fn description(cluster: &Cluster) -> String {
    format!("Centinela: {} partitions, for desk {}", cluster.partitions, cluster.coordinator)
}

fn described(text: &str) -> Option<(u16, i64)> {
    let (partitions, coordinator) = text.strip_prefix("Centinela: ")?.split_once(" partitions, for desk ")?;
    partitions.parse().ok().zip(coordinator.parse().ok())
}

fn new_store_number() -> Result<i64> {
    Ok(u32::from_ne_bytes(random()?).into())
}

fn connect(cluster: &Cluster) -> Result<Link> {
    Link::connect(&cluster.server.parse().map_err(anyhow::Error::msg)?)
}

/// Runs `session` until `stop`, again after each failure, and says each cause once.
fn persist(stop: &AtomicBool, mut session: impl FnMut() -> Result<()>) {
    let mut last: Option<(String, std::time::Instant)> = None;
    while !stop.load(Ordering::Relaxed) {
        let Err(error) = session() else { continue };
        let cause = format!("{error:#}; trying again");
        if last.as_ref().is_none_or(|(said, time)| *said != cause || time.elapsed().as_secs() >= 60) {
            tracing::warn!("{cause}");
            last = Some((cause, std::time::Instant::now()));
        }
        std::thread::sleep(10 * POLL);
    }
}

impl App {
    pub fn cluster(&self) -> Result<Option<Cluster>> {
        self.store.read(|tx| tx.cluster())
    }

    /// Its own, if its records are with workers.
    pub fn dispatching_to(&self) -> Result<Option<Cluster>> {
        Ok(self.cluster()?.filter(|cluster| cluster.is_coordinator))
    }

    /// For a coordinator that has one already, this changes the server, and makes the stream again if it is not there.
    pub fn start_cluster(
        &mut self,
        server: &Server,
        name: &str,
        partitions: Option<u16>,
        replicas: usize,
    ) -> Result<Cluster> {
        let cluster = if let Some(held) = self.cluster()? {
            ensure!(held.is_coordinator, "this is a worker's store; run this on the desk's");
            ensure!(
                held.name == name && partitions.is_none_or(|count| count == held.partitions),
                "this desk's cluster is {}, of {} partitions, and neither can change",
                held.name,
                held.partitions
            );
            Cluster { server: server.to_string(), ..held }
        } else {
            ensure!(
                self.store.read(|tx| tx.log_span())?.is_none(),
                "this store has records, which the workers would not know of. Make a new one for the desk, and feed it \
                     what `centinela records --csv` prints"
            );
            let coordinator = new_store_number()?;
            let partitions = partitions.unwrap_or(16);
            Cluster {
                is_coordinator: true,
                server: server.to_string(),
                name: name.into(),
                partitions,
                coordinator,
                store: coordinator,
            }
        };
        let link = Link::connect(server)?;
        match link.stream(name)? {
            None => link.make_queue(name, &format!("{name}.mail.>"), &description(&cluster), replicas)?,
            Some(text) => {
                ensure!(text == description(&cluster), "the stream {name} is not this desk's; give --name another");
            }
        }
        self.store.write(|tx| {
            tx.set_cluster(&cluster)?;
            tx.audit(
                &self.user,
                "init",
                "cluster",
                &format!("{name} at {server}, with {} partitions", cluster.partitions),
            )
        })?;
        Ok(cluster)
    }

    pub fn cluster_status(&self) -> Result<ClusterStatus> {
        let cluster =
            self.cluster()?.context("this store is in no cluster; `centinela cluster init` makes it a desk")?;
        let unsent = self.store.read(|tx| tx.unsent())?;
        let link = connect(&cluster)
            .map_err(|error| anyhow!("{error:#}. This store has {} to send", counted(unsent, "message")))?;
        link.stream(&cluster.name)?.context("its stream is gone; run `centinela cluster init` on the desk")?;
        let (backlog, consumers) = (link.backlog(&cluster.name)?, link.consumers(&cluster.name)?);
        let mailbox = |address: Address| {
            let standing = consumers.get(&address.to_string());
            Mailbox {
                address,
                owner: standing.and_then(|standing| Some(standing.description.as_ref()?.split_once(' ')?.1.to_owned())),
                is_listening: standing.is_some_and(|standing| standing.is_listening),
                waiting: backlog.get(&cluster.subject(address)).map_or(0, |count| *count as u64),
            }
        };
        let mailboxes = [Address::Coordinator]
            .into_iter()
            .chain((0..cluster.partitions).map(Address::Partition))
            .map(mailbox)
            .collect();
        // A message is in the stream before the one that caused it leaves, and in the outbox before that.
        Ok(ClusterStatus { unsent: unsent.max(self.store.read(|tx| tx.unsent())?), mailboxes })
    }

    /// Until no message is in the stream or in this store.
    pub fn wait_for_workers(&self, patience: Duration) -> Result<()> {
        let began = std::time::Instant::now();
        loop {
            let cause = match self.cluster_status() {
                Ok(ClusterStatus { unsent, mailboxes }) => {
                    let waiting = unsent + mailboxes.iter().map(|mailbox| mailbox.waiting).sum::<u64>();
                    if waiting == 0 {
                        return Ok(());
                    }
                    let stalled = mailboxes.iter().find(|mailbox| mailbox.waiting > 0 && !mailbox.is_listening);
                    let why = stalled
                        .map(|mailbox| format!(", and nothing is running for {}", mailbox.address))
                        .unwrap_or_default();
                    format!("{} still waiting{why}; see `centinela cluster`", counted(waiting, "message"))
                }
                Err(error) if self.cluster()?.is_none() => return Err(error),
                Err(error) => format!("{error:#}"),
            };
            ensure!(began.elapsed() < patience, cause);
            std::thread::sleep(4 * POLL);
        }
    }

    /// The store's number, and where it is.
    fn signature(&self, cluster: &Cluster) -> String {
        format!("{} {}", cluster.store, self.place())
    }

    fn place(&self) -> String {
        let (host, path) =
            (whoami::hostname().unwrap_or_default(), std::path::absolute(self.path()).unwrap_or_default());
        format!("{host}:{}", path.display())
    }

    /// Asks a line's worker. `None` means that this is no cluster's coordinator.
    pub(super) fn ask_worker<T: DeserializeOwned>(&self, line: &Party, enquiry: &Enquiry) -> Result<Option<T>> {
        let Some(cluster) = self.dispatching_to()? else { return Ok(None) };
        let address = Bucket::of(line).partition(&cluster);
        let answer = connect(&cluster)?.ask(&cluster.enquiries(address), &protocol::encode(enquiry)?)?;
        let answer = answer
            .with_context(|| format!("{line} is in {address}, whose worker is not running; see `centinela cluster`"))?;
        protocol::decode(&answer).map(Some)
    }

    /// A coordinator's part, until `stop`: sending its messages, making cases of the workers', and telling them the settings.
    pub fn direct_workers(&mut self, stop: &AtomicBool) {
        persist(stop, || {
            let cluster = self.dispatching_to()?.context("this store is no cluster's desk")?;
            let (link, reader, mut pipeline) = (connect(&cluster)?, self.colleague()?, Pipeline::default());
            link.answer(&[cluster.enquiries(Address::Coordinator)], move |question| reader.answer(question))?;
            let consumer = (Address::Coordinator.to_string(), cluster.subject(Address::Coordinator));
            let (inbox, mut seen) = (link.inbox(&cluster.name, &[consumer], &self.signature(&cluster))?, None);
            tracing::info!("making the cases of the cluster {}", cluster.name);
            while !stop.load(Ordering::Relaxed) {
                let deliveries = inbox.take(POLL)?;
                // An analyst, too, can put a line in a case.
                let is_changed = seen.replace(self.version()?) != seen;
                let has_members = || {
                    self.store.read(|tx| {
                        let followed = tx.followed()?;
                        Ok(tx.each_new_member(followed, drop)? > followed)
                    })
                };
                if !deliveries.is_empty() || (is_changed && has_members()?) {
                    self.store.write(|tx| {
                        let mut batch = Batch::default();
                        for message in
                            deliveries.iter().map(|delivery| outbox::open(tx, Address::Coordinator, delivery))
                        {
                            message?.into_iter().try_for_each(|message| take_in(message, &mut batch))?;
                        }
                        pipeline.run(tx, &mut batch, &mut Raised::default())
                    })?;
                }
                self.send_messages(&link, &cluster)?;
                for delivery in deliveries {
                    delivery.acknowledge();
                }
            }
            Ok(())
        });
    }

    fn answer(&self, question: &[u8]) -> Result<Vec<u8>> {
        match protocol::decode(question)? {
            Enquiry::Reference(held) => self.store.read(|tx| {
                let revision = tx.revisions()?.reference;
                // A coordinator that was restored from a backup is behind its workers.
                let replica =
                    (revision != held).then(|| tx.replica(if held < revision { held } else { -1 })).transpose()?;
                protocol::encode(&replica.map(|replica| (revision, replica)))
            }),
            Enquiry::Records(line, span) => self.store.read(|tx| {
                let mut records = crate::store::Packed::default();
                records.add(&crate::engine::history(tx, &line, span)?)?;
                protocol::encode(&records)
            }),
            Enquiry::Habits(line) => protocol::encode(&self.habits(&line)?),
        }
    }
}

fn take_in(message: ClusterMessage, batch: &mut Batch) -> Result<()> {
    match message {
        ClusterMessage::Judgements(judgements) => batch.push_judgements(judgements),
        ClusterMessage::Histories(records, profiles) => {
            records.each(|record| batch.histories.push(record))?;
            batch.profiles.extend(profiles);
        }
        _ => bail!("a message for a worker came to the desk"),
    }
    Ok(())
}
