//! What rows give besides their own item: the places of cells, callers' tokens, and what was assumed of them.

use foldhash::HashSet;

use crate::model::text::{counted, thousands};
use crate::model::{CellId, CellSite, HiddenCall, Tie};

const MAX_PLACES: usize = 1_000_000;

#[derive(Default)]
pub struct Aside {
    seen: HashSet<CellId>,
    pub cells: Vec<CellSite>,
    pub hidden: Option<HiddenCall>,
    /// What the rows have shown of their zone, which the user hears once.
    pub zone_note: Option<String>,
    /// In a table that lists a call's legs under it, this is the tie of the last call.
    pub last_call: Option<Tie>,
    /// How many rows had a new cell's position when there was no room for more.
    places_left_out: u64,
}

impl Aside {
    pub fn place(&mut self, id: &CellId, lat: f64, lon: f64) {
        if self.seen.len() >= MAX_PLACES {
            self.places_left_out += u64::from(!self.seen.contains(id));
        } else if self.seen.insert(id.clone()) {
            self.cells.push(CellSite { id: id.clone(), lat, lon, range_m: None, name: None, market: None });
        }
    }

    /// Says so if the bound on places has been reached since this was last asked.
    pub fn cap_note(&mut self) -> Option<String> {
        let rows @ 1.. = std::mem::take(&mut self.places_left_out) else { return None };
        Some(format!(
            "it has over {} positions, so those of {} were not kept; load a cell file",
            thousands(MAX_PLACES as u64),
            counted(rows, "row"),
        ))
    }
}
