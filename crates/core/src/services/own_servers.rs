//! The servers of drafts and of sent mail.

use std::path::PathBuf;
use std::sync::Arc;

use topi_backends::{Capability, ServerConfig, ServerType};
use topi_mirror::{Error, Mirror, Paths, Result, Server};
use topi_model::{ArticleId, ArticleSet, GroupName, Number};
use topi_store::Filing;

use crate::services::draft_store::{DraftId, DraftStore, Stage, id_at};

const DRAFTS: ServerType = ServerType::built_in("drafts").with(&[Capability::Unsent]);

#[derive(Debug, thiserror::Error)]
pub(crate) enum OwnServerError {
    #[error("draft {number} is yet to be encrypted, so it can only be deleted for good")]
    NotYetEncrypted { number: Number },
    #[error("{group} holds no drafts")]
    NoDrafts { group: GroupName },
}

impl From<OwnServerError> for Error {
    fn from(error: OwnServerError) -> Self {
        Self::usage(error)
    }
}

/// Names and opens the servers that topi itself keeps for drafts and sent mail.
pub struct OwnServers {
    pub(crate) servers: Vec<ServerConfig>,
    pub(crate) paths: Paths,
}

impl OwnServers {
    pub(crate) fn archive_folder(&self) -> PathBuf {
        self.paths.data.join("archive")
    }

    pub(crate) fn open_archive(&self, mirror: &Mirror) {
        let name = self.name("archive");
        mirror.servers.add(ServerConfig::maildir(&name, self.archive_folder()), false);
    }

    /// Fails if `filing` would take clear text that is to be encrypted to a trash or another group.
    pub(crate) fn check_unsent(
        &self,
        mirror: &Mirror,
        articles: &ArticleSet,
        filing: &Filing,
    ) -> Result<()> {
        let server = self.drafts_group(Stage::Drafts).server;
        if !matches!(filing, Filing::Delete | Filing::Move(_) | Filing::FileAway(_)) {
            return Ok(());
        }
        for (group, numbers) in articles.groups() {
            if mirror.known_group(group)?.name.server != server {
                continue;
            }
            for number in numbers {
                let id = self.draft_id(mirror, ArticleId::new(group, number));
                if id.is_ok_and(|id| self.draft_store().is_unencrypted_secret(&id)) {
                    return Err(OwnServerError::NotYetEncrypted { number }.into());
                }
            }
        }
        Ok(())
    }

    pub(crate) fn draft_store(&self) -> DraftStore {
        DraftStore(self.paths.data.join("drafts"))
    }

    /// `name`, or `name-2` if the user has a server of that name.
    pub(crate) fn name(&self, name: &str) -> String {
        let mut names =
            [name.to_owned()].into_iter().chain((2..).map(|count| format!("{name}-{count}")));
        let is_free = |name: &String| self.servers.iter().all(|server| server.name != *name);
        names.find(is_free).unwrap_or_default()
    }

    pub fn drafts_group(&self, stage: Stage) -> GroupName {
        GroupName::new(self.name("drafts"), stage.name())
    }

    /// Adds the servers of drafts and of sent mail, once they have something to show.
    pub(crate) fn open(&self, mirror: &Mirror) {
        if Stage::ALL.into_iter().any(|stage| self.draft_store().has_group(stage)) {
            let name = self.drafts_group(Stage::Drafts).server;
            mirror.servers.add_built_in(Server::built_in(
                &name,
                &DRAFTS,
                Arc::new(self.draft_store()),
                false,
            ));
        }
        if self.archive_folder().exists() {
            self.open_archive(mirror);
        }
    }

    /// The unsent message that an article of the drafts server stands for.
    pub(crate) fn draft_id(&self, mirror: &Mirror, id: ArticleId) -> Result<DraftId> {
        let group = mirror.known_group(id.group)?;
        let is_own = group.name.server == self.drafts_group(Stage::Drafts).server;
        let files = group.files().filter(|_| is_own);
        let files = files.ok_or_else(|| OwnServerError::NoDrafts { group: group.name.clone() })?;
        mirror.local().at_place(&group, files, id.number, |place| Ok(id_at(place)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::services::fixture::Fixture;

    #[test]
    fn the_drafts_server_yields_its_name_to_a_server_of_the_user() {
        let fixture = Fixture::new("[server.drafts]\ntype = 'maildir'\npath = 'drafts'");
        let mirror = &fixture.mirror;
        let servers = fixture.own_servers();
        assert_eq!(servers.drafts_group(Stage::Queue), GroupName::new("drafts-2", "queue"));
        assert_eq!(servers.name("archive"), "archive");

        let article = fixture.deliver("INBOX", "Subject: a\n\nb");
        let error = servers.draft_id(mirror, article).unwrap_err();
        assert!(matches!(error.downcast_ref(), Some(OwnServerError::NoDrafts { .. })));
    }
}
