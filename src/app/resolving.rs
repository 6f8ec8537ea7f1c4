//! The origin's side of number resolution: believing an answer, whether the gateway or a capture heard it.

use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result};

use super::App;
use crate::engine::{Batch, Pipeline, Raised};
use crate::model::{Peer, Timestamp};
use crate::signalling::resolution::{Handle, Identity, Learning, Lesson, Payload};
use crate::store::{Tally, Tx};
use crate::wire::envelope;

const FETCH_TIMEOUT: Duration = Duration::from_secs(5);
/// With waits that double, for about an hour.
const MAX_TRIES: u32 = 12;

/// Takes a capture's answers out of the batch. Those that the store has no domain or key file for wait,
/// so that an ingest needs neither.
pub(super) fn hear_captured(tx: &Tx, key_file: &Path, events: &mut Batch) -> Result<Tally> {
    let (answers, mut tally) = (std::mem::take(&mut events.answers), Tally::default());
    if answers.is_empty() {
        return Ok(tally);
    }
    let (settings, identity) = (&tx.settings()?.into_settings(), Identity::read(tx, key_file).ok());
    for heard in &answers {
        let id = tx.add_heard_answer(heard)?;
        tally.count(id.is_some());
        let Some(id) = id else { continue };
        let lesson = identity.as_ref().map(|identity| Learning { tx, settings, identity, events }.judge(heard));
        if matches!(lesson.transpose()?, None | Some(Lesson::Elsewhere(..))) {
            tx.postpone_answer(id, Some((&heard.payload, Timestamp::MIN)))?;
        }
    }
    Ok(tally)
}

impl App {
    /// Takes up the answers that wait, and gives what went wrong.
    pub(super) fn follow_pointers(&mut self) -> Result<Vec<String>> {
        let (mut failures, began) = (Vec::new(), std::time::Instant::now());
        while began.elapsed() < FETCH_TIMEOUT
            && let Some((id, tries, mut heard)) = self.store.read(|tx| tx.next_answer(Timestamp::now()))?
            && let Ok(identity) = self.store.read(|tx| Identity::read(tx, &self.key_file))
        {
            let pointer = match Payload::parse(&heard.payload) {
                Some(Payload::Pointer(signer, handle)) => self.store.read(|tx| tx.peer_with(signer))?.zip(Some(handle)),
                _ => None,
            };
            if let Some((Peer { name, url: Some(url), .. }, handle)) = pointer {
                match fetch(&url, &handle) {
                    Ok(answer) => heard.payload = answer,
                    Err(error) => {
                        failures.push(format!(
                            "cannot fetch {name}'s answer for {}, try {tries} of {MAX_TRIES}: {error:#}",
                            heard.callee
                        ));
                        let again = (tries < MAX_TRIES).then(|| (&heard.payload[..], Timestamp::now() + (1 << tries)));
                        self.store.write(|tx| tx.postpone_answer(id, again))?;
                        continue;
                    }
                }
            }
            self.store.write(|tx| {
                let (settings, events) = (&tx.settings()?.into_settings(), &mut Batch::default());
                // Another process may have been quicker. A pointer to a pointer is not followed.
                if tx.is_answer_waiting(id)? {
                    tx.postpone_answer(id, None)?;
                    Learning { tx, settings, identity: &identity, events }.judge(&heard)?;
                }
                if events.len() > 0 {
                    Pipeline::default().run(tx, events, &mut Raised::default()).map(drop)
                } else {
                    Ok(())
                }
            })?;
        }
        Ok(failures)
    }
}

fn fetch(url: &str, handle: &Handle) -> Result<Vec<u8>> {
    let agent = super::http_client::agent(FETCH_TIMEOUT);
    let mut response = agent.get(format!("{}/answers/{}", url.trim_end_matches('/'), hex::encode(handle))).call()?;
    anyhow::ensure!(response.status().is_success(), "it answered {}", response.status());
    let text = response.body_mut().with_config().limit(4 * envelope::MAX_LENGTH as u64).read_to_string()?;
    hex::decode(text.trim()).context("what it sent is no answer")
}
