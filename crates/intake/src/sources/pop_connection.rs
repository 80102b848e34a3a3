//! POP3 (RFC 1939), with CAPA (RFC 2449), STLS (RFC 2595) and AUTH (RFC 5034).

use std::sync::Arc;

use md5::{Digest, Md5};
use topi_model::Control;
use topi_model::encode::hex;
use topi_net::sasl::Mechanism;
use topi_net::{Credentials, Endpoint, Error as NetError, Logged, Login, Security, Stream};

use crate::{Error, Refusal, Result};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum PopAuth {
    /// OAuth2 if the account has that, else the password.
    #[default]
    Automatic,
    Password,
    Apop,
    Sasl(Mechanism),
}

#[derive(Debug, thiserror::Error)]
#[error("there is no auth \"{0}\"; use password, apop, plain, cram-md5, xoauth2 or oauthbearer")]
pub struct UnknownPopAuth(String);

impl std::str::FromStr for PopAuth {
    type Err = UnknownPopAuth;

    fn from_str(text: &str) -> std::result::Result<Self, UnknownPopAuth> {
        Ok(match text.to_lowercase().as_str() {
            "password" => Self::Password,
            "apop" => Self::Apop,
            "plain" => Self::Sasl(Mechanism::Plain),
            "cram-md5" => Self::Sasl(Mechanism::CramMd5),
            "xoauth2" => Self::Sasl(Mechanism::XOAuth2),
            "oauthbearer" => Self::Sasl(Mechanism::OAuthBearer),
            _ => return Err(UnknownPopAuth(text.into())),
        })
    }
}

pub struct PopAccount {
    pub endpoint: Endpoint,
    pub credentials: Arc<Credentials>,
    pub auth: PopAuth,
}

impl PopAccount {
    /// Logs in and out, which some SMTP servers want before they relay.
    pub fn log_in_and_out(&self, control: &Control) -> Result<()> {
        Connection::open(self, control)?.quit()
    }
}

/// The text after `+OK`, or that after `-ERR`.
type Status = std::result::Result<String, Refusal>;

pub(super) struct Connection {
    stream: Stream,
    capabilities: Vec<String>,
}

/// The `<...@...>` of a greeting. One of other bytes could be chosen to give the password away
/// (CVE-2007-1558).
fn apop_timestamp(greeting: &str) -> Option<&str> {
    let from_start = &greeting[greeting.find('<')?..];
    let stamp = &from_start[..=from_start.find('>')?];
    (stamp.contains('@') && stamp.bytes().all(|byte| byte.is_ascii_graphic())).then_some(stamp)
}

impl Connection {
    pub fn open(account: &PopAccount, control: &Control) -> Result<Self> {
        let endpoint = &account.endpoint;
        let stream = Stream::open("pop3", endpoint, control)?;
        let mut connection = Self { stream, capabilities: Vec::new() };
        let greeting = connection.read_line()?;
        if !greeting.starts_with("+OK") {
            let problem = format!("{endpoint} does not greet as a POP3 server: {greeting:.80}");
            return Err(NetError::Protocol(problem).into());
        }
        if endpoint.security() == Security::StartTls {
            if connection.ask("STLS")?.is_err() {
                let problem =
                    "the server does not offer STLS, and topi will not go on in clear text";
                return Err(NetError::Tls(problem.into()).into());
            }
            connection.stream.start_tls(endpoint)?;
        }
        if let Ok(lines) = connection.ask_for_lines("CAPA")? {
            connection.capabilities = lines.split_whitespace().map(str::to_uppercase).collect();
        }
        connection.log_in(account, &greeting)?;
        connection.stream.end_login();
        Ok(connection)
    }

    pub fn offers(&self, capability: &str) -> bool {
        self.capabilities.iter().any(|offered| offered == capability)
    }

    fn log_in(&mut self, account: &PopAccount, greeting: &str) -> Result<()> {
        let login = self.stream.begin_login(&account.credentials)?;
        let (user, secret) = (&login.user, login.secret.expose());
        if [user, secret].iter().any(|text| text.contains(['\r', '\n', '\0'])) {
            let problem = "the user name or the password has a line break in it";
            return Err(NetError::Credentials(problem.into()).into());
        }
        let status = match account.auth {
            PopAuth::Automatic if account.credentials.oauth.is_some() => {
                let has_standard = self.offers(Mechanism::OAuthBearer.name());
                let mechanism =
                    if has_standard { Mechanism::OAuthBearer } else { Mechanism::XOAuth2 };
                self.authenticate(mechanism, &login)?
            }
            PopAuth::Sasl(mechanism) => self.authenticate(mechanism, &login)?,
            PopAuth::Apop => {
                let stamp = apop_timestamp(greeting).ok_or_else(|| {
                    NetError::Credentials("the server does not offer APOP".into())
                })?;
                let digest = hex(&Md5::digest(format!("{stamp}{secret}")));
                self.ask(&format!("APOP {user} {digest}"))?
            }
            PopAuth::Automatic | PopAuth::Password => match self.ask(&format!("USER {user}"))? {
                Ok(_) => self.ask(&format!("PASS {secret}"))?,
                refusal => refusal,
            },
        };
        let Err(Refusal(reason)) = status else { return Ok(()) };
        if ["[IN-USE]", "[LOGIN-DELAY]", "[SYS/TEMP]"].iter().any(|code| reason.starts_with(code)) {
            return Err(Error::Busy(Refusal(reason)));
        }
        account.credentials.forget();
        // Some servers quote the command that they refuse.
        Err(NetError::WrongPassword(reason.replace(&format!("PASS {secret}"), "PASS")).into())
    }

    fn authenticate(&mut self, mechanism: Mechanism, login: &Login) -> Result<Status> {
        self.send(&[format!("AUTH {}", mechanism.name())])?;
        let mut has_answered = false;
        loop {
            let line = self.read_line()?;
            let Some(challenge) = line.strip_prefix('+').filter(|rest| !rest.starts_with("OK"))
            else {
                return status_of(&line);
            };
            let answer = if has_answered {
                mechanism.acknowledgement().into()
            } else {
                mechanism.answer(login, challenge)
            };
            has_answered = true;
            self.send(&[answer])?;
        }
    }

    fn read_line(&mut self) -> Result<String> {
        Ok(String::from_utf8_lossy(self.stream.read_line()?).into_owned())
    }

    pub fn send(&mut self, commands: &[String]) -> Result<()> {
        let text: String = commands.iter().flat_map(|command| [command, "\r\n"]).collect();
        Ok(self.stream.send(&text)?)
    }

    pub fn read_status(&mut self) -> Result<Status> {
        status_of(&self.read_line()?)
    }

    /// Reads up to the lone dot. The result has line feeds for line ends.
    pub fn read_body(&mut self) -> Result<Vec<u8>> {
        Ok(self.stream.read_dotted_block(Logged::Size)?)
    }

    fn ask(&mut self, command: &str) -> Result<Status> {
        self.send(&[command.into()])?;
        self.read_status()
    }

    /// Gives the lines that follow `+OK`.
    pub fn ask_for_lines(&mut self, command: &str) -> Result<Status> {
        Ok(match self.ask(command)? {
            Ok(_) => {
                Ok(String::from_utf8_lossy(&self.stream.read_dotted_block(Logged::Text)?)
                    .into_owned())
            }
            refusal => refusal,
        })
    }

    /// Ends the session. Only then does the server remove what was deleted.
    pub fn quit(mut self) -> Result<()> {
        self.ask("QUIT")?.map(drop).map_err(Error::NotDeleted)
    }
}

fn status_of(line: &str) -> Result<Status> {
    match (line.strip_prefix("+OK"), line.strip_prefix("-ERR")) {
        (Some(text), _) => Ok(Ok(text.trim().into())),
        (_, Some(text)) => Ok(Err(Refusal(text.trim().into()))),
        _ => Err(NetError::Protocol("it starts with neither +OK nor -ERR".into()).into()),
    }
}
