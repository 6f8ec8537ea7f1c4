//! `cluster` and `worker`.

use std::collections::BTreeSet;

use anyhow::Result;
use serde_json::json;

use super::output::{Rows, warn};
use super::session::Session;
use super::signals::stop_on_signals;
use crate::app::{Assignment, ClusterStatus, Mailbox, Server, nats_name};
use crate::model::text::{counted, or_blank};
use crate::report::grid::Column;

#[derive(clap::Args)]
pub struct Place {
    /// The NATS server, as in nats://127.0.0.1:4222
    #[arg(long, value_name = "URL", env = "CENTINELA_NATS")]
    nats: Server,
    /// The cluster's stream
    #[arg(long, default_value = "centinela", value_parser = nats_name)]
    name: String,
}

#[derive(clap::Subcommand)]
pub enum Command {
    /// Make this store a desk, whose call records go to workers. Run it again to change the server
    Init {
        #[command(flatten)]
        place: Place,
        /// The most workers that it can ever have [default: 16]
        #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=256))]
        partitions: Option<u16>,
        /// How many NATS servers keep each message
        #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u8).range(1..=5))]
        replicas: u8,
    },
    /// Wait until every record that was fed has been judged, and its cases are here
    Wait {
        /// Fail after this long
        #[arg(long, value_name = "SECONDS", default_value_t = 3600)]
        timeout: u64,
    },
}

#[derive(clap::Args)]
pub struct Worker {
    #[command(flatten)]
    place: Place,
    /// Its own, as in 0-7 or 0,2,8-11 [default: all]
    #[arg(long, value_name = "LIST", value_parser = partitions)]
    partitions: Option<BTreeSet<u16>>,
    /// Take them from the store that has them, whose worker then stops
    #[arg(long)]
    take_over: bool,
}

fn partitions(text: &str) -> Result<BTreeSet<u16>, &'static str> {
    const REFUSAL: &str = "not a list of partitions, such as 0-7";
    let number = |text: &str| text.trim().parse::<u16>().map_err(|_| REFUSAL);

    let mut partitions = BTreeSet::new();
    for part in text.split(',') {
        let (first, last) = part.split_once('-').unwrap_or((part, part));
        let range = number(first)?..=number(last)?;
        if range.is_empty() {
            return Err(REFUSAL);
        }
        partitions.extend(range);
    }
    Ok(partitions)
}

impl Worker {
    pub fn run(self, session: &mut Session) -> Result<()> {
        let Self { place: Place { nats: server, name }, partitions, take_over: takes_over } = self;
        let assignment = Assignment { server, name, partitions: partitions.unwrap_or_default(), takes_over };
        session.open()?.cluster_mut().work(&assignment, &*stop_on_signals()?)
    }
}

impl Command {
    pub fn run(self, session: &mut Session) -> Result<()> {
        match self {
            Self::Init { place: Place { nats, name }, partitions, replicas } => {
                let cluster = session.for_writing()?.cluster_mut().start(&nats, &name, partitions, replicas.into())?;
                let text = format!(
                    "This is the desk of {name}. Run `centinela serve` here, and `centinela worker` for the \
                     partitions 0-{}.",
                    cluster.partitions - 1
                );
                let json = json!({ "name": name, "nats": cluster.server, "partitions": cluster.partitions });
                session.output.say(text, json)
            }
            Self::Wait { timeout } => {
                session.open()?.cluster().wait_for_workers(std::time::Duration::from_secs(timeout))?;
                session.output.say("Nothing is waiting.", json!({ "waiting": 0 }))
            }
        }
    }
}

pub fn show(session: &mut Session) -> Result<()> {
    let ClusterStatus { unsent, mailboxes } = session.open()?.cluster().status()?;
    let state = |mailbox: &Mailbox| match (mailbox.is_listening, &mailbox.owner) {
        (true, _) => "running",
        (false, Some(_)) => "stopped",
        (false, None) => "unowned",
    };
    let rows = Rows::<Mailbox> {
        columns: vec![Column::text("Part"), Column::text("State"), Column::number("Waiting"), Column::text("Store")],
        cells: &|one| {
            vec![one.address.to_string(), state(one).into(), one.waiting.to_string(), or_blank(one.owner.as_ref())]
        },
        json: &|one| {
            json!({
                "part": one.address.to_string(),
                "state": state(one),
                "waiting": one.waiting,
                "store": one.owner,
            })
        },
        none: "",
    };
    session.output.list(rows, |visit| mailboxes.into_iter().try_for_each(visit))?;
    session.output.finish()?;
    if unsent > 0 {
        warn(format!("this store has {} to send", counted(unsent, "more message")));
    }
    Ok(())
}
