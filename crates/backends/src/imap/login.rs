//! From the greeting to a connection that is ready for work.

use topi_net::sasl::Mechanism;
use topi_net::{Error as NetError, Login, Security};

use super::Account;
use super::command::Command;
use super::connection::{Connection, accepted};
use super::reply::Reply;
use super::status::is_busy;
use crate::{Error, Result, UnknownChoice};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Auth {
    #[default]
    Automatic,
    Login,
    Sasl(Mechanism),
    Gssapi,
}

impl std::str::FromStr for Auth {
    type Err = UnknownChoice;

    fn from_str(text: &str) -> Result<Self, UnknownChoice> {
        let mechanisms =
            [Mechanism::Plain, Mechanism::CramMd5, Mechanism::XOAuth2, Mechanism::OAuthBearer];
        match mechanisms.into_iter().find(|it| it.name().eq_ignore_ascii_case(text)) {
            Some(mechanism) => Ok(Self::Sasl(mechanism)),
            None if text.eq_ignore_ascii_case("login") => Ok(Self::Login),
            None if text.eq_ignore_ascii_case("gssapi") => Ok(Self::Gssapi),
            None => Err(UnknownChoice {
                setting: "auth",
                value: text.into(),
                choices: "login, plain, cram-md5, xoauth2, oauthbearer or gssapi".into(),
            }),
        }
    }
}

impl Connection {
    pub(super) fn greet_and_log_in(&mut self, account: &Account) -> Result<()> {
        let greeting = self.read()?;
        if greeting.tag != "*" || !matches!(greeting.kind.as_str(), "OK" | "PREAUTH") {
            return Err(NetError::Protocol(format!(
                "{} does not greet as an IMAP server",
                account.endpoint
            ))
            .into());
        }
        self.learn_capabilities()?;
        if account.endpoint.security() == Security::StartTls {
            if !greeting.is_ok()
                || !self.offers("STARTTLS")
                || !self.pipeline(&[Command::new("STARTTLS")], &mut |_, _| Ok(()))?[0].is_ok()
            {
                return Err(NetError::Tls(
                    "the server does not offer STARTTLS, and topi will not go on in clear text"
                        .into(),
                )
                .into());
            }
            self.stream.start_tls(&account.endpoint)?;
            self.capabilities.clear();
            self.learn_capabilities()?;
        }
        if greeting.is_ok() {
            self.log_in(account)?;
            self.stream.end_login();
            account.credentials.accepted(self.stream.control());
            self.learn_capabilities()?;
            // They often come with the reply to the login, which the log hides.
            self.stream.note(format_args!("capabilities: {:?}", self.capabilities));
        }
        Ok(())
    }

    fn learn_capabilities(&mut self) -> Result<()> {
        if self.capabilities.is_empty() {
            self.run(Command::new("CAPABILITY")).map(drop)
        } else {
            Ok(())
        }
    }

    fn choose(&self, account: &Account) -> Result<Auth> {
        let preferred: &[Mechanism] = match account.auth {
            Auth::Automatic if account.credentials.oauth.is_some() => {
                &[Mechanism::OAuthBearer, Mechanism::XOAuth2]
            }
            Auth::Automatic if self.stream.is_encrypted() => {
                &[Mechanism::Plain, Mechanism::CramMd5]
            }
            Auth::Automatic => &[Mechanism::CramMd5, Mechanism::Plain],
            chosen => return Ok(chosen),
        };
        match preferred.iter().find(|mechanism| self.offers(&format!("AUTH={}", mechanism.name())))
        {
            Some(&mechanism) => Ok(Auth::Sasl(mechanism)),
            None if account.credentials.oauth.is_some() => {
                Err(NetError::Credentials("the server does not offer OAuth2".into()).into())
            }
            None if self.offers("LOGINDISABLED") => Err(NetError::Credentials(
                "the server allows no login on this connection; check the tls setting".into(),
            )
            .into()),
            None => Ok(Auth::Login),
        }
    }

    fn log_in(&mut self, account: &Account) -> Result<()> {
        let auth = self.choose(account)?;
        if auth == Auth::Gssapi {
            return self.log_in_by_gssapi(account);
        }
        let sends_at_once = self.offers("SASL-IR");
        self.capabilities.retain(|name| name == "LITERAL+");
        // A token can be withdrawn before its time, and a fresh one is worth one more try.
        let mut tries = if account.credentials.oauth.is_some() { 2 } else { 1 };
        loop {
            let login = self.stream.begin_login(&account.credentials)?;
            let status = match auth {
                Auth::Sasl(mechanism) => self.authenticate(mechanism, &login, sends_at_once)?,
                _ => self
                    .pipeline(
                        &[Command::new("LOGIN").string(&login.user).string(login.secret.expose())],
                        &mut |_, _| Ok(()),
                    )?
                    .remove(0),
            };
            tries -= 1;
            match accepted(&status) {
                Err(Error::Deferred(reason)) if is_busy(&status) => {
                    return Err(NetError::Unreachable("the mail store".into(), reason).into());
                }
                Err(Error::Refused(reason) | Error::Deferred(reason)) => {
                    // Some servers quote the command that they refuse.
                    let reason = reason.replace(&format!("\"{}\"", login.secret.expose()), "");
                    let error = account.credentials.refused(reason);
                    if tries == 0 {
                        return Err(error.into());
                    }
                }
                outcome => {
                    // Unless the reply brought new ones, those from before the login are out of date.
                    if self.capabilities.len() <= 1 {
                        self.capabilities.clear();
                    }
                    return outcome;
                }
            }
        }
    }

    fn authenticate(
        &mut self,
        mechanism: Mechanism,
        login: &Login,
        sends_at_once: bool,
    ) -> Result<Reply> {
        let mut has_answered = sends_at_once && mechanism != Mechanism::CramMd5;
        let first =
            if has_answered { format!(" {}", mechanism.answer(login, "")) } else { String::new() };
        let tag = self.next_tag();
        self.stream.send(&format!("{tag} AUTHENTICATE {}{first}\r\n", mechanism.name()))?;
        loop {
            let reply = self.read()?;
            if reply.tag == tag {
                return Ok(reply);
            } else if reply.tag == "+" {
                let answer = if has_answered {
                    mechanism.acknowledgement().into()
                } else {
                    mechanism.answer(login, &reply.text)
                };
                has_answered = true;
                self.stream.send(&format!("{answer}\r\n"))?;
            }
        }
    }
}
