//! What the services' tests start from: a configuration and a mirror of one Maildir, `mail`.

use std::sync::Arc;

use topi_backends::Stored;
use topi_mirror::policy::Policy;
use topi_mirror::{Group, Locks, Mirror, Paths, Setup, Task};
use topi_model::{ArticleId, GroupName, MarkSet};
use topi_store::State;

use super::contacts::Contacts;
use super::identities::Identities;
use super::layout::LayoutStore;
use super::own_servers::OwnServers;
use super::score_folder::ScoreFolder;
use super::scripts::Scripts;
use super::search_scope::SearchScope;
use super::split_history::SplitHistory;
use crate::config::Config;

struct DefaultPolicy;

impl Policy for DefaultPolicy {}

pub struct Fixture {
    pub config: Config,
    pub mirror: Arc<Mirror>,
    _home: tempfile::TempDir,
}

impl Fixture {
    /// `settings` are added to the configuration.
    pub fn new(settings: &str) -> Self {
        let home = tempfile::tempdir().unwrap();
        let paths = Paths::under(home.path());
        let text = format!("{settings}\n[server.mail]\ntype = 'maildir'\npath = 'mail'");
        let config = Config::parse(&text, &paths.config).unwrap();
        let setup = Setup {
            config_folder: home.path().into(),
            servers: config.servers.clone(),
            state: Arc::new(State::open_or_restore(&paths.data).unwrap().0),
            locks: Arc::new(Locks::open(&paths.data).unwrap()),
            policy: Arc::new(DefaultPolicy),
            paths,
        };
        Self { config, mirror: Arc::new(Mirror::open(setup).unwrap()), _home: home }
    }

    /// Adds a message to a group of `mail`, which is made if need be.
    pub fn deliver(&self, group: &str, message: &str) -> ArticleId {
        let (name, task) = (GroupName::new("mail", group), Task::default());
        let stored = Stored { bytes: message.into(), arrival: 1_700_000_000 };
        let group = self.mirror.filer().deliver(&name, &[(stored, MarkSet::NONE)], &task).unwrap();
        let group = self.mirror.refresh(&[group], &task).unwrap().remove(0);
        ArticleId::new(group.id, group.marks.present.max().unwrap())
    }

    /// A group of `mail`, as it is now.
    pub fn group(&self, name: &str) -> Group {
        self.mirror.find_group(&GroupName::new("mail", name)).unwrap().unwrap()
    }

    pub fn layout(&self) -> Arc<LayoutStore> {
        service!(LayoutStore {
            settings: self.config.parameters.clone(),
            locks: self.mirror.locks.clone(),
            state: self.mirror.state.clone(),
            layout: Default::default(),
            loading: Default::default(),
            entered_from: Default::default(),
        })
    }

    pub fn scripts(&self) -> Arc<Scripts> {
        service!(Scripts {
            config_folder: self.config.folder.clone(),
            mirror: self.mirror.clone(),
            script: Default::default(),
            host: Default::default()
        })
    }

    pub fn identities(&self) -> Arc<Identities> {
        Arc::new(Identities::new(&self.config))
    }

    pub fn contacts(&self) -> Arc<Contacts> {
        service!(Contacts {
            settings: self.config.contacts.clone(),
            listed: self.config.contact.clone(),
            paths: self.mirror.paths.clone(),
            locks: self.mirror.locks.clone(),
            mirror: self.mirror.clone(),
            identities: self.identities(),
            scripts: self.scripts()
        })
    }

    pub fn split_history(&self) -> Arc<SplitHistory> {
        service!(SplitHistory {
            settings: self.config.split.clone(),
            state: self.mirror.state.clone()
        })
    }

    pub fn score_folder(&self) -> Arc<ScoreFolder> {
        service!(ScoreFolder {
            settings: self.config.score.clone(),
            config_folder: self.config.folder.clone()
        })
    }

    pub fn search_scope(&self) -> Arc<SearchScope> {
        service!(SearchScope { settings: self.config.search.clone(), mirror: self.mirror.clone() })
    }

    pub fn own_servers(&self) -> Arc<OwnServers> {
        service!(OwnServers {
            servers: self.config.servers.clone(),
            paths: self.mirror.paths.clone()
        })
    }
}
