//! A coordinator's questions to its workers.

use anyhow::{Context, Result};
use serde::de::DeserializeOwned;

use super::connection::connect;
use crate::app::App;
use crate::engine::protocol::{self, Enquiry};
use crate::model::Party;
use crate::store::Bucket;

/// Asks a line's worker. `None` means that the store is no cluster's coordinator.
pub fn ask_worker<T: DeserializeOwned>(app: &App, line: &Party, enquiry: &Enquiry) -> Result<Option<T>> {
    let Some(cluster) = app.cluster().dispatching_to()? else { return Ok(None) };
    let address = Bucket::of(line).partition(&cluster);

    let answer = connect(&cluster)?.ask(&cluster.enquiries(address), &protocol::encode(enquiry)?)?;
    let answer = answer
        .with_context(|| format!("{line} is in {address}, whose worker is not running; see `centinela cluster`"))?;
    protocol::decode(&answer).map(Some)
}
