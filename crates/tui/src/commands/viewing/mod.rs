//! More of the article.

use super::Topic;

pub const TOPICS: &[Topic] = &[];

/// What the reader keeps for this.
#[derive(Default)]
pub struct Kept {}
