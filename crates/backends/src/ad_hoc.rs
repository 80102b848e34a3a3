//! Files and folders opened by their path. Each group's name is its path, and nothing is ever
//! written to it.

use std::path::{Path, PathBuf};

use topi_model::Control;

use crate::error::{Error, IoContext, Result};
use crate::folders::Folders;
use crate::mbox::{self, MailFiles, Quoting};
use crate::{Backend, Entry, Stored, maildir};

pub struct AdHoc {
    folders: Folders,
    files: MailFiles,
}

impl AdHoc {
    /// Compressed files are unpacked into `scratch`.
    pub fn new(scratch: PathBuf) -> Self {
        Self { folders: Folders::default(), files: MailFiles::new(scratch, Quoting::default()) }
    }

    /// The groups at `path`: itself, or the Maildirs or else mail files under it.
    pub fn open(&self, path: &Path) -> Result<Vec<String>> {
        let mut found = Vec::new();
        let real = path.canonicalize().during("open", path)?;
        if real.is_dir() {
            found = maildir::discover(&real)?;
        }
        if found.is_empty() {
            found = mbox::discover(&real)?;
        }
        if found.is_empty() {
            return Err(Error::content(path, "holds no Maildir and no mail file"));
        }
        Ok(self
            .folders
            .remember(found.into_iter().map(|(_, path)| (path.display().to_string(), path))))
    }

    /// Whether the group is one file, whose articles users count from 1.
    pub fn is_document(&self, group: &str) -> bool {
        self.path(group).is_ok_and(|path| path.is_file())
    }

    fn path(&self, group: &str) -> Result<PathBuf> {
        self.folders.path(group, || self.open(Path::new(group)))
    }
}

impl Backend for AdHoc {
    fn kind(&self) -> &'static str {
        "doc"
    }

    fn groups(&self) -> Result<Vec<String>> {
        Ok(Vec::new())
    }

    fn stamp(&self, group: &str) -> Result<Option<String>> {
        let path = self.path(group)?;
        if path.is_dir() { maildir::stamp(&path) } else { self.files.stamp(&path) }
    }

    fn list(&self, group: &str, control: &Control) -> Result<Vec<Entry>> {
        let path = self.path(group)?;
        if path.is_dir() { maildir::list(&path) } else { self.files.list(&path, control) }
    }

    fn read(&self, group: &str, place: &[u8]) -> Result<Stored> {
        let path = self.path(group)?;
        if path.is_dir() { maildir::read(&path, place) } else { self.files.read(&path, place) }
    }
}
