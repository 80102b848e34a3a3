//! More of the article.

mod faces;
mod invitations;
pub mod links;
pub mod parts;
mod patches;
mod rewriting;
mod saving;
pub mod viewers;
pub mod washing;

use super::Topic;
use crate::document::Fetched;

pub const TOPICS: &[Topic] = &[
    washing::HIDING,
    washing::HIGHLIGHTING,
    washing::BLANKS,
    washing::HEADERS,
    washing::PICTURES,
    parts::PARTS,
    faces::FACES,
];

/// What the reader keeps for this.
#[derive(Default)]
pub struct Kept {
    pub has_verbose_headers: bool,
    pub has_all_buttons: bool,
    pub fetched: Fetched,
    /// The files that viewers were given. They are removed when the reader ends.
    folders: Vec<topi_system::scratch::Folder>,
}
