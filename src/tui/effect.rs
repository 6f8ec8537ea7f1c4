//! What a screen or an overlay asks of the console, when a key's work goes beyond its own state.

use super::command::Command;
use super::overlay::Overlay;
use super::overlay::prompt::{Prompt, Purpose};
use super::route::Route;
use super::task::Task;
use crate::app::Change;
use crate::model::CaseId;

#[must_use]
pub enum Effect {
    /// The key has been dealt with.
    Nothing,
    /// Goes on as if this command's key had been pressed.
    Run(Command),
    Navigate(Navigation),
    Show(Overlay),
    /// Says in the message line what went wrong.
    Fail(String),
    /// Refuses a key that would have asked a question, so that the answer typed after it is not taken for commands.
    Refuse(String),
    Perform(Task),
    /// Performs a task that uses up all the queue's marks.
    PerformAndUnmark(Task),
    /// Changes each of the cases, and takes their marks off.
    ChangeCases(Vec<CaseId>, Change),
    ClearFilter,
    Ingest(IngestRequest),
}

pub enum Navigation {
    Go(Route),
    OpenCase(CaseId),
    /// Goes to the queue, with this filter.
    FilterQueue(String),
}

/// What a key asks of the ingests.
pub enum IngestRequest {
    /// Starts one, on the files that were typed.
    Start(String),
    Dismiss,
}

impl Effect {
    pub fn go(route: Route) -> Self {
        Self::Navigate(Navigation::Go(route))
    }

    /// Opens a prompt that holds `text` to begin with.
    pub fn prompt(purpose: Purpose, text: impl Into<String>) -> Self {
        Self::Show(Overlay::Prompt(Prompt::new(purpose, text.into())))
    }
}
