//! Learning a large folder's numbers and flags from searches. Their answers are ranges, where
//! FETCH gives a line for every message.

use topi_model::{GroupMarks, NumberSet};

use super::command::Command;
use super::connection::{Connection, Selected};
use super::{flags, search};
use crate::Result;

/// Each flag costs a round trip, which a smaller folder would not repay.
pub const LEAST_MESSAGES: u64 = 20_000;
const MOST_FLAGS: usize = 100;

pub struct Survey {
    /// The folder's status from before the searches, so that asking what has changed since completes them.
    pub opened: Selected,
    pub marks: GroupMarks,
}

/// `None` if the server will not answer searches with ranges. Leaves no folder known to be open.
pub fn survey(connection: &mut Connection, name: &[u8]) -> Result<Option<Survey>> {
    if connection.opened.take().is_some() {
        // What is still to be said of that folder must not be taken for news of this one.
        connection.run(Command::new("NOOP"))?;
    }
    match try_survey(connection, name) {
        Err(error) if error.is_refusal() => Ok(None),
        outcome => outcome,
    }
}

fn try_survey(connection: &mut Connection, name: &[u8]) -> Result<Option<Survey>> {
    let (mut opened, mut defined) = (Selected::default(), vec!["\\Recent".to_owned()]);
    for reply in connection.run(Command::new("EXAMINE").string(name).words("(CONDSTORE)"))? {
        opened.take(&reply);
        let lists = reply.values.iter().filter(|_| reply.kind == "FLAGS");
        defined.extend(lists.flat_map(|list| list.items()).map(|flag| flag.text().into()));
    }
    let keys: Option<Vec<String>> = defined.iter().map(|flag| search_key(flag)).collect();
    let Some(keys) = keys.filter(|keys| keys.len() <= MOST_FLAGS && opened.modseq > 0) else {
        return Ok(None);
    };
    // One at a time, as a server may answer searches in any order.
    let mut find = |key: &str| -> Result<NumberSet> {
        let replies = connection.run(Command::new(format!("UID SEARCH RETURN (ALL) {key}")))?;
        Ok(search::all_hits(&replies))
    };
    let mut marks = GroupMarks::default();
    marks.present = find("ALL")?;
    for (flag, key) in defined.iter().zip(keys) {
        let numbers = find(&key)? & &marks.present;
        if !numbers.is_empty()
            && let Some(set) = flags::articles_with(&mut marks, flag)
        {
            *set |= &numbers;
        }
    }
    Ok(Some(Survey { opened, marks }))
}

fn search_key(flag: &str) -> Option<String> {
    match flag.strip_prefix('\\') {
        Some(name) => flags::is_keyword(name).then(|| name.to_ascii_uppercase()),
        None => flags::is_keyword(flag).then(|| format!("KEYWORD {flag}")),
    }
}
