//! The one rule for which failures are temporary.

use std::io::{self, ErrorKind};

/// Tells whether work that met a failure must be kept and tried again.
///
/// A failure is temporary if the same work may succeed later: the network or the login failed, the
/// disk or the account is full, the user cancelled, or a server refused without saying that this
/// is final. An error that wraps another asks that one, so that no two layers disagree.
pub trait Temporary {
    fn is_temporary(&self) -> bool;
}

/// For errors of files. Those of a connection become errors of `topi-net` first.
impl Temporary for io::Error {
    fn is_temporary(&self) -> bool {
        matches!(self.kind(), ErrorKind::StorageFull | ErrorKind::QuotaExceeded)
    }
}
