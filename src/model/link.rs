//! What several subjects can share, and that puts them in one case.

use super::word::words;
use super::{Device, Party, Record};

words! {
    LinkKind {
        Device = "device",
        Range = "range",
        Number = "number",
        /// Something that joins lines and is no party to the fraud, such as a cell. It is not shown.
        Tie = "tie",
    }
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize, serde::Deserialize)]
pub struct Link(pub LinkKind, pub String);

impl Link {
    /// A link through the record's handset, unless that identity could be anybody's.
    pub fn by_device(record: &Record) -> Option<Self> {
        record.device.as_ref().filter(|device| device.is_distinctive()).map(Self::device)
    }

    pub fn device(device: &Device) -> Self {
        Self(LinkKind::Device, device.to_string())
    }

    pub fn range(prefix: &Party) -> Self {
        Self(LinkKind::Range, format!("{prefix}*"))
    }

    pub fn number(number: &Party) -> Self {
        Self(LinkKind::Number, number.to_string())
    }
}
