//! The articles that `is:reviewed` and the other states of a series stand for.

use std::path::Path;

use topi_display::patches::Meaning;
use topi_mirror::{Result, Task};
use topi_model::ArticleSet;
use topi_query::SeriesState;
use topi_system::paths::expand_home;

use super::{Patch, Postings, Series, SeriesError};

fn holds(state: &SeriesState, series: &Series, patch: Option<&Patch>) -> bool {
    // A cover letter stands for all the patches.
    let for_all = |test: &dyn Fn(&Patch) -> bool| match patch {
        Some(patch) => test(patch),
        None => series.is_complete() && series.patches.iter().all(test),
    };
    match state {
        SeriesState::Any => true,
        SeriesState::Incomplete => !series.is_complete(),
        SeriesState::Superseded => series.is_superseded || patch.is_some_and(|it| it.is_renewed),
        SeriesState::Rejected => series.is_rejected(),
        SeriesState::Reviewed => for_all(&|it| it.has(Meaning::Review)),
        SeriesState::Unreviewed => series.is_known && !for_all(&|it| it.has(Meaning::Review)),
        SeriesState::Applied(_) => for_all(&|it| it.is_applied == Some(true)),
    }
}

/// Whether the state hangs on an article that could not be read.
fn is_unknown(state: &SeriesState, series: &Series) -> bool {
    let is_told_by_overviews =
        matches!(state, SeriesState::Any | SeriesState::Incomplete | SeriesState::Superseded);
    !(series.is_known || is_told_by_overviews)
}

impl Postings {
    /// The patches and cover letters among `within` that are in this state. For a term that
    /// `is_negated`, those that may be in it are added, so that they match neither way.
    pub(crate) fn articles_that_are(
        &self,
        state: &SeriesState,
        is_negated: bool,
        within: &ArticleSet,
        task: &Task,
    ) -> Result<ArticleSet> {
        if within.is_empty() {
            return Ok(ArticleSet::default());
        }
        let survey = self.survey(within, task)?;
        let postings = survey.postings_with(within).into_iter();
        let mut postings = Vec::from_iter(postings.map(|it| &survey.catalogue.postings[it]));
        postings.sort_by_key(|posting| posting.date);
        let mut all = self.describe(&survey, &postings, task)?;
        if let SeriesState::Applied(named) = state {
            let repository = named.as_ref().map(|path| expand_home(Path::new(path)));
            let has_asked = self.find_applied(&mut all, repository.as_deref(), task)?;
            let has_any = || {
                self.mirror
                    .groups()
                    .map(|all| all.iter().any(|it| self.repository_of(it.id).is_some()))
            };
            if !(has_asked || repository.is_some() || has_any()?) {
                return Err(SeriesError::NoRepository.into());
            }
        }
        let mut found = ArticleSet::default();
        // Where versions share a patch, the last one decides.
        for series in &all {
            let cover = series.cover.iter().filter(|it| it.id == series.first.id);
            let patches = series.patches.iter().map(|patch| (&patch.article, Some(patch)));
            for (article, patch) in cover.map(|cover| (cover, None)).chain(patches) {
                let is_so =
                    holds(state, series, patch) || (is_negated && is_unknown(state, series));
                for id in article.with_copies() {
                    if is_so {
                        found.insert(id)
                    } else {
                        found.remove(id)
                    };
                }
            }
        }
        Ok(&found & within)
    }
}
