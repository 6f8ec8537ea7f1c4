//! The public interface. Its types are its own, so that the inner ones stay free to change.

use std::io::Read;
use std::path::Path;
use std::sync::atomic::AtomicBool;

use crate::Error;
use crate::app::{App, CaseFilter, Change, Observer, ReadOptions, Sharing, Source, Tally};
use crate::model::{self, CaseId, CaseStatus};

/// An open store. Any number of processes may have the same one open.
pub struct Store {
    app: App,
}

/// What became of an input's rows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Summary {
    /// The rows that were understood, repeats included.
    pub accepted: u64,
    /// How many of those the store did not need, since it had them already or they were past retention.
    pub duplicates: u64,
    /// The rows that could not be read. An ingest keeps them aside with their causes.
    pub rejected: u64,
    /// The alarms that were raised.
    pub alarms: u64,
    /// The cases that were opened.
    pub cases: u64,
}

/// One suspected fraud.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Case {
    /// The number that the console and the commands know it by.
    pub id: i64,
    /// The line or address that it is about. A valid telephone number is in E.164.
    pub subject: String,
    /// The kind of fraud, such as `cloning`.
    pub fraud_type: String,
    /// How strong the evidence is, from 0 to 100. It ranks cases, and is not a probability.
    pub score: u32,
    /// Why its strongest alarm was raised.
    pub reason: String,
    /// `None` while it is open.
    pub verdict: Option<Verdict>,
}

/// What an analyst has decided about a case.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// The fraud is confirmed.
    Fraud,
    /// The subscriber did nothing wrong.
    Honest,
}

impl Store {
    /// Makes a store. `country` is an ISO 3166 code such as `EC`, which national numbers are read by.
    /// `zone` is an IANA name such as `America/Guayaquil`, which times with no offset are read in.
    ///
    /// # Errors
    ///
    /// [`Error::Refused`] if the country or the zone is not known, or if there is a store at `path` already.
    pub fn create(path: impl AsRef<Path>, country: &str, zone: &str) -> Result<Self, Error> {
        let country = country.parse().map_err(|cause| Error::Refused(format!("the country {country:?} is {cause}")))?;
        let zone = zone.parse().map_err(|_| Error::Refused(format!("the time zone {zone:?} is not known")))?;

        let mut app = App::open(path.as_ref()).map_err(Error::classify)?;
        if app.exists() {
            return Err(Error::Refused(format!("there is a store at {} already", app.path().display())));
        }
        app.init(Some(country), Some(zone), Sharing::Owner).map_err(Error::classify)?;
        Ok(Self { app })
    }

    /// Opens a store, and upgrades it if an earlier release wrote it.
    ///
    /// # Errors
    ///
    /// [`Error::Store`] if there is none at `path`, or if it cannot be read.
    ///
    /// ```
    /// let error = centinela::Store::open("no-such-folder/fraud.db").err().unwrap();
    /// assert!(matches!(error, centinela::Error::Store(_)));
    /// ```
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        let app = App::open(path.as_ref()).map_err(Error::classify)?;
        if !app.exists() {
            return Err(Error::Store(format!("there is no store at {}", app.path().display())));
        }
        Ok(Self { app })
    }

    /// Stores and judges whatever `centinela ingest` can read. `name` stands for the input in messages.
    ///
    /// The actions that a policy takes are queued for the hook, and a cluster's records for its workers.
    /// A running `centinela serve` sends both.
    ///
    /// # Errors
    ///
    /// [`Error::Input`] if the input cannot be read to its end. A bad row is no error, and is counted in the summary.
    pub fn ingest(&mut self, name: &str, input: impl Read + Send + 'static) -> Result<Summary, Error> {
        let sources = std::iter::once(Ok(Source::new(name, input)));
        let mut fault = InputFault::default();
        let never_stop = AtomicBool::new(false);
        let outcome = self
            .app
            .feeds_mut()
            .ingest(sources, ReadOptions::default(), &mut fault, &never_stop)
            .map_err(Error::classify)?;
        match fault.0 {
            Some(cause) => Err(Error::Input(cause)),
            None => {
                Ok(Summary { alarms: outcome.raised.alarms, cases: outcome.raised.cases, ..summarise(outcome.tally) })
            }
        }
    }

    /// Reads an input as [`ingest`](Self::ingest) would, and stores nothing.
    ///
    /// # Errors
    ///
    /// [`Error::Input`] if the input cannot be read to its end.
    ///
    /// ```
    /// # let folder = tempfile::tempdir()?;
    /// let store = centinela::Store::create(folder.path().join("fraud.db"), "EC", "America/Guayaquil")?;
    /// let calls = "start,caller,callee\n2026-01-05 10:00,0990000001,0980000001\nnever,0990000001,0980000002\n";
    ///
    /// let summary = store.inspect("calls.csv", calls.as_bytes())?;
    /// assert_eq!((summary.accepted, summary.rejected), (1, 1));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn inspect(&self, name: &str, input: impl Read + Send + 'static) -> Result<Summary, Error> {
        // This tells a store that fails from an input that does.
        self.app.locale().map_err(Error::classify)?;
        let inspection =
            self.app.feeds().inspect(Source::new(name, input), ReadOptions::default(), &mut (), |_, _| Ok(()));
        inspection.map(|found| summarise(found.tally)).map_err(|error| Error::Input(format!("{error:#}")))
    }

    /// Gives up to `limit` open cases, the worst first.
    ///
    /// # Errors
    ///
    /// [`Error::Store`] if the store cannot be read.
    pub fn open_cases(&self, limit: u64) -> Result<Vec<Case>, Error> {
        let filter = CaseFilter { limit: Some(limit), ..CaseFilter::new(Some(CaseStatus::Open), "", self.app.user()) };
        let mut cases = Vec::new();
        let keep = |case| {
            cases.push(describe(case));
            Ok(())
        };
        self.app.cases().each(&filter, keep).map_err(Error::classify)?;
        Ok(cases)
    }

    /// Gives one case, open or closed.
    ///
    /// # Errors
    ///
    /// [`Error::NoSuchCase`] or [`Error::CaseMerged`] if it is not there.
    pub fn case(&self, id: i64) -> Result<Case, Error> {
        self.app.cases().get(CaseId(id)).map(describe).map_err(Error::classify)
    }

    /// Closes a case, and gives it as it then is. The audit log names the system user.
    ///
    /// # Errors
    ///
    /// As [`case`](Self::case), and [`Error::Refused`] if it is closed already.
    pub fn close_case(&mut self, id: i64, verdict: Verdict) -> Result<Case, Error> {
        let verdict = match verdict {
            Verdict::Fraud => model::Verdict::Fraud,
            Verdict::Honest => model::Verdict::Honest,
        };
        self.app
            .cases_mut()
            .change(CaseId(id), &Change::Close { verdict, note: None })
            .map(describe)
            .map_err(Error::classify)
    }
}

/// Keeps why the input could not be read.
#[derive(Default)]
struct InputFault(Option<String>);

impl Observer for InputFault {
    fn failed(&mut self, error: &anyhow::Error) {
        self.0 = Some(format!("{error:#}"));
    }
}

fn summarise(tally: Tally) -> Summary {
    let Tally { stored, duplicates, rejected, .. } = tally;
    Summary { accepted: stored + duplicates, duplicates, rejected, ..Summary::default() }
}

fn describe(case: model::Case) -> Case {
    let verdict = case.verdict().map(|verdict| match verdict {
        model::Verdict::Fraud => Verdict::Fraud,
        model::Verdict::Honest => Verdict::Honest,
    });
    Case {
        id: case.id.0,
        subject: case.subject.to_string(),
        fraud_type: case.fraud_type.to_string(),
        score: case.score.points(),
        reason: case.reason,
        verdict,
    }
}
