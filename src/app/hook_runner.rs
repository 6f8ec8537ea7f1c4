//! Gives each action to the operator's own command, at least once and in order for each target.

use std::io::{Read, Seek, Write};
use std::process::{Command, Stdio};
use std::sync::mpsc::{RecvTimeoutError, SyncSender, sync_channel};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use anyhow::{Context, Result, bail};
use wait_timeout::ChildExt;

use super::subject::subject;
use crate::actions::Actor;
use crate::model::text::clipped;
use crate::model::{Delivery, MINUTE, Timestamp};
use crate::settings::Hook;
use crate::store::HookDelivery;

const POLL: Duration = Duration::from_millis(250);
const BACKGROUND_INTERVAL: Duration = Duration::from_secs(1);
/// A round ends after this many failures, so that a dead hook cannot hold it for ever.
const MAX_FAILURES_A_ROUND: usize = 100;
/// A claim on a delivery outlasts the hook's timeout by this many seconds.
const CLAIM_MARGIN: i64 = 30;
const MAX_RETRY_WAIT: i64 = 10 * MINUTE;
/// This much is read, and this much shown, of what a failing command wrote.
const MAX_STDERR_BYTES: u64 = 1000;
const MAX_STDERR_COLUMNS: usize = 200;

/// Gives the seconds to wait before the next try. They double with each try that has failed before this one.
pub(super) fn retry_wait(earlier_failures: u32) -> i64 {
    2i64.saturating_pow(earlier_failures).min(MAX_RETRY_WAIT)
}

subject!(hook: HookQueries, hook_mut: HookCommands);

impl HookQueries<'_> {
    /// Delivers, and follows other domains' pointers, in the background, for a command that runs for long.
    pub fn spawn_runner(&self) -> Result<HookRunner> {
        let mut app = self.app.reopen()?;
        let (stop, stopped) = sync_channel(0);
        let thread = thread::Builder::new().name("hook runner".into()).spawn(move || {
            loop {
                let is_last = stopped.recv_timeout(BACKGROUND_INTERVAL) != Err(RecvTimeoutError::Timeout);
                match app.version().and_then(|_| app.hook_mut().deliver_due()) {
                    Ok(failures) => log_failures(&failures),
                    Err(error) => tracing::warn!("cannot run the hook: {error:#}"),
                }
                match app.domains_mut().follow_pointers() {
                    Ok(failures) => log_failures(&failures),
                    Err(error) => tracing::warn!("cannot follow a pointer: {error:#}"),
                }
                if is_last {
                    break;
                }
            }
        })?;
        Ok(HookRunner(Some((stop, thread))))
    }
}

impl HookCommands<'_> {
    /// Tries each delivery that is due, and gives what went wrong with those that failed.
    fn deliver_due(&mut self) -> Result<Vec<String>> {
        // The hook is told when an action's time runs out, too.
        if !self.app.store.read(|tx| tx.actions().due_to_expire(Timestamp::now()))?.is_empty() {
            self.app.store.write(|tx| {
                Actor::with_settings(tx, &self.app.user, &tx.meta().settings()?.into_settings()).expire()
            })?;
        }

        let mut failures = Vec::new();
        // A read comes before each claim, so that an idle process takes no turn to write.
        while failures.len() < MAX_FAILURES_A_ROUND
            && self.app.store.read(|tx| tx.deliveries().next_due(Timestamp::now()))?.is_some()
            && let Some((hook, delivery)) = self.claim()?
        {
            let error = run(&hook, &delivery.payload).err().map(|error| format!("{error:#}"));
            let state = match &error {
                None => Delivery::Delivered,
                Some(_) if i64::from(delivery.tries) >= hook.tries.0 => Delivery::Failed,
                Some(_) => Delivery::Waiting,
            };
            let wait = retry_wait(delivery.tries.saturating_sub(1));
            self.app
                .store
                .write(|tx| tx.deliveries().set(&delivery, state, Timestamp::now() + wait, error.as_deref()))?;

            if let Some(error) = error {
                let HookDelivery { action, tries, .. } = delivery;
                failures.push(format!("the hook failed on action {action}, try {tries} of {}: {error}", hook.tries.0));
            }
        }
        Ok(failures)
    }

    /// Keeps other processes off a delivery for as long as a try can take.
    fn claim(&mut self) -> Result<Option<(Hook, HookDelivery)>> {
        self.app.store.write(|tx| {
            let Some(delivery) = tx.deliveries().next_due(Timestamp::now())? else { return Ok(None) };
            let hook = tx.meta().settings()?.into_settings().global.hook;
            tx.deliveries().set(
                &delivery,
                Delivery::Waiting,
                Timestamp::now() + hook.timeout_seconds.0 + CLAIM_MARGIN,
                None,
            )?;
            Ok(Some((hook, delivery)))
        })
    }

    /// Keeps trying for `timeout`, and says whether nothing is left waiting.
    pub fn deliver(&mut self, timeout: Duration) -> Result<bool> {
        let began = std::time::Instant::now();
        loop {
            log_failures(&self.deliver_due()?);
            let is_waiting = self.app.store.read(|tx| tx.deliveries().has_undelivered())?;
            if !is_waiting || began.elapsed() >= timeout {
                return Ok(!is_waiting);
            }
            thread::sleep(POLL);
        }
    }

    /// Makes the deliveries that have failed due now, and queues the actions that were taken before the hook was set
    /// and have gone out no other way.
    pub fn retry_deliveries(&mut self) -> Result<u64> {
        self.app.store.write(|tx| {
            let actor = Actor::new(tx, &self.app.user)?;
            let mut count = tx.deliveries().retry_failed()? as u64;
            for action in tx.actions().unfinished(u32::MAX)?.iter().rev() {
                if actor.has_hook && action.is_stuck() && action.reach.delivery.is_none() {
                    actor.queue_for_hook(action)?;
                    count += 1;
                }
            }
            Ok(count)
        })
    }
}

fn log_failures(failures: &[String]) {
    for failure in failures {
        tracing::warn!("{failure}");
    }
}

/// When dropped, it makes one last round.
pub struct HookRunner(Option<(SyncSender<()>, JoinHandle<()>)>);

impl Drop for HookRunner {
    fn drop(&mut self) {
        if let Some((stop, thread)) = self.0.take() {
            drop(stop);
            // It has already said whatever went wrong.
            let _ = thread.join();
        }
    }
}

/// Files stand in for pipes, so that a command that reads or writes nothing cannot block this.
pub(super) fn run(hook: &Hook, payload: &str) -> Result<()> {
    let (program, arguments) = hook.command.split_first().context("hook.command is no longer set")?;
    let mut input = tempfile::tempfile()?;
    let mut stderr = tempfile::tempfile()?;
    writeln!(input, "{payload}")?;
    input.rewind()?;

    let child =
        Command::new(program).args(arguments).stdin(input).stdout(Stdio::null()).stderr(stderr.try_clone()?).spawn();
    let mut child = child.with_context(|| format!("cannot start {program}"))?;
    let Some(status) = child.wait_timeout(Duration::from_secs(hook.timeout_seconds.0.unsigned_abs()))? else {
        child.kill()?;
        child.wait()?;
        bail!("{program} took longer than {} s, and was stopped", hook.timeout_seconds.0);
    };

    if !status.success() {
        let mut said = Vec::new();
        stderr.rewind()?;
        stderr.take(MAX_STDERR_BYTES).read_to_end(&mut said)?;
        bail!("{program} ended with {status}. {}", clipped(String::from_utf8_lossy(&said).trim(), MAX_STDERR_COLUMNS));
    }
    Ok(())
}
