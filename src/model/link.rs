//! What several subjects can share, and that puts them in one case.

use super::word::words;
use super::{Device, Party, Record};

words! {
    LinkKind {
        Device = "device",
        Range = "range",
        Number = "number",
        /// A tie, such as a cell, joins lines and is no party to the fraud. It is not shown.
        Tie = "tie",
    }
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize, serde::Deserialize)]
#[serde(from = "StoredLink", into = "StoredLink")]
pub struct Link {
    pub kind: LinkKind,
    pub name: String,
}

/// Stored findings and cluster messages hold a link as a pair.
#[derive(serde::Serialize, serde::Deserialize)]
struct StoredLink(LinkKind, String);

impl From<StoredLink> for Link {
    fn from(StoredLink(kind, name): StoredLink) -> Self {
        Self { kind, name }
    }
}

impl From<Link> for StoredLink {
    fn from(link: Link) -> Self {
        Self(link.kind, link.name)
    }
}

impl Link {
    /// Makes a link through the record's handset, unless that identity could be anybody's.
    pub fn by_device(record: &Record) -> Option<Self> {
        record.device.as_ref().filter(|device| device.is_distinctive()).map(Self::device)
    }

    pub fn device(device: &Device) -> Self {
        Self { kind: LinkKind::Device, name: device.to_string() }
    }

    pub fn range(prefix: &Party) -> Self {
        Self { kind: LinkKind::Range, name: format!("{prefix}*") }
    }

    pub fn number(number: &Party) -> Self {
        Self { kind: LinkKind::Number, name: number.to_string() }
    }

    pub fn tie(name: String) -> Self {
        Self { kind: LinkKind::Tie, name }
    }
}
