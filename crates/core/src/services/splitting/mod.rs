//! Splitting: choosing groups for mail by the user's rules, and filing it there.

mod error;
mod functions;
mod inboxes;
mod respooling;
mod rules;
mod splitter;

use std::sync::Arc;

use topi_backends::{Capability, ServerConfig};
use topi_mirror::articles::Overviews;
use topi_mirror::{Group, Locks, Mirror, Result, Selection, Task};
use topi_store::State;

use self::error::SplitError;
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

/// How many of a group's newest articles are searched for one that was filed there lately.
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
        rules::load(self, server, None, task)?;
        Ok(())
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
            _ => Err(SplitError::NoServer.into()),
        }
    }

    pub(crate) fn check_takes_mail(&self, server: &str) -> Result<()> {
        match self.mirror.servers.named(server)?.held_marks() {
            Some(_) => Ok(()),
            None => Err(SplitError::ReadOnlyServer(server.into()).into()),
        }
    }

    pub(crate) fn newest_overviews(&self, group: Group, task: &Task) -> Result<Overviews> {
        let group = self.mirror.refresh(&[group], task)?.remove(0);
        self.mirror.overviews(&group.select(Selection::Newest(LOOK_BACK).of(&group.marks)), task)
    }
}

#[cfg(test)]
mod tests {
    use topi_model::ArticleSet;

    use super::*;
    use crate::services::fixture::Fixture;
    use crate::services::registry::tests::registry;
    use crate::services::spam::tests::spam_checks;

    fn splitting(fixture: &Fixture) -> Arc<Splitting> {
        let Fixture { config, mirror, .. } = fixture;
        let (spam, state) = (spam_checks(fixture), &mirror.state);
        service!(Splitting {
            settings: config.split.clone(),
            servers: config.servers.clone(),
            config_folder: config.folder.clone(),
            locks: mirror.locks.clone(),
            mirror,
            state,
            layout: fixture.layout(),
            registry: registry(fixture),
            scripts: spam.scripts.clone(),
            spam,
            split_history: fixture.split_history()
        })
    }

    #[test]
    fn the_first_rule_that_matches_chooses_the_group() {
        let fixture = Fixture::new(r#"split.fancy = '(| ("subject" "rust" "lists") "misc")'"#);
        let messages = ["Subject: rust\n\na", "Subject: lunch\n\nb"];
        let articles = ArticleSet::from_iter(messages.map(|it| fixture.deliver("INBOX", it)));
        let (proposals, origin) =
            splitting(&fixture).propose_split(&articles, "mail", None, &Task::default()).unwrap();
        assert_eq!(
            Vec::from_iter(proposals.iter().map(|it| it.groups.join(" "))),
            ["lists", "misc"]
        );
        assert_eq!(origin, "split.fancy");
    }

    #[test]
    fn a_missing_file_of_rules_is_a_usage_error() {
        let fixture = Fixture::new("split.fancy-file = 'absent.el'");
        let error = splitting(&fixture).check_rules("mail", &Task::default()).unwrap_err();
        assert!(matches!(error.downcast_ref::<SplitError>(), Some(SplitError::Unreadable { .. })));
        assert_eq!(error.kind(), topi_mirror::ErrorKind::Usage);
    }
}
