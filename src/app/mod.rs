//! Each operation, once. The console and the command line both call these.

mod case_file;
mod cases;
mod demo;
mod desk;
mod exposure;
mod ingest;
mod listings;
mod lists;
mod loading;
mod pipeline;
mod settings;
mod simulate;
mod status;

pub use case_file::{CaseFile, CaseRecord, Depth};
pub use demo::Demo;
pub use desk::{Desk, Presentation};
pub use ingest::{IngestSummary, Progress};
pub use lists::ListOptions;
pub use loading::{Observer, ReadOptions};
pub use simulate::{SimulationSummary, simulate};
pub use status::Status;

pub use crate::cases::Change;
pub use crate::ingest::{DateOrder, Source};
pub use crate::sim::Plan;
pub use crate::store::{AlarmFilter, CaseFilter, ListSummary, RejectedRow, Sharing, Tally};
