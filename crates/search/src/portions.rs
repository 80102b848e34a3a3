//! Searching mail that has to be fetched: the newest candidates first, in growing portions. The
//! first hits then show early, and a limit spares the rest of the download.

use foldhash::HashMap;
use topi_model::ArticleSet;
use topi_query::Term;

use crate::hits::{self, Order};
use crate::plan::{Plan, Stage};
use crate::{Engine, Error, Result, Scan, Search, Share};

/// About a screenful.
const FIRST_PORTION: usize = 50;
/// Each portion costs a round trip.
const GROWTH: usize = 4;

/// At least those of `within` that the plan finds. No message is read.
fn candidates(
    plan: &Plan,
    engine: &dyn Engine,
    checker: &Scan,
    within: ArticleSet,
) -> Result<ArticleSet> {
    match plan {
        _ if within.is_empty() => Ok(within),
        Plan::Ask(Stage::Marks | Stage::Overviews, _) => plan.run(engine, checker, &within),
        Plan::Ask(Stage::Engine, expr) => engine.candidates(expr, &within),
        Plan::Ask(Stage::Check, _) => Ok(within),
        Plan::And(steps) => {
            steps.iter().try_fold(within, |left, step| candidates(step, engine, checker, left))
        }
        Plan::Or(steps) => {
            let mut all = ArticleSet::default();
            for step in steps {
                all |= &candidates(step, engine, checker, within.clone())?;
            }
            Ok(all)
        }
    }
}

impl Share<'_> {
    /// A raw query's hits are not read, and nor are those that overviews decide.
    pub(crate) fn is_worth_portions(&self) -> bool {
        self.engine.fetches()
            && self.expr.all_terms(&|term| !matches!(term, Term::Raw(_)))
            && !self.expr.all_terms(&Term::is_decided_by_overview)
    }
}

impl Search<'_> {
    /// Stops once it has the `newest` hits. `so_far` hears of the matches before each further portion.
    pub(crate) fn run_in_portions(
        &self,
        share: &Share,
        newest: Option<usize>,
        so_far: &dyn Fn(&ArticleSet),
    ) -> Result<ArticleSet> {
        let translated = self.mirror.translate(share.expr, &share.articles)?;
        let plan = Plan::new(translated.as_ref().unwrap_or(share.expr), share.engine);
        let checker = Scan::new(self.mirror, self.control);
        let candidates = match candidates(&plan, share.engine, &checker, share.articles.clone()) {
            Err(Error::Engine(_)) => return self.run_share(share),
            outcome => outcome?,
        };
        let mut messages =
            hits::fold_copies(share.engine.hit_keys(&candidates)?, &HashMap::default());
        hits::keep_first(&mut messages, Order::Newest, usize::MAX);
        // Some candidates turn out to be no hits.
        let mut size =
            newest.map_or(FIRST_PORTION, |it| it.saturating_add(it / 2).saturating_add(1));
        let (mut found, mut count, mut rest) = (ArticleSet::default(), 0, &messages[..]);
        while !rest.is_empty() && newest.is_none_or(|newest| count < newest) {
            if !found.is_empty() {
                so_far(&found);
            }
            let portion;
            (portion, rest) = rest.split_at(size.min(rest.len()));
            size = size.saturating_mul(GROWTH);
            let articles = portion.iter().flat_map(|it| it.copies.iter().copied().chain([it.id]));
            found |= &self.run_share(&Share { articles: articles.collect(), ..*share })?;
            let is_found =
                |it: &&hits::Hit| it.copies.iter().chain([&it.id]).any(|&id| found.contains(id));
            count += portion.iter().filter(is_found).count();
        }
        Ok(found)
    }
}
