//! Which loose threads of mail belong together. A subject alone says little there: every month
//! brings another "Your invoice".

use std::hash::BuildHasher;

use foldhash::HashSet;
use foldhash::fast::FixedState;
use topi_model::mail::Mailbox;
use topi_model::mail::subject::{Parts, is_gateway_tag};
use topi_model::{Field, Overview};

use super::forest::NO_SUBJECTS;

/// After so many seconds, a reply with the same subject is taken for one to something else.
const MAX_GAP: u64 = 90 * 86_400;
/// How many earlier threads of one subject a reply is compared with.
const MAX_TRIES: usize = 8;

struct Root<'a> {
    subject: u64,
    is_reply: bool,
    node: usize,
    overview: &'a Overview,
}

impl<'a> Root<'a> {
    fn of(node: usize, overview: &'a Overview, limit: Option<usize>) -> Option<Self> {
        let Parts { is_reply, mut tags, rest } = Parts::of(overview.subject());
        tags.retain(|tag| !is_gateway_tag(tag));
        let end = limit.and_then(|limit| rest.char_indices().nth(limit));
        let subject =
            FixedState::default().hash_one((tags, &rest[..end.map_or(rest.len(), |it| it.0)]));
        (!NO_SUBJECTS.contains(&rest)).then_some(Self { subject, is_reply, node, overview })
    }

    fn may_follow(&self, other: &Self) -> bool {
        self.overview.date.abs_diff(other.overview.date) <= MAX_GAP
            && !is_another_conversation(self.overview, other.overview)
    }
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

fn is_another_conversation(reply: &Overview, other: &Overview) -> bool {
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

/// Each root that is a reply, with the latest root of its subject that it may belong to. Subjects are
/// compared up to `limit` characters.
pub fn pairs<'a>(
    roots: impl Iterator<Item = (usize, &'a Overview)>,
    limit: Option<usize>,
) -> Vec<(usize, usize)> {
    let mut roots = Vec::from_iter(roots.filter_map(|(node, it)| Root::of(node, it, limit)));
    roots.sort_unstable_by_key(|root| root.subject);
    let mut pairs = Vec::new();
    for alike in roots.chunk_by_mut(|a, b| a.subject == b.subject) {
        if alike.len() == 1 || alike.iter().all(|root| !root.is_reply) {
            continue;
        }
        alike.sort_unstable_by_key(|root| (root.overview.date, root.is_reply, root.node));
        for (at, reply) in alike.iter().enumerate().filter(|(_, root)| root.is_reply) {
            // A slow clock can date a reply before what it answers.
            let is_near = |it: &&Root| it.overview.date.abs_diff(reply.overview.date) < 86_400;
            let next =
                alike[at + 1..].iter().take(MAX_TRIES).find(|it| !it.is_reply).filter(is_near);
            let others = alike[..at].iter().rev().take(MAX_TRIES).chain(next.filter(|_| at == 0));
            let mut others = others.filter(|it| reply.may_follow(it));
            let answered = others.clone().find(|it| is_written_to(it.overview, reply.overview));
            let found =
                answered.or_else(|| others.find(|it| may_belong(reply.overview, it.overview)));
            pairs.extend(found.map(|it| (reply.node, it.node)));
        }
    }
    pairs
}
