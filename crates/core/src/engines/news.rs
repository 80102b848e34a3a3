//! Searching news: headers that overviews lack by HDR, and bodies on a public-inbox archive if
//! there is one.

use std::collections::HashSet;

use topi_mime::Message;
use topi_model::{ArticleSet, NumberSet, Overview};
use topi_query::{Candidate, Expr, Term, Zone};
use topi_search::{Dialect, Error, Result};

use super::{Answer, Source};
use crate::{Client, Group, Task};

pub(crate) struct NewsSearch<'a> {
    pub client: &'a Client,
    pub task: &'a Task,
    /// The URL of a public-inbox.
    pub archive: Option<&'a str>,
}

/// In public-inbox's language, which is Xapian's, as notmuch's is.
fn for_archive(term: &Term) -> Option<String> {
    match term {
        Term::Raw(text) => Some(text.clone()),
        Term::Words(zone, phrase) if Dialect::Notmuch.takes(term) => {
            let is_open = phrase.words().iter().any(|word| word.open_end);
            let words = if is_open {
                format!("{}*", phrase.typed())
            } else {
                format!("\"{}\"", phrase.typed())
            };
            Some(if *zone == Zone::Body {
                format!("b:{words}")
            } else {
                format!("(bs:{words} OR a:{words} OR n:{words})")
            })
        }
        _ => None,
    }
}

impl NewsSearch<'_> {
    /// `None` if the server will not tell.
    fn by_header(
        &self,
        group: &Group,
        name: &str,
        term: &Term,
        numbers: &NumberSet,
    ) -> Result<Option<NumberSet>> {
        let asked = self.client.with_link(&group.name.server, |link| {
            link.news(self.task, |server, control| {
                server.header(&group.name.name, name, numbers, control)
            })
        });
        let expr = Expr::from(term.clone());
        let fits = |head: &Message| {
            expr.matches(&Candidate::new(&head.overview(0), &|| Some(head)), &|_| false)
                == Some(true)
        };
        let values = self.task.tolerate(&group.name, asked)?.flatten();
        Ok(values.map(|values| {
            values.into_iter().filter(|(_, value)| fits(value)).map(|(number, _)| number).collect()
        }))
    }

    fn in_archive(
        &self,
        url: &str,
        group: &Group,
        terms: &[&Term],
        numbers: NumberSet,
    ) -> Result<NumberSet> {
        let query = Vec::from_iter(terms.iter().filter_map(|term| for_archive(term))).join(" AND ");
        let own = terms.iter().filter(|term| !matches!(term, Term::Raw(_)));
        let all = Expr::And(own.map(|&term| term.clone().into()).collect());
        let recheck = |overview: &Overview, message: &Message| {
            all.matches(&Candidate::new(overview, &|| Some(message)), &|_| false) == Some(true)
        };
        let list = group.name.name.rsplit('.').next().unwrap_or_default();
        let ids: HashSet<String> =
            topi_backends::public_inbox::search(url, list, &query, recheck, &self.task.control)
                .map_err(|error| Error::Outside(format!("public-inbox failed: {error}")))?;
        let overviews = self.client.overviews(&group.select(numbers), self.task)?;
        Ok(overviews
            .iter()
            .filter(|(_, overview)| ids.contains(overview.message_id()))
            .map(|(id, _)| id.number)
            .collect())
    }
}

impl Source for NewsSearch<'_> {
    fn name(&self) -> &'static str {
        if self.archive.is_some() { "public-inbox" } else { "nntp" }
    }

    fn takes(&self, term: &Term) -> bool {
        term.header().is_some() || (self.archive.is_some() && for_archive(term).is_some())
    }

    fn ask(&self, terms: &[&Term], within: &ArticleSet) -> Result<Answer> {
        let words = Vec::from_iter(terms.iter().copied().filter(|it| for_archive(it).is_some()));
        let archive = self.archive.filter(|_| !words.is_empty());
        let blind_spot = archive.map(|_| "the archive may miss words, as in compounds".into());
        let mut answer = Answer { blind_spot, ..Answer::default() };
        for (id, numbers) in within.groups() {
            let group = self.client.known_group(id)?;
            let (mut left, mut is_decided) = (numbers.clone(), true);
            if let Some(url) = archive {
                left = self.in_archive(url, &group, &words, left)?;
            }
            for (name, term) in terms.iter().filter_map(|term| Some((term.header()?, term))) {
                match self.by_header(&group, name, term, &left)? {
                    Some(hits) => left &= hits,
                    None => is_decided = false,
                }
            }
            *if is_decided { &mut answer.sure } else { &mut answer.doubtful } |=
                &group.select(left);
        }
        Ok(answer)
    }
}
