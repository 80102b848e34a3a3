//! Documents: files and messages that hold several articles. They are never written to.

mod batches;
mod digests;
mod kinds;
mod reports;

use std::collections::HashMap;
use std::fs::File;
use std::io::Read;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use parking_lot::Mutex;
use topi_model::{Control, MarkSet};
use xxhash_rust::xxh3::{Xxh3Default, xxh3_64};

use crate::error::{Error, IoContext, Result};
use crate::folders::{self, GroupPaths};
use crate::mbox::{self, Format, MailFiles, Quoting};
use crate::settings::{PathSetting, keys, parsed};
use crate::{Backend, Entry, ServerType, Setup, Stored, stamp};
pub(crate) use batches::rnews_batch;
pub use kinds::DocType;

/// A document is held in memory, unless it is an mbox, Babyl or MMDF file.
const MAX_BYTES: u64 = 1 << 30;

/// Articles in memory. The key and place of each is a digest of it.
pub struct Articles {
    stamp: String,
    entries: Vec<Entry>,
    by_key: HashMap<Vec<u8>, Stored>,
}

impl Articles {
    pub fn new(messages: Vec<Stored>) -> Self {
        let (mut entries, mut by_key, mut all) = (Vec::new(), HashMap::new(), Xxh3Default::new());
        let mut copies: HashMap<u64, u32> = HashMap::new();
        for message in messages {
            let digest = xxh3_64(&message.bytes);
            let copy = copies.entry(digest).and_modify(|count| *count += 1).or_default();
            let key = [&digest.to_le_bytes()[..], &copy.to_le_bytes()].concat();
            all.update(&key);
            let (place, marks) = (key.clone(), MarkSet::NONE);
            entries.push(Entry { key: key.clone(), place, marks, tags: Vec::new() });
            by_key.insert(key, message);
        }
        Self { stamp: all.digest().to_string(), entries, by_key }
    }

    pub fn stamp(&self) -> Option<String> {
        Some(self.stamp.clone())
    }

    pub fn list(&self) -> Vec<Entry> {
        self.entries.clone()
    }

    pub fn read(&self, place: &[u8]) -> Result<Stored> {
        self.by_key.get(place).cloned().ok_or(Error::Moved)
    }
}

/// One document (the group INBOX), or a folder of them.
pub struct Documents {
    root: PathBuf,
    kind: DocType,
    folders: GroupPaths,
    files: MailFiles,
    dissected: Mutex<HashMap<PathBuf, Dissected>>,
}

/// A file's fingerprint, and its articles unless it is read as a mail file.
type Dissected = (String, Option<Arc<Articles>>);

fn read_whole(path: &Path) -> Result<Vec<u8>> {
    let file = File::open(path).during("open", path)?;
    let too_large =
        || Error::content(path, format!("is over the limit of {} MiB", MAX_BYTES >> 20));
    if file.metadata().during("read", path)?.len() > MAX_BYTES {
        return Err(too_large());
    }
    let mut bytes = Vec::new();
    let stream = mbox::unpacked_stream(&file).during("unpack", path)?;
    stream.take(MAX_BYTES + 1).read_to_end(&mut bytes).during("read", path)?;
    if bytes.len() as u64 > MAX_BYTES { Err(too_large()) } else { Ok(bytes) }
}

/// This type of server is a digest or another document that holds articles, or a folder of such
/// documents. It is only read.
pub const TYPE: ServerType =
    ServerType::new("doc", &[keys::<PathSetting>, keys::<Settings>], |table| {
        let Settings { doc_type } = table.read()?;
        Ok(Setup::files(table.path()?, move |path, environment| {
            Documents::new(path, doc_type.clone(), environment.scratch.into())
        }))
    });

#[derive(serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
struct Settings {
    /// This is the [format of the document](back-ends.md), or a `/regexp/` that each message
    /// follows.
    #[serde(default, deserialize_with = "parsed")]
    doc_type: DocType,
}

impl Documents {
    /// Compressed mail files are unpacked into `scratch`.
    pub fn new(root: PathBuf, kind: DocType, scratch: PathBuf) -> Self {
        let files = MailFiles::new(scratch, Quoting::default());
        Self { root, kind, folders: GroupPaths::default(), files, dissected: Mutex::default() }
    }

    fn path(&self, group: &str) -> Result<PathBuf> {
        self.folders.path(group, || self.groups())
    }

    fn dissect(&self, path: &Path, arrival: i64) -> Result<Option<Articles>> {
        let start = mbox::start_of(path).during("read", path)?;
        if Format::of(&start).is_some_and(|(format, _)| self.kind.admits_mail_file(format)) {
            return Ok(None);
        }
        let articles = self.kind.dissect_file(&read_whole(path)?);
        let articles = articles.map_err(|problem| Error::format(path, problem))?;
        Ok(Some(Articles::new(
            articles.into_iter().map(|bytes| Stored { bytes, arrival }).collect(),
        )))
    }

    fn articles(&self, path: &Path) -> Result<Option<Arc<Articles>>> {
        let meta = path.metadata().during("open", path)?;
        let fingerprint = stamp::fingerprint(&meta);
        let mut dissected = self.dissected.lock();
        if let Some((_, known)) = dissected.get(path).filter(|(old, _)| *old == fingerprint) {
            return Ok(known.clone());
        }
        let articles = self.dissect(path, meta.mtime())?.map(Arc::new);
        dissected.insert(path.into(), (fingerprint, articles.clone()));
        Ok(articles)
    }
}

impl Backend for Documents {
    fn groups(&self) -> Result<Vec<String>> {
        let meta = self.root.metadata().during("open", &self.root)?;
        if meta.is_file() {
            return Ok(self.folders.remember([("INBOX".into(), self.root.clone())]));
        }
        let mut found = Vec::new();
        folders::walk(&self.root, |path, is_folder| {
            if (!is_folder || folders::is_closed(path)) && !folders::is_hidden(path) {
                let name = path.strip_prefix(&self.root).unwrap_or(path).to_string_lossy();
                found.push((name.into_owned(), path.to_owned()));
            }
            !folders::is_hidden(path)
        })?;
        found.sort();
        Ok(self.folders.remember(found))
    }

    fn stamp(&self, group: &str) -> Result<Option<String>> {
        // Another type finds other articles in the same file.
        Ok(self.files.stamp(&self.path(group)?)?.map(|stamp| format!("{stamp} {}", self.kind)))
    }

    fn list(&self, group: &str, control: &Control) -> Result<Vec<Entry>> {
        let path = self.path(group)?;
        self.articles(&path)?.map_or_else(|| self.files.list(&path, control), |it| Ok(it.list()))
    }

    fn read(&self, group: &str, place: &[u8]) -> Result<Stored> {
        let path = self.path(group)?;
        self.articles(&path)?.map_or_else(|| self.files.read(&path, place), |it| it.read(place))
    }
}

#[cfg(test)]
mod tests;
