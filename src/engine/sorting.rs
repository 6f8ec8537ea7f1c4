//! Puts a bucket's new records in order. They are large, so only references to them are moved.

use crate::model::{Ident, Record};
use crate::rules::Arrival;

/// Each of a bucket's new records once, by line and then in its own order.
pub struct SortedArrivals<'a> {
    arrivals: Vec<&'a Arrival>,
    /// Where each line's records end.
    ends: Vec<usize>,
}

/// A line as two numbers that sort as it does, which is quicker than comparing lines.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Rank {
    /// The prefix and the count of digits.
    shape: u64,
    value: u64,
}

struct Ranked<'a> {
    rank: Rank,
    arrival: &'a Arrival,
}

impl Rank {
    /// All the lines that are not packed share this rank, and come last.
    const TEXT: Self = Self { shape: u64::MAX, value: 0 };

    #[expect(clippy::many_single_char_names, reason = "they are the six bytes of the prefix, in order")]
    fn of(record: &Record) -> Self {
        match record.line().0 {
            Ident::Packed { prefix: [a, b, c, d, e, f], digits, value } => {
                Self { shape: u64::from_be_bytes([0, a, b, c, d, e, f, digits]), value }
            }
            Ident::Text(_) => Self::TEXT,
        }
    }

    fn as_number(self) -> u128 {
        u128::from(self.shape) << 64 | u128::from(self.value)
    }
}

impl Ranked<'_> {
    fn has_line_of(&self, other: &Self) -> bool {
        self.rank == other.rank
            && (self.rank != Rank::TEXT || self.arrival.record.line() == other.arrival.record.line())
    }
}

impl<'a> SortedArrivals<'a> {
    pub fn of(unsorted: &'a [Arrival]) -> Self {
        let mut ranked: Vec<_> =
            unsorted.iter().map(|arrival| Ranked { rank: Rank::of(&arrival.record), arrival }).collect();
        // The sort is stable, so that a line's records, which come nearly in order, stay so.
        ranked.sort_by_key(|entry| entry.rank.as_number());
        let first_text = ranked.partition_point(|entry| entry.rank != Rank::TEXT);
        ranked[first_text..].sort_by_key(|entry| entry.arrival.record.line());

        let mut arrivals = Vec::with_capacity(ranked.len());
        let mut ends = Vec::with_capacity(ranked.len());
        for run in ranked.chunk_by_mut(Ranked::has_line_of) {
            // Records whose starts rise strictly are in order, and hold no repeat.
            if run.is_sorted_by(|a, b| a.arrival.record.start < b.arrival.record.start) {
                arrivals.extend(run.iter().map(|entry| entry.arrival));
            } else {
                run.sort_by_key(|entry| &entry.arrival.record);
                let repeats = run.chunk_by(|a, b| a.arrival.record == b.arrival.record);
                arrivals.extend(repeats.map(|same| same[0].arrival));
            }
            ends.push(arrivals.len());
        }
        Self { arrivals, ends }
    }

    pub fn all(&self) -> &[&'a Arrival] {
        &self.arrivals
    }

    /// Gives each line's records. No run is empty.
    pub fn runs(&self) -> Vec<&[&'a Arrival]> {
        let starts = std::iter::once(0).chain(self.ends.iter().copied());
        starts.zip(&self.ends).map(|(start, &end)| &self.arrivals[start..end]).collect()
    }
}
