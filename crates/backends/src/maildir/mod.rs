//! Maildir: one, Maildir++, or a tree of them. Flags are marks.
//!
//! An article's key is its file's base name, and its place is the path from the Maildir.

mod gnus;
mod groups;
mod keywords;
mod name;
mod write;

use std::collections::HashMap;
use std::ffi::OsStr;
use std::fs::{self, File};
use std::io::{ErrorKind, Read};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};

use parking_lot::Mutex;
use topi_model::mail::{MAX_MESSAGE_BYTES, charset};
use topi_model::{Control, Mark, Number};

use crate::error::{Error, IoContext, Result};
use crate::files::target_of;
use crate::folders::{self, GroupPaths};
use crate::settings::{PathSetting, keys};
use crate::{
    Backend, Capability, Entry, ServerConfig, ServerType, Setup, Stem, Stored, Writer, stamp,
};
use keywords::Keywords;
use name::{FileName, stem};

/// This type of server is one Maildir, a Maildir++, or a tree of Maildirs.
pub const TYPE: ServerType =
    ServerType::new("maildir", &[keys::<PathSetting>], |table| Ok(setup(table.path()?))).with(&[
        Capability::MailStore,
        Capability::FilePerMessage,
        Capability::Maildirs,
    ]);

fn setup(path: PathBuf) -> Setup {
    Setup::files(path, |path, environment| Maildir::new(path, environment.writable))
}

impl ServerConfig {
    /// A Maildir that is not in the configuration.
    pub fn maildir(name: &str, path: PathBuf) -> Self {
        Self::new(name, &TYPE, setup(path))
    }
}

pub struct Maildir {
    root: PathBuf,
    writable: bool,
    folders: GroupPaths,
    /// Whether Gnus reads this store too, as an nnmaildir.
    is_shared_with_gnus: AtomicBool,
    /// Gnus' numbers by group and base name. Each takes opening a file, and none ever changes.
    gnus_numbers: Mutex<HashMap<String, HashMap<Vec<u8>, Number>>>,
}

impl Maildir {
    pub fn new(root: PathBuf, writable: bool) -> Self {
        Self {
            root,
            writable,
            folders: GroupPaths::default(),
            is_shared_with_gnus: AtomicBool::new(false),
            gnus_numbers: Mutex::default(),
        }
    }

    fn path(&self, group: &str) -> Result<PathBuf> {
        self.folders.path(group, || self.groups())
    }
}

impl Backend for Maildir {
    fn groups(&self) -> Result<Vec<String>> {
        let found = discover(&self.root)?;
        if found.is_empty() && fs::read_dir(&self.root).is_ok_and(|mut all| all.next().is_some()) {
            return Err(Error::content(&self.root, "holds no Maildir (a folder with cur and new)"));
        }
        let is_shared = found.iter().any(|(_, path)| gnus::is_in(path));
        self.is_shared_with_gnus.store(is_shared, Ordering::Relaxed);
        Ok(self.folders.remember(found))
    }

    fn stamp(&self, group: &str) -> Result<Option<String>> {
        stamp(&self.path(group)?)
    }

    fn list(&self, group: &str, _: &Control) -> Result<Vec<Entry>> {
        list(&self.path(group)?)
    }

    fn read(&self, group: &str, place: &[u8]) -> Result<Stored> {
        read(&self.path(group)?, place)
    }

    fn stem(&self) -> Option<Stem> {
        Some(stem)
    }

    fn own_numbers(&self, group: &str, entries: &[Entry]) -> Vec<Option<Number>> {
        let Some(path) = self.path(group).ok().filter(|path| gnus::is_in(path)) else {
            return vec![None; entries.len()];
        };
        let mut all = self.gnus_numbers.lock();
        let known = all.entry(group.into()).or_default();
        let number = |entry: &Entry| {
            if !known.contains_key(&entry.key) {
                known.insert(entry.key.clone(), gnus::number(&path, &entry.key)?);
            }
            known.get(&entry.key).copied()
        };
        entries.iter().map(number).collect()
    }

    fn folder(&self, group: &str) -> Option<PathBuf> {
        self.path(group).ok()
    }

    fn article_folders(&self) -> &'static [&'static str] {
        &["cur/", "new/"]
    }

    fn lasting_name<'a>(&self, place: &'a [u8]) -> &'a [u8] {
        FileName::of(place).base
    }

    fn writer(&self) -> Option<&dyn Writer> {
        self.writable.then_some(self)
    }
}

/// Copying and archiving drop empty folders, so either `cur` or `new` is enough. But in a tree, a
/// Maildir may itself be called `new`.
fn is_maildir(path: &Path) -> bool {
    let has = |folder: &str| path.join(folder).is_dir();
    has("cur") || (has("new") && !has("new/cur"))
}

/// The Maildirs at and under `root`, with their group names.
pub(crate) fn discover(root: &Path) -> Result<Vec<(String, PathBuf)>> {
    let mut found = Vec::new();
    let may_be_group = |entry: &fs::DirEntry| {
        let is_inner = || match entry.file_name().as_bytes() {
            b"cur" if entry.file_type().is_ok_and(|kind| kind.is_dir()) => true,
            b"cur" | b"new" | b"tmp" => entry.path().parent().is_some_and(is_maildir),
            _ => false,
        };
        folders::may_be_folder(entry) && !is_inner()
    };
    folders::walk_among(root, may_be_group, |path, is_folder| {
        if !is_folder {
            return false;
        }
        if is_maildir(path) || folders::is_closed(path) {
            let sections = path.strip_prefix(root).unwrap_or(path).iter().map(|section| {
                let section = charset::decode_unlabelled(section.as_bytes(), None);
                charset::decode_folder_name(section.strip_prefix('.').unwrap_or(&section))
            });
            found.push((sections.collect::<Vec<_>>().join("/"), path.to_owned()));
            return true;
        }
        !folders::is_hidden(path)
    })?;
    found.sort();
    if is_maildir(root) {
        found.insert(0, ("INBOX".into(), root.into()));
    }
    Ok(found)
}

fn no_maildir(path: &Path) -> Error {
    let cause = path.join(".").metadata().during("open", path).err();
    cause.unwrap_or_else(|| Error::content(path, "is no longer a Maildir"))
}

fn changing_files(path: &Path) -> Result<Vec<fs::Metadata>> {
    let [new, cur, keywords] =
        ["new", "cur", keywords::FILE].map(|name| path.join(name).metadata().ok());
    if !cur.as_ref().is_some_and(fs::Metadata::is_dir) && !is_maildir(path) {
        return Err(no_maildir(path));
    }
    let of_gnus = gnus::mark_folders(path).into_iter().map(|(folder, _)| folder.metadata().ok());
    Ok([new, cur, keywords].into_iter().chain(of_gnus).flatten().collect())
}

pub(crate) fn stamp(path: &Path) -> Result<Option<String>> {
    Ok(stamp::of(&changing_files(path)?))
}

fn file_places(path: &Path) -> Result<Vec<Vec<u8>>> {
    let mut places = Vec::new();
    // Files go from new to cur, so in this order one on its way is seen at least once.
    for name in ["new", "cur"] {
        let folder = path.join(name);
        let entries = match fs::read_dir(&folder) {
            Err(error) if error.kind() == ErrorKind::NotFound => continue,
            other => other.during("list", &folder)?,
        };
        for entry in entries {
            let entry = entry.during("list", &folder)?;
            // A file that cannot be looked at is listed, so that reading it tells why.
            let is_file = entry.file_type().is_ok_and(|kind| kind.is_file())
                || target_of(&entry).map_or(true, |meta| meta.is_some_and(|meta| meta.is_file()));
            let file_name = entry.file_name().into_vec();
            if is_file && !file_name.starts_with(b".") {
                places.push([name.as_bytes(), b"/", &file_name].concat());
            }
        }
    }
    Ok(places)
}

/// Listings that overlap a rename can have one file under both its names.
fn without_old_names(maildir: &Path, mut places: Vec<Vec<u8>>) -> Vec<Vec<u8>> {
    fn stem_of(place: &[u8]) -> &[u8] {
        stem(FileName::of(place).base)
    }
    places.sort_unstable_by(|a, b| (stem_of(a), a).cmp(&(stem_of(b), b)));
    places.dedup();
    let mut current = Vec::new();
    for alike in places.chunk_by(|a, b| stem_of(a) == stem_of(b)) {
        let is_there = |place: &&Vec<u8>| file_path(maildir, place).symlink_metadata().is_ok();
        let mut there = alike.iter().filter(|place| alike.len() == 1 || is_there(place));
        current.push(there.next().unwrap_or(&alike[0]).clone());
        current.extend(there.cloned());
    }
    current
}

fn file_path(maildir: &Path, place: &[u8]) -> PathBuf {
    maildir.join(OsStr::from_bytes(place))
}

pub(crate) fn list(path: &Path) -> Result<Vec<Entry>> {
    let fingerprint =
        || Ok::<String, Error>(changing_files(path)?.iter().map(stamp::fingerprint).collect());
    let before = fingerprint()?;
    let mut places = file_places(path)?;
    // A file renamed during a listing can be missed by it, but hardly by two.
    if fingerprint()? != before {
        places.append(&mut file_places(path)?);
        places = without_old_names(path, places);
    }
    places.sort_by_cached_key(|place| (FileName::of(place).arrival_order(), place.clone()));
    places.dedup();

    let (keywords, of_gnus) = (Keywords::read(path)?, gnus::marks(path)?);
    let entry = |place: &[u8], key: Vec<u8>| {
        let name = FileName::of(place);
        let recent = place.starts_with(b"new/").then_some(Mark::Recent);
        let by_gnus = |base: &[u8]| of_gnus.get(base).copied().unwrap_or_default();
        Entry {
            key,
            place: place.into(),
            marks: name.marks()
                | recent.into_iter().collect()
                | by_gnus(name.base)
                | by_gnus(stem(name.base)),
            tags: keywords.of(name),
        }
    };
    let mut entries = Vec::with_capacity(places.len());
    for namesakes in places.chunk_by(|a, b| FileName::of(a).base == FileName::of(b).base) {
        let base = FileName::of(&namesakes[0]).base;
        // Either one file caught in a rename, or several that must not hide each other.
        let inode = |place| Some((file_path(path, place).symlink_metadata().ok()?.ino(), place));
        let mut files: Vec<(u64, &[u8])> = match namesakes {
            [_] => Vec::new(),
            _ => namesakes.iter().filter_map(|place| inode(place.as_slice())).collect(),
        };
        files.sort();
        entries.push(entry(files.first().map_or(&namesakes[0], |file| file.1), base.into()));
        for (inode, place) in files.into_iter().skip(1) {
            entries.push(entry(place, [base, format!("/{inode}").as_bytes()].concat()));
        }
    }
    Ok(entries)
}

/// The keywords of the file called `name`.
pub fn maildir_keywords(maildir: &Path, name: &OsStr) -> Result<Vec<String>> {
    Ok(Keywords::read(maildir)?.of(FileName::of(&[b"cur/", name.as_bytes()].concat())))
}

pub(crate) fn read(maildir: &Path, place: &[u8]) -> Result<Stored> {
    let path = file_path(maildir, place);
    let file = File::open(&path).or_moved("read", &path)?;
    let meta = file.metadata().during("read", &path)?;
    if meta.len() > MAX_MESSAGE_BYTES {
        return Err(Error::too_large(&path));
    }
    let mut bytes = Vec::with_capacity(meta.len() as usize);
    file.take(meta.len()).read_to_end(&mut bytes).during("read", &path)?;
    Ok(Stored { bytes, arrival: FileName::of(place).arrival(meta.mtime()) })
}

#[cfg(test)]
mod tests;
