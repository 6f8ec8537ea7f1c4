//! Tells a webhook or a command of each new case that is severe enough, at least once.

use std::time::Duration;

use anyhow::{Context, Result, ensure};

use super::subject::subject;
use super::{Presentation, hook_runner, http_client};
use crate::model::{Case, Severity, Timestamp};
use crate::settings::{Hook, Within};

const MAX_TRIES: u32 = 20;
const TIMEOUT_SECONDS: u8 = 10;

/// One way of being told. Each keeps its own count of tries, so that one's failure does not touch another.
pub enum Channel {
    Webhook { url: String },
    Command { program: String },
}

pub struct Audience {
    pub channel: Channel,
    pub min_severity: Severity,
    /// This makes what it is given of a case.
    pub describe: fn(&Case, &Presentation) -> serde_json::Value,
}

impl Channel {
    fn name(&self) -> &'static str {
        match self {
            Self::Webhook { .. } => "webhook",
            Self::Command { .. } => "command",
        }
    }

    fn tell(&self, payload: &str) -> Result<()> {
        match self {
            Self::Webhook { url } => {
                let agent = http_client::agent(Duration::from_secs(TIMEOUT_SECONDS.into()));
                let response = agent.post(url).content_type("application/json").send(payload)?;
                ensure!(response.status().is_success(), "it answered {}", response.status());
                Ok(())
            }
            Self::Command { program } => {
                let timeout_seconds = Within(TIMEOUT_SECONDS.into());
                hook_runner::run(&Hook { command: vec![program.clone()], tries: Within(1), timeout_seconds }, payload)
            }
        }
    }
}

subject!(mut announcements_mut: AnnouncementCommands);

impl AnnouncementCommands<'_> {
    /// Registers an audience. The first time, the cases that are already there are taken as known.
    pub fn begin(&mut self, audience: &Audience) -> Result<()> {
        self.app.store.write(|tx| tx.announcements().begin(audience.channel.name()))
    }

    /// Announces one case, and says whether there was one. A failure is tried again later.
    pub fn announce_next(&mut self, audience: &Audience) -> Result<bool> {
        let channel = audience.channel.name();
        let min_score = *audience.min_severity.scores().start();
        let Some((id, tries)) =
            self.app.store.read(|tx| tx.announcements().next_due(channel, min_score, Timestamp::now()))?
        else {
            return Ok(false);
        };

        let payload = (audience.describe)(&self.app.cases().get(id)?, &self.app.presentation()?).to_string();
        let told = audience.channel.tell(&payload);

        let wait = hook_runner::retry_wait(tries);
        let next_try = (told.is_err() && tries + 1 < MAX_TRIES).then(|| Timestamp::now() + wait);
        self.app.store.write(|tx| tx.announcements().note(channel, id, next_try))?;

        told.with_context(|| format!("the {channel} was not told of case {id}, on try {} of {MAX_TRIES}", tries + 1))?;
        Ok(true)
    }
}
