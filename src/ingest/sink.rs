//! The receiver of what is read from an input.

use anyhow::Result;

use super::column_use::ColumnUse;
use crate::model::{CellSite, HiddenCall, Rejection, SuccessReport};

/// Where an input's rows go.
pub trait Sink<T> {
    fn row(&mut self, line: u64, item: T) -> Result<()>;

    fn reject(&mut self, rejection: Rejection) -> Result<()>;

    /// Something that was assumed about the input, which the user should hear.
    fn note(&mut self, note: String) -> Result<()>;

    /// How the input was understood, for `inspect`.
    fn fact(&mut self, _label: &'static str, _text: String) {}

    /// What is made of each column of a table, for `inspect`.
    fn columns(&mut self, _uses: Vec<ColumnUse>) {}

    /// A cell's position, as a record gave it.
    fn place(&mut self, _cell: CellSite) -> Result<()> {
        Ok(())
    }

    /// The token of the record that comes next.
    fn hidden_call(&mut self, _call: HiddenCall) -> Result<()> {
        Ok(())
    }

    /// A capture's report that an update or a challenge succeeded, which is counted among its other traffic.
    fn captured_success(&mut self, _report: SuccessReport) -> Result<()> {
        Ok(())
    }

    /// How much of a capture was other traffic.
    fn skipped(&mut self, _count: u64) -> Result<()> {
        Ok(())
    }

    /// Every row up to `last_line` has been given, from `bytes` more of the input, and the next may be long in coming.
    fn pause(&mut self, _last_line: u64, _bytes: usize) -> Result<()> {
        Ok(())
    }
}
