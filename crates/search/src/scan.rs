//! The engine with no index: it tries each article, on all cores.

use std::cell::OnceCell;
use std::sync::OnceLock;

use foldhash::HashMap;
use rayon::prelude::*;
use topi_model::{ArticleId, ArticleSet, Control, IdHash, Overview};
use topi_query::{Candidate, Expr, Term};

use crate::{Engine, Facts, Mirror, Result};

const BATCH: usize = 1024;

/// Serves one search.
pub struct Scan<'a> {
    mirror: &'a dyn Mirror,
    control: &'a Control,
    /// Built on the first step through a thread, so that later steps are cheap.
    links: OnceLock<HashMap<IdHash, Vec<ArticleId>>>,
}

impl<'a> Scan<'a> {
    pub fn new(mirror: &'a dyn Mirror, control: &'a Control) -> Self {
        Self { mirror, control, links: OnceLock::new() }
    }

    pub(crate) fn mirror(&self) -> &'a dyn Mirror {
        self.mirror
    }

    pub(crate) fn each_batch(
        &self,
        articles: &ArticleSet,
        mut visit: impl FnMut(Vec<(ArticleId, Overview)>),
    ) -> Result<()> {
        let mut done = 0;
        for batch in articles.batches(BATCH) {
            self.control.step("Searching", done, articles.len())?;
            visit(self.mirror.overviews(&batch)?);
            done += batch.len() as u64;
        }
        Ok(())
    }

    fn matches(&self, expr: &Expr, id: ArticleId, overview: &Overview) -> bool {
        let (name, marks) = self.mirror.group(id.group);
        let message = OnceCell::new();
        let load = || message.get_or_init(|| self.mirror.message(id)).as_ref();
        expr.matches(&Candidate::new(overview, &load), &|term| term.selects(name, marks, id.number))
    }
}

impl Engine for Scan<'_> {
    fn name(&self) -> &'static str {
        "scan"
    }

    fn evaluates(&self, _: &Term) -> bool {
        true
    }

    fn find(&self, expr: &Expr, within: &ArticleSet) -> Result<ArticleSet> {
        let mut found = ArticleSet::default();
        let needs_messages = !expr.all_terms(&Term::is_decided_by_overview);
        self.each_batch(within, |batch| {
            if needs_messages {
                self.mirror.expect(&batch.iter().map(|(id, _)| *id).collect::<Vec<_>>());
            }
            let hits = batch.par_iter().filter(|(id, overview)| {
                self.control.check().is_ok() && self.matches(expr, *id, overview)
            });
            found.extend(hits.map(|(id, _)| *id).collect::<Vec<_>>());
        })?;
        self.control.check()?;
        Ok(found)
    }

    fn facts(&self, articles: &ArticleSet) -> Result<Vec<Facts>> {
        let mut facts = Vec::new();
        self.each_batch(articles, |batch| {
            facts.extend(batch.iter().map(|(id, o)| Facts {
                id: *id,
                date: o.date,
                copy_key: o.copy_key(),
            }));
        })?;
        Ok(facts)
    }

    fn linked(&self, links: &[IdHash], within: &ArticleSet) -> Result<ArticleSet> {
        if self.links.get().is_none() {
            let mut table: HashMap<IdHash, Vec<ArticleId>> = HashMap::default();
            self.each_batch(within, |batch| {
                for (id, overview) in batch {
                    overview
                        .thread_links()
                        .for_each(|link| table.entry(link).or_default().push(id));
                }
            })?;
            self.links.get_or_init(|| table);
        }
        let holders = links.iter().filter_map(|link| self.links.get()?.get(link));
        Ok(holders.flatten().copied().collect())
    }
}
