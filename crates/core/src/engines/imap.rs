//! An IMAP server's own search, which matches substrings.

use topi_backends::Sought;
use topi_model::{ArticleId, ArticleSet};
use topi_query::{Expr, Item, Term, Zone};
use topi_search::Result;

use super::{Answer, Source};
use crate::{Client, Group, Task};

pub(crate) struct ImapSearch<'a> {
    pub client: &'a Client,
    pub task: &'a Task,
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
    let words =
        phrases.into_iter().flat_map(|phrase| topi_query::words::Words::new(phrase.typed()));
    let kind = if *zone == Zone::Body { Sought::Body } else { Sought::Anywhere };
    words
        .map(|(_, word)| word)
        .filter(|word| word.chars().any(char::is_alphanumeric))
        .map(kind)
        .collect()
}

impl Source for ImapSearch<'_> {
    fn name(&self) -> &'static str {
        "imap"
    }

    fn takes(&self, term: &Term) -> bool {
        !sought(term).is_empty()
    }

    fn ask(&self, terms: &[&Term], within: &ArticleSet) -> Result<Answer> {
        let all: Vec<Sought> = terms.iter().flat_map(|term| sought(term)).collect();
        let is_decided = all.len() == terms.len();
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
            link.mail(self.task, |server, control| server.search(&folders, &all, control))
        });
        let mut answers = self.task.tolerate(server, asked)?.unwrap_or_default().into_iter();
        for (group, (_, numbers)) in groups.iter().zip(within.groups()) {
            let asked = answers.next().unwrap_or(Ok(None)).map_err(Into::into);
            match self.task.tolerate(&group.name, asked)?.flatten() {
                Some(hits) if is_decided => answer.sure |= &group.select(hits & numbers),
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
