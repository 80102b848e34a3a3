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
            (None, None) => Self::Picked(visit.picked()),
        };
        Ok(if targets.count() == 0 { Self::Rows(vec![visit.current_row()?]) } else { targets })
    }

    /// Those of the command that is running. This ends the region; [`super::finished`] uses up the
    /// process marks.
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

/// Runs `then` with what `find` makes of the rows of `targets`, on a job if they are many.
fn look_up<T: Send + 'static>(
    app: &mut App,
    targets: Targets,
    find: impl FnOnce(&Snapshot, Vec<usize>) -> T + Send + 'static,
    then: impl FnOnce(&mut App, T) -> Outcome + Send + 'static,
) -> Outcome {
    let (is_few, snapshot) = (targets.count() < FEW, app.visit()?.snapshot());
    let find = move || find(&snapshot, targets.into_rows(&snapshot.before));
    if is_few {
        let found = find();
        return then(app, found);
    }
    // The command goes on in `then`, and may still ask for its prefix.
    let prefix = app.typing.prefix.clone();
    let go_on = move |app: &mut App, found| {
        let later = std::mem::replace(&mut app.typing.prefix, prefix);
        let outcome = then(app, found);
        app.typing.prefix = later;
        outcome
    };
    app.start(Kind::Open, "Choosing", |_, _| Ok(find()), go_on)
}

fn articles_at(snapshot: &Snapshot, rows: Vec<usize>) -> impl Iterator<Item = &Article> {
    rows.into_iter().map(|row| snapshot.before.article(row))
}

/// Runs `then` with the ids of the articles of [`target_rows`].
pub fn with_targets(
    app: &mut App,
    then: impl FnOnce(&mut App, Vec<ArticleId>) -> Outcome + Send + 'static,
) -> Outcome {
    let (targets, _) = Targets::take(app)?;
    look_up(
        app,
        targets,
        |snapshot, rows| articles_at(snapshot, rows).map(|it| it.id).collect(),
        then,
    )
}

/// Runs `then` with what `find` makes of the rows of the picked articles, whatever the prefix says.
pub fn with_picked<T: Send + 'static>(
    app: &mut App,
    find: impl FnOnce(&Summary, Vec<usize>) -> T + Send + 'static,
    then: impl FnOnce(&mut App, T) -> Outcome + Send + 'static,
) -> Outcome {
    let picked = Targets::Picked(app.visit()?.picked());
    look_up(app, picked, |snapshot, rows| find(&snapshot.before, rows), then)
}

/// The targets, for a command to which their order means nothing. This needs no job.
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

/// The articles that a command acts on. A clone shares them.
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
fn widen(
    snapshot: &Snapshot,
    targets: Vec<usize>,
    extent: Extent,
    in_fold: Option<(usize, usize)>,
) -> Vec<usize> {
    let (summary, mut rows) = (&snapshot.before, BTreeSet::new());
    for &row in &targets {
        let line = in_fold.filter(|&(current, _)| current == row).map_or(row, |(_, line)| line);
        match extent {
            Extent::Article => return targets,
            Extent::Line => rows.extend(snapshot.rows_of_line(line)),
            Extent::Thread if rows.contains(&row) => {}
            Extent::Thread => rows.extend(summary.thread_of(row)),
        }
    }
    rows.into_iter().filter(|&row| summary.rows()[row].placeholder.is_none()).collect()
}

/// Runs `then` with the targets, each with its `extent`.
pub fn with_chosen(
    app: &mut App,
    extent: Extent,
    then: impl FnOnce(&mut App, Chosen) -> Outcome + Send + 'static,
) -> Outcome {
    let visit = app.this_visit()?;
    let in_fold = visit.current_row().ok().zip(visit.row().ok().filter(|&it| visit.is_folded(it)));
    let choose = move |snapshot: &Snapshot, rows| {
        articles_at(snapshot, widen(snapshot, rows, extent, in_fold)).cloned().collect()
    };
    let (targets, _) = Targets::take(app)?;
    look_up(app, targets, choose, then)
}
