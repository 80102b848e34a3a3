//! Working on articles: arranging, editing, saving, piping, unpacking, and taking filing back.

mod adding;
mod arranging;
mod finding;
mod piping;
mod saving;
mod undoing;
mod unpacking;

pub use arranging::Display;
pub use finding::Within;
pub use piping::Form;
pub use undoing::Filed;
pub use unpacking::{in_series_order, save_unpacked};
