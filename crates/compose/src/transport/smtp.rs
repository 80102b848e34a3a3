//! Submitting mail by SMTP (RFC 5321, with STARTTLS, AUTH, SIZE, 8BITMIME and SMTPUTF8).
//!
//! lettre words the commands and reads the replies. They travel over the same connections as IMAP
//! and NNTP, since lettre's own can take no tunnel and cannot be stopped.

use std::fmt::Display;
use std::sync::Arc;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use lettre::Address;
use lettre::transport::smtp::extension::{ClientId, MailBodyParameter, MailParameter};
use lettre::transport::smtp::response::{Response, Severity};
use lettre::transport::smtp::{authentication, commands};
use topi_model::Control;
use topi_model::text::{safe_line, short_size};
use topi_net::sasl::Mechanism;
use topi_net::{Credentials, Endpoint, Error, Login, Security, Stream};

use super::{Commit, Failure, Mail};
use crate::{Finished, addresses, seven_bit};

const CHUNK: usize = 64 << 10;
const MAX_REPLY_LINES: usize = 200;
/// Servers scan a message before they answer its end, so that wait is this many timeouts.
const FINAL_TIMEOUT_FACTOR: u32 = 10;
const MAX_COMMAND_BYTES: usize = 512;
/// The name given in EHLO, which tells nothing of this machine.
const EHLO_NAME: ClientId = ClientId::Ipv4(std::net::Ipv4Addr::LOCALHOST);
const CHALLENGE: u16 = 334;
const LOGIN_WANTED: u16 = 530;

/// The connection's own errors are kept whole, for the sake of a certificate's fingerprint.
#[derive(Debug, thiserror::Error)]
enum SessionError {
    #[error(transparent)]
    Net(#[from] Error),
    #[error(transparent)]
    Other(#[from] Failure),
}

impl From<SessionError> for Failure {
    fn from(error: SessionError) -> Self {
        match error {
            SessionError::Net(error) if error.needs_the_user() => Self::Refused(error.to_string()),
            SessionError::Net(error) => Self::Deferred(error.to_string()),
            SessionError::Other(failure) => failure,
        }
    }
}

type Result<T> = std::result::Result<T, SessionError>;

fn refused(reason: String) -> SessionError {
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

    /// The command that logs in at one go, if there is one and it is not too long (RFC 4954).
    fn whole_command(self, Login { user, secret }: &Login) -> Option<String> {
        let mechanism = match self {
            Self::Sasl(Mechanism::Plain) => authentication::Mechanism::Plain,
            Self::Sasl(Mechanism::XOAuth2) => authentication::Mechanism::Xoauth2,
            _ => return None,
        };
        let command = commands::Auth::new(mechanism, (user, secret.expose()).into(), None).ok()?;
        Some(command.to_string()).filter(|line| line.len() <= MAX_COMMAND_BYTES)
    }
}

#[derive(Debug, thiserror::Error)]
#[error("there is no auth \"{0}\"; use login, plain, cram-md5, xoauth2 or oauthbearer")]
pub struct UnknownAuth(String);

impl std::str::FromStr for Auth {
    type Err = UnknownAuth;

    fn from_str(text: &str) -> std::result::Result<Self, UnknownAuth> {
        let mut all = Self::FOR_PASSWORDS.into_iter().chain(Self::FOR_TOKENS);
        all.find(|auth| auth.name().eq_ignore_ascii_case(text))
            .ok_or_else(|| UnknownAuth(text.into()))
    }
}

pub struct Smtp {
    pub endpoint: Endpoint,
    pub credentials: Arc<Credentials>,
    /// `None` for the best that the server offers.
    pub auth: Option<Auth>,
}

struct Reply {
    /// The reply code as the server wrote it.
    code: u16,
    response: Response,
}

impl Reply {
    /// lettre knows no middle digit above 5, and some servers answer 571. So it gets only the first.
    fn parse(text: &str) -> Option<Self> {
        let by_class = |line: &str| Some(format!("{}00{}\r\n", line.get(..1)?, line.get(3..)?));
        let response = text.lines().map(by_class).collect::<Option<String>>()?.parse().ok()?;
        Some(Self { code: text.get(..3)?.parse().ok()?, response })
    }

    fn is_refusal(&self) -> bool {
        self.response.code().severity == Severity::PermanentNegativeCompletion
    }

    /// `what` is what was asked about.
    fn expect(self, wanted: Severity, what: &str) -> Result<Self> {
        let text = || {
            let lines = Vec::from_iter(self.response.message()).join(" ");
            format!("{what}: {} {}", self.code, safe_line(&lines))
        };
        match self.response.code().severity {
            own if own == wanted => Ok(self),
            Severity::TransientNegativeCompletion => {
                Err(Failure::Deferred(format!("the server put off {}", text())).into())
            }
            _ => Err(refused(format!("the server refused {}", text()))),
        }
    }

    fn accepts(self, what: &str) -> Result<Self> {
        self.expect(Severity::PositiveCompletion, what)
    }
}

/// `None` for a local user's bare name, which lettre has no address for.
fn with_domain(address: &str) -> Option<Address> {
    address.rsplit_once('@').map(|(user, domain)| Address::new_dangerous(user, domain))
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
        let stream = Stream::open("smtp", endpoint, control)?;
        let mut session = Self { account, stream, offered: Vec::new(), is_logged_in: false };
        session.read()?.accepts("the connection")?;
        session.greet()?;
        if endpoint.security() == Security::StartTls {
            if session.offer("STARTTLS").is_none() || session.ask(commands::Starttls)?.code != 220 {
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

    fn greet(&mut self) -> Result<()> {
        let mut reply = self.ask(commands::Ehlo::new(EHLO_NAME))?;
        if reply.is_refusal() {
            reply = self.ask(format!("HELO {EHLO_NAME}\r\n"))?;
        }
        let greeting = reply.accepts("the greeting")?.response;
        self.offered = greeting.message().skip(1).map(str::to_ascii_uppercase).collect();
        Ok(())
    }

    /// What follows the keyword, if the server has that extension.
    fn offer(&self, keyword: &str) -> Option<&str> {
        let mut offers =
            self.offered.iter().map(|line| line.split_once([' ', '=']).unwrap_or((line, "")));
        offers.find(|(own, _)| *own == keyword).map(|(_, rest)| rest)
    }

    fn try_login(&mut self, auth: Auth) -> Result<Reply> {
        let login = self.stream.begin_login(&self.account.credentials)?;
        let whole = auth.whole_command(&login);
        let given = usize::from(whole.is_some());
        let mut reply = self.ask(whole.unwrap_or_else(|| format!("AUTH {}\r\n", auth.name())))?;
        let challenge = reply.response.first_line().unwrap_or_default();
        let answers = match auth {
            Auth::Login => [STANDARD.encode(&login.user), STANDARD.encode(login.secret.expose())],
            Auth::Sasl(it) => [it.answer(&login, challenge), it.acknowledgement().into()],
        };
        for answer in &answers[given..] {
            if reply.code == CHALLENGE {
                reply = self.ask(format!("{answer}\r\n"))?;
            }
        }
        if reply.is_refusal() {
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
        if has_token && reply.is_refusal() {
            // The token may have been withdrawn before its time. This try has a fresh one.
            reply = self.try_login(auth)?;
        }
        reply.accepts("the login")?;
        self.stream.end_login();
        self.is_logged_in = true;
        Ok(())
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

    fn mail_command(&self, mail: &Mail, addresses: &[String]) -> Result<String> {
        let mut parameters = Vec::new();
        if let Some(address) = addresses.iter().find(|address| !address.is_ascii()) {
            let reason = format!("the server lacks SMTPUTF8, which the address {address} needs");
            self.offer("SMTPUTF8").ok_or(refused(reason))?;
        }
        if !(mail.message.has_ascii_head() && addresses.iter().all(|it| it.is_ascii())) {
            parameters.push(MailParameter::SmtpUtfEight);
        }
        if self.offer("8BITMIME").is_some() && !mail.message.is_ascii() {
            parameters.push(MailParameter::Body(MailBodyParameter::EightBitMime));
        }
        let size = mail.message.size() as u64;
        match self.offer("SIZE").and_then(|limit| limit.parse::<u64>().ok()) {
            Some(limit) if (1..size).contains(&limit) => Err(refused(format!(
                "the message has {}, and the server takes at most {}",
                short_size(size),
                short_size(limit)
            ))),
            _ => {
                let sender = &addresses[0];
                let command = commands::Mail::new(with_domain(sender), parameters).to_string();
                Ok(command.replacen("<>", &format!("<{sender}>"), 1))
            }
        }
    }

    /// If one recipient is refused nobody gets it, so that it can be mended and sent once.
    fn send_envelope(&mut self, mail: &Mail) -> Result<()> {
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
        reply.accepts(&format!("the sender {}", all[0]))?;
        for recipient in &all[1..] {
            let reply = match with_domain(recipient) {
                Some(address) => self.ask(commands::Rcpt::new(address, Vec::new())),
                None => self.ask(format!("RCPT TO:<{recipient}>\r\n")),
            };
            reply?.accepts(recipient)?;
        }
        Ok(())
    }

    fn send_data(&mut self, mail: &Mail, control: &Control) -> Result<()> {
        self.ask(commands::Data)?.expect(Severity::PositiveIntermediate, "the message")?;
        let (mut chunk, mut done) = (Vec::new(), 0);
        for line in mail.message.lines() {
            if line.starts_with(b".") {
                chunk.push(b'.');
            }
            chunk.extend_from_slice(line);
            chunk.extend_from_slice(b"\r\n");
            done += line.len() as u64 + 1;
            if chunk.len() >= CHUNK {
                control.step("Sending", done, mail.message.size() as u64).map_err(Error::from)?;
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

impl Drop for Session<'_> {
    /// A server forgets a message whose end it has not seen, so this is safe at any point.
    fn drop(&mut self) {
        self.stream.send(&commands::Quit.to_string()).ok();
    }
}

impl Smtp {
    /// Connects and logs in, and sends nothing.
    pub fn probe(&self, control: &Control) -> topi_net::Result<String> {
        let session = Session::open(self, control).map_err(|error| match error {
            SessionError::Net(error) => error,
            SessionError::Other(failure) => Error::Credentials(failure.to_string()),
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
        let adapted = session.adapted(mail.message)?;
        let adapted = adapted.as_deref().map(Finished::new);
        let mail = &Mail { message: adapted.as_ref().unwrap_or(mail.message), ..*mail };
        session.send_envelope(mail)?;
        session.send_data(mail, control)?;
        commit()?;
        let verdict = session.end_data().map_err(|error| Failure::Unknown(error.to_string()))?;
        Ok(verdict.accepts("the message").map(drop)?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_refusal_with_an_unusual_code_keeps_its_reason() {
        let reply = Reply::parse("571-Not from\r\n571 there\r\n").unwrap();
        let reason = reply.accepts("it").err().unwrap().to_string();
        assert_eq!(reason, "the server refused it: 571 Not from there");
        assert!(
            ["* OK IMAP\r\n", "2ü\r\n", "2ab \r\n"].iter().all(|it| Reply::parse(it).is_none())
        );
    }
}
