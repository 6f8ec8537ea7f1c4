//! The numbers that are linked to one case.

use super::listing::Listing;
use crate::app::Summary;
use crate::model::CaseId;
use crate::tui::source::{Source, Subject};

pub struct Linked {
    pub case: CaseId,
}

impl Listing for Linked {
    fn source(&self) -> Source {
        Source::summary(format!("Case {}", self.case), Summary::MEMBERS).about(Subject::Case(self.case))
    }
}
