//! `is:reviewed`, `is:snoozed` and the other states that no engine can answer.

use std::sync::Arc;

use topi_mirror::Result;
use topi_model::ArticleSet;
use topi_query::{Expr, Term};

use super::View;
use crate::services::triage;

/// `expr` with the articles in place of each such term. `None` if it has none.
pub(super) fn translate(expr: &Expr, within: &ArticleSet, view: &View) -> Result<Option<Expr>> {
    let has_none = expr.all_terms(&|term| !matches!(term, Term::Series(_) | Term::Triaged(_)));
    (!has_none).then(|| with_articles(expr, false, within, view)).transpose()
}

fn with_articles(expr: &Expr, is_negated: bool, within: &ArticleSet, view: &View) -> Result<Expr> {
    let inner = |part: &Expr| with_articles(part, is_negated, within, view);
    let among = |articles| Expr::from(Term::Among(Arc::new(articles)));
    let (searcher, task) = (view.searcher, view.task);
    Ok(match expr {
        Expr::And(parts) => Expr::And(parts.iter().map(inner).collect::<Result<_>>()?),
        Expr::Or(parts) => Expr::Or(parts.iter().map(inner).collect::<Result<_>>()?),
        Expr::Not(part) => with_articles(part, !is_negated, within, view)?.negated(),
        Expr::Term(Term::Series(state)) => {
            among(searcher.postings.articles_that_are(state, is_negated, within, task)?)
        }
        Expr::Term(Term::Triaged(state)) => {
            among(triage::articles_that_are(*state, within, &searcher.mirror, task)?)
        }
        other => other.clone(),
    })
}
