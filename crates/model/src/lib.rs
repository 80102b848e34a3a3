//! The nouns of topi: groups, articles, marks, overviews and headers. No I/O.
//!
//! Internal to topi: anything here may change. Programs use `topi-reader`.

mod article;
mod control;
pub mod encode;
mod group;
mod listing;
pub mod mail;
mod marks;
mod overview;
mod repeats;
mod tags;
pub mod text;

pub use article::{ArticleId, ArticleSet, GroupId, Number, NumberSet};
pub use control::{Cancelled, Control, Progress};
pub use group::{GroupName, Level};
pub use listing::{Listed, Listing};
pub use marks::{GroupMarks, Mark, MarkChange, MarkEdit, MarkSet};
pub use overview::{
    Borrower, Field, IdHash, Links, Overview, PackedOverviews, TextReader, TextSource,
};
pub use repeats::Repeats;
pub use tags::{TagChange, is_bookkeeping};
