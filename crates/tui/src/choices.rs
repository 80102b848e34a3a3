//! Two-way choices that many commands make.

#[derive(Clone, Copy, PartialEq)]
pub enum Direction {
    Forward,
    Backward,
}

impl Direction {
    /// The direction of a count, which is backward unless it is positive.
    pub fn of(count: i64) -> Self {
        if count > 0 { Self::Forward } else { Self::Backward }
    }

    pub fn sign(self) -> i64 {
        match self {
            Self::Forward => 1,
            Self::Backward => -1,
        }
    }

    /// A negative prefix turns a command round.
    pub fn times(self, count: i64) -> Self {
        Self::of(self.sign() * count.signum())
    }
}

/// Whether a command sets or clears a mark, or a setting.
#[derive(Clone, Copy, PartialEq)]
pub enum Switch {
    On,
    Off,
}

/// What entering a group shows.
#[derive(Clone, Copy, PartialEq)]
pub enum Show {
    Summary,
    /// The summary, and the first article to read.
    Article,
}

/// What catching up marks read.
#[derive(Clone, Copy, PartialEq)]
pub enum CatchUp {
    Unread,
    /// Ticked and dormant articles too.
    All,
}

/// Where a server's list of groups comes from.
#[derive(Clone, Copy, PartialEq)]
pub enum Fetch {
    Cached,
    Afresh,
}
