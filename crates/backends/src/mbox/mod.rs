//! Files of mail: mbox in all its kinds, compressed or not, and the lone `.eml`.
//!
//! An article's key is a digest of its headers and length, so that its number and marks survive
//! when another program rewrites the file.

mod append;
mod headers;
mod split;
mod unpack;
mod window;

use std::collections::HashMap;
use std::fs::File;
use std::io::ErrorKind;
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::{Path, PathBuf};

use topi_model::Control;
use topi_model::mail::{MAX_MESSAGE_BYTES, split_head};
use xxhash_rust::xxh3::xxh3_64;

use crate::error::{Error, IoContext, Result};
use crate::folders::{self, Folders};
use crate::{Backend, Entry, Stored, stamp};
pub use append::append;
use split::Splitter;
use unpack::Unpacker;

/// How lines that start with `From ` were escaped. No file says which, so the user may.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Quoting {
    /// One `>` comes off `>From `, `>>From ` and so on.
    #[default]
    Mboxrd,
    /// It comes off `>From ` alone.
    Mboxo,
    None,
}

impl std::str::FromStr for Quoting {
    type Err = String;

    fn from_str(text: &str) -> std::result::Result<Self, String> {
        match text.to_lowercase().as_str() {
            "mboxrd" => Ok(Self::Mboxrd),
            "mboxo" => Ok(Self::Mboxo),
            "none" => Ok(Self::None),
            _ => Err(format!("there is no quoting \"{text}\"; use mboxrd, mboxo or none")),
        }
    }
}

/// One mbox (the group INBOX), or a folder of them.
pub struct Mbox {
    root: PathBuf,
    folders: Folders,
    files: MailFiles,
}

impl Mbox {
    /// Compressed files are unpacked into `scratch`.
    pub fn new(root: PathBuf, quoting: Quoting, scratch: PathBuf) -> Self {
        Self { root, folders: Folders::default(), files: MailFiles::new(scratch, quoting) }
    }

    fn path(&self, group: &str) -> Result<PathBuf> {
        self.folders.path(group, || self.groups())
    }
}

impl Backend for Mbox {
    fn kind(&self) -> &'static str {
        "mbox"
    }

    fn groups(&self) -> Result<Vec<String>> {
        Ok(self.folders.remember(discover(&self.root)?))
    }

    fn stamp(&self, group: &str) -> Result<Option<String>> {
        self.files.stamp(&self.path(group)?)
    }

    fn list(&self, group: &str, control: &Control) -> Result<Vec<Entry>> {
        self.files.list(&self.path(group)?, control)
    }

    fn read(&self, group: &str, place: &[u8]) -> Result<Stored> {
        self.files.read(&self.path(group)?, place)
    }
}

/// The mail files at or under `root`, with their group names.
pub(crate) fn discover(root: &Path) -> Result<Vec<(String, PathBuf)>> {
    let meta = root.metadata().during("open", root)?;
    if meta.is_file() {
        return Ok(vec![("INBOX".into(), root.into())]);
    }
    if !meta.is_dir() {
        return Err(Error::content(root, "is neither a file nor a folder"));
    }
    let mut found = Vec::new();
    folders::walk(root, |path, is_folder| {
        let is_ours = !folders::is_hidden(path) && path.extension().is_none_or(|e| e != "lock");
        // An unreadable file is listed, so that its error is seen.
        let holds_mail = || {
            unpack::start_of(path).map_or(true, |start| start.is_empty() || split::is_mail(&start))
        };
        if is_ours && !is_folder && holds_mail() {
            let name = path.strip_prefix(root).unwrap_or(path).to_string_lossy();
            let bare = [".gz", ".zst", ".mbox"]
                .iter()
                .fold(&*name, |name, suffix| name.strip_suffix(suffix).unwrap_or(name));
            found.push((bare.to_owned(), path.to_owned()));
        }
        is_ours
    })?;
    found.sort();
    Ok(found)
}

/// Where a message lies in the unpacked file.
struct Place {
    start: u64,
    length: u64,
    /// Tells whether the same message still lies there.
    head_digest: u64,
    arrival: i64,
    framing: Framing,
}

#[derive(Clone, Copy, PartialEq)]
enum Framing {
    Separators,
    ContentLength,
    WholeFile,
}

impl Place {
    fn to_bytes(&self) -> Vec<u8> {
        let numbers =
            [self.start, self.length, self.head_digest, self.arrival as u64, self.framing as u64];
        numbers.into_iter().flat_map(u64::to_le_bytes).collect()
    }

    fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let numbers: [[u8; 8]; 5] = bytes.as_chunks().0.try_into().ok()?;
        let [start, length, head_digest, arrival, framing] = numbers.map(u64::from_le_bytes);
        let framing = *[Framing::Separators, Framing::ContentLength, Framing::WholeFile]
            .get(framing as usize)?;
        Some(Self { start, length, head_digest, arrival: arrival as i64, framing })
    }
}

/// The header block of a message, or as much of it as is looked at when listing.
fn head_of(message: &[u8]) -> &[u8] {
    split_head(&message[..message.len().min(split::MAX_HEAD_BYTES)]).0.trim_ascii_end()
}

/// Reads mail files by path.
pub(crate) struct MailFiles {
    unpacker: Unpacker,
    quoting: Quoting,
}

impl MailFiles {
    pub fn new(scratch: PathBuf, quoting: Quoting) -> Self {
        Self { unpacker: Unpacker::new(scratch), quoting }
    }

    pub fn stamp(&self, path: &Path) -> Result<Option<String>> {
        Ok(stamp::of(&[path.metadata().during("open", path)?]))
    }

    pub fn list(&self, path: &Path, control: &Control) -> Result<Vec<Entry>> {
        let modified = path.metadata().during("open", path)?.mtime();
        let file = self.unpacker.open(path, control)?;
        let mut splitter = Splitter::new(&file).during("read", path)?.ok_or_else(|| {
            Error::content(
                path,
                "is not a mail file: it starts with neither a \"From \" line nor headers",
            )
        })?;
        let mut entries = Vec::new();
        let mut occurrences: HashMap<u64, u32> = HashMap::new();
        while let Some(found) = splitter.next().during("read", path)? {
            if entries.len() % 256 == 255 {
                control.step("Reading", found.start >> 10, splitter.length() >> 10)?;
            }
            if entries.is_empty() && found.headers.is_folder_data {
                continue;
            }
            let digest = found.headers.lasting_digest ^ xxh3_64(&found.body_length.to_le_bytes());
            let occurrence = occurrences.entry(digest).and_modify(|count| *count += 1).or_default();
            let place = Place {
                start: found.start,
                length: found.length,
                head_digest: found.headers.digest,
                arrival: found.arrival.unwrap_or(modified),
                framing: found.framing,
            };
            entries.push(Entry {
                key: [&digest.to_le_bytes()[..], &occurrence.to_le_bytes()].concat(),
                place: place.to_bytes(),
                marks: found.headers.marks,
                tags: found.headers.tags,
            });
        }
        Ok(entries)
    }

    pub fn read(&self, path: &Path, place: &[u8]) -> Result<Stored> {
        let place = Place::from_bytes(place).ok_or(Error::Moved)?;
        if place.length > MAX_MESSAGE_BYTES {
            return Err(Error::too_large(path));
        }
        let file: File = self.unpacker.open(path, &Control::default())?;
        let mut bytes = vec![0; place.length as usize];
        match file.read_exact_at(&mut bytes, place.start) {
            Err(error) if error.kind() == ErrorKind::UnexpectedEof => return Err(Error::Moved),
            read => read.during("read", path)?,
        }
        if xxh3_64(head_of(&bytes)) != place.head_digest {
            return Err(Error::Moved);
        }
        let is_unescaped = match place.framing {
            Framing::Separators => false,
            // With Content-Length, some programs escape and some do not. A bare line tells.
            Framing::ContentLength => memchr::memmem::find(&bytes, b"\nFrom ").is_some(),
            Framing::WholeFile => true,
        };
        let quoting = if is_unescaped { Quoting::None } else { self.quoting };
        Ok(Stored { bytes: unquote(bytes, quoting), arrival: place.arrival })
    }
}

fn unquote(bytes: Vec<u8>, quoting: Quoting) -> Vec<u8> {
    let most = match quoting {
        Quoting::Mboxrd => usize::MAX,
        Quoting::Mboxo => 1,
        Quoting::None => 0,
    };
    let mut unquoted = Vec::new();
    let mut copied = 0;
    for at in memchr::memmem::find_iter(&bytes, b">From ") {
        let marks = bytes[..=at].iter().rev().take_while(|&&byte| byte == b'>').count();
        if marks <= most && bytes[..at + 1 - marks].ends_with(b"\n") {
            unquoted.extend(&bytes[copied..at]);
            copied = at + 1;
        }
    }
    if copied == 0 {
        return bytes;
    }
    unquoted.extend(&bytes[copied..]);
    unquoted
}

#[cfg(test)]
mod tests;
