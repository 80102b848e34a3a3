//! Small steps on files that several stores take.

use std::fs::{self, File};
use std::io;
use std::path::Path;

use rustix::fs::{Access, CWD, RenameFlags, access, renameat_with};
use rustix::io::Errno;
pub use topi_system::files::folder_of;
use topi_system::files::{make_private_folder, rewrite};

use crate::error::{IoContext, Result};

/// A missing file is an empty one.
pub fn read_table(path: &Path) -> Result<Vec<u8>> {
    match fs::read(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(Vec::new()),
        read => read.during("read", path),
    }
}

/// All at once, so that no reader sees half of it.
pub fn replace_table(path: &Path, content: &[u8]) -> Result<()> {
    rewrite(path, content).during("write", path)
}

/// Whether it is there, and cannot be written to.
pub fn is_protected(path: &Path) -> bool {
    access(path, Access::WRITE_OK).is_err_and(|error| error != Errno::NOENT)
}

/// With those above it, and for the user alone.
pub fn make_folders(path: &Path) -> Result<()> {
    if path.is_dir() {
        return Ok(());
    }
    make_private_folder(path).during("create", path)?;
    sync_folder(folder_of(path))
}

/// Makes the names in a folder last through a power failure.
pub fn sync_folder(folder: &Path) -> Result<()> {
    File::open(folder).and_then(|folder| folder.sync_all()).during("write", folder)
}

/// Moves a file or folder to where nothing is yet, making the folders above that.
pub fn relocate(from: &Path, to: &Path) -> Result<()> {
    make_folders(folder_of(to))?;
    rename_to_unused(from, to).during("create", to)?;
    sync_folder(folder_of(to))
}

pub fn rename_to_unused(from: &Path, to: &Path) -> io::Result<()> {
    match renameat_with(CWD, from, CWD, to, RenameFlags::NOREPLACE) {
        // NFS cannot check and rename in one step.
        Err(Errno::INVAL | Errno::NOSYS | Errno::NOTSUP) => match to.symlink_metadata() {
            Ok(_) if from.symlink_metadata().is_ok() => Err(io::ErrorKind::AlreadyExists.into()),
            _ => fs::rename(from, to),
        },
        done => Ok(done?),
    }
}

/// The lines of a table that are not empty, without their line feeds.
pub fn lines(table: &[u8]) -> impl Iterator<Item = &[u8]> {
    table.split(|&byte| byte == b'\n').filter(|line| !line.is_empty())
}
