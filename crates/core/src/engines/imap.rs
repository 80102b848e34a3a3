//! An IMAP server's own search, which matches substrings.

use topi_backends::Sought;
use topi_model::{ArticleId, ArticleSet};
use topi_query::{Expr, Item, Needle, Phrase, Term, Zone};
use topi_search::Result;

use super::{Answer, Source};
use crate::{Client, Group, Task};

/// So few articles, if they are this small together, are fetched instead. That misses nothing,
/// and takes no longer than asking and then fetching the hits.
const FEW: u64 = 32;
const SMALL_BYTES: u64 = 2 << 20;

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
        Term::Contains(Item::Header(name), needle) => return header(name, needle),
        Term::Contains(Item::Bcc, needle) => return header("bcc", needle),
        Term::Raw(text) => return vec![Sought::Raw(text)],
        _ => return Vec::new(),
    };
    let kind = if *zone == Zone::Body { Sought::Body } else { Sought::Anywhere };
    phrases.into_iter().flat_map(words).map(kind).collect()
}

fn header<'a>(name: &'a str, needle: &'a Needle) -> Vec<Sought<'a>> {
    needle.typed_pieces().map(|piece| Sought::Header(name, piece)).collect()
}

fn words(phrase: &Phrase) -> impl Iterator<Item = &str> {
    let words = topi_query::words::Words::new(phrase.typed()).map(|(_, word)| word);
    words.filter(|word| word.chars().any(char::is_alphanumeric))
}

/// The same for a term that overviews decide.
fn sought_in_overviews(term: &Term) -> Vec<Sought<'_>> {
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

/// Whether an article may have it in a spelling that the server takes for another.
fn has_other_spellings(sought: &Sought) -> bool {
    match sought {
        Sought::Body(text) | Sought::Anywhere(text) | Sought::Header(_, text) => {
            text.contains(char::is_alphabetic) && !text.contains('@')
        }
        Sought::Raw(_) | Sought::Since(_) | Sought::Before(_) => false,
    }
}

impl ImapSearch<'_> {
    fn is_quick_to_read(&self, terms: &[&Term], articles: &ArticleSet) -> Result<bool> {
        if articles.len() > FEW || matches!(terms, [Term::Raw(_)]) {
            return Ok(false);
        }
        let sizes = self.client.map_overviews(articles, self.task, |_, it| u64::from(it.bytes))?;
        Ok(terms.iter().all(|term| term.is_decided_by_overview())
            || sizes.iter().sum::<u64>() <= SMALL_BYTES)
    }
}

impl Source for ImapSearch<'_> {
    fn name(&self) -> &'static str {
        "imap"
    }

    fn takes(&self, term: &Term) -> bool {
        !sought(term).is_empty() || (self.is_far && !sought_in_overviews(term).is_empty())
    }

    fn is_mirrored(&self) -> bool {
        !self.is_far
    }

    fn ask(&self, terms: &[&Term], within: &ArticleSet) -> Result<Answer> {
        let mut answer = Answer::default();
        if self.is_quick_to_read(terms, within)? {
            return Ok(Answer { doubtful: within.clone(), ..answer });
        }
        let all: Vec<Sought> = terms
            .iter()
            .flat_map(|term| [sought(term), sought_in_overviews(term)])
            .flatten()
            .collect();
        if all.iter().any(has_other_spellings) {
            answer.blind_spot = Some("the server may miss words, as with other accents".into());
        }
        let groups: Vec<Group> = within
            .groups()
            .map(|(id, _)| self.client.known_group(id))
            .collect::<crate::Result<_>>()?;
        let Some(server) = groups.first().map(|group| &group.name.server) else {
            return Ok(answer);
        };
        let folders: Vec<_> = groups.iter().map(Group::on_server).collect();
        let asked = self.client.with_link(server, |link| {
            link.search(self.task, |server, control| server.search_groups(&folders, &all, control))
        });
        let mut answers = self.task.tolerate(server, asked)?.unwrap_or_default().into_iter();
        for (group, (_, numbers)) in groups.iter().zip(within.groups()) {
            let asked = answers.next().unwrap_or(Ok(None)).map_err(Into::into);
            match self.task.tolerate(&group.name, asked)?.flatten() {
                Some(hits) if matches!(terms, [Term::Raw(_)]) => {
                    answer.sure |= &group.select(hits & numbers)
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
                link.search(self.task, |server, control| {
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
