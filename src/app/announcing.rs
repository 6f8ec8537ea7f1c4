//! Telling a webhook or a command of each new case that is severe enough, at least once.

use std::time::Duration;

use anyhow::{Context, Result};

use super::{Desk, courier};
use crate::model::settings::{Hook, Within};
use crate::model::{Case, Instant, MINUTE, Severity};

const MOST_TRIES: u32 = 20;
const PATIENCE_SECONDS: u8 = 10;

pub struct Audience {
    pub least: Severity,
    pub webhook: Option<String>,
    pub command: Option<String>,
    /// What it is given of a case.
    pub describe: fn(&Case, &super::Presentation) -> serde_json::Value,
}

impl Audience {
    fn tell(&self, payload: &str) -> Result<()> {
        if let Some(url) = &self.webhook {
            let config = ureq::Agent::config_builder()
                .timeout_global(Some(Duration::from_secs(PATIENCE_SECONDS.into())))
                .max_redirects(0);
            let response =
                ureq::Agent::from(config.build()).post(url).content_type("application/json").send(payload)?;
            anyhow::ensure!(response.status().is_success(), "the webhook answered {}", response.status());
        }
        let hook = |program: &String| Hook {
            command: vec![program.clone()],
            tries: Within(1),
            timeout_seconds: Within(PATIENCE_SECONDS.into()),
        };
        self.command.as_ref().map_or(Ok(()), |program| courier::run(&hook(program), payload))
    }
}

impl Desk {
    /// The first time, the cases that are already there are taken as known.
    pub fn begin_announcing(&mut self) -> Result<()> {
        self.store.write(|tx| tx.begin_announcing())
    }

    /// Says whether there was one to announce. A failure is tried again later.
    pub fn announce_next(&mut self, audience: &Audience) -> Result<bool> {
        let (least, _) = audience.least.scores();
        let Some((id, tries)) = self.store.read(|tx| tx.next_announcement(least, Instant::now()))? else {
            return Ok(false);
        };
        let told = audience.tell(&(audience.describe)(&self.case(id)?, &self.presentation()?).to_string());
        let again =
            (told.is_err() && tries + 1 < MOST_TRIES).then(|| Instant::now() + (1 << tries.min(10)).min(10 * MINUTE));
        self.store.write(|tx| tx.note_announcement(id, again))?;
        told.map(|()| true)
            .with_context(|| format!("case {id} was not announced, on try {} of {MOST_TRIES}", tries + 1))
    }
}
