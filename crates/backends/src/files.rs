//! Small steps on files that several stores take.

use std::fs::{self, File};
use std::io;
use std::path::Path;

use rustix::fs::{Access, CWD, RenameFlags, access, renameat_with};
use rustix::io::Errno;
use topi_model::text::counted;
pub use topi_system::files::folder_of;
use topi_system::files::{make_private_folder, rewrite};

use crate::error::{Error, IoContext, Result};

/// Reads a small file. A missing file is an empty one.
pub fn read_table(path: &Path) -> Result<Vec<u8>> {
    match fs::read(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(Vec::new()),
        read => read.during("read", path),
    }
}

/// Replaces a small file all at once, so that no reader sees half of it.
pub fn replace_table(path: &Path, content: &[u8]) -> Result<()> {
    rewrite(path, content).during("write", path)
}

/// Whether `path` exists and cannot be written to.
pub fn is_protected(path: &Path) -> bool {
    access(path, Access::WRITE_OK).is_err_and(|error| error != Errno::NOENT)
}

/// Unlike [`Path::exists`], it does not take what it cannot look at for absent.
pub fn exists(path: &Path) -> Result<bool> {
    match path.try_exists() {
        Err(error) if error.kind() == io::ErrorKind::NotADirectory => Ok(false),
        known => known.during("open", path),
    }
}

/// What a folder's entry is, or links to. `None` if it has gone, or is a link that leads nowhere.
pub fn target_of(entry: &fs::DirEntry) -> Result<Option<fs::Metadata>> {
    let path = entry.path();
    let leads_nowhere = |errno| [Errno::NOENT, Errno::NOTDIR, Errno::LOOP].contains(&errno);
    match path.metadata() {
        Err(error) if Errno::from_io_error(&error).is_some_and(leads_nowhere) => Ok(None),
        meta => meta.during("open", &path).map(Some),
    }
}

pub fn not_empty(group: &str, count: usize) -> Error {
    let articles = counted(count as u64, "article");
    Error::Unfit(format!("{group} still holds {articles}, so it was not deleted"))
}

/// Makes a folder and those above it, for the user alone, so that they survive a power failure.
pub fn make_folders(path: &Path) -> Result<()> {
    make_private_folder(path).during("create", path)
}

/// Makes the names in a folder last through a power failure.
pub fn sync_folder(folder: &Path) -> Result<()> {
    File::open(folder).and_then(|folder| folder.sync_all()).during("write", folder)
}

/// Moves a file or folder to where nothing is yet, making the folders above that.
pub fn relocate(from: &Path, to: &Path) -> Result<()> {
    make_folders(folder_of(to))?;
    rename_to_unused(from, to).during("create", to)?;
    sync_folder(folder_of(to))?;
    if folder_of(from) == folder_of(to) { Ok(()) } else { sync_folder(folder_of(from)) }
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
