//! `serve`: spool folders, HTTP, NATS, announcements, the SIP proxy and ENUM, until a signal stops it.

mod dns;
mod http;
mod metrics;
mod nats;
mod sip;
mod spool;
mod worker;

use std::net::SocketAddr;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::Duration;

use anyhow::{Result, anyhow, ensure};
use zeroize::Zeroizing;

use crate::app::{App, Audience, Intake, Observer, ReadOptions};
use crate::model::Rejection;

pub use dns::Enum;
pub use nats::Nats;
pub use sip::Sip;

/// How often each part looks at the signal to stop.
const POLL: Duration = Duration::from_millis(250);
const MIN_TOKEN_LENGTH: usize = 16;

pub struct Service {
    pub listen: SocketAddr,
    pub token: Option<Zeroizing<String>>,
    pub spools: Vec<PathBuf>,
    pub audiences: Vec<Audience>,
    pub reading: ReadOptions,
    pub intake: Option<Intake>,
    pub sip: Sip,
    pub dns: Enum,
}

/// Logs what an ingest has to say, and keeps the first few faults for a reply.
#[derive(Default)]
struct Listener {
    faults: Vec<String>,
}

impl Listener {
    const MAX_FAULTS: usize = 10;

    fn fault(&mut self, fault: String) {
        if self.faults.len() < Self::MAX_FAULTS {
            tracing::warn!("{fault}");
            self.faults.push(fault);
        }
    }
}

impl Observer for Listener {
    fn rejected(&mut self, source: &str, rejection: &Rejection) {
        self.fault(format!("{source}, line {}: {}", rejection.line, rejection.cause));
    }

    fn noted(&mut self, source: &str, note: &str) {
        tracing::warn!("{source}: {note}");
    }

    fn failed(&mut self, error: &anyhow::Error) {
        self.fault(format!("{error:#}"));
    }
}

impl Service {
    fn check_token(&self) -> Result<()> {
        ensure!(
            self.listen.ip().is_loopback() || self.token.is_some(),
            "{} is not a loopback address, so it needs a token; give --token-file",
            self.listen
        );
        ensure!(
            self.token.as_ref().is_none_or(|token| token.len() >= MIN_TOKEN_LENGTH),
            "the token is under {MIN_TOKEN_LENGTH} characters; make one with `openssl rand -hex 24`"
        );
        Ok(())
    }

    pub fn run(&self, app: &App, stop: &AtomicBool) -> Result<()> {
        self.check_token()?;
        for folder in &self.spools {
            spool::prepare(folder)?;
        }

        // Every connection and socket is opened before any thread starts, so that a fault stops the service cleanly.
        let _hook_runner = app.hook().spawn_runner()?;
        let spooler = app.reopen()?;
        let mut announcers = Vec::new();
        for audience in &self.audiences {
            let mut announcer = app.reopen()?;
            announcer.announcements_mut().begin(audience)?;
            announcers.push((announcer, audience));
        }
        let proxy = self.sip.bind(app)?;
        let resolver = self.dns.bind()?;
        let resolver_app = app.reopen()?;
        let consumer = app.reopen()?;
        let director = if app.cluster().dispatching_to()?.is_some() { Some(app.reopen()?) } else { None };

        thread::scope(|scope| {
            let service = self;
            if let Some(proxy) = proxy {
                scope.spawn(move || proxy.run(stop));
            }
            if let Some(socket) = resolver {
                scope.spawn(move || service.dns.answer(&socket, &resolver_app, stop));
            }
            if let Some(intake) = &service.intake {
                scope.spawn(move || intake.run(consumer, service.reading, Listener::default, stop));
            }
            if let Some(mut app) = director {
                scope.spawn(move || app.cluster_mut().direct_workers(stop));
            }
            let spooling = scope.spawn(move || spool::watch(service, spooler, stop));
            let mut threads = vec![spooling];
            for (announcer, audience) in announcers {
                threads.push(scope.spawn(move || announce(announcer, audience, stop)));
            }

            let served = http::serve(service, app, stop);
            stop.store(true, Ordering::Relaxed);
            for thread in threads {
                thread.join().map_err(|_| anyhow!("a part of the service stopped unexpectedly"))?;
            }
            served
        })
    }
}

/// Tells the audience of each new case, until `stop`.
fn announce(mut app: App, audience: &Audience, stop: &AtomicBool) {
    while !stop.load(Ordering::Relaxed) {
        match app.announcements_mut().announce_next(audience) {
            Ok(true) => continue,
            Ok(false) => {}
            Err(error) => tracing::warn!("{error:#}"),
        }
        thread::sleep(POLL);
    }
}
