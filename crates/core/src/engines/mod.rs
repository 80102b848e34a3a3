//! The engines outside topi. They are asked for words in bodies and for uncommon headers; all
//! else is checked on the mirrored overviews.

mod imap;
mod news;
mod programs;

use topi_model::{ArticleId, ArticleSet, IdHash};
use topi_query::{Expr, Term};
use topi_search::{Engine, Error, Facts, Result, Scan};

pub(crate) use imap::ImapSearch;
pub(crate) use news::NewsSearch;
pub(crate) use programs::ProgramSearch;

/// What a source says of some articles. Those in neither set do not match.
#[derive(Default)]
pub(crate) struct Answer {
    sure: ArticleSet,
    /// To be checked here.
    doubtful: ArticleSet,
}

pub(crate) trait Source: Sync {
    fn name(&self) -> &'static str;

    fn takes(&self, term: &Term) -> bool;

    /// Which of `within` have all of `terms`. A raw query comes alone.
    fn ask(&self, terms: &[&Term], within: &ArticleSet) -> Result<Answer>;

    /// That takes the overview of every article.
    fn can_follow_threads(&self) -> bool {
        true
    }

    /// How well the hits fit, if it can tell.
    fn rank(&self, _expr: &Expr, _hits: &ArticleSet) -> Result<Vec<(ArticleId, f32)>> {
        Ok(Vec::new())
    }
}

pub(crate) struct Outside<'a> {
    pub source: Box<dyn Source + 'a>,
    pub scan: Scan<'a>,
    pub is_exact: bool,
}

impl Outside<'_> {
    fn find_terms(&self, terms: &[&Term], within: &ArticleSet) -> Result<ArticleSet> {
        if terms.is_empty() || within.is_empty() {
            return Ok(within.clone());
        }
        let Answer { mut sure, mut doubtful } = self.source.ask(terms, within)?;
        if let [Term::Raw(_)] = terms {
            let refusal = || Error::Outside(format!("{} could not run the raw query", self.name()));
            return if doubtful.is_empty() { Ok(sure) } else { Err(refusal()) };
        }
        if self.is_exact {
            doubtful |= &std::mem::take(&mut sure);
        }
        let all = Expr::And(terms.iter().map(|&term| term.clone().into()).collect());
        sure |= &self.scan.find(&all, &doubtful)?;
        Ok(sure)
    }
}

impl Engine for Outside<'_> {
    fn name(&self) -> &'static str {
        self.source.name()
    }

    fn evaluates(&self, term: &Term) -> bool {
        self.source.takes(term)
    }

    /// A word that it misses would turn into a false hit.
    fn negates(&self) -> bool {
        !self.is_exact
    }

    fn find(&self, expr: &Expr, within: &ArticleSet) -> Result<ArticleSet> {
        match expr {
            Expr::And(parts) => {
                let (mut terms, mut others) = (Vec::new(), Vec::new());
                for part in parts {
                    match part {
                        Expr::Term(term) if !matches!(term, Term::Raw(_)) => terms.push(term),
                        other => others.push(other),
                    }
                }
                others
                    .into_iter()
                    .try_fold(self.find_terms(&terms, within)?, |left, part| self.find(part, &left))
            }
            Expr::Or(parts) => Ok(within
                - &parts.iter().try_fold(within.clone(), |left, part| {
                    self.find(part, &left).map(|found| &left - &found)
                })?),
            Expr::Not(inner) => Ok(within - &self.find(inner, within)?),
            Expr::Term(term) => self.find_terms(&[term], within),
        }
    }

    fn facts(&self, articles: &ArticleSet) -> Result<Vec<Facts>> {
        self.scan.facts(articles)
    }

    fn relevance(&self, expr: &Expr, hits: &ArticleSet) -> Result<Vec<(ArticleId, f32)>> {
        self.source.rank(expr, hits)
    }

    fn linked(&self, links: &[IdHash], within: &ArticleSet) -> Result<ArticleSet> {
        if self.source.can_follow_threads() {
            self.scan.linked(links, within)
        } else {
            Ok(ArticleSet::default())
        }
    }
}
