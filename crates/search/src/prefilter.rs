//! Engines that only narrow a search.
//!
//! A program or a server is asked for words in bodies and for uncommon headers; all else is checked
//! on the mirrored overviews. Each has its own idea of a word, so its hits are only candidates, which
//! [`Rechecked`] reads.

use parking_lot::Mutex;
use topi_model::{ArticleId, ArticleSet, IdHash};
use topi_query::{Expr, Purpose, Term};

use crate::{Claim, Context, Engine, Error, HitKey, Result, Scan};

/// What a prefilter says of some articles. Those in neither set do not match.
#[derive(Clone, Default)]
pub(crate) struct Answer {
    /// Hits that are checked already, or those of a raw query, which cannot be.
    pub matches: ArticleSet,
    /// Articles that topi has to read.
    pub candidates: ArticleSet,
    /// What may match although it is in neither set, for people to read.
    pub blind_spot: Option<String>,
}

impl Answer {
    /// The answer of a prefilter that rules nothing out.
    pub fn undecided(articles: &ArticleSet) -> Self {
        Self { candidates: articles.clone(), ..Self::default() }
    }
}

/// Where a prefilter runs, which decides what is checked before it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Locality {
    /// On this machine, where it is quicker than reading every overview.
    Local,
    /// Across a network, for articles whose overviews are on this machine.
    Remote,
    /// Across a network, for articles whose overviews would have to be fetched too.
    Unmirrored,
}

pub(crate) trait Prefilter: Sync {
    /// The engine's name in `--explain` and in messages.
    fn name(&self) -> &'static str;

    fn locality(&self) -> Locality;

    /// Whether it is asked for this term.
    fn takes(&self, term: &Term) -> bool;

    /// Which of `within` may have all of `terms`. A raw query comes as the only term.
    fn ask(&self, context: Context, terms: &[&Term], within: &ArticleSet) -> Result<Answer>;

    /// How well the hits fit, if it can tell.
    fn rank(&self, _: Context, _: &Expr, _hits: &ArticleSet) -> Result<Vec<(ArticleId, f32)>> {
        Ok(Vec::new())
    }
}

impl<'a> Claim<'a> {
    /// Has `prefilter` narrow the search of `articles`, and topi check its candidates.
    pub(crate) fn rechecked(
        prefilter: &'a dyn Prefilter,
        context: Context<'a>,
        articles: ArticleSet,
    ) -> Self {
        let scan = Scan::new(context.host, context.control);
        Self {
            engine: Box::new(Rechecked { prefilter, context, scan, answers: Mutex::default() }),
            articles,
        }
    }
}

#[derive(Debug, thiserror::Error)]
#[error("{engine} could not run the raw query")]
struct RawQueryRefused {
    engine: &'static str,
}

/// Makes a whole [`Engine`] of a prefilter.
struct Rechecked<'a> {
    prefilter: &'a dyn Prefilter,
    context: Context<'a>,
    scan: Scan<'a>,
    /// What [`Engine::candidates`] was told, so that reading them in portions asks no more: the
    /// terms, the articles that were asked about, and the answer.
    answers: Mutex<Vec<(String, ArticleSet, Answer)>>,
}

fn spelt(terms: &[&Term]) -> String {
    format!("{terms:?}")
}

/// The parts of an `and` that are asked for together, and the others.
fn split_terms(parts: &[Expr]) -> (Vec<&Term>, Vec<&Expr>) {
    let (mut terms, mut others) = (Vec::new(), Vec::new());
    for part in parts {
        match part {
            Expr::Term(term) if !matches!(term, Term::Raw(_)) => terms.push(term),
            other => others.push(other),
        }
    }
    (terms, others)
}

impl Rechecked<'_> {
    fn ask(&self, terms: &[&Term], within: &ArticleSet) -> Result<Answer> {
        for (own, asked, answer) in &*self.answers.lock() {
            if *own == spelt(terms) && (within - asked).is_empty() {
                let (matches, candidates) = (&answer.matches & within, &answer.candidates & within);
                return Ok(Answer { matches, candidates, blind_spot: None });
            }
        }
        let mut answer = self.prefilter.ask(self.context, terms, within)?;
        if let [Term::Raw(_)] = terms {
            if !answer.candidates.is_empty() {
                return Err(Error::engine(RawQueryRefused { engine: self.name() }));
            }
            return Ok(answer);
        }
        if self.context.is_exact {
            answer.candidates |= &std::mem::take(&mut answer.matches);
        }
        let purpose = self.context.query.purpose;
        if let Some(blind_spot) = &answer.blind_spot
            && purpose != Purpose::Rule
            && !(&(within - &answer.candidates) - &answer.matches).is_empty()
        {
            let advice = if purpose == Purpose::Finding { "; --exact reads all" } else { "" };
            self.context.host.notice(&self.context.server, &format!("{blind_spot}{advice}"));
        }
        Ok(answer)
    }

    fn with_all(&self, terms: &[&Term], within: &ArticleSet) -> Result<ArticleSet> {
        if terms.is_empty() || within.is_empty() {
            return Ok(within.clone());
        }
        let Answer { mut matches, candidates, .. } = self.ask(terms, within)?;
        let all = Expr::And(terms.iter().map(|&term| term.clone().into()).collect());
        matches |= &self.scan.find(&all, &candidates)?;
        Ok(matches)
    }

    fn without(&self, term: &Term, within: &ArticleSet) -> Result<ArticleSet> {
        let negation = Expr::from(term.clone()).negated();
        // The overviews of unmirrored hits would be fetched anyway, to show them.
        if within.is_empty() || (!self.is_mirrored() && term.is_decided_by_overview()) {
            return self.scan.find(&negation, within);
        }
        let Answer { matches, candidates, .. } = self.ask(&[term], within)?;
        let mut found = &(within - &matches) - &candidates;
        found |= &self.scan.find(&negation, &candidates)?;
        Ok(found)
    }

    fn may_have_all(&self, terms: &[&Term], within: &ArticleSet) -> Result<ArticleSet> {
        if terms.is_empty() || within.is_empty() {
            return Ok(within.clone());
        }
        let answer = self.ask(terms, within)?;
        let mut possible = answer.candidates.clone();
        possible |= &answer.matches;
        self.answers.lock().push((spelt(terms), within.clone(), answer));
        Ok(possible)
    }

    fn is_mirrored(&self) -> bool {
        self.prefilter.locality() != Locality::Unmirrored
    }
}

impl Engine for Rechecked<'_> {
    fn name(&self) -> &'static str {
        self.prefilter.name()
    }

    fn evaluates(&self, term: &Term) -> bool {
        self.prefilter.takes(term)
    }

    /// Under `not`, a word that the prefilter misses would turn into a false hit.
    fn negates(&self) -> bool {
        !self.context.is_exact && self.context.query.purpose != Purpose::Changing
    }

    fn is_slow(&self) -> bool {
        self.prefilter.locality() == Locality::Remote
    }

    fn fetches(&self) -> bool {
        self.prefilter.locality() != Locality::Local
    }

    fn candidates(&self, expr: &Expr, within: &ArticleSet) -> Result<ArticleSet> {
        match expr {
            Expr::And(parts) => {
                let (terms, others) = split_terms(parts);
                let left = self.may_have_all(&terms, within)?;
                others.into_iter().try_fold(left, |left, part| self.candidates(part, &left))
            }
            Expr::Or(parts) => {
                let mut all = ArticleSet::default();
                for part in parts {
                    all |= &self.candidates(part, within)?;
                }
                Ok(all)
            }
            Expr::Not(inner) => {
                // The answer rules nothing out here, but every portion needs it.
                if let Expr::Term(term) = &**inner {
                    self.may_have_all(&[term], within)?;
                }
                Ok(within.clone())
            }
            Expr::Term(term) => self.may_have_all(&[term], within),
        }
    }

    fn find(&self, expr: &Expr, within: &ArticleSet) -> Result<ArticleSet> {
        match expr {
            Expr::And(parts) => {
                let (terms, others) = split_terms(parts);
                let mut found = self.with_all(&terms, within)?;
                for part in others {
                    found = self.find(part, &found)?;
                }
                Ok(found)
            }
            Expr::Or(parts) => {
                let mut missed = within.clone();
                for part in parts {
                    missed -= &self.find(part, &missed)?;
                }
                Ok(within - &missed)
            }
            Expr::Not(inner) => match &**inner {
                Expr::Term(term) => self.without(term, within),
                other => self.find(&other.opposite(), within),
            },
            Expr::Term(term) => self.with_all(&[term], within),
        }
    }

    fn hit_keys(&self, articles: &ArticleSet) -> Result<Vec<HitKey>> {
        self.scan.hit_keys(articles)
    }

    fn relevance(&self, expr: &Expr, hits: &ArticleSet) -> Result<Vec<(ArticleId, f32)>> {
        self.prefilter.rank(self.context, expr, hits)
    }

    fn linked(&self, links: &[IdHash], within: &ArticleSet) -> Result<ArticleSet> {
        if self.is_mirrored() { self.scan.linked(links, within) } else { Ok(ArticleSet::default()) }
    }
}
