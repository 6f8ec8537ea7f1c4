//! The real binary, driven as scripts and people drive it.

mod cases;
mod console;
mod ingest;
mod lists_and_settings;
mod simulation;
mod store;
mod support;
