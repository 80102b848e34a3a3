//! Submitting mail by SMTP (RFC 5321, with STARTTLS, AUTH, SIZE, 8BITMIME and SMTPUTF8).
//!
//! lettre words the commands and reads the replies. They travel over the same connections as IMAP
//! and NNTP, since lettre's own can take no tunnel and cannot be stopped.

mod envelope;
mod login;
mod reply;

use std::fmt::Display;
use std::sync::Arc;

use lettre::transport::smtp::commands;
use lettre::transport::smtp::response::Severity;
use topi_model::Control;
use topi_net::{Credentials, Endpoint, Error, Security, Stream};

pub use self::login::{Auth, UnknownAuth};
use self::reply::Reply;
use super::{Commit, Failure, Mail};
use crate::{Finished, addresses, seven_bit};

const CHUNK: usize = 64 << 10;
const MAX_REPLY_LINES: usize = 200;
/// Servers scan a message before they answer its end, so that wait is this many timeouts.
const FINAL_TIMEOUT_FACTOR: u32 = 10;
/// The name first given in EHLO, which tells nothing of this machine.
const ANONYMOUS: &str = "[127.0.0.1]";
/// The codes of a server that does not know a command.
const UNKNOWN_COMMAND: [u16; 2] = [500, 502];

/// The connection's own errors are kept whole, for the sake of a certificate's fingerprint.
#[derive(Debug, thiserror::Error)]
enum SessionError {
    #[error(transparent)]
    Net(#[from] Error),
    /// Another name in EHLO may mend it.
    #[error(transparent)]
    Name(Failure),
    #[error(transparent)]
    Other(#[from] Failure),
}

impl From<SessionError> for Failure {
    fn from(error: SessionError) -> Self {
        match error {
            SessionError::Net(error) if error.needs_the_user() => Self::Refused(error.to_string()),
            SessionError::Net(error) => Self::Deferred(error.to_string()),
            SessionError::Name(failure) | SessionError::Other(failure) => failure,
        }
    }
}

type Result<T> = std::result::Result<T, SessionError>;

fn refused(reason: String) -> SessionError {
    Failure::Refused(reason).into()
}

#[derive(Clone)]
pub struct Smtp {
    pub endpoint: Endpoint,
    pub credentials: Arc<Credentials>,
    /// `None` for the best that the server offers.
    pub auth: Option<Auth>,
}

/// What is kept of one server between messages that go together.
#[derive(Default)]
pub struct Connection {
    session: Option<Session>,
    /// Why the server could not be reached or logged in to. Asking again at once would only
    /// count against the account.
    failure: Option<Failure>,
}

struct Session {
    account: Smtp,
    stream: Stream,
    /// The lines of the answer to EHLO, in capitals.
    offered: Vec<String>,
    is_logged_in: bool,
}

impl Session {
    fn open(account: &Smtp, name: &str, control: &Control) -> Result<Self> {
        let endpoint = &account.endpoint;
        let stream = Stream::open("smtp", endpoint, control)?;
        let mut session =
            Self { account: account.clone(), stream, offered: Vec::new(), is_logged_in: false };
        session.read()?.accepts("the connection")?;
        session.greet(name)?;
        if endpoint.security() == Security::StartTls {
            if session.offer("STARTTLS").is_none() || session.ask(commands::Starttls)?.code != 220 {
                let reason =
                    "the server does not offer STARTTLS, and topi will not go on in clear text";
                return Err(Error::Tls(reason.into()).into());
            }
            session.stream.start_tls(endpoint)?;
            session.greet(name)?;
        }
        if session.expects_login() {
            session.log_in()?;
        }
        Ok(session)
    }

    fn read(&mut self) -> Result<Reply> {
        let mut text = String::new();
        for _ in 0..MAX_REPLY_LINES {
            let line = String::from_utf8_lossy(self.stream.read_line()?);
            text.extend([&line, "\r\n"]);
            if line.as_bytes().get(3) != Some(&b'-') {
                break;
            }
        }
        let strange = || format!("{} does not answer as an SMTP server", self.account.endpoint);
        Reply::parse(&text).ok_or_else(|| refused(strange()))
    }

    /// `command` has its line end.
    fn ask(&mut self, command: impl Display) -> Result<Reply> {
        self.stream.send(&command.to_string())?;
        self.read()
    }

    fn greet(&mut self, name: &str) -> Result<()> {
        let mut reply = match self.ask(format!("EHLO {name}\r\n")) {
            Err(error @ SessionError::Net(Error::Lost(_))) => {
                return Err(SessionError::Name(error.into()));
            }
            reply => reply?,
        };
        if UNKNOWN_COMMAND.contains(&reply.code) || (reply.is_refusal() && name != ANONYMOUS) {
            reply = self.ask(format!("HELO {name}\r\n"))?;
        }
        if !reply.is_positive() {
            return Err(SessionError::Name(reply.failure("the greeting")));
        }
        let greeting = reply.response;
        self.offered = greeting.message().skip(1).map(str::to_ascii_uppercase).collect();
        Ok(())
    }

    /// What follows the keyword, if the server has that extension.
    fn offer(&self, keyword: &str) -> Option<&str> {
        let mut offers =
            self.offered.iter().map(|line| line.split_once([' ', '=']).unwrap_or((line, "")));
        offers.find(|(own, _)| *own == keyword).map(|(_, rest)| rest)
    }

    /// The message in a form that this server takes, if it does not take it as it is.
    fn adapted(&self, message: &Finished) -> Result<Option<Vec<u8>>> {
        let is_utf8 = str::from_utf8(message.pieces()[0]).is_ok();
        // A server with SMTPUTF8 has 8BITMIME too (RFC 6531, 3.1).
        let takes_utf8 = self.offer("SMTPUTF8").is_some();
        let takes_head = message.has_ascii_head() || (takes_utf8 && is_utf8);
        let takes_body =
            takes_utf8 || self.offer("8BITMIME").is_some() || message.pieces()[2].is_ascii();
        if takes_head && takes_body {
            return Ok(None);
        }
        let encoded = message.with_encoded_head();
        let fields = encoded.head().fields().to_vec();
        if let Some(field) = fields.iter().find(|field| !takes_utf8 && !field.value.is_ascii()) {
            let name = field.name;
            return Err(refused(format!(
                "the server lacks SMTPUTF8, which the header {name} needs"
            )));
        }
        if takes_body {
            return Ok(Some(encoded.to_bytes()));
        }
        let lack = |reason| refused(format!("the server takes no 8-bit text, and {reason}"));
        seven_bit::converted(encoded.to_bytes()).map(Some).map_err(lack)
    }

    fn send_data(&mut self, message: &Finished, control: &Control) -> Result<()> {
        self.ask(commands::Data)?.expect(Severity::PositiveIntermediate, "the message")?;
        let (mut chunk, mut done) = (Vec::new(), 0);
        for line in message.lines() {
            if line.starts_with(b".") {
                chunk.push(b'.');
            }
            chunk.extend_from_slice(line);
            chunk.extend_from_slice(b"\r\n");
            done += line.len() as u64 + 1;
            if chunk.len() >= CHUNK {
                control.step("Sending", done, message.size() as u64).map_err(Error::from)?;
                self.stream.send_data(&chunk)?;
                chunk.clear();
            }
        }
        Ok(self.stream.send_data(&chunk)?)
    }

    fn end_data(&mut self) -> Result<Reply> {
        self.stream.send(".\r\n")?;
        self.stream.wait_for_input(self.account.endpoint.timeout * (FINAL_TIMEOUT_FACTOR - 1))?;
        self.read()
    }
}

impl Drop for Session {
    /// A server forgets a message whose end it has not seen, so this is safe at any point.
    fn drop(&mut self) {
        self.stream.send(&commands::Quit.to_string()).ok();
    }
}

/// The sender's domain, which the server is about to learn anyway.
fn second_name(sender: &str) -> String {
    let sender = addresses::for_transport(sender);
    let is_plain = |domain: &&str| {
        domain.contains('.')
            && domain.chars().all(|c| c.is_ascii_alphanumeric() || "-.".contains(c))
    };
    sender.rsplit('@').next().filter(is_plain).unwrap_or("topi.invalid").into()
}

impl Smtp {
    /// Leaves in `slot` a new session, which `prepare` has taken up to the message. If the server
    /// dislikes the anonymous greeting, at once or only at RCPT, all is done again under another name.
    fn prepare_in<T>(
        &self,
        slot: &mut Option<Session>,
        sender: &str,
        control: &Control,
        prepare: impl Fn(&mut Session) -> Result<T>,
    ) -> Result<T> {
        let mut attempt = |name: &str| {
            *slot = None;
            prepare(slot.insert(Session::open(self, name, control)?))
        };
        match attempt(ANONYMOUS) {
            Err(SessionError::Name(_)) => attempt(&second_name(sender)),
            outcome => outcome,
        }
    }

    /// Goes as far towards sending mail from `sender` as can be without sending any. `sender` may
    /// be empty.
    pub fn probe(&self, sender: &str, control: &Control) -> topi_net::Result<String> {
        let rehearsed = self.prepare_in(&mut None, sender, control, |session| {
            session.rehearse(sender)?;
            Ok((session.stream.is_encrypted(), session.is_logged_in))
        });
        let (is_encrypted, is_logged_in) = rehearsed.map_err(|error| match error {
            SessionError::Net(error) => error,
            other => Error::Credentials(other.to_string()),
        })?;
        let protection = if is_encrypted { "with TLS" } else { "without TLS" };
        let login = if is_logged_in { ", logged in" } else { "" };
        Ok(format!("SMTP at {}, {protection}{login}", self.endpoint))
    }

    /// Sends over `connection`, which is opened if need be and kept for the next message.
    pub fn send(
        &self,
        mail: &Mail,
        connection: &mut Connection,
        control: &Control,
        commit: Commit,
    ) -> std::result::Result<(), Failure> {
        if let Some(failure) = &connection.failure {
            return Err(failure.clone());
        }
        let prepare = |session: &mut Session| {
            let adapted = session.adapted(mail.message)?;
            let message = adapted.as_deref().map(Finished::new);
            session.send_envelope(&Mail {
                message: message.as_ref().unwrap_or(mail.message),
                ..*mail
            })?;
            drop(message);
            Ok(adapted)
        };
        // A server hangs up when it likes, and nothing has been handed over yet.
        let kept = connection.session.as_mut().and_then(|it| it.reset().ok().map(|()| prepare(it)));
        let prepared = match kept {
            None | Some(Err(SessionError::Net(_) | SessionError::Name(_))) => {
                self.prepare_in(&mut connection.session, mail.sender, control, prepare)
            }
            Some(outcome) => outcome,
        };
        let adapted = prepared.map_err(Failure::from).inspect_err(|failure| {
            connection.failure = connection.session.is_none().then(|| failure.clone());
        })?;
        // A session that is left in the middle of a message is of no further use.
        let mut session = connection.session.take().expect("a prepared session is in its slot");
        let adapted = adapted.as_deref().map(Finished::new);
        session.send_data(adapted.as_ref().unwrap_or(mail.message), control)?;
        commit()?;
        let verdict = session.end_data().map_err(|error| Failure::Unknown(error.to_string()))?;
        connection.session = Some(session);
        Ok(verdict.accepts("the message").map(drop)?)
    }
}
