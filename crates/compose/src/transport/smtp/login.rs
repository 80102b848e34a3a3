//! Logging in (RFC 4954).

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use lettre::transport::smtp::{authentication, commands};
use topi_net::sasl::Mechanism;
use topi_net::{Login, gssapi};

use super::{Failure, Reply, Result, Session, SessionError, refused};

const MAX_COMMAND_BYTES: usize = 512;
const CHALLENGE: u16 = 334;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Auth {
    Login,
    Sasl(Mechanism),
    Gssapi,
}

impl Auth {
    const FOR_PASSWORDS: [Self; 3] =
        [Self::Sasl(Mechanism::Plain), Self::Login, Self::Sasl(Mechanism::CramMd5)];
    const FOR_TOKENS: [Self; 2] =
        [Self::Sasl(Mechanism::XOAuth2), Self::Sasl(Mechanism::OAuthBearer)];

    fn name(self) -> &'static str {
        match self {
            Self::Login => "LOGIN",
            Self::Gssapi => gssapi::NAME,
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
#[error("there is no auth \"{0}\"; use login, plain, cram-md5, xoauth2, oauthbearer or gssapi")]
pub struct UnknownAuth(String);

impl std::str::FromStr for Auth {
    type Err = UnknownAuth;

    fn from_str(text: &str) -> std::result::Result<Self, UnknownAuth> {
        let mut all = Self::FOR_PASSWORDS.into_iter().chain(Self::FOR_TOKENS).chain([Self::Gssapi]);
        all.find(|auth| auth.name().eq_ignore_ascii_case(text))
            .ok_or_else(|| UnknownAuth(text.into()))
    }
}

impl Session {
    fn try_kerberos(&mut self) -> Result<Reply> {
        let credentials = &self.account.credentials;
        let mut exchange = gssapi::Exchange::start("smtp", credentials, self.stream.control())?;
        self.stream.begin_exchange();
        let mut reply = self.ask(format!("AUTH {}\r\n", gssapi::NAME))?;
        while reply.code == CHALLENGE {
            let challenge = reply.response.first_line().unwrap_or_default();
            let answer = exchange.answer(challenge, self.stream.control())?;
            reply = self.ask(format!("{answer}\r\n"))?;
        }
        Ok(reply)
    }

    fn try_login(&mut self, auth: Auth) -> Result<Reply> {
        if auth == Auth::Gssapi {
            return self.try_kerberos();
        }
        let login = self.stream.begin_login(&self.account.credentials)?;
        let whole = auth.whole_command(&login);
        let given = usize::from(whole.is_some());
        let mut reply = self.ask(whole.unwrap_or_else(|| format!("AUTH {}\r\n", auth.name())))?;
        let challenge = reply.response.first_line().unwrap_or_default();
        let answers = match auth {
            Auth::Sasl(it) => [it.answer(&login, challenge), it.acknowledgement().into()],
            _ => [STANDARD.encode(&login.user), STANDARD.encode(login.secret.expose())],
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

    /// Whether to log in before the server has asked for it.
    pub(super) fn expects_login(&self) -> bool {
        let credentials = &self.account.credentials;
        self.offer("AUTH").is_some()
            && (self.account.auth == Some(Auth::Gssapi)
                || credentials.oauth.is_some()
                || credentials.are_expected())
    }

    /// Logs in if that may mend the refusal `reply`. False if it cannot.
    pub(super) fn log_in_after(&mut self, reply: &Reply) -> Result<bool> {
        let may_help = reply.is_against_sender()
            && !self.is_logged_in
            && self.offer("AUTH").is_some()
            && self.account.credentials.have_a_user(self.stream.control())?;
        if may_help {
            // A login is not allowed within a transaction.
            self.reset()?;
            self.log_in()?;
        }
        Ok(may_help)
    }

    /// `reply` as an error, which tells of the login that the server may be missing.
    pub(super) fn objection(&self, reply: &Reply, what: &str) -> SessionError {
        let mut failure = reply.failure(what);
        if reply.is_against_name() {
            return SessionError::Name(failure);
        }
        let lacks_login = !self.is_logged_in && self.offer("AUTH").is_some();
        if let Failure::Deferred(reason) | Failure::Refused(reason) = &mut failure
            && lacks_login
            && reply.is_against_sender()
        {
            let host = &self.account.credentials.host;
            *reason += &format!(". If {host} wants a login, set user, or add it to ~/.authinfo");
        }
        failure.into()
    }

    pub(super) fn log_in(&mut self) -> Result<()> {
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
        let credentials = &self.account.credentials;
        if reply.is_refusal() {
            return Err(refused(format!("{}{}", reply.failure("the login"), credentials.advice())));
        }
        reply.accepts("the login")?;
        credentials.accepted(self.stream.control());
        self.stream.end_login();
        self.is_logged_in = true;
        Ok(())
    }
}
