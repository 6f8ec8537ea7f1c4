//! Makes a store a cluster's coordinator, and plays that part.

use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::{Context, Result, bail, ensure};

use super::connection::{POLL, StreamLabel, connect, keep_trying, new_store_number, signature};
use super::status::ClusterCommands;
use super::{enquiries, outbox};
use crate::cluster::{Delivery, Link, Server};
use crate::engine::protocol::ClusterMessage;
use crate::engine::{Batch, Pipeline, Raised};
use crate::model::{Address, Cluster};
use crate::store::{ReadTx, WriteTx};

const USUAL_PARTITIONS: u16 = 16;

impl ClusterCommands<'_> {
    /// For a coordinator that has one already, this changes the server, and makes the stream again if it is not there.
    pub fn start(&mut self, server: &Server, name: &str, partitions: Option<u16>, replicas: usize) -> Result<Cluster> {
        let cluster = self.app.store.read(|tx| planned_cluster(tx, server, name, partitions))?;
        let label = StreamLabel { partitions: cluster.partitions, coordinator: cluster.coordinator }.to_string();

        let link = Link::connect(server)?;
        match link.stream(name)? {
            None => link.make_queue(name, &format!("{name}.mail.>"), &label, replicas)?,
            Some(held) => ensure!(held == label, "the stream {name} is not this desk's; give --name another"),
        }

        self.app.store.write(|tx| {
            tx.cluster().set(&cluster)?;
            let detail = format!("{name} at {server}, with {} partitions", cluster.partitions);
            tx.audit().record(&self.app.user, "init", "cluster", &detail)
        })?;
        Ok(cluster)
    }

    /// Until `stop`, sends the store's messages, makes cases of the workers' findings, and tells them the settings.
    pub fn direct_workers(&mut self, stop: &AtomicBool) {
        keep_trying(stop, || self.coordinate(stop));
    }

    /// Coordinates for as long as one connection lasts.
    fn coordinate(&mut self, stop: &AtomicBool) -> Result<()> {
        let cluster = self.app.cluster().dispatching_to()?.context("this store is no cluster's desk")?;
        let link = connect(&cluster)?;
        let reader = self.app.reopen()?;
        link.answer(&[cluster.enquiries(Address::Coordinator)], move |question| enquiries::answer(&reader, question))?;
        let consumer = (Address::Coordinator.to_string(), cluster.subject(Address::Coordinator));
        let inbox = link.inbox(&cluster.name, &[consumer], &signature(self.app, &cluster))?;
        tracing::info!("making the cases of the cluster {}", cluster.name);

        let mut pipeline = Pipeline::default();
        let mut last_version = None;
        while !stop.load(Ordering::Relaxed) {
            let deliveries = inbox.take(POLL)?;
            let version = Some(self.app.version()?);
            let is_changed = version != last_version;
            last_version = version;

            // An analyst, too, can put a line in a case, and its worker must then be asked for its records.
            if !deliveries.is_empty() || (is_changed && self.app.store.read(has_unwatched_members)?) {
                self.app.store.write(|tx| take_in(tx, &mut pipeline, &deliveries))?;
            }
            self.send_messages(&link, &cluster)?;
            for delivery in deliveries {
                delivery.acknowledge();
            }
        }
        Ok(())
    }
}

fn planned_cluster(tx: &ReadTx, server: &Server, name: &str, partitions: Option<u16>) -> Result<Cluster> {
    if let Some(held) = tx.cluster().get()? {
        ensure!(held.is_coordinator, "this is a worker's store; run this on the desk's");
        ensure!(
            held.name == name && partitions.is_none_or(|count| count == held.partitions),
            "this desk's cluster is {}, of {} partitions, and neither can change",
            held.name,
            held.partitions
        );
        return Ok(Cluster { server: server.to_string(), ..held });
    }

    ensure!(
        tx.heads().log_span()?.is_none(),
        "this store has records, which the workers would not know of. Make a new one for the desk, and feed it \
         what `centinela records --csv` prints"
    );
    let coordinator = new_store_number()?;
    Ok(Cluster {
        is_coordinator: true,
        server: server.to_string(),
        name: name.into(),
        partitions: partitions.unwrap_or(USUAL_PARTITIONS),
        coordinator,
        store: coordinator,
    })
}

fn has_unwatched_members(tx: &ReadTx) -> Result<bool> {
    let followed = tx.cluster().followed()?;
    Ok(tx.cases().each_new_member(followed, |_| {})? > followed)
}

fn take_in(tx: &WriteTx, pipeline: &mut Pipeline, deliveries: &[Delivery]) -> Result<()> {
    let mut batch = Batch::default();
    for delivery in deliveries {
        for message in outbox::open(tx, Address::Coordinator, delivery)? {
            match message {
                ClusterMessage::Judgements(judgements) => batch.push_judgements(judgements),
                ClusterMessage::Histories(records, profiles) => {
                    records.each(|record| batch.histories.push(record))?;
                    batch.profiles.extend(profiles);
                }
                _ => bail!("a message for a worker came to the desk"),
            }
        }
    }
    pipeline.run(tx, &mut batch, &mut Raised::default())?;
    Ok(())
}
