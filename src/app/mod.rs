//! Each operation, once. The console and the command line both call these.

mod acting;
mod backtest;
mod billing;
mod case_file;
mod cases;
mod cluster;
mod demo;
mod domains;
mod gateway;
mod handle;
mod hook_runner;
mod http_client;
mod ingest;
mod inputs;
mod inspect;
mod listings;
mod lists;
mod loading;
mod lookup;
mod mobiles;
mod notify;
mod orders;
mod reading;
mod resolving;
mod settings;
mod simulate;
mod status;
mod tables;
mod tokens;
mod tuning;
mod upkeep;

pub use acting::Taken;
pub use backtest::Backtest;
pub use billing::BilledCall;
pub use case_file::{CaseFile, CaseRecord, Depth};
pub use cluster::{Assignment, ClusterStatus, Intake, Mailbox};
pub use demo::Demo;
pub use domains::DomainStatus;
pub use gateway::Gateway;
pub use handle::{App, Presentation};
pub use ingest::{Feeder, IngestSummary, Progress};
pub use inputs::Inputs;
pub use loading::{Observer, ReadOptions};
pub use mobiles::MobileFile;
pub use notify::{Audience, Channel};
pub use simulate::{SimulationSummary, simulate};
pub use status::Status;
pub use tables::{Pulse, Table};
pub use tokens::{TokenMatch, make_token};
pub use tuning::{Habits, RuleStanding};

pub use crate::actions::lists::ListOptions;
pub use crate::cases::{Change, Offer, Recommendation};
pub use crate::cluster::{Server, name as nats_name};
pub use crate::ingest::{DateOrder, Source, Ss7};
pub use crate::signalling::auth::provisioning::{KeyDigits, KeyOrigin};
pub use crate::signalling::auth::self_test;
pub use crate::signalling::tokens::sip::{Proxy, ProxyKey};
pub use crate::signalling::tokens::{Digest, Recipe};
pub use crate::sim::Plan;
pub use crate::store::{
    AlarmFilter, CaseFilter, CaseOrder, Damage, ListSummary, Question, RejectedRow, Sharing, Summary, Tally,
};
