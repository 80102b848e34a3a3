//! One conversation with a news server.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use topi_model::{Control, Number, NumberSet};
use topi_net::sasl::Mechanism;
use topi_net::{Error as NetError, Logged, Security, Stream};

use super::Account;
use crate::{Error, Result, Sink, pool};

/// How many commands are sent before their answers are read.
const WINDOW: usize = 200;
const CAPABILITIES_FOLLOW: u16 = 101;
const CODES_WITH_A_BLOCK: [u16; 9] = [100, 101, 215, 220, 221, 222, 224, 225, 231];

pub struct Answer {
    pub code: u16,
    pub text: String,
    /// The lines after the status line, if there are any, each ending in a line feed.
    pub block: Vec<u8>,
}

impl Answer {
    pub fn expect(self, codes: &[u16]) -> Result<Vec<u8>> {
        let reason = || format!("{} {}", self.code, self.text);
        match self.code {
            code if codes.contains(&code) => Ok(self.block),
            // An internal fault, and "try again later".
            403 | 436 => Err(Error::Deferred(reason())),
            _ => Err(Error::Refused(reason())),
        }
    }

    /// Whether a refused login says nothing about the password. A provider at its limit of
    /// connections answers 502, or even 481, and old servers answer 502 to a wrong password too.
    fn is_busy(&self) -> bool {
        let text = self.text.to_lowercase();
        let says = |words: &[&str]| words.iter().any(|word| text.contains(word));
        says(&["too many", "connections", "connection limit", "simultaneous", "try again", "later"])
            || self.code == 403
            || (self.code == 502 && !says(&["auth", "password", "permission", "denied", "login"]))
    }

    /// The server does not have the command.
    pub fn is_unsupported(&self) -> bool {
        matches!(self.code, 500..=503)
    }
}

/// A name that is safe to put in a command.
pub fn argument(text: &str) -> Result<&str> {
    let is_one_word = !text.is_empty()
        && text.len() < 490
        && !text.contains(|c: char| c.is_whitespace() || c.is_control());
    if is_one_word { Ok(text) } else { Err(Error::NoSuchGroup(text.into())) }
}

pub struct Connection {
    stream: Stream,
    /// What the server offers, in capitals. Empty for a server from before CAPABILITIES.
    capabilities: Vec<String>,
    is_ready: bool,
    is_logged_in: bool,
    wants_login: Arc<AtomicBool>,

    /// The overview commands that have not been refused, the best first.
    pub overview_commands: &'static [&'static str],
}

impl pool::Connection for Connection {
    type Account = Account;

    fn open(account: &Account, control: &Control) -> Result<Self> {
        let mut connection = Self {
            stream: Stream::open("nntp", &account.endpoint, control)?,
            capabilities: Vec::new(),
            is_ready: false,
            is_logged_in: false,
            wants_login: account.wants_login.clone(),

            overview_commands: &["OVER", "XOVER"],
        };
        connection.prepare(account)?;
        Ok(connection)
    }

    fn stream(&mut self) -> &mut Stream {
        &mut self.stream
    }
}

impl Connection {
    fn offers(&self, name: &str, option: &str) -> bool {
        self.capabilities.iter().map(|line| line.split(' ')).any(|mut words| {
            words.next() == Some(name) && (option.is_empty() || words.any(|word| word == option))
        })
    }

    /// Whether the server takes no posts, and no login could change that.
    pub fn is_read_only(&self) -> bool {
        !self.capabilities.is_empty() && !self.offers("POST", "") && !self.offers("AUTHINFO", "")
    }

    pub fn describe(&self) -> String {
        let offered = ["OVER", "POST", "HDR"].into_iter().filter(|name| self.offers(name, ""));
        let state = [
            if self.stream.is_encrypted() { "TLS" } else { "no TLS" },
            if self.is_logged_in { "logged in" } else { "no login" },
        ];
        state.into_iter().chain(offered).collect::<Vec<_>>().join(", ")
    }

    fn learn_capabilities(&mut self) -> Result<()> {
        let block = self.ask("CAPABILITIES")?.block;
        self.capabilities =
            String::from_utf8_lossy(&block).lines().map(str::to_ascii_uppercase).collect();
        Ok(())
    }

    fn prepare(&mut self, account: &Account) -> Result<()> {
        let greeting = self.read(false)?;
        if !matches!(greeting.code, 200 | 201) {
            return Err(NetError::Unreachable(
                account.endpoint.to_string(),
                format!("{} {}", greeting.code, greeting.text),
            )
            .into());
        }
        self.learn_capabilities()?;
        let mut is_reader = self.offers("READER", "") && !self.offers("MODE-READER", "");
        let mut must_log_in =
            self.wants_login.load(Ordering::Relaxed) || account.credentials.are_expected();
        if !is_reader {
            is_reader = !matches!(self.ask("MODE READER")?.code, 480 | 483);
            must_log_in |= !is_reader;
            self.learn_capabilities()?;
        }
        // Where a password follows, the server must prove who it is.
        let mut endpoint = account.endpoint.clone();
        if let topi_net::Route::Host { security: security @ Security::Opportunistic, .. } =
            &mut endpoint.route
            && must_log_in
        {
            *security = Security::StartTls;
        }
        let is_required = endpoint.security() == Security::StartTls;
        if is_required
            || (endpoint.security() == Security::Opportunistic && self.offers("STARTTLS", ""))
        {
            if self.ask("STARTTLS")?.code == 382 {
                self.stream.start_tls(&endpoint)?;
                self.learn_capabilities()?;
            } else if is_required {
                let advice = "topi will not go on in clear text unless tls = \"none\" is set";
                return Err(NetError::Tls(format!(
                    "the server does not offer STARTTLS, and {advice}"
                ))
                .into());
            }
        }
        if must_log_in {
            self.log_in(account)?;
            if !is_reader {
                self.ask("MODE READER")?;
            }
            self.learn_capabilities()?;
        }
        if endpoint.compress
            && self.offers("COMPRESS", "DEFLATE")
            && self.ask("COMPRESS DEFLATE")?.code == 206
        {
            self.stream.start_compression();
        }
        if !self.offers("OVER", "") {
            self.overview_commands = &["XOVER"];
        }
        self.is_ready = true;
        Ok(())
    }

    fn log_in(&mut self, account: &Account) -> Result<()> {
        let login = self.stream.begin_login(&account.credentials)?;
        if [&login.user, login.secret.expose()].iter().any(|text| text.contains(char::is_control)) {
            return Err(NetError::Credentials(
                "the user name or password holds a control character".into(),
            )
            .into());
        }
        // SASL is often offered and broken, so it is tried only where USER is not offered.
        let mut answer = None;
        if !self.offers("AUTHINFO", "USER") && self.offers("SASL", "PLAIN") {
            answer = Some(
                self.ask(&format!("AUTHINFO SASL PLAIN {}", Mechanism::Plain.answer(&login, "")))?,
            );
        }
        let mut answer = match answer.filter(|answer| matches!(answer.code, 281 | 283)) {
            Some(accepted) => accepted,
            None => self.ask(&format!("AUTHINFO USER {}", login.user))?,
        };
        if answer.code == 381 {
            answer = self.ask(&format!("AUTHINFO PASS {}", login.secret.expose()))?;
        }
        self.is_logged_in = matches!(answer.code, 281 | 283);
        if self.is_logged_in {
            self.stream.end_login();
            account.credentials.accepted(self.stream.control());
            return Ok(());
        }
        let reason = format!("{} {}", answer.code, answer.text);
        if answer.is_busy() {
            return Err(NetError::Unreachable(account.endpoint.to_string(), reason).into());
        }
        Err(account.credentials.refused(reason).into())
    }

    fn read(&mut self, is_listgroup: bool) -> Result<Answer> {
        let line = String::from_utf8_lossy(self.stream.read_line()?).into_owned();
        let (code, text) = line.split_once(' ').unwrap_or((&line, ""));
        let code = code.parse().map_err(|_| NetError::Protocol("it is not one of NNTP".into()))?;
        let mut answer = Answer { code, text: text.into(), block: Vec::new() };
        match code {
            400 => return Err(NetError::Lost(format!("the server said goodbye: {text}")).into()),
            // One may not log in once compression is on, so that takes a new connection.
            480 if self.is_ready && !self.is_logged_in => {
                self.wants_login.store(true, Ordering::Relaxed);
                return Err(Error::LoginWanted);
            }
            _ if CODES_WITH_A_BLOCK.contains(&code) || (code == 211 && is_listgroup) => {}
            _ => return Ok(answer),
        }
        let logged = if code == CAPABILITIES_FOLLOW { Logged::Text } else { Logged::Size };
        answer.block = self.stream.read_dotted_block(logged)?;
        Ok(answer)
    }

    /// Sends an article, and gives the server's verdict.
    pub fn send_and_read(&mut self, bytes: &[u8]) -> Result<Answer> {
        self.stream.send_data(bytes)?;
        self.read(false)
    }

    pub fn ask(&mut self, command: &str) -> Result<Answer> {
        self.stream.send(&format!("{command}\r\n"))?;
        self.read(command.starts_with("LISTGROUP"))
    }

    /// Asks without waiting for each answer. A refusal by `take` still leaves the two sides in step.
    pub fn pipeline<T>(
        &mut self,
        commands: impl Iterator<Item = (T, String)>,
        take: &mut dyn FnMut(T, Answer) -> Result<()>,
    ) -> Result<()> {
        let mut commands = commands.peekable();
        while commands.peek().is_some() {
            let (labels, lines): (Vec<T>, String) =
                commands.by_ref().take(WINDOW).map(|(label, line)| (label, line + "\r\n")).unzip();
            self.stream.send(&lines)?;
            let mut refusal = Ok(());
            for label in labels {
                match take(label, self.read(false)?) {
                    Err(error) if error.is_refusal() => refusal = refusal.and(Err(error)),
                    outcome => outcome?,
                }
            }
            refusal?;
        }
        Ok(())
    }

    /// ARTICLE or HEAD, for each number that is there.
    pub fn for_each_number(
        &mut self,
        verb: &str,
        numbers: &NumberSet,
        sink: Sink<Vec<u8>>,
    ) -> Result<()> {
        let (mut unfetched, mut reason) = (NumberSet::new(), String::new());
        self.pipeline(
            numbers.iter().map(|number| (number, format!("{verb} {number}"))),
            &mut |number: Number, answer| {
                match answer.code {
                    220 | 221 => sink(number, answer.block)?,
                    423 | 430 => {}
                    code => {
                        unfetched.insert(number);
                        reason = format!("{code} {}", answer.text);
                    }
                }
                Ok(())
            },
        )?;
        if unfetched.is_empty() {
            return Ok(());
        }
        Err(Error::Unfetched { numbers: unfetched, reason })
    }

    /// Selects the group. This is done before each fetch, since it also lets the server see what has arrived.
    pub fn select(&mut self, group: &str) -> Result<()> {
        match self.ask(&format!("GROUP {}", argument(group)?))? {
            Answer { code: 411, .. } => Err(Error::NoSuchGroup(group.into())),
            answer => answer.expect(&[211]).map(drop),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_full_server_is_told_from_a_wrong_password() {
        for (code, text, is_busy) in [
            (502, "Too many connections for your user", true),
            (481, "Authentication failed: exceeded maximum number of connections", true),
            (502, "Service unavailable", true),
            (502, "Authentication error", false),
            (481, "Authentication failed", false),
        ] {
            let answer = Answer { code, text: text.into(), block: Vec::new() };
            assert_eq!(answer.is_busy(), is_busy, "{code} {text}");
        }
    }
}
