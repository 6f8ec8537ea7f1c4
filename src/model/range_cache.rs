//! Remembers how whole ranges of numbers are read.
//!
//! Matching a number with the plans takes over a microsecond, which is longer than all else that a record costs.

use std::cell::RefCell;

use foldhash::HashMap;

use super::{Ident, Party};

/// Numbers that differ only in their last four digits are read by one decision.
const RANGE: u64 = 10_000;
const MAX_RANGES: usize = 200_000;

/// Numbers of one length that differ only in their last four digits.
#[derive(PartialEq, Eq, Hash)]
struct DialledRange {
    digits: u32,
    first: u64,
}

/// Holds the reading of each range's first number, if all the range's numbers read alike.
#[derive(Default)]
pub struct RangeCache(RefCell<HashMap<DialledRange, Option<Party>>>);

impl RangeCache {
    /// Gives what `read` would make of bare digits, unless they are no such thing or their range is not uniform.
    pub fn read(&self, dialled: &Party, read: impl Fn(&str) -> Party) -> Option<Party> {
        let (value, digits) = dialled.0.number()?;
        let mut ranges = self.0.borrow_mut();
        if ranges.len() >= MAX_RANGES {
            ranges.clear();
        }

        let first = value - value % RANGE;
        let first_number = ranges.entry(DialledRange { digits, first }).or_insert_with(|| {
            let read_at = |step: u64| read(&format!("{:0width$}", first + step, width = digits as usize));
            let number = read_at(0);
            let reads_alike =
                [1111, 5555, RANGE - 1].into_iter().all(|step| Some(read_at(step)) == number_after(&number, step));
            reads_alike.then_some(number)
        });
        number_after(first_number.as_ref()?, value - first)
    }
}

/// Gives the number that comes `step` after this one.
fn number_after(number: &Party, step: u64) -> Option<Party> {
    let Ident::Packed { prefix, digits, value } = number.0 else { return None };
    Some(Party(Ident::Packed { prefix, digits, value: value + step }))
}
