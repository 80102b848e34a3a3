//! ManageSieve (RFC 5804), as far as storing and activating a script needs it.

use topi_model::Control;
use topi_net::sasl::Mechanism;
use topi_net::{Credentials, Endpoint, Error as NetError, Security, Stream};

use super::script::quoted;
use crate::{Refusal, Result};

/// The limit for a reply. No honest reply to these commands comes near it.
const MAX_REPLY_BYTES: usize = 1 << 20;

pub struct Upload<'a> {
    pub endpoint: &'a Endpoint,
    pub credentials: &'a Credentials,
    pub name: &'a str,
    pub script: &'a str,
    /// Whether it takes the place of another script that is active.
    pub takes_over: bool,
}

enum Word {
    Atom(String),
    Text(String),
}

struct Reply {
    /// The words of each line before the status.
    lines: Vec<Vec<String>>,
    status: std::result::Result<(), Refusal>,
}

impl Word {
    fn into_string(self) -> String {
        let (Self::Atom(text) | Self::Text(text)) = self;
        text
    }
}

fn words_of(line: &str) -> Vec<Word> {
    let (mut words, mut chars) = (Vec::new(), line.chars());
    while let Some(first) = chars.find(|&c| c != ' ') {
        if first != '"' {
            let rest = chars.by_ref().take_while(|&c| c != ' ');
            words.push(Word::Atom([first].into_iter().chain(rest).collect()));
            continue;
        }
        let mut text = String::new();
        while let Some(c) = chars.next().filter(|&c| c != '"') {
            text.extend(if c == '\\' { chars.next() } else { Some(c) });
        }
        words.push(Word::Text(text));
    }
    words
}

fn literal(text: &str) -> String {
    format!("{{{}+}}\r\n{text}", text.len())
}

struct Connection {
    stream: Stream,
    /// How much of the current reply has been read.
    bytes: usize,
}

impl Connection {
    fn count(&mut self, bytes: usize) -> Result<()> {
        self.bytes = self.bytes.saturating_add(bytes);
        if self.bytes > MAX_REPLY_BYTES {
            return Err(NetError::Protocol("it is over the limit of 1 MiB".into()).into());
        }
        Ok(())
    }

    /// One line, with any literals in it.
    fn read_words(&mut self) -> Result<Vec<Word>> {
        let mut words = Vec::new();
        loop {
            let line = String::from_utf8_lossy(self.stream.read_line()?).into_owned();
            self.count(line.len() + 1)?;
            let announced = line.strip_suffix('}').and_then(|rest| rest.rsplit_once('{'));
            let Some((start, Ok(length))) = announced.map(|(start, it)| (start, it.parse())) else {
                words.extend(words_of(&line));
                return Ok(words);
            };
            self.count(length)?;
            words.extend(words_of(start));
            let text = self.stream.read_exactly(length)?;
            words.push(Word::Text(String::from_utf8_lossy(&text).into_owned()));
        }
    }

    /// `answer` gets each line before the status, and may give the server a line in return.
    fn read_reply(&mut self, mut answer: impl FnMut(&[String]) -> Option<String>) -> Result<Reply> {
        self.bytes = 0;
        let mut lines = Vec::new();
        loop {
            let mut words = self.read_words()?;
            let status = match words.first() {
                Some(Word::Atom(word)) if word.eq_ignore_ascii_case("OK") => Ok(()),
                Some(Word::Atom(word)) if matches!(&*word.to_uppercase(), "NO" | "BYE") => {
                    let reason = words.pop().map(Word::into_string).unwrap_or_default();
                    Err(Refusal(reason.trim().lines().collect::<Vec<_>>().join(" ")))
                }
                Some(Word::Text(_)) => {
                    let line =
                        lines.push_mut(Vec::from_iter(words.into_iter().map(Word::into_string)));
                    if let Some(text) = answer(line) {
                        self.send(&text)?;
                    }
                    continue;
                }
                _ => return Err(NetError::Protocol("it is not ManageSieve".into()).into()),
            };
            return Ok(Reply { lines, status });
        }
    }

    fn send(&mut self, line: &str) -> Result<()> {
        // What follows a line end inside a command is a literal.
        let literal = line.find('\n').map(|end| end + 1..line.len());
        Ok(self.stream.send_mixed(format!("{line}\r\n").as_bytes(), literal.as_slice())?)
    }

    fn ask(&mut self, command: &str) -> Result<Reply> {
        self.send(command)?;
        self.read_reply(|_| None)
    }

    fn demand(&mut self, command: &str) -> Result<Vec<Vec<String>>> {
        let Reply { lines, status } = self.ask(command)?;
        status?;
        Ok(lines)
    }

    fn open(endpoint: &Endpoint, credentials: &Credentials, control: &Control) -> Result<Self> {
        let mut connection = Self { stream: Stream::open("sieve", endpoint, control)?, bytes: 0 };
        let mut capabilities = connection.read_reply(|_| None)?.lines;
        if endpoint.security() == Security::StartTls {
            if connection.ask("STARTTLS")?.status.is_err() {
                let problem =
                    "the server does not offer STARTTLS, and topi will not go on in clear text";
                return Err(NetError::Tls(problem.into()).into());
            }
            connection.stream.start_tls(endpoint)?;
            capabilities = connection.read_reply(|_| None)?.lines;
        }
        // A tunnel may lead to a server that has logged the user in, and so offers no SASL.
        let sasl = capabilities.iter().find(|line| line[0].eq_ignore_ascii_case("SASL"));
        if let Some(offered) = sasl {
            connection.log_in(&offered[1..].concat().to_uppercase(), credentials)?;
            connection.stream.end_login();
        }
        Ok(connection)
    }

    fn log_in(&mut self, offered: &str, credentials: &Credentials) -> Result<()> {
        let preferred = match credentials.oauth {
            Some(_) => [Mechanism::OAuthBearer, Mechanism::XOAuth2],
            None if self.stream.is_encrypted() => [Mechanism::Plain, Mechanism::CramMd5],
            None => [Mechanism::CramMd5, Mechanism::Plain],
        };
        let is_offered = |it: &Mechanism| offered.split(' ').any(|name| name == it.name());
        let mechanism = preferred.into_iter().find(is_offered).ok_or_else(|| {
            NetError::Credentials("the server offers no login that topi has; check tls".into())
        })?;
        let login = self.stream.begin_login(credentials)?;
        let mut command = format!("AUTHENTICATE {}", quoted(mechanism.name()));
        let mut has_answered = mechanism != Mechanism::CramMd5;
        if has_answered {
            let answer = mechanism.answer(&login, "");
            // A quoted string has at most 1024 bytes, and tokens are longer.
            command.extend([
                " ",
                &if answer.len() > 1000 { literal(&answer) } else { quoted(&answer) },
            ]);
        }
        self.send(&command)?;
        let reply = self.read_reply(|challenge| {
            if has_answered {
                return Some(quoted(mechanism.acknowledgement()));
            }
            has_answered = true;
            Some(quoted(&mechanism.answer(&login, &challenge[0])))
        })?;
        reply.status.map_err(|Refusal(reason)| {
            credentials.forget();
            NetError::WrongPassword(reason).into()
        })
    }
}

/// Stores the script, which the server checks first. Gives the name of the one that is then active.
pub fn upload(upload: &Upload, control: &Control) -> Result<String> {
    let mut connection = Connection::open(upload.endpoint, upload.credentials, control)?;
    let script: String = upload.script.lines().flat_map(|line| [line, "\r\n"]).collect();
    connection.demand(&format!("PUTSCRIPT {} {}", quoted(upload.name), literal(&script)))?;
    let scripts = connection.demand("LISTSCRIPTS")?;
    let is_active =
        |line: &Vec<String>| line.get(1).is_some_and(|it| it.eq_ignore_ascii_case("ACTIVE"));
    let active = match scripts.into_iter().find(is_active) {
        Some(mut other) if !upload.takes_over => other.remove(0),
        _ => {
            connection.demand(&format!("SETACTIVE {}", quoted(upload.name)))?;
            upload.name.into()
        }
    };
    connection.ask("LOGOUT").ok();
    Ok(active)
}
