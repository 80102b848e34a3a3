//! Signatures and encryption.

use super::Topic;

pub const TOPICS: &[Topic] = &[];
