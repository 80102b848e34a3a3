//! Gathering a patch series, and applying it with `git am`.

use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use topi_display::patches::{self, Label, Patches, Series};
use topi_mirror::{Article, Error, Mirror, Result, Task};
use topi_model::ArticleSet;
use topi_query::{Expr, Query, Term};
use topi_search::Order;
use topi_system::program::{self, Program};

use crate::config::{ArticleConfig, ConfigFolder};
use crate::services::search::Searcher;

#[derive(Debug, thiserror::Error)]
pub(crate) enum PatchError {
    #[error("this is no patch, nor a reply to one")]
    NotAPatch,
    #[error("patch {number}/{total} of v{version} of \"{title}\" is missing")]
    Missing { number: usize, total: usize, version: u32, title: String },
    #[error("\"{subject}\" holds no diff")]
    NoDiff { subject: String },
    #[error("there is no folder {}", .0.display())]
    NoRepository(PathBuf),
    #[error("stopped; git am --abort takes back what was applied")]
    Stopped,
}

impl From<PatchError> for Error {
    fn from(error: PatchError) -> Self {
        match error {
            PatchError::NotAPatch | PatchError::Missing { .. } | PatchError::NoRepository(_) => {
                Self::not_found(error)
            }
            PatchError::NoDiff { .. } | PatchError::Stopped => Self::failed(error),
        }
    }
}

/// A series, ready for `git am`.
pub struct PatchSeries {
    pub title: String,
    pub version: u32,
    pub patches: usize,
    pub trailers: usize,
    /// Trailers that name someone other than the sender of the reply, and so are left out.
    pub doubtful_trailers: Vec<String>,
    mbox: Vec<u8>,
}

pub struct Applied {
    pub is_whole: bool,
    /// What git wrote.
    pub output: String,
}

/// Gathers and applies patch series.
pub struct PatchSets {
    pub(crate) settings: Arc<ArticleConfig>,
    pub(crate) config_folder: ConfigFolder,
    pub(crate) mirror: Arc<Mirror>,
    pub(crate) search: Arc<Searcher>,
}

impl PatchSets {
    fn found(&self, query: &Query, scope: &ArticleSet, task: &Task) -> Result<Vec<Article>> {
        self.search.articles_of_hits(&self.search.hits(query, scope, Order::Oldest, task)?, task)
    }

    fn threads_of<'a>(
        &self,
        articles: impl Iterator<Item = &'a Article>,
        scope: &ArticleSet,
        task: &Task,
    ) -> Result<Vec<Article>> {
        let ids = articles.map(|article| Term::Id(article.overview.message_id().into()).into());
        self.found(&Query { whole_threads: true, ..Expr::Or(ids.collect()).into() }, scope, task)
    }

    /// The series in `scope` that `article` is part of or replies to, in its latest version
    /// unless `is_this_version`.
    pub fn series(
        &self,
        article: &Article,
        scope: &ArticleSet,
        is_this_version: bool,
        task: &Task,
    ) -> Result<PatchSeries> {
        let mut known = vec![article.clone()];
        known.extend(self.threads_of([article].into_iter(), scope, task)?);
        let anchor = nearest_patch(article, &known).cloned();
        let anchor = anchor.ok_or(PatchError::NotAPatch)?;
        let author = anchor.overview.author().address;
        let query =
            self.search.parse_query(&format!("from:\"{}\"", author.replace(['"', '\\'], " ")))?;
        known.extend(self.found(&query, scope, task)?);
        known.sort_by(|a, b| a.overview.message_id().cmp(b.overview.message_id()));
        known.dedup_by(|a, b| a.overview.message_id() == b.overview.message_id());

        let patches = Patches::by(&author, &Vec::from_iter(known.iter().map(|it| &it.overview)));
        let index =
            known.iter().position(|it| it.overview.message_id() == anchor.overview.message_id());
        let series = index.and_then(|index| patches.series_of(index)).ok_or(Error::Bug)?;
        let series = if is_this_version { series } else { patches.latest(series) };
        let title = patches.title(&series);
        if let [first, ..] = series.missing()[..] {
            let Series { version, total, .. } = series;
            return Err(
                PatchError::Missing { number: first, total, version, title: title.into() }.into()
            );
        }
        let members = series.articles.iter().map(|(&number, &index)| (number, &known[index]));
        self.gather(title, series.version, &members.collect(), scope, task)
    }

    /// `members` are by their numbers, with the cover letter as 0.
    fn gather(
        &self,
        title: &str,
        version: u32,
        members: &BTreeMap<usize, &Article>,
        scope: &ArticleSet,
        task: &Task,
    ) -> Result<PatchSeries> {
        let mut series = PatchSeries {
            title: title.into(),
            version,
            patches: 0,
            trailers: 0,
            doubtful_trailers: Vec::new(),
            mbox: Vec::new(),
        };
        let numbers: HashMap<&str, usize> =
            members.iter().map(|(&number, it)| (it.overview.message_id(), number)).collect();
        let threads = self.threads_of(members.values().copied(), scope, task)?;
        let mut trailers: Vec<(usize, String)> = Vec::new();
        for reply in threads.iter().filter(|it| Label::parse(it.overview.subject()).is_none()) {
            let patch = nearest_patch(reply, &threads);
            let Some(&number) = patch.and_then(|it| numbers.get(it.overview.message_id())) else {
                continue;
            };
            task.control.check()?;
            for (trailer, names_sender) in
                patches::trailers_in(&self.mirror.message(reply.id, task)?)
            {
                if names_sender {
                    trailers.push((number, trailer));
                } else {
                    series.doubtful_trailers.push(trailer);
                }
            }
        }
        for (&number, patch) in members.range(1..) {
            task.control.check()?;
            let own = trailers.iter().filter(|(to, _)| [0, number].contains(to));
            let own: Vec<String> = own.map(|(_, trailer)| trailer.clone()).collect();
            let no_diff = || PatchError::NoDiff { subject: patch.overview.subject().into() };
            let (mail, added) = patches::for_git(self.mirror.message(patch.id, task)?.raw(), &own)
                .ok_or_else(no_diff)?;
            series.mbox.extend(mail);
            series.patches += 1;
            series.trailers += added;
        }
        Ok(series)
    }

    /// Runs `git am`. Stopping the task leaves the repository in the middle of it, like a conflict.
    pub fn apply(&self, series: &PatchSeries, repository: &Path, task: &Task) -> Result<Applied> {
        if !repository.is_dir() {
            return Err(PatchError::NoRepository(repository.into()).into());
        }
        let usual = || ["git", "am", "--3way"].map(String::from).into();
        let words = self.settings.am_command.clone().unwrap_or_else(usual);
        let mut command = self.config_folder.command(&words);
        let limit = topi_model::mail::MAX_MESSAGE_BYTES as usize;
        let ran = Program::new(command.current_dir(repository))
            .input(&[&series.mbox])
            .output_limit(limit)
            .output(&task.control);
        let ran = ran.map_err(|error| match error {
            program::Error::Cancelled(_) => Error::from(PatchError::Stopped),
            other => other.into(),
        })?;
        let output = String::from_utf8_lossy(&[ran.stdout, ran.stderr].concat()).into();
        Ok(Applied { is_whole: ran.status.success(), output })
    }
}

/// The article itself if it is a patch, or else the nearest of its ancestors that is.
fn nearest_patch<'a>(article: &Article, among: &'a [Article]) -> Option<&'a Article> {
    let lineage =
        [article.overview.message_id()].into_iter().chain(article.overview.references().rev());
    let mut known = lineage.filter_map(|id| among.iter().find(|it| it.overview.message_id() == id));
    known.find(|it| Label::parse(it.overview.subject()).is_some())
}

#[cfg(test)]
mod tests {

    use super::*;
    use crate::services::fixture::Fixture;
    use crate::services::search::tests::searcher;

    #[test]
    fn a_series_with_a_gap_is_refused() {
        let (fixture, task) = (Fixture::new(""), Task::default());
        let sets = service!(PatchSets {
            settings: fixture.config.article.clone(),
            config_folder: fixture.config.folder.clone(),
            mirror: fixture.mirror.clone(),
            search: searcher(&fixture)
        });
        let message = "From: ann@example.org\nMessage-ID: <1@example.org>\nSubject: [PATCH 1/2] Add a thing\n\nb";
        let scope = ArticleSet::from_iter([fixture.deliver("INBOX", message)]);
        let article = fixture.mirror.articles(&scope, &task).unwrap().remove(0);
        let error = sets.series(&article, &scope, true, &task).err().unwrap();
        assert!(matches!(
            error.downcast_ref(),
            Some(PatchError::Missing { number: 2, total: 2, .. })
        ));
    }
}
