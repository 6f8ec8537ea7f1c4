//! Who is on the network: subscribers, fraudsters, and honest lines that look like them.

use super::handset::Handset;
use super::script::ScriptedRecord;
use crate::model::{Device, Party, Subscriber, Timestamp};

/// One fraud, as the labels give it.
pub struct Incident {
    pub fraud_type: &'static str,
    pub variant: &'static str,
    pub from: Timestamp,
    pub subjects: Vec<String>,
}

#[derive(Default)]
pub struct Population {
    pub subscribers: Vec<Subscriber>,
    pub stolen: Vec<Device>,
    pub barred: Vec<Party>,
    pub incidents: Vec<Incident>,
    /// The honest look-alikes, each with the reason that it looks odd.
    pub honest: Vec<(Party, &'static str)>,
    /// The subscribers' handsets come first, in the same order, and then those that scenarios add.
    pub(super) handsets: Vec<Handset>,
    pub(super) script: Vec<ScriptedRecord>,
}
