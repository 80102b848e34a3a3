//! Fetching by POP3, and leaving mail on the server.

use std::collections::HashMap;
use std::time::Duration;

use jiff::Timestamp;
use topi_model::MarkSet;
use topi_model::mail::MAX_MESSAGE_BYTES;

use super::BATCH;
use super::pop_connection::{Connection, PopAccount};
use crate::{Error, FetchSession, MessageKey, Refusal, Result};

/// How long fetched mail stays on the server.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Leave {
    #[default]
    No,
    For(Duration),
    Always,
}

pub struct PopSource {
    pub account: PopAccount,
    pub leave: Leave,
}

struct Listed {
    number: u32,
    size: u64,
    /// If the server has no UIDL, the key is `None` until the message has been fetched.
    key: Option<MessageKey>,
    /// When its copy was made.
    fetched: Option<i64>,
}

/// The lines of LIST or UIDL.
fn numbered(lines: &str) -> impl Iterator<Item = (u32, &str)> {
    lines.lines().filter_map(|line| {
        let mut words = line.split_whitespace();
        Some((words.next()?.parse().ok()?, words.next()?))
    })
}

/// Sends a command for each message, many at a time if the server allows it.
fn for_each_message(
    connection: &mut Connection,
    verb: &str,
    messages: &mut [&mut Listed],
    mut on_reply: impl FnMut(&mut Connection, &mut Listed) -> Result<()>,
) -> Result<()> {
    let at_once = if connection.offers("PIPELINING") { BATCH } else { 1 };
    for run in messages.chunks_mut(at_once) {
        connection.send(&Vec::from_iter(run.iter().map(|it| format!("{verb} {}", it.number))))?;
        for message in run {
            on_reply(connection, message)?;
        }
    }
    Ok(())
}

impl PopSource {
    pub(super) fn fetch(&self, session: &mut FetchSession) -> Result<()> {
        let mut connection = Connection::open(&self.account, session.control)?;
        let mut listed = self.list(&mut connection, session)?;
        let now = Timestamp::now().as_second();
        let mut new = Vec::from_iter(listed.iter_mut().filter(|it| it.fetched.is_none()));
        let (total, mut done) = (new.len() as u64, 0);
        for batch in new.chunks_mut(BATCH) {
            let retrieved = for_each_message(&mut connection, "RETR", batch, |connection, it| {
                session.control.step("Fetching", done, total)?;
                done += 1;
                retrieve(connection, it, now, session)
            });
            // What came before a lost connection need not come again.
            session.commit()?;
            retrieved?;
        }
        session.commit()?;

        let is_due = |message: &&mut Listed| match (message.fetched, self.leave) {
            (None, _) | (_, Leave::Always) => false,
            (Some(_), Leave::No) => true,
            (Some(then), Leave::For(time)) => now.saturating_sub(then) >= time.as_secs() as i64,
        };
        let mut due = Vec::from_iter(listed.iter_mut().filter(is_due));
        let mut deleted = Vec::new();
        for_each_message(&mut connection, "DELE", &mut due, |connection, message| {
            match connection.read_status()? {
                Ok(_) => deleted.extend(message.key.take()),
                Err(reason) => {
                    session.problems.push(format!("the server keeps its copy: {reason}"))
                }
            }
            Ok(())
        })?;
        connection.quit()?;
        session.release(deleted);
        Ok(())
    }

    fn list(&self, connection: &mut Connection, session: &mut FetchSession) -> Result<Vec<Listed>> {
        let sizes = connection.ask_for_lines("LIST")??;
        let uidl = connection.ask_for_lines("UIDL")?.unwrap_or_default();
        let uids: HashMap<u32, &str> = numbered(&uidl).collect();

        let mut listed = Vec::new();
        for (number, size) in numbered(&sizes) {
            // With the size in it, a UID that a server has used again hardly hides new mail.
            let key = uids
                .get(&number)
                .map(|uid| session.distinct_key(&[uid.as_bytes(), size.as_bytes()]));
            if key.is_none() && self.leave != Leave::No {
                return Err(Error::NoUidl);
            }
            let fetched = key.as_ref().and_then(|key| session.note_seen(key));
            listed.push(Listed { number, size: size.parse().unwrap_or(0), key, fetched });
        }
        for large in listed.extract_if(.., |message| message.size > MAX_MESSAGE_BYTES) {
            let (number, limit) = (large.number, MAX_MESSAGE_BYTES >> 20);
            session.problems.push(format!("message {number} is over the limit of {limit} MiB"));
        }
        Ok(listed)
    }
}

fn retrieve(
    connection: &mut Connection,
    message: &mut Listed,
    now: i64,
    session: &mut FetchSession,
) -> Result<()> {
    let bytes = match connection.read_status()? {
        Ok(_) => Ok(connection.read_body()?),
        Err(Refusal(reason)) => Err(reason),
    };
    match bytes.and_then(|it| if it.is_empty() { Err("it sent nothing".into()) } else { Ok(it) }) {
        Ok(bytes) => {
            let key = message.key.get_or_insert_with(|| session.distinct_key(&[&bytes]));
            session.add(key, &bytes, MarkSet::NONE, None)?;
            message.fetched = Some(now);
        }
        Err(reason) => session
            .problems
            .push(format!("message {} stays on the server: {reason}", message.number)),
    }
    Ok(())
}
