//! Keeping the list of groups true to the servers.

use std::collections::{HashMap, HashSet};

use topi_backends::ServerConfig;
use topi_model::{GroupId, GroupName, Level};
use topi_query::{group_pattern, names_group};
use topi_store::GroupList;

use super::{Topics, texts_of};
use crate::{Client, DirectoryEntry, Error, Group, Result, Task};

/// Every group of the news servers, in order of name.
pub type Catalogue = Vec<(GroupName, DirectoryEntry)>;

impl Topics {
    /// The last topic whose `subscribe` parameter names the group, so an inner one before its parent.
    pub fn claiming(&self, group: &GroupName) -> Option<usize> {
        let names = |text: &&str| group_pattern(text).is_ok_and(|it| names_group(&it, group));
        self.all().iter().rposition(|topic| {
            let patterns = topic.parameters.get("subscribe").and_then(texts_of);
            patterns.unwrap_or_default().iter().any(names)
        })
    }
}

impl Client {
    fn news_servers(&self) -> Vec<String> {
        let servers = self.all_servers().into_iter();
        let configured = servers.filter(|server| server.is_news() && !server.on_request);
        configured.map(|server| server.name.clone()).collect()
    }

    /// The group that a news URL stands for, and if its server is not configured, settings for one.
    pub fn news_group_at(&self, url: &str) -> Option<Result<(GroupName, Option<toml::Table>)>> {
        let (server, group) = match ServerConfig::from_news_url(url)? {
            Ok(parsed) => parsed,
            Err(problem) => return Some(Err(Error::Usage(problem.to_string()))),
        };
        let (host, port) = server.address.host()?;
        if let Some(known) =
            self.config.servers.iter().find(|it| it.address.host() == Some((host, port)))
        {
            return Some(Ok((GroupName::new(&known.name, group), None)));
        }
        let settings = [
            ("type", "nntp".into()),
            ("host", host.into()),
            ("port", i64::from(port).into()),
            ("subscribe", vec![group.as_str()].into()),
        ];
        let mut settings = toml::Table::from_iter(settings.map(|(key, value)| (key.into(), value)));
        if server.name.starts_with("nntps:") {
            settings.insert("tls".into(), "implicit".into());
        }
        Some(Ok((GroupName::new(host.replace(':', "-"), group), Some(settings))))
    }

    /// Each server's cached list serves unless `afresh`.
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

    /// Puts newly subscribed groups in the topics that claim them, at those topics' levels.
    pub(crate) fn sort_into_topics(&self, new: &[GroupName]) -> Result<()> {
        if new.is_empty() {
            return Ok(());
        }
        let topics = &self.load_layout()?.topics;
        let claimed = new.iter().filter_map(|name| Some((name, &topics[topics.claiming(name)?])));
        // One that has come back after a while is where it was.
        let claimed: Vec<_> =
            claimed.filter(|(name, _)| topics.holding(name).next().is_none()).collect();
        if claimed.is_empty() {
            return Ok(());
        }
        self.edit_layout(|layout| {
            claimed.iter().try_for_each(|(name, topic)| {
                layout.topics.add(&topic.name, std::slice::from_ref(name), None)
            })
        })?;
        let ids: HashMap<_, _> =
            self.state.groups()?.into_iter().map(|it| (it.name, it.id)).collect();
        let levels = claimed.iter().filter_map(|(name, topic)| {
            let level = topic.parameters.get("subscribe-level")?.as_integer()?;
            Some((*ids.get(name)?, Level::new(level)?))
        });
        self.set_levels(&levels.collect::<Vec<_>>())
    }

    /// Compares each news server's whole list with the one fetched before, for servers that do
    /// not say what is new. Gives the new groups, which become zombies.
    pub fn compare_news_lists(&self, task: &Task) -> Result<Vec<GroupName>> {
        let mut new = Vec::new();
        for server in self.news_servers() {
            let before: HashSet<String> =
                self.cache.directory(&server)?.into_iter().map(|entry| entry.name).collect();
            let now = self.directory_or_none(&server, task)?.into_iter().map(|entry| entry.name);
            let added = now.filter(|name| !before.is_empty() && !before.contains(name));
            let added: Vec<_> = added.map(|name| (name, "")).collect();
            let found =
                self.state.found_groups(&server, &added, Level::ZOMBIE, GroupList::Partial)?;
            new.extend(found.into_iter().map(|name| GroupName::new(&server, name)));
        }
        Ok(new)
    }

    /// The news groups that their servers no longer have. Mail groups leave the list by themselves.
    pub fn bogus_groups(&self, task: &Task) -> Result<Vec<Group>> {
        let mut bogus = Vec::new();
        for server in self.news_servers() {
            let ask =
                |link: &crate::server::Link| link.call(task, |it, control| it.groups(control));
            let Some(listed) = task.tolerate(&server, self.with_link(&server, ask))? else {
                continue;
            };
            let listed: HashSet<String> = listed.into_iter().map(|group| group.name).collect();
            let own = self.groups()?.into_iter().filter(|group| group.name.server == server);
            bogus.extend(own.filter(|group| !listed.contains(&group.name.name)));
        }
        Ok(bogus)
    }

    /// Takes groups off the list, or puts them back. Their marks are kept.
    pub fn set_listed(&self, groups: &[GroupId], is_listed: bool) -> Result<()> {
        Ok(self.state.set_on_server(groups, is_listed)?)
    }

    /// Looks for a server's new groups and new articles.
    pub fn scan_server(&self, server: &str, task: &Task) -> Result<Vec<Group>> {
        self.discover_on(&*self.named_server(server)?, task)?;
        let mut groups = self.groups()?;
        groups.retain(|group| group.name.server == server && group.level.is_alive());
        self.refresh(&groups, task)
    }

    /// Makes a server's overviews again from its articles. Gives how many there are.
    pub fn regenerate_server(&self, server: &str, task: &Task) -> Result<u64> {
        // What is forgotten can be had again only while the server answers.
        if let Some(link) = self.named_server(server)?.link() {
            link.call(task, |remote, control| remote.groups(control))?;
        }
        let mut count = 0;
        for group in self.scan_server(server, task)? {
            {
                let _lock = self.lock_store(&group, &task.control)?;
                self.cache.drop_listing(group.id)?;
                self.cache.forget(group.id, &group.marks.present)?;
            }
            for group in self.refresh(&[group], task)? {
                count += self.overviews(&group.select(group.window()), task)?.len() as u64;
            }
        }
        Ok(count)
    }

    /// The bytes that each group's held articles take.
    pub fn held_sizes(&self) -> Result<HashMap<GroupId, u64>> {
        Ok(self.offline()?.sizes()?.into_iter().collect())
    }

    /// Leaves a text for this same process, which is about to start again.
    pub fn leave_for_restart(&self, text: &str) -> Result<()> {
        Ok(self.state.set_note("restart", &format!("{} {text}", std::process::id()))?)
    }

    /// What was left for this process, once.
    pub fn take_after_restart(&self) -> Result<Option<String>> {
        let note = self.state.note("restart")?.unwrap_or_default();
        let Some(text) = note.strip_prefix(&format!("{} ", std::process::id())) else {
            return Ok(None);
        };
        self.state.set_note("restart", "")?;
        Ok(Some(text.into()))
    }
}
