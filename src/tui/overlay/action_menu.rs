//! Choosing an action and confirming it. Cancel is always the default.

use crossterm::event::{KeyCode, KeyEvent};

use crate::app::{CaseFile, Offer};
use crate::model::text::lapse;
use crate::model::{
    ActionRequest, ActionSpec, ActionStatus, Case, DAY, Forecast, HOUR, Lock, Party, Suspended, Timestamp, Word,
};
use crate::report::case_parts::taken;
use crate::tui::console::Overlay;
use crate::tui::keymap::Action;
use crate::tui::task::Task;
use crate::tui::worker::Snapshot;

#[derive(Clone)]
pub struct Choice {
    pub label: String,
    /// What it will do to the subscriber, in a sentence.
    pub consequence: String,
    /// Which way a new action will go out.
    pub forecast: Option<Forecast>,
    pub is_recommended: bool,
    pub obstacle: Option<&'static str>,
    task: Task,
}

pub struct Menu {
    pub subject: Party,
    pub choices: Vec<Choice>,
    pub selected: usize,
    /// The case's advice that cannot be followed from here, a sentence for each piece.
    pub other_advice: Vec<String>,
}

pub struct Confirmation {
    pub choice: Choice,
    /// The advice that was passed over to reach this action.
    pub other_advice: Vec<String>,
    pub is_yes: bool,
    /// An index into [`Confirmation::LENGTHS`].
    length: usize,
}

fn consequence(ActionRequest { spec, target, .. }: &ActionRequest) -> String {
    let calls = |lock| if lock == Lock::All { "any call".to_owned() } else { format!("{lock} calls") };
    match spec {
        ActionSpec::SsdUpdate => {
            format!("{target}'s handset gets a new SSD. A clone that copied only the old one is then denied.")
        }
        ActionSpec::UniqueChallenge => {
            format!("The handset that answers for {target} must prove that it holds the SSD.")
        }
        ActionSpec::UpdateCount => {
            format!("{target}'s handset steps its call history COUNT, which leaves a clone's behind.")
        }
        ActionSpec::NewAKey => {
            format!("{target} is denied until the new key is typed into its handset. This cannot be undone.")
        }
        ActionSpec::Suspend { service: Suspended::Line } => {
            format!("{target} is to be denied everything but emergency calls.")
        }
        ActionSpec::Suspend { service } => format!("{target} is to be denied {service} service."),
        ActionSpec::Blacklist { list, .. } => {
            format!("{target} goes on the list \"{list}\", and its use raises an alarm unless an allow list has it.")
        }
        ActionSpec::PinLock { denies } => {
            format!("{target} cannot make {}, emergencies apart, until its PIN is dialled.", calls(*denies))
        }
        ActionSpec::VerifyRoamer { .. } => {
            format!("{target} cannot make calls outside its own market, until it is reinstated.")
        }
        ActionSpec::BlockSmsc => format!("Every query and message from {target} is rejected."),
        ActionSpec::BlockRange => {
            format!("Every query and message from an address that begins with {target} is rejected.")
        }
        ActionSpec::BlockSender => {
            format!("Every message that shows the sender \"{target}\" is rejected, whoever sends it.")
        }
        ActionSpec::Reinstate => {
            format!("Roamer verification is lifted for {target}, for the time that the settings give.")
        }
        ActionSpec::OverrideRoamer => {
            format!("Roamer verification never again applies to {target}, unless this is undone.")
        }
    }
}

impl Choice {
    fn of_offer(offer: Offer, case: &Case, file: Option<&CaseFile>, snapshot: &Snapshot) -> Self {
        let Offer { request, is_recommended, obstacle } = offer;
        let ActionRequest { spec, target, .. } = &request;
        let label = if spec.is_block() || matches!(spec, ActionSpec::Blacklist { .. }) {
            format!("{} {target}", spec.kind())
        } else {
            spec.label()
        };
        // The queue has no case file, but it has the latest actions.
        let is_same = |action: &&crate::model::Action| action.case == Some(case.id) && action.spec == *spec;
        let earlier = match file {
            Some(file) => taken(file, spec.kind().word()),
            None => snapshot.actions.iter().filter(is_same).max_by_key(|action| action.id),
        };
        let is_taken = earlier.is_some_and(|action| action.is_live || action.status == ActionStatus::Succeeded);
        Self {
            label,
            consequence: consequence(&request),
            forecast: Some(snapshot.status.outlets.forecast(spec, case.is_provisioned, Timestamp::now())),
            is_recommended: is_recommended && !is_taken,
            obstacle,
            task: Task::Act(request),
        }
    }

    /// What can be done about an action that has been taken: undoing it, or saying what became of it.
    fn of_action(action: &crate::model::Action) -> Vec<Self> {
        let spec = action.spec.label();
        let name = format!("Action {}, {spec} on {},", action.id, action.target);
        let choice = |label, consequence, task| Self {
            label,
            consequence,
            forecast: None,
            is_recommended: false,
            obstacle: None,
            task,
        };
        let settle = |has_succeeded| Task::Settle { action: action.id, has_succeeded };

        let mut choices = Vec::new();
        if action.can_be_undone() {
            choices.push(choice(format!("undo {spec}"), format!("{name} is ended."), Task::Undo(action.id)));
        }
        if action.can_be_settled() && action.is_outside_order() && action.is_live {
            for (outcome, has_succeeded) in [("succeeded", true), ("failed", false)] {
                let consequence = format!("{name} is recorded as having {outcome}, on your word.");
                choices.push(choice(format!("{spec} {outcome}"), consequence, settle(has_succeeded)));
            }
        } else if action.can_be_settled() {
            let consequence = format!("{name} is recorded as carried out by other means, on your word.");
            choices.push(choice(format!("{spec} done by hand"), consequence, settle(true)));
        }
        choices
    }
}

/// The recommendations that are for a person to follow, or that something stands in the way of.
fn other_advice(case: &Case, offers: &[Offer], snapshot: &Snapshot) -> Vec<String> {
    let mut sentences = Vec::new();
    for recommendation in snapshot.presentation.recommendations(case) {
        let offer = offers.iter().find(|offer| offer.request.spec.kind().word() == recommendation.action);
        match offer.map(|offer| offer.obstacle) {
            None => sentences.push(recommendation.advice),
            Some(Some(obstacle)) => sentences.push(format!("{} (Not from here: {obstacle}.)", recommendation.advice)),
            Some(None) => {}
        }
    }
    sentences
}

impl Menu {
    /// `file` is the case's, if it is open on screen, and adds what can be undone or settled.
    pub fn new(case: &Case, file: Option<&CaseFile>, snapshot: &Snapshot) -> Self {
        let senders = file.into_iter().flat_map(|file| file.delivered("sender")).map(|sender| {
            let request = ActionRequest {
                spec: ActionSpec::BlockSender,
                target: sender.to_owned(),
                case: Some(case.id),
                until: None,
            };
            Offer { request, is_recommended: false, obstacle: None }
        });
        let offers: Vec<_> = snapshot.presentation.offers(case).into_iter().chain(senders).collect();
        let other_advice = other_advice(case, &offers, snapshot);

        let mut choices: Vec<_> =
            offers.into_iter().map(|offer| Choice::of_offer(offer, case, file, snapshot)).collect();
        let follow_ups = file.into_iter().flat_map(|file| &file.actions).flat_map(Choice::of_action);
        let advised = choices
            .iter()
            .rposition(|choice| choice.is_recommended && choice.obstacle.is_none())
            .map_or(0, |last| last + 1);
        choices.splice(advised..advised, follow_ups);
        Self { subject: case.subject.clone(), choices, selected: 0, other_advice }
    }

    /// Asks about the first recommended action that can be taken, or else says what is left of the advice.
    pub fn advised(self) -> Overlay {
        let Self { choices, other_advice, .. } = self;
        if let Some(choice) = choices.into_iter().find(|choice| choice.is_recommended && choice.obstacle.is_none()) {
            return Overlay::Confirm(Confirmation { choice, other_advice, is_yes: false, length: 0 });
        }
        let opening = format!(
            "No recommended action is left to take from here; {} shows what can be done.",
            Action::Act.key_name()
        );
        let advice = other_advice.into_iter().map(|sentence| format!("- {sentence}"));
        Overlay::Refusal([opening].into_iter().chain(advice).collect())
    }

    /// Gives what is shown next.
    pub fn press(mut self, key: KeyEvent) -> Option<Overlay> {
        match Action::for_key(key) {
            Some(Action::Move(motion)) => {
                self.selected = motion.from(self.selected, 8, self.choices.len().saturating_sub(1));
            }
            Some(Action::Open) if self.choices.get(self.selected)?.obstacle.is_none() => {
                return Some(Overlay::Confirm(Confirmation {
                    choice: self.choices.swap_remove(self.selected),
                    other_advice: Vec::new(),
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
        let can_end = matches!(&self.choice.task, Task::Act(request) if !request.spec.is_procedure() && !matches!(request.spec, ActionSpec::Reinstate | ActionSpec::OverrideRoamer));
        can_end.then(|| {
            Self::LENGTHS[self.length].map_or("until undone".into(), |seconds| format!("for {}", lapse(seconds)))
        })
    }

    fn task(self) -> Task {
        match (self.choice.task, Self::LENGTHS[self.length]) {
            (Task::Act(request), Some(seconds)) => {
                Task::Act(ActionRequest { until: Some(Timestamp::now() + seconds), ..request })
            }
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
