//! The file that `--log` names.

use std::fs::{File, Permissions};
use std::io;
use std::os::unix::fs::{OpenOptionsExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

static PATH: OnceLock<PathBuf> = OnceLock::new();

/// Opens the log for adding to, and makes it private, since it names folders and correspondents.
pub fn open(path: &Path) -> io::Result<File> {
    let file = File::options().append(true).create(true).mode(0o600).open(path)?;
    // A terminal or a pipe keeps its permissions.
    if file.metadata()?.is_file() {
        file.set_permissions(Permissions::from_mode(0o600))?;
    }
    PATH.get_or_init(|| path.into());
    Ok(file)
}

/// The log that is open, which the reader passes on when it restarts itself.
pub fn path() -> Option<&'static Path> {
    PATH.get().map(PathBuf::as_path)
}
