//! Commands on many messages, within the server's limits: on the length of a line, and on the
//! messages that one command takes (MESSAGELIMIT, RFC 9738).

use std::num::NonZeroUsize;

use topi_model::{Number, NumberSet};

use super::command::Command;
use super::connection::{Connection, accepted};
use super::reply::{Reply, Value};
use crate::Result;

const MAX_SET_BYTES: usize = 4000;

/// `numbers` in parts that fit a command, each with its spelling.
fn parts(numbers: &NumberSet, limit: Option<NonZeroUsize>) -> Vec<(NumberSet, String)> {
    let limit = limit.map_or(u64::MAX, |limit| limit.get() as u64);
    let mut parts = Vec::new();
    let mut rest = numbers.clone();
    while !rest.is_empty() {
        let (mut part, mut ranges) = (NumberSet::new(), String::new());
        let (mut room, mut runs) = (limit, rest.iter());
        while room > 0
            && ranges.len() < MAX_SET_BYTES
            && let Some(run) = runs.next_range()
        {
            let first = *run.start();
            let last = first + u64::from(run.end() - first).min(room - 1) as Number;
            room -= part.insert_range(first..=last);
            ranges += &if first == last { format!(",{first}") } else { format!(",{first}:{last}") };
        }
        rest -= &part;
        parts.push((part, ranges.split_off(1)));
    }
    parts
}

impl Connection {
    /// As many commands `UID verb SET rest` as the numbers need.
    pub fn for_uids(
        &self,
        verb: &str,
        numbers: &NumberSet,
        rest: impl Fn(Command) -> Command,
    ) -> Vec<Command> {
        let command = |(_, set)| rest(Command::new(format!("UID {verb} {set}")));
        parts(numbers, self.message_limit).into_iter().map(command).collect()
    }

    /// Runs `UID verb` on `numbers`, and gives all replies. Commands that met a lower limit than was known are made
    /// again in smaller parts, so `verb` must be harmless to repeat on what it has done.
    pub fn run_for_uids(
        &mut self,
        verb: &str,
        numbers: &NumberSet,
        rest: impl Fn(Command) -> Command,
    ) -> Result<Vec<Reply>> {
        let (mut replies, mut due) = (Vec::new(), numbers.clone());
        while !due.is_empty() {
            let sent = parts(&due, self.message_limit);
            let (mut data, statuses) = self.gather(&self.for_uids(verb, &due, &rest))?;
            replies.append(&mut data);
            for ((part, _), status) in sent.into_iter().zip(statuses) {
                let limit = self.message_limit.filter(|_| status.message_limit().is_some());
                // By the RFC, a COPY that is too large is refused whole.
                let has_copied = verb == "COPY" && status.is_ok();
                if has_copied || limit.is_none_or(|limit| part.len() <= limit.get() as u64) {
                    accepted(&status)?;
                    due -= part;
                }
                replies.push(status);
            }
        }
        Ok(replies)
    }

    /// Runs a search of a whole folder, which `command` makes for a range of UIDs. A server that
    /// stops at its limit has done the newest messages, and is asked for the older ones.
    pub fn run_paged(&mut self, command: impl Fn(&str) -> Command) -> Result<Vec<Reply>> {
        let (mut replies, mut done_from) = (Vec::new(), None);
        loop {
            let range = done_from.map_or("1:*".into(), |first: Number| format!("1:{}", first - 1));
            let (mut data, statuses) = self.gather(&[command(&range)])?;
            replies.append(&mut data);
            let status = &statuses[0];
            match status.message_limit().and(status.values.get(2)).and_then(Value::number) {
                Some(1) => return Ok(replies),
                Some(lowest @ 2..) if done_from.is_none_or(|before| lowest < before) => {
                    done_from = Some(lowest)
                }
                _ => return accepted(status).map(|()| replies),
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn parts_keep_to_the_limit_and_to_the_length_of_a_line() {
        let spelt = |numbers: NumberSet, limit| {
            Vec::from_iter(parts(&numbers, NonZeroUsize::new(limit)).into_iter().map(|it| it.1))
        };
        assert_eq!(
            spelt([1, 2, 3, 4, 7, 9, Number::MAX].into(), 3),
            ["1:3", "4,7,9", "4294967295"]
        );
        assert_eq!(spelt((1..=5000).collect(), 0), ["1:5000"]);
        let scattered = spelt((0..3000).map(|it| 1000 + it * 2).collect(), 0);
        assert_eq!(Vec::from_iter(scattered.iter().map(String::len)), [3999, 3999, 3999, 2999]);
    }
}
