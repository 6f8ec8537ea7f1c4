//! The message line's state: the result of the last key, and the actions whose end is still to be told.

use crate::model::{Action, ActionStatus};

/// The result of the last key, shown until the next.
pub enum Notice {
    Success(String),
    Failure(String),
    /// How an action stands, which is kept up to date.
    Action(Box<Action>),
}

/// The actions that were taken here, and whose end has yet to be shown.
#[derive(Default)]
pub struct AwaitedActions {
    ids: Vec<i64>,
}

impl AwaitedActions {
    /// Waits for the action's end, unless it has already come.
    pub fn track(&mut self, action: &Action) {
        self.forget(action);
        if !has_ended(action) {
            self.ids.push(action.id);
        }
    }

    /// Keeps a notice about an action true. With no notice, it tells of an awaited action that has ended.
    pub fn update(&mut self, notice: &mut Option<Notice>, latest: &[Action]) {
        let find = |id: i64| latest.iter().find(|action| action.id == id);
        if let Some(Notice::Action(shown)) = notice
            && let Some(action) = find(shown.id)
        {
            **shown = action.clone();
            if has_ended(action) {
                self.forget(action);
            }
        }

        // A snapshot holds only the latest actions, and that bounds the wait too.
        let oldest = latest.iter().map(|action| action.id).min().unwrap_or(0);
        self.ids.retain(|id| *id >= oldest);

        if notice.is_none()
            && let Some(action) = self.ids.iter().filter_map(|id| find(*id)).find(|action| has_ended(action))
        {
            self.forget(action);
            *notice = Some(Notice::Action(Box::new(action.clone())));
        }
    }

    fn forget(&mut self, action: &Action) {
        self.ids.retain(|id| *id != action.id);
    }
}

fn has_ended(action: &Action) -> bool {
    !matches!(action.status, ActionStatus::Pending | ActionStatus::Sent)
}
