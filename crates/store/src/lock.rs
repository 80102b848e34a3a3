//! Taking turns with other threads and other topi processes.

use std::fs::{File, OpenOptions, TryLockError};
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;

use crate::{Error, Result};

/// A file lock, held until it is dropped or the process ends.
pub struct Lock {
    _file: File,
}

impl Lock {
    pub fn wait_for(path: &Path) -> Result<Self> {
        let file = open_private(path)?;
        file.lock().map_err(|source| Error::Io { path: path.into(), source })?;
        Ok(Self { _file: file })
    }

    /// `None` if someone else has it.
    pub fn try_for(path: &Path) -> Result<Option<Self>> {
        let file = open_private(path)?;
        match file.try_lock() {
            Ok(()) => Ok(Some(Self { _file: file })),
            Err(TryLockError::WouldBlock) => Ok(None),
            Err(TryLockError::Error(source)) => Err(Error::Io { path: path.into(), source }),
        }
    }
}

pub(crate) fn open_private(path: &Path) -> Result<File> {
    let opened = OpenOptions::new().append(true).create(true).mode(0o600).open(path);
    opened.map_err(|source| Error::Io { path: path.into(), source })
}

pub fn create_private_folder(path: &Path) -> Result<()> {
    let created = topi_system::files::make_private_folder(path);
    created.map_err(|source| Error::Io { path: path.into(), source })
}
