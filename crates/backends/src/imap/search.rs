//! The server's own search: of one folder, of many at once (RFC 7377), and ranked (RFC 6203).

use std::sync::atomic::Ordering;

use topi_model::{Control, Number, NumberSet};

use super::Imap;
use super::check::Token;
use super::command::Command;
use super::connection::{Connection, Mode, accepted};
use super::reply::{Reply, Value, named};
use crate::{Error, GroupRef, Result, Search, Sought};

/// Servers limit the length of a line.
const FOLDERS_AT_ONCE: usize = 50;

fn is_ascii(all: &[Sought]) -> bool {
    all.iter().all(|sought| match sought {
        Sought::Body(text)
        | Sought::Anywhere(text)
        | Sought::Header(_, text)
        | Sought::Raw(text) => text.is_ascii(),
        Sought::Since(_) | Sought::Before(_) => true,
    })
}

/// The server takes a date in the sender's zone, so `margin` days are added for safety.
fn day(moment: i64, margin: i64) -> String {
    const END_OF_9998: i64 = 253_370_764_799;
    let moment = moment.saturating_add(margin * 86_400).clamp(0, END_OF_9998);
    jiff::Timestamp::from_second(moment).unwrap_or_default().strftime("%-d-%b-%Y").to_string()
}

/// Exchange refuses CHARSET UTF-8 even for ASCII.
fn with_charset(command: Command, all: &[Sought]) -> Command {
    if is_ascii(all) { command } else { command.words("CHARSET UTF-8") }
}

fn with_key(connection: &Connection, command: Command, sought: Sought) -> Result<Command> {
    Ok(match sought {
        Sought::Body(text) => command.words("BODY").string(text),
        Sought::Header(name, text) => command.words("HEADER").string(name).string(text),
        Sought::Anywhere(text) => ["OR SUBJECT", "OR FROM", "OR TO", "OR CC", "OR BCC", "BODY"]
            .into_iter()
            .fold(command, |command, key| command.words(key).string(text)),
        Sought::Since(moment) => command.words("SENTSINCE").words(day(moment, -1)),
        Sought::Before(moment) => command.words("SENTBEFORE").words(day(moment, 2)),
        Sought::Raw(text) if connection.offers("X-GM-EXT-1") => {
            command.words("X-GM-RAW").string(text)
        }
        // A control character or a literal would let the text run on into another command.
        Sought::Raw(text) if text.contains(char::is_control) || text.ends_with('}') => {
            return Err(Error::Refused("a raw query is one line, with no literal".into()));
        }
        Sought::Raw(text) => command.words(text),
    })
}

fn with_all(connection: &Connection, start: &str, all: &[Sought]) -> Result<Command> {
    all.iter().try_fold(with_charset(Command::new(start), all), |command, &sought| {
        with_key(connection, command, sought)
    })
}

fn hits(reply: &Reply) -> NumberSet {
    match reply.kind.as_str() {
        "SEARCH" => reply.values.iter().filter_map(Value::number::<u32>).collect(),
        _ => named(&reply.values, "ALL").map(Value::set).unwrap_or_default(),
    }
}

pub(super) fn all_hits(replies: &[Reply]) -> NumberSet {
    let results = replies.iter().filter(|reply| reply.kind.ends_with("SEARCH"));
    results.fold(NumberSet::new(), |all, result| all | hits(result))
}

impl Imap {
    /// The results of a search command. `None` if the server refuses its charset.
    fn run_search(
        &self,
        connection: &mut Connection,
        command: Command,
    ) -> Result<Option<Vec<Reply>>> {
        let mut results = Vec::new();
        let statuses = connection.pipeline(&[Command::new("NOOP"), command], &mut |_, reply| {
            if reply.kind.ends_with("SEARCH") {
                results.push(reply.clone());
            }
            Ok(())
        })?;
        if statuses[1].has_code("BADCHARSET") {
            self.refuses_utf8_search.store(true, Ordering::Relaxed);
            return Ok(None);
        }
        accepted(&statuses[1]).map(|()| Some(results))
    }

    fn can_spell(&self, all: &[Sought]) -> bool {
        is_ascii(all) || !self.refuses_utf8_search.load(Ordering::Relaxed)
    }

    /// Searches all the folders in one command. `None` if the server cannot.
    fn search_at_once(
        &self,
        groups: &[GroupRef],
        all: &[Sought],
        control: &Control,
    ) -> Result<Option<Vec<Result<Option<NumberSet>>>>> {
        let names: Vec<Vec<u8>> = groups
            .iter()
            .map(|group| self.wire_name(group.name, control))
            .collect::<Result<_>>()?;
        let sources: Option<Vec<String>> = names
            .iter()
            .map(|name| Some(format!("mailboxes {}", super::command::quoted(name)?)))
            .collect();
        let Some(sources) = sources.filter(|sources| sources.len() > 1 && self.can_spell(all))
        else {
            return Ok(None);
        };
        let results = self.pool.repeatable(control, |connection| {
            if !connection.offers("MULTISEARCH") {
                return Ok(None);
            }
            let start = format!("ESEARCH IN ({}) RETURN (ALL)", sources.join(" "));
            self.run_search(connection, with_all(connection, &start, all)?)
        })?;
        let of_folder = |results: &[Reply], group: &GroupRef, name: &[u8]| {
            let mut found = NumberSet::new();
            for result in results {
                let about = |item| named(result.values.first()?.items(), item);
                if about("MAILBOX").is_some_and(|own| own.bytes() == name) {
                    if Token::parse(group.token).map(|token| token.validity)
                        != about("UIDVALIDITY").and_then(Value::number)
                    {
                        return Err(Error::Renumbered);
                    }
                    found |= hits(result);
                }
            }
            Ok(Some(found))
        };
        Ok(results.map(|results| {
            groups
                .iter()
                .zip(&names)
                .map(|(group, name)| of_folder(&results, group, name))
                .collect()
        }))
    }
}

impl Search for Imap {
    fn search_group(
        &self,
        group: GroupRef,
        all: &[Sought],
        control: &Control,
    ) -> Result<Option<NumberSet>> {
        if !self.can_spell(all) {
            return Ok(None);
        }
        self.in_folder(group, Mode::ReadOnly, control, |connection| {
            let start =
                if connection.offers("ESEARCH") { "UID SEARCH RETURN (ALL)" } else { "UID SEARCH" };
            let command = with_all(connection, start, all)?;
            let results = match self.run_search(connection, command.clone()) {
                Err(Error::Deferred(_)) if connection.message_limit.is_some() => Some(
                    connection.run_paged(|uids| command.clone().words(format!("UID {uids}")))?,
                ),
                outcome => outcome?,
            };
            Ok(results.map(|results| all_hits(&results)))
        })
    }

    fn search_groups(
        &self,
        groups: &[GroupRef],
        all: &[Sought],
        control: &Control,
    ) -> Result<Vec<Result<Option<NumberSet>>>> {
        let mut answers = Vec::new();
        for some in groups.chunks(FOLDERS_AT_ONCE) {
            match self.search_at_once(some, all, control) {
                Ok(Some(mut together)) => answers.append(&mut together),
                Err(error @ (Error::Net(_) | Error::Cancelled(_))) => return Err(error),
                // One folder may be the cause of a refusal, and each tells its own.
                Ok(None) | Err(_) => {
                    for &group in some {
                        match self.search_group(group, all, control) {
                            Err(error @ (Error::Net(_) | Error::Cancelled(_))) => {
                                return Err(error);
                            }
                            answer => answers.push(answer),
                        }
                    }
                }
            }
        }
        Ok(answers)
    }

    fn rank(
        &self,
        group: GroupRef,
        any: &[Sought],
        control: &Control,
    ) -> Result<Vec<(Number, u8)>> {
        self.in_folder(group, Mode::ReadOnly, control, |connection| {
            if any.is_empty() || !connection.offers("SEARCH=FUZZY") || !self.can_spell(any) {
                return Ok(Vec::new());
            }
            let mut command = with_charset(Command::new("UID SEARCH RETURN (RELEVANCY ALL)"), any);
            for (&sought, left) in any.iter().zip((0..any.len()).rev()) {
                command = with_key(
                    connection,
                    command.words(if left > 0 { "OR FUZZY" } else { "FUZZY" }),
                    sought,
                )?;
            }
            let results = self.run_search(connection, command)?.unwrap_or_default();
            let ranked = |result: &Reply| {
                let scores = named(&result.values, "RELEVANCY").map_or(&[][..], Value::items);
                Vec::from_iter(
                    hits(result)
                        .into_iter()
                        .zip(scores.iter().map(|score| score.number().unwrap_or(0))),
                )
            };
            Ok(results.iter().flat_map(ranked).collect())
        })
    }
}
