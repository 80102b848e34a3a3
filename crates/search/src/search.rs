//! One query over several engines.

use foldhash::{HashMap, HashSet};
use topi_model::text::counted;
use topi_model::{ArticleSet, Control};
use topi_query::Query;

use crate::hits::{self, Hit, Order};
use crate::plan::Plan;
use crate::{Engine, Mirror, Result, Scan};

/// The articles that one engine answers for.
pub struct Share<'a> {
    pub engine: &'a dyn Engine,
    pub articles: ArticleSet,
}

pub struct Search<'a> {
    pub query: &'a Query,
    pub shares: Vec<Share<'a>>,
    pub mirror: &'a dyn Mirror,
    pub control: &'a Control,
}

impl Search<'_> {
    fn busy_shares(&self) -> impl Iterator<Item = &Share<'_>> {
        self.shares.iter().filter(|share| !share.articles.is_empty())
    }

    /// Every matching article, before copies fold and the limit applies.
    pub fn matches(&self) -> Result<ArticleSet> {
        let checker = Scan::new(self.mirror, self.control);
        let mut found = ArticleSet::default();
        for Share { engine, articles } in self.busy_shares() {
            found |= &Plan::new(&self.query.expr, *engine).run(*engine, &checker, articles)?;
        }
        // That a word is absent cannot be said of a text that was not seen.
        if self.query.expr.excludes_text() {
            found -= &self.mirror.unreadable();
        }
        if self.query.whole_threads {
            self.add_threads(&mut found, &checker)?;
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
            })?;
            newest = ArticleSet::default();
            for share in self.busy_shares() {
                newest |= &share.engine.linked(&links, &share.articles)?;
            }
            newest -= found;
            *found |= &newest;
        }
        Ok(())
    }

    pub fn hits(&self, order: Order) -> Result<Vec<Hit>> {
        let found = self.matches()?;
        let mut facts = Vec::new();
        let mut relevance = HashMap::default();
        for share in self.busy_shares() {
            facts.append(&mut share.engine.facts(&(&found & &share.articles))?);
            if order == Order::Relevance {
                relevance.extend(share.engine.relevance(&self.query.expr)?);
            }
        }
        let mut hits = hits::fold_copies(facts, &relevance);
        hits::sort(&mut hits, order);
        hits.truncate(self.query.limit.unwrap_or(usize::MAX));
        Ok(hits)
    }

    /// What goes to each engine and what is checked locally, as lines of text.
    pub fn explain(&self) -> Vec<String> {
        let mut lines = vec![format!("query: {}", self.query.expr)];
        for Share { engine, articles } in self.busy_shares() {
            let groups = counted(articles.groups().count() as u64, "group");
            lines.push(format!(
                "engine {}, for {} in {groups}:",
                engine.name(),
                counted(articles.len(), "article")
            ));
            Plan::new(&self.query.expr, *engine).explain(engine.name(), 1, &mut lines);
        }
        lines.extend(self.query.whole_threads.then(|| "then the whole threads of the hits".into()));
        lines.extend(self.query.limit.map(|limit| format!("then the first {limit}")));
        lines
    }
}
