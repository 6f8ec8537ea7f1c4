//! CSV that is safe to open in a spreadsheet.

use std::io::Write;

use anyhow::Result;

use crate::model::text::printable;

pub struct Spreadsheet<W: Write>(csv::Writer<W>);

impl<W: Write> Spreadsheet<W> {
    pub fn new(out: W, header: &[&str]) -> Result<Self> {
        let mut sheet = Self::headless(out);
        sheet.row(header)?;
        Ok(sheet)
    }

    pub fn headless(out: W) -> Self {
        Self(csv::Writer::from_writer(out))
    }

    pub fn row(&mut self, cells: &[impl AsRef<str>]) -> Result<()> {
        let written = self.0.write_record(cells.iter().map(|cell| inert(cell.as_ref())));
        // The I/O error is taken out of its wrapper, so that the caller can recognise a closed pipe.
        written.map_err(|error| match error.into_kind() {
            csv::ErrorKind::Io(error) => error.into(),
            other => anyhow::anyhow!("{other:?}"),
        })
    }

    pub fn finish(mut self) -> Result<()> {
        Ok(self.0.flush()?)
    }
}

/// An apostrophe goes before what a spreadsheet would run. A signed number, such as a telephone
/// number or a refund, runs nothing and stays as it is.
fn inert(cell: &str) -> String {
    let cell = printable(cell);
    let is_formula = match cell.trim_start().as_bytes() {
        [b'=' | b'@', ..] => true,
        [b'+' | b'-', rest @ ..] => !rest.iter().all(|byte| byte.is_ascii_digit() || b". ".contains(byte)),
        _ => false,
    };
    if is_formula { format!("'{cell}") } else { cell.into_owned() }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn formulas_are_disarmed_and_numbers_left() {
        let cells = ["=1+1", "\t@SUM(A1)", "+1+1", "-cmd|x", "+593991234567", "-0.50"].map(inert);
        assert_eq!(cells, ["'=1+1", "' @SUM(A1)", "'+1+1", "'-cmd|x", "+593991234567", "-0.50"]);
    }
}
