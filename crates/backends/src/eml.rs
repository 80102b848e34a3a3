//! The server type `eml`: a folder for each group, and in it an `.eml` file for each message, as
//! mail programs export them. The files hold no marks.
//!
//! docs/architecture.md walks through this file as the example of a back end.

use std::ffi::OsStr;
use std::fs::{self, Metadata};
use std::io::{self, Write};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::{Duration, UNIX_EPOCH};

use jiff::Timestamp;
use tempfile::NamedTempFile;
use topi_model::mail::MAX_MESSAGE_BYTES;
use topi_model::{Control, MarkEdit, MarkSet};

use crate::error::{Error, IoContext, Result};
use crate::files::{make_folders, not_empty, relocate, sync_folder, target_of};
use crate::folders::{self, GroupPaths};
use crate::settings::{PathSetting, keys};
use crate::{Backend, Capability, Entry, ServerType, Setup, Stored, Writer, stamp};

/// This type of server is a folder that has a folder of `.eml` files for each group.
pub const TYPE: ServerType = ServerType::new("eml", &[keys::<PathSetting>], |table| {
    Ok(Setup::files(table.path()?, |root, environment| Eml {
        root,
        writable: environment.writable,
        paths: GroupPaths::default(),
    }))
})
.with(&[Capability::MailStore]);

struct Eml {
    root: PathBuf,
    writable: bool,
    paths: GroupPaths,
}

/// An article's key, which is its place too. With the size in it, a file that another message
/// has overwritten does not pass for the old article.
fn key(name: &OsStr, meta: &Metadata) -> Vec<u8> {
    [name.as_bytes(), format!("/{}", meta.len()).as_bytes()].concat()
}

fn is_message(path: &Path, meta: &Metadata) -> bool {
    meta.is_file() && path.extension().is_some_and(|it| it.eq_ignore_ascii_case("eml"))
}

/// Everything in `folder` that is not hidden, by name.
fn contents(folder: &Path) -> Result<Vec<(PathBuf, Metadata)>> {
    let mut found = Vec::new();
    for entry in fs::read_dir(folder).during("list", folder)? {
        let entry = entry.during("list", folder)?;
        if !folders::is_hidden(&entry.path())
            && let Some(meta) = target_of(&entry)?
        {
            found.push((entry.path(), meta));
        }
    }
    found.sort_by(|a, b| a.0.cmp(&b.0));
    Ok(found)
}

/// Writes under a hidden name first, so that no listing sees half a message.
fn write_new(folder: &Path, name: &str, message: &Stored) -> io::Result<Metadata> {
    let mut file = NamedTempFile::new_in(folder)?;
    file.write_all(&message.bytes)?;
    if let Ok(seconds @ 1..) = message.arrival.try_into() {
        file.as_file().set_modified(UNIX_EPOCH + Duration::from_secs(seconds))?;
    }
    file.as_file().sync_all()?;
    file.persist_noclobber(folder.join(name))?.metadata()
}

impl Eml {
    fn path(&self, group: &str) -> Result<PathBuf> {
        self.paths.path(group, || self.groups())
    }

    fn path_for_new(&self, name: &str) -> Result<PathBuf> {
        if name.contains('/') {
            return Err(folders::unfit_name(name, "groups cannot be inside one another"));
        }
        Ok(self.root.join(folders::relative_path(name, '/')?))
    }

    /// The file at `place`, if it is still that article.
    fn file(&self, group: &str, place: &[u8]) -> Result<(PathBuf, Metadata)> {
        let name = OsStr::from_bytes(place.split(|&byte| byte == b'/').next().unwrap_or_default());
        let path = self.path(group)?.join(name);
        let meta = path.metadata().or_moved("find", &path)?;
        if key(name, &meta) == place { Ok((path, meta)) } else { Err(Error::Moved) }
    }
}

impl Backend for Eml {
    fn groups(&self) -> Result<Vec<String>> {
        let (mut groups, mut has_messages) = (Vec::new(), false);
        for (path, meta) in contents(&self.root)? {
            has_messages |= is_message(&path, &meta);
            if meta.is_dir() && !path.ends_with("lost+found") {
                groups.push((path.file_name().unwrap_or_default().to_string_lossy().into(), path));
            }
        }
        if groups.is_empty() && has_messages {
            return Err(Error::content(
                &self.root,
                "is one group; set path to the folder above it",
            ));
        }
        Ok(self.paths.remember(groups))
    }

    fn stamp(&self, group: &str) -> Result<Option<String>> {
        // Writing over a file leaves its folder's time as it was.
        let folder = self.path(group)?;
        let mut all = vec![folder.metadata().during("open", &folder)?];
        all.extend(contents(&folder)?.into_iter().map(|(_, meta)| meta));
        Ok(stamp::of(&all).map(|it| xxhash_rust::xxh3::xxh3_64(it.as_bytes()).to_string()))
    }

    fn list(&self, group: &str, _: &Control) -> Result<Vec<Entry>> {
        let mut files = contents(&self.path(group)?)?;
        files.retain(|(path, meta)| is_message(path, meta));
        files.sort_by_key(|(_, meta)| meta.mtime());
        let entry = |(path, meta): (PathBuf, Metadata)| {
            let key = key(path.file_name().unwrap_or_default(), &meta);
            Entry { place: key.clone(), key, marks: MarkSet::NONE, tags: Vec::new() }
        };
        Ok(files.into_iter().map(entry).collect())
    }

    fn read(&self, group: &str, place: &[u8]) -> Result<Stored> {
        let (path, meta) = self.file(group, place)?;
        if meta.len() > MAX_MESSAGE_BYTES {
            return Err(Error::too_large(&path));
        }
        let bytes = fs::read(&path).or_moved("read", &path)?;
        Ok(Stored { bytes, arrival: meta.mtime() })
    }

    fn writer(&self) -> Option<&dyn Writer> {
        if self.writable { Some(self) } else { None }
    }
}

impl Writer for Eml {
    fn held_marks(&self) -> MarkSet {
        MarkSet::NONE
    }

    fn set_marks(&self, _: &str, place: &[u8], _: MarkEdit) -> Result<Vec<u8>> {
        Ok(place.into())
    }

    fn add(&self, group: &str, message: &Stored, _: MarkSet, _: &[&str]) -> Result<Vec<u8>> {
        let folder = self.path(group)?;
        let name = format!("{}-{:08x}.eml", Timestamp::now().as_nanosecond(), fastrand::u32(..));
        let meta = write_new(&folder, &name, message).during("write to", &folder)?;
        Ok(key(name.as_ref(), &meta))
    }

    fn remove(&self, group: &str, place: &[u8]) -> Result<()> {
        let (path, _) = self.file(group, place)?;
        fs::remove_file(&path).or_moved("remove", &path)
    }

    fn flush(&self, group: &str) -> Result<()> {
        sync_folder(&self.path(group)?)
    }

    fn create_group(&self, name: &str) -> Result<()> {
        make_folders(&self.path_for_new(name)?)
    }

    fn rename_group(&self, group: &str, new_name: &str) -> Result<Vec<(String, String)>> {
        let pairs = folders::renamings(&self.groups()?, group, new_name, &[])?;
        relocate(&self.path(group)?, &self.path_for_new(new_name)?)?;
        self.paths.forget();
        Ok(pairs)
    }

    fn check_deletable(&self, group: &str) -> Result<()> {
        match contents(&self.path(group)?)?.iter().find(|(path, meta)| !is_message(path, meta)) {
            Some((other, _)) => Err(Error::content(other, "is no message, so its folder stays")),
            None => Ok(()),
        }
    }

    fn delete_group(&self, group: &str) -> Result<()> {
        let (folder, count) = (self.path(group)?, self.list(group, &Control::default())?.len());
        if count > 0 {
            return Err(not_empty(group, count));
        }
        fs::remove_dir(&folder).during("remove", &folder)?;
        self.paths.forget();
        sync_folder(&self.root)
    }
}
