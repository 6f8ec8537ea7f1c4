//! What a front end hears while inputs are read.

use std::time::Duration;

use crate::engine::Raised;
use crate::model::Rejection;
use crate::model::text::{counted, thousands};
use crate::store::Tally;

/// Hears what happens while inputs are read. `()` hears nothing.
pub trait Observer {
    fn rejected(&mut self, _source: &str, _rejection: &Rejection) {}

    fn noted(&mut self, _source: &str, _note: &str) {}

    /// One input could not be read to its end. The others still are.
    fn failed(&mut self, _error: &anyhow::Error) {}

    fn progressed(&mut self, _progress: Progress) {}
}

impl Observer for () {}

#[derive(Clone, Copy, Debug, Default)]
pub struct IngestSummary {
    pub tally: Tally,
    pub raised: Raised,
    /// How many messages of other traffic the captures held.
    pub skipped: u64,
    /// How many inputs could not be read to their end.
    pub failed: u64,
    /// How many of the store's calls are still waiting for a row.
    pub waiting: u64,
}

#[derive(Clone, Copy)]
pub struct Progress<'a> {
    pub source: &'a str,
    pub bytes: u64,
    pub size: Option<u64>,
    pub so_far: &'a IngestSummary,
}

impl IngestSummary {
    /// Tells what became of the rows, for the end of an ingest that took this long.
    pub fn sentence(&self, took: Duration) -> String {
        let Self { tally, raised, .. } = self;
        let mut fates = vec![
            format!("{} stored", thousands(tally.stored)),
            counted(tally.duplicates - tally.past_retention, "duplicate"),
            format!("{} rejected", thousands(tally.rejected)),
        ];
        if tally.past_retention > 0 {
            fates.push(format!("{} past retention", thousands(tally.past_retention)));
        }
        let ahead = match tally.ahead {
            0 => String::new(),
            1 => " 1 is dated ahead of the clock.".into(),
            count => format!(" {} are dated ahead of the clock.", thousands(count)),
        };
        let call_events = match tally.call_events {
            0 => String::new(),
            1 => " 1 other row was a later event of a call.".into(),
            count => format!(" {} other rows were later events of calls.", thousands(count)),
        };
        let waiting = match self.waiting {
            0 => String::new(),
            1 => " 1 call waits for its last row.".into(),
            count => format!(" {} calls wait for their last rows.", thousands(count)),
        };
        format!(
            "Read {} in {:.1} s: {}.{ahead}{call_events}{waiting} Raised {} and opened {}.",
            counted(tally.read(), "record"),
            took.as_secs_f64(),
            fates.join(", "),
            counted(raised.alarms, "alarm"),
            counted(raised.cases, "case"),
        )
    }
}
