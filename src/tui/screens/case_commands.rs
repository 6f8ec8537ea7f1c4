//! The commands that act on the case in hand, alike in the queue and on the case's own screen.

use crate::app::{CaseFile, Change};
use crate::model::{Case, CaseId};
use crate::tui::command::Command;
use crate::tui::effect::Effect;
use crate::tui::keymap::Keymap;
use crate::tui::overlay::Overlay;
use crate::tui::overlay::action_menu::{ActionMenu, Choice};
use crate::tui::overlay::confirmation::Confirmation;
use crate::tui::overlay::prompt::Purpose;
use crate::tui::route::Route;
use crate::tui::shared_state::SharedState;
use crate::tui::task::Export;

pub struct CaseInHand<'a> {
    pub case: &'a Case,
    /// Only the case's own screen has its file.
    pub file: Option<&'a CaseFile>,
    /// The cases that are assigned, parked, closed or reopened: the marked ones, or else this one.
    pub targets: Vec<CaseId>,
}

impl CaseInHand<'_> {
    pub fn handle(self, command: Command, shared: &SharedState) -> Option<Effect> {
        let Self { case, file, targets } = self;
        let id = case.id;
        if matches!(command, Command::Assign | Command::Close | Command::Park)
            && targets == [id]
            && let Some(verdict) = case.verdict()
        {
            let reopen = shared.keymap.key_name(Command::Reopen);
            return Some(Effect::Refuse(format!("Case {id} is closed as {verdict}; {reopen} reopens it.")));
        }

        let menu = || ActionMenu::new(case, file, &shared.snapshot);
        Some(match command {
            Command::Assign => Effect::prompt(Purpose::Assign(targets), &shared.user),
            Command::Park => Effect::prompt(Purpose::Park(targets), "1d"),
            Command::Close => Effect::Show(Overlay::Verdict { in_hand: case.clone(), cases: targets }),
            Command::Reopen => Effect::ChangeCases(targets, Change::Reopen),
            Command::Classify => Effect::prompt(Purpose::Classify(id), case.fraud_type.to_string()),
            Command::Note => Effect::prompt(Purpose::Note(id), ""),
            Command::Export => Effect::prompt(Purpose::Export(Export::Case(id)), format!("case-{id}.txt")),
            Command::Linked => Effect::go(Route::Linked(id)),
            Command::Act => Effect::Show(Overlay::Menu(menu())),
            Command::FollowAdvice => Effect::Show(follow_advice(menu(), &shared.keymap)),
            _ => return None,
        })
    }
}

/// Asks about the first recommended action that can be taken, or else says what is left of the advice.
fn follow_advice(menu: ActionMenu, keymap: &Keymap) -> Overlay {
    let ActionMenu { choices, other_advice, .. } = menu;
    if let Some(choice) = choices.into_iter().find(Choice::is_advised) {
        return Overlay::Confirm(Confirmation::new(choice, other_advice));
    }

    let act = keymap.key_name(Command::Act);
    let mut paragraphs =
        vec![format!("No recommended action is left to take from here; {act} shows what can be done.")];
    paragraphs.extend(other_advice.iter().map(|sentence| format!("- {sentence}")));
    Overlay::Refusal(paragraphs)
}
