//! Choosing, by STATUS, how much to ask of each folder.
//!
//! Without CONDSTORE a server cannot tell which flags have changed, and all of a large folder's are
//! megabytes. A glance then fetches only those that are likely to have, and all are fetched seldom.

use std::collections::HashMap;

use topi_model::{GroupMarks, Mark, Number};

use super::command::Command;
use super::connection::{Connection, unless_server_failed};
use super::reply::{Value, named};
use super::token::Token;
use crate::{GroupRef, Result};

/// A glance takes the flags of so many of the newest messages, shared among its folders.
pub const GLANCED: u64 = 200;
const LEAST_GLANCED: u64 = 20;
/// A check of no more folders than this glances at each, even if STATUS shows no change.
const FEW_FOLDERS: usize = 8;
/// A glance also lists the flagged messages, unless more than this are.
const MOST_FLAGGED: u64 = 500;
/// All flags are fetched after so many seconds, and one more for every five messages.
const LISTING_INTERVAL: i64 = 600;

/// How sure a check must be of flags that the server cannot report as changed.
#[derive(Clone, Copy, PartialEq)]
pub enum Depth {
    Usual,
    AllMarks,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Method {
    Qresync,
    Condstore,
    /// The flags of the messages from this one on, and perhaps which of all are flagged.
    Glance {
        from: Number,
        lists_flagged: bool,
    },
    Everything,
}

#[derive(Clone, Copy)]
pub struct Status {
    pub token: Token,
    pub unseen: Option<u64>,
}

pub fn count_unseen(marks: &GroupMarks) -> u64 {
    marks.present.difference_len(marks.get(Mark::Read))
}

/// Whether it is time to fetch all flags of a folder that has no CONDSTORE.
pub fn is_listing_due(token: &Token, now: i64) -> bool {
    !(0..LISTING_INTERVAL + token.exists as i64 / 5).contains(&(now - token.listed))
}

impl Connection {
    pub fn has_condstore(&self) -> bool {
        self.offers("CONDSTORE") || self.has_qresync
    }
}

/// STATUS tells whether a folder has changed, and whether one that was never checked is worth a survey.
pub fn statuses(
    connection: &mut Connection,
    groups: &[(GroupRef, GroupMarks)],
    names: &[Vec<u8>],
) -> Result<Vec<Option<Status>>> {
    let has_condstore = connection.has_condstore();
    let can_survey = has_condstore && connection.offers("ESEARCH");
    let open = connection.opened.as_ref().map(|opened| &opened.name);
    let (mut commands, mut indexes) = (Vec::new(), HashMap::new());
    for (index, ((group, _), name)) in groups.iter().zip(names).enumerate() {
        let items = match Token::parse(group.token) {
            None if !can_survey => continue,
            _ if !has_condstore => "UNSEEN",
            Some(Token { modseq: 0, .. }) => "UNSEEN HIGHESTMODSEQ",
            // The STATUS of the open folder may be stale.
            _ if Some(name) == open => continue,
            _ => "HIGHESTMODSEQ",
        };
        let items = format!("(UIDVALIDITY UIDNEXT MESSAGES {items})");
        commands.push(Command::new("STATUS").string(name).words(items));
        indexes.insert(&name[..], index);
    }
    if open.is_some_and(|name| indexes.contains_key(&name[..])) {
        connection.run(Command::new("NOOP"))?;
    }
    let mut statuses = vec![None; groups.len()];
    let ends = connection.pipeline(&commands, &mut |_, reply| {
        if let ("STATUS", [name, items]) = (reply.kind.as_str(), &reply.values[..])
            && let Some((&index, token)) =
                indexes.get(name.bytes()).zip(Token::of_status(items.items()))
        {
            let unseen = named(items.items(), "UNSEEN").and_then(Value::number);
            statuses[index] = Some(Status { token, unseen });
        }
        Ok(())
    })?;
    ends.iter().try_for_each(unless_server_failed)?;
    Ok(statuses)
}

/// How to look at each folder. `None` for one that needs no look.
pub fn methods(
    connection: &Connection,
    groups: &[(GroupRef, GroupMarks)],
    names: &[Vec<u8>],
    statuses: &[Option<Status>],
    (depth, now): (Depth, i64),
) -> Vec<Option<Method>> {
    const GLANCE: Method = Method::Glance { from: 1, lists_flagged: false };
    let has_labels = connection.learnt.has_labels();
    let open = connection.opened.as_ref().map(|opened| &opened.name);
    let choose = |index: usize| {
        let (group, known) = &groups[index];
        let Some(before) = Token::parse(group.token) else { return Some(Method::Everything) };
        let status = statuses[index].filter(|status| status.token.is_as(&before));
        if has_labels && before.listed == 0 {
            Some(Method::Everything)
        } else if before.modseq > 0 && connection.has_condstore() {
            // QRESYNC tells of flags alone.
            let resyncs = connection.has_qresync && !has_labels;
            status.is_none().then_some(if resyncs { Method::Qresync } else { Method::Condstore })
        } else if depth == Depth::AllMarks || is_listing_due(&before, now) {
            Some(Method::Everything)
        } else {
            let is_same = status.is_some_and(|it| it.unseen == Some(count_unseen(known)));
            let is_in_use =
                groups.len() <= FEW_FOLDERS || group.name == "INBOX" || Some(&names[index]) == open;
            (!is_same || is_in_use).then_some(GLANCE)
        }
    };
    let mut methods = Vec::from_iter((0..groups.len()).map(choose));
    let glanced = methods.iter().zip(groups);
    let count =
        glanced.filter(|(it, (_, known))| **it == Some(GLANCE) && !known.present.is_empty());
    let share = (GLANCED / count.count().max(1) as u64).max(LEAST_GLANCED);
    for (method, (_, known)) in methods.iter_mut().zip(groups) {
        if *method == Some(GLANCE) {
            let older = known.present.len().saturating_sub(share);
            let lists_flagged = connection.message_limit.is_none()
                && known.with(Mark::Ticked).len() <= MOST_FLAGGED;
            let from = known.present.select(older as u32).filter(|_| older > 0);
            *method = Some(
                from.map_or(Method::Everything, |from| Method::Glance { from, lists_flagged }),
            );
        }
    }
    methods
}
