//! The question that comes before every action. Cancel is always the default.

use super::action_menu::Choice;
use crate::model::text::lapse;
use crate::model::{ActionRequest, ActionSpec, DAY, HOUR, Timestamp};
use crate::tui::task::Task;

/// How many seconds an action can be made to last. With none, it lasts until it is undone.
const DURATIONS: [Option<i64>; 4] = [None, Some(HOUR), Some(DAY), Some(7 * DAY)];

pub struct Confirmation {
    pub choice: Choice,
    /// The advice that was passed over to reach this action.
    pub other_advice: Vec<String>,
    /// Whether the marked button is the one that acts.
    pub is_yes: bool,
    duration_index: usize,
}

impl Confirmation {
    pub fn new(choice: Choice, other_advice: Vec<String>) -> Self {
        Self { choice, other_advice, is_yes: false, duration_index: 0 }
    }

    /// How long the action is to last, if that can be chosen.
    pub fn duration(&self) -> Option<String> {
        let Task::Act(ActionRequest { spec, .. }) = &self.choice.task else { return None };
        if spec.is_procedure() || matches!(spec, ActionSpec::Reinstate | ActionSpec::OverrideRoamer) {
            return None;
        }
        Some(match DURATIONS[self.duration_index] {
            Some(seconds) => format!("for {}", lapse(seconds)),
            None => "until undone".into(),
        })
    }

    pub fn cycle_duration(&mut self) {
        self.duration_index = (self.duration_index + 1) % DURATIONS.len();
    }

    pub fn into_task(self) -> Task {
        let mut task = self.choice.task;
        if let Task::Act(request) = &mut task
            && let Some(seconds) = DURATIONS[self.duration_index]
        {
            request.until = Some(Timestamp::now() + seconds);
        }
        task
    }
}
