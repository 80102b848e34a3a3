//! Address books on CardDAV servers. They are only read, and contacts are looked up in a copy here.

mod cache;

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use topi_mirror::{Error, Mirror, Paths, Reach, Result, Task, file_name};
use topi_net::Credentials;
use topi_net::carddav::{self, Account};

use self::cache::Cache;
use crate::config::carddav::CardDavServer;
use crate::config::{AddressBooks, ConfigFolder, Contact};

/// A program that runs on asks a server no more often than this.
const INTERVAL: Duration = Duration::from_secs(900);

fn table_name(name: &str) -> String {
    format!("contacts.carddav.{name}")
}

fn cache_path(paths: &Paths, name: &str) -> PathBuf {
    paths.cache.join("carddav").join(format!("{}.json", file_name(name)))
}

/// Everyone on the servers, as of the last sync.
pub(crate) fn cached(settings: &AddressBooks, paths: &Paths) -> Vec<Contact> {
    let servers = settings.carddav.iter();
    let caches =
        servers.map(|(name, server)| Cache::load(&cache_path(paths, name), server.identity()));
    caches.flat_map(Cache::into_contacts).collect()
}

/// What a running program remembers of a server.
pub(crate) struct Link {
    account: Arc<Account>,
    asked: Option<Instant>,
    /// Sending a refused password again and again could lock the account.
    needs_the_user: bool,
}

/// Keeps the copies of the address books up to date.
pub struct CardDav {
    pub(crate) settings: Arc<AddressBooks>,
    pub(crate) config_folder: ConfigFolder,
    pub(crate) paths: Paths,
    pub(crate) mirror: Arc<Mirror>,
    pub(crate) links: Mutex<HashMap<String, Link>>,
}

impl CardDav {
    /// The names of the servers' tables in the configuration.
    pub fn tables(&self) -> Vec<String> {
        self.settings.carddav.keys().map(|name| table_name(name)).collect()
    }

    fn server(&self, table: &str) -> Option<(&String, &CardDavServer)> {
        self.settings.carddav.iter().find(|(name, _)| table_name(name) == table)
    }

    fn account(&self, name: &str, server: &CardDavServer) -> Result<Arc<Account>> {
        let mut links = self.links.lock();
        if let Some(link) = links.get(name) {
            return Ok(link.account.clone());
        }
        let prompt = self.mirror.servers.prompt.clone();
        let credentials = match server.login() {
            Some(other) => {
                self.mirror.servers.with_link(other, |link| Ok(link.credentials.clone()))?
            }
            None => Arc::new(Credentials {
                prompt: Some(Arc::new(move |account| prompt.get()?(account))),
                ..server.credentials(&self.config_folder)
            }),
        };
        let trust = server.trust(&self.config_folder);
        let account = Arc::new(Account::new(server.url.clone(), trust, credentials));
        links.insert(
            name.into(),
            Link { account: account.clone(), asked: None, needs_the_user: false },
        );
        Ok(account)
    }

    /// The login of the server with this table, if there is such a server.
    pub fn credentials(&self, table: &str) -> Result<Option<Arc<Credentials>>> {
        let account = self.server(table).map(|(name, server)| self.account(name, server));
        Ok(account.transpose()?.map(|account| account.credentials().clone()))
    }

    /// Gives the number of contacts.
    fn fetch(&self, name: &str, server: &CardDavServer, task: &Task) -> Result<usize> {
        let (account, path) = (self.account(name, server)?, cache_path(&self.paths, name));
        let before = Cache::load(&path, server.identity());
        let (mut cache, now) = (before.clone(), jiff::Timestamp::now().as_second());
        let outcome = match u64::try_from(cache.paused_until.saturating_sub(now)) {
            Ok(left @ 1..) => Err(topi_net::Error::Throttled(Duration::from_secs(left)).into()),
            _ => cache.refresh(&account, &task.control),
        };
        if let Err(carddav::Error::Net(topi_net::Error::Throttled(pause))) = &outcome {
            cache.paused_until = now.saturating_add_unsigned(pause.as_secs());
        }
        if let Some(link) = self.links.lock().get_mut(name) {
            link.asked = Some(Instant::now());
            link.needs_the_user =
                matches!(&outcome, Err(carddav::Error::Net(error)) if error.needs_the_user());
        }
        if cache != before {
            cache.save(&path).map_err(|source| Error::Save { path, source })?;
        }
        task.control.check()?;
        outcome.map_err(Error::failed)?;
        Ok(cache.into_contacts().count())
    }

    /// Fetches what has changed. A server that fails is noted, and its contacts stay as they were.
    pub fn refresh(&self, task: &Task) -> Result<()> {
        if !self.mirror.servers.is_plugged() || task.reach != Reach::All {
            return Ok(());
        }
        let must_wait = |link: &Link| {
            link.needs_the_user || link.asked.is_some_and(|at| at.elapsed() < INTERVAL)
        };
        for (name, server) in &self.settings.carddav {
            if !self.links.lock().get(name).is_some_and(must_wait) {
                task.tolerate(table_name(name), self.fetch(name, server, task))?;
            }
        }
        Ok(())
    }

    /// Refreshes one server now, and says what it has. `None` if `table` is no such server.
    pub fn try_server(&self, table: &str, task: &Task) -> Result<Option<String>> {
        let Some((name, server)) = self.server(table) else { return Ok(None) };
        self.mirror.servers.check_plugged()?;
        let contacts = topi_model::text::counted(self.fetch(name, server, task)? as u64, "contact");
        Ok(Some(format!("CardDAV at {}, {contacts}", server.url)))
    }
}

#[cfg(test)]
mod tests {
    use std::net::TcpListener;

    use super::*;
    use crate::config::Config;
    use crate::services::fixture::Fixture;

    #[test]
    fn a_running_program_leaves_a_server_alone_between_its_turns() {
        let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
        let fixture = Fixture::new(&format!(
            "[contacts.carddav.home]\nurl = 'http://127.0.0.1:{port}'\nuser = 'ann'\npassword-command = ['echo', 'pw']"
        ));
        let carddav = CardDav {
            settings: fixture.config.contacts.clone(),
            config_folder: fixture.config.folder.clone(),
            paths: Paths::under(&fixture.config.folder.0),
            mirror: fixture.mirror.clone(),
            links: Mutex::default(),
        };
        let task = Task::default();
        for wanted in [1, 0] {
            carddav.refresh(&task).unwrap();
            assert_eq!(task.take_problems().len(), wanted);
        }
        assert!(carddav.try_server("contacts.carddav.home", &task).is_err());
    }

    #[test]
    fn a_password_never_goes_in_clear_text_to_another_machine() {
        let text = "[contacts.carddav.home]\nurl = 'http://example.org'";
        let error = Config::parse(text, "c.toml".as_ref()).err().unwrap();
        assert!(error.to_string().contains("must start with https://"), "{error}");
    }
}
