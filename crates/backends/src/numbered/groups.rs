//! Making, renaming and deleting folders of numbered files. A group's folder may hold those of
//! other groups, so it is its files that move and go.

use std::fs;
use std::path::{Path, PathBuf};

use topi_model::Number;

use super::{Layout, Numbered, OVERVIEW, articles, name_in, number_of, sequences};

use crate::error::{IoContext, Result};
use crate::files::{make_folders, not_empty, rename_to_unused, sync_folder};
use crate::{Backend, Entry, Writer, folders};

/// The files that a group has besides its articles.
const TABLES: [&str; 4] = [OVERVIEW, sequences::FILE, ".marks", ".nnmh-articles"];

/// The names of the files that belong to the group in `folder`.
fn own_files(folder: &Path) -> Result<Vec<String>> {
    let tables = TABLES.into_iter().filter(|name| folder.join(name).is_file()).map(String::from);
    Ok(articles(folder)?.into_iter().map(|(_, name, _)| name).chain(tables).collect())
}

impl Numbered {
    fn path_for_new(&self, name: &str) -> Result<PathBuf> {
        Ok(self.root.join(folders::relative_path(name, '.')?))
    }

    pub(super) fn create(&self, name: &str) -> Result<()> {
        make_folders(&self.path_for_new(name)?)?;
        if self.layout.has_tables() { self.active.update(name, None, 0) } else { Ok(()) }
    }

    pub(super) fn rename(&self, group: &str, new_name: &str) -> Result<Vec<(String, String)>> {
        let pairs = folders::renamings(&self.groups()?, group, new_name, &['.'])?;
        let paths = |(old, new): &(String, String)| Ok((self.path(old)?, self.path_for_new(new)?));
        let moves: Vec<(PathBuf, PathBuf)> = pairs.iter().map(paths).collect::<Result<_>>()?;
        self.folders.forget();
        for ((old, new), (from, to)) in pairs.iter().zip(&moves) {
            make_folders(to)?;
            for name in own_files(from)? {
                let file = from.join(&name);
                rename_to_unused(&file, &to.join(&name)).during("move", &file)?;
            }
            sync_folder(to)?;
            if self.layout.has_tables() {
                self.active.rename(old, new)?;
            }
        }
        for (from, _) in moves.iter().rev() {
            self.remove_if_empty(from);
        }
        Ok(pairs)
    }

    pub(super) fn delete(&self, group: &str) -> Result<()> {
        let folder = self.path(group)?;
        if let count @ 1.. = articles(&folder)?.len() {
            return Err(not_empty(group, count));
        }
        self.folders.forget();
        for file in TABLES.iter().map(|name| folder.join(name)).filter(|file| file.is_file()) {
            fs::remove_file(&file).during("remove", &file)?;
        }
        self.remove_if_empty(&folder);
        if self.layout.has_tables() { self.active.remove(group) } else { Ok(()) }
    }

    /// Numbers only fall, so in this order each file's new name is free.
    pub(super) fn close_gaps(&self, group: &str, entries: &[Entry]) -> Result<()> {
        let folder = self.path(group)?;
        let mut pairs = Vec::new();
        let mut rename = |entry: &Entry, number: Number| {
            let (from, _) = self.file(group, &entry.place)?;
            let to = folder.join(name_in(&self.key_as(&entry.key, number)));
            if from != to {
                rename_to_unused(&from, &to).during("create", &to)?;
            }
            pairs.extend(number_of(name_in(&entry.key)).map(|old| (old, number)));
            Ok(())
        };
        let renamed: Result<()> =
            entries.iter().zip(1..).try_for_each(|(entry, number)| rename(entry, number));
        sync_folder(&folder)?;
        // The tables follow as far as the files have come.
        if self.layout == Layout::Mh {
            sequences::Sequences::read(&folder)?.renumbered(&pairs).write_edited(&folder, &[])?;
        } else {
            fs::remove_file(folder.join(OVERVIEW)).ok();
            self.active.restart(group)?;
            self.update_tables(group, &folder, 0)?;
        }
        renamed
    }

    /// The folders above `folder` stay, since they may be empty groups.
    fn remove_if_empty(&self, folder: &Path) {
        if folder != self.root {
            fs::remove_dir(folder).ok();
        }
    }
}
