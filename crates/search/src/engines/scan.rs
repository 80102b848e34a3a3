//! The engine with no index: it tries each article, on all cores.

use std::cell::LazyCell;
use std::sync::{Arc, OnceLock};

use foldhash::HashMap;
use rayon::prelude::*;
use topi_backends::Extent;
use topi_mime::Message;
use topi_model::{ArticleId, ArticleSet, Control, IdHash, Overview};
use topi_query::{Candidate, Expr, Item, Term};

use crate::engine_type::BuiltIn;
use crate::settings::Schema;
use crate::{Engine, EngineType, HitKey, Mirror, Result};

/// This engine reads the articles at each search, so no index takes room on the disk.
pub(crate) const TYPE: EngineType = EngineType {
    name: "scan",
    needs: None,
    capabilities: &[],
    settings: Schema::NONE,
    configure: |_| Ok(Arc::new(BuiltIn)),
};

const BATCH: usize = 1024;

/// Reads the articles of one search. It also makes the checks that other engines leave.
pub struct Scan<'a> {
    mirror: &'a dyn Mirror,
    control: &'a Control,
    /// The articles that have each Message-ID as their own or as a reference. It is built on the
    /// first step through a thread, so that later steps are cheap.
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
        mut visit: impl FnMut(Vec<(ArticleId, Overview)>) -> Result<()>,
    ) -> Result<()> {
        let mut done = 0;
        for batch in articles.batches(BATCH) {
            self.control.step("Searching", done, articles.len())?;
            visit(self.mirror.overviews(&batch)?)?;
            done += batch.len() as u64;
        }
        Ok(())
    }

    /// Whether an article matches. `None` if only its message can tell, and `load` cannot give that.
    fn matches(
        &self,
        expr: &Expr,
        (id, overview): &(ArticleId, Overview),
        load: impl FnOnce() -> Option<Message>,
    ) -> Option<bool> {
        let (folder, load) = (self.mirror.group(id.group), LazyCell::new(load));
        let by_state = |term: &Term| term.selects(folder, id.number);
        expr.matches(&Candidate::new(overview, &|| load.as_ref()), &by_state)
    }

    /// Judges the articles that are at hand.
    fn judge(&self, expr: &Expr, batch: &[(ArticleId, Overview)]) -> Vec<Option<bool>> {
        let judge = |article: &(ArticleId, Overview)| match self.control.check() {
            Ok(()) => self.matches(expr, article, || self.mirror.message(article.0)),
            Err(_) => Some(false),
        };
        batch.par_iter().map(judge).collect()
    }

    /// The hits among articles that are not at hand, which are in order. All are fetched together.
    fn find_by_fetching(
        &self,
        expr: &Expr,
        articles: &[(ArticleId, Overview)],
    ) -> Result<ArticleSet> {
        let extent = if expr.all_terms(&is_in_outline) { Extent::Outline } else { Extent::Whole };
        let mut hits = ArticleSet::default();
        self.mirror.fetch(
            &articles.iter().map(|(id, _)| *id).collect(),
            extent,
            &mut |id, message| {
                if let Ok(at) = articles.binary_search_by_key(&id, |(id, _)| *id)
                    && self.matches(expr, &articles[at], || Some(message)) == Some(true)
                {
                    hits.insert(id);
                }
            },
        )?;
        Ok(hits)
    }
}

/// Whether the overview and the types and names of the parts decide it.
fn is_in_outline(term: &Term) -> bool {
    match term {
        Term::Contains(Item::Attachment | Item::MimeType, _)
        | Term::ItemRegex(Item::Attachment | Item::MimeType, _)
        | Term::HasAttachment => true,
        _ => term.is_decided_by_overview(),
    }
}

impl Engine for Scan<'_> {
    fn name(&self) -> &'static str {
        TYPE.name
    }

    fn evaluates(&self, _: &Term) -> bool {
        true
    }

    fn find(&self, expr: &Expr, within: &ArticleSet) -> Result<ArticleSet> {
        let (mut found, mut undecided) = (ArticleSet::default(), Vec::new());
        let needs_messages = !expr.all_terms(&Term::is_decided_by_overview);
        self.each_batch(within, |batch| {
            if needs_messages {
                self.mirror.prefetch(&batch.iter().map(|(id, _)| *id).collect::<Vec<_>>());
            }
            for (verdict, article) in self.judge(expr, &batch).into_iter().zip(batch) {
                match verdict {
                    Some(is_hit) => found.extend(is_hit.then_some(article.0)),
                    None => undecided.push(article),
                }
            }
            Ok(())
        })?;
        if !undecided.is_empty() {
            found |= &self.find_by_fetching(expr, &undecided)?;
        }
        self.control.check()?;
        Ok(found)
    }

    fn hit_keys(&self, articles: &ArticleSet) -> Result<Vec<HitKey>> {
        let mut keys = Vec::new();
        self.each_batch(articles, |batch| {
            keys.extend(batch.iter().map(|(id, o)| HitKey {
                id: *id,
                date: o.date,
                copy_key: o.fingerprint(),
            }));
            Ok(())
        })?;
        Ok(keys)
    }

    fn linked(&self, links: &[IdHash], within: &ArticleSet) -> Result<ArticleSet> {
        if self.links.get().is_none() {
            let mut table: HashMap<IdHash, Vec<ArticleId>> = HashMap::default();
            self.each_batch(within, |batch| {
                for (id, overview) in batch {
                    for link in overview.thread_links() {
                        table.entry(link).or_default().push(id);
                    }
                }
                Ok(())
            })?;
            self.links.get_or_init(|| table);
        }
        let holders = links.iter().filter_map(|link| self.links.get()?.get(link));
        Ok(holders.flatten().copied().collect())
    }
}
