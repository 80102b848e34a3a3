//! Choosing the way out for mail and for news, and taking it.

use std::sync::Arc;

use topi_backends::Capability;
use topi_compose::transport::{Commit, Failure, Mail, Smtp, pipe_to};
use topi_compose::{Finished, addresses};
use topi_model::{GroupName, MarkSet};
use topi_net::oauth::{Instruction, OAuth};
use topi_net::{Credentials, Endpoint};
use topi_system::Temporary;

use super::record::Record;
use crate::config::compose::{Account, Gateway, QueueMail};
use crate::error::not_found;
use crate::scripting::json;
use crate::server::file_name;
use crate::{Client, Error, Finding, Reach, Result, Stored, Task};

type Carried = std::result::Result<(), Failure>;

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        match &error {
            Error::Net { source: topi_net::Error::Unplugged, .. } => unplugged(),
            // The message goes back to the user, who must mend the login first.
            Error::Net { source, .. } if source.needs_the_user() => {
                Self::Refused(error.to_string())
            }
            Error::Backend(topi_backends::Error::LoginWanted) => Self::Refused(error.to_string()),
            _ if error.is_temporary() => Self::Deferred(error.to_string()),
            Error::Backend(topi_backends::Error::Unconfirmed(reason)) => {
                Self::Unknown(reason.clone())
            }
            _ => Self::Refused(error.to_string()),
        }
    }
}

fn unplugged() -> Failure {
    Failure::Deferred("topi is offline".into())
}

/// As in the configuration.
fn table_name(account: &str) -> String {
    if account.is_empty() { "send".into() } else { format!("send.account.{account}") }
}

fn newsgroups_of(article: &Finished) -> Vec<String> {
    let text = article.head().text("newsgroups").unwrap_or_default();
    text.split(',').map(str::trim).filter(|name| !name.is_empty()).map(String::from).collect()
}

impl Client {
    /// The one that is `asked` for, else the sender's own, else that of `[send]`.
    fn account(&self, sender: &str, asked: Option<&str>) -> Result<(&String, &Account)> {
        let accounts = &self.config.send.accounts;
        if let Some(asked) = asked {
            // Gnus' form is "smtp HOST PORT".
            let host = asked.strip_prefix("smtp ").and_then(|rest| rest.split_whitespace().next());
            let is_meant = |(name, account): &(&String, &Account)| {
                *name == asked || (host.is_some() && account.host() == host)
            };
            let names = accounts.keys().map(String::as_str);
            return accounts
                .iter()
                .find(is_meant)
                .ok_or_else(|| not_found("account to send through called", asked, names));
        }
        let domain = sender.rfind('@').map_or("", |at| &sender[at..]);
        let serving =
            |it: &str| accounts.iter().find(|(_, account)| addresses::is_among(it, &account.from));
        let found = serving(sender).or_else(|| serving(domain)).or(accounts.get_key_value(""));
        found.ok_or_else(|| {
            Error::Usage("no way to send mail is set up; run topi init --send".into())
        })
    }

    pub(super) fn can_send_mail(&self) -> bool {
        !self.config.send.accounts.is_empty()
    }

    pub(super) fn describe_account(&self, sender: &str, asked: Option<&str>) -> Result<String> {
        let (_, account) = self.account(sender, asked)?;
        let program = || account.command.iter().flatten().next().cloned().unwrap_or_default();
        Ok(account.endpoint(&self.config).map_or_else(program, |endpoint| endpoint.to_string()))
    }

    fn smtp(&self, name: &str, account: &Account, endpoint: Endpoint) -> Result<Smtp> {
        let own = || {
            let table = table_name(name);
            let (host, port) = endpoint.host().unwrap_or((&table, 0));
            let tokens = self.paths().data.join("tokens").join(file_name(&format!(":{table}")));
            let prompt = self.prompt.clone();
            Arc::new(Credentials {
                host: host.into(),
                ports: [&port.to_string(), "smtp", "smtps", "submission"].map(String::from).into(),
                user: account.user.clone(),
                command: account.password_command(&self.config),
                oauth: account.oauth2.clone().map(|settings| OAuth::new(settings, &table, tokens)),
                prompt: Some(Arc::new(move |account| prompt.get()?(account))),
                ..Credentials::default()
            })
        };
        let credentials = match &account.login {
            Some(server) => self.with_link(server, |link| Ok(link.credentials.clone()))?,
            None => {
                self.composing.credentials.lock().entry(name.into()).or_insert_with(own).clone()
            }
        };
        Ok(Smtp { endpoint, credentials, auth: account.auth })
    }

    pub(super) fn mail(
        &self,
        mail: &Mail,
        asked: Option<&str>,
        commit: Commit,
        task: &Task,
    ) -> Carried {
        let (name, account) = self.account(mail.sender, asked)?;
        let is_offline = !self.is_plugged() && self.config.compose.queue_mail != QueueMail::Never;
        if is_offline || task.reach != Reach::All {
            return Err(unplugged());
        }
        if account.pop_before_smtp {
            self.pop_before_smtp(task)?;
        }
        if let Some(endpoint) = account.endpoint(&self.config) {
            return self.smtp(name, account, endpoint)?.send(mail, &task.control, commit);
        }
        let mut command = self.config.command(account.command.as_deref().unwrap_or_default());
        command.args(["-i", "-f", &addresses::for_transport(mail.sender), "--"]);
        command.args(mail.recipients.iter().map(|address| addresses::for_transport(address)));
        pipe_to(command, mail.message, &self.shelf().0, &task.control, commit)
    }

    /// Every server and gateway that takes posts, the news servers first.
    pub fn post_methods(&self) -> Vec<String> {
        let mut servers = self.all_servers();
        servers.retain(|server| server.has(Capability::Posting));
        servers.sort_by_key(|server| !server.is_news());
        servers
            .iter()
            .map(|server| server.name.clone())
            .chain(self.config.send.gateways.keys().cloned())
            .collect()
    }

    pub(super) fn post_method(&self, record: &Record) -> Result<String> {
        let of_group = record
            .group()
            .and_then(|group| Some(self.parameters(group).text("post-method")?.to_owned()));
        let wanted = record.post_method.clone().or(of_group).or(self
            .config
            .compose
            .post_method
            .all()
            .first()
            .cloned());
        let methods = self.post_methods();
        let current =
            record.group().map(|group| &group.server).filter(|server| methods.contains(server));
        let found = match wanted.as_deref() {
            None | Some("current") => current.or(methods.first()).cloned(),
            Some("native") => methods.first().cloned(),
            Some(name)
                if self.server(name).is_some() || self.config.send.gateways.contains_key(name) =>
            {
                wanted
            }
            Some(name) => {
                return Err(not_found("server", name, methods.iter().map(String::as_str)));
            }
        };
        found.ok_or_else(|| {
            Error::Usage("there is no news server; configure one, or set NNTPSERVER".into())
        })
    }

    fn gateway_recipients(
        &self,
        gateway: &Gateway,
        groups: &[String],
        task: &Task,
    ) -> Result<String> {
        Ok(match (&gateway.address, &gateway.function) {
            (Some(address), _) if address.contains('@') => address.clone(),
            (Some(domain), _) => {
                let addresses =
                    groups.iter().map(|group| format!("{}@{domain}", group.replace('.', "-")));
                addresses.collect::<Vec<_>>().join(", ")
            }
            (None, function) => {
                let name = function.as_deref().unwrap_or_default();
                let answer = self.call_function(name, &[json!(groups)], task)?;
                answer
                    .as_str()
                    .ok_or_else(|| Error::Failed(format!("{name} gave no address")))?
                    .into()
            }
        })
    }

    fn post_through(
        &self,
        gateway: &Gateway,
        mut article: Finished,
        commit: Commit,
        task: &Task,
    ) -> Carried {
        if let Some(words) = &gateway.command {
            return pipe_to(
                self.config.command(words),
                &article,
                &self.shelf().0,
                &task.control,
                commit,
            );
        }
        article.remove(&["Cc"]);
        let to = self.gateway_recipients(gateway, &newsgroups_of(&article), task)?;
        article.set("To", &to)?;
        let sender = article.sender().unwrap_or_default();
        self.mail(
            &Mail { sender: &sender, recipients: &article.recipients(), message: &article },
            None,
            commit,
            task,
        )
    }

    /// `article` has no private headers. Gives the groups in which it may be new.
    pub(super) fn post(
        &self,
        article: Finished,
        method: &str,
        commit: Commit,
        task: &Task,
    ) -> std::result::Result<Vec<GroupName>, Failure> {
        if let Some(gateway) = self.config.send.gateways.get(method) {
            return self.post_through(gateway, article, commit, task).map(|()| Vec::new());
        }
        let server = self.named_server(method)?;
        if server.has(Capability::Inews) {
            let inews = Gateway {
                command: Some(["inews", "-h", "-S"].map(String::from).into()),
                ..Gateway::default()
            };
            return self.post_through(&inews, article, commit, task).map(|()| Vec::new());
        }
        let groups: Vec<_> =
            newsgroups_of(&article).iter().map(|name| GroupName::new(method, name)).collect();
        server.link().map_or(Ok(()), |link| link.check_reach(task))?;
        commit()?;
        match server.link().filter(|_| server.is_news()) {
            Some(link) => link.news(task, |news, control| {
                news.post(&article.with_encoded_head().to_bytes(), control)
            })?,
            None => {
                let stored =
                    [(Stored { bytes: article.to_bytes(), arrival: super::now() }, MarkSet::NONE)];
                groups.iter().try_for_each(|group| self.deliver(group, &stored, task).map(drop))?;
            }
        }
        Ok(groups)
    }

    /// The SMTP account that `send` or `send.account.NAME` stands for.
    fn smtp_named(&self, table: &str) -> Result<Option<Smtp>> {
        let found = self.config.send.accounts.iter().find(|(name, _)| table_name(name) == table);
        let found = found.and_then(|(name, account)| {
            Some(self.smtp(name, account, account.endpoint(&self.config)?))
        });
        found.transpose()
    }

    /// Connects and logs in, and sends nothing. `None` if `table` is no SMTP account.
    pub fn try_sending(&self, table: &str, task: &Task) -> Result<Option<String>> {
        let probe = |smtp: Smtp| {
            smtp.probe(&task.control).map_err(|source| Error::Net { server: table.into(), source })
        };
        self.smtp_named(table)?.map(probe).transpose()
    }

    /// False if `table` is no account with OAuth2 settings.
    pub fn log_in_to_send(
        &self,
        table: &str,
        with_device_code: bool,
        instruct: &dyn Fn(Instruction),
    ) -> Result<bool> {
        let smtp = self.smtp_named(table)?.filter(|_| self.server(table).is_none());
        let Some(oauth) = smtp.as_ref().and_then(|smtp| smtp.credentials.oauth.as_ref()) else {
            return Ok(false);
        };
        oauth
            .log_in(with_device_code, instruct)
            .map_err(|source| Error::Net { server: table.into(), source })?;
        Ok(true)
    }

    /// For `topi doctor`.
    pub fn examine_sending(&self, task: &Task) -> Vec<Finding> {
        let tables = self
            .config
            .send
            .accounts
            .keys()
            .map(|name| table_name(name))
            .filter(|_| self.is_plugged());
        let finding = |subject: String| {
            let outcome = self.try_sending(&subject, task).transpose()?;
            Some(Finding {
                subject,
                is_sound: outcome.is_ok(),
                detail: outcome.unwrap_or_else(|it| it.without_server()),
            })
        };
        tables.filter_map(finding).collect()
    }
}
