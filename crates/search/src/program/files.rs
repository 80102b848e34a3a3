//! From the files that a search program names to articles.

use std::collections::HashMap;
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use topi_model::{ArticleId, ArticleSet, GroupId, Number};
use xxhash_rust::xxh3::xxh3_64;

use crate::{Error, Host, Result};

#[derive(Debug, thiserror::Error)]
#[error("{engine} names files that are not here, such as {}; set search.remove-prefix", example.display())]
struct UnknownFiles {
    engine: &'static str,
    example: PathBuf,
}

/// What becomes of a file whose folder is not there, as after a group has been renamed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Orphans {
    Ignore,
    /// A path stands for the files of its name in any group. Such guesses must be rechecked.
    MatchByName,
}

/// The files that a program has named.
pub struct NamedFiles<'a> {
    /// The names in each folder, by the folder's real path.
    by_folder: HashMap<PathBuf, Vec<&'a [u8]>>,
    orphans: Vec<&'a [u8]>,
}

impl<'a> NamedFiles<'a> {
    /// The program calls `root` by `prefix`, if that is given.
    pub fn new(
        engine: &'static str,
        paths: &'a [PathBuf],
        root: &Path,
        prefix: Option<&Path>,
    ) -> Result<Self> {
        let mut as_named: HashMap<&Path, Vec<&[u8]>> = HashMap::new();
        for path in paths {
            if let (Some(folder), Some(name)) = (path.parent(), path.file_name()) {
                as_named.entry(folder).or_default().push(name.as_bytes());
            }
        }
        let mut files = Self { by_folder: HashMap::new(), orphans: Vec::new() };
        for (folder, names) in as_named {
            let relative = prefix.and_then(|prefix| folder.strip_prefix(prefix).ok());
            match root.join(relative.unwrap_or(folder)).canonicalize() {
                Ok(real) => files.by_folder.entry(real).or_default().extend(names),
                Err(_) => files.orphans.extend(names),
            }
        }
        if let Some(example) = paths.first()
            && files.by_folder.is_empty()
        {
            return Err(Error::engine(UnknownFiles { engine, example: example.clone() }));
        }
        Ok(files)
    }
}

/// Finds articles by their files. It goes by the part of a name that stays when marks change.
pub struct FileMap<'a> {
    host: &'a dyn Host,
    /// For each group that has been read, a digest of each article's name.
    digests: HashMap<GroupId, Vec<(u64, Number)>>,
}

impl<'a> FileMap<'a> {
    pub fn new(host: &'a dyn Host) -> Self {
        Self { host, digests: HashMap::new() }
    }

    /// Reads a group's names, if that has not been done. Calling it early only saves time later.
    pub fn load(&mut self, group: GroupId) -> Result<&[(u64, Number)]> {
        if !self.digests.contains_key(&group) {
            let mut digests = Vec::new();
            if let Some(backend) = self.host.files(group) {
                self.host.each_place(group, &mut |number, place| {
                    digests.push((xxh3_64(backend.lasting_name(place)), number))
                })?;
            }
            self.digests.insert(group, digests);
        }
        Ok(&self.digests[&group])
    }

    /// Those of `within` that are among `files`.
    pub fn articles(
        &mut self,
        files: &NamedFiles,
        within: &ArticleSet,
        orphans: Orphans,
    ) -> Result<ArticleSet> {
        let host = self.host;
        let orphans = if orphans == Orphans::MatchByName { &files.orphans[..] } else { &[] };
        let mut found = ArticleSet::default();
        for (group, numbers) in within.groups() {
            let Some(backend) = host.files(group) else { continue };
            let Some(Ok(folder)) = folder_of(host, group).map(|it| it.canonicalize()) else {
                continue;
            };
            let mut wanted = foldhash::HashSet::default();
            for inner in backend.article_folders() {
                let named = files.by_folder.get(&folder.join(inner));
                for name in named.into_iter().flatten().chain(orphans) {
                    wanted
                        .insert(xxh3_64(backend.lasting_name(&[inner.as_bytes(), name].concat())));
                }
            }
            if !wanted.is_empty() {
                let hits = self.load(group)?.iter().filter(|(digest, _)| wanted.contains(digest));
                let hits = topi_model::NumberSet::from_iter(hits.map(|(_, number)| *number));
                found |= &ArticleSet::of_group(group, hits & numbers);
            }
            self.digests.remove(&group);
        }
        Ok(found)
    }
}

/// Where a group is, if each of its articles is a file.
pub fn folder_of(host: &dyn Host, group: GroupId) -> Option<PathBuf> {
    host.files(group)?.folder(&host.group(group).name.name)
}

/// Those of `within` whose files have come or been renamed since `moment`.
pub fn changed_since(
    host: &dyn Host,
    moment: SystemTime,
    within: &ArticleSet,
) -> Result<ArticleSet> {
    let is_changed = |path: PathBuf| {
        path.metadata().is_ok_and(|meta| {
            let since_epoch = Duration::new(meta.ctime().max(0) as u64, meta.ctime_nsec() as u32);
            UNIX_EPOCH + since_epoch >= moment
        })
    };
    let mut changed = ArticleSet::default();
    for (group, _) in within.groups() {
        if let Some(backend) = host.files(group)
            && let Some(folder) = folder_of(host, group)
            && backend.article_folders().iter().any(|inner| is_changed(folder.join(inner)))
        {
            host.each_place(group, &mut |number, place| {
                // A place is a file's name, or starts with it.
                let names = [place, backend.lasting_name(place)];
                if names.iter().any(|name| is_changed(folder.join(OsStr::from_bytes(name)))) {
                    changed.insert(ArticleId::new(group, number));
                }
            })?;
        }
    }
    Ok(&changed & within)
}
