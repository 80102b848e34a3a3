//! Making, renaming and deleting Maildirs, in the layout that the store has already.

use std::fs;
use std::path::{Path, PathBuf};

use topi_model::mail::charset::{decode_folder_name, encode_folder_name};

use super::{Maildir, discover, is_maildir};
use crate::Backend;
use crate::error::{Error, IoContext, Result};
use crate::files::{exists, make_folders, not_empty, relocate};
use crate::folders::{self, is_hidden, unfit_name};

/// `cur` is made last, since it is what makes the folder a Maildir.
const INNER: [&str; 3] = ["tmp", "new", "cur"];

/// How the files start that mail programs keep about a Maildir.
const NOTES: [&str; 6] =
    ["dovecot", "courier", "maildirfolder", ".uidvalidity", ".mbsyncstate", ".isyncuidmap"];

impl Maildir {
    /// The Maildir at `path`, which is made unless it is there. Its name is INBOX.
    pub fn made_at(path: &Path) -> Result<Self> {
        make_at(path).map(|()| Self::new(path.into(), true))
    }

    /// Whether the root is a Maildir whose others are `.NAME`, as in Maildir++.
    fn has_dotted_names(&self) -> Result<bool> {
        if !is_maildir(&self.root) {
            return Ok(false);
        }
        let others = discover(&self.root)?.split_off(1);
        Ok(others.is_empty() || others.iter().any(|(_, path)| is_hidden(path)))
    }

    fn path_for_new(&self, name: &str) -> Result<PathBuf> {
        let relative = folders::relative_path(name, '/')?;
        if !name.contains('/') && self.has_dotted_names()? {
            return Ok(self.root.join(format!(".{}", encode_folder_name(name))));
        }
        if name.split('/').any(|section| INNER.contains(&section)) {
            return Err(unfit_name(name, "cur, new and tmp are a Maildir's own folders"));
        }
        let reads_as_utf7 = name.split('/').any(|section| decode_folder_name(section) != section);
        Ok(self.root.join(if reads_as_utf7 { encode_folder_name(name).into() } else { relative }))
    }

    /// The path of a group that is not the store itself.
    pub(super) fn inner_path(&self, group: &str) -> Result<PathBuf> {
        let path = self.path(group)?;
        if path == self.root {
            return Err(Error::Unfit(format!("{group} is the store itself, so it must stay")));
        }
        Ok(path)
    }

    pub(super) fn create(&self, name: &str) -> Result<()> {
        make_at(&self.path_for_new(name)?)
    }

    pub(super) fn rename(&self, group: &str, new_name: &str) -> Result<Vec<(String, String)>> {
        let separators: &[char] =
            if is_hidden(&self.inner_path(group)?) { &['/', '.'] } else { &['/'] };
        let pairs = folders::renamings(&self.groups()?, group, new_name, separators)?;
        let mut moves: Vec<(PathBuf, PathBuf)> = Vec::new();
        for (old, new) in &pairs {
            let (from, to) = (self.path(old)?, self.path_for_new(new)?);
            if to.starts_with(&from) {
                return Err(unfit_name(new, "a Maildir cannot be moved into itself"));
            }
            // A Maildir inside another moves with it.
            if !moves.iter().any(|(outer, _)| from.starts_with(outer)) {
                moves.push((from, to));
            }
        }
        self.folders.forget();
        for (from, to) in &moves {
            relocate(from, to)?;
        }
        Ok(pairs)
    }

    pub(super) fn delete(&self, group: &str) -> Result<()> {
        let path = self.inner_path(group)?;
        if let count @ 1.. = super::list(&path)?.len() {
            return Err(not_empty(group, count));
        }
        remove_mail_folders(&path)?;
        self.folders.forget();
        for entry in fs::read_dir(&path).during("list", &path)?.flatten() {
            let (name, inner) = (entry.file_name().to_string_lossy().into_owned(), entry.path());
            if name == "tmp" || name == super::gnus::FOLDER {
                fs::remove_dir_all(&inner).during("remove", &inner)?;
            } else if inner.is_file() && NOTES.iter().any(|start| name.starts_with(start)) {
                fs::remove_file(&inner).during("remove", &inner)?;
            }
        }
        if path.is_symlink() {
            fs::remove_file(&path).during("remove", &path)?;
        }
        folders::prune(&path, &self.root);
        Ok(())
    }
}

/// The system refuses this if a message has come meanwhile, or a file that is not listed is there.
fn remove_mail_folders(maildir: &Path) -> Result<()> {
    for folder in ["new", "cur"].map(|name| maildir.join(name)) {
        if exists(&folder)?
            && let Err(error) = fs::remove_dir(&folder)
        {
            make_at(maildir).ok();
            return Err(error).during("remove", &folder);
        }
    }
    Ok(())
}

fn make_at(path: &Path) -> Result<()> {
    INNER.iter().try_for_each(|inner| make_folders(&path.join(inner)))
}
