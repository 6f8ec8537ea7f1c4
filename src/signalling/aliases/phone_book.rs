//! Keeps a handset's phone book in step with its line's aliases, by pushing USSDs to it.

use anyhow::Result;

use super::ussd;
use crate::model::{Device, Party, Timestamp};
use crate::signalling::Reply;
use crate::store::{ReadTx, WriteTx};

/// Adds the changes to the phone book, if there are any, as the USSDs to send in order.
pub fn with_pushes(reply: Reply, pushes: &[String]) -> Reply {
    if pushes.is_empty() {
        return reply;
    }
    reply.with("pushes", pushes.iter().flat_map(|push| ussd::parts(push)).collect::<Vec<_>>())
}

/// Gives the line's whole phone book, unless this is the handset that was last sent it.
pub fn for_new_handset(tx: &WriteTx, line: &Party, device: &Device) -> Result<Vec<String>> {
    if tx.aliases().has_had_any(line)? && tx.aliases().move_phone_book(line, device)? {
        whole(tx, line)
    } else {
        Ok(Vec::new())
    }
}

/// It deletes the freed numbers too, since the handset may be an old one that still has them.
pub fn whole(tx: &ReadTx, line: &Party) -> Result<Vec<String>> {
    let freed = tx.aliases().freed(line, Timestamp::MIN)?;
    let held = tx.aliases().of_line(line)?;
    let deletions = freed.iter().map(|alias| ussd::deletion(&alias.number));
    let entries = held.iter().map(|alias| ussd::entry(&alias.address, &alias.number));
    Ok(deletions.chain(entries).collect())
}
