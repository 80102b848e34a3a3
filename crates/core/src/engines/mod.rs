//! The engines outside topi. They are asked for words in bodies and for uncommon headers; all
//! else is checked on the mirrored overviews. Each has its own idea of a word, so its hits are
//! only candidates, and are read here.

mod imap;
mod news;
mod programs;
mod unindexed;

use topi_model::{ArticleId, ArticleSet, IdHash};
use topi_query::{Expr, Purpose, Term};
use topi_search::{Engine, Error, Facts, Result, Scan};

use crate::Task;

pub(crate) use imap::ImapSearch;
pub(crate) use news::NewsSearch;
pub(crate) use programs::ProgramSearch;

/// What a source says of some articles. Those in neither set do not match.
#[derive(Default)]
pub(crate) struct Answer {
    /// Checked already; or the hits of a raw query, which cannot be.
    sure: ArticleSet,
    /// To be checked here.
    doubtful: ArticleSet,
    /// What may match although it is in neither set, for people to read.
    blind_spot: Option<String>,
}

pub(crate) trait Source: Sync {
    fn name(&self) -> &'static str;

    fn takes(&self, term: &Term) -> bool;

    /// Which of `within` have all of `terms`. A raw query comes alone.
    fn ask(&self, terms: &[&Term], within: &ArticleSet) -> Result<Answer>;

    /// Whether the overviews of its articles are on this machine.
    fn is_mirrored(&self) -> bool {
        true
    }

    fn is_remote(&self) -> bool {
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
    pub server: &'a str,
    pub task: &'a Task,
    pub purpose: Purpose,
}

impl Outside<'_> {
    fn ask(&self, terms: &[&Term], within: &ArticleSet) -> Result<Answer> {
        let mut answer = self.source.ask(terms, within)?;
        if let [Term::Raw(_)] = terms {
            let refusal = || Error::Outside(format!("{} could not run the raw query", self.name()));
            return if answer.doubtful.is_empty() { Ok(answer) } else { Err(refusal()) };
        }
        if self.task.is_exact {
            answer.doubtful |= &std::mem::take(&mut answer.sure);
        }
        if let Some(blind_spot) = &answer.blind_spot
            && self.purpose != Purpose::Rule
            && !(&(within - &answer.doubtful) - &answer.sure).is_empty()
        {
            let advice = if self.purpose == Purpose::Finding { "; --exact reads all" } else { "" };
            self.task.tell(self.server, format!("{blind_spot}{advice}"));
        }
        Ok(answer)
    }

    fn with_all(&self, terms: &[&Term], within: &ArticleSet) -> Result<ArticleSet> {
        if terms.is_empty() || within.is_empty() {
            return Ok(within.clone());
        }
        let Answer { mut sure, doubtful, .. } = self.ask(terms, within)?;
        let all = Expr::And(terms.iter().map(|&term| term.clone().into()).collect());
        sure |= &self.scan.find(&all, &doubtful)?;
        Ok(sure)
    }

    fn without(&self, term: &Term, within: &ArticleSet) -> Result<ArticleSet> {
        let negation = Expr::from(term.clone()).negated();
        // The hits' overviews would be fetched anyway, to show them.
        if within.is_empty() || (!self.source.is_mirrored() && term.is_decided_by_overview()) {
            return self.scan.find(&negation, within);
        }
        let Answer { sure, doubtful, .. } = self.ask(&[term], within)?;
        let mut found = &(within - &sure) - &doubtful;
        found |= &self.scan.find(&negation, &doubtful)?;
        Ok(found)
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
        !self.task.is_exact && self.purpose != Purpose::Changing
    }

    fn is_slow(&self) -> bool {
        self.source.is_remote() && self.source.is_mirrored()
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
                    .try_fold(self.with_all(&terms, within)?, |left, part| self.find(part, &left))
            }
            Expr::Or(parts) => Ok(within
                - &parts.iter().try_fold(within.clone(), |left, part| {
                    self.find(part, &left).map(|found| &left - &found)
                })?),
            Expr::Not(inner) => match &**inner {
                Expr::Term(term) => self.without(term, within),
                other => self.find(&other.opposite(), within),
            },
            Expr::Term(term) => self.with_all(&[term], within),
        }
    }

    fn facts(&self, articles: &ArticleSet) -> Result<Vec<Facts>> {
        self.scan.facts(articles)
    }

    fn relevance(&self, expr: &Expr, hits: &ArticleSet) -> Result<Vec<(ArticleId, f32)>> {
        self.source.rank(expr, hits)
    }

    fn linked(&self, links: &[IdHash], within: &ArticleSet) -> Result<ArticleSet> {
        if self.source.is_mirrored() {
            self.scan.linked(links, within)
        } else {
            Ok(ArticleSet::default())
        }
    }
}
