//! Where articles come from: the [`Backend`] trait for files, the [`Remote`] trait for servers,
//! one module per format or protocol, and the table of server [`TYPES`].
//!
//! Internal to topi: anything here may change. Programs use `topi-reader`.

mod active;
mod ad_hoc;
mod address;
mod anything;
pub mod babyl;
pub mod collected;
mod config;
pub mod diary;
mod documents;
mod eml;
mod empty;
mod error;
mod filed;
mod files;
mod folders;
mod guide;
pub mod imap;
pub mod jmap;
mod maildir;
pub mod mbox;
mod message_builder;
pub mod network;
mod nntp;
mod nov;
mod numbered;
mod pending;
mod pool;
pub mod public_inbox;
mod remote;
pub mod settings;
mod stamp;
mod submission;
mod tar_files;
mod types;

use std::path::PathBuf;
use std::sync::Arc;

use topi_model::{Control, Listed, Listing, MarkEdit, MarkSet, Number};

pub use ad_hoc::AdHoc;
pub use address::Address;
use config::Setup;
pub use config::{Environment, Network, Opened, ServerConfig};
pub use documents::DocType;
pub use empty::Empty;
pub use error::{Error, FormatError, Result, UnknownChoice};
pub use guide::Guide;
pub use maildir::{Maildir, maildir_keywords};
pub use mbox::{Mbox, messages_in};
pub use nntp::{BadNewsUrl, Nntp};
pub use numbered::append_to_mh;
pub use remote::{
    Access, Checked, Contents, Extent, Fetched, Filing, FolderKind, Folders, GroupInfo, GroupRef,
    Identity, IndexedSink, Labels, Marks, NewsServer, Outcomes, Parts, Remote, Search, Sink,
    Sought, Wanted, Watch,
};
pub use submission::{Envelope, Submission};
pub use tar_files::tar_members;
pub use types::{Capability, ServerType, TYPES};

/// An article as its store lists it.
#[derive(Clone, Debug, PartialEq)]
pub struct Entry {
    /// Stays the same for as long as the article is in the group. Its number hangs on this.
    pub key: Vec<u8>,
    /// Where the article is now, in the back end's own terms.
    pub place: Vec<u8>,
    pub marks: MarkSet,
    pub tags: Vec<String>,
}

/// A message and the time it reached its store, in seconds since 1970.
#[derive(Clone, Debug, PartialEq)]
pub struct Stored {
    pub bytes: Vec<u8>,
    pub arrival: i64,
}

/// Gives the part of a key that stays when another program renames the article's file.
pub type Stem = fn(&[u8]) -> &[u8];

/// Groups in files on this machine. Group names are printable and without the server's.
pub trait Backend: Send + Sync {
    /// A folder that cannot be looked into is among them, so that listing it tells why.
    fn groups(&self) -> Result<Vec<String>>;

    /// Whether the group is one only for as long as it has articles.
    fn may_lapse(&self, _group: &str) -> bool {
        false
    }

    /// A cheap token that changes whenever the group does. `None` if there is no telling.
    fn stamp(&self, group: &str) -> Result<Option<String>>;

    /// Every article, in order of arrival. It fails rather than leave one out.
    fn list(&self, group: &str, control: &Control) -> Result<Vec<Entry>>;

    /// What [`Self::list`] gives, packed. A store of very many articles can make this directly.
    fn listing(&self, group: &str, control: &Control) -> Result<Listing> {
        Ok(self.listing_of(group, &self.list(group, control)?))
    }

    fn listing_of(&self, group: &str, entries: &[Entry]) -> Listing {
        let numbered = entries.iter().zip(self.own_numbers(group, entries));
        Listing::from_iter(numbered.map(|(Entry { key, place, marks, tags }, number)| Listed {
            key,
            place,
            number,
            marks: *marks,
            tags,
        }))
    }

    /// Fails with [`Error::Moved`] if `place` is out of date.
    fn read(&self, group: &str, place: &[u8]) -> Result<Stored>;

    /// How to recognise an article whose key has changed. `None` if other programs leave keys alone.
    fn stem(&self) -> Option<Stem> {
        None
    }

    /// The number that the store itself gives the article with this key.
    fn own_number(&self, _key: &[u8]) -> Option<Number> {
        None
    }

    /// The store's own number of each entry, also where keys do not tell it.
    fn own_numbers(&self, _group: &str, entries: &[Entry]) -> Vec<Option<Number>> {
        entries.iter().map(|entry| self.own_number(&entry.key)).collect()
    }

    /// Where a group is, if each of its articles is a file.
    fn folder(&self, _group: &str) -> Option<PathBuf> {
        None
    }

    /// The folders under [`Self::folder`] that hold the files. With a file's name, each makes a place.
    fn article_folders(&self) -> &'static [&'static str] {
        &[""]
    }

    /// The part of a file's name that stays when its marks change.
    fn lasting_name<'a>(&self, place: &'a [u8]) -> &'a [u8] {
        place
    }

    /// The file or folder that an article stands for, if that is not mail.
    fn original(&self, _group: &str, _place: &[u8]) -> Option<PathBuf> {
        None
    }

    /// When to remind the user of an article, if the articles are events.
    fn reminders(&self) -> Option<&diary::Reminders> {
        None
    }

    /// The means to fetch articles, for a store that collects them from elsewhere.
    fn collected(self: Arc<Self>) -> Option<Arc<collected::Collected>> {
        None
    }

    /// The means to change the store. `None` if nothing may be written.
    fn writer(&self) -> Option<&dyn Writer> {
        None
    }
}

/// Changes to a store. Each is on disk once [`Writer::flush`] has returned.
pub trait Writer {
    /// The marks that the store can hold. The others live in topi's state alone.
    fn held_marks(&self) -> MarkSet;

    /// Whether the store can hold marks in this group. A compressed file, for one, cannot.
    fn holds_marks_in(&self, _group: &str) -> bool {
        true
    }

    /// Whether articles can be taken out of this group, as far as can be told without trying.
    fn can_remove_from(&self, _group: &str) -> bool {
        true
    }

    /// Whether changes had better wait a while, because writing them is costly and was just done.
    fn is_resting(&self, _group: &str) -> bool {
        false
    }

    /// Gives the article's new place.
    fn set_marks(&self, group: &str, place: &[u8], edit: MarkEdit) -> Result<Vec<u8>>;

    /// Puts a tag on or off, and gives the article's new place. `None` if the store cannot hold
    /// that tag, which topi then keeps itself.
    fn set_tag(
        &self,
        _group: &str,
        _place: &[u8],
        _tag: &str,
        _on: bool,
    ) -> Result<Option<Vec<u8>>> {
        Ok(None)
    }

    /// Gives the new article's key.
    fn add(&self, group: &str, message: &Stored, marks: MarkSet, tags: &[&str]) -> Result<Vec<u8>>;

    fn remove(&self, group: &str, place: &[u8]) -> Result<()>;

    fn flush(&self, group: &str) -> Result<()>;

    /// Makes the store itself too, if it is not there yet. The caller has seen to it that no
    /// group has this name.
    fn create_group(&self, name: &str) -> Result<()>;

    /// Gives the old and new name of the group and of each group under it.
    fn rename_group(&self, group: &str, new_name: &str) -> Result<Vec<(String, String)>>;

    /// Fails if the group could not be deleted even once it is empty.
    fn check_deletable(&self, _group: &str) -> Result<()> {
        Ok(())
    }

    /// Refuses a group that is not empty, or cannot be listed. The groups under it stay.
    fn delete_group(&self, group: &str) -> Result<()>;

    /// Deletes a group whose file can only go as a whole, such as a compressed one. It may hold the
    /// `count` articles that the caller has seen to, and no more.
    fn delete_whole_group(&self, group: &str, _count: usize) -> Result<()> {
        self.delete_group(group)
    }

    /// The key that an article has once [`Self::pack`] has given it `number`.
    fn key_as(&self, key: &[u8], _number: Number) -> Vec<u8> {
        key.into()
    }

    /// Makes the store's own numbers count from 1 along `entries`, a whole listing.
    fn pack(&self, _group: &str, _entries: &[Entry]) -> Result<()> {
        Ok(())
    }
}
