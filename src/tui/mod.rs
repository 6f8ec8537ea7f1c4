//! The console. Keys become [`keys::Action`]s that change a [`console::Console`], the views draw
//! it, and a [`worker`] thread does everything that touches the store.

mod acting;
mod asking;
mod browsing;
mod console;
mod finish;
mod keys;
mod places;
mod preferences;
mod prompt;
mod rate;
mod tasks;
mod terminal;
mod theme;
mod views;
mod worker;

use std::time::Duration;

use anyhow::{Context, Result};
use crossterm::event::{Event, EventStream, KeyEventKind};
use futures_util::StreamExt;
use tokio::signal::unix::{SignalKind, signal};
use tokio::time::{Instant, sleep_until};

pub use preferences::Preferences;
pub use terminal::require_terminal;

use crate::app::Desk;
use console::Console;
use terminal::Screen;
use worker::Worker;

/// How long keys wait for the list that they will act on.
const PATIENCE: Duration = Duration::from_millis(500);

/// Runs until the user quits. `badge` stays in view, to mark a store that is not real.
pub fn run(desk: Desk, badge: Option<String>, preferences: Preferences) -> Result<()> {
    require_terminal()?;
    let preferences = preferences.with_saved()?;
    let mut console = Console::new(&desk, badge.or(preferences.read_only.then(|| "READ-ONLY".into())))?;
    (console.finish, console.is_read_only) = (preferences.finish()?, preferences.read_only);
    // A failure shows beside its action; the screen is no place for more.
    let _courier = (!preferences.read_only).then(|| desk.courier(drop)).transpose()?;
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    runtime.block_on(event_loop(console, Worker::start(desk)?, preferences.mouse))
}

async fn event_loop(mut console: Console, mut worker: Worker, has_mouse: bool) -> Result<()> {
    let (mut terminate, mut interrupt) = (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
    let (mut hang_up, mut quit) = (signal(SignalKind::hangup())?, signal(SignalKind::quit())?);
    let mut screen = Screen::enter(has_mouse)?;
    let mut events = EventStream::new();
    let mut last_key = Instant::now();
    while !console.has_quit {
        console.to_copy.take().map_or(Ok(()), terminal::copy)?;
        // A full inbox already holds a newer look than the store has taken.
        console.watch().into_iter().for_each(|request| _ = worker.requests.try_send(request));
        screen.0.draw(|frame| views::draw(frame, &mut console))?;
        // Keys typed ahead must not act on a list that an earlier key has outdated.
        let holds_keys = console.is_waiting() && last_key.elapsed() < PATIENCE;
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
            () = sleep_until(last_key + PATIENCE), if holds_keys => {}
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
