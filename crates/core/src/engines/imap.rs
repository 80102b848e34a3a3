//! An IMAP server's own search, which matches substrings.

use topi_backends::Sought;
use topi_model::ArticleSet;
use topi_query::{Item, Term, Zone};
use topi_search::Result;

use super::{Answer, Source};
use crate::{Client, Task};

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
        for (id, numbers) in within.groups() {
            let group = self.client.known_group(id)?;
            let asked = self.client.with_link(&group.name.server, |link| {
                link.mail(self.task, |server, control| {
                    server.search(group.on_server(), &all, control)
                })
            });
            match self.task.tolerate(&group.name, asked)?.flatten() {
                Some(hits) if is_decided => answer.sure |= &group.select(hits & numbers),
                Some(hits) => answer.doubtful |= &group.select(hits & numbers),
                None => answer.doubtful |= &group.select(numbers.clone()),
            }
        }
        Ok(answer)
    }
}
