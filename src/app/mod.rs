//! Each operation, once. The command line, the console and the service all call these.

mod actions;
mod backtest;
mod cases;
mod cluster;
mod demo;
mod domains;
mod gateway;
mod handle;
mod hook_runner;
mod http_client;
mod ingest;
mod inspect;
mod joined;
mod lists;
mod loader;
mod mobiles;
mod notify;
mod observer;
mod parser;
mod presentation;
mod read_options;
mod records;
mod reference_data;
mod resolving;
mod rules;
mod settings;
mod simulate;
mod status;
mod subject;
mod tables;
mod tokens;
mod upkeep;

pub use actions::Taken;
pub use backtest::Backtest;
pub use cases::{BilledCall, CaseFile, CaseRecord, Depth};
pub use cluster::{Assignment, ClusterStatus, Intake, Mailbox};
pub use demo::Demo;
pub use domains::DomainStatus;
pub use gateway::Gateway;
pub use handle::App;
pub use ingest::{Feeder, Inputs};
pub use lists::ListLoad;
pub use mobiles::MobileFile;
pub use notify::{Audience, Channel};
pub use observer::{IngestSummary, Observer, Progress};
pub use presentation::Presentation;
pub use read_options::ReadOptions;
pub use rules::{Habits, RuleStanding};
pub use simulate::{SimulationSummary, simulate};
pub use status::Status;
pub use tables::{Pulse, Table};
pub use tokens::{TokenMatch, make_token};
pub use upkeep::Loss;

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
