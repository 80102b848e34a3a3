//! An IMAP server's own search, which matches substrings.

use topi_backends::Sought;
use topi_model::{ArticleId, ArticleSet, Overview};
use topi_query::{Candidate, Expr, Item, Needle, Phrase, Term, Zone};
use topi_search::Result;

use super::{Answer, Source};
use crate::{Client, Group, Task};

pub(crate) struct ImapSearch<'a> {
    pub client: &'a Client,
    pub task: &'a Task,
    /// The articles are older than the mirror, so the server is asked for headers and dates too.
    pub is_far: bool,
}

/// What every article with the term has. Of a phrase it is each word, since a line may break
/// between them.
fn sought(term: &Term) -> Vec<Sought<'_>> {
    let (zone, phrases) = match term {
        Term::Words(zone @ (Zone::Body | Zone::Text), phrase) => (zone, vec![phrase]),
        Term::Near(zone @ (Zone::Body | Zone::Text), a, b) => (zone, vec![a, b]),
        Term::Contains(Item::Header(name), needle) => {
            return Vec::from_iter(needle.plain().map(|text| Sought::Header(name, text)));
        }
        Term::Contains(Item::Bcc, needle) => {
            return Vec::from_iter(needle.plain().map(|text| Sought::Header("bcc", text)));
        }
        Term::Raw(text) => return vec![Sought::Raw(text)],
        _ => return Vec::new(),
    };
    let kind = if *zone == Zone::Body { Sought::Body } else { Sought::Anywhere };
    phrases.into_iter().flat_map(words).map(kind).collect()
}

fn words(phrase: &Phrase) -> impl Iterator<Item = &str> {
    let words = topi_query::words::Words::new(phrase.typed()).map(|(_, word)| word);
    words.filter(|word| word.chars().any(char::is_alphanumeric))
}

/// The same for a term that overviews decide. The hits are rechecked on theirs.
fn sought_in_overviews(term: &Term) -> Vec<Sought<'_>> {
    let header =
        |name, needle| Vec::from_iter(Needle::plain(needle).map(|text| Sought::Header(name, text)));
    match term {
        Term::Words(Zone::Subject, phrase) => {
            words(phrase).map(|word| Sought::Header("subject", word)).collect()
        }
        Term::Contains(Item::From, needle) => header("from", needle),
        Term::Contains(Item::To, needle) => header("to", needle),
        Term::Contains(Item::Cc, needle) => header("cc", needle),
        Term::Contains(Item::List, needle) => header("list-id", needle),
        Term::Id(id) => vec![Sought::Header("message-id", id)],
        Term::Date(range) => vec![Sought::Since(range.start), Sought::Before(range.end)],
        _ => Vec::new(),
    }
}

impl ImapSearch<'_> {
    fn recheck(&self, terms: &[&Term], hits: ArticleSet) -> Result<ArticleSet> {
        if terms.is_empty() {
            return Ok(hits);
        }
        let all = Expr::And(terms.iter().map(|&term| term.clone().into()).collect());
        let overviews = self.client.overviews(&hits, self.task)?;
        let fits =
            |overview: &Overview| all.matches(&Candidate::new(overview, &|| None), &|_| false);
        Ok(overviews.iter().filter(|(_, overview)| fits(overview)).map(|(id, _)| *id).collect())
    }
}

impl Source for ImapSearch<'_> {
    fn name(&self) -> &'static str {
        "imap"
    }

    fn takes(&self, term: &Term) -> bool {
        !sought(term).is_empty() || (self.is_far && !sought_in_overviews(term).is_empty())
    }

    fn can_follow_threads(&self) -> bool {
        !self.is_far
    }

    fn ask(&self, terms: &[&Term], within: &ArticleSet) -> Result<Answer> {
        let (rechecked, terms): (Vec<&Term>, Vec<&Term>) =
            terms.iter().partition(|term| sought(term).is_empty());
        let mut all: Vec<Sought> = terms.iter().flat_map(|term| sought(term)).collect();
        let is_decided = all.len() == terms.len();
        all.extend(rechecked.iter().flat_map(|term| sought_in_overviews(term)));
        let mut answer = Answer::default();
        let groups: Vec<Group> = within
            .groups()
            .map(|(id, _)| self.client.known_group(id))
            .collect::<crate::Result<_>>()?;
        let Some(server) = groups.first().map(|group| &group.name.server) else {
            return Ok(answer);
        };
        let folders: Vec<_> = groups.iter().map(Group::on_server).collect();
        let asked = self.client.with_link(server, |link| {
            link.mail(self.task, |server, control| server.search_each(&folders, &all, control))
        });
        let mut answers = self.task.tolerate(server, asked)?.unwrap_or_default().into_iter();
        for (group, (_, numbers)) in groups.iter().zip(within.groups()) {
            let asked = answers.next().unwrap_or(Ok(None)).map_err(Into::into);
            match self.task.tolerate(&group.name, asked)?.flatten() {
                Some(hits) if is_decided => {
                    answer.sure |= &self.recheck(&rechecked, group.select(hits & numbers))?
                }
                Some(hits) => answer.doubtful |= &group.select(hits & numbers),
                None => answer.doubtful |= &group.select(numbers.clone()),
            }
        }
        Ok(answer)
    }

    fn rank(&self, expr: &Expr, hits: &ArticleSet) -> Result<Vec<(ArticleId, f32)>> {
        let phrases = expr.wanted_phrases();
        let any: Vec<Sought> =
            phrases.iter().map(|(_, phrase)| Sought::Anywhere(phrase.typed())).collect();
        let mut ranks = Vec::new();
        for (id, _) in hits.groups() {
            let group = self.client.known_group(id)?;
            let asked = self.client.with_link(&group.name.server, |link| {
                link.mail(self.task, |server, control| {
                    server.rank(group.on_server(), &any, control)
                })
            });
            let ranked = self.task.tolerate(&group.name, asked)?.unwrap_or_default();
            ranks.extend(
                ranked
                    .into_iter()
                    .map(|(number, score)| (ArticleId::new(id, number), f32::from(score))),
            );
        }
        Ok(ranks)
    }
}
