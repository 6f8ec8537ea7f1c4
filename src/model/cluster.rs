//! A cluster: one coordinator, which the commands call the desk, and the workers that judge its records.

use std::fmt;
use std::str::FromStr;

/// A store's part in a cluster.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Cluster {
    pub is_coordinator: bool,
    /// The address of the NATS server.
    pub server: String,
    /// The name of the stream, which is also the first word of each subject.
    pub name: String,
    pub partitions: u16,
    /// A random number that stands for the coordinator's store.
    pub coordinator: i64,
    /// A random number that stands for this store.
    pub store: i64,
}

/// Where a message goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Address {
    Coordinator,
    Partition(u16),
}

impl Cluster {
    /// Gives the partition that a bucket's number or a key's digest belongs to.
    pub fn partition_of(&self, number: u32) -> Address {
        Address::Partition((number % u32::from(self.partitions.max(1))) as u16)
    }

    /// Gives the NATS subject of the messages that are kept for `address`.
    pub fn subject(&self, address: Address) -> String {
        format!("{}.mail.{address}", self.name)
    }

    /// Gives the NATS subject of the questions that `address` answers at once.
    pub fn enquiries(&self, address: Address) -> String {
        format!("{}.ask.{address}", self.name)
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Coordinator => f.pad("desk"),
            Self::Partition(number) => f.pad(&format!("partition-{number}")),
        }
    }
}

impl FromStr for Address {
    type Err = std::num::ParseIntError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        if text == "desk" {
            Ok(Self::Coordinator)
        } else {
            text.trim_start_matches("partition-").parse().map(Self::Partition)
        }
    }
}
