//! Which articles a command acts on.

use std::collections::BTreeSet;
use std::sync::Arc;

use topi_core::{Article, Summary};
use topi_model::{ArticleId, ArticleSet};

use super::batch;
use crate::app::App;
use crate::error::Outcome;
use crate::jobs::Kind;
use crate::key::Prefix;
use crate::rearranging::FEW;
use crate::visit::{Snapshot, Visit};

enum Targets {
    Rows(Vec<usize>),
    /// These may be a million, so their rows are looked up only when they are needed.
    Picked(ArticleSet),
}

impl Targets {
    /// Gnus' process/prefix convention: as many articles from the cursor on as the prefix says,
    /// else the region, else the process-marked ones, else the current one.
    fn of(visit: &Visit, prefix: &Prefix) -> Outcome<Self> {
        let (here, is_real) = (visit.row()?, |&row: &usize| visit.is_article(row));
        let count = prefix.number().map_or(0, |count| count.unsigned_abs() as usize);
        let targets = match (prefix.number(), visit.region_rows()) {
            (Some(..0), _) => Self::Rows((0..=here).rev().filter(is_real).take(count).collect()),
            (Some(_), _) => {
                Self::Rows(visit.all_rows().skip(here).filter(is_real).take(count).collect())
            }
            (None, _) if batch::is_running(visit) => Self::Rows(Vec::new()),
            (None, Some(region)) => Self::Rows(region.filter(is_real).collect()),
            (None, None) => Self::Picked(visit.summary().having_rows(&visit.marked)),
        };
        Ok(if targets.count() == 0 { Self::Rows(vec![visit.current_row()?]) } else { targets })
    }

    /// Those of the command that is running. This ends the region.
    fn take(app: &mut App) -> Outcome<(Self, &Visit)> {
        let prefix = app.typing.prefix.clone();
        let visit = app.visit()?;
        let targets = Self::of(visit, &prefix)?;
        visit.region = None;
        Ok((targets, visit))
    }

    fn count(&self) -> usize {
        match self {
            Self::Rows(rows) => rows.len(),
            Self::Picked(articles) => articles.len() as usize,
        }
    }

    fn into_rows(self, summary: &Summary) -> Vec<usize> {
        match self {
            Self::Rows(rows) => rows,
            Self::Picked(articles) => {
                summary.rows_of(&articles).iter().map(|row| row as usize).collect()
            }
        }
    }
}

pub fn target_rows(visit: &Visit, prefix: &Prefix) -> Outcome<Vec<usize>> {
    Ok(Targets::of(visit, prefix)?.into_rows(visit.summary()))
}

/// The articles of [`target_rows`]. This ends the region; [`super::finished`] uses up the process
/// marks.
pub fn targets(app: &mut App) -> Outcome<Vec<ArticleId>> {
    map_targets(app, |article| article.id)
}

pub fn target_articles(app: &mut App) -> Outcome<Vec<Article>> {
    map_targets(app, Article::clone)
}

fn map_targets<T>(app: &mut App, take: fn(&Article) -> T) -> Outcome<Vec<T>> {
    let (targets, visit) = Targets::take(app)?;
    let summary = visit.summary();
    Ok(targets.into_rows(summary).into_iter().map(|row| take(summary.article(row))).collect())
}

/// Like [`targets`], for a command to which their order means nothing.
pub fn target_set(app: &mut App) -> Outcome<ArticleSet> {
    Ok(match Targets::take(app)? {
        (Targets::Rows(rows), visit) => visit.ids(rows),
        (Targets::Picked(articles), _) => articles,
    })
}

/// How much goes with each target.
#[derive(Clone, Copy, PartialEq)]
pub enum Extent {
    Article,
    /// The article, and all that its fold hides.
    Line,
    Thread,
}

/// The articles that are to be filed or triaged. A clone shares them.
#[derive(Clone)]
pub struct Chosen {
    pub articles: Arc<[Article]>,
    pub ids: ArticleSet,
    pub with_copies: ArticleSet,
}

impl FromIterator<Article> for Chosen {
    fn from_iter<I: IntoIterator<Item = Article>>(articles: I) -> Self {
        let articles = Arc::<[Article]>::from_iter(articles);
        let ids = articles.iter().map(|article| article.id).collect();
        Self {
            ids,
            with_copies: articles.iter().flat_map(Article::with_copies).collect(),
            articles,
        }
    }
}

/// `in_fold` is the row of the current article and that of the folded line that stands for it.
fn choose(
    snapshot: &Snapshot,
    targets: Targets,
    extent: Extent,
    in_fold: Option<(usize, usize)>,
) -> Chosen {
    let (summary, mut rows) = (&snapshot.before, BTreeSet::new());
    let targets = targets.into_rows(summary);
    if extent == Extent::Article {
        return targets.into_iter().map(|row| summary.article(row).clone()).collect();
    }
    for row in targets {
        let line = in_fold.filter(|&(current, _)| current == row).map_or(row, |(_, line)| line);
        if extent == Extent::Line {
            rows.extend(snapshot.rows_of_line(line));
        } else if !rows.contains(&row) {
            rows.extend(summary.thread_of(row));
        }
    }
    let real = rows.into_iter().filter(|&row| summary.rows()[row].placeholder.is_none());
    real.map(|row| summary.article(row).clone()).collect()
}

/// Runs `then` with the targets, each with its `extent`. They are found on a job if there are many.
pub fn with_chosen(
    app: &mut App,
    extent: Extent,
    then: impl FnOnce(&mut App, Chosen) -> Outcome + Send + 'static,
) -> Outcome {
    let (targets, visit) = Targets::take(app)?;
    let fold = visit.row().ok().filter(|&line| visit.is_folded(line));
    let (in_fold, snapshot) = (visit.current_row().ok().zip(fold), visit.snapshot());
    let is_few = targets.count() < FEW;
    let find = move || choose(&snapshot, targets, extent, in_fold);
    if is_few {
        let chosen = find();
        return then(app, chosen);
    }
    app.start(Kind::Open, "Choosing", |_, _| Ok(find()), then)
}
