//! From a source to its crash box.

use std::collections::{BTreeMap, HashMap};
use std::env;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use parking_lot::Mutex;
use serde_json::{Value, json};
use topi_backends::imap::{self, Imap};
use topi_intake::sources::{ImapSource, MailSource, PopAccount, PopSource, run_script, spools_in};
use topi_intake::{CrashBox, FetchSession, MessageKey};
use topi_mirror::{Error, Mirror, Result, Task};
use topi_net::Credentials;
use topi_store::State;

use crate::config::ConfigFolder;
use crate::config::intake::{Account, SourceConfig, SourceKind};
use crate::services::scripts::Scripts;

#[derive(Debug, thiserror::Error)]
pub(crate) enum MailSourceError {
    #[error("it needs a path, since $MAIL is not set")]
    NoSpool,
    #[error("POP before SMTP needs a source of type pop")]
    NoPopSource,
}

impl From<MailSourceError> for Error {
    fn from(error: MailSourceError) -> Self {
        Self::usage(error)
    }
}

pub(crate) fn label(name: &str) -> String {
    format!("source {name}")
}

fn system_spool() -> Result<PathBuf> {
    let variable = |name| env::var_os(name).filter(|value| !value.is_empty());
    let by_user = || Some(Path::new("/var/mail").join(variable("LOGNAME").or(variable("USER"))?));
    let spool = variable("MAIL").map(PathBuf::from).or_else(by_user);
    spool.ok_or_else(|| MailSourceError::NoSpool.into())
}

/// Converts an error of `topi_intake`. A network error is put down to `peer`.
pub(crate) fn failure(peer: &str, error: topi_intake::Error) -> Error {
    match error {
        topi_intake::Error::Cancelled(cancelled) => cancelled.into(),
        topi_intake::Error::Net(source) => Error::Net { server: peer.into(), source },
        other => Error::failed(other),
    }
}

/// Fetches from POP servers, spools and the other mail sources.
pub struct MailSources {
    pub(crate) settings: Arc<BTreeMap<String, SourceConfig>>,
    pub(crate) config_folder: ConfigFolder,
    pub(crate) mirror: Arc<Mirror>,
    pub(crate) state: Arc<State>,
    pub(crate) scripts: Arc<Scripts>,
    /// By the source's name, so that a password is asked for once.
    pub(crate) credentials: Mutex<HashMap<String, Arc<Credentials>>>,
    /// By the source's name. Trying a refused login again could lock the account.
    pub(crate) refusals: Mutex<HashMap<String, topi_net::Error>>,
}

impl MailSources {
    pub(crate) fn fetch_with_scripts(
        &self,
        name: &str,
        source: &SourceConfig,
        crash_box: &mut CrashBox,
        task: &Task,
    ) -> Result<()> {
        let run = |script: &Option<Vec<String>>, crash_box: &CrashBox| {
            let Some(words) = script else { return Ok(()) };
            run_script(self.config_folder.command(words), crash_box, &task.control)
                .map_err(|error| failure(&label(name), error))
        };
        run(&source.prescript, crash_box)?;
        let fetched = self.fetch(name, source, crash_box, task);
        fetched.and(run(&source.postscript, crash_box))
    }

    fn fetch(
        &self,
        name: &str,
        source: &SourceConfig,
        crash_box: &mut CrashBox,
        task: &Task,
    ) -> Result<()> {
        let source = self.open_source(name, &source.kind, task)?;
        let known =
            self.state.fetched(name)?.into_iter().map(|(key, time)| (MessageKey(key), time));
        let mut session = FetchSession::new(crash_box, known.collect(), &task.control);
        let outcome = self.unless_refused(name, || source.fetch(&mut session));
        for problem in &session.problems {
            task.note(label(name), problem);
        }
        let saw_all = outcome.is_ok() && session.problems.is_empty();
        let spent = session.obsolete_keys(saw_all);
        self.record_fetched(name, crash_box, &Vec::from_iter(spent.iter().map(|key| &*key.0)))?;
        outcome
    }

    /// Records the keys of the messages in the crash box, which until now only their files' names
    /// hold, and forgets the `spent` keys.
    pub(crate) fn record_fetched(
        &self,
        name: &str,
        crash_box: &CrashBox,
        spent: &[&str],
    ) -> Result<()> {
        let waiting = crash_box.waiting().map_err(|error| failure(&label(name), error))?;
        let keys = Vec::from_iter(waiting.iter().map(|message| (&*message.key.0, message.arrival)));
        if !(keys.is_empty() && spent.is_empty()) {
            self.state.update_fetched(name, &keys, spent)?;
        }
        Ok(())
    }

    fn unless_refused(
        &self,
        name: &str,
        work: impl FnOnce() -> topi_intake::Result<()>,
    ) -> Result<()> {
        let refusal = self.refusals.lock().get(name).cloned();
        let outcome = refusal.map_or_else(work, |refusal| Err(refusal.into()));
        if let Err(topi_intake::Error::Net(error)) = &outcome
            && error.needs_the_user()
        {
            self.refusals.lock().insert(name.into(), error.clone());
        }
        outcome.map_err(|error| failure(&label(name), error))
    }

    /// Lets sources that have refused the login be tried again.
    pub(crate) fn clear_refusals(&self) {
        self.refusals.lock().clear();
    }

    fn open_source<'a>(
        &'a self,
        name: &str,
        kind: &SourceKind,
        task: &'a Task,
    ) -> Result<MailSource<'a>> {
        let folder = &self.config_folder;
        Ok(match kind.clone() {
            SourceKind::File { path, spooling } => MailSource::File(
                path.map_or_else(system_spool, |it| Ok(folder.path(it)))?,
                spooling,
            ),
            SourceKind::Directory { path, suffix, resplit, predicate, spooling } => {
                let found = spools_in(&folder.path(path), &suffix);
                let mut files = Vec::new();
                for (file, group) in found.map_err(|error| failure(&label(name), error))? {
                    let ask =
                        |it| self.scripts.call_function(it, &[json!(file.to_string_lossy())], task);
                    let answer = predicate.as_deref().map(ask).transpose()?;
                    if !matches!(answer, Some(Value::Null | Value::Bool(false))) {
                        files.push((file, (!resplit).then_some(group)));
                    }
                }
                MailSource::Files(files, spooling)
            }
            SourceKind::Maildir { path, subdirs } => {
                let path = path.or_else(|| {
                    env::var_os("MAILDIR").filter(|it| !it.is_empty()).map(PathBuf::from)
                });
                MailSource::Maildir(folder.path(path.unwrap_or("~/Maildir".into())), subdirs)
            }
            SourceKind::Pop { account, auth, leave } => {
                let (endpoint, credentials) =
                    (account.endpoint(folder), self.credentials_of(name, &account)?);
                MailSource::Pop(PopSource {
                    account: PopAccount { endpoint, credentials, auth },
                    leave,
                })
            }
            SourceKind::Imap { account, auth, mailboxes, predicate, after } => {
                let (endpoint, credentials) =
                    (account.endpoint(folder), self.credentials_of(name, &account)?);
                let server = Box::new(Imap::new(imap::Account { endpoint, credentials, auth }));
                MailSource::Imap(ImapSource { server, mailboxes, predicate, after })
            }
            SourceKind::Command { words, quoting } => {
                MailSource::Command(Box::new(folder.command(&words)), quoting)
            }
            SourceKind::Function { name, quoting } => {
                let produce = move |target: &Path| {
                    let called =
                        self.scripts.call_function(&name, &[json!(target.to_string_lossy())], task);
                    called
                        .map(drop)
                        .map_err(|error| topi_intake::Error::SourceFunction(error.into()))
                };
                MailSource::Function(Box::new(produce), quoting)
            }
        })
    }

    /// A source's credentials are kept, so that the user is asked only once.
    fn credentials_of(&self, name: &str, account: &Account) -> Result<Arc<Credentials>> {
        if let Some(server) = &account.login_of {
            return self.mirror.servers.with_link(server, |link| Ok(link.credentials.clone()));
        }
        let prompt = self.mirror.servers.prompt.clone();
        let fresh = || Credentials {
            prompt: Some(Arc::new(move |account| prompt.get()?(account))),
            ..account.credentials(name, &self.config_folder)
        };
        let mut known = self.credentials.lock();
        Ok(known.entry(name.into()).or_insert_with(|| Arc::new(fresh())).clone())
    }

    /// Logs in to each POP source and fetches nothing, for SMTP servers that want that first.
    pub(crate) fn pop_before_smtp(&self, task: &Task) -> Result<()> {
        let sources = self.settings.iter();
        let sources =
            Vec::from_iter(sources.filter(|(_, it)| matches!(it.kind, SourceKind::Pop { .. })));
        if sources.is_empty() {
            return Err(MailSourceError::NoPopSource.into());
        }
        for (name, source) in sources {
            if !self.mirror.servers.is_plugged() {
                return Err(failure(&label(name), topi_net::Error::Unplugged.into()));
            }
            if let MailSource::Pop(pop) = self.open_source(name, &source.kind, task)? {
                self.unless_refused(name, || pop.account.log_in_and_out(&task.control))?;
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::services::fixture::Fixture;

    fn sources(fixture: &Fixture) -> Arc<MailSources> {
        let Fixture { config, mirror, .. } = fixture;
        let config_folder = &config.folder;
        let scripts = fixture.scripts();
        service!(MailSources {
            settings: config.source.clone(),
            config_folder,
            mirror,
            state: mirror.state.clone(),
            scripts,
            credentials: Default::default(),
            refusals: Default::default()
        })
    }

    #[test]
    fn pop_before_smtp_needs_a_pop_source() {
        let fixture = Fixture::new("");
        let error = sources(&fixture).pop_before_smtp(&Task::default()).unwrap_err();
        assert!(matches!(
            error.downcast_ref::<MailSourceError>(),
            Some(MailSourceError::NoPopSource)
        ));
    }
}
