//! NNTP.

mod check;
mod connection;
mod doubtful;
mod overviews;
mod settings;

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::Offset;
use topi_mime::Message;
use topi_model::mail::charset::decode_unlabelled;
use topi_model::text::safe_line;
use topi_model::{Control, GroupMarks, Number, NumberSet, Overview};
use topi_net::{Credentials, Endpoint};

use crate::pool::Pool;
use crate::{Checked, Error, GroupInfo, GroupRef, NewsServer, Remote, Result, Sink, Stored};
use connection::{Connection, argument};
pub use settings::{BadNewsUrl, TYPE};

pub struct Account {
    endpoint: Endpoint,
    credentials: Arc<Credentials>,
    /// The server has answered 480, so new connections log in.
    wants_login: Arc<AtomicBool>,
}

pub struct Nntp(Pool<Connection>);

impl Nntp {
    pub fn new(endpoint: Endpoint, credentials: Arc<Credentials>) -> Self {
        Self(Pool::new(Account { endpoint, credentials, wants_login: Arc::default() }))
    }

    /// The lines of a listing, each split at its first space or tab.
    fn listing(&self, command: &str, control: &Control) -> Result<Vec<(String, String)>> {
        let block = self
            .0
            .repeatable(control, |connection| connection.ask(command)?.expect(&[215, 231]))?;
        let split = |line: &[u8]| {
            let line = decode_unlabelled(line, None);
            let (name, rest) = line.split_once([' ', '\t'])?;
            Some((safe_line(name).into(), safe_line(rest.trim()).into()))
        };
        Ok(block.split(|&byte| byte == b'\n').filter_map(split).collect())
    }
}

impl Remote for Nntp {
    fn shared_numbering(&self, _: GroupRef) -> Option<String> {
        Some(String::new())
    }

    fn probe(&self, control: &Control) -> Result<String> {
        self.0
            .repeatable(control, |connection| connection.ask("DATE").map(|_| connection.describe()))
    }

    fn disconnect(&self) {
        self.0.disconnect();
    }

    fn groups(&self, control: &Control) -> Result<Vec<GroupInfo>> {
        let info = |(name, rest): (String, String)| {
            let mut numbers = rest.split_whitespace().map(|word| word.parse::<u64>().ok());
            let (high, low) = (numbers.next().flatten(), numbers.next().flatten());
            GroupInfo {
                name,
                role: if rest.split_whitespace().nth(2) == Some("m") { "moderated" } else { "" },
                articles: high
                    .zip(low)
                    .map(|(high, low)| high.saturating_add(1).saturating_sub(low.max(1))),
            }
        };
        Ok(self.listing("LIST", control)?.into_iter().map(info).collect())
    }

    fn check(&self, groups: &[(GroupRef, GroupMarks)], control: &Control) -> Result<Checked> {
        self.0.repeatable(control, |connection| check::check(connection, groups))
    }

    fn overviews(
        &self,
        group: GroupRef,
        numbers: &NumberSet,
        control: &Control,
        sink: Sink<Overview>,
    ) -> Result<()> {
        let mut wanted = numbers.clone();
        self.0.repeatable(control, |connection| {
            connection.select(group.name)?;
            overviews::fetch(connection, &wanted.clone(), &mut |number, overview| {
                if wanted.remove(number) { sink(number, overview) } else { Ok(()) }
            })
        })
    }

    fn articles(
        &self,
        group: GroupRef,
        numbers: &NumberSet,
        control: &Control,
        sink: Sink<Stored>,
    ) -> Result<()> {
        let mut wanted = numbers.clone();
        self.0.repeatable(control, |connection| {
            connection.select(group.name)?;
            connection.for_each_number("ARTICLE", &wanted.clone(), &mut |number, bytes| {
                wanted.remove(number);
                sink(number, Stored { bytes, arrival: 0 })
            })
        })
    }

    fn news(&self) -> Option<&dyn NewsServer> {
        Some(self)
    }
}

impl NewsServer for Nntp {
    fn descriptions(
        &self,
        group: Option<&str>,
        control: &Control,
    ) -> Result<Vec<(String, String)>> {
        let command = group
            .map(argument)
            .transpose()?
            .map_or("LIST NEWSGROUPS".into(), |name| format!("LIST NEWSGROUPS {name}"));
        match self.listing(&command, control) {
            Err(error) if error.is_refusal() => Ok(Vec::new()),
            listed => listed,
        }
    }

    fn new_groups(&self, since: Option<i64>, control: &Control) -> Result<(Vec<String>, i64)> {
        let answer = self.0.repeatable(control, |connection| connection.ask("DATE"))?;
        let clock =
            DateTime::strptime("%Y%m%d%H%M%S", answer.text.get(..14).unwrap_or_default()).ok();
        let now = clock
            .and_then(|clock| Offset::UTC.to_timestamp(clock).ok())
            .unwrap_or_else(Timestamp::now)
            .as_second();
        let since = since.and_then(|since| Timestamp::from_second(since).ok());
        match since.map(|since| {
            self.listing(&since.strftime("NEWGROUPS %Y%m%d %H%M%S GMT").to_string(), control)
        }) {
            None | Some(Err(Error::Refused(_))) => Ok((Vec::new(), now)),
            Some(listed) => Ok((listed?.into_iter().map(|(name, _)| name).collect(), now)),
        }
    }

    fn article_by_id(&self, message_id: &str, control: &Control) -> Result<Option<Vec<u8>>> {
        let Ok(id) = argument(message_id) else { return Ok(None) };
        let answer =
            self.0.repeatable(control, |connection| connection.ask(&format!("ARTICLE {id}")))?;
        if matches!(answer.code, 430 | 501) { Ok(None) } else { answer.expect(&[220]).map(Some) }
    }

    fn header(
        &self,
        group: &str,
        name: &str,
        numbers: &NumberSet,
        control: &Control,
    ) -> Result<Option<Vec<(Number, Message)>>> {
        let Some((first, last)) = numbers.min().zip(numbers.max()) else {
            return Ok(Some(Vec::new()));
        };
        let name = argument(name)?;
        let answer = self.0.repeatable(control, |connection| {
            connection.select(group)?;
            let answer = connection.ask(&format!("HDR {name} {first}-{last}"))?;
            if answer.is_unsupported() {
                connection.ask(&format!("XPAT {name} {first}-{last} *"))
            } else {
                Ok(answer)
            }
        })?;
        let value = |line: &[u8]| {
            let (number, value) = line.split_at(line.iter().position(|&byte| byte == b' ')?);
            let number = str::from_utf8(number)
                .ok()?
                .parse()
                .ok()
                .filter(|_| !value.trim_ascii().is_empty())?;
            Some((number, Message::parse([name.as_bytes(), b":", value, b"\n\n"].concat(), None)))
        };
        Ok(matches!(answer.code, 221 | 225)
            .then(|| answer.block.split(|&byte| byte == b'\n').filter_map(value).collect()))
    }

    fn takes_posts(&self, group: &str, control: &Control) -> Result<bool> {
        if self.0.repeatable(control, |connection| Ok(connection.is_read_only()))? {
            return Ok(false);
        }
        let listed = match self.listing(&format!("LIST ACTIVE {}", argument(group)?), control) {
            Err(error) if error.is_refusal() => Vec::new(),
            listed => listed?,
        };
        let is_closed = |rest: &str| matches!(rest.split_whitespace().nth(2), Some("n" | "x"));
        Ok(!listed.iter().any(|(name, rest)| name == group && is_closed(rest)))
    }

    fn post(&self, message: &[u8], control: &Control) -> Result<()> {
        let mut text = Vec::with_capacity(message.len() + message.len() / 16);
        for line in message.strip_suffix(b"\n").unwrap_or(message).split(|&byte| byte == b'\n') {
            if line.starts_with(b".") {
                text.push(b'.');
            }
            text.extend([line.strip_suffix(b"\r").unwrap_or(line), b"\r\n"].concat());
        }
        text.extend(b".\r\n");
        self.0.repeatable(control, |connection| {
            connection.ask("POST")?.expect(&[340])?;
            // From here on, a failure is of a kind that is not tried again.
            let answer = connection
                .send_and_read(&text)
                .map_err(|error| Error::Unconfirmed(error.to_string()))?;
            answer.expect(&[240]).map(drop)
        })
    }
}
