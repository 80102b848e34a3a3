//! Which loose threads of mail belong together. A subject alone says little there: every month
//! brings another "Your invoice".

use foldhash::HashSet;
use topi_model::mail::Mailbox;
use topi_model::mail::subject::SubjectKey;
use topi_model::{Field, Links, Overview};

use super::Entries;
use super::forest::DisjointSets;

/// After so many seconds, a reply with the same subject is taken for one to something else.
const MAX_GAP: u64 = 90 * 86_400;
/// How many earlier threads of one subject a reply is compared with.
const MAX_TRIES: usize = 8;

struct Root {
    subject: u64,
    is_reply: bool,
    node: u32,
    article: u32,
}

fn may_follow(reply: &Overview, other: &Overview) -> bool {
    reply.date.abs_diff(other.date) <= MAX_GAP
        && !is_another_conversation(reply.links(), other.links())
}

/// Whether a reply that is not written to the author of `other` may belong with it all the same.
fn may_belong(reply: &Overview, other: &Overview) -> bool {
    let list = reply.get(Field::ListId);
    let may_share_readers = || {
        let (own, theirs) = (recipients(reply), recipients(other));
        own.is_empty() || theirs.is_empty() || !own.is_disjoint(&theirs)
    };
    // A reply that names what it answers has not lost its references, so it needs more in common.
    (!list.is_empty() && list == other.get(Field::ListId))
        || is_written_to(reply, other)
        || (reply.references().next().is_none() && may_share_readers())
}

/// Their addresses, in lower case.
fn recipients(message: &Overview) -> HashSet<String> {
    let people = [Field::To, Field::Cc].map(|field| Mailbox::parse_list(message.get(field)));
    people
        .iter()
        .flatten()
        .map(|it| it.address.to_lowercase())
        .filter(|it| !it.is_empty())
        .collect()
}

fn is_another_conversation(reply: Links, other: Links) -> bool {
    let conversation = reply.thread_indexes().rev().skip(1).last();
    conversation.zip(other.thread_indexes().next()).is_some_and(|(own, other)| own != other)
}

/// Whether the author of `other` wrote or got `message`.
fn is_written_to(other: &Overview, message: &Overview) -> bool {
    let author = other.author().address.to_lowercase();
    !author.is_empty()
        && (message.author().address.to_lowercase() == author
            || recipients(message).contains(&author))
}

/// Joins each root that is a reply to the latest root of its subject that it may belong to. The
/// roots are nodes with their articles. Subjects are compared up to `limit` characters.
pub fn join(
    roots: impl Iterator<Item = (usize, usize)> + Clone,
    entries: &Entries,
    limit: Option<usize>,
    sets: &mut DisjointSets,
) {
    let mut all = Vec::with_capacity(roots.clone().count());
    all.extend(roots.filter_map(|(node, article)| {
        let SubjectKey { hash, is_reply } = match limit {
            None => entries.links(article).subject(),
            Some(_) => SubjectKey::of(entries.whole(article).subject(), limit),
        }?;
        Some(Root { subject: hash, is_reply, node: node as u32, article: article as u32 })
    }));
    all.sort_unstable_by_key(|root| root.subject);
    let is_in_doubt = |alike: &&mut [Root]| {
        let mut firsts = alike.iter().map(|root| sets.first(root.node as usize));
        alike.len() > 1
            && alike.iter().any(|root| root.is_reply)
            && firsts.next().is_some_and(|first| firsts.any(|other| other != first))
    };
    let subjects = all.chunk_by_mut(|a, b| a.subject == b.subject);
    let mut subjects = Vec::from_iter(subjects.filter(is_in_doubt));
    // Texts are read with their neighbours', so neighbours are compared one after another.
    subjects.sort_by_cached_key(|alike| alike.iter().map(|root| root.article).min());
    let outline = |root: &Root| entries.get(root.article as usize).overview;
    let whole = |root: &Root| entries.whole(root.article as usize);
    let date = |root: &Root| outline(root).date;
    for alike in subjects {
        alike.sort_by_cached_key(|root| (date(root), root.is_reply, root.node));
        for (at, reply) in alike.iter().enumerate().filter(|(_, root)| root.is_reply) {
            // A slow clock can date a reply before what it answers.
            let is_near = |it: &&Root| date(it).abs_diff(date(reply)) < 86_400;
            let next =
                alike[at + 1..].iter().take(MAX_TRIES).find(|it| !it.is_reply).filter(is_near);
            let others = alike[..at].iter().rev().take(MAX_TRIES).chain(next.filter(|_| at == 0));
            let mut others = others.filter(|it| may_follow(outline(reply), outline(it)));
            let answered = others.clone().find(|it| is_written_to(&whole(it), &whole(reply)));
            let found =
                answered.or_else(|| others.find(|it| may_belong(&whole(reply), &whole(it))));
            if let Some(other) = found {
                sets.join(reply.node as usize, other.node as usize);
            }
        }
    }
}
