//! One query over several engines.

use foldhash::{HashMap, HashSet};
use topi_model::text::counted;
use topi_model::{ArticleId, ArticleSet, Control};
use topi_query::{Expr, Query, Term};

use crate::hits::{self, Hit, Order};
use crate::plan::Plan;
use crate::{Engine, Error, HitKey, Mirror, Result, Scan};

/// The first try for the newest hits looks at this many articles for each hit that is wanted.
const FIRST_TRY: u64 = 3;
/// Each further try for the newest hits looks at this many times more articles.
const WIDENING: u64 = 16;

/// A foretaste looks at about this many of the latest articles.
const TASTED: u64 = 2000;
/// Fewer hits among those would neither fill a screen nor tell how many more there are.
const LEAST_TASTE: u64 = 100;

type SoFar<'a> = &'a mut dyn FnMut(&ArticleSet) -> Result<()>;

/// The articles that one engine answers for.
pub struct Share<'a> {
    pub engine: &'a dyn Engine,
    pub articles: ArticleSet,
    /// The query's expression, or its raw form if the engine gets that.
    pub expr: &'a Expr,
}

pub struct Search<'a> {
    pub query: &'a Query,
    pub shares: Vec<Share<'a>>,
    pub mirror: &'a dyn Mirror,
    pub control: &'a Control,
}

impl Search<'_> {
    fn active_shares(&self) -> impl Iterator<Item = &Share<'_>> {
        self.shares.iter().filter(|share| !share.articles.is_empty())
    }

    /// Every matching article, before copies fold and the limit applies.
    pub fn matches(&self) -> Result<ArticleSet> {
        self.matches_with(None, None)
    }

    pub(crate) fn run_share(&self, Share { engine, articles, expr }: &Share) -> Result<ArticleSet> {
        let checker = Scan::new(self.mirror, self.control);
        let translated = self.mirror.translate(expr, articles)?;
        match Plan::new(translated.as_ref().unwrap_or(expr), *engine)
            .run(*engine, &checker, articles)
        {
            Err(Error::Engine(cause)) => {
                self.control.check()?;
                self.mirror.unsearched(articles, &cause.to_string());
                Ok(ArticleSet::default())
            }
            outcome => outcome,
        }
    }

    /// If only the `newest` hits are wanted, tries the latest articles first, and then more.
    fn run_for_newest(&self, share: &Share, newest: Option<usize>) -> Result<ArticleSet> {
        let Some(newest) = newest else { return self.run_share(share) };
        if let Some(found) = share.engine.newest(share.expr, &share.articles, newest)? {
            return Ok(found);
        }
        let mut tried = (newest as u64).max(1).saturating_mul(FIRST_TRY);
        while tried < share.articles.len() / 2
            && let Some(start) = share.engine.start_of_newest(tried)?
        {
            let expr = &Expr::And(vec![Term::Date(start..i64::MAX).into(), share.expr.clone()]);
            let found =
                self.run_share(&Share { articles: share.articles.clone(), expr, ..*share })?;
            if found.len() >= newest as u64 {
                let hits = hits::fold_copies(share.engine.hit_keys(&found)?, &HashMap::default());
                if hits.iter().filter(|hit| hit.date >= start).count() >= newest {
                    return Ok(found);
                }
            }
            tried *= WIDENING;
        }
        self.run_share(share)
    }

    /// How many of the newest hits are enough, if that is less than all.
    fn enough(&self, order: Order) -> Option<usize> {
        self.query.limit.filter(|_| order == Order::Newest && !self.query.whole_threads)
    }

    /// The engines work at the same time. `so_far` hears of the matches while some are not done.
    fn matches_with(&self, newest: Option<usize>, mut so_far: Option<SoFar>) -> Result<ArticleSet> {
        let mut found = ArticleSet::default();
        let shares: Vec<&Share> = self.active_shares().collect();
        let wants_newest = newest.is_some() || so_far.is_some();
        let is_portioned = |share: &Share| wants_newest && share.is_worth_portions();
        if let [only] = shares[..]
            && !is_portioned(only)
        {
            found = self.run_for_newest(only, newest)?;
        } else {
            std::thread::scope(|scope| {
                let (sender, outcomes) = std::sync::mpsc::channel();
                for (share, sender) in shares.iter().zip(std::iter::repeat_n(sender, shares.len()))
                {
                    scope.spawn(move || {
                        let tell = |found: &ArticleSet| _ = sender.send((Ok(found.clone()), 0));
                        let outcome = if is_portioned(share) {
                            self.run_in_portions(share, newest, &tell)
                        } else {
                            self.run_for_newest(share, newest)
                        };
                        sender.send((outcome, 1)).ok()
                    });
                }
                let mut done = 0;
                for (outcome, finished) in outcomes {
                    let new = &outcome? - &found;
                    found |= &new;
                    done += finished;
                    if let Some(so_far) =
                        so_far.as_mut().filter(|_| done < shares.len() && !new.is_empty())
                    {
                        so_far(&found)?;
                    }
                }
                Ok::<_, Error>(())
            })?;
        }
        if self.query.whole_threads {
            self.add_threads(&mut found, &Scan::new(self.mirror, self.control))?;
        }
        Ok(found)
    }

    fn add_threads(&self, found: &mut ArticleSet, reader: &Scan) -> Result<()> {
        let mut followed = HashSet::default();
        let mut newest = found.clone();
        while !newest.is_empty() {
            let mut links = Vec::new();
            reader.each_batch(&newest, |batch| {
                let all = batch.iter().flat_map(|(_, overview)| overview.thread_links());
                links.extend(all.filter(|&link| followed.insert(link)));
                Ok(())
            })?;
            newest = ArticleSet::default();
            for share in self.active_shares() {
                newest |= &share.engine.linked(&links, &share.articles)?;
            }
            newest -= found;
            *found |= &newest;
        }
        Ok(())
    }

    pub fn hits(&self, order: Order) -> Result<Vec<Hit>> {
        self.as_hits(&self.matches_with(self.enough(order), None)?, order)
    }

    /// The hits among the latest articles, the newest first, if at their rate there are `many` in
    /// all. Otherwise none.
    pub fn foretaste(&self, many: u64) -> Result<Vec<Hit>> {
        let mut found = ArticleSet::default();
        for share in self.active_shares() {
            let Some(start) = share.engine.start_of_newest(TASTED)? else { continue };
            let lately: Expr = Term::Date(start..i64::MAX).into();
            let run = |expr: &Expr| {
                self.run_share(&Share {
                    engine: share.engine,
                    articles: share.articles.clone(),
                    expr,
                })
            };
            let tasted = run(&lately)?.len();
            // Dates count by days, and one day may have most of the mail.
            if (LEAST_TASTE..=10 * TASTED).contains(&tasted)
                && let own = run(&Expr::And(vec![lately, share.expr.clone()]))?
                && own.len() >= LEAST_TASTE
                && own.len() * share.articles.len() / tasted >= many
            {
                found |= &own;
            }
        }
        self.as_hits(&found, Order::Newest)
    }

    /// How many [`Self::hits`] there are.
    pub fn count(&self) -> Result<usize> {
        let found = self.matches()?;
        let mut count = found.len() as usize;
        if found.groups().nth(1).is_some() {
            let copies = match Vec::from_iter(self.active_shares())[..] {
                [only] => only.engine.possible_copies(&found),
                _ => self.hit_keys(&found),
            }?;
            count -= copies.len();
            count += hits::fold_copies(copies, &HashMap::default()).len();
        }
        Ok(count.min(self.query.limit.unwrap_or(usize::MAX)))
    }

    /// Like [`Self::hits`], telling of those so far while it waits for other engines.
    pub fn stream(&self, order: Order, so_far: &dyn Fn(Vec<Hit>)) -> Result<Vec<Hit>> {
        self.as_hits(
            &self.matches_with(
                self.enough(order),
                Some(&mut |found| self.as_hits(found, order).map(so_far)),
            )?,
            order,
        )
    }

    fn hit_keys(&self, found: &ArticleSet) -> Result<Vec<HitKey>> {
        let mut keys = Vec::new();
        for share in self.active_shares() {
            let mut more = share.engine.hit_keys(&(found & &share.articles))?;
            // Most often one engine has all the hits, and then they are not copied.
            if keys.is_empty() {
                keys = more;
            } else {
                keys.append(&mut more);
            }
        }
        Ok(keys)
    }

    /// Each engine has a scale of its own, so its best hit counts as 1.
    fn relevance(&self, found: &ArticleSet) -> Result<HashMap<ArticleId, f32>> {
        let mut relevance = HashMap::default();
        for share in self.active_shares() {
            let own = found & &share.articles;
            let mut ranks = share.engine.relevance(&self.query.expr, &own)?;
            ranks.retain(|(id, _)| own.contains(*id));
            let best = ranks.iter().fold(f32::MIN_POSITIVE, |best, (_, rank)| best.max(*rank));
            relevance.extend(ranks.into_iter().map(|(id, rank)| (id, rank / best)));
        }
        Ok(relevance)
    }

    fn as_hits(&self, found: &ArticleSet, order: Order) -> Result<Vec<Hit>> {
        let relevance =
            if order == Order::Relevance { self.relevance(found)? } else { HashMap::default() };
        let mut hits = hits::fold_copies(self.hit_keys(found)?, &relevance);
        hits::keep_first(&mut hits, order, self.query.limit.unwrap_or(usize::MAX));
        Ok(hits)
    }

    /// What goes to each engine and what is checked locally, as lines of text.
    pub fn explain(&self) -> Vec<String> {
        let mut lines = vec![format!("query: {}", self.query.expr)];
        for Share { engine, articles, expr } in self.active_shares() {
            let groups = counted(articles.groups().count() as u64, "group");
            lines.push(format!(
                "engine {}, for {} in {groups}:",
                engine.name(),
                counted(articles.len(), "article")
            ));
            Plan::new(expr, *engine).explain(engine.name(), 1, &mut lines);
        }
        if self.query.whole_threads {
            lines.push("then the whole threads of the hits".into());
        }
        if let Some(limit) = self.query.limit {
            lines.push(format!("then the first {limit}"));
        }
        lines
    }
}
