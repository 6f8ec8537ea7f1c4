//! The actions that can be taken on a case, and what each would do.

use crate::app::{CaseFile, Offer};
use crate::model::{
    Action, ActionRequest, ActionSpec, ActionStatus, Case, Forecast, Lock, Party, Suspended, Timestamp, Word,
};
use crate::report::case_parts::taken;
use crate::tui::snapshot::Snapshot;
use crate::tui::task::Task;

#[derive(Clone)]
pub struct Choice {
    pub label: String,
    /// What the action will do to the subscriber, in a sentence.
    pub consequence: String,
    /// Which way a new action will go out.
    pub forecast: Option<Forecast>,
    pub is_recommended: bool,
    pub obstacle: Option<&'static str>,
    pub task: Task,
}

pub struct ActionMenu {
    pub subject: Party,
    pub choices: Vec<Choice>,
    pub selected: usize,
    /// The case's advice that cannot be followed from here, a sentence for each piece.
    pub other_advice: Vec<String>,
}

impl ActionMenu {
    /// `file` is the case's, if it is open on screen, and adds what can be undone or settled.
    pub fn new(case: &Case, file: Option<&CaseFile>, snapshot: &Snapshot) -> Self {
        let mut offers = snapshot.presentation.offers(case);
        if let Some(file) = file {
            offers.extend(sender_blocks(file));
        }
        let other_advice = other_advice(case, &offers, snapshot);
        let mut choices: Vec<_> =
            offers.into_iter().map(|offer| Choice::of_offer(offer, case, file, snapshot)).collect();

        // What follows from earlier actions comes after the advised ones, and before the rest.
        if let Some(file) = file {
            let after_advised = choices.iter().rposition(Choice::is_advised).map_or(0, |last| last + 1);
            choices.splice(after_advised..after_advised, file.actions.iter().flat_map(Choice::of_action));
        }
        Self { subject: case.subject.clone(), choices, selected: 0, other_advice }
    }
}

impl Choice {
    /// Whether it is recommended, and can be taken from here.
    pub fn is_advised(&self) -> bool {
        self.is_recommended && self.obstacle.is_none()
    }
    fn of_offer(offer: Offer, case: &Case, file: Option<&CaseFile>, snapshot: &Snapshot) -> Self {
        let Offer { request, is_recommended, obstacle } = offer;
        let ActionRequest { spec, target, .. } = &request;
        let label = if spec.is_block() || matches!(spec, ActionSpec::Blacklist { .. }) {
            format!("{} {target}", spec.kind())
        } else {
            spec.label()
        };

        // The queue has no case file, but it has the latest actions.
        let is_same = |action: &&Action| action.case == Some(case.id) && action.spec == *spec;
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
    fn of_action(action: &Action) -> Vec<Self> {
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
        match offer {
            None => sentences.push(recommendation.advice),
            Some(Offer { obstacle: Some(obstacle), .. }) => {
                sentences.push(format!("{} (Not from here: {obstacle}.)", recommendation.advice));
            }
            Some(_) => {}
        }
    }
    sentences
}

/// Offers to block each sender that the case's messages have shown.
fn sender_blocks(file: &CaseFile) -> Vec<Offer> {
    let mut offers = Vec::new();
    for sender in file.delivered("sender") {
        let target = sender.to_owned();
        let request = ActionRequest { spec: ActionSpec::BlockSender, target, case: Some(file.case.id), until: None };
        offers.push(Offer { request, is_recommended: false, obstacle: None });
    }
    offers
}

fn consequence(request: &ActionRequest) -> String {
    let ActionRequest { spec, target, .. } = request;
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
