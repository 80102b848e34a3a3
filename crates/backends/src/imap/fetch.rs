//! Fetching overviews and whole messages.

use topi_model::mail::{Message, date};
use topi_model::{Control, Number, NumberSet, Overview};

use super::Imap;
use super::check::Token;
use super::command::Command;
use super::connection::{Connection, accepted};
use super::reply::{Value, named};
use crate::{Error, GroupRef, Result, Stored};

/// Header fields rather than ENVELOPE and BODYSTRUCTURE, which servers get wrong.
pub const OVERVIEW_ITEMS: &str = "(RFC822.SIZE INTERNALDATE BODY.PEEK[HEADER.FIELDS \
    (SUBJECT FROM TO CC DATE MESSAGE-ID REFERENCES IN-REPLY-TO LIST-ID NEWSGROUPS LINES CONTENT-TYPE)])";
/// iCloud answers a request for RFC822 with nothing.
pub const ARTICLE_ITEMS: &str = "(INTERNALDATE BODY.PEEK[])";

/// Takes an article's items. `None` if they lack what was asked for.
type Taker<'a> = &'a mut dyn FnMut(Number, Vec<Value>) -> Option<Result<()>>;

fn arrival(items: &[Value]) -> i64 {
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
    let mut overview = Overview::new(&head, arrival);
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
        to_write: bool,
        control: &Control,
        mut work: impl FnMut(&mut Connection) -> Result<T>,
    ) -> Result<T> {
        let name = self.wire_name(group.name, control)?;
        self.pool.repeatable(control, |connection| {
            connection.select(
                &name,
                Token::parse(group.token).map(|token| token.validity),
                to_write,
            )?;
            work(connection)
        })
    }

    /// After a lost connection, only the rest is asked for.
    pub(super) fn fetch(
        &self,
        group: GroupRef,
        numbers: &NumberSet,
        items: &str,
        control: &Control,
        take: Taker,
    ) -> Result<()> {
        let mut wanted = numbers.clone();
        self.in_folder(group, false, control, |connection| {
            let mut lacking = NumberSet::new();
            // NOOP lets a folder that has long been open learn of new messages.
            let commands = [
                vec![Command::new("NOOP")],
                Command::for_uids("FETCH", &wanted, |fetch| fetch.words(items)),
            ]
            .concat();
            let statuses = connection.pipeline(&commands, &mut |_, mut reply| {
                let ("FETCH", Some(Value::List(items))) = (reply.kind.as_str(), reply.values.pop())
                else {
                    return Ok(());
                };
                let Some(uid) = named(&items, "UID")
                    .and_then(Value::number)
                    .filter(|&uid| wanted.contains(uid))
                else {
                    return Ok(());
                };
                match take(uid, items).transpose()? {
                    Some(()) => wanted.remove(uid),
                    None => lacking.insert(uid),
                };
                Ok(())
            })?;
            statuses
                .iter()
                .filter(|status| !status.has_code("EXPUNGEISSUED"))
                .try_for_each(accepted)?;
            (lacking & &wanted).min().map_or(Ok(()), |uid| {
                Err(Error::Refused(format!("it sent nothing for article {uid}")))
            })
        })
    }
}
