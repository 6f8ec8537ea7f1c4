//! Centinela, a fraud desk for telephone operators: call records in, cases out.
//!
//! Most people use the `centinela` command. This library gives a program the heart of it: open a [`Store`], feed it,
//! and list and decide its cases. `docs/architecture.md` maps the modules behind it.
//!
//! ```
//! use centinela::{Error, Store, Verdict};
//!
//! # let folder = tempfile::tempdir()?;
//! # let path = folder.path().join("fraud.db");
//! let mut store = Store::create(path, "EC", "America/Guayaquil")?;
//! let alarms = "time,subject,severity,reason\n2026-01-05 10:00,0990000001,critical,Reported stolen\n";
//! assert_eq!(store.ingest("alarms.csv", alarms.as_bytes())?.cases, 1);
//!
//! let worst = store.open_cases(10)?.remove(0);
//! assert_eq!(worst.subject, "+593990000001");
//! assert_eq!(store.close_case(worst.id, Verdict::Fraud)?.verdict, Some(Verdict::Fraud));
//!
//! assert!(matches!(store.close_case(worst.id, Verdict::Honest), Err(Error::Refused(_))));
//! assert!(matches!(store.case(99), Err(Error::NoSuchCase(99))));
//! assert!(matches!(store.ingest("notes.txt", &b"not a table"[..]), Err(Error::Input(_))));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![warn(missing_docs)]

mod actions;
mod api;
mod app;
mod calls;
mod cases;
mod cli;
mod cluster;
mod engine;
mod error;
mod ingest;
mod model;
mod random;
mod reference;
mod registry;
mod report;
mod rules;
mod serve;
mod settings;
mod signalling;
mod sim;
mod store;
#[cfg(test)]
mod testing;
mod tui;
mod wire;

pub use api::{Case, Store, Summary, Verdict};
pub use error::Error;

/// Runs the `centinela` command on this process's arguments, and gives its exit status.
#[must_use]
pub fn run_command_line() -> std::process::ExitCode {
    cli::run()
}
