//! A module for each engine, and the table that names them.

mod grep;
mod imap;
pub(crate) mod index;
mod jmap;
mod mairix;
mod mu;
mod namazu;
mod nntp;
mod notmuch;
pub(crate) mod opensearch;
mod public_inbox;
pub(crate) mod scan;
mod swish_e;
mod swish_plus;

use crate::EngineType;

/// Every engine that `search.engine` can name.
pub(crate) static TYPES: &[EngineType] = &[
    index::TYPE,
    scan::TYPE,
    // Of the engines whose needs a server meets, the first is its own.
    jmap::TYPE,
    imap::TYPE,
    nntp::TYPE,
    public_inbox::TYPE,
    notmuch::TYPE,
    mu::TYPE,
    mairix::TYPE,
    namazu::TYPE,
    swish_e::TYPE,
    swish_plus::TYPE,
    grep::TYPE,
    opensearch::TYPE,
];
