//! Writing and sending.

use super::Topic;

pub const TOPICS: &[Topic] = &[];

/// What the reader keeps for this.
#[derive(Default)]
pub struct Kept {}

pub fn started(_app: &mut crate::app::App) -> crate::app::Outcome {
    Ok(())
}

/// The keymaps that lie over the usual ones now.
pub fn minor_modes(_app: &crate::app::App) -> Vec<super::Mode> {
    Vec::new()
}
