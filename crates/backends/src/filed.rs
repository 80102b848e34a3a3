//! Gnus' stores in mail files: nnfolder, with an mbox for each group; and nnmbox and nnbabyl, with
//! one file for all. A header gives each article its number, and an active file lists the groups.
//! They hold no marks.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::fs;
use std::path::{Path, PathBuf};

use topi_model::text::safe_line;
use topi_model::{Control, MarkEdit, MarkSet, Number};

use crate::active::{Active, ActiveSetting};
use crate::error::{Error, IoContext, Result};
use crate::files::{exists, not_empty};
use crate::folders::{self, unfit_name};
use crate::mbox::types::QuotingSetting;
use crate::mbox::{self, Addition, Filed, Format, MailFiles, Quoting, Record};
use crate::pending::Pending;
use crate::settings::{PathSetting, SettingError, Table, keys};
use crate::{Backend, Capability, Entry, ServerType, Setup, Stored, Writer, nov};

/// This type of server is a tree of mbox files with an active file, as Gnus' nnfolder keeps it.
pub const TYPE: ServerType = ServerType::new(
    "folder",
    &[keys::<PathSetting>, keys::<ActiveSetting>, keys::<QuotingSetting>, keys::<Settings>],
    configure,
)
.with(&[Capability::MailStore]);

#[derive(serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
struct Settings {
    /// This is the folder that holds the `.nov` overview files.
    /// Default: that of `path`.
    nov_directory: Option<PathBuf>,
}

fn configure(table: &Table) -> Result<Setup, SettingError> {
    let (Settings { nov_directory }, QuotingSetting { quoting }) = (table.read()?, table.read()?);
    let path = table.path()?;
    let layout = FileLayout::Folder(nov_directory.map_or(path.clone(), |it| table.resolve(it)));
    let active_file = ActiveSetting::read(table)?.unwrap_or(path.join("active"));
    Ok(GnusFiles::setup(path, layout, active_file, quoting))
}

/// The group of those messages in a shared file that Gnus has not given a group.
const UNFILED: &str = "unfiled";

#[derive(Clone, Debug, PartialEq)]
pub enum FileLayout {
    /// nnfolder, with the folder for its `.nov` files.
    Folder(PathBuf),
    Mbox,
    Babyl,
}

pub struct GnusFiles {
    root: PathBuf,
    layout: FileLayout,
    active: Active,
    writable: bool,
    files: MailFiles,
    /// The keys of articles to remove.
    pending: Pending<Vec<u8>>,
}

/// The key of a numbered article. It is one byte longer than that of an article with no number.
fn numbered_key(digest: &[u8], number: Number) -> Vec<u8> {
    [&digest[..8], b"#", &number.to_le_bytes()].concat()
}

/// Where a group's file is under `root`: `a.b` if there is such a file, else `a/b`.
fn group_file(root: &Path, group: &str) -> Result<PathBuf> {
    let long = folders::relative_path(group, '/').map(|name| root.join(name));
    match (long, folders::relative_path(&group.replace('/', "."), '.')) {
        (Ok(long), Ok(nested)) if !long.is_file() => Ok(root.join(nested)),
        (long, _) => long,
    }
}

impl GnusFiles {
    pub fn setup(
        root: PathBuf,
        layout: FileLayout,
        active_file: PathBuf,
        quoting: Quoting,
    ) -> Setup {
        let format = if layout == FileLayout::Babyl { Format::Babyl } else { Format::Mbox };
        Setup::files(root, move |root, environment| Self {
            root,
            layout: layout.clone(),
            active: Active(active_file.clone()),
            writable: environment.writable,
            files: MailFiles::new(environment.scratch.into(), quoting).writing(format).filed(),
            pending: Pending::default(),
        })
    }

    fn is_shared(&self) -> bool {
        !matches!(self.layout, FileLayout::Folder(_))
    }

    fn path(&self, group: &str) -> Result<PathBuf> {
        if self.is_shared() { Ok(self.root.clone()) } else { group_file(&self.root, group) }
    }

    /// `None` for a group of nnfolder that has no file yet.
    fn existing_path(&self, group: &str) -> Result<Option<PathBuf>> {
        self.root.metadata().during("open", &self.root)?;
        let path = self.path(group)?;
        if exists(&path)? {
            return Ok(Some(path));
        }
        // An active file that is kept elsewhere still lists the groups of a disk that has gone.
        let is_bare = fs::read_dir(&self.root).is_ok_and(|mut all| all.next().is_none());
        if is_bare && self.active.highest(group)? > 0 { Err(Error::Vanished) } else { Ok(None) }
    }

    fn overview_file(&self, group: &str) -> Result<Option<PathBuf>> {
        let FileLayout::Folder(folder) = &self.layout else { return Ok(None) };
        let mut path =
            if *folder == self.root { self.path(group)? } else { group_file(folder, group)? };
        path.as_mut_os_string().push(".nov");
        Ok(Some(path))
    }

    /// What headers call the group.
    fn label<'a>(&self, group: &'a str) -> &'a str {
        if self.is_shared() { group } else { "" }
    }

    fn number_in(&self, group: &str, record: &Record) -> Option<Number> {
        record.filed.iter().find(|it| it.group == self.label(group)).map(|it| it.number)
    }

    /// `None` if the message is not in the group.
    fn key_in(&self, group: &str, record: &Record) -> Option<Vec<u8>> {
        let is_unfiled = || group == UNFILED && record.filed.iter().all(|it| it.group.is_empty());
        match self.number_in(group, record) {
            Some(number) => Some(numbered_key(&record.key(), number)),
            None => (!self.is_shared() || is_unfiled()).then(|| record.key()),
        }
    }

    fn check_name(&self, name: &str) -> Result<()> {
        if self.is_shared() && name.contains([':', ' ']) {
            return Err(unfit_name(name, "Gnus allows no colon or space in it"));
        }
        let is_taken = ["active", "newsgroups"].contains(&name) || name.ends_with(".nov");
        if !self.is_shared() && (is_taken || name.ends_with(".lock")) {
            return Err(unfit_name(name, "the store has such a file of its own"));
        }
        self.path(name).map(drop)
    }

    /// A group may not go in the file `a` when there is a folder of that name, or in `a/b` when
    /// there is such a file. The long name `a.b` is always free.
    fn path_for_new(&self, name: &str) -> Result<PathBuf> {
        let path = self.path(name)?;
        let is_blocked = !self.is_shared() && path.ancestors().skip(1).any(Path::is_file);
        if path.is_dir() {
            return Err(unfit_name(name, "the folder of the groups under it has that name"));
        }
        Ok(if is_blocked { self.root.join(folders::relative_path(name, '/')?) } else { path })
    }

    /// Takes out of the group the articles that `goes`. A message stays while another group has it.
    fn unfile(&self, group: &str, goes: impl Fn(&[u8]) -> bool) -> Result<()> {
        self.files.rewrite(&self.path(group)?, |record| {
            if !self.key_in(group, record).is_some_and(|key| goes(&key)) {
                return true;
            }
            record.filed.retain(|it| it.group != group && !it.group.is_empty());
            self.is_shared() && !record.filed.is_empty()
        })
    }

    /// The numbered articles with their places, in order.
    fn numbered(&self, group: &str) -> Result<Vec<(Number, Vec<u8>)>> {
        let entries = self.list(group, &Control::default())?.into_iter();
        Ok(entries.filter_map(|entry| Some((self.own_number(&entry.key)?, entry.place))).collect())
    }

    /// Brings the active file and the overviews in step with the articles.
    fn update_tables(&self, group: &str, highest_removed: Number) -> Result<()> {
        let articles = self.numbered(group)?;
        if let Some(table) = self.overview_file(group)? {
            let message = |place: &Vec<u8>| Some(self.read(group, place).ok()?.bytes);
            nov::update(&table, &articles, message)?;
        }
        if articles.is_empty() && highest_removed == 0 {
            return Ok(());
        }
        let highest = articles.last().map_or(0, |last| last.0).max(highest_removed);
        self.active.update(group, articles.first().map(|first| first.0), highest)
    }
}

impl Backend for GnusFiles {
    fn groups(&self) -> Result<Vec<String>> {
        self.root.metadata().during("open", &self.root)?;
        let mut names = BTreeSet::from_iter(self.active.groups()?);
        if self.is_shared() {
            self.files.with_records(&self.root, &Control::default(), |records| {
                for record in records {
                    let mut groups = record.filed.iter().map(|it| &*it.group);
                    let first = groups.find(|group| !group.is_empty()).unwrap_or(UNFILED);
                    for group in [first].into_iter().chain(groups) {
                        if !group.is_empty() && !names.contains(group) {
                            names.insert(group.into());
                        }
                    }
                }
            })?;
        } else if !self.active.0.exists() {
            for (_, path) in mbox::discover(&self.root)? {
                let name = path.strip_prefix(&self.root).unwrap_or(&path).to_string_lossy();
                let is_table =
                    name.ends_with(".nov") || name.ends_with('~') || name == "newsgroups";
                if !is_table {
                    names.insert(name.replace('/', "."));
                }
            }
        }
        Ok(names.into_iter().filter(|name| !name.is_empty() && safe_line(name) == *name).collect())
    }

    fn stamp(&self, group: &str) -> Result<Option<String>> {
        self.existing_path(group)?.map_or(Ok(Some("none".into())), |path| self.files.stamp(&path))
    }

    fn list(&self, group: &str, control: &Control) -> Result<Vec<Entry>> {
        let Some(path) = self.existing_path(group)? else { return Ok(Vec::new()) };
        let entry = |record: &Record| {
            Some(Entry { key: self.key_in(group, record)?, marks: MarkSet::NONE, ..record.entry() })
        };
        let mut entries: Vec<Entry> = self
            .files
            .with_records(&path, control, |all| all.iter().filter_map(entry).collect())?;
        entries.sort_by_key(|entry| self.own_number(&entry.key).unwrap_or(Number::MAX));
        entries.dedup_by(|a, b| a.key == b.key);
        Ok(entries)
    }

    fn read(&self, group: &str, place: &[u8]) -> Result<Stored> {
        self.files.read(&self.path(group)?, place)
    }

    fn own_number(&self, key: &[u8]) -> Option<Number> {
        Some(Number::from_le_bytes(key.get(9..)?.try_into().ok()?))
    }

    fn writer(&self) -> Option<&dyn Writer> {
        self.writable.then_some(self)
    }
}

impl Writer for GnusFiles {
    fn held_marks(&self) -> MarkSet {
        MarkSet::NONE
    }

    fn can_remove_from(&self, group: &str) -> bool {
        self.existing_path(group).ok().flatten().is_none_or(|path| self.files.can_rewrite(&path))
    }

    fn set_marks(&self, _: &str, place: &[u8], _: MarkEdit) -> Result<Vec<u8>> {
        Ok(place.into())
    }

    fn add(&self, group: &str, message: &Stored, _: MarkSet, _: &[&str]) -> Result<Vec<u8>> {
        let (path, ever) = (self.path(group)?, self.active.highest(group)?);
        if self.existing_path(group)?.is_none() {
            self.files.create(&path)?;
        }
        let added = self.files.append(&path, |records| {
            // Gnus keeps each group's articles in order.
            let last = records.iter().rev().find_map(|record| self.number_in(group, record));
            let number = last.unwrap_or(0).max(ever).saturating_add(1);
            let filed = Filed { group: self.label(group).into(), number, arrival: message.arrival };
            Addition { filed: Some(filed), ..Addition::of(message) }
        })?;
        self.key_in(group, &added)
            .ok_or_else(|| Error::content(&path, "has the message, but could not number it"))
    }

    fn remove(&self, group: &str, place: &[u8]) -> Result<()> {
        let record = self.files.record_at(&self.path(group)?, place)?;
        self.pending.add(group, self.key_in(group, &record).ok_or(Error::Moved)?);
        Ok(())
    }

    fn flush(&self, group: &str) -> Result<()> {
        let removed: HashSet<Vec<u8>> = self.pending.take(group).into_iter().collect();
        let Some(path) = self.existing_path(group)? else { return Ok(()) };
        if !removed.is_empty() {
            self.unfile(group, |key| removed.contains(key))?;
        }
        self.files.sync(&path)?;
        self.update_tables(
            group,
            removed.iter().filter_map(|key| self.own_number(key)).max().unwrap_or(0),
        )
    }

    fn create_group(&self, name: &str) -> Result<()> {
        self.check_name(name)?;
        if !self.active.0.exists() && self.root.exists() {
            // From now on it is the active file that lists the groups.
            for group in self.groups()?.iter().filter(|_| !self.is_shared()) {
                self.active.update(group, None, 0)?;
                self.update_tables(group, 0)?;
            }
        }
        self.files.create(&self.path_for_new(name)?)?;
        self.active.update(name, None, 0)
    }

    /// As in Gnus, the groups under it keep their names.
    fn rename_group(&self, group: &str, new_name: &str) -> Result<Vec<(String, String)>> {
        self.check_name(new_name)?;
        let pairs = folders::renamings(&self.groups()?, group, new_name, &[])?;
        if self.is_shared() {
            self.files.rewrite(&self.root, |record| {
                let own = record.filed.iter_mut().filter(|it| it.group == group);
                for filed in own {
                    filed.group = new_name.into();
                }
                true
            })?;
        } else if let Some(path) = self.existing_path(group)? {
            let table = self.overview_file(group)?.filter(|table| table.exists());
            self.files.displace(&path, Some(&self.path_for_new(new_name)?))?;
            if let Some((old, new)) = table.zip(self.overview_file(new_name)?) {
                crate::files::relocate(&old, &new)?;
            }
        }
        self.active.rename(group, new_name).map(|()| pairs)
    }

    fn delete_group(&self, group: &str) -> Result<()> {
        self.delete_whole_group(group, 0)
    }

    fn delete_whole_group(&self, group: &str, count: usize) -> Result<()> {
        let table = self.overview_file(group)?;
        match self.existing_path(group)? {
            Some(_) if self.is_shared() => {
                if let count @ 1.. = self.list(group, &Control::default())?.len() {
                    return Err(not_empty(group, count));
                }
            }
            Some(path) => self.files.remove(&path, group, count)?,
            None => {}
        }
        if let Some(table) = table {
            fs::remove_file(table).ok();
        }
        self.active.remove(group)
    }

    fn key_as(&self, key: &[u8], number: Number) -> Vec<u8> {
        if self.own_number(key).is_some() { numbered_key(key, number) } else { key.into() }
    }

    fn pack(&self, group: &str, entries: &[Entry]) -> Result<()> {
        let Some(path) = self.existing_path(group)? else { return Ok(()) };
        let numbers: HashMap<&[u8], Number> = entries.iter().map(|it| &*it.key).zip(1..).collect();
        self.files.rewrite(&path, |record| {
            let number = self.key_in(group, record).and_then(|key| numbers.get(&*key).copied());
            let own = record.filed.iter_mut().find(|it| it.group == self.label(group));
            if let Some((filed, number)) = own.zip(number) {
                filed.number = number;
            }
            true
        })?;
        if let Some(table) = self.overview_file(group)? {
            fs::remove_file(table).ok();
        }
        self.active.restart(group)?;
        self.update_tables(group, 0)
    }
}
