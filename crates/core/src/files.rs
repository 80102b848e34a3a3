//! Writing the user's files without losing what is there.

use std::fs::{self, DirBuilder, OpenOptions};
use std::io::{self, ErrorKind, Write};
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use topi_mirror::{Error, Result};

/// Writes a new file at `path`, or at `name-2.ext` and so on if that is taken. Gives the path.
pub fn save_file(path: &Path, content: &[u8]) -> Result<PathBuf> {
    let mut attempt = path.to_owned();
    let mut count = 1;
    loop {
        let failed = |source| Error::Save { path: attempt.clone(), source };
        match OpenOptions::new().write(true).create_new(true).mode(0o600).open(&attempt) {
            Err(error)
                if error.kind() == ErrorKind::AlreadyExists && path.file_name().is_some() => {}
            Err(error) => return Err(failed(error)),
            Ok(mut file) => {
                if let Err(error) = file.write_all(content).and_then(|()| file.sync_all()) {
                    fs::remove_file(&attempt).ok();
                    return Err(failed(error));
                }
                return Ok(attempt);
            }
        }
        count = free_count(path, count);
        attempt = numbered(path, count);
    }
}

fn numbered(path: &Path, count: u64) -> PathBuf {
    let mut name = path.file_stem().unwrap_or_default().to_owned();
    name.push(format!("-{count}"));
    if let Some(extension) = path.extension() {
        name.push(".");
        name.push(extension);
    }
    path.with_file_name(name)
}

/// A free number that follows a taken one. It is found by halving, since a message may give
/// thousands of files one name.
fn free_count(path: &Path, mut taken: u64) -> u64 {
    let is_taken = |count| numbered(path, count).symlink_metadata().is_ok();
    let mut free = taken + 1;
    while is_taken(free) {
        (taken, free) = (free, 2 * free);
    }
    while free - taken > 1 {
        let middle = taken.midpoint(free);
        if is_taken(middle) { taken = middle } else { free = middle }
    }
    free
}

pub(crate) fn failed(path: &Path) -> impl Fn(io::Error) -> Error {
    move |source| Error::Save { path: path.into(), source }
}

pub(crate) fn make_folder_for(path: &Path) -> Result<()> {
    let folder = path.parent().unwrap_or(Path::new(""));
    DirBuilder::new().recursive(true).mode(0o700).create(folder).map_err(failed(folder))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_taken_name_gets_a_number_and_its_file_is_kept() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("a.txt");
        let saved = [b"1", b"2", b"3"].map(|content| save_file(&path, content).unwrap());
        assert_eq!(saved, ["a.txt", "a-2.txt", "a-3.txt"].map(|name| folder.path().join(name)));
        assert_eq!(fs::read(path).unwrap(), b"1");
    }
}
