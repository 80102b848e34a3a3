//! Folders of numbered files: MH; Gnus' nnml, which adds an active file and overviews; and their
//! kin.
//!
//! An article's place is its file's name and size, and on MH its time too. Other programs reuse
//! and pack numbers, so a file that no longer fits its place is taken for another article.

mod groups;
mod sequences;
pub mod types;

use std::collections::{HashMap, HashSet};
use std::fs::{self, File, Metadata};
use std::io::{self, Read, Write};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::{Duration, UNIX_EPOCH};

use parking_lot::Mutex;
use tempfile::NamedTempFile;
use topi_model::mail::{MAX_MESSAGE_BYTES, charset};
use topi_model::{Control, Mark, MarkEdit, MarkSet, Number};

use crate::active::Active;
use crate::error::{Error, IoContext, Result};
use crate::files::{is_protected, sync_folder, target_of};
use crate::folders::{self, GroupPaths};
use crate::{Backend, Entry, Stem, Stored, Writer, diary, nov, stamp};
use sequences::Sequences;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Layout {
    Ml,
    Mh,
    /// nnml with events in it.
    Diary,
    /// A news server's spool. It is only read.
    Spool,
    /// Gnus' nndir. It is only read.
    Dir,
}

impl Layout {
    /// Whether there is an active file, and an overview file for each group.
    fn has_tables(self) -> bool {
        matches!(self, Self::Ml | Self::Diary | Self::Spool)
    }
}

const OVERVIEW: &str = ".overview";

pub struct Numbered {
    root: PathBuf,
    layout: Layout,
    writable: bool,
    active: Active,
    folders: GroupPaths,
    reminders: Option<diary::Reminders>,
    /// What has changed in each group since its last flush. `None` for a removed article.
    edits: Mutex<HashMap<String, Vec<Edit>>>,
}

type Edit = (Number, Option<MarkEdit>);

/// The edit for a new article says of each of these whether it is on. No other mentions `Recent`.
const ADDED: MarkSet = MarkSet::of(&[Mark::Read, Mark::Ticked, Mark::Replied, Mark::Recent]);

fn number_of(file_name: &str) -> Option<Number> {
    let digits =
        file_name.strip_suffix(".gz").or(file_name.strip_suffix(".bz2")).unwrap_or(file_name);
    digits
        .parse()
        .ok()
        .filter(|&number| number > 0 && digits.bytes().all(|byte| byte.is_ascii_digit()))
}

fn name_in(place: &[u8]) -> &str {
    str::from_utf8(place).unwrap_or_default().split(' ').next().unwrap_or_default()
}

/// The numbered files in `folder`, in order of number.
fn articles(folder: &Path) -> Result<Vec<(Number, String, Metadata)>> {
    let mut found = Vec::new();
    for entry in fs::read_dir(folder).during("list", folder)? {
        let entry = entry.during("list", folder)?;
        let name = entry.file_name().into_string().unwrap_or_default();
        if let Some(number) = number_of(&name)
            && let Some(meta) = target_of(&entry)?.filter(Metadata::is_file)
        {
            found.push((number, name, meta));
        }
    }
    found.sort_by(|a, b| (a.0, &a.1).cmp(&(b.0, &b.1)));
    Ok(found)
}

fn read_file(path: &Path) -> Result<Vec<u8>> {
    let file = File::open(path).or_moved("read", path)?;
    let source: Box<dyn Read> = match path.extension() {
        Some(extension) if extension == "bz2" => Box::new(bzip2::read::MultiBzDecoder::new(file)),
        Some(_) => Box::new(flate2::read::MultiGzDecoder::new(file)),
        None => Box::new(file),
    };
    let mut bytes = Vec::new();
    source.take(MAX_MESSAGE_BYTES + 1).read_to_end(&mut bytes).during("read", path)?;
    if bytes.len() as u64 > MAX_MESSAGE_BYTES { Err(Error::too_large(path)) } else { Ok(bytes) }
}

impl Numbered {
    pub fn new(root: PathBuf, layout: Layout, writable: bool) -> Self {
        let writable = writable && !matches!(layout, Layout::Spool | Layout::Dir);
        let active = Active(root.join("active"));
        Self {
            root,
            layout,
            writable,
            active,
            folders: GroupPaths::default(),
            reminders: None,
            edits: Mutex::default(),
        }
    }

    /// With `None`, the active file stays in the root.
    pub fn with_active_file(self, path: Option<PathBuf>) -> Self {
        Self { active: path.map_or(self.active, Active), ..self }
    }

    pub fn with_reminders(self, reminders: diary::Reminders) -> Self {
        Self { reminders: Some(reminders), ..self }
    }

    fn path(&self, group: &str) -> Result<PathBuf> {
        self.folders.path(group, || self.groups())
    }

    /// `touched` is the highest number that was added or removed.
    fn update_tables(&self, group: &str, folder: &Path, touched: Number) -> Result<()> {
        let files = articles(folder)?.into_iter().map(|(number, name, _)| (number, name));
        let files: Vec<(Number, String)> = files.collect();
        nov::update(&folder.join(OVERVIEW), &files, |name| read_file(&folder.join(name)).ok())?;
        let highest = touched.max(files.last().map_or(0, |last| last.0));
        self.active.update(group, files.first().map(|first| first.0), highest)
    }

    fn place(&self, name: &str, meta: &Metadata) -> String {
        match self.layout {
            Layout::Mh => format!("{name} {} {}.{}", meta.len(), meta.mtime(), meta.mtime_nsec()),
            _ => format!("{name} {}", meta.len()),
        }
    }

    /// The file at `place`, if it is still that article.
    fn file(&self, group: &str, place: &[u8]) -> Result<(PathBuf, Metadata)> {
        let path = self.path(group)?.join(name_in(place));
        let meta = path.metadata().or_moved("find", &path)?;
        if self.place(name_in(place), &meta).as_bytes() == place {
            Ok((path, meta))
        } else {
            Err(Error::Moved)
        }
    }

    fn note(&self, group: &str, name: &str, edit: Option<MarkEdit>) {
        self.edits
            .lock()
            .entry(group.into())
            .or_default()
            .extend(number_of(name).map(|number| (number, edit)));
    }
}

impl Backend for Numbered {
    fn reminders(&self) -> Option<&diary::Reminders> {
        self.reminders.as_ref()
    }

    fn groups(&self) -> Result<Vec<String>> {
        let name_of = |folder: &Path| {
            let relative =
                folder.strip_prefix(&self.root).unwrap_or(folder).as_os_str().as_encoded_bytes();
            if relative.is_empty() {
                "INBOX".into()
            } else {
                charset::decode_unlabelled(relative, None).replace('/', ".")
            }
        };
        let active = if self.layout.has_tables() { self.active.groups()? } else { Vec::new() };
        let active: HashSet<String> = active.into_iter().collect();
        let mut found = std::collections::BTreeSet::new();
        let mut pending = vec![self.root.clone()];
        folders::walk_folders(&self.root, |folder| pending.push(folder.into()))?;
        for folder in pending {
            let has_articles = || {
                let names = fs::read_dir(&folder).into_iter().flatten().flatten();
                names.into_iter().any(|entry| {
                    entry.file_name().to_str().and_then(number_of).is_some()
                        && entry.path().is_file()
                })
            };
            let is_inner = folder != self.root;
            let name = name_of(&folder);
            let is_named = self.layout == Layout::Mh || active.contains(&name);
            if (is_inner && is_named) || has_articles() || folders::is_closed(&folder) {
                found.insert((name, folder));
            }
        }
        Ok(self.folders.remember(found))
    }

    fn may_lapse(&self, group: &str) -> bool {
        group == "INBOX"
    }

    fn stamp(&self, group: &str) -> Result<Option<String>> {
        let folder = self.path(group)?;
        let mut files = vec![folder.metadata().during("open", &folder)?];
        files.extend(folder.join(sequences::FILE).metadata());
        Ok(stamp::of(&files))
    }

    fn list(&self, group: &str, _: &Control) -> Result<Vec<Entry>> {
        let folder = self.path(group)?;
        let sequences =
            (self.layout == Layout::Mh).then(|| Sequences::read(&folder)).transpose()?;
        let entry = |(number, name, meta): (Number, String, Metadata)| {
            let place = self.place(&name, &meta).into_bytes();
            let marks =
                sequences.as_ref().map_or(MarkSet::NONE, |sequences| sequences.marks(number));
            Entry { key: place.clone(), place, marks, tags: Vec::new() }
        };
        Ok(articles(&folder)?.into_iter().map(entry).collect())
    }

    fn read(&self, group: &str, place: &[u8]) -> Result<Stored> {
        let (path, meta) = self.file(group, place)?;
        Ok(Stored { bytes: read_file(&path)?, arrival: meta.mtime() })
    }

    /// MH's `folder -pack` and `sortm` change only the name.
    fn stem(&self) -> Option<Stem> {
        let size_and_time: Stem = |key| &key[name_in(key).len()..];
        (self.layout == Layout::Mh).then_some(size_and_time)
    }

    fn own_number(&self, key: &[u8]) -> Option<Number> {
        number_of(name_in(key))
    }

    fn folder(&self, group: &str) -> Option<PathBuf> {
        self.path(group).ok()
    }

    fn lasting_name<'a>(&self, place: &'a [u8]) -> &'a [u8] {
        name_in(place).as_bytes()
    }

    fn writer(&self) -> Option<&dyn Writer> {
        self.writable.then_some(self)
    }
}

impl Writer for Numbered {
    fn held_marks(&self) -> MarkSet {
        if self.layout == Layout::Mh { sequences::HELD } else { MarkSet::NONE }
    }

    fn can_remove_from(&self, group: &str) -> bool {
        !self.path(group).is_ok_and(|folder| is_protected(&folder))
    }

    fn set_marks(&self, group: &str, place: &[u8], edit: MarkEdit) -> Result<Vec<u8>> {
        self.file(group, place)?;
        self.note(group, name_in(place), Some(edit));
        Ok(place.into())
    }

    fn add(&self, group: &str, message: &Stored, marks: MarkSet, _: &[&str]) -> Result<Vec<u8>> {
        if self.layout == Layout::Diary {
            diary::Schedule::of(&message.bytes)?;
        }
        let folder = self.path(group)?;
        // Only an addition says where the numbers end.
        let is_added = |edit: &&Edit| edit.1.is_some_and(|it| it.add | it.remove == ADDED);
        let added = self.edits.lock().get(group).and_then(|it| Some(it.last().filter(is_added)?.0));
        let mut number = match added {
            Some(last) => last,
            None => articles(&folder)?.last().map_or(0, |last| last.0),
        };
        if self.layout.has_tables() {
            number = number.max(self.active.highest(group)?);
        }
        let mut draft = write_draft(&folder, message).during("write in", &folder)?;
        let edit = MarkEdit { add: marks & ADDED, remove: ADDED - marks };
        let meta = loop {
            let next = number.checked_add(1).ok_or(io::Error::from(io::ErrorKind::StorageFull));
            number = next.during("write in", &folder)?;
            let path = folder.join(number.to_string());
            // The sequences go first, since a message that is in none counts as read.
            if self.layout == Layout::Mh && !path.exists() {
                let sequences = Sequences::read(&folder)?;
                if sequences.marks(number) != marks & sequences::HELD {
                    sequences.write_edited(&folder, &[(number, Some(edit))])?;
                }
            }
            match draft.persist_noclobber(path) {
                Err(taken) if taken.error.kind() == io::ErrorKind::AlreadyExists => {
                    draft = taken.file
                }
                Err(failed) => return Err(failed.error).during("write in", &folder),
                Ok(file) => break file.metadata().during("write in", &folder)?,
            }
        };
        let name = number.to_string();
        self.note(group, &name, Some(edit));
        Ok(self.place(&name, &meta).into())
    }

    fn remove(&self, group: &str, place: &[u8]) -> Result<()> {
        let (path, _) = self.file(group, place)?;
        self.note(group, name_in(place), None);
        fs::remove_file(&path).or_moved("remove", &path)
    }

    fn flush(&self, group: &str) -> Result<()> {
        let folder = self.path(group)?;
        let mut all_edits = self.edits.lock();
        let edits = all_edits.remove(group).unwrap_or_default();
        match self.layout {
            _ if edits.is_empty() => {}
            Layout::Mh => Sequences::read(&folder)?.write_edited(&folder, &edits)?,
            _ => {
                let touched = edits.iter().map(|edit| edit.0).max().unwrap_or(0);
                self.update_tables(group, &folder, touched)?
            }
        }
        sync_folder(&folder)
    }

    fn create_group(&self, name: &str) -> Result<()> {
        self.create(name)
    }

    fn rename_group(&self, group: &str, new_name: &str) -> Result<Vec<(String, String)>> {
        self.rename(group, new_name)
    }

    fn delete_group(&self, group: &str) -> Result<()> {
        self.delete(group)
    }

    fn key_as(&self, key: &[u8], number: Number) -> Vec<u8> {
        let digits = key.iter().take_while(|byte| byte.is_ascii_digit()).count();
        [number.to_string().as_bytes(), &key[digits..]].concat()
    }

    fn pack(&self, group: &str, entries: &[Entry]) -> Result<()> {
        self.close_gaps(group, entries)
    }
}

/// Writes the message to disk, in a file that has no number yet.
fn write_draft(folder: &Path, message: &Stored) -> io::Result<NamedTempFile> {
    let mut draft = NamedTempFile::new_in(folder)?;
    draft.write_all(&message.bytes)?;
    if let Ok(seconds @ 1..) = message.arrival.try_into() {
        draft.as_file().set_modified(UNIX_EPOCH + Duration::from_secs(seconds))?;
    }
    draft.as_file().sync_all().map(|()| draft)
}

/// Adds a message to the MH folder at `folder`, which is made if need be. Gives its number.
pub fn append_to_mh(folder: &Path, message: &Stored) -> Result<Number> {
    crate::files::make_folders(folder)?;
    let store = Numbered::new(folder.into(), Layout::Mh, true);
    let group = store.folders.remember([("INBOX".into(), folder.into())]).remove(0);
    let key = store.add(&group, message, Mark::Read.into(), &[])?;
    store.flush(&group)?;
    store.own_number(&key).ok_or(Error::Moved)
}
