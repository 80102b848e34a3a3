//! Keeping the list of newsgroups true to the servers.

use std::collections::HashSet;

use topi_model::{GroupName, Level};
use topi_store::{DirectoryEntry, GroupList};

use super::Newsgroups;
use crate::{Group, Link, Result, Task};

/// Every group of the news servers, in order of name.
pub type Catalogue = Vec<(GroupName, DirectoryEntry)>;

impl Newsgroups<'_> {
    fn news_servers(&self) -> Vec<String> {
        let servers = self.mirror.servers.all().into_iter();
        let configured = servers.filter(|server| server.is_news() && !server.on_request);
        configured.map(|server| server.name.clone()).collect()
    }

    /// The groups of every news server. Each server's cached list serves unless `afresh`.
    pub fn catalogue(&self, afresh: bool, task: &Task) -> Result<Catalogue> {
        let mut catalogue = Catalogue::new();
        for server in self.news_servers() {
            let entries = task.tolerate(&server, self.directory(&server, afresh, task))?;
            let named = |entry: DirectoryEntry| (GroupName::new(&server, &entry.name), entry);
            catalogue.extend(entries.into_iter().flatten().map(named));
        }
        catalogue.sort_by(|a, b| a.0.cmp(&b.0));
        Ok(catalogue)
    }

    /// Compares each news server's whole list with the one fetched before, for servers that do
    /// not say what is new. Gives the new groups, which become zombies.
    pub fn compare_news_lists(&self, task: &Task) -> Result<Vec<GroupName>> {
        let mut new = Vec::new();
        for server in self.news_servers() {
            let before: HashSet<String> =
                self.mirror.cache.directory(&server)?.into_iter().map(|entry| entry.name).collect();
            let now = self.directory_or_none(&server, task)?.into_iter().map(|entry| entry.name);
            let added = now.filter(|name| !before.is_empty() && !before.contains(name));
            let added: Vec<_> = added.map(|name| (name, "")).collect();
            let found = self.mirror.state.found_groups(
                &server,
                &added,
                Level::ZOMBIE,
                GroupList::Partial,
            )?;
            new.extend(found.into_iter().map(|name| GroupName::new(&server, name)));
        }
        Ok(new)
    }

    /// The news groups that their servers no longer have. Mail groups leave the list by themselves.
    pub fn bogus_groups(&self, task: &Task) -> Result<Vec<Group>> {
        let mut bogus = Vec::new();
        for server in self.news_servers() {
            let ask = |link: &Link| link.call(task, |it, control| it.groups(control));
            let Some(listed) =
                task.tolerate(&server, self.mirror.servers.with_link(&server, ask))?
            else {
                continue;
            };
            let listed: HashSet<String> = listed.into_iter().map(|group| group.name).collect();
            let own = self.mirror.groups()?.into_iter().filter(|group| group.name.server == server);
            bogus.extend(own.filter(|group| !listed.contains(&group.name.name)));
        }
        Ok(bogus)
    }
}
