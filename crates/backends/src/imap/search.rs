//! The server's own search: of one folder, of many at once (RFC 7377), and ranked (RFC 6203).

use topi_model::mail::ORIGINAL_FROM_HEADERS;
use topi_model::{Control, Number, NumberSet};

use super::Imap;
use super::command::{Command, quoted};
use super::connection::{Connection, Mode, accepted};
use super::reply::{Reply, Value, named};
use super::session::Learnt;
use super::token::Token;
use super::visits::Visit;
use crate::remote::{Ranks, one_by_one};
use crate::{Error, GroupRef, Result, Search, Sought};

/// Servers limit the length of a line.
const FOLDERS_AT_ONCE: usize = 50;
/// The start of a word rules out little unless it is this long.
const LEAST_PREFIX: usize = 3;

/// For each folder: its hits, or `None` if the server cannot search for such text.
type Answers = Vec<Result<Option<NumberSet>>>;

fn is_ascii(all: &[Sought]) -> bool {
    all.iter().all(|sought| match sought {
        Sought::Body(text)
        | Sought::Anywhere(text)
        | Sought::Header(_, text)
        | Sought::Raw(text) => text.is_ascii(),
        Sought::Since(_) | Sought::Before(_) => true,
    })
}

/// What can be asked in ASCII of every article that has `all`. Of a word it is the start, since
/// some servers find nothing in the middle of one. `None` if nothing can.
fn in_ascii<'a>(all: &[Sought<'a>]) -> Option<Vec<Sought<'a>>> {
    let start = |text: &'a str| match text.find(|c: char| !c.is_ascii()) {
        Some(end) => (end >= LEAST_PREFIX).then(|| &text[..end]),
        None => Some(text),
    };
    let mut spelt = Vec::new();
    for &sought in all {
        spelt.extend(match sought {
            Sought::Raw(text) if !text.is_ascii() => return None,
            Sought::Body(text) => start(text).map(Sought::Body),
            Sought::Anywhere(text) => start(text).map(Sought::Anywhere),
            Sought::Header(name, text) => start(text).map(|text| Sought::Header(name, text)),
            other => Some(other),
        });
    }
    (!spelt.is_empty()).then_some(spelt)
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

/// Gmail's own language has no such word in capitals at its start.
fn is_in_imap_keys(query: &str) -> bool {
    query.trim_start_matches('(').split([' ', ')']).next().is_some_and(topi_query::is_imap_key)
}

fn with_key(connection: &Connection, command: Command, sought: Sought) -> Result<Command> {
    Ok(match sought {
        Sought::Body(text) => command.words("BODY").string(text),
        // A list that has rewritten From keeps the author in another header.
        Sought::Header("from", text) if text.is_ascii() => {
            let names = ["from", "reply-to"].into_iter().chain(ORIGINAL_FROM_HEADERS);
            let or_in =
                |command: Command, name: &str| command.words("OR HEADER").string(name).string(text);
            names.fold(command, or_in).words("(CC").string(text).words("FROM via)")
        }
        Sought::Header(name, text) => command.words("HEADER").string(name).string(text),
        // Each literal would cost a round trip.
        Sought::Anywhere(text) if !text.is_ascii() && !connection.takes_at_once(text.len()) => {
            command.words("TEXT").string(text)
        }
        Sought::Anywhere(text) => ["OR SUBJECT", "OR FROM", "OR TO", "OR CC", "OR BCC", "BODY"]
            .into_iter()
            .fold(command, |command, key| command.words(key).string(text)),
        Sought::Since(moment) => command.words("SENTSINCE").words(day(moment, -1)),
        Sought::Before(moment) => command.words("SENTBEFORE").words(day(moment, 2)),
        Sought::Raw(text) if connection.offers("X-GM-EXT-1") && !is_in_imap_keys(text) => {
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

/// What one folder has answered to a search.
struct Searched {
    results: Vec<Reply>,
    status: Reply,
}

impl Imap {
    /// Runs one search command in each folder.
    fn search_each(
        &self,
        groups: &[GroupRef],
        control: &Control,
        command: impl Fn(&Connection) -> Result<Command>,
    ) -> Result<Vec<Result<Searched>>> {
        let names = self.wire_names(groups.iter().map(|group| group.name), control)?;
        self.pool.repeatable(control, |connection| {
            let command = command(connection)?;
            let visits = Vec::from_iter(groups.iter().zip(&names).map(|(&group, name)| Visit {
                name,
                validity: Token::validity_of(group),
                commands: vec![command.clone()],
            }));
            let mut results = vec![Vec::new(); groups.len()];
            let visited = connection.visit(&visits, &mut |index, reply| {
                if reply.kind.ends_with("SEARCH") {
                    results[index].push(reply);
                }
                Ok(())
            })?;
            let searched = |(statuses, results): (Result<Vec<Reply>>, _)| {
                Ok(Searched { results, status: statuses?.pop().unwrap_or_default() })
            };
            Ok(visited.into_iter().zip(results).map(searched).collect())
        })
    }

    /// Takes from a search's end whether the server knows UTF-8. False if it has refused that.
    fn has_understood(&self, all: &[Sought], status: &Reply) -> bool {
        if status.has_code("BADCHARSET") {
            self.learnt.refuses_utf8_search.learn();
            return false;
        } else if status.is_ok() && !is_ascii(all) {
            self.learnt.takes_utf8_search.learn();
        }
        true
    }

    fn search_folders(
        &self,
        groups: &[GroupRef],
        all: &[Sought],
        control: &Control,
    ) -> Result<Answers> {
        let command = |connection: &Connection| {
            let start =
                if connection.offers("ESEARCH") { "UID SEARCH RETURN (ALL)" } else { "UID SEARCH" };
            with_all(connection, start, all)
        };
        let searched = self.search_each(groups, control, command)?;
        one_by_one(groups.iter().zip(searched), |(&group, searched)| {
            let Searched { mut results, status } = searched?;
            if !self.has_understood(all, &status) {
                return Ok(None);
            } else if status.message_limit().is_some() {
                results = self.in_folder(group, Mode::ReadOnly, control, |connection| {
                    let command = command(connection)?;
                    connection.run_paged(|uids| command.clone().words(format!("UID {uids}")))
                })?;
            } else {
                accepted(&status)?;
            }
            Ok(Some(all_hits(&results)))
        })
    }

    /// Searches the folders without opening them. `None` if the server cannot.
    fn search_at_once(
        &self,
        groups: &[GroupRef],
        all: &[Sought],
        control: &Control,
    ) -> Result<Option<Answers>> {
        let names = self.wire_names(groups.iter().map(|group| group.name), control)?;
        let sources: Option<Vec<String>> =
            names.iter().map(|name| Some(format!("mailboxes {}", quoted(name)?))).collect();
        let Some(sources) = sources.filter(|sources| sources.len() > 1) else { return Ok(None) };
        let results = self.pool.repeatable(control, |connection| {
            if !connection.offers("MULTISEARCH") {
                return Ok(None);
            }
            // The open folder is searched as it was when it last caught up.
            if connection.opened.is_some() {
                connection.run(Command::new("NOOP"))?;
            }
            let mut commands = Vec::new();
            for some in sources.chunks(FOLDERS_AT_ONCE) {
                let start = format!("ESEARCH IN ({}) RETURN (ALL)", some.join(" "));
                commands.push(with_all(connection, &start, all)?);
            }
            match connection.run_all(&commands) {
                // One folder may be the cause, and each tells its own.
                Err(error) if error.is_refusal() => Ok(None),
                outcome => outcome.map(Some),
            }
        })?;
        let of_folder = |results: &[Reply], group: GroupRef, name: &[u8]| {
            let mut found = NumberSet::new();
            for result in results.iter().filter(|reply| reply.kind == "ESEARCH") {
                let about = |item| named(result.values.first()?.items(), item);
                if about("MAILBOX").is_some_and(|own| own.bytes() == name) {
                    if Token::validity_of(group) != about("UIDVALIDITY").and_then(Value::number) {
                        return Err(Error::Renumbered);
                    }
                    found |= hits(result);
                }
            }
            Ok(Some(found))
        };
        Ok(results.map(|results| {
            groups.iter().zip(&names).map(|(&it, name)| of_folder(&results, it, name)).collect()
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
        self.search_groups(&[group], all, control)?.pop().unwrap_or(Ok(None))
    }

    fn search_groups(
        &self,
        groups: &[GroupRef],
        all: &[Sought],
        control: &Control,
    ) -> Result<Answers> {
        let (mut answers, mut rest) = (Vec::new(), groups);
        let Learnt { takes_utf8_search: takes, refuses_utf8_search: refuses, .. } = &*self.learnt;
        // One folder shows whether the server knows UTF-8, so that the others are asked once.
        if !is_ascii(all) && !takes.holds() && !refuses.holds() && !groups.is_empty() {
            let first = self.search_folders(&groups[..1], all, control)?;
            if !refuses.holds() {
                (answers, rest) = (first, &groups[1..]);
            }
        }
        let spelt = if refuses.holds() { in_ascii(all) } else { Some(all.to_vec()) };
        match spelt.filter(|_| !rest.is_empty()) {
            Some(all) => answers.append(&mut match self.search_at_once(rest, &all, control)? {
                Some(together) => together,
                None => self.search_folders(rest, &all, control)?,
            }),
            None => answers.resize_with(groups.len(), || Ok(None)),
        }
        Ok(answers)
    }

    fn rank(
        &self,
        group: GroupRef,
        any: &[Sought],
        control: &Control,
    ) -> Result<Vec<(Number, u8)>> {
        self.rank_groups(&[group], any, control)?.pop().unwrap_or(Ok(Vec::new()))
    }

    fn rank_groups(
        &self,
        groups: &[GroupRef],
        any: &[Sought],
        control: &Control,
    ) -> Result<Vec<Result<Ranks>>> {
        if any.is_empty()
            || (!is_ascii(any) && self.learnt.refuses_utf8_search.holds())
            || !self.pool.repeatable(control, |it| Ok(it.offers("SEARCH=FUZZY")))?
        {
            return Ok(groups.iter().map(|_| Ok(Vec::new())).collect());
        }
        let searched = self.search_each(groups, control, |connection| {
            let mut command = with_charset(Command::new("UID SEARCH RETURN (RELEVANCY ALL)"), any);
            for (&sought, left) in any.iter().zip((0..any.len()).rev()) {
                let start = command.words(if left > 0 { "OR FUZZY" } else { "FUZZY" });
                command = with_key(connection, start, sought)?;
            }
            Ok(command)
        })?;
        let ranked = |result: &Reply| {
            let scores = named(&result.values, "RELEVANCY").map_or(&[][..], Value::items);
            let scores = scores.iter().map(|score| score.number().unwrap_or(0));
            Vec::from_iter(hits(result).into_iter().zip(scores))
        };
        one_by_one(searched, |searched| {
            let Searched { results, status } = searched?;
            if self.has_understood(any, &status) {
                accepted(&status)?;
            }
            Ok(results.iter().flat_map(ranked).collect())
        })
    }
}
