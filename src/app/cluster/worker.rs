//! A worker: it owns some partitions and a store, and follows the coordinator.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::fmt;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};

use super::connection::{POLL, StreamLabel, connect, keep_trying, new_store_number, place, signature};
use super::status::ClusterCommands;
use super::{enquiries, outbox};
use crate::app::Damage;
use crate::cluster::{Delivery, Link, Server, Standing};
use crate::engine::Pipeline;
use crate::engine::protocol::{self, ClusterMessage, Enquiry};
use crate::model::{Address, Cluster};
use crate::store::{Sharing, WriteTx};

/// How often an idle worker asks the coordinator what has changed.
const CHECK_INTERVAL: Duration = Duration::from_secs(2);

pub struct Assignment {
    pub server: Server,
    pub name: String,
    /// An empty set means all of them.
    pub partitions: BTreeSet<u16>,
    /// Whether it takes even the partitions that another store has.
    pub takes_over: bool,
}

/// Which store has a partition.
struct Claim<'a> {
    address: Address,
    store: i64,
    place: &'a str,
    is_running: bool,
}

impl fmt::Display for Claim<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} belongs to {}", self.address, self.place)
    }
}

fn claims<'a>(addresses: &[Address], consumers: &'a BTreeMap<String, Standing>) -> impl Iterator<Item = Claim<'a>> {
    addresses.iter().filter_map(|&address| {
        let standing = consumers.get(&address.to_string())?;
        let (store, place) = standing.description.as_ref()?.split_once(' ')?;
        Some(Claim { address, store: store.parse().ok()?, place, is_running: standing.is_listening })
    })
}

fn consumers_of(cluster: &Cluster, addresses: &[Address]) -> Vec<(String, String)> {
    addresses.iter().map(|address| (address.to_string(), cluster.subject(*address))).collect()
}

impl ClusterCommands<'_> {
    /// Runs until `stop`. It fails only for what a person must put right, and otherwise waits for NATS and the
    /// coordinator.
    pub fn work(&mut self, assignment: &Assignment, stop: &AtomicBool) -> Result<()> {
        // A failure to reach NATS is tried again. A refusal to join is final, and so is kept in `joined`.
        let is_joined = AtomicBool::new(false);
        let mut joined = None;
        keep_trying(&is_joined, || {
            is_joined.store(stop.load(Ordering::Relaxed), Ordering::Relaxed);
            let link = Link::connect(&assignment.server)?;
            let text = link.stream(&assignment.name)?.with_context(|| {
                format!("NATS has no stream {} yet, which `centinela cluster init` makes on the desk", assignment.name)
            })?;
            joined = Some(self.join(assignment, &link, &text, &link.consumers(&assignment.name)?));
            is_joined.store(true, Ordering::Relaxed);
            Ok(())
        });
        let Some((cluster, addresses)) = joined.transpose()? else { return Ok(()) };

        let mut lost = None;
        keep_trying(stop, || {
            let link = connect(&cluster)?;
            // Another store may have taken a partition over since the last connection.
            let consumers = link.consumers(&cluster.name)?;
            lost = claims(&addresses, &consumers)
                .find(|claim| claim.store != cluster.store)
                .map(|claim| claim.to_string());
            if lost.is_some() {
                stop.store(true, Ordering::Relaxed);
                return Ok(());
            }
            self.consume(&link, &cluster, &addresses, stop)
        });
        if let Some(claim) = lost {
            bail!("{claim} now; start this worker again with the partitions that are still its own");
        }
        Ok(())
    }

    fn join(
        &mut self,
        Assignment { server, name, partitions, takes_over }: &Assignment,
        link: &Link,
        description: &str,
        consumers: &BTreeMap<String, Standing>,
    ) -> Result<(Cluster, Vec<Address>)> {
        let StreamLabel { partitions: count, coordinator } =
            StreamLabel::parse(description).with_context(|| format!("the stream {name} is not Centinela's"))?;
        ensure!(
            partitions.iter().all(|number| *number < count),
            "{name} has the partitions 0-{}; give --partitions among those",
            count - 1
        );
        let owned = (0..count).filter(|number| partitions.is_empty() || partitions.contains(number));
        let addresses: Vec<_> = owned.map(Address::Partition).collect();

        let mut store = match self.app.cluster().get()? {
            Some(held) if held.is_coordinator => bail!("this is the desk's store; give each worker its own with --db"),
            Some(held) if held.coordinator != coordinator => {
                bail!("this store worked for another desk; give --db a new one")
            }
            Some(held) => held.store,
            None => {
                let held = self.app.upkeep().status()?.inventory;
                ensure!(
                    !held.has_events() && held.subscribers + held.mobiles == 0,
                    "this store is in use; give --db a new one"
                );
                new_store_number()?
            }
        };

        let here = place(self.app);
        let elsewhere: Vec<_> =
            claims(&addresses, consumers).filter(|claim| claim.store != store || claim.place != here).collect();
        // The same store in another place has been moved, unless it is still running there.
        if let Some(claim) = elsewhere.iter().find(|claim| !takes_over && (claim.store != store || claim.is_running)) {
            bail!("{claim}, which has its history. Give other --partitions; or, to take its place, --take-over");
        }
        // A copy must not pass for its original.
        if !elsewhere.is_empty() {
            store = new_store_number()?;
        }

        let cluster = Cluster {
            is_coordinator: false,
            server: server.to_string(),
            name: name.clone(),
            partitions: count,
            coordinator,
            store,
        };
        if !self.app.exists() {
            self.app.init(None, None, Sharing::Owner)?;
        }
        self.app.store.write(|tx| tx.cluster().set(&cluster))?;
        link.claim(name, &consumers_of(&cluster, &addresses), &signature(self.app, &cluster))?;
        Ok((cluster, addresses))
    }

    /// Works on the partitions' messages, for as long as one connection lasts.
    fn consume(&mut self, link: &Link, cluster: &Cluster, addresses: &[Address], stop: &AtomicBool) -> Result<()> {
        let reader = self.app.reopen()?;
        let subjects: Vec<_> = addresses.iter().map(|address| cluster.enquiries(*address)).collect();
        link.answer(&subjects, move |question| enquiries::answer(&reader, question))?;
        let inbox = link.inbox(&cluster.name, &consumers_of(cluster, addresses), &signature(self.app, cluster))?;
        tracing::info!("working on {} of the {} partitions of {}", addresses.len(), cluster.partitions, cluster.name);

        let mut pipeline = Pipeline::default();
        let mut checked: Option<Instant> = None;
        while !stop.load(Ordering::Relaxed) {
            let deliveries = inbox.take(POLL)?;
            if deliveries.is_empty() && checked.is_none_or(|time| time.elapsed() >= CHECK_INTERVAL) {
                checked = Some(Instant::now());
                self.app.store.write(|tx| follow(tx, link, cluster))?;
            }
            if !deliveries.is_empty() {
                self.app
                    .store
                    .write(|tx| work_on_deliveries(tx, &mut pipeline, link, cluster, addresses, &deliveries))?;
            }

            self.send_messages(link, cluster)?;
            for delivery in deliveries {
                delivery.acknowledge();
            }
            if self.app.store.damage.was_met() {
                tracing::warn!("{}", Damage::WARNING);
            }
        }
        Ok(())
    }
}

fn work_on_deliveries(
    tx: &WriteTx,
    pipeline: &mut Pipeline,
    link: &Link,
    cluster: &Cluster,
    addresses: &[Address],
    deliveries: &[Delivery],
) -> Result<()> {
    let mut queues = Vec::new();
    for delivery in deliveries {
        queues.push(VecDeque::from(outbox::open(tx, addresses[delivery.consumer], delivery)?));
    }

    // A round has one message of each partition, so that a line meets the same batches as on one machine.
    loop {
        let round: Vec<_> = queues.iter_mut().filter_map(VecDeque::pop_front).collect();
        if round.is_empty() {
            return Ok(());
        }
        let is_behind = round.iter().filter_map(ClusterMessage::reference).max() > Some(tx.cluster().followed()?);
        if is_behind && !follow(tx, link, cluster)? {
            bail!("the settings or lists have changed, and the desk's `centinela serve` is not there to ask");
        }
        pipeline.work_on(tx, cluster, round)?;
    }
}

/// Takes up the coordinator's settings, cells, subscribers, lists and verdicts. Says whether the coordinator answered.
fn follow(tx: &WriteTx, link: &Link, cluster: &Cluster) -> Result<bool> {
    let question = protocol::encode(&Enquiry::Reference(tx.cluster().followed()?))?;
    let Some(answer) = link.ask(&cluster.enquiries(Address::Coordinator), &question)? else { return Ok(false) };
    if let Some((revision, replica)) = protocol::decode::<Option<(i64, Vec<u8>)>>(&answer)? {
        tx.replica().import(&replica)?;
        tx.cluster().set_followed(revision)?;
    }
    Ok(true)
}
