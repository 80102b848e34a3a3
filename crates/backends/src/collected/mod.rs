//! Groups whose articles are fetched and then kept here, since their origin forgets them: feeds,
//! forums, searches of an archive, and SOUP packets. Each group is an mbox with a file of notes
//! beside it.

mod adopting;
mod download;
pub mod feed;
mod fetch;
pub mod forum;
pub(crate) mod hosts;
mod markup;
pub mod opml;
pub mod soup;
pub(crate) mod types;
mod xml;

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{fs, io};

use parking_lot::RwLock;
use percent_encoding::{AsciiSet, CONTROLS, percent_decode_str, utf8_percent_encode};
use serde::{Deserialize, Serialize};
use topi_model::{Control, MarkEdit, MarkSet};
use xxhash_rust::xxh3::xxh3_64;

use crate::error::{Error, IoContext, Result};
use crate::files::{exists, read_table, relocate, replace_table};
use crate::mbox::{Addition, Format, Locked, MailFiles, Quoting, append_to};
use crate::pending::Pending;
use crate::{Backend, Entry, Stored, Writer, folders};

const UNFIT_IN_FILE_NAMES: &AsciiSet = &CONTROLS.add(b'/').add(b'%').add(b'\\').add(b':');
const MAX_STEM_BYTES: usize = 200;

/// Where the articles come from. The keys of the maps are group names.
#[derive(Clone)]
enum Origin {
    Feeds {
        feeds: BTreeMap<String, String>,
        keeps_revisions: bool,
    },
    /// A public-inbox. A search is a query, or the `<Message-ID>` of a thread.
    Archive {
        url: String,
        searches: BTreeMap<String, String>,
    },
    Forum {
        forum: Arc<forum::Forum>,
        groups: BTreeMap<String, String>,
    },
    Soup {
        packets: PathBuf,
        replies: Replies,
    },
}

/// What goes into the reply packet instead of being sent.
#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(default)]
pub struct Replies {
    /// Outgoing mail goes into the reply packet, and is not sent.
    #[serde(rename = "mail-replies")]
    pub mail: bool,
    /// Outgoing news goes into the reply packet, and is not posted.
    #[serde(rename = "news-replies")]
    pub news: bool,
}

/// What is remembered about a group between fetches.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct FetchState {
    validators: feed::Validators,
    /// Digests of all that has ever been added, so that what the user deletes stays away.
    seen: BTreeSet<u64>,
    /// The way of reading feeds that `seen` is of. See [`fetch::EDITION`].
    edition: u32,
    #[serde(skip_serializing_if = "Option::is_none")]
    forum: Option<forum::Progress>,
}

pub struct Collected {
    origin: Origin,
    /// The origin's groups, as they have been renamed and deleted since.
    wanted: RwLock<BTreeMap<String, String>>,
    folder: PathBuf,
    files: MailFiles,
    /// The keys of articles to remove.
    pending: Pending<Vec<u8>>,
}

/// A name that is safe as a file's. Unless it is very long, [`group_of`] reads it back.
fn stem_for(group: &str) -> String {
    let stem = utf8_percent_encode(group, UNFIT_IN_FILE_NAMES).to_string();
    match stem.strip_prefix('.') {
        _ if stem.len() > MAX_STEM_BYTES => format!("%{:016x}", xxh3_64(group.as_bytes())),
        Some(rest) => format!("%2E{rest}"),
        None => stem,
    }
}

fn group_of(stem: &str) -> Option<String> {
    let group = percent_decode_str(stem).decode_utf8().ok()?.into_owned();
    (stem_for(&group) == stem).then_some(group)
}

impl Collected {
    /// The articles are kept in `folder`.
    fn new(origin: Origin, folder: PathBuf, scratch: PathBuf) -> Self {
        let wanted = match &origin {
            Origin::Feeds { feeds: groups, .. }
            | Origin::Archive { searches: groups, .. }
            | Origin::Forum { groups, .. } => groups.clone(),
            Origin::Soup { .. } => BTreeMap::new(),
        };
        let files = MailFiles::new(scratch, Quoting::Mboxrd);
        Self { origin, wanted: wanted.into(), folder, files, pending: Pending::default() }
    }

    /// The store of a feed server that the configuration is still to list.
    pub fn for_new_feeds(folder: PathBuf, scratch: PathBuf) -> Self {
        Self::new(Origin::Feeds { feeds: BTreeMap::new(), keeps_revisions: false }, folder, scratch)
    }

    /// The URL of each configured feed by its group's name, if feeds can be added here.
    pub fn feeds(&self) -> Option<&BTreeMap<String, String>> {
        if let Origin::Feeds { feeds, .. } = &self.origin { Some(feeds) } else { None }
    }

    /// The URL of an archive that can make a group of any thread or query.
    pub fn archive_url(&self) -> Option<&str> {
        if let Origin::Archive { url, .. } = &self.origin { Some(url) } else { None }
    }

    /// The folder for packets of replies, and which replies go there instead of being sent.
    pub fn reply_packets(&self) -> Option<(&Path, Replies)> {
        let Origin::Soup { packets, replies } = &self.origin else { return None };
        Some((packets, *replies))
    }

    /// The setting that lists the groups, if one does.
    pub fn groups_setting(&self) -> Option<&'static str> {
        match self.origin {
            Origin::Feeds { .. } => Some("feeds"),
            Origin::Archive { .. } => Some("searches"),
            Origin::Forum { .. } => Some("groups"),
            Origin::Soup { .. } => None,
        }
    }

    fn path(&self, group: &str) -> PathBuf {
        self.folder.join(stem_for(group) + ".mbox")
    }

    fn notes_path(&self, group: &str) -> PathBuf {
        self.folder.join(stem_for(group) + ".json")
    }

    fn notes(&self, group: &str) -> Result<FetchState> {
        let path = self.notes_path(group);
        match read_table(&path)? {
            bytes if bytes.is_empty() => Ok(FetchState::default()),
            bytes => serde_json::from_slice(&bytes).map_err(|error| {
                Error::content(
                    &path,
                    format!("is damaged ({error}); remove it to fetch everything anew"),
                )
            }),
        }
    }

    /// Adds the messages that `choose` picks, given the notes, and then saves what it has noted.
    /// Gives how many there were.
    fn collect(
        &self,
        group: &str,
        choose: impl FnOnce(&mut FetchState) -> Vec<Stored>,
    ) -> Result<usize> {
        let path = self.notes_path(group);
        self.files.create(&path)?;
        let _turn = Locked::open(&path, &Control::default())?;
        let mut notes = self.notes(group)?;
        let messages = choose(&mut notes);
        if !messages.is_empty() {
            let additions: Vec<Addition> = messages.iter().map(Addition::of).collect();
            append_to(&self.path(group), Format::Mbox, &additions)?;
        }
        let text = serde_json::to_vec(&notes).map_err(Into::into).during("write", &path)?;
        replace_table(&path, &text).map(|()| messages.len())
    }

    /// Adds the messages that have never been added to the group.
    fn collect_unseen(&self, group: &str, mut messages: Vec<Stored>) -> Result<usize> {
        self.collect(group, |notes| {
            messages.retain(|message| notes.seen.insert(xxh3_64(&message.bytes)));
            messages
        })
    }
}

impl Backend for Collected {
    fn groups(&self) -> Result<Vec<String>> {
        if !matches!(self.origin, Origin::Soup { .. }) {
            return Ok(self.wanted.read().keys().cloned().collect());
        }
        if !exists(&self.folder)? {
            return Ok(Vec::new());
        }
        let entries = fs::read_dir(&self.folder).and_then(Iterator::collect::<io::Result<Vec<_>>>);
        let entries = entries.during("list", &self.folder)?.into_iter();
        let groups = entries
            .filter_map(|entry| group_of(entry.file_name().to_str()?.strip_suffix(".mbox")?));
        Ok(BTreeSet::from_iter(groups).into_iter().collect())
    }

    fn stamp(&self, group: &str) -> Result<Option<String>> {
        let path = self.path(group);
        if exists(&path)? { self.files.stamp(&path) } else { Ok(Some("none".into())) }
    }

    fn list(&self, group: &str, control: &Control) -> Result<Vec<Entry>> {
        let path = self.path(group);
        let mut entries =
            if exists(&path)? { self.files.list(&path, control)? } else { Vec::new() };
        // A status header here is the sender's.
        for entry in &mut entries {
            entry.marks = MarkSet::NONE;
        }
        Ok(entries)
    }

    fn read(&self, group: &str, place: &[u8]) -> Result<Stored> {
        self.files.read(&self.path(group), place)
    }

    fn writer(&self) -> Option<&dyn Writer> {
        Some(self)
    }

    fn collected(self: Arc<Self>) -> Option<Arc<Collected>> {
        Some(self)
    }
}

impl Writer for Collected {
    fn held_marks(&self) -> MarkSet {
        MarkSet::NONE
    }

    fn set_marks(&self, _: &str, place: &[u8], _: MarkEdit) -> Result<Vec<u8>> {
        Ok(place.into())
    }

    /// The origin will not give a deleted article again, so this is the only way back.
    fn add(&self, group: &str, message: &Stored, _: MarkSet, _: &[&str]) -> Result<Vec<u8>> {
        let path = self.path(group);
        self.files.create(&path)?;
        Ok(self.files.append(&path, |_| Addition::of(message))?.key())
    }

    fn remove(&self, group: &str, place: &[u8]) -> Result<()> {
        self.pending.add(group, self.files.record_at(&self.path(group), place)?.key());
        Ok(())
    }

    fn flush(&self, group: &str) -> Result<()> {
        let removed: HashSet<Vec<u8>> = self.pending.take(group).into_iter().collect();
        let path = self.path(group);
        if !removed.is_empty() {
            self.files.rewrite(&path, |record| !removed.contains(&record.key()))?;
        }
        if exists(&path)? { self.files.sync(&path) } else { Ok(()) }
    }

    fn create_group(&self, _: &str) -> Result<()> {
        let kind = match self.origin {
            Origin::Feeds { .. } => types::FEED.name,
            Origin::Archive { .. } => types::PUBLIC_INBOX.name,
            Origin::Forum { .. } => "forum",
            Origin::Soup { .. } => types::SOUP.name,
        };
        Err(Error::Unfit(format!("the groups of a {kind} server come from its origin alone")))
    }

    fn rename_group(&self, group: &str, new_name: &str) -> Result<Vec<(String, String)>> {
        let pairs = folders::renamings(&self.groups()?, group, new_name, &[])?;
        if self.path(group).exists() {
            self.files.displace(&self.path(group), Some(&self.path(new_name)))?;
        }
        if self.notes_path(group).exists() {
            relocate(&self.notes_path(group), &self.notes_path(new_name))?;
        }
        let mut wanted = self.wanted.write();
        let source = wanted.remove(group);
        wanted.extend(source.map(|source| (new_name.into(), source)));
        Ok(pairs)
    }

    fn delete_group(&self, group: &str) -> Result<()> {
        if exists(&self.path(group))? {
            self.files.remove(&self.path(group), group, 0)?;
        }
        self.wanted.write().remove(group);
        let notes = self.notes_path(group);
        if exists(&notes)? { self.files.displace(&notes, None) } else { Ok(()) }
    }
}
