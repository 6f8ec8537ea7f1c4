//! What a key, or a name in the palette, asks for.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Command {
    Move(Motion),
    Open,
    Show(CasePage),
    Back,
    Filter,
    NextTab,
    Act,
    FollowAdvice,
    Assign,
    Note,
    Close,
    Reopen,
    Export,
    /// Opens the screen of this name.
    Go(&'static str),
    Find,
    Ingest,
    Linked,
    Palette,
    Park,
    Classify,
    Mark,
    Merge,
    NextUnassigned,
    Sort,
    Copy,
    Mask,
    Freeze,
    Add,
    Remove,
    Set,
    Help,
    Quit,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Motion {
    Up,
    Down,
    PageUp,
    PageDown,
    First,
    Last,
}

impl Motion {
    /// Gives the index that the motion leads to from `at`, in a list that runs from 0 to `last`.
    pub fn apply(self, at: usize, page: usize, last: usize) -> usize {
        let to = match self {
            Self::Up => at.saturating_sub(1),
            Self::Down => at.saturating_add(1),
            Self::PageUp => at.saturating_sub(page.max(1)),
            Self::PageDown => at.saturating_add(page.max(1)),
            Self::First => 0,
            Self::Last => last,
        };
        to.min(last)
    }
}

/// What an open case shows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum CasePage {
    #[default]
    Summary,
    Evidence,
    Ladder,
    Timeline,
    Map,
}
