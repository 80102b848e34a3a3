//! Temporary folders for what may be decrypted text, which do not outlast a kill for long.
//!
//! Each is locked while it is in use, and has a link in the data folder. So the next start finds
//! it whatever its `TMPDIR`, and can tell it from the folders of a topi that is still running.

use std::fs::{self, File, Permissions};
use std::io;
use std::os::unix::fs::{MetadataExt, PermissionsExt, symlink};
use std::path::{Path, PathBuf};

use tempfile::TempDir;

use crate::files::make_private_folder;

const LINKS: &str = "scratch";

/// A private folder that goes when this is dropped.
pub struct Folder {
    folder: TempDir,
    link: PathBuf,
    _lock: File,
}

impl Folder {
    /// `data` is the data folder.
    pub fn new(data: &Path) -> io::Result<Self> {
        let mut builder = tempfile::Builder::new();
        let folder =
            builder.prefix("topi-").permissions(Permissions::from_mode(0o700)).tempdir()?;
        let lock = File::open(folder.path())?;
        lock.lock()?;
        let link = data.join(LINKS).join(folder.path().file_name().unwrap_or_default());
        make_private_folder(&data.join(LINKS))?;
        symlink(folder.path(), &link)?;
        Ok(Self { folder, link, _lock: lock })
    }

    pub fn path(&self) -> &Path {
        self.folder.path()
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        if fs::remove_dir_all(self.path()).is_ok() {
            fs::remove_file(&self.link).ok();
        }
    }
}

fn remove_if_abandoned(link: &Path) -> io::Result<()> {
    let (folder, owner) = (fs::read_link(link)?, link.symlink_metadata()?.uid());
    // Once the folder has gone, anyone may have put something else in its place.
    let is_own = folder.file_name() == link.file_name()
        && folder.symlink_metadata().is_ok_and(|it| it.is_dir() && it.uid() == owner);
    if is_own {
        File::open(&folder)?.try_lock()?;
        fs::remove_dir_all(&folder)?;
    }
    fs::remove_file(link)
}

/// Removes the folders that a topi with this data folder has left behind.
pub fn sweep(data: &Path) {
    for link in fs::read_dir(data.join(LINKS)).into_iter().flatten().flatten() {
        remove_if_abandoned(&link.path()).ok();
    }
}
