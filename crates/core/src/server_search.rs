//! The engine of an IMAP server, for the articles that are not held here.
//!
//! It answers for words in bodies, where it matches substrings, and for uncommon headers. All
//! else is checked on the mirrored overviews.

use topi_backends::Sought;
use topi_model::{ArticleSet, IdHash};
use topi_query::{Expr, Item, Term, Zone};
use topi_search::{Engine, Facts, Scan};

use crate::{Client, Task};

pub struct ServerSearch<'a> {
    pub client: &'a Client,
    pub task: &'a Task,
    /// For what the server cannot do, and for rechecking what it did.
    pub scan: Scan<'a>,
}

fn sought(term: &Term) -> Option<Sought<'_>> {
    match term {
        Term::Words(Zone::Body, phrase) => Some(Sought::Body(phrase.typed())),
        Term::Words(Zone::Text, phrase) => Some(Sought::Anywhere(phrase.typed())),
        Term::Contains(Item::Header(name), needle) => Some(Sought::Header(name, needle.plain()?)),
        Term::Contains(Item::Bcc, needle) => Some(Sought::Header("bcc", needle.plain()?)),
        _ => None,
    }
}

impl ServerSearch<'_> {
    fn find_term(
        &self,
        expr: &Expr,
        sought: &Sought,
        within: &ArticleSet,
    ) -> crate::Result<ArticleSet> {
        let mut found = ArticleSet::default();
        for (id, numbers) in within.groups() {
            let group = self.client.known_group(id)?;
            let asked = self.client.with_link(&group.name.server, |link| {
                link.mail(self.task, |server, control| {
                    server.search(group.on_server(), sought, control)
                })
            });
            found |= &match self.task.tolerate(&group.name, asked)?.flatten() {
                Some(hits) if !self.task.is_exact => group.select(hits & numbers),
                hits => self.scan.find(
                    expr,
                    &group.select(hits.map_or_else(|| numbers.clone(), |hits| hits & numbers)),
                )?,
            };
        }
        Ok(found)
    }
}

impl Engine for ServerSearch<'_> {
    fn name(&self) -> &'static str {
        "imap"
    }

    fn evaluates(&self, term: &Term) -> bool {
        sought(term).is_some()
    }

    fn find(&self, expr: &Expr, within: &ArticleSet) -> topi_search::Result<ArticleSet> {
        match expr {
            Expr::And(parts) => {
                parts.iter().try_fold(within.clone(), |left, part| self.find(part, &left))
            }
            Expr::Or(parts) => Ok(within
                - &parts.iter().try_fold(within.clone(), |left, part| {
                    self.find(part, &left).map(|found| &left - &found)
                })?),
            Expr::Not(inner) => Ok(within - &self.find(inner, within)?),
            Expr::Term(term) => match sought(term) {
                Some(sought) => self.find_term(expr, &sought, within).map_err(Into::into),
                None => self.scan.find(expr, within),
            },
        }
    }

    fn facts(&self, articles: &ArticleSet) -> topi_search::Result<Vec<Facts>> {
        self.scan.facts(articles)
    }

    fn linked(&self, links: &[IdHash], within: &ArticleSet) -> topi_search::Result<ArticleSet> {
        self.scan.linked(links, within)
    }
}
