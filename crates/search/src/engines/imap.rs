//! An IMAP server's own search, which matches substrings.

use std::sync::Arc;

use topi_backends::{Capability, Sought};
use topi_model::{ArticleId, ArticleSet};
use topi_query::{Expr, Item, Needle, Phrase, Purpose, Term, Zone};

use crate::EngineCapability::{LocalIndex, RawQueries, ServerSide};
use crate::prefilter::{Answer, Locality, Prefilter};
use crate::settings::Schema;
use crate::{Claim, Context, EngineType, Provider, Result, Scan};

/// This engine is an IMAP server's own search, which answers for mail that is not held without
/// being chosen.
pub const TYPE: EngineType = EngineType {
    name: "imap",
    needs: Some(Capability::Search),
    capabilities: &[LocalIndex, RawQueries, ServerSide],
    settings: Schema::NONE,
    configure: |_| Ok(Arc::new(OwnSearch::new(&SUBSTRINGS))),
};

/// How the search of one kind of server matches text.
pub(super) struct Matching {
    pub engine: &'static str,
    /// Whether the server can be asked for the words of this phrase.
    pub finds: fn(&Phrase) -> bool,
    pub blind_spot: &'static str,
}

const SUBSTRINGS: Matching = Matching {
    engine: "imap",
    finds: |_| true,
    blind_spot: "the server may miss words, as with other accents",
};

/// So few articles, if they are this small together, are fetched instead. That misses nothing,
/// and takes no longer than asking and then fetching the hits.
const FEW: u64 = 32;
const SMALL_BYTES: u64 = 2 << 20;

/// The engine of any server that hands out a [`topi_backends::Search`].
pub(super) struct OwnSearch {
    mirrored: ImapSearch,
    unmirrored: ImapSearch,
}

/// The server's search among mirrored articles or among the others. For the others it is asked for
/// headers and dates too.
struct ImapSearch(Locality, &'static Matching);

impl OwnSearch {
    pub fn new(matching: &'static Matching) -> Self {
        Self {
            mirrored: ImapSearch(Locality::Remote, matching),
            unmirrored: ImapSearch(Locality::Unmirrored, matching),
        }
    }
}

impl Provider for OwnSearch {
    fn claim<'a>(
        &'a self,
        context: Context<'a>,
        articles: &mut ArticleSet,
    ) -> Result<Vec<Claim<'a>>> {
        // When mail is changed, a hit that is missed is only left as it was, which is not worth a download.
        let may_ask = context.allows_misses() || context.query.purpose == Purpose::Changing;
        if !context.is_online() || !may_ask {
            return Ok(Vec::new());
        }
        let taken = context.take_unheld(articles);
        let unmirrored = if context.is_exact {
            ArticleSet::default()
        } else {
            context.unmirrored(&(&taken - &context.in_window(&taken)))?
        };
        if context.query.whole_threads {
            for (group, _) in unmirrored.groups() {
                let problem =
                    "threads were not followed into its older articles, which are not mirrored";
                context.host.problem(context.host.group(group).name, problem);
            }
        }
        Ok(vec![
            Claim::rechecked(&self.mirrored, context, &taken - &unmirrored),
            Claim::rechecked(&self.unmirrored, context, unmirrored),
        ])
    }
}

/// What every article with the term has. Of a phrase it is each word, since a line may break
/// between them.
fn sought<'a>(term: &'a Term, matching: &Matching) -> Vec<Sought<'a>> {
    let (zone, phrases) = match term {
        Term::Words(zone @ (Zone::Body | Zone::Text), phrase) => (zone, vec![phrase]),
        Term::Near(zone @ (Zone::Body | Zone::Text), a, b) => (zone, vec![a, b]),
        Term::Patch(term) => (&Zone::Body, Vec::from_iter(term.phrase())),
        Term::Contains(Item::Header(name), needle) => return header(name, needle),
        Term::Contains(Item::Bcc, needle) => return header("bcc", needle),
        Term::Raw(text) => return vec![Sought::Raw(text)],
        _ => return Vec::new(),
    };
    let kind = if *zone == Zone::Body { Sought::Body } else { Sought::Anywhere };
    phrases.into_iter().filter(|it| (matching.finds)(it)).flat_map(words).map(kind).collect()
}

fn header<'a>(name: &'a str, needle: &'a Needle) -> Vec<Sought<'a>> {
    needle.typed_pieces().map(|piece| Sought::Header(name, piece)).collect()
}

fn words(phrase: &Phrase) -> impl Iterator<Item = &str> {
    let words = topi_query::words::Words::new(phrase.typed()).map(|(_, word)| word);
    words.filter(|word| word.chars().any(char::is_alphanumeric))
}

/// What every article with the term has, for a term that overviews decide.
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

/// Whether an article may have the text in a spelling that the server takes for another.
fn has_other_spellings(sought: &Sought) -> bool {
    match sought {
        Sought::Body(text) | Sought::Anywhere(text) | Sought::Header(_, text) => {
            text.contains(char::is_alphabetic) && !text.contains('@')
        }
        Sought::Raw(_) | Sought::Since(_) | Sought::Before(_) => false,
    }
}

fn is_quick_to_read(context: Context, terms: &[&Term], articles: &ArticleSet) -> Result<bool> {
    if articles.len() > FEW || matches!(terms, [Term::Raw(_)]) {
        return Ok(false);
    }
    let mut bytes = 0;
    Scan::new(context.host, context.control).each_batch(articles, |batch| {
        bytes += batch.iter().map(|(_, overview)| u64::from(overview.bytes)).sum::<u64>();
        Ok(())
    })?;
    Ok(terms.iter().all(|term| term.is_decided_by_overview()) || bytes <= SMALL_BYTES)
}

impl Prefilter for ImapSearch {
    fn name(&self) -> &'static str {
        self.1.engine
    }

    fn locality(&self) -> Locality {
        self.0
    }

    fn takes(&self, term: &Term) -> bool {
        !sought(term, self.1).is_empty()
            || (self.0 == Locality::Unmirrored && !sought_in_overviews(term).is_empty())
    }

    fn ask(&self, context: Context, terms: &[&Term], within: &ArticleSet) -> Result<Answer> {
        if within.is_empty() || is_quick_to_read(context, terms, within)? {
            return Ok(Answer::undecided(within));
        }
        let (mut answer, mut all) = (Answer::default(), Vec::new());
        for term in terms {
            all.extend(sought(term, self.1));
            all.extend(sought_in_overviews(term));
        }
        if all.iter().any(has_other_spellings) {
            answer.blind_spot = Some(self.1.blind_spot.into());
        }
        let folders = Vec::from_iter(within.groups().map(|(id, _)| context.host.on_server(id)));
        let replies = context.ask_server(&context.server, |remote| {
            Some(remote.search()?.search_groups(&folders, &all, context.control))
        })?;
        let mut replies = replies.unwrap_or_default().into_iter();
        for (group, numbers) in within.groups() {
            let hits = match replies.next().unwrap_or(Ok(None)) {
                Ok(hits) => hits,
                Err(topi_backends::Error::Cancelled(cancelled)) => return Err(cancelled.into()),
                Err(error) => {
                    context.host.problem(context.host.group(group).name, &error.to_string());
                    None
                }
            };
            match hits {
                Some(hits) if matches!(terms, [Term::Raw(_)]) => {
                    answer.matches |= &ArticleSet::of_group(group, hits & numbers)
                }
                Some(hits) => answer.candidates |= &ArticleSet::of_group(group, hits & numbers),
                None => answer.candidates |= &ArticleSet::of_group(group, numbers.clone()),
            }
        }
        Ok(answer)
    }

    fn rank(
        &self,
        context: Context,
        expr: &Expr,
        hits: &ArticleSet,
    ) -> Result<Vec<(ArticleId, f32)>> {
        let phrases = expr.wanted_phrases();
        let any =
            Vec::from_iter(phrases.iter().map(|(_, phrase)| Sought::Anywhere(phrase.typed())));
        let folders = Vec::from_iter(hits.groups().map(|(id, _)| context.host.on_server(id)));
        if folders.is_empty() {
            return Ok(Vec::new());
        }
        let replies = context.ask_server(&context.server, |remote| {
            Some(remote.search()?.rank_groups(&folders, &any, context.control))
        })?;
        let mut ranks = Vec::new();
        for ((group, _), ranked) in hits.groups().zip(replies.unwrap_or_default()) {
            let ranked = ranked.unwrap_or_else(|error| {
                context.host.problem(context.host.group(group).name, &error.to_string());
                Vec::new()
            });
            let rank = |(number, score)| (ArticleId::new(group, number), f32::from(score));
            ranks.extend(ranked.into_iter().map(rank));
        }
        Ok(ranks)
    }
}
