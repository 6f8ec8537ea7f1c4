//! Choosing an action and confirming it. Cancel is always the default.

use crossterm::event::{KeyCode, KeyEvent};

use super::console::Overlay;
use super::keys::Action;
use super::tasks::Task;
use crate::app::{CaseFile, Offer, Presentation};
use crate::model::text::lapse;
use crate::model::{ActionStatus, Case, DAY, HOUR, Instant, Intent, Lock, Measure, Party, Suspended, Word};
use crate::report::case_parts::taken;

#[derive(Clone)]
pub struct Choice {
    pub label: String,
    /// What it will do to the subscriber, in a sentence.
    pub consequence: String,
    pub is_recommended: bool,
    pub obstacle: Option<&'static str>,
    task: Task,
}

pub struct Menu {
    pub subject: Party,
    pub choices: Vec<Choice>,
    pub selected: usize,
}

pub struct Confirmation {
    pub choice: Choice,
    pub is_yes: bool,
    /// An index into [`Confirmation::LENGTHS`].
    length: usize,
}

fn consequence(Intent { measure, target, .. }: &Intent) -> String {
    let calls = |lock| if lock == Lock::All { "any call".to_owned() } else { format!("{lock} calls") };
    match measure {
        Measure::SsdUpdate => {
            format!("{target}'s handset gets a new SSD. A clone that copied only the old one is then denied.")
        }
        Measure::UniqueChallenge => format!("The handset that answers for {target} must prove that it holds the SSD."),
        Measure::NewAKey => {
            format!("{target} is denied until the new key is typed into its handset. This cannot be undone.")
        }
        Measure::Suspend { service: Suspended::Line } => {
            format!("{target} is denied everything but emergency calls.")
        }
        Measure::Suspend { service } => format!("{target} is denied {service} service."),
        Measure::Blacklist { list, .. } => {
            format!("{target} goes on the list \"{list}\", and any use of it raises an alarm.")
        }
        Measure::PinLock { denies } => {
            format!("{target} cannot make {}, emergencies apart, until its PIN is dialled.", calls(*denies))
        }
        Measure::VerifyRoamer { .. } => {
            format!("{target} cannot make calls outside its own market, until it is reinstated.")
        }
        Measure::BlockSmsc => format!("Every query and message from {target} is rejected."),
        Measure::BlockRange => {
            format!("Every query and message from an address that begins with {target} is rejected.")
        }
        Measure::BlockSender => {
            format!("Every message that shows the sender \"{target}\" is rejected, whoever sends it.")
        }
        Measure::Reinstate => {
            format!("Roamer verification is lifted for {target}, for the time that the settings give.")
        }
        Measure::OverrideRoamer => {
            format!("Roamer verification never again applies to {target}, unless this is undone.")
        }
    }
}

impl Menu {
    /// `file` is the case's, if it is open on screen, and adds what can be undone.
    pub fn new(case: &Case, file: Option<&CaseFile>, presentation: &Presentation) -> Self {
        let offer = |Offer { intent, is_recommended, obstacle }| {
            let Intent { measure, target, .. } = &intent;
            let label = if measure.is_block() || matches!(measure, Measure::Blacklist { .. }) {
                format!("{} {target}", measure.kind())
            } else {
                measure.label()
            };
            let is_taken = |file: &CaseFile| {
                taken(file, measure.kind().word())
                    .is_some_and(|action| action.is_live || action.status == ActionStatus::Succeeded)
            };
            let is_recommended = is_recommended && !file.is_some_and(is_taken);
            Choice { label, consequence: consequence(&intent), is_recommended, obstacle, task: Task::Act(intent) }
        };
        let senders = file.into_iter().flat_map(|file| file.delivered("sender")).map(|sender| {
            let intent =
                Intent { measure: Measure::BlockSender, target: sender.to_owned(), case: Some(case.id), until: None };
            Offer { intent, is_recommended: false, obstacle: None }
        });
        let mut choices: Vec<_> = presentation.offers(case).into_iter().chain(senders).map(offer).collect();
        let undoable = file.into_iter().flat_map(|file| &file.actions).filter(|action| action.can_be_undone());
        let undos = undoable.map(|action| Choice {
            label: format!("undo {}", action.measure.label()),
            consequence: format!("Action {}, {} on {}, is ended.", action.id, action.measure.label(), action.target),
            is_recommended: false,
            obstacle: None,
            task: Task::Undo(action.id),
        });
        let advised = choices
            .iter()
            .rposition(|choice| choice.is_recommended && choice.obstacle.is_none())
            .map_or(0, |last| last + 1);
        choices.splice(advised..advised, undos);
        Self { subject: case.subject.clone(), choices, selected: 0 }
    }

    /// The first recommended action that can be taken.
    pub fn advised(self) -> Option<Confirmation> {
        self.choices
            .into_iter()
            .find(|choice| choice.is_recommended && choice.obstacle.is_none())
            .map(|choice| Confirmation { choice, is_yes: false, length: 0 })
    }

    /// Gives what is shown next.
    pub fn press(mut self, key: KeyEvent) -> Option<Overlay> {
        match Action::for_key(key) {
            Some(Action::Move(motion)) => {
                self.selected = motion.from(self.selected, 8, self.choices.len().saturating_sub(1))
            }
            Some(Action::Open) if self.choices.get(self.selected)?.obstacle.is_none() => {
                return Some(Overlay::Confirm(Confirmation {
                    choice: self.choices.swap_remove(self.selected),
                    is_yes: false,
                    length: 0,
                }));
            }
            Some(Action::Back | Action::Quit) => return None,
            _ => {}
        }
        Some(Overlay::Menu(self))
    }
}

impl Confirmation {
    const LENGTHS: [Option<i64>; 4] = [None, Some(HOUR), Some(DAY), Some(7 * DAY)];

    /// How long it is to last, if that can be chosen.
    pub fn length(&self) -> Option<String> {
        let can_end = matches!(&self.choice.task, Task::Act(intent) if !intent.measure.is_procedure() && !matches!(intent.measure, Measure::Reinstate | Measure::OverrideRoamer));
        can_end.then(|| {
            Self::LENGTHS[self.length].map_or("until undone".into(), |seconds| format!("for {}", lapse(seconds)))
        })
    }

    fn task(self) -> Task {
        match (self.choice.task, Self::LENGTHS[self.length]) {
            (Task::Act(intent), Some(seconds)) => Task::Act(Intent { until: Some(Instant::now() + seconds), ..intent }),
            (task, _) => task,
        }
    }

    /// Gives what is shown next, and what is to be done.
    pub fn press(self, key: KeyEvent) -> (Option<Overlay>, Option<Task>) {
        match key.code {
            KeyCode::Char('y' | 'Y') => (None, Some(self.task())),
            KeyCode::Enter => (None, self.is_yes.then(|| self.task())),
            KeyCode::Char('t') if self.length().is_some() => {
                (Some(Overlay::Confirm(Self { length: (self.length + 1) % Self::LENGTHS.len(), ..self })), None)
            }
            KeyCode::Esc | KeyCode::Char('n' | 'N' | 'q') => (None, None),
            KeyCode::Tab | KeyCode::Left | KeyCode::Right => {
                (Some(Overlay::Confirm(Self { is_yes: !self.is_yes, ..self })), None)
            }
            _ => (Some(Overlay::Confirm(self)), None),
        }
    }
}
