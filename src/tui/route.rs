//! The address of a screen, by which one screen leads to another without importing it.

use crate::model::CaseId;
use crate::report::Report;

pub const QUEUE_NAME: &str = "cases";

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Route {
    /// A screen that a command opens, by that command's name.
    Named(&'static str),
    /// Everything about one number or handset.
    LookUp(String),
    /// The entries of one list.
    List(String),
    /// The numbers that are linked to one case.
    Linked(CaseId),
    Report(Report),
}

impl Route {
    pub const QUEUE: Self = Self::Named(QUEUE_NAME);
}

impl Default for Route {
    fn default() -> Self {
        Self::QUEUE
    }
}
