//! Finding the articles that `thread:{QUERY}` stands for.

use std::borrow::Cow;
use std::sync::Arc;

use topi_mirror::{Group, Result, Task};
use topi_model::ArticleSet;
use topi_query::{Expr, Query, Term};

use super::{Searcher, places};

/// The thread terms of one query. They look at all mail, so that a search of the inbox can tell
/// which threads have an answer among the sent mail.
struct Threads<'a> {
    searcher: &'a Searcher,
    query: &'a Query,
    mail: &'a ArticleSet,
    task: &'a Task,
}

impl Searcher {
    /// The query with articles in place of its thread terms.
    pub(super) fn with_threads_found<'a>(
        &self,
        query: &'a Query,
        within: &ArticleSet,
        task: &Task,
    ) -> Result<Cow<'a, Query>> {
        if !query.expr.has_thread_terms() {
            return Ok(Cow::Borrowed(query));
        }
        let mut mail = Group::articles_of(&self.search_scope.searched_groups()?);
        mail |= within;
        let threads = Threads { searcher: self, query, mail: &mail, task };
        Ok(Cow::Owned(Query { expr: threads.replace(&query.expr, false)?, ..query.clone() }))
    }
}

impl Threads<'_> {
    fn replace(&self, expr: &Expr, is_negated: bool) -> Result<Expr> {
        let each = |parts: &[Expr]| -> Result<Vec<Expr>> {
            parts.iter().map(|part| self.replace(part, is_negated)).collect()
        };
        Ok(match expr {
            Expr::And(parts) => Expr::And(each(parts)?),
            Expr::Or(parts) => Expr::Or(each(parts)?),
            Expr::Not(inner) => self.replace(inner, !is_negated)?.negated(),
            Expr::Term(Term::Thread(inner)) => {
                let members = Term::Among(Arc::new(self.members(inner, is_negated)?));
                let query = Query { whole_threads: true, ..Expr::from(members).into() };
                Term::Among(Arc::new(self.searcher.matches(&query, self.mail, self.task)?)).into()
            }
            Expr::Term(_) => expr.clone(),
        })
    }

    /// The articles that match. Under `not` it is all that may match, so that an article which
    /// cannot be read keeps its thread out.
    fn members(&self, expr: &Expr, is_negated: bool) -> Result<ArticleSet> {
        let Self { searcher, task, .. } = self;
        let (purpose, chosen) = (self.query.purpose, self.query.chosen.clone());
        let mut query = Query { purpose, chosen, ..expr.clone().into() };
        let view = searcher.view(&query, task)?;
        let within = self.mail - &places::left_out(&query, self.mail, &view);
        query.expr =
            self.replace(&if is_negated { query.expr.negated() } else { query.expr }, false)?;
        let found =
            searcher.run_search(&query, within.clone(), &view, |search| search.matches())?;
        Ok(if is_negated { &within - &found } else { found })
    }
}
