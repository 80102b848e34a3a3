//! Documents, feeds, the diary and SOUP.

use super::Topic;

pub const TOPICS: &[Topic] = &[];
