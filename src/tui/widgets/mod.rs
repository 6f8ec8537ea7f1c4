//! The parts that screens are drawn from.

pub mod bars;
pub mod dialogs;
pub mod ingest_progress;
pub mod ladder;
pub mod map;
pub mod text;
pub mod timeline;
