//! Prompts and dialogs.

pub mod action_menu;
mod input;
pub mod prompt;
