//! The prompts and dialogs that lie over a screen, and take the keys while they are open.

pub mod action_menu;
pub mod confirmation;
pub mod prompt;

use crate::app::KeyDigits;
use crate::model::{Case, CaseId, Party};
use action_menu::ActionMenu;
use confirmation::Confirmation;
use prompt::Prompt;

pub enum Overlay {
    Help,
    Prompt(Prompt),
    /// Asks for a verdict. It keeps its cases, whatever happens to the queue meanwhile.
    Verdict {
        in_hand: Case,
        cases: Vec<CaseId>,
    },
    Menu(ActionMenu),
    Confirm(Confirmation),
    NewKey(Party, KeyDigits),
    /// Says why a key did nothing, a paragraph at a time. It takes the keys that were meant to follow.
    Refusal(Vec<String>),
}
