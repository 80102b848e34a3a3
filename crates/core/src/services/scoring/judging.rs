//! What follows from the scores: which articles are marked read, and which are hidden.

use std::collections::HashMap;

use topi_mirror::Article;
use topi_model::{ArticleId, ArticleSet, GroupId, Overview};
use topi_rules::score::{Effect, EntryMatches, ScoreEntry, Thresholds};
use topi_rules::{Gather, Threading, arrange};

use super::ScoreList;
use super::applying::ScoreReason;
use crate::config::score::ScoreConfig;
use crate::services::score_files::{GroupRules, LoadedScoreFile};
use crate::services::score_learner::Upkeep;

/// All that scoring has found.
#[derive(Clone, Default)]
pub struct Scoring {
    pub scores: ScoreList,
    pub groups: HashMap<GroupId, GroupRules>,
    /// Why the traced article has its score.
    pub trace: Vec<ScoreReason>,
    /// For [`crate::services::score_learner::ScoreLearner::keep_up`].
    pub upkeep: Upkeep,
    /// For each article that has a saved score, the one that the rules give it.
    pub overruled: HashMap<ArticleId, i64>,
    pub(super) saved: HashMap<ArticleId, i64>,
    killed: ArticleSet,
}

/// The articles that fall below a threshold, whatever their marks. The caller is to mark only
/// unread ones, and to hide no ticked one.
#[derive(Default)]
pub struct Judgement {
    pub low: ArticleSet,
    /// By a kill file.
    pub killed: ArticleSet,
    pub expunged: ArticleSet,
}

fn is_below(score: i64, level: Option<i64>) -> bool {
    level.is_some_and(|level| score < level)
}

impl Scoring {
    pub(crate) fn new(articles: usize, default_score: i64) -> Self {
        Self { scores: ScoreList::new(articles, default_score), ..Self::default() }
    }

    pub fn levels(&self, article: ArticleId) -> Thresholds {
        self.groups.get(&article.group).map(|rules| rules.levels).unwrap_or_default()
    }

    /// Takes in what has been found for further articles.
    pub fn extend(&mut self, later: Self) {
        self.groups.extend(later.groups);
        self.overruled.extend(later.overruled);
        self.killed |= &later.killed;
    }

    /// Whether one article's score can decide the fate of others.
    pub fn judges_threads(&self) -> bool {
        self.groups.values().any(|rules| rules.levels.thread_expunge_below.is_some())
    }

    pub fn judge(&self, articles: &[Article]) -> Judgement {
        self.judge_by(articles, |index| articles[index].score)
    }

    /// As if the article at each index had the score that `score_of` gives.
    pub fn judge_by(
        &self,
        articles: &[Article],
        score_of: impl Fn(usize) -> i64 + Copy,
    ) -> Judgement {
        let mut judgement = Judgement { killed: self.killed.clone(), ..Judgement::default() };
        let mut indexes = 0..0;
        for run in articles.chunk_by(|a, b| a.id.group == b.id.group) {
            indexes = indexes.end..indexes.end + run.len();
            let levels = self.levels(run[0].id);
            let below = |level| {
                let low = indexes.clone().filter(move |&index| is_below(score_of(index), level));
                low.map(|index| articles[index].id)
            };
            judgement.low.extend(below(levels.mark_below));
            judgement.expunged.extend(below(levels.expunge_below));
        }
        for (group, rules) in &self.groups {
            if rules.files.iter().any(|it| it.file.hides_killed) {
                judgement.expunged |= &ArticleSet::of_group(*group, self.killed.numbers_in(*group));
            }
        }
        if self.judges_threads() {
            let threads = self.low_threads(articles, score_of);
            judgement.low |= &threads;
            judgement.expunged |= &threads;
        }
        judgement
    }

    fn low_threads(&self, articles: &[Article], score_of: impl Fn(usize) -> i64) -> ArticleSet {
        let overviews: Vec<&Overview> = articles.iter().map(|article| &article.overview).collect();
        let rows = arrange(&overviews, Threading { gather: Gather::None, ..Threading::default() });
        let mut low = ArticleSet::default();
        for thread in rows.chunk_by(|_, next| next.parent().is_some()) {
            let total =
                thread.iter().map(|row| score_of(row.article())).fold(0, i64::saturating_add);
            if is_below(total, self.levels(articles[thread[0].article()].id).thread_expunge_below) {
                low.extend(thread.iter().map(|row| articles[row.article()].id));
            }
        }
        low
    }

    pub(super) fn note_verdict(
        &mut self,
        loaded: &LoadedScoreFile,
        entry: &ScoreEntry,
        verdict: EntryMatches,
        ids: &[ArticleId],
        config: &ScoreConfig,
    ) {
        let matched = || verdict.matched.iter().map(|index| ids[index as usize]);
        self.upkeep.note_entry(loaded, entry, &verdict, config);
        match entry.effect {
            Effect::Add(_) => {}
            Effect::Kill => self.killed.extend(matched()),
            Effect::Spare => self.killed -= &matched().collect(),
        }
        for (index, member) in verdict.members {
            self.upkeep.note_member(&self.groups[&ids[index as usize].group].adapt_file, member);
        }
    }

    pub(super) fn put_saved_scores(&mut self, articles: &[Article], traced: Option<ArticleId>) {
        if self.saved.is_empty() {
            return;
        }
        for (article, score) in articles.iter().zip(self.scores.to_mut()) {
            let Some(&saved) = self.saved.get(&article.id) else { continue };
            if traced == Some(article.id) {
                self.trace.push(ScoreReason::other("saved", "", saved.saturating_sub(*score)));
            }
            self.overruled.insert(article.id, std::mem::replace(score, saved));
        }
    }
}
