//! Submitting mail by SMTP (RFC 5321, with STARTTLS, AUTH, SIZE, 8BITMIME and SMTPUTF8).
//!
//! It runs over the same connections as IMAP and NNTP, so pinned certificates, tunnels, timeouts
//! and stopping work alike.

use std::sync::Arc;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use topi_model::Control;
use topi_model::text::{safe_line, short_size};
use topi_net::sasl::Mechanism;
use topi_net::{Credentials, Endpoint, Error, Security, Stream};

use super::{Commit, Failure, Mail};
use crate::addresses;

const CHUNK: usize = 64 << 10;
const MAX_REPLY_LINES: usize = 200;
/// Servers scan a message before they answer its end, so that wait is this many timeouts.
const PATIENCE_AT_THE_END: u32 = 10;
const LOGIN_WANTED: u16 = 530;

/// The connection's own errors are kept whole, for the sake of a certificate's fingerprint.
#[derive(Debug, thiserror::Error)]
enum Trouble {
    #[error(transparent)]
    Net(#[from] Error),
    #[error(transparent)]
    Other(#[from] Failure),
}

impl From<Trouble> for Failure {
    fn from(trouble: Trouble) -> Self {
        match trouble {
            Trouble::Net(error) if error.needs_the_user() => Self::Refused(error.to_string()),
            Trouble::Net(error) => Self::Deferred(error.to_string()),
            Trouble::Other(failure) => failure,
        }
    }
}

type Result<T> = std::result::Result<T, Trouble>;

fn refused(reason: String) -> Trouble {
    Failure::Refused(reason).into()
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Auth {
    Login,
    Sasl(Mechanism),
}

impl Auth {
    const FOR_PASSWORDS: [Self; 3] =
        [Self::Sasl(Mechanism::Plain), Self::Login, Self::Sasl(Mechanism::CramMd5)];
    const FOR_TOKENS: [Self; 2] =
        [Self::Sasl(Mechanism::XOAuth2), Self::Sasl(Mechanism::OAuthBearer)];

    fn name(self) -> &'static str {
        match self {
            Self::Login => "LOGIN",
            Self::Sasl(mechanism) => mechanism.name(),
        }
    }
}

impl std::str::FromStr for Auth {
    type Err = String;

    fn from_str(text: &str) -> std::result::Result<Self, String> {
        let mut all = Self::FOR_PASSWORDS.into_iter().chain(Self::FOR_TOKENS);
        all.find(|auth| auth.name().eq_ignore_ascii_case(text)).ok_or_else(|| {
            format!(
                "there is no auth \"{text}\"; use login, plain, cram-md5, xoauth2 or oauthbearer"
            )
        })
    }
}

pub struct Smtp {
    pub endpoint: Endpoint,
    pub credentials: Arc<Credentials>,
    /// `None` for the best that the server offers.
    pub auth: Option<Auth>,
}

struct Reply {
    code: u16,
    lines: Vec<String>,
}

impl Reply {
    fn text(&self) -> String {
        format!("{} {}", self.code, self.lines.join(" "))
    }

    /// `class` is the hundreds of the code. `what` is what was asked about.
    fn expect(self, class: u16, what: &str) -> Result<Self> {
        match self.code / 100 {
            own if own == class => Ok(self),
            4 => {
                Err(Failure::Deferred(format!("the server put off {what}: {}", self.text())).into())
            }
            _ => Err(refused(format!("the server refused {what}: {}", self.text()))),
        }
    }
}

struct Session<'a> {
    account: &'a Smtp,
    stream: Stream,
    /// The lines of the answer to EHLO, in capitals.
    offered: Vec<String>,
    is_logged_in: bool,
}

impl<'a> Session<'a> {
    fn open(account: &'a Smtp, control: &Control) -> Result<Self> {
        let Smtp { endpoint, credentials, .. } = account;
        let stream = Stream::open(endpoint, control)?;
        let mut session = Self { account, stream, offered: Vec::new(), is_logged_in: false };
        session.read()?.expect(2, "the connection")?;
        session.greet()?;
        if endpoint.security() == Security::StartTls {
            if session.offer("STARTTLS").is_none() || session.ask("STARTTLS")?.code != 220 {
                let reason =
                    "the server does not offer STARTTLS, and topi will not go on in clear text";
                return Err(Error::Tls(reason.into()).into());
            }
            session.stream.start_tls(endpoint)?;
            session.greet()?;
        }
        if session.offer("AUTH").is_some()
            && (credentials.oauth.is_some() || credentials.are_expected())
        {
            session.log_in()?;
        }
        Ok(session)
    }

    fn read(&mut self) -> Result<Reply> {
        let mut lines = Vec::new();
        while lines.len() < MAX_REPLY_LINES {
            let line = String::from_utf8_lossy(self.stream.read_line()?).into_owned();
            let Some(code) = line.get(..3).and_then(|digits| digits.parse().ok()) else { break };
            lines.push(safe_line(line.get(4..).unwrap_or_default()).into());
            if !line[3..].starts_with('-') {
                return Ok(Reply { code, lines });
            }
        }
        Err(refused(format!("{} does not answer as an SMTP server", self.account.endpoint)))
    }

    fn ask(&mut self, command: &str) -> Result<Reply> {
        self.stream.write(format!("{command}\r\n").as_bytes())?;
        self.read()
    }

    /// The name given tells nothing of this machine.
    fn greet(&mut self) -> Result<()> {
        let mut reply = self.ask("EHLO [127.0.0.1]")?;
        if reply.code / 100 == 5 {
            reply = self.ask("HELO [127.0.0.1]")?;
        }
        let lines = reply.expect(2, "the greeting")?.lines;
        self.offered = lines.iter().skip(1).map(|line| line.to_ascii_uppercase()).collect();
        Ok(())
    }

    /// What follows the keyword, if the server has that extension.
    fn offer(&self, keyword: &str) -> Option<&str> {
        let mut offers =
            self.offered.iter().map(|line| line.split_once([' ', '=']).unwrap_or((line, "")));
        offers.find(|(own, _)| *own == keyword).map(|(_, rest)| rest)
    }

    fn try_login(&mut self, auth: Auth) -> Result<Reply> {
        let login = self.account.credentials.login()?;
        let mut reply = self.ask(&format!("AUTH {}", auth.name()))?;
        let answers = match auth {
            Auth::Login => [STANDARD.encode(&login.user), STANDARD.encode(login.secret.expose())],
            Auth::Sasl(it) => [it.answer(&login, &reply.lines[0]), it.acknowledgement().into()],
        };
        for answer in answers {
            if reply.code == 334 {
                reply = self.ask(&answer)?;
            }
        }
        if reply.code / 100 == 5 {
            self.account.credentials.forget();
        }
        Ok(reply)
    }

    fn log_in(&mut self) -> Result<()> {
        let has_token = self.account.credentials.oauth.is_some();
        let suitable = if has_token { &Auth::FOR_TOKENS[..] } else { &Auth::FOR_PASSWORDS };
        let offered = self.offer("AUTH").unwrap_or_default();
        let best =
            suitable.iter().copied().find(|auth| offered.split(' ').any(|it| it == auth.name()));
        let auth = self.account.auth.or(best).ok_or_else(|| {
            refused(format!("the server offers no login that suits these settings: {offered}"))
        })?;
        let mut reply = self.try_login(auth)?;
        if has_token && reply.code / 100 == 5 {
            // The token may have been withdrawn before its time. This try has a fresh one.
            reply = self.try_login(auth)?;
        }
        reply.expect(2, "the login")?;
        self.is_logged_in = true;
        Ok(())
    }

    fn mail_command(&self, mail: &Mail, addresses: &[String]) -> Result<String> {
        let mut command = format!("MAIL FROM:<{}>", addresses[0]);
        if let Some(address) = addresses.iter().find(|address| !address.is_ascii()) {
            let reason = format!("the server lacks SMTPUTF8, which the address {address} needs");
            self.offer("SMTPUTF8").ok_or(refused(reason))?;
            command += " SMTPUTF8";
        }
        if self.offer("8BITMIME").is_some() && !mail.message.is_ascii() {
            command += " BODY=8BITMIME";
        }
        let size = mail.message.size() as u64;
        match self.offer("SIZE").and_then(|limit| limit.parse::<u64>().ok()) {
            Some(limit) if (1..size).contains(&limit) => Err(refused(format!(
                "the message has {}, and the server takes at most {}",
                short_size(size),
                short_size(limit)
            ))),
            _ => Ok(command),
        }
    }

    /// If one recipient is refused nobody gets it, so that it can be mended and sent once.
    fn give_envelope(&mut self, mail: &Mail) -> Result<()> {
        let all = [mail.sender].into_iter().chain(mail.recipients.iter().map(String::as_str));
        let all: Vec<String> = all.map(addresses::for_transport).collect();
        if let Some(address) = all.iter().find(|address| !addresses::is_safe(address)) {
            return Err(refused(format!("\"{}\" is not a mail address", safe_line(address))));
        }
        let command = self.mail_command(mail, &all)?;
        let mut reply = self.ask(&command)?;
        if reply.code == LOGIN_WANTED && !self.is_logged_in && self.offer("AUTH").is_some() {
            self.log_in()?;
            reply = self.ask(&command)?;
        }
        reply.expect(2, &format!("the sender {}", all[0]))?;
        for recipient in &all[1..] {
            self.ask(&format!("RCPT TO:<{recipient}>"))?.expect(2, recipient)?;
        }
        Ok(())
    }

    fn give_text(&mut self, mail: &Mail, control: &Control) -> Result<()> {
        self.ask("DATA")?.expect(3, "the message")?;
        let (mut chunk, mut done) = (Vec::new(), 0);
        for line in mail.message.lines() {
            chunk.extend(line.starts_with(b".").then_some(b'.'));
            chunk.extend_from_slice(line);
            chunk.extend_from_slice(b"\r\n");
            done += line.len() as u64 + 1;
            if chunk.len() >= CHUNK {
                control.step("Sending", done, mail.message.size() as u64).map_err(Error::from)?;
                self.stream.write(&chunk)?;
                chunk.clear();
            }
        }
        Ok(self.stream.write(&chunk)?)
    }

    fn end_text(&mut self) -> Result<Reply> {
        self.stream.write(b".\r\n")?;
        self.stream.wait_for_input(self.account.endpoint.timeout * (PATIENCE_AT_THE_END - 1))?;
        self.read()
    }
}

impl Drop for Session<'_> {
    /// A server forgets a message whose end it has not seen, so this is safe at any point.
    fn drop(&mut self) {
        self.stream.write(b"QUIT\r\n").ok();
    }
}

impl Smtp {
    /// Connects and logs in, and sends nothing.
    pub fn probe(&self, control: &Control) -> topi_net::Result<String> {
        let session = Session::open(self, control).map_err(|trouble| match trouble {
            Trouble::Net(error) => error,
            Trouble::Other(failure) => Error::Credentials(failure.to_string()),
        })?;
        let protection = if session.stream.is_encrypted() { "with TLS" } else { "without TLS" };
        let login = if session.is_logged_in { ", logged in" } else { "" };
        Ok(format!("SMTP at {}, {protection}{login}", self.endpoint))
    }

    pub fn send(
        &self,
        mail: &Mail,
        control: &Control,
        commit: Commit,
    ) -> std::result::Result<(), Failure> {
        let mut session = Session::open(self, control)?;
        session.give_envelope(mail)?;
        session.give_text(mail, control)?;
        commit()?;
        let verdict = session.end_text().map_err(|error| Failure::Unknown(error.to_string()))?;
        Ok(verdict.expect(2, "the message").map(drop)?)
    }
}
