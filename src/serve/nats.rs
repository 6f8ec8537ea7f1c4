//! The options for a JetStream stream to take records from.

use crate::app::{Intake, Server, nats_name};

#[derive(clap::Args)]
#[command(next_help_heading = "NATS JetStream")]
pub struct Nats {
    /// The server to take records from, as in nats://127.0.0.1:4222
    #[arg(long, value_name = "URL", requires = "nats_stream")]
    nats: Option<Server>,
    /// The stream. Each message holds anything that `ingest` reads
    #[arg(long, value_name = "NAME", requires = "nats", value_parser = nats_name)]
    nats_stream: Option<String>,
    /// Take only these subjects. If there is no such stream, it is made with them
    #[arg(long, value_name = "SUBJECT", requires = "nats")]
    nats_subject: Option<String>,
    /// The durable consumer
    #[arg(long, value_name = "NAME", default_value = "centinela", value_parser = nats_name)]
    nats_consumer: String,
}

impl Nats {
    pub fn intake(self) -> Option<Intake> {
        Some(Intake {
            server: self.nats?,
            stream: self.nats_stream?,
            subjects: self.nats_subject,
            consumer: self.nats_consumer,
        })
    }
}
