//! Files that are whole or not there, and for the user alone.

use std::fs::{DirBuilder, File, Permissions};
use std::io::{self, BufWriter, Seek, Write};
use std::os::unix::fs::DirBuilderExt;
use std::path::Path;

/// The folder that holds `path`.
pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Makes a folder of mode 700, and any missing above it. The name of each new one is synced, or a
/// power failure could take the folder away with all that was synced in it.
pub fn make_private_folder(path: &Path) -> io::Result<()> {
    let is_missing = |folder: &&Path| !folder.as_os_str().is_empty() && !folder.is_dir();
    let missing = Vec::from_iter(path.ancestors().take_while(is_missing));
    if !missing.is_empty() {
        DirBuilder::new().recursive(true).mode(0o700).create(path)?;
    }
    for new in missing {
        match File::open(folder_of(new)) {
            // A drop box can be written to, but not opened.
            Err(error) if error.kind() == io::ErrorKind::PermissionDenied => {}
            parent => parent?.sync_all()?,
        }
    }
    Ok(())
}

/// Puts a private file of these pieces at `path`, so that no reader or crash finds half of it.
pub fn replace(path: &Path, pieces: &[&[u8]]) -> io::Result<()> {
    replace_as(path, pieces, None)
}

/// Like [`replace`], but a file that was there passes on its permissions.
pub fn rewrite(path: &Path, content: &[u8]) -> io::Result<()> {
    replace_as(path, &[content], path.metadata().ok().map(|old| old.permissions()))
}

fn replace_as(path: &Path, pieces: &[&[u8]], permissions: Option<Permissions>) -> io::Result<()> {
    // tempfile creates the file with mode 600.
    let mut temporary = tempfile::NamedTempFile::new_in(folder_of(path))?;
    for piece in pieces {
        temporary.write_all(piece)?;
    }
    if let Some(permissions) = permissions {
        temporary.as_file().set_permissions(permissions)?;
    }
    temporary.as_file().sync_all()?;
    temporary.persist(path)?;
    Ok(())
}

/// A file of these pieces that goes when it is closed, ready to be read from its start.
pub fn anonymous<'a>(
    folder: &Path,
    pieces: impl IntoIterator<Item = &'a [u8]>,
) -> io::Result<File> {
    let mut writer = BufWriter::new(tempfile::tempfile_in(folder)?);
    for piece in pieces {
        writer.write_all(piece)?;
    }
    let mut file = writer.into_inner()?;
    file.rewind()?;
    Ok(file)
}

#[cfg(test)]
mod tests {
    use std::fs;
    use std::os::unix::fs::PermissionsExt;

    use super::*;

    #[test]
    fn a_replaced_file_is_private_and_a_rewritten_one_keeps_its_mode() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("table");
        let found = || (fs::read(&path).unwrap(), path.metadata().unwrap().permissions().mode());
        rewrite(&path, b"a").unwrap();
        assert_eq!(found(), (b"a".into(), 0o100600));
        fs::set_permissions(&path, Permissions::from_mode(0o640)).unwrap();
        rewrite(&path, b"b").unwrap();
        assert_eq!(found(), (b"b".into(), 0o100640));
        replace(&path, &[b"c", b"d"]).unwrap();
        assert_eq!(found(), (b"cd".into(), 0o100600));
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}
