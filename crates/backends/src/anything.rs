//! Any folder as a group, with an article for each file and each folder in it.

use std::ffi::OsStr;
use std::fs::{self, File, Metadata};
use std::io::Read;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use regex::Regex;
use serde::{Deserialize, Deserializer};
use topi_model::mail::charset::{decode_saved, decode_unlabelled, utf16_of_file};
use topi_model::text::short_size;
use topi_model::{Control, MarkSet};
use xxhash_rust::xxh3::xxh3_64;

use crate::error::{Error, IoContext, Result};
use crate::files::target_of;
use crate::mbox::Format;
use crate::message_builder::{MessageBuilder, message_id};
use crate::settings::{PathSetting, keys};
use crate::{Backend, Entry, ServerType, Setup, Stored, stamp};

/// This type of server is any folder, in which each file is an article, as in Gnus' nneething. It
/// is only read.
pub const TYPE: ServerType =
    ServerType::new("anything", &[keys::<PathSetting>, keys::<NameFilter>], |table| {
        let filter: NameFilter = table.read()?;
        Ok(Setup::files(table.path()?, move |path, _| Anything::new(path, filter.clone())))
    });

/// Of a larger file, only its name and size are shown.
const MAX_BYTES: u64 = 32 << 20;

/// Which file names count. With no `include`, all that are not excluded.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default)]
pub struct NameFilter {
    /// Only files whose names match are articles.
    /// Default: every file.
    #[serde(deserialize_with = "regexps")]
    include: Vec<Regex>,
    /// Files whose names match are left out.
    #[serde(deserialize_with = "regexps")]
    exclude: Vec<Regex>,
}

fn regexps<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<Regex>, D::Error> {
    let patterns = Vec::<String>::deserialize(deserializer)?;
    patterns.iter().map(|pattern| Regex::new(pattern).map_err(serde::de::Error::custom)).collect()
}

impl NameFilter {
    fn admits(&self, name: &str) -> bool {
        let any = |patterns: &[Regex]| patterns.iter().any(|pattern| pattern.is_match(name));
        (self.include.is_empty() || any(&self.include)) && !any(&self.exclude)
    }
}

/// A folder of any files. Its one group is INBOX.
pub struct Anything {
    folder: PathBuf,
    filter: NameFilter,
}

/// An article's place and its key too, so that a file that has changed is a new article.
fn place(name: &OsStr, meta: &Metadata) -> Vec<u8> {
    let version = format!("/{} {}.{}", meta.len(), meta.mtime(), meta.mtime_nsec());
    [name.as_bytes(), version.as_bytes()].concat()
}

fn owner(meta: &Metadata) -> String {
    let id = meta.uid().to_string();
    let accounts = fs::read_to_string("/etc/passwd").unwrap_or_default();
    let named = accounts.lines().find(|line| line.split(':').nth(2) == Some(&id));
    named.and_then(|line| line.split(':').next()).map_or(id.clone(), String::from)
}

impl Anything {
    pub fn new(folder: PathBuf, filter: NameFilter) -> Self {
        Self { folder, filter }
    }

    /// The folder's entries, oldest first. Devices and pipes are left out: reading might never end.
    fn contents(&self, folder: &Path) -> Result<Vec<(std::ffi::OsString, Metadata)>> {
        let mut found = Vec::new();
        for entry in fs::read_dir(folder).during("list", folder)? {
            let entry = entry.during("list", folder)?;
            if self.filter.admits(&entry.file_name().to_string_lossy()) {
                let meta = target_of(&entry)?.filter(|meta| meta.is_file() || meta.is_dir());
                found.extend(meta.map(|meta| (entry.file_name(), meta)));
            }
        }
        found.sort_by(|a, b| (a.1.mtime(), &a.0).cmp(&(b.1.mtime(), &b.0)));
        Ok(found)
    }

    fn path_at(&self, place: &[u8]) -> PathBuf {
        let name = place.split(|&byte| byte == b'/').next().unwrap_or_default();
        self.folder.join(OsStr::from_bytes(name))
    }

    fn article(&self, path: &Path, meta: &Metadata) -> Result<Vec<u8>> {
        let name = decode_unlabelled(path.file_name().unwrap_or_default().as_bytes(), None);
        let id = message_id(&place(path.as_os_str(), meta));
        let head = MessageBuilder::default()
            .author(&owner(meta), None)
            .text("Subject", &format!("{name}{}", if meta.is_dir() { "/" } else { "" }))
            .date(meta.mtime())
            .plain("Message-ID", &id);
        if meta.is_dir() {
            let mut names = Vec::from_iter(self.contents(path)?.into_iter().map(|(name, _)| name));
            names.sort();
            let lines: String =
                names.iter().map(|name| format!("\n  {}", name.display())).collect();
            return Ok(head.with_text(&format!("A folder. C-d opens it as a group.\n{lines}")));
        }
        if meta.len() > MAX_BYTES {
            let (size, most) = (short_size(meta.len()), short_size(MAX_BYTES));
            return Ok(
                head.with_text(&format!("A file of {size}. Those over {most} are not shown."))
            );
        }
        let mut content = Vec::new();
        let file = File::open(path).or_moved("read", path)?;
        file.take(MAX_BYTES).read_to_end(&mut content).during("read", path)?;
        Ok(match Format::of(&content) {
            Some((Format::OneMessage, _)) => content,
            _ if content.contains(&0) && utf16_of_file(&content).is_none() => {
                head.with_file(&name, &content)
            }
            _ => head.with_text(&decode_saved(&content)),
        })
    }
}

impl Backend for Anything {
    fn groups(&self) -> Result<Vec<String>> {
        fs::read_dir(&self.folder).during("open", &self.folder).map(|_| vec!["INBOX".into()])
    }

    fn stamp(&self, _: &str) -> Result<Option<String>> {
        let mut all = vec![self.folder.metadata().during("open", &self.folder)?];
        all.extend(self.contents(&self.folder)?.into_iter().map(|(_, meta)| meta));
        Ok(stamp::of(&all).map(|long| xxh3_64(long.as_bytes()).to_string()))
    }

    fn list(&self, _: &str, _: &Control) -> Result<Vec<Entry>> {
        let places =
            self.contents(&self.folder)?.into_iter().map(|(name, meta)| place(&name, &meta));
        Ok(places
            .map(|place| Entry {
                key: place.clone(),
                place,
                marks: MarkSet::NONE,
                tags: Vec::new(),
            })
            .collect())
    }

    fn read(&self, _: &str, at: &[u8]) -> Result<Stored> {
        let path = self.path_at(at);
        let meta = path.metadata().or_moved("read", &path)?;
        if place(path.file_name().unwrap_or_default(), &meta) != at {
            return Err(Error::Moved);
        }
        Ok(Stored { bytes: self.article(&path, &meta)?, arrival: meta.mtime() })
    }

    fn original(&self, _: &str, place: &[u8]) -> Option<PathBuf> {
        Some(self.path_at(place))
    }
}
