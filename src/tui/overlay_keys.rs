//! What keys do while a prompt or a dialog is open, and what the answers lead to.

use crossterm::event::{KeyCode, KeyEvent, KeyModifiers};

use super::command::Command;
use super::effect::{Effect, IngestRequest};
use super::keymap::{Keymap, ingest_argument};
use super::overlay::Overlay;
use super::overlay::action_menu::ActionMenu;
use super::overlay::confirmation::Confirmation;
use super::overlay::prompt::{Prompt, Purpose};
use super::route::Route;
use super::shared_state::SharedState;
use super::task::Task;
use crate::app::Change;
use crate::model::{Case, CaseId, Verdict};

/// How many choices a page key moves by in the menu of actions.
const MENU_PAGE: usize = 8;

/// The overlay closes, unless the effect shows it again.
pub fn press(overlay: Overlay, key: KeyEvent, shared: &SharedState) -> Effect {
    let command = shared.keymap.command(key);
    match overlay {
        Overlay::Prompt(prompt) => press_in_prompt(prompt, key, shared),
        Overlay::Verdict { in_hand, cases } => press_in_verdict(in_hand, cases, key),
        Overlay::Menu(menu) => press_in_menu(menu, command),
        Overlay::Confirm(confirmation) => press_in_confirmation(confirmation, key),
        Overlay::Help | Overlay::Refusal(_) if command == Some(Command::Quit) => Effect::Run(Command::Quit),
        Overlay::Help => Effect::Nothing,
        Overlay::Refusal(_) if matches!(key.code, KeyCode::Esc | KeyCode::Enter) => Effect::Nothing,
        // Only one key dismisses a new A-key, so that typing ahead cannot lose it.
        Overlay::NewKey(..) if key.code == KeyCode::Esc => Effect::Nothing,
        Overlay::Refusal(_) | Overlay::NewKey(..) => Effect::Show(overlay),
    }
}

fn press_in_verdict(in_hand: Case, cases: Vec<CaseId>, key: KeyEvent) -> Effect {
    if key.modifiers.contains(KeyModifiers::CONTROL) {
        return Effect::Nothing;
    }
    let verdict = match key.code {
        KeyCode::Char('f' | 'F') => Verdict::Fraud,
        KeyCode::Char('h' | 'H') => Verdict::Honest,
        KeyCode::Esc | KeyCode::Char('q') => return Effect::Nothing,
        _ => return Effect::Show(Overlay::Verdict { in_hand, cases }),
    };
    Effect::ChangeCases(cases, Change::Close { verdict, note: None })
}

fn press_in_menu(mut menu: ActionMenu, command: Option<Command>) -> Effect {
    match command {
        Some(Command::Move(motion)) => {
            menu.selected = motion.apply(menu.selected, MENU_PAGE, menu.choices.len().saturating_sub(1));
        }
        Some(Command::Open) => {
            let Some(choice) = menu.choices.get(menu.selected) else { return Effect::Nothing };
            if choice.obstacle.is_none() {
                return Effect::Show(Overlay::Confirm(Confirmation::new(choice.clone(), Vec::new())));
            }
        }
        Some(Command::Back | Command::Quit) => return Effect::Nothing,
        _ => {}
    }
    Effect::Show(Overlay::Menu(menu))
}

fn press_in_confirmation(mut confirmation: Confirmation, key: KeyEvent) -> Effect {
    match key.code {
        KeyCode::Char('y' | 'Y') => return Effect::Perform(confirmation.into_task()),
        KeyCode::Enter if confirmation.is_yes => return Effect::Perform(confirmation.into_task()),
        KeyCode::Enter | KeyCode::Esc | KeyCode::Char('n' | 'N' | 'q') => return Effect::Nothing,
        KeyCode::Char('t') if confirmation.duration().is_some() => confirmation.cycle_duration(),
        KeyCode::Tab | KeyCode::Left | KeyCode::Right => confirmation.is_yes = !confirmation.is_yes,
        _ => {}
    }
    Effect::Show(Overlay::Confirm(confirmation))
}

fn press_in_prompt(mut prompt: Prompt, key: KeyEvent, shared: &SharedState) -> Effect {
    match key.code {
        KeyCode::Esc if matches!(prompt.purpose, Purpose::Filter) => Effect::ClearFilter,
        KeyCode::Esc => Effect::Nothing,
        KeyCode::Enter => submit(prompt, shared).unwrap_or(Effect::Nothing),
        _ => {
            move_in_palette(&mut prompt, key, &shared.keymap);
            prompt.edit(key);
            Effect::Show(Overlay::Prompt(prompt))
        }
    }
}

/// The selection wraps round, and any other key takes it back to the likeliest command.
fn move_in_palette(prompt: &mut Prompt, key: KeyEvent, keymap: &Keymap) {
    let Purpose::Palette { selected } = &mut prompt.purpose else { return };
    let count = keymap.matching(&prompt.text).len().max(1);
    *selected = match key.code {
        KeyCode::Down | KeyCode::Tab => (*selected + 1) % count,
        KeyCode::Up | KeyCode::BackTab => (*selected + count - 1) % count,
        _ => 0,
    };
}

/// Gives `None` when the prompt needs a text and was left empty.
fn submit(prompt: Prompt, shared: &SharedState) -> Option<Effect> {
    let trimmed = prompt.text.trim();
    let text = if trimmed.is_empty() { None } else { Some(trimmed.to_owned()) };
    Some(match prompt.purpose {
        // A filter takes effect as it is typed.
        Purpose::Filter => Effect::Nothing,
        Purpose::Palette { selected } => run_from_palette(&prompt.text, selected, shared),
        Purpose::Ingest => Effect::Ingest(IngestRequest::Start(text?)),
        Purpose::Find => Effect::go(Route::LookUp(text?)),
        Purpose::Assign(cases) => Effect::ChangeCases(cases, Change::Assign(text)),
        Purpose::Park(cases) => Effect::PerformAndUnmark(Task::Park { cases, until: text }),
        Purpose::Merge(cases) => merge(&cases, &text?),
        Purpose::Classify(id) => match text?.try_into() {
            Ok(fraud_type) => Effect::ChangeCases(vec![id], Change::Classify(fraud_type)),
            Err(cause) => Effect::Fail(cause),
        },
        Purpose::Note(id) => Effect::ChangeCases(vec![id], Change::Note(text?)),
        Purpose::Export(export) => Effect::Perform(Task::Export(export, text?.into())),
        Purpose::Add => Effect::Perform(Task::AddToList(text?)),
        Purpose::Remove => Effect::Perform(Task::RemoveFromList(text?)),
        Purpose::Set => Effect::Perform(Task::Set(text?)),
    })
}

fn run_from_palette(typed: &str, selected: usize, shared: &SharedState) -> Effect {
    if let Some(files) = ingest_argument(typed)
        && !shared.is_read_only
    {
        return Effect::Ingest(IngestRequest::Start(files.into()));
    }
    match shared.keymap.matching(typed).get(selected) {
        Some(binding) => Effect::Run(binding.command),
        None => Effect::Fail("There is no such command.".into()),
    }
}

/// Merges `cases` into the one of them whose number was typed.
fn merge(cases: &[CaseId], typed: &str) -> Effect {
    let into = match typed.parse().map(CaseId) {
        Ok(into) if cases.contains(&into) => into,
        _ => return Effect::Fail("That is not one of the marked cases.".into()),
    };
    let absorbed = cases.iter().filter(|id| **id != into);
    Effect::PerformAndUnmark(Task::Change(absorbed.map(|id| (into, Change::Absorb(*id))).collect()))
}
