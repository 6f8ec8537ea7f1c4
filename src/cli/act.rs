//! `act`, `actions` and `gateway`.

use std::time::Duration;

use anyhow::{Result, ensure};

use super::ac::KEY_SHOWN_ONCE;
use super::output::{Rows, warn};
use super::parsers::word;
use super::session::Session;
use crate::app::{App, Gateway, Taken};
use crate::model::text::{counted, or_blank};
use crate::model::{Action, ActionRequest, ActionSpec, CaseId, Denial, ListKind, Lock, Suspended};
use crate::report::grid::Column;

/// This is long enough for the hook's first four tries.
const HOOK_TIMEOUT: Duration = Duration::from_secs(8);

#[derive(clap::Subcommand)]
pub enum Command {
    /// Give the handset new shared secret data, which shuts out a clone that copied it
    SsdUpdate(Subject),
    /// Make the handset prove that it holds the shared secret data
    UniqueChallenge(Subject),
    /// Step the handset's call history COUNT, which leaves a clone's behind
    UpdateCount(Subject),
    /// Replace the A-key, and show the new one once. The mobile is denied until it is typed in
    NewAKey(Subject),
    /// Suspend the line, or one service
    Suspend {
        #[command(flatten)]
        on: Lasting,
        #[arg(long, default_value = "all", value_parser = word::<Suspended>())]
        service: Suspended,
    },
    /// Lift the line's suspensions, or one service's
    Restore {
        /// A number or a MIN
        subscriber: String,
        #[arg(long, value_parser = word::<Suspended>())]
        service: Option<Suspended>,
    },
    /// Put a number, or with --kind a handset or something else, on a blacklist
    Blacklist {
        #[command(flatten)]
        on: Lasting,
        #[arg(long, default_value = "number", value_parser = word::<ListKind>())]
        kind: ListKind,
        #[arg(long, value_name = "NAME", default_value = ActionSpec::USUAL_LIST)]
        list: String,
    },
    /// Deny outgoing calls until the subscriber dials their PIN
    PinLock {
        #[command(flatten)]
        on: Lasting,
        /// Which calls
        #[arg(long, default_value = "all", value_parser = word::<Lock>())]
        deny: Lock,
    },
    /// Deny service in other markets until the subscriber is reinstated
    VerifyRoamer {
        #[command(flatten)]
        on: Lasting,
        #[arg(long, default_value = "origination", value_parser = word::<Denial>())]
        deny: Denial,
        /// Only in these, separated by commas [default: any but the subscriber's own]
        #[arg(long, value_delimiter = ',')]
        markets: Vec<String>,
    },
    /// Lift roamer verification for 15 minutes or more
    Reinstate(Lasting),
    /// Free the subscriber from roamer verification for good
    OverrideRoamer(Subject),
    /// Reject everything from an SMSC's address. With * at its end, from a range of addresses
    BlockSmsc(Block),
    /// Reject everything from the addresses that begin with these digits
    BlockRange(Block),
    /// Reject messages that show this sender's name or number
    BlockSender(Block),
    /// Undo an action that is in force, or has not gone out
    Undo { id: i64 },
    /// Say what became of an order to your own centre, or of an action that you carried out by hand
    Settle {
        id: i64,
        #[arg(long = "as", value_name = "OUTCOME")]
        outcome: Settlement,
    },
    /// Give the hook, now, every action that it has failed on or has never had
    Redeliver,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Settlement {
    Succeeded,
    Failed,
}

#[derive(clap::Args)]
pub struct Subject {
    /// A number or a MIN
    subscriber: String,
    /// The case that it is for [default: the subscriber's open case]
    #[arg(long, value_name = "ID")]
    case: Option<i64>,
}

#[derive(clap::Args)]
pub struct Block {
    #[arg(value_name = "ADDRESS")]
    target: String,
    /// The case that it is for [default: the address's open case]
    #[arg(long, value_name = "ID")]
    case: Option<i64>,
    /// When it ends: a date, a time, or 30d, 12h or 45m from now [default: never]
    #[arg(long, visible_alias = "for", value_name = "WHEN")]
    until: Option<String>,
}

impl From<Block> for Lasting {
    fn from(Block { target, case, until }: Block) -> Self {
        Self { subject: Subject { subscriber: target, case }, until }
    }
}

#[derive(clap::Args)]
pub struct Lasting {
    #[command(flatten)]
    subject: Subject,
    /// When it ends: a date, a time, or 30d, 12h or 45m from now
    #[arg(long, visible_alias = "for", value_name = "WHEN")]
    until: Option<String>,
}

impl Command {
    pub fn run(self, session: &mut Session) -> Result<()> {
        let mut app = session.for_writing()?;
        let once = |subject| Lasting { subject, until: None };
        let (spec, Lasting { subject, until }) = match self {
            Self::SsdUpdate(subject) => (ActionSpec::SsdUpdate, once(subject)),
            Self::UniqueChallenge(subject) => (ActionSpec::UniqueChallenge, once(subject)),
            Self::UpdateCount(subject) => (ActionSpec::UpdateCount, once(subject)),
            Self::NewAKey(subject) => (ActionSpec::NewAKey, once(subject)),
            Self::Suspend { on, service } => (ActionSpec::Suspend { service }, on),
            Self::Blacklist { on, kind, list } => (ActionSpec::Blacklist { list, entry: kind }, on),
            Self::PinLock { on, deny } => (ActionSpec::PinLock { denies: deny }, on),
            Self::VerifyRoamer { on, deny, markets } => (ActionSpec::VerifyRoamer { denies: deny, markets }, on),
            Self::Reinstate(on) => (ActionSpec::Reinstate, on),
            Self::OverrideRoamer(subject) => (ActionSpec::OverrideRoamer, once(subject)),
            Self::BlockSmsc(block) if !block.target.ends_with('*') => (ActionSpec::BlockSmsc, block.into()),
            Self::BlockSmsc(block) | Self::BlockRange(block) => (ActionSpec::BlockRange, block.into()),
            Self::BlockSender(block) => (ActionSpec::BlockSender, block.into()),
            Self::Restore { subscriber, service } => {
                let restored = app.actions_mut().restore(&subscriber, service)?;
                return report(session, &mut app, &restored);
            }
            Self::Undo { id } => {
                let undone = app.actions_mut().undo(id)?;
                return report(session, &mut app, &[undone]);
            }
            Self::Settle { id, outcome } => {
                let settled = app.actions_mut().settle(id, outcome == Settlement::Succeeded)?;
                return report(session, &mut app, &[settled]);
            }
            Self::Redeliver => {
                let retried = app.hook_mut().retry_deliveries()?;
                ensure!(app.hook_mut().deliver(HOOK_TIMEOUT)?, "the hook still fails; mend it, and run this again");
                let text = format!("Tried {} again.", counted(retried, "delivery"));
                return session.output.say(text, serde_json::json!({ "retried": retried }));
            }
        };

        let until = until.map(|text| app.parser().moment(&text)).transpose()?;
        let request = ActionRequest { spec, target: subject.subscriber, case: subject.case.map(CaseId), until };
        take(session, &mut app, &request)
    }
}

fn take(session: &mut Session, app: &mut App, request: &ActionRequest) -> Result<()> {
    let forecast = app.actions().forecast(request)?;
    let Taken { action, key } = app.actions_mut().take(request)?;
    // This is said before the hook runs, which may take a while, and never of an action that was refused.
    warn(forecast.sentence);

    if let Some(key) = key {
        // The key is printed at once, so that a slow hook cannot keep its only showing waiting.
        warn(KEY_SHOWN_ONCE);
        let mut json = action.to_json(app.locale()?.zone);
        json["a_key"] = key.as_str().into();
        session.output.say(format!("{} A-key: {}", action.summary(), *key), json)?;
        session.output.finish()?;
        return deliver(app);
    }

    let needs_key_file = action.spec.is_procedure() && !action.is_outside_order();
    if needs_key_file && let Some(fault) = app.mobiles().key_file_fault() {
        warn(format!("only a gateway that has the key file can carry this out: {fault:#}"));
    }
    report(session, app, &[action])
}

pub(super) fn deliver(app: &mut App) -> Result<()> {
    if !app.hook_mut().deliver(HOOK_TIMEOUT)? {
        warn("the hook will be tried again by a running gateway, ingest or console, or by `centinela act redeliver`");
    }
    Ok(())
}

/// Gives the hook its turn, and then prints the actions as they stand after it.
fn report(session: &mut Session, app: &mut App, actions: &[Action]) -> Result<()> {
    deliver(app)?;
    let zone = app.locale()?.zone;
    for action in actions {
        let action = app.actions().get(action.id)?;
        session.output.say(action.summary(), action.to_json(zone))?;
    }
    Ok(())
}

#[derive(clap::Args)]
pub struct Actions {
    /// Only the last N
    #[arg(long, value_name = "N")]
    limit: Option<u64>,
}

impl Actions {
    pub fn run(self, session: &mut Session) -> Result<()> {
        let app = session.for_reading()?;
        let zone = app.locale()?.zone;
        let text = Column::text;
        let number = Column::number;
        let rows = Rows::<Action> {
            columns: vec![
                number("Id"),
                text("Time"),
                text("Action"),
                text("Target"),
                text("Status"),
                text("By"),
                number("Case"),
                text("Until"),
                text("Hook"),
                text("Progress"),
            ],
            cells: &|action| {
                vec![
                    action.id.to_string(),
                    action.time.long(zone),
                    action.spec.label(),
                    action.target.to_string(),
                    action.status.to_string(),
                    action.by.clone(),
                    or_blank(action.case),
                    or_blank(action.expires.map(|time| time.long(zone))),
                    or_blank(action.reach.delivery),
                    action.news(),
                ]
            },
            json: &|action| action.to_json(zone),
            none: "no actions",
        };
        session.output.list(rows, |visit| app.actions().each(self.limit, visit))
    }
}

pub fn gateway(session: &mut Session) -> Result<()> {
    let app = session.for_writing()?;
    if let Some(fault) = app.mobiles().key_file_fault() {
        warn(format!("{fault:#}"));
    }
    let _hook_runner = app.hook().spawn_runner()?;
    Gateway::new(app).serve(std::io::stdin(), &mut session.output.out)
}
