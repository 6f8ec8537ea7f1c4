//! Tells the user how a long job is going, on standard error.

use indicatif::{ProgressBar, ProgressStyle};

use super::output::warn;
use crate::app::{Observer, Progress};
use crate::model::Rejection;
use crate::model::text::{clipped, counted};

/// This many rejected rows are named as they come. The rest are in `centinela rejected`.
const REJECTIONS_SHOWN: u64 = 10;

const MAX_SOURCE_COLUMNS: usize = 60;

/// Runs a job under a progress bar. The job is given a function to call with the share of it that is done.
pub fn with_progress<T>(message: &'static str, job: impl FnOnce(&dyn Fn(f64)) -> T) -> T {
    const STEPS: u64 = 1000;

    let bar = progress_bar(Some(STEPS)).with_message(message);
    let result = job(&|share| bar.set_position((share * STEPS as f64) as u64));
    bar.finish_and_clear();
    result
}

/// Makes a bar on standard error, which is drawn only if that is a terminal.
fn progress_bar(length: Option<u64>) -> ProgressBar {
    let template =
        if length.is_some() { "{bar:24} {percent:>3}% {wide_msg}" } else { "{spinner} {elapsed_precise} {wide_msg}" };
    let style = ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
    length.map_or_else(ProgressBar::no_length, ProgressBar::new).with_style(style)
}

#[derive(Default)]
pub struct Reporter {
    bar: Option<ProgressBar>,
    rejections: u64,
}

impl Reporter {
    fn warn(&self, message: String) {
        match &self.bar {
            Some(bar) => bar.suspend(|| warn(message)),
            None => warn(message),
        }
    }

    pub fn finish(self) {
        if let Some(bar) = self.bar {
            bar.finish_and_clear();
        }
        if self.rejections > 0 {
            warn(format!("kept {} aside; `centinela rejected` lists them", counted(self.rejections, "bad row")));
        }
    }
}

impl Observer for Reporter {
    fn rejected(&mut self, source: &str, rejection: &Rejection) {
        self.rejections += 1;
        if self.rejections <= REJECTIONS_SHOWN {
            self.warn(format!("{source}, line {}: {}", rejection.line, rejection.cause));
        }
    }

    fn noted(&mut self, source: &str, note: &str) {
        self.warn(format!("{source}: {note}"));
    }

    fn failed(&mut self, error: &anyhow::Error) {
        self.warn(format!("{error:#}"));
    }

    fn progressed(&mut self, Progress { source, bytes, size, so_far }: Progress) {
        // Each input gets a bar of its own length.
        if let Some(outdated) = self.bar.take_if(|bar| bar.length() != size) {
            outdated.finish_and_clear();
        }
        let bar = self.bar.get_or_insert_with(|| progress_bar(size));

        let records = counted(so_far.tally.read(), "record");
        let alarms = counted(so_far.raised.alarms, "alarm");
        let cases = counted(so_far.raised.cases, "case");
        bar.set_position(bytes);
        bar.set_message(format!("{records}, {alarms}, {cases}  {}", clipped(source, MAX_SOURCE_COLUMNS)));
    }
}
