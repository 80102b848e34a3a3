//! Fetching overviews and whole messages.

use std::collections::VecDeque;

use topi_mime::Message;
use topi_model::mail::date;
use topi_model::{Control, Number, NumberSet, Overview};

use super::connection::{Connection, Mode, accepted};
use super::reply::{Reply, Value, named};
use super::token::Token;
use super::{Imap, abridge};
use crate::{Error, GroupRef, Parts, Result, Sink, Stored};

/// Header fields rather than ENVELOPE and BODYSTRUCTURE, which servers get wrong.
pub const OVERVIEW_ITEMS: &str = "(RFC822.SIZE INTERNALDATE BODY.PEEK[HEADER.FIELDS \
    (SUBJECT FROM TO CC DATE MESSAGE-ID REFERENCES IN-REPLY-TO LIST-ID NEWSGROUPS LINES CONTENT-TYPE \
    THREAD-INDEX REPLY-TO LIST-POST X-ORIGINAL-FROM X-ORIGINAL-SENDER ORIGINAL-FROM AUTHOR)])";
/// iCloud answers a request for RFC822 with nothing.
pub const ARTICLE_ITEMS: &str = "(INTERNALDATE BODY.PEEK[])";

/// After so many refusals in a row that brought no message, it is the server that is failing.
const MAX_FRUITLESS: usize = 40;

/// Takes an article's items. `None` if they lack what was asked for.
type ItemSink<'a> = &'a mut dyn FnMut(Number, Vec<Value>) -> Option<Result<()>>;

/// `None` unless the reply is a FETCH that names a UID.
pub fn uid_and_items(mut reply: Reply) -> Option<(Number, Vec<Value>)> {
    let ("FETCH", Some(Value::List(items))) = (reply.kind.as_str(), reply.values.pop()) else {
        return None;
    };
    Some((named(&items, "UID")?.number()?, items))
}

/// Dovecot hangs up at a message that it cannot read.
pub fn is_hang_up_at_bad_message(error: &Error) -> bool {
    matches!(error, Error::Net(topi_net::Error::Lost(text)) if text.contains("FETCH failed"))
}

pub fn arrival(items: &[Value]) -> i64 {
    named(items, "INTERNALDATE").and_then(|value| date::parse(value.text())).unwrap_or(0)
}

fn take_section(mut items: Vec<Value>) -> Option<Vec<u8>> {
    let name = items.iter().position(
        |item| matches!(item, Value::Atom(name) if name.to_ascii_uppercase().starts_with("BODY[")),
    )?;
    match items.drain(name + 1..).next()? {
        Value::String(bytes) => Some(bytes),
        _ => None,
    }
}

pub fn overview(items: Vec<Value>) -> Option<Overview> {
    let (size, arrival) = (named(&items, "RFC822.SIZE").and_then(Value::number), arrival(&items));
    let head = Message::parse(take_section(items)?, None);
    let mut overview = head.overview(arrival);
    overview.bytes = size.unwrap_or(0);
    overview.body_bytes = overview.bytes;
    overview.lines = head.head().text("lines").and_then(|lines| lines.parse().ok()).unwrap_or(0);
    Some(overview)
}

pub fn article(items: Vec<Value>) -> Option<Stored> {
    let arrival = arrival(&items);
    Some(Stored { bytes: take_section(items).filter(|bytes| !bytes.is_empty())?, arrival })
}

impl Imap {
    /// Runs `work` with the group's folder open for reading or writing.
    pub(super) fn in_folder<T>(
        &self,
        group: GroupRef,
        mode: Mode,
        control: &Control,
        mut work: impl FnMut(&mut Connection) -> Result<T>,
    ) -> Result<T> {
        let name = self.wire_name(group.name, control)?;
        self.pool.repeatable(control, |connection| {
            connection.select(&name, Token::validity_of(group), mode)?;
            work(connection)
        })
    }

    /// One bad message can fail a whole command, so what a refused one leaves is asked for again
    /// in halves.
    pub(super) fn fetch(
        &self,
        group: GroupRef,
        numbers: &NumberSet,
        items: &str,
        control: &Control,
        take: ItemSink,
    ) -> Result<()> {
        let (name, validity) = (self.wire_name(group.name, control)?, Token::validity_of(group));
        let mut parts = VecDeque::from([numbers.clone()]);
        let (mut unfetched, mut reason, mut fruitless) = (NumberSet::new(), String::new(), 0);
        while let Some(mut wanted) = parts.pop_front() {
            let asked = wanted.len();
            // After a lost connection, only the rest is asked for.
            let shortfall = match self.pool.repeatable(control, |connection| {
                connection.open_for(&name, validity, &wanted)?;
                fetch_once(connection, &mut wanted, items, take)
            }) {
                Err(error) if is_hang_up_at_bad_message(&error) => {
                    Some(Shortfall { reason: error.to_string(), is_worth_halving: true })
                }
                outcome => outcome?,
            };
            fruitless = if wanted.len() < asked { 0 } else { fruitless + 1 };
            let Some(shortfall) = shortfall else { continue };
            reason = shortfall.reason;
            if shortfall.is_worth_halving && wanted.len() > 1 && fruitless < MAX_FRUITLESS {
                let mut older = wanted.clone();
                older.remove_biggest(wanted.len() / 2);
                parts.extend([wanted - &older, older]);
            } else {
                unfetched |= wanted;
            }
        }
        if unfetched.is_empty() {
            return Ok(());
        }
        Err(Error::Unfetched { numbers: unfetched, reason })
    }
}

/// Why articles that may be there did not come.
struct Shortfall {
    reason: String,
    is_worth_halving: bool,
}

/// Leaves in `wanted` those that the shortfall is about.
fn fetch_once(
    connection: &mut Connection,
    wanted: &mut NumberSet,
    items: &str,
    take: ItemSink,
) -> Result<Option<Shortfall>> {
    let mut lacking = NumberSet::new();
    let commands = connection.for_uids("FETCH", wanted, |fetch| fetch.words(items));
    let statuses = connection.pipeline(&commands, &mut |_, reply| {
        let Some((uid, items)) = uid_and_items(reply).filter(|(uid, _)| wanted.contains(*uid))
        else {
            return Ok(());
        };
        match take(uid, items).transpose()? {
            Some(()) => wanted.remove(uid),
            None => lacking.insert(uid),
        };
        Ok(())
    })?;
    for status in statuses.iter().filter(|status| !status.has_code("EXPUNGEISSUED")) {
        match accepted(status) {
            // More commands are no answer to a rate limit.
            Err(Error::Refused(reason) | Error::Deferred(reason)) => {
                return Ok(Some(Shortfall { reason, is_worth_halving: !status.has_code("LIMIT") }));
            }
            outcome => outcome?,
        }
    }
    *wanted &= lacking;
    let reason = wanted.min().map(|uid| format!("it sent nothing for article {uid}"));
    Ok(reason.map(|reason| Shortfall { reason, is_worth_halving: false }))
}

impl Parts for Imap {
    fn heads(
        &self,
        group: GroupRef,
        numbers: &NumberSet,
        control: &Control,
        sink: Sink<Stored>,
    ) -> Result<()> {
        self.fetch(
            group,
            numbers,
            "(INTERNALDATE BODY.PEEK[HEADER])",
            control,
            &mut |number, items| article(items).map(|it| sink(number, it)),
        )
    }

    fn abridged(
        &self,
        group: GroupRef,
        number: Number,
        control: &Control,
    ) -> Result<Option<Vec<u8>>> {
        let name = self.wire_name(group.name, control)?;
        self.pool.repeatable(control, |connection| {
            connection.open_for(&name, Token::validity_of(group), &[number].into())?;
            abridge::abridged(connection, number)
        })
    }
}
