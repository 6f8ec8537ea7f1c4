//! The console. Keys become [`keymap::Action`]s that change a [`console::Console`], the views draw
//! it, and a [`worker`] thread does everything that touches the store.

mod console;
mod ingests;
mod keymap;
mod overlay;
mod postprocess;
mod preferences;
mod rate;
mod render;
mod screens;
mod task;
mod terminal;
mod theme;
mod widgets;
mod worker;

use std::time::Duration;

use anyhow::{Context, Result, ensure};
use crossterm::event::{Event, EventStream, KeyEventKind};
use futures_util::StreamExt;
use tokio::signal::unix::{SignalKind, signal};
use tokio::time::{Instant, sleep_until};

pub use preferences::Preferences;
pub use terminal::require_terminal;

use crate::app::{App, Inputs, ReadOptions};
use console::{Console, FeedRequest};
use ingests::{IngestState, Ingests};
use terminal::TerminalGuard;
use worker::Worker;

/// How long keys wait for the list that they will act on.
const REPLY_TIMEOUT: Duration = Duration::from_millis(500);

/// How often the progress of an ingest is drawn again.
const PROGRESS_INTERVAL: Duration = Duration::from_millis(200);

/// What the console is started with.
pub struct Start {
    /// It stays in view, to mark a store that is not real.
    pub badge: Option<String>,
    pub preferences: Preferences,
    /// What to begin ingesting at once.
    pub inputs: Option<Inputs>,
    pub reading: ReadOptions,
}

/// Runs until the user quits, and gives how each ingest ended.
pub fn run(app: App, start: Start) -> Result<Vec<IngestState>> {
    let Start { badge, preferences, inputs, reading } = start;
    require_terminal()?;
    let preferences = preferences.with_saved()?;
    ensure!(inputs.is_none() || !preferences.read_only, "a read-only console cannot ingest; use `centinela ingest`");
    let mut console = Console::new(&app, badge.or(preferences.read_only.then(|| "READ-ONLY".into())))?;
    (console.finish, console.is_read_only) = (preferences.postprocess()?, preferences.read_only);
    // A failure shows beside its action; the screen is no place for more.
    let _hook_runner = (!preferences.read_only).then(|| app.hook_runner()).transpose()?;
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let mut feeds = Ingests::new(app.reopen()?, reading);
    if let Some(inputs) = inputs {
        feeds.start(inputs)?;
    }
    let ended = runtime.block_on(event_loop(console, Worker::start(app)?, &mut feeds, preferences.mouse));
    // Even if the terminal has gone, what was taken from a pipe must be committed.
    let feeds = feeds.finish();
    ended.and(feeds)
}

/// Carries out what the last key asked of the ingests, and brings the screen's copy of them up to date.
fn attend_to_feeds(console: &mut Console, feeds: &mut Ingests) {
    match console.feed_request.take() {
        Some(FeedRequest::Start(text)) => {
            if let Err(error) = ingests::typed_files(&text).and_then(|files| feeds.start(Inputs::Files(files))) {
                console.refuse(&format!("{error:#}"));
            }
        }
        Some(FeedRequest::Dismiss) => feeds.dismiss_ended(),
        None => {}
    }
    console.feeds = feeds.states();
}

async fn event_loop(mut console: Console, mut worker: Worker, feeds: &mut Ingests, has_mouse: bool) -> Result<()> {
    let (mut terminate, mut interrupt) = (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
    let (mut hang_up, mut quit) = (signal(SignalKind::hangup())?, signal(SignalKind::quit())?);
    let mut screen = TerminalGuard::enter(has_mouse)?;
    let mut events = EventStream::new();
    let mut last_key = Instant::now();
    while !console.has_quit {
        console.to_copy.take().map_or(Ok(()), terminal::copy)?;
        attend_to_feeds(&mut console, feeds);
        // A full inbox already holds a newer look than the store has taken.
        console.watch().into_iter().for_each(|request| _ = worker.requests.try_send(request));
        screen.draw(|frame| render::draw(frame, &mut console))?;
        // Keys typed ahead must not act on a list that an earlier key has outdated.
        let holds_keys = console.is_waiting() && last_key.elapsed() < REPLY_TIMEOUT;
        tokio::select! {
            event = events.next(), if !holds_keys => {
                let request = match event.transpose()? {
                    Some(Event::Key(key)) if key.kind != KeyEventKind::Release => console.press(key),
                    Some(Event::Paste(text)) => console.paste(&text),
                    Some(Event::Mouse(mouse)) => console.point(mouse),
                    Some(_) => None,
                    None => break,
                };
                if let Some(request) = request {
                    last_key = Instant::now();
                    worker.requests.try_send(request).unwrap_or_else(|_| console.refuse("The store is busy, and that key did nothing."));
                }
            }
            reply = worker.replies.recv() => console.receive(reply.context("the console lost its connection to the store")?),
            () = sleep_until(last_key + REPLY_TIMEOUT), if holds_keys => {}
            () = tokio::time::sleep(PROGRESS_INTERVAL), if console.is_ingesting() => {}
            // The overview shows ages, which change though the store does not.
            () = tokio::time::sleep(Duration::from_secs(1)), if console.snapshot.pulse.is_some() => {}
            _ = terminate.recv() => break,
            _ = interrupt.recv() => break,
            _ = hang_up.recv() => break,
            _ = quit.recv() => break,
        }
    }
    drop(screen);
    worker.finish()
}

#[cfg(test)]
mod tests;
