//! The fields of line formats that are too slow to fill while drawing, such as calls of Lua.
//!
//! Jobs find their texts, and a field is empty until its job has answered.

pub mod lists;
pub mod previews;
pub mod snippets;
pub mod summary;
