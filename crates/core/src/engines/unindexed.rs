//! The articles that a search program has not indexed. topi reads those itself.

use std::collections::HashMap;
use std::ffi::OsStr;
use std::fs::Metadata;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use topi_model::{ArticleId, ArticleSet, IdHash};
use topi_search::Result;

use super::ProgramSearch;
use crate::Group;

/// Listing a whole index is slow, so new articles are read until they are one in this many.
const RELIST_AT: u64 = 100;

/// What a program's index had at one revision. It is kept in the cache.
#[derive(Default)]
struct Listing {
    revision: String,
    articles: ArticleSet,
}

impl Listing {
    fn load(path: &Path) -> Option<Self> {
        let bytes = std::fs::read(path).ok()?;
        let end = bytes.iter().position(|&byte| byte == b'\n')?;
        let revision = String::from_utf8_lossy(&bytes[..end]).into();
        Some(Self { revision, articles: ArticleSet::from_bytes(&bytes[end + 1..])? })
    }

    /// A failure costs only the time to list the index again.
    fn save(&self, path: &Path) {
        let pieces = [self.revision.as_bytes(), b"\n", &self.articles.to_bytes()];
        topi_system::files::replace(path, &pieces).ok();
    }
}

impl ProgramSearch<'_> {
    /// Those of `within` that the index lacks, and unless `is_strict` perhaps a few that it has.
    /// `None` if there is no telling.
    pub(super) fn unindexed(
        &self,
        within: &ArticleSet,
        is_strict: bool,
    ) -> Result<Option<ArticleSet>> {
        let program = &self.indexer.program;
        if program.lists_its_files() {
            return self.unlisted(within, is_strict).map(Some);
        }
        Ok(program.indexed_at().map(|moment| self.changed_since(moment, within)).transpose()?)
    }

    fn unlisted(&self, within: &ArticleSet, is_strict: bool) -> Result<ArticleSet> {
        let (program, control) = (&self.indexer.program, &self.task.control);
        let key = IdHash::of(&format!("{} {program:?}", self.server)).0;
        let path = self.client.cache_folder.join(format!("indexed-{key:016x}"));
        let mut listing = Listing::load(&path).unwrap_or_default();
        let tolerated = if is_strict { 0 } else { listing.articles.len() / RELIST_AT };
        if (within - &listing.articles).len() <= tolerated {
            return Ok(within - &listing.articles);
        }
        let groups = self.client.groups()?;
        let all = Group::articles_of(groups.iter().filter(|it| it.name.server == self.server));
        // The index may have had a file before topi gave it a number, so the count is a part too.
        let revision = format!("{} {}", program.revision(control)?, all.len());
        if revision != listing.revision {
            let articles =
                self.articles(&program.all_files(control)?, &all, HashMap::new(), false)?;
            listing = Listing { revision, articles };
            listing.save(&path);
        }
        Ok(within - &listing.articles)
    }

    /// Those whose files have come or been renamed since `moment`.
    fn changed_since(&self, moment: SystemTime, within: &ArticleSet) -> crate::Result<ArticleSet> {
        let changed_at = |meta: Metadata| {
            UNIX_EPOCH + Duration::new(meta.ctime().max(0) as u64, meta.ctime_nsec() as u32)
        };
        let is_changed =
            |path: PathBuf| path.metadata().is_ok_and(|meta| changed_at(meta) >= moment);
        let mut changed = ArticleSet::default();
        for (id, _) in within.groups() {
            let group = self.client.known_group(id)?;
            if let Some(files) = group.files()
                && let Some(folder) = files.folder(&group.name.name)
                && files.article_folders().iter().any(|inner| is_changed(folder.join(inner)))
            {
                self.client.cache.each_place(id, |number, place| {
                    // A place is a file's name, or starts with it.
                    let mut names = [place, files.lasting_name(place)].into_iter();
                    let is_new = names.any(|name| is_changed(folder.join(OsStr::from_bytes(name))));
                    changed.extend(is_new.then_some(ArticleId::new(id, number)));
                })?;
            }
        }
        Ok(&changed & within)
    }
}
