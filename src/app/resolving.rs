//! Takes up the answers that captures have heard, and fetches those that pointers lead to.

use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};

use super::domains::DomainCommands;
use crate::engine::{Batch, Pipeline, Raised};
use crate::model::{HeardAnswer, Peer, Timestamp};
use crate::signalling::resolution::{Handle, Identity, Learning, Lesson, Payload};
use crate::store::{Tally, WriteTx};
use crate::wire::envelope;

const FETCH_TIMEOUT: Duration = Duration::from_secs(5);
/// The waits between tries double, so these take about an hour.
const MAX_TRIES: u32 = 12;

/// Takes a capture's answers out of the batch. Those that the store has no domain or key file for wait,
/// so that an ingest needs neither.
pub(super) fn hear_captured(tx: &WriteTx, key_file: &Path, batch: &mut Batch) -> Result<Tally> {
    let mut tally = Tally::default();
    if batch.answers.is_empty() {
        return Ok(tally);
    }
    let settings = &tx.meta().settings()?.into_settings();
    let identity = Identity::read(tx, key_file).ok();

    let mut judgements = Vec::new();
    for heard in batch.answers.drain(..) {
        let id = tx.domains().add_heard_answer(&heard)?;
        tally.count(id.is_some());
        let Some(id) = id else { continue };

        let must_wait = match &identity {
            Some(identity) => {
                let lesson = Learning { tx, settings, identity, judgements: &mut judgements }.judge(&heard)?;
                matches!(lesson, Lesson::Elsewhere(_))
            }
            None => true,
        };
        if must_wait {
            tx.domains().postpone_answer(id, Some((&heard.payload, Timestamp::MIN)))?;
        }
    }
    batch.push_judgements(judgements);
    Ok(tally)
}

impl DomainCommands<'_> {
    /// Takes up the answers that wait, for a few seconds at most, and gives what went wrong.
    pub(super) fn follow_pointers(&mut self) -> Result<Vec<String>> {
        let began = Instant::now();
        let mut failures = Vec::new();
        while began.elapsed() < FETCH_TIMEOUT
            && let Some((id, tries, mut heard)) =
                self.app.store.read(|tx| tx.domains().next_answer(Timestamp::now()))?
            && let Ok(identity) = self.app.store.read(|tx| Identity::read(tx, &self.app.key_file))
        {
            if let Some(Payload::Pointer(signer, handle)) = Payload::parse(&heard.payload)
                && let Some(Peer { name, url: Some(url), .. }) =
                    self.app.store.read(|tx| tx.domains().peer_with(signer))?
            {
                match fetch(&url, &handle) {
                    Ok(answer) => heard.payload = answer,
                    Err(error) => {
                        let callee = &heard.callee;
                        failures.push(format!(
                            "cannot fetch {name}'s answer for {callee}, try {tries} of {MAX_TRIES}: {error:#}"
                        ));
                        let again = (tries < MAX_TRIES).then(|| (&heard.payload[..], Timestamp::now() + (1 << tries)));
                        self.app.store.write(|tx| tx.domains().postpone_answer(id, again))?;
                        continue;
                    }
                }
            }
            self.app.store.write(|tx| judge_waiting_answer(tx, &identity, id, &heard))?;
        }
        Ok(failures)
    }
}

/// A pointer to a pointer is not followed.
fn judge_waiting_answer(tx: &WriteTx, identity: &Identity, id: i64, heard: &HeardAnswer) -> Result<()> {
    // Another process may have been quicker.
    if !tx.domains().is_answer_waiting(id)? {
        return Ok(());
    }
    tx.domains().postpone_answer(id, None)?;

    let settings = &tx.meta().settings()?.into_settings();
    let mut judgements = Vec::new();
    Learning { tx, settings, identity, judgements: &mut judgements }.judge(heard)?;
    if !judgements.is_empty() {
        let mut batch = Batch::default();
        batch.push_judgements(judgements);
        Pipeline::default().run(tx, &mut batch, &mut Raised::default())?;
    }
    Ok(())
}

fn fetch(url: &str, handle: &Handle) -> Result<Vec<u8>> {
    let agent = super::http_client::agent(FETCH_TIMEOUT);
    let mut response = agent.get(format!("{}/answers/{}", url.trim_end_matches('/'), hex::encode(handle))).call()?;
    anyhow::ensure!(response.status().is_success(), "it answered {}", response.status());
    let text = response.body_mut().with_config().limit(4 * envelope::MAX_LENGTH as u64).read_to_string()?;
    hex::decode(text.trim()).context("what it sent is no answer")
}
