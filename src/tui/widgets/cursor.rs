//! The selected row of a table that is longer than its pane.

use std::ops::Range;

use ratatui::layout::Rect;

use crate::tui::command::Motion;

/// Paging and clicks go by where the table was last drawn.
#[derive(Default)]
pub struct Cursor {
    pub selected: usize,
    top: usize,
    page: usize,
    /// The terminal's row on which the first visible item is.
    first_y: u16,
}

impl Cursor {
    pub fn apply(&mut self, motion: Motion, count: usize) {
        self.selected = motion.apply(self.selected, self.page, count.saturating_sub(1));
    }

    /// Scrolls a table under a heading so that the selected row is in `area`, and gives the rows that are visible.
    pub fn scroll_into_view(&mut self, count: usize, area: Rect) -> Range<usize> {
        self.page = usize::from(area.height).saturating_sub(1).max(1);
        self.first_y = area.y + 1;

        let least_top = (self.selected + 1).saturating_sub(self.page);
        self.top = self.top.clamp(least_top, self.selected).min(count.saturating_sub(self.page));
        self.top..count.min(self.top + self.page)
    }

    /// Selects the item on the terminal's row `y`, and says whether it was selected already.
    pub fn click(&mut self, y: u16, count: usize) -> bool {
        let Some(offset) = y.checked_sub(self.first_y).map(usize::from) else { return false };
        let item = self.top + offset;
        if offset >= self.page || item >= count {
            return false;
        }
        let was_selected = self.selected == item;
        self.selected = item;
        was_selected
    }
}
