//! What is opened for the moment and never written to: files and folders, whose groups have their
//! paths for names; and whatever else is shown as a group under a name like a URL.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use parking_lot::RwLock;
use topi_model::text::safe_line;
use topi_model::{Control, Listing};

use crate::anything::{Anything, NameFilter};
use crate::documents::{Articles, Documents};
use crate::error::{Error, IoContext, Result};
use crate::folders::GroupPaths;
use crate::mbox::{self, MailFiles, Quoting};
use crate::{Backend, DocType, Entry, ServerType, Stored, maildir};

/// The name of the only group of a back end that stands behind one here.
const INBOX: &str = "INBOX";

#[derive(Clone)]
enum Content {
    Maildir(PathBuf),
    MailFile(PathBuf),
    Other(Arc<dyn Backend>),
    InMemory(Arc<Articles>),
}

pub struct AdHoc {
    scratch: PathBuf,
    folders: GroupPaths,
    files: MailFiles,
    /// The folders that are mailboxes of Apple Mail, and not Maildirs.
    apple: RwLock<HashSet<PathBuf>>,
    shown: RwLock<HashMap<String, Content>>,
}

impl AdHoc {
    pub const TYPE: ServerType = ServerType::built_in("doc");

    /// Compressed files are unpacked into `scratch`.
    pub fn new(scratch: PathBuf) -> Self {
        let files = MailFiles::new(scratch.clone(), Quoting::default());
        Self {
            scratch,
            folders: GroupPaths::default(),
            files,
            apple: RwLock::default(),
            shown: RwLock::default(),
        }
    }

    /// The groups at `path`: itself, or the Maildirs or else mail files under it.
    pub fn open(&self, path: &Path) -> Result<Vec<String>> {
        let mut found = Vec::new();
        let real = path.canonicalize().during("open", path)?;
        if real.is_dir() {
            found = maildir::discover(&real)?;
        } else if real.is_file() && mbox::start_of(&real).is_ok_and(|it| DocType::is_batch(&it)) {
            return Ok(vec![self.show_document(&real.to_string_lossy(), &real, DocType::Guess)]);
        }
        let is_one_message = real
            .extension()
            .is_some_and(|it| ["eml", "emlx"].iter().any(|known| it.eq_ignore_ascii_case(known)));
        // An empty mbox is a folder with no mail yet, but an empty message is a failed download.
        let is_blank = |start: Vec<u8>| start.trim_ascii().is_empty();
        if is_one_message && real.is_file() && mbox::start_of(&real).is_ok_and(is_blank) {
            return Err(Error::content(path, "is empty, so it holds no message"));
        }
        if found.is_empty() {
            found = mbox::discover(&real)?;
            let folders = found.iter().map(|(_, path)| path.clone()).filter(|path| path.is_dir());
            self.apple.write().extend(folders);
        }
        if found.is_empty() {
            return Err(Error::content(path, "holds no Maildir and no mail file"));
        }
        Ok(self
            .folders
            .remember(found.into_iter().map(|(_, path)| (path.display().to_string(), path))))
    }

    /// Gives the group's name, which is `name` made printable.
    fn show(&self, name: &str, source: Content) -> String {
        let name = safe_line(name).into_owned();
        self.shown.write().insert(name.clone(), source);
        name
    }

    pub fn show_messages(&self, name: &str, messages: Vec<Stored>) -> String {
        self.show(name, Content::InMemory(Arc::new(Articles::new(messages))))
    }

    pub fn show_document(&self, name: &str, file: &Path, kind: DocType) -> String {
        let documents = Documents::new(file.into(), kind, self.scratch.clone());
        self.show(name, Content::Other(Arc::new(documents)))
    }

    /// Shows a folder as a group with an article for each file, whatever it holds.
    pub fn show_folder(&self, name: &str, folder: &Path) -> String {
        let anything = Anything::new(folder.into(), NameFilter::default());
        self.show(name, Content::Other(Arc::new(anything)))
    }

    /// Whether the group is one file or the like, whose articles users count from 1.
    pub fn is_document(&self, group: &str) -> bool {
        self.source(group).is_ok_and(|source| !matches!(source, Content::Maildir(_)))
    }

    fn source(&self, group: &str) -> Result<Content> {
        if let Some(shown) = self.shown.read().get(group) {
            return Ok(shown.clone());
        }
        let path = self.folders.path(group, || self.open(Path::new(group)))?;
        let is_maildir = !self.apple.read().contains(&path) && path.is_dir();
        Ok(if is_maildir { Content::Maildir(path) } else { Content::MailFile(path) })
    }
}

impl Backend for AdHoc {
    fn groups(&self) -> Result<Vec<String>> {
        Ok(Vec::new())
    }

    fn stamp(&self, group: &str) -> Result<Option<String>> {
        match self.source(group)? {
            Content::Maildir(path) => maildir::stamp(&path),
            Content::MailFile(path) => self.files.stamp(&path),
            Content::Other(backend) => backend.stamp(INBOX),
            Content::InMemory(articles) => Ok(articles.stamp()),
        }
    }

    fn list(&self, group: &str, control: &Control) -> Result<Vec<Entry>> {
        match self.source(group)? {
            Content::Maildir(path) => maildir::list(&path),
            Content::MailFile(path) => self.files.list(&path, control),
            Content::Other(backend) => backend.list(INBOX, control),
            Content::InMemory(articles) => Ok(articles.list()),
        }
    }

    fn listing(&self, group: &str, control: &Control) -> Result<Listing> {
        match self.source(group)? {
            Content::MailFile(path) => self.files.listing(&path, control),
            _ => Ok(self.listing_of(group, &self.list(group, control)?)),
        }
    }

    fn read(&self, group: &str, place: &[u8]) -> Result<Stored> {
        match self.source(group)? {
            Content::Maildir(path) => maildir::read(&path, place),
            Content::MailFile(path) => self.files.read(&path, place),
            Content::Other(backend) => backend.read(INBOX, place),
            Content::InMemory(articles) => articles.read(place),
        }
    }

    fn original(&self, group: &str, place: &[u8]) -> Option<PathBuf> {
        let Ok(Content::Other(backend)) = self.source(group) else { return None };
        backend.original(INBOX, place)
    }
}
