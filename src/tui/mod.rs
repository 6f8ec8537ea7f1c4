//! The console. The [`keymap`] turns a key into a command, the top one of the [`screens`] handles it, and a
//! [`worker`] thread does everything that touches the store.

mod command;
mod console;
mod effect;
mod event_loop;
mod ingests;
mod keymap;
mod notice;
mod overlay;
mod overlay_keys;
mod postprocess;
mod preferences;
mod rate;
mod render;
mod route;
mod screen_stack;
mod screens;
mod shared_state;
mod snapshot;
mod source;
mod task;
mod terminal;
mod theme;
mod widgets;
mod worker;

use anyhow::{Result, ensure};

pub use preferences::Preferences;
pub use terminal::require_terminal;

use crate::app::{App, Inputs, ReadOptions};
use console::Console;
use ingests::{IngestState, Ingests};
use worker::Worker;

/// What the console is started with.
pub struct Start {
    /// This stays in view, to mark a store that is not real.
    pub badge: Option<String>,
    pub preferences: Preferences,
    /// What to begin ingesting at once.
    pub inputs: Option<Inputs>,
    pub reading: ReadOptions,
}

/// Runs until the user quits, and gives how each ingest ended.
pub fn run(app: App, start: Start) -> Result<Vec<IngestState>> {
    let Start { mut badge, preferences, inputs, reading } = start;
    require_terminal()?;
    let mut keymap = screens::default_keymap();
    let preferences = preferences.with_saved(&mut keymap)?;
    let is_read_only = preferences.read_only;
    ensure!(inputs.is_none() || !is_read_only, "a read-only console cannot ingest; use `centinela ingest`");

    if is_read_only && badge.is_none() {
        badge = Some("READ-ONLY".into());
    }
    let mut console = Console::new(&app, keymap, badge)?;
    console.postprocess = preferences.postprocess()?;
    console.shared.is_read_only = is_read_only;

    // A hook's failure shows beside its action; the screen is no place for more.
    let _hook_runner = if is_read_only { None } else { Some(app.hook().spawn_runner()?) };
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let mut ingests = Ingests::new(app.reopen()?, reading);
    if let Some(inputs) = inputs {
        ingests.start(inputs)?;
    }

    let worker = Worker::start(app)?;
    let ended = runtime.block_on(event_loop::run(console, worker, &mut ingests, preferences.mouse));
    // Even if the terminal has gone, what was taken from a pipe must be committed.
    let states = ingests.finish();
    ended.and(states)
}

#[cfg(test)]
mod tests;
