//! Draws, then waits for a key, a reply from the worker, a timer or a signal, and draws again.

use std::time::Duration;

use anyhow::{Context, Result};
use crossterm::event::{Event, EventStream, KeyEventKind};
use futures_util::StreamExt;
use tokio::signal::unix::{SignalKind, signal};
use tokio::time::{Instant, sleep, sleep_until};

use super::console::Console;
use super::effect::IngestRequest;
use super::ingests::{Ingests, typed_files};
use super::render;
use super::terminal::{self, TerminalGuard};
use super::worker::{Request, Worker};
use crate::app::Inputs;

/// How long keys wait for the list that they will act on.
const REPLY_TIMEOUT: Duration = Duration::from_millis(500);
/// How often the progress of an ingest is drawn again.
const PROGRESS_INTERVAL: Duration = Duration::from_millis(200);
/// The overview shows ages, which change though the store does not.
const CLOCK_INTERVAL: Duration = Duration::from_secs(1);

pub async fn run(mut console: Console, mut worker: Worker, ingests: &mut Ingests, has_mouse: bool) -> Result<()> {
    let mut terminate = signal(SignalKind::terminate())?;
    let mut interrupt = signal(SignalKind::interrupt())?;
    let mut hang_up = signal(SignalKind::hangup())?;
    let mut quit = signal(SignalKind::quit())?;
    let mut terminal = TerminalGuard::enter(has_mouse)?;
    let mut events = EventStream::new();
    let mut last_request = Instant::now();

    while !console.has_quit {
        if let Some(text) = console.to_copy.take() {
            terminal::copy(text)?;
        }
        update_ingests(&mut console, ingests);
        if let Some(request) = console.watch() {
            // A full inbox already holds a newer query than the store has answered.
            let _ = worker.requests.try_send(request);
        }
        terminal.draw(|frame| render::draw(frame, &mut console))?;

        // Keys typed ahead must not act on a list that an earlier key has outdated.
        let holds_keys = console.is_waiting() && last_request.elapsed() < REPLY_TIMEOUT;
        tokio::select! {
            event = events.next(), if !holds_keys => {
                let Some(event) = event else { break };
                if let Some(request) = dispatch(&mut console, event?) {
                    last_request = Instant::now();
                    if worker.requests.try_send(request).is_err() {
                        console.fail("The store is busy, and that key did nothing.");
                    }
                }
            }
            reply = worker.replies.recv() => {
                console.receive(reply.context("the console lost its connection to the store")?);
            }
            () = sleep_until(last_request + REPLY_TIMEOUT), if holds_keys => {}
            () = sleep(PROGRESS_INTERVAL), if console.shared.is_ingesting() => {}
            () = sleep(CLOCK_INTERVAL), if console.shared.snapshot.pulse.is_some() => {}
            _ = terminate.recv() => break,
            _ = interrupt.recv() => break,
            _ = hang_up.recv() => break,
            _ = quit.recv() => break,
        }
    }

    drop(terminal);
    worker.finish()
}

fn dispatch(console: &mut Console, event: Event) -> Option<Request> {
    match event {
        Event::Key(key) if key.kind != KeyEventKind::Release => console.press(key),
        Event::Paste(text) => console.paste(&text),
        Event::Mouse(mouse) => console.mouse(mouse),
        _ => None,
    }
}

/// Carries out what the last key asked of the ingests, and brings the screen's copy of them up to date.
fn update_ingests(console: &mut Console, ingests: &mut Ingests) {
    match console.ingest_request.take() {
        Some(IngestRequest::Start(text)) => {
            if let Err(error) = typed_files(&text).and_then(|files| ingests.start(Inputs::Files(files))) {
                console.fail(format!("{error:#}"));
            }
        }
        Some(IngestRequest::Dismiss) => ingests.dismiss_ended(),
        None => {}
    }
    console.shared.ingests = ingests.states();
}
