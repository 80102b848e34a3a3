//! Choosing the way out for mail and for news, and taking it.

mod forum;
mod submission;
mod ways;

use std::collections::HashMap;
use std::sync::Arc;

use parking_lot::Mutex;
use serde_json::json;
use topi_backends::{Capability, Stored};
use topi_compose::transport::{Commit, Failure, Mail, Smtp, pipe_to, probe_program};
use topi_compose::{Finished, addresses};
use topi_mirror::{Error, Mirror, Paths, Reach, Result, Task, file_name, not_found};
use topi_model::{GroupName, MarkSet};
use topi_net::oauth::{Instruction, OAuth};
use topi_net::{Credentials, Endpoint};
use topi_system::Temporary;

pub use self::ways::{Choice, Way};
use crate::config::ConfigFolder;
use crate::config::compose::{ComposeConfig, Gateway, QueueMail, SendConfig};
use crate::services::draft_store::Record;
use crate::services::identities::Identities;
use crate::services::layout::LayoutStore;
use crate::services::mail_sources::MailSources;
use crate::services::own_servers::OwnServers;
use crate::services::scripts::Scripts;

type SendResult = std::result::Result<(), Failure>;

#[derive(Debug, thiserror::Error)]
pub(crate) enum TransportError {
    #[error("no way to send mail is set up; run topi init --send")]
    NoAccount,
    #[error("{server} has no way of its own to send mail; run topi init --send")]
    NoWayForAccount { server: String },
    #[error("{sender} is no account's address; add it to the other-addresses of one")]
    NoWayForSender { sender: String },
    #[error("there is no news server; configure one, or set NNTPSERVER")]
    NoNewsServer,
    #[error("{function} gave no address")]
    GatewayWithoutAddress { function: String },
}

impl From<TransportError> for Error {
    fn from(error: TransportError) -> Self {
        match error {
            TransportError::GatewayWithoutAddress { .. } => Self::failed(error),
            _ => Self::usage(error),
        }
    }
}

/// What an error on the way out means for the message.
pub(crate) fn send_failure(error: Error) -> Failure {
    match &error {
        Error::Net { source: topi_net::Error::Unplugged, .. } => unplugged(),
        // The message goes back to the user, who must mend the login first.
        Error::Net { source, .. } if source.needs_the_user() => Failure::Refused(error.to_string()),
        Error::Backend(topi_backends::Error::LoginWanted) => Failure::Refused(error.to_string()),
        _ if error.is_temporary() => Failure::Deferred(error.to_string()),
        Error::Backend(topi_backends::Error::Unconfirmed(reason)) => {
            Failure::Unknown(reason.clone())
        }
        _ => Failure::Refused(error.to_string()),
    }
}

fn unplugged() -> Failure {
    Failure::Deferred("topi is offline".into())
}

fn newsgroups_of(article: &Finished) -> Vec<String> {
    let text = article.head().text("newsgroups").unwrap_or_default();
    text.split(',').map(str::trim).filter(|name| !name.is_empty()).map(String::from).collect()
}

/// The SMTP connections of messages that go together, by the tables of their settings.
pub(crate) type Connections = HashMap<String, topi_compose::transport::Connection>;

pub struct Finding {
    pub subject: String,
    pub is_sound: bool,
    pub detail: String,
}

/// Hands messages to SMTP servers, programs and news servers.
pub struct Transports {
    pub(crate) settings: Arc<SendConfig>,
    pub(crate) compose_settings: Arc<ComposeConfig>,
    pub(crate) config_folder: ConfigFolder,
    pub(crate) paths: Paths,
    pub(crate) mirror: Arc<Mirror>,
    pub(crate) identities: Arc<Identities>,
    pub(crate) layout: Arc<LayoutStore>,
    pub(crate) mail_sources: Arc<MailSources>,
    pub(crate) own_servers: Arc<OwnServers>,
    pub(crate) scripts: Arc<Scripts>,
    /// By table, so that a password is asked for once.
    pub(crate) credentials: Mutex<HashMap<String, Arc<Credentials>>>,
}

impl Transports {
    pub(crate) fn can_send_mail(&self) -> bool {
        !self.ways().is_empty()
    }

    /// The host or the program, for the user to see.
    pub fn describe(&self, way: &Way) -> String {
        if let Some(server) = &way.submitter {
            return self.describe_submission(server);
        }
        let program = || way.settings.command.iter().flatten().next().cloned().unwrap_or_default();
        way.settings.endpoint(&self.config_folder).map_or_else(program, |it| it.to_string())
    }

    fn smtp(&self, way: &Way, endpoint: Endpoint) -> Result<Smtp> {
        let (table, account) = (&way.table, &way.settings);
        let own = || {
            let (host, port) = endpoint.host().unwrap_or((table, 0));
            let tokens = self.paths.data.join("tokens").join(file_name(&format!(":{table}")));
            let prompt = self.mirror.servers.prompt.clone();
            Arc::new(Credentials {
                host: host.into(),
                ports: [&port.to_string(), "smtp", "smtps", "submission"].map(String::from).into(),
                user: account.user.clone(),
                command: account.password_command(&self.config_folder),
                keyring: account.keyring,
                oauth: account.oauth2.clone().map(|settings| OAuth::new(settings, table, tokens)),
                prompt: Some(Arc::new(move |account| prompt.get()?(account))),
                ..Credentials::default()
            })
        };
        let credentials = match &account.login {
            Some(server) => {
                self.mirror.servers.with_link(server, |link| Ok(link.credentials.clone()))?
            }
            None => self.credentials.lock().entry(table.clone()).or_insert_with(own).clone(),
        };
        Ok(Smtp { endpoint, credentials, auth: account.auth })
    }

    pub(crate) fn mail(
        &self,
        mail: &Mail,
        choice: Choice,
        connections: &mut Connections,
        commit: Commit,
        task: &Task,
    ) -> SendResult {
        let way = self.way(mail.sender, choice).map_err(send_failure)?;
        let account = &way.settings;
        let is_offline = !self.mirror.servers.is_plugged()
            && self.compose_settings.queue_mail != QueueMail::Never;
        if is_offline || task.reach != Reach::All {
            return Err(unplugged());
        }
        if let Some(server) = &way.submitter {
            return self.submit(server, mail, commit, task);
        }
        if account.pop_before_smtp {
            self.mail_sources.pop_before_smtp(task).map_err(send_failure)?;
        }
        if let Some(endpoint) = account.endpoint(&self.config_folder) {
            return self.smtp(&way, endpoint).map_err(send_failure)?.send(
                mail,
                connections.entry(way.table.clone()).or_default(),
                &task.control,
                commit,
            );
        }
        let mut command =
            self.config_folder.command(account.command.as_deref().unwrap_or_default());
        command.args(["-i", "-f", &addresses::for_transport(mail.sender), "--"]);
        command.args(mail.recipients.iter().map(|address| addresses::for_transport(address)));
        pipe_to(command, mail.message, &self.own_servers.draft_store().0, &task.control, commit)
    }

    /// Every server and gateway that takes posts, the news servers first.
    pub fn post_methods(&self) -> Vec<String> {
        let mut servers = self.mirror.servers.all();
        servers.retain(|server| server.has(Capability::Posting));
        servers.sort_by_key(|server| !server.is_news());
        servers
            .iter()
            .map(|server| server.name.clone())
            .chain(self.settings.gateways.keys().cloned())
            .collect()
    }

    pub(crate) fn post_method(&self, record: &Record) -> Result<String> {
        if let Some(forum) = self.forum_of(record) {
            return Ok(forum);
        }
        let of_group = record
            .group()
            .and_then(|group| Some(self.layout.parameters(group).text("post-method")?.to_owned()));
        let wanted = record.post_method.clone().or(of_group).or(self
            .compose_settings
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
                if self.mirror.servers.get(name).is_some()
                    || self.settings.gateways.contains_key(name) =>
            {
                wanted
            }
            Some(name) => {
                return Err(not_found("server", name, methods.iter().map(String::as_str)));
            }
        };
        found.ok_or_else(|| TransportError::NoNewsServer.into())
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
                let answer = self.scripts.call_function(name, &[json!(groups)], task)?;
                answer
                    .as_str()
                    .ok_or_else(|| TransportError::GatewayWithoutAddress { function: name.into() })?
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
    ) -> SendResult {
        if let Some(words) = &gateway.command {
            return pipe_to(
                self.config_folder.command(words),
                &article,
                &self.own_servers.draft_store().0,
                &task.control,
                commit,
            );
        }
        article.remove(&["Cc"]);
        let to = self
            .gateway_recipients(gateway, &newsgroups_of(&article), task)
            .map_err(send_failure)?;
        article.set("To", &to)?;
        let sender = article.sender().unwrap_or_default();
        self.mail(
            &Mail { sender: &sender, recipients: &article.recipients(), message: &article },
            Choice::default(),
            &mut Connections::new(),
            commit,
            task,
        )
    }

    /// `article` has no private headers. Gives the groups in which it may be new.
    pub(crate) fn post(
        &self,
        article: Finished,
        method: &str,
        commit: Commit,
        task: &Task,
    ) -> std::result::Result<Vec<GroupName>, Failure> {
        if let Some(gateway) = self.settings.gateways.get(method) {
            return self.post_through(gateway, article, commit, task).map(|()| Vec::new());
        }
        let server = self.mirror.servers.named(method).map_err(send_failure)?;
        if let Some(store) = server.collected().filter(|it| it.forum_answers().is_some()) {
            return self.post_to_forum(method, &store, &article, commit, task).map(|()| Vec::new());
        }
        if server.has(Capability::Inews) {
            let inews = Gateway {
                command: Some(["inews", "-h", "-S"].map(String::from).into()),
                ..Gateway::default()
            };
            return self.post_through(&inews, article, commit, task).map(|()| Vec::new());
        }
        let groups: Vec<_> =
            newsgroups_of(&article).iter().map(|name| GroupName::new(method, name)).collect();
        if let Some(link) = server.link() {
            link.check_reach(task).map_err(send_failure)?;
        }
        commit()?;
        match server.link().filter(|_| server.is_news()) {
            Some(link) => link
                .news(task, |news, control| {
                    news.post(&article.with_encoded_head().to_bytes(), control)
                })
                .map_err(send_failure)?,
            None => {
                let stored = [(
                    Stored {
                        bytes: article.to_bytes(),
                        arrival: jiff::Timestamp::now().as_second(),
                    },
                    MarkSet::NONE,
                )];
                for group in &groups {
                    self.mirror.filer().deliver(group, &stored, task).map_err(send_failure)?;
                }
            }
        }
        Ok(groups)
    }

    /// The SMTP server of the table `send`, `send.account.NAME` or `server.NAME.send`.
    fn smtp_named(&self, table: &str) -> Result<Option<Smtp>> {
        let found = self.ways().into_iter().find(|way| way.table == table);
        let smtp = |way: Way| Some(self.smtp(&way, way.settings.endpoint(&self.config_folder)?));
        found.and_then(smtp).transpose()
    }

    /// `None` if `table` is no SMTP account.
    pub(crate) fn credentials_of(&self, table: &str) -> Result<Option<Arc<Credentials>>> {
        Ok(self.smtp_named(table)?.map(|smtp| smtp.credentials))
    }

    /// An address of the user's that is sent from through `table`. It is empty if none is known.
    fn sender_through(&self, table: &str) -> String {
        let listed = self.ways().into_iter().flat_map(|way| way.settings.from.clone());
        let own = [self.identities.settings.address.clone()].into_iter();
        let accounts = self.identities.accounts();
        let mut all = own.chain(accounts.iter().map(|it| it.address.clone())).chain(listed);
        let takes = |it: &str| self.way(it, Choice::default()).is_ok_and(|way| way.table == table);
        all.find(|it| it.find('@').is_some_and(|at| at > 0) && takes(it)).unwrap_or_default()
    }

    /// Goes as far as can be without sending anything. `None` if `table` names no server.
    pub fn try_sending(&self, table: &str, task: &Task) -> Result<Option<String>> {
        let way = self.ways().into_iter().find(|way| way.table == table);
        if let Some(server) = way.and_then(|way| way.submitter) {
            return self.try_submitting(&server, task).map(Some);
        }
        if self.ways().iter().any(|way| way.table == table && way.settings.pop_before_smtp) {
            self.mail_sources.pop_before_smtp(task)?;
        }
        let probe = |smtp: Smtp| {
            smtp.probe(&self.sender_through(table), &task.control)
                .map_err(|source| Error::Net { server: table.into(), source })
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
        let smtp = self.smtp_named(table)?.filter(|_| self.mirror.servers.get(table).is_none());
        let Some(oauth) = smtp.as_ref().and_then(|smtp| smtp.credentials.oauth.as_ref()) else {
            return Ok(false);
        };
        oauth
            .log_in(with_device_code, instruct)
            .map_err(|source| Error::Net { server: table.into(), source })?;
        Ok(true)
    }

    /// Tries each way to send, for `topi doctor`.
    pub(crate) fn examine_sending(&self, task: &Task) -> Vec<Finding> {
        let mut findings = self.examine_accounts();
        if !self.mirror.servers.is_plugged() {
            return findings;
        }
        let finding = |Way { table: subject, settings, .. }: Way| {
            let outcome = match &settings.command {
                Some(words) => {
                    probe_program(&self.config_folder.command(words)).map_err(Error::failed)
                }
                None => self.try_sending(&subject, task).transpose()?,
            };
            Some(Finding {
                subject,
                is_sound: outcome.is_ok(),
                detail: outcome.unwrap_or_else(|it| it.without_server()),
            })
        };
        findings.extend(self.ways().into_iter().filter_map(finding));
        findings
    }
}

#[cfg(test)]
mod tests {
    use std::io;

    use topi_backends::Error as Backend;

    use super::*;

    fn is_kept_for_later(error: Error) -> bool {
        let is_temporary = error.is_temporary();
        let is_queued = matches!(send_failure(error), Failure::Deferred(_));
        assert_eq!(is_temporary, is_queued, "filing and sending disagree");
        is_temporary
    }

    #[test]
    fn a_full_disk_is_temporary_in_every_layer() {
        use io::ErrorKind::{PermissionDenied, QuotaExceeded, StorageFull};
        for (kind, wanted) in
            [(StorageFull, true), (QuotaExceeded, true), (PermissionDenied, false)]
        {
            let in_a_store = Backend::Io { action: "write", path: "a".into(), source: kind.into() };
            let in_core = Error::Save { path: "a".into(), source: kind.into() };
            assert_eq!([in_a_store.into(), in_core].map(is_kept_for_later), [wanted; 2], "{kind}");
        }
    }

    #[test]
    fn a_refusal_is_temporary_unless_the_server_says_that_it_is_final() {
        assert!(is_kept_for_later(Backend::Deferred("busy".into()).into()));
        assert!(is_kept_for_later(Backend::OverQuota("full".into()).into()));
        assert!(!is_kept_for_later(Backend::Refused("no such folder".into()).into()));
    }

    #[test]
    fn a_wrong_password_keeps_changes_waiting_and_hands_a_message_back() {
        let source = topi_net::Error::WrongPassword("no".into());
        let error = Error::Net { server: "work".into(), source };
        assert!(error.is_temporary());
        assert!(matches!(send_failure(error), Failure::Refused(_)));
    }
}
