//! `is:reviewed` and the other states of a series, which no engine can answer.

use std::sync::Arc;

use topi_mirror::Result;
use topi_model::ArticleSet;
use topi_query::{Expr, Term};

use super::View;

/// `expr` with the articles in place of each such term. `None` if it has none.
pub(super) fn translate(expr: &Expr, within: &ArticleSet, view: &View) -> Result<Option<Expr>> {
    if expr.all_terms(&|term| !matches!(term, Term::Series(_))) {
        return Ok(None);
    }
    let inner = |part: &Expr| Ok(translate(part, within, view)?.unwrap_or_else(|| part.clone()));
    Ok(Some(match expr {
        Expr::And(parts) => Expr::And(parts.iter().map(inner).collect::<Result<_>>()?),
        Expr::Or(parts) => Expr::Or(parts.iter().map(inner).collect::<Result<_>>()?),
        Expr::Not(part) => inner(part)?.negated(),
        Expr::Term(Term::Series(state)) => {
            let articles = view.searcher.postings.articles_that_are(state, within, view.task)?;
            Term::Among(Arc::new(articles)).into()
        }
        other => other.clone(),
    }))
}
