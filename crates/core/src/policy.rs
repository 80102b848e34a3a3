//! What the settings and the services decide for the mirror.

use std::sync::Arc;

use topi_backends::Guide;
use topi_mime::Message;
use topi_mirror::policy::Policy;
use topi_mirror::{Group, Mirror, Result, Task};
use topi_model::{ArticleId, ArticleSet, GroupName, MarkSet, NumberSet, Overview};
use topi_query::FolderRole;
use topi_store::Filing;

use crate::config::screen::Keymap;
use crate::services::draft_store::Stage;
use crate::services::expiry_rules::ExpiryRules;
use crate::services::identities::Identities;
use crate::services::layout::LayoutStore;
use crate::services::own_servers::OwnServers;
use crate::services::score_folder::ScoreFolder;
use crate::services::split_history::SplitHistory;

/// Holds only services that are made before the mirror, so none of them can hold the mirror.
pub(crate) struct ConfiguredPolicy {
    pub activate_level: u8,
    pub share_group: Option<GroupName>,
    pub identities: Arc<Identities>,
    pub keymap: Keymap,
    pub layout: Arc<LayoutStore>,
    pub expiry_rules: Arc<ExpiryRules>,
    pub split_history: Arc<SplitHistory>,
    pub score_folder: Arc<ScoreFolder>,
    pub own_servers: Arc<OwnServers>,
}

impl Policy for ConfiguredPolicy {
    fn reload(&self) -> Result<()> {
        self.layout.load().map(drop)
    }

    fn guide(&self) -> Guide {
        if self.keymap == Keymap::Mail { Guide::MAIL } else { Guide::GNUS }
    }

    fn is_checked(&self, group: &Group) -> bool {
        group.level.is_alive() && group.level.get() <= self.activate_level
    }

    fn share_group(&self) -> Option<&GroupName> {
        self.share_group.as_ref()
    }

    fn named_folders(&self, server: &str) -> Vec<(FolderRole, String)> {
        self.identities.named_folders(server)
    }

    fn assume_charsets(&self, message: &mut Message, group: &GroupName) {
        self.layout.assume_charsets(message, group);
    }

    fn alter_overviews(&self, mirror: &Mirror, found: &mut [(ArticleId, Overview)], task: &Task) {
        crate::services::diary::date_events(mirror, found, task);
    }

    fn expirable(&self, group: &Group) -> NumberSet {
        self.expiry_rules.expirable(group)
    }

    fn has_expiry_waits(&self, group: &Group) -> bool {
        self.expiry_rules.has_waits(group)
    }

    fn is_expirable_in(&self, marks: MarkSet, to: &Group) -> bool {
        self.expiry_rules.is_expirable_in(marks, to)
    }

    fn check_filing(&self, mirror: &Mirror, articles: &ArticleSet, filing: &Filing) -> Result<()> {
        self.own_servers.check_unsent(mirror, articles, filing)
    }

    fn filed(&self, to: &GroupName, message_ids: &[String]) -> Result<()> {
        self.split_history.remember_accepted(to, message_ids)
    }

    /// A message from the queue returns as a draft, so that it is not sent unasked.
    fn home_after_deletion(&self, origin: &GroupName) -> GroupName {
        let drafts = self.own_servers.drafts_group(Stage::Drafts);
        if origin.server == drafts.server { drafts } else { origin.clone() }
    }

    fn is_claimed(&self, group: &GroupName) -> bool {
        self.layout.current().topics.claiming(group).is_some()
    }

    fn subscribed(&self, new: &[GroupName]) -> Result<()> {
        self.layout.sort_into_topics(new)
    }

    fn server_renamed(&self, mirror: &Mirror, old: &str, new: &str) -> Result<()> {
        let renamed = |it: &GroupName| (it.server == old).then(|| GroupName::new(new, &it.name));
        self.layout.rename_in_parameters(renamed)?;
        // Like the settings, score files stay with a name that is still in use.
        if mirror.servers.get(old).is_none() {
            self.score_folder.rename_files(mirror, |file| {
                Some(format!("{new}:{}", file.strip_prefix(old)?.strip_prefix(':')?))
            });
        }
        Ok(())
    }

    fn groups_renamed(
        &self,
        mirror: &Mirror,
        server: &str,
        pairs: &[(String, String)],
    ) -> Result<()> {
        self.score_folder.rename_files(mirror, |file| {
            let (_, suffix) = file.rsplit_once('.')?;
            let file_of = |name| {
                topi_rules::score::names::file_name(
                    &GroupName::new(server, name).to_string(),
                    suffix,
                )
            };
            pairs.iter().find(|(old, _)| file_of(old) == file).map(|(_, new)| file_of(new))
        });
        self.layout.rename_in_parameters(|group| {
            let pair =
                pairs.iter().find(|(old, _)| group.server == server && group.name == *old)?;
            Some(GroupName::new(server, &pair.1))
        })
    }
}
