//! The postings of patch series, and what has become of each.
//!
//! Overviews tell which articles make a posting. Trailers and patch ids need the text, so each
//! article is read when a state first depends on it, and what it gave is cached.

mod digests;
mod repository;
mod states;
mod terms;

use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use foldhash::HashMap;
use parking_lot::Mutex;
use topi_display::patches::Catalogue;
use topi_mirror::{Article, Error, Group, Mirror, Reach, Result, Task};
use topi_model::{ArticleSet, GroupId};
use topi_store::DigestCache;

pub use topi_display::patches::{Change, Meaning};

pub(crate) use self::repository::Repository;
pub use self::states::{Patch, Series, Tally};
use crate::config::ConfigFolder;
use crate::services::layout::LayoutStore;
use crate::services::search_scope::SearchScope;

#[derive(Debug, thiserror::Error)]
pub(crate) enum SeriesError {
    #[error("there is no folder {}", .0.display())]
    NoFolder(PathBuf),
    #[error("git {command} failed in {}: {output}", folder.display())]
    Git { command: String, folder: PathBuf, output: String },
    #[error("{} is in the middle of git am or a rebase; finish or abort that first", .0.display())]
    Busy(PathBuf),
    #[error("{} has staged changes; commit or stash them first", .0.display())]
    Staged(PathBuf),
    #[error("no repository is known; write applied:PATH, or set the parameter patch-directory")]
    NoRepository,
}

impl From<SeriesError> for Error {
    fn from(error: SeriesError) -> Self {
        match error {
            SeriesError::NoFolder(_) => Self::not_found(error),
            SeriesError::Git { .. } | SeriesError::Busy(_) | SeriesError::Staged(_) => {
                Self::failed(error)
            }
            SeriesError::NoRepository => Self::usage(error),
        }
    }
}

/// Some articles, sorted into postings.
pub(crate) struct Survey {
    /// Each message once, with its copies.
    pub articles: Vec<Article>,
    pub catalogue: Catalogue,
}

impl Survey {
    pub fn index_of(&self, message_id: &str) -> Option<usize> {
        self.articles.iter().position(|it| it.overview.message_id() == message_id)
    }

    /// The postings that have one of these articles. A patch that later versions have taken over
    /// unchanged counts for the last of them.
    pub fn postings_with(&self, wanted: &ArticleSet) -> Vec<usize> {
        let postings = &self.catalogue.postings;
        let has = |&index: &usize| {
            let (posting, next) = (&postings[index], postings[index].next.map(|it| &postings[it]));
            let is_wanted =
                |at: usize| self.articles[at].with_copies().any(|id| wanted.contains(id));
            let is_passed_on =
                |number, at| next.is_some_and(|it| it.patches.get(number) == Some(at));
            posting.cover.is_some_and(|cover| cover == posting.first && is_wanted(cover))
                || posting.patches.iter().any(|(n, at)| is_wanted(*at) && !is_passed_on(n, at))
        };
        (0..postings.len()).filter(has).collect()
    }
}

/// Finds postings and their states.
pub struct Postings {
    pub(crate) config_folder: ConfigFolder,
    pub(crate) mirror: Arc<Mirror>,
    pub(crate) layout: Arc<LayoutStore>,
    pub(crate) search_scope: Arc<SearchScope>,
    pub(crate) memory: Memory,
}

/// A search asks again for each term and engine, and with each key that is typed.
#[derive(Default)]
pub(crate) struct Memory {
    cache: OnceLock<DigestCache>,
    survey: Mutex<Option<(ArticleSet, Arc<Survey>)>>,
    histories: Mutex<HashMap<PathBuf, repository::History>>,
}

impl Postings {
    /// The articles that bear on the series of `within`: a review may be in the inbox, and the next
    /// version on another list. A draft is no review yet, and what is in Trash or Junk counts only
    /// for a series that is there. No server is waited for.
    pub(crate) fn surroundings(&self, within: &ArticleSet) -> Result<ArticleSet> {
        let groups = self.mirror.groups()?;
        let is_asked = |group: &Group| within.groups().any(|(id, _)| id == group.id);
        let is_discarded = groups.iter().filter(|it| is_asked(it)).all(Group::is_discarded);
        let mut articles = ArticleSet::default();
        for group in &groups {
            let counts = match is_asked(group) {
                true => is_discarded || !group.is_discarded(),
                false => {
                    self.search_scope.is_searched(group)
                        && !(group.is_discarded() || group.is_ad_hoc())
                }
            };
            if counts && !group.is_unsent() {
                let present = &group.marks.present;
                articles |= &group.select(if group.is_remote() {
                    self.mirror.mirrored(group, present)? | self.mirror.held().with_text(group)
                } else {
                    present.clone()
                });
            }
        }
        Ok(articles)
    }

    pub(crate) fn survey_of(&self, mut all: Vec<Article>) -> Result<Survey> {
        let groups = self.mirror.groups()?;
        let remote = Vec::from_iter(groups.iter().filter(|it| it.is_remote()).map(|it| it.id));
        all.retain(|article| !article.overview.is_placeholder);
        // Of several copies, the first is read.
        all.sort_by_key(|article| remote.contains(&article.id.group));
        let (mut articles, mut places) = (Vec::<Article>::new(), HashMap::default());
        for article in all {
            let place = *places.entry(article.overview.id_hash()).or_insert(articles.len());
            match articles.get_mut(place) {
                Some(first) if first.with_copies().any(|id| id == article.id) => {}
                Some(first) => first.copies.to_mut().push(article.id),
                None => articles.push(article),
            }
        }
        let catalogue = Catalogue::new(&Vec::from_iter(articles.iter().map(|it| &it.overview)));
        Ok(Survey { articles, catalogue })
    }

    /// All the postings in the surroundings of `within`.
    pub(crate) fn survey(&self, within: &ArticleSet, task: &Task) -> Result<Arc<Survey>> {
        let around = self.surroundings(within)?;
        if let Some((_, survey)) = self.memory.survey.lock().as_ref().filter(|it| it.0 == around) {
            return Ok(survey.clone());
        }
        let (articles, is_whole) =
            task.within(Reach::None).watching(|task| self.mirror.articles(&around, task));
        let survey = Arc::new(self.survey_of(articles?)?);
        *self.memory.survey.lock() = is_whole.then(|| (around, survey.clone()));
        if !survey.catalogue.postings.is_empty() {
            task.tolerate("cache", self.forget_gone())?;
        }
        Ok(survey)
    }

    /// The `patch-directory` of some group that the series is in.
    pub fn repository_for(&self, series: &Series) -> Option<PathBuf> {
        let mut ids = [&series.first.id].into_iter().chain(series.first.copies.iter());
        ids.find_map(|id| self.repository_of(id.group))
    }

    /// The group's `patch-directory`.
    pub fn repository_of(&self, group: GroupId) -> Option<PathBuf> {
        let parameters = self.layout.parameters(&self.mirror.known_group(group).ok()?.name);
        parameters.text("patch-directory").map(|folder| self.config_folder.path(folder))
    }
}

#[cfg(test)]
pub(crate) mod tests {
    use topi_query::SeriesState;

    use super::*;
    use crate::services::fixture::Fixture;

    pub(crate) fn postings(fixture: &Fixture) -> Arc<Postings> {
        service!(Postings {
            config_folder: fixture.config.folder.clone(),
            mirror: fixture.mirror.clone(),
            layout: fixture.layout(),
            search_scope: fixture.search_scope(),
            memory: Default::default()
        })
    }

    #[test]
    fn a_nack_in_any_group_counts_until_its_sender_acks() {
        let (fixture, task) = (Fixture::new(""), Task::default());
        let patch = "From: ann@example.org\nMessage-ID: <1@example.org>\nSubject: [PATCH] A\n\n\
                     ---\ndiff --git a/f b/f\n";
        let within = ArticleSet::from_iter([fixture.deliver("list", patch)]);
        let postings = postings(&fixture);
        let is =
            |state| postings.articles_that_are(&state, false, &within, &task).unwrap() == within;
        assert!(is(SeriesState::Unreviewed) && !is(SeriesState::Rejected));
        for (day, name, is_rejected) in [(1, "Nacked-by", true), (2, "Acked-by", false)] {
            let reply = format!(
                "From: bo@example.org\nReferences: <1@example.org>\nDate: {day} Mar 2024 12:00 +0000\n\n\
                 {name}: Bo <bo@example.org>\n"
            );
            fixture.deliver("INBOX", &reply);
            assert_eq!([is(SeriesState::Rejected), !is(SeriesState::Reviewed)], [is_rejected; 2]);
        }
    }

    #[test]
    fn a_nack_in_another_name_counts_and_follows_its_diff_into_other_postings() {
        let (fixture, task) = (Fixture::new(""), Task::default());
        let deliver = |day: u32, name: &str, subject: &str, parent: u32, body: &str| {
            let mail = format!(
                "From: {name}@example.org\nMessage-ID: <{day}@example.org>\nSubject: {subject}\n\
                 References: <{parent}@example.org>\nDate: {day} Mar 2024 12:00 +0000\n\n{body}\n"
            );
            fixture.deliver("list", &mail)
        };
        let diff =
            |line| format!("---\ndiff --git a/f b/f\n--- a/f\n+++ b/f\n@@ -0,0 +1 @@\n+{line}");
        let within = ArticleSet::from_iter([
            deliver(1, "ann", "[PATCH] A", 0, &diff("a")),
            deliver(2, "bo", "Re: [PATCH] A", 1, "Nacked-by: Robert <rob@example.org>"),
            deliver(3, "ann", "[PATCH 1/2] A", 0, &diff("a")),
            deliver(4, "ann", "[PATCH 2/2] B", 3, &diff("b")),
            deliver(5, "bo", "Re: [PATCH 2/2] B", 4, "Nacked-by: me"),
            deliver(6, "ann", "[PATCH v2] B", 5, &diff("b")),
            deliver(7, "cy", "[1/2] Photos", 0, "From the trip."),
        ]);
        let postings = postings(&fixture);
        let survey = postings.survey(&within, &task).unwrap();
        let all = Vec::from_iter(&survey.catalogue.postings);
        let all = postings.describe(&survey, &all, &task).unwrap();
        let patches = all.iter().flat_map(|series| &series.patches);
        let found = patches.map(|it| (&*it.title, it.has(Meaning::Rejection), it.given.len()));
        let (hearsay, given) = (("A", true, 0), ("B", true, 1));
        assert_eq!(Vec::from_iter(found), [hearsay, hearsay, given, given]);
    }
}
