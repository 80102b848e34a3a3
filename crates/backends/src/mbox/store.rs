//! A store with a mail file for each group. Marks are in status headers, or in Babyl's labels.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use topi_model::{Control, Listing, Mark, MarkEdit, MarkSet};

use super::{Addition, Format, MailFiles, Quoting, SUFFIXES, discover, framed, headers};
use crate::error::{Error, Result};
use crate::folders::{self, GroupPaths, unfit_name};
use crate::pending::Pending;
use crate::{Backend, Entry, Stored, Writer};

/// One mail file (the group INBOX), or a folder of them.
pub struct Mbox {
    root: PathBuf,
    writable: bool,
    folders: GroupPaths,
    files: MailFiles,
    /// The edits that wait for a flush, by key. `None` removes the article.
    pending: Pending<(Vec<u8>, Option<MarkEdit>)>,
}

impl Mbox {
    /// A read-only store. Compressed files are unpacked into `scratch`.
    pub fn new(root: PathBuf, quoting: Quoting, scratch: PathBuf) -> Self {
        let files = MailFiles::new(scratch, quoting);
        Self {
            root,
            writable: false,
            folders: GroupPaths::default(),
            files,
            pending: Pending::default(),
        }
    }

    /// Like [`Self::new`], for Rmail's files.
    pub fn babyl(root: PathBuf, scratch: PathBuf) -> Self {
        let store = Self::new(root, Quoting::None, scratch);
        Self { files: store.files.writing(Format::Babyl), ..store }
    }

    pub fn writable(self, writable: bool) -> Self {
        Self { writable, ..self }
    }

    fn extension(&self) -> &'static str {
        if self.files.format() == Format::Babyl { "babyl" } else { "mbox" }
    }

    fn path(&self, group: &str) -> Result<PathBuf> {
        self.folders.path(group, || self.groups())
    }

    fn note(&self, group: &str, place: &[u8], edit: Option<MarkEdit>) -> Result<()> {
        let record = self.files.record_at(&self.path(group)?, place)?;
        self.pending.add(group, (record.key(), edit));
        Ok(())
    }

    fn check_is_folder(&self) -> Result<()> {
        if self.root.is_file() {
            return Err(Error::content(&self.root, "is one file, so INBOX is its only group"));
        }
        Ok(())
    }

    fn path_for_new(&self, name: &str, suffix: &str) -> Result<PathBuf> {
        self.check_is_folder()?;
        if SUFFIXES.iter().chain(&[".lock"]).any(|suffix| name.ends_with(suffix)) {
            return Err(unfit_name(name, "its end would be taken for the file's type"));
        }
        let mut path = self.root.join(folders::relative_path(name, '/')?).into_os_string();
        // The plain name may be that of the folder with the groups under it.
        let is_taken = suffix.is_empty() && Path::new(&path).exists();
        path.push(if is_taken { format!(".{}", self.extension()) } else { suffix.into() });
        Ok(path.into())
    }
}

/// What the file's name has after that of its group, such as `.mbox.gz`.
fn suffix_of(path: &Path) -> String {
    let name = path.to_string_lossy();
    name[super::without_suffixes(&name).len()..].into()
}

impl Backend for Mbox {
    fn groups(&self) -> Result<Vec<String>> {
        Ok(self.folders.remember(discover(&self.root)?))
    }

    fn stamp(&self, group: &str) -> Result<Option<String>> {
        self.files.stamp(&self.path(group)?)
    }

    fn list(&self, group: &str, control: &Control) -> Result<Vec<Entry>> {
        self.files.list(&self.path(group)?, control)
    }

    fn listing(&self, group: &str, control: &Control) -> Result<Listing> {
        self.files.listing(&self.path(group)?, control)
    }

    fn read(&self, group: &str, place: &[u8]) -> Result<Stored> {
        self.files.read(&self.path(group)?, place)
    }

    fn writer(&self) -> Option<&dyn Writer> {
        self.writable.then_some(self)
    }
}

impl Writer for Mbox {
    fn held_marks(&self) -> MarkSet {
        if self.files.format() == Format::Babyl { framed::HELD } else { headers::HELD }
    }

    fn holds_marks_in(&self, group: &str) -> bool {
        // A file that is missing for now is worth waiting for.
        self.path(group).map_or(true, |path| !path.exists() || self.files.can_rewrite(&path))
    }

    fn can_remove_from(&self, group: &str) -> bool {
        self.holds_marks_in(group)
    }

    fn is_resting(&self, group: &str) -> bool {
        self.path(group).is_ok_and(|path| self.files.is_resting(&path))
    }

    fn set_marks(&self, group: &str, place: &[u8], edit: MarkEdit) -> Result<Vec<u8>> {
        self.note(group, place, Some(edit)).map(|()| place.into())
    }

    fn add(&self, group: &str, message: &Stored, marks: MarkSet, tags: &[&str]) -> Result<Vec<u8>> {
        let addition = Addition::marked(message, marks & self.held_marks(), tags);
        Ok(self.files.append(&self.path(group)?, |_| addition)?.key())
    }

    fn remove(&self, group: &str, place: &[u8]) -> Result<()> {
        self.note(group, place, None)
    }

    fn flush(&self, group: &str) -> Result<()> {
        let edits: HashMap<_, _> = self.pending.take(group).into_iter().collect();
        let path = self.path(group)?;
        if !edits.is_empty() {
            self.files.rewrite(&path, |record| match edits.get(&record.key()) {
                Some(Some(edit)) => {
                    if edit.apply(record.marks) != record.marks {
                        record.marks = edit.apply(record.marks) - Mark::Recent.into();
                    }
                    true
                }
                Some(None) => false,
                None => true,
            })?;
        }
        self.files.sync(&path)
    }

    fn create_group(&self, name: &str) -> Result<()> {
        // A path such as `saved.mbox` is meant as a file.
        if name == "INBOX" && !self.root.exists() && self.root.extension().is_some() {
            return self.files.create(&self.root);
        }
        let suffix = format!(".{}", self.extension());
        let others = if self.root.is_dir() { discover(&self.root)? } else { Vec::new() };
        let is_customary = others.iter().any(|(_, path)| suffix_of(path).starts_with(&suffix));
        self.files.create(&self.path_for_new(name, if is_customary { &suffix } else { "" })?)
    }

    fn rename_group(&self, group: &str, new_name: &str) -> Result<Vec<(String, String)>> {
        let pairs = folders::renamings(&self.groups()?, group, new_name, &['/'])?;
        for (old, new) in &pairs {
            let from = self.path(old)?;
            self.files.displace(&from, Some(&self.path_for_new(new, &suffix_of(&from))?))?;
        }
        self.folders.forget();
        Ok(pairs)
    }

    fn check_deletable(&self, _: &str) -> Result<()> {
        self.check_is_folder()
    }

    fn delete_group(&self, group: &str) -> Result<()> {
        self.delete_whole_group(group, 0)
    }

    fn delete_whole_group(&self, group: &str, count: usize) -> Result<()> {
        self.check_is_folder()?;
        let path = self.path(group)?;
        self.folders.forget();
        self.files.remove(&path, group, count)?;
        folders::prune(crate::files::folder_of(&path), &self.root);
        Ok(())
    }
}
