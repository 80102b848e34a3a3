//! Which groups are searched when none is named.

use std::sync::Arc;

use topi_backends::Capability;
use topi_mirror::{Group, Mirror, Result, Task};
use topi_query::names_group;

use crate::config::SearchConfig;

/// Tells which groups a search of everything covers.
pub struct SearchScope {
    pub(crate) settings: Arc<SearchConfig>,
    pub(crate) mirror: Arc<Mirror>,
}

impl SearchScope {
    /// Looks for new groups. A server whose groups are all beyond the confinement is left alone, so
    /// that its password is not read and its failures spoil no result.
    pub fn discover(&self, task: &Task) -> Result<()> {
        let mut servers = self.mirror.servers.all();
        if self.settings.confinement.as_ref().is_some_and(|it| it.groups.is_some()) {
            let groups = self.mirror.groups()?;
            servers.retain(|server| {
                let mut own = groups.iter().filter(|it| it.name.server == server.name).peekable();
                own.peek().is_none() || own.any(|group| !self.is_beyond_confinement(group))
            });
        }
        self.mirror.discover_among(servers, task).map(drop)
    }

    /// The groups of one server that a search of it covers.
    pub fn groups_of_server(&self, name: &str, task: &Task) -> Result<Vec<Group>> {
        task.tolerate(name, self.mirror.discover_on(&*self.mirror.servers.named(name)?, task))?;
        let mut groups = self.searched_groups()?;
        groups.retain(|group| group.name.server == name);
        Ok(groups)
    }

    pub(crate) fn is_ignored(&self, group: &Group) -> bool {
        self.settings.ignored_groups.iter().any(|ignored| names_group(ignored, &group.name))
    }

    /// Whether a search of everything, or of its whole server, may look in this group. For Trash
    /// and Junk that is up to the query.
    pub fn is_searched(&self, group: &Group) -> bool {
        group.level.is_alive()
            && group.view.is_none()
            && (group.is_discarded() || !self.is_ignored(group))
            && !self.is_beyond_confinement(group)
    }

    /// topi's own drafts are never within it, since they may quote decrypted mail.
    fn is_beyond_confinement(&self, group: &Group) -> bool {
        let Some(confinement) = &self.settings.confinement else { return false };
        let lacks_it = |patterns: &Vec<_>| !patterns.iter().any(|it| names_group(it, &group.name));
        group.is_ad_hoc()
            || group.has(Capability::Unsent)
            || confinement.groups.as_ref().is_some_and(lacks_it)
    }

    /// The servers that a search of everything covers.
    pub fn searched_servers(&self) -> Vec<String> {
        self.mirror
            .servers
            .all()
            .iter()
            .filter(|server| !server.on_request)
            .map(|server| server.name.clone())
            .collect()
    }

    pub fn searched_groups(&self) -> Result<Vec<Group>> {
        Ok(self.mirror.groups()?.into_iter().filter(|group| self.is_searched(group)).collect())
    }
}

#[cfg(test)]
mod tests {

    use super::*;
    use crate::services::fixture::Fixture;

    #[test]
    fn an_ignored_group_is_not_searched() {
        let fixture = Fixture::new("[search]\nignored-groups = ['lists']");
        let scope =
            SearchScope { settings: fixture.config.search.clone(), mirror: fixture.mirror.clone() };
        fixture.deliver("INBOX", "Subject: a\n\nb");
        fixture.deliver("lists", "Subject: c\n\nd");
        assert!(scope.is_searched(&fixture.group("INBOX")));
        assert!(!scope.is_searched(&fixture.group("lists")));
    }
}
