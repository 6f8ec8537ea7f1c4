//! The parts that screens are drawn from. None of them knows the console or any screen.

pub mod bars;
pub mod case_sections;
pub mod cursor;
pub mod dialogs;
pub mod hint_bar;
pub mod ingest_progress;
pub mod ladder;
pub mod map;
pub mod table_view;
pub mod text;
pub mod timeline;
pub mod welcome;
