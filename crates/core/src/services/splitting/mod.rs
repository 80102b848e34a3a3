//! Splitting: choosing groups for mail by the user's rules, and filing it there.

mod functions;
mod inboxes;
mod respooling;
mod rules;
mod splitter;

use std::sync::Arc;

use topi_backends::{Capability, ServerConfig};
use topi_mirror::articles::Overviews;
use topi_mirror::{Error, Group, Locks, Mirror, Result, Selection, Task};
use topi_store::State;

pub(crate) use self::splitter::Splitter;
use crate::config::ConfigFolder;
use crate::config::intake::SplitConfig;
use crate::services::layout::LayoutStore;
use crate::services::registry::Registry;
use crate::services::scripts::Scripts;
use crate::services::spam::SpamChecks;
use crate::services::split_history::{BATCH, SplitHistory};
pub use topi_intake::split::Step;

pub use self::respooling::{Proposal, Respooled};

/// Among so many of a group's newest articles, one that was filed there lately is looked for.
const LOOK_BACK: u64 = 10 * BATCH as u64;

/// Chooses groups for mail by the split rules.
pub struct Splitting {
    pub(crate) settings: Arc<SplitConfig>,
    pub(crate) servers: Vec<ServerConfig>,
    pub(crate) config_folder: ConfigFolder,
    pub(crate) locks: Arc<Locks>,
    pub(crate) mirror: Arc<Mirror>,
    pub(crate) state: Arc<State>,
    pub(crate) layout: Arc<LayoutStore>,
    pub(crate) registry: Arc<Registry>,
    pub(crate) scripts: Arc<Scripts>,
    pub(crate) spam: Arc<SpamChecks>,
    pub(crate) split_history: Arc<SplitHistory>,
}

impl Splitting {
    /// Reads the rules for `server`, only to find their mistakes.
    pub(crate) fn check_rules(&self, server: &str, task: &Task) -> Result<()> {
        rules::load(self, server, None, task).map(drop)
    }

    /// The server that fetched and respooled mail goes to, unless another is named.
    pub fn split_server(&self) -> Result<String> {
        if let Some(name) = &self.settings.server {
            return Ok(name.clone());
        }
        let configured = self.servers.iter().filter_map(|it| self.mirror.servers.get(&it.name));
        let stores = configured.filter(|it| it.has(Capability::MailStore) && !it.read_only);
        match &stores.collect::<Vec<_>>()[..] {
            [only] => Ok(only.name.clone()),
            _ => Err(Error::Usage("set split.server to the server that mail is to go to".into())),
        }
    }

    pub(crate) fn check_takes_mail(&self, server: &str) -> Result<()> {
        match self.mirror.servers.named(server)?.held_marks() {
            Some(_) => Ok(()),
            None => Err(Error::Usage(format!("the server {server} is read-only"))),
        }
    }

    pub(crate) fn newest_overviews(&self, group: Group, task: &Task) -> Result<Overviews> {
        let group = self.mirror.refresh(&[group], task)?.remove(0);
        self.mirror.overviews(&group.select(Selection::Newest(LOOK_BACK).of(&group.marks)), task)
    }
}
