//! Indexes in memory, by which mail that topi's index lacks is ranked like the rest.

use std::sync::Arc;

use parking_lot::Mutex;
use rayon::prelude::*;
use tantivy::{IndexWriter, ReloadPolicy};
use topi_model::{ArticleId, ArticleSet, Control, Overview};
use topi_query::Candidate;

use super::snapshot::Commit;
use super::{Snapshot, schema};
use crate::{Mirror, Result};

/// So many articles make one index. Stopping a search loses only the one in hand.
const ARTICLES_PER_INDEX: usize = 4096;
const BATCH: usize = 128;
const BUFFER_BYTES: usize = 40 << 20;

/// How much of an article is on this machine.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum AtHand {
    Text,
    Headers,
}

/// Keeps what the last search needed, since the next key press needs the same.
#[derive(Default)]
pub struct ScratchIndexes(Mutex<Vec<(Arc<Commit>, AtHand)>>);

impl ScratchIndexes {
    /// Indexes that cover `wanted`, each with its share of it.
    pub fn covering(
        &self,
        wanted: [(ArticleSet, AtHand); 2],
        mirror: &dyn Mirror,
        control: &Control,
    ) -> Result<Vec<(Snapshot, ArticleSet)>> {
        let mut kept = self.0.lock();
        let shares = |commit: &Commit, has: AtHand, (articles, at_hand): &(ArticleSet, AtHand)| {
            if has == *at_hand { articles & &commit.coverage } else { ArticleSet::default() }
        };
        kept.retain(|(commit, has)| wanted.iter().any(|it| !shares(commit, *has, it).is_empty()));
        for (articles, at_hand) in &wanted {
            let mut missing = articles.clone();
            for (commit, _) in kept.iter().filter(|(_, has)| has == at_hand) {
                missing -= &commit.coverage;
            }
            let missing = Vec::from_iter(missing.iter());
            for (ids, done) in
                missing.chunks(ARTICLES_PER_INDEX).zip((0..).step_by(ARTICLES_PER_INDEX))
            {
                let step = |more: u64| control.step("Indexing", done + more, missing.len() as u64);
                let commit = build(ids.iter().copied().collect(), *at_hand, mirror, &step)?;
                kept.push((Arc::new(commit), *at_hand));
            }
        }
        let fields = schema::build().1;
        let with_share = |(commit, has): &(Arc<Commit>, AtHand)| {
            let mut share = shares(commit, *has, &wanted[0]);
            share |= &shares(commit, *has, &wanted[1]);
            (Snapshot::new(commit.clone(), fields), share)
        };
        Ok(kept.iter().map(with_share).collect())
    }
}

fn build(
    coverage: ArticleSet,
    at_hand: AtHand,
    mirror: &dyn Mirror,
    step: &dyn Fn(u64) -> std::result::Result<(), topi_model::Cancelled>,
) -> Result<Commit> {
    let (schema, fields) = schema::build();
    let index = tantivy::Index::create_in_ram(schema);
    schema::register_tokenizers(&index);
    let mut writer: IndexWriter = index.writer_with_num_threads(1, BUFFER_BYTES)?;
    let mut done = 0;
    for batch in coverage.batches(BATCH) {
        step(done)?;
        done += batch.len() as u64;
        if at_hand == AtHand::Text {
            mirror.prefetch(&batch);
        }
        let add = |(id, overview): &(ArticleId, Overview)| {
            let message = if at_hand == AtHand::Text { mirror.message(*id) } else { None };
            let (document, _) =
                fields.document(*id, &Candidate::new(overview, &|| message.as_ref()));
            writer.add_document(document).map(drop)
        };
        let overviews = mirror.overviews(&batch)?;
        overviews.par_iter().filter(|(_, overview)| !overview.is_placeholder).try_for_each(add)?;
    }
    writer.commit()?;
    let reader = index.reader_builder().reload_policy(ReloadPolicy::Manual).try_into()?;
    Ok(Commit::new(Vec::new(), reader.searcher(), coverage))
}
