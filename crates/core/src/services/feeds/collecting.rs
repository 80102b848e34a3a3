//! Fetching for the groups whose articles are collected, and keeping the configuration in step
//! with them.

use std::sync::Arc;

use toml_edit::Item;
use topi_backends::Error as Backend;
use topi_backends::collected::Collected;
use topi_backends::collected::forum::ForumError;
use topi_mirror::groups::try_concurrently;
use topi_mirror::{Error, Group, Reach, Result, Server, Task};
use topi_model::GroupName;

use super::{Feeds, FeedsError};

impl Feeds {
    /// A group that fails is noted, and holds up no other. Packets bring groups of their own, and
    /// are looked for only if `takes_packets`.
    pub(crate) fn collect(
        &self,
        is_wanted: impl Fn(&GroupName) -> bool + Sync,
        takes_packets: bool,
        task: &Task,
    ) -> Result<()> {
        let is_online = self.mirror.servers.is_plugged() && task.reach == Reach::All;
        let due = |server: Arc<Server>| {
            let store = server.collected()?;
            let is_due = if store.is_remote() { is_online } else { takes_packets };
            is_due.then_some((server, store))
        };
        let fetch = |(server, store): (Arc<Server>, Arc<Collected>)| {
            let name = |group: &str| GroupName::new(&server.name, group);
            let fetched = store.fetch(|group| is_wanted(&name(group)), &task.control);
            let failures = task.tolerate(&server.name, fetched.map_err(Error::from))?;
            for (group, error) in failures.into_iter().flatten() {
                match error {
                    Backend::Forum(ForumError::Unfinished) => task.tell(name(&group), error),
                    _ => task.note(name(&group), error),
                }
            }
            Ok(())
        };
        try_concurrently(self.mirror.servers.all().into_iter().filter_map(due).collect(), fetch)
            .map(drop)
    }

    /// Fetches those of these groups that are feeds, forums or searches of an archive.
    pub fn fetch_collected(&self, groups: &[Group], task: &Task) -> Result<()> {
        self.collect(|name| groups.iter().any(|group| group.name == *name), false, task)
    }

    /// Tries a forum's API key, and says whose it is. `None` if there is none, or topi is offline.
    pub(crate) fn try_key(&self, server: &Server, task: &Task) -> Result<Option<String>> {
        match server.collected().filter(|_| self.mirror.servers.is_plugged()) {
            Some(store) => Ok(store.try_forum_key(&task.control)?),
            None => Ok(None),
        }
    }

    /// For a group that has been asked for by name, and would otherwise be empty.
    pub(crate) fn fetch_for_the_first_time(&self, group: &Group, task: &Task) -> Result<()> {
        match group.server.collected() {
            Some(store) if !store.has_fetched(&group.name.name) => {
                self.fetch_collected(std::slice::from_ref(group), task)
            }
            _ => Ok(()),
        }
    }

    /// A feed or a search is a group because the configuration lists it. This renames the
    /// entry, or removes it if there is no `new_name`.
    pub(crate) fn relist_collected(&self, group: &Group, new_name: Option<&str>) -> Result<()> {
        let Some(key) = group.server.collected().and_then(|store| store.groups_setting()) else {
            return Ok(());
        };
        let GroupName { server, name } = &group.name;
        self.config_editor.edit(|file| {
            let servers = file.document().get_mut("server");
            let table = servers
                .and_then(|it| it.get_mut(server)?.get_mut(key))
                .and_then(Item::as_table_like_mut);
            let unlisted =
                || FeedsError::Unlisted { group: group.name.clone(), key: key.to_string() };
            let table = table.ok_or_else(unlisted)?;
            let source = table.remove(name).ok_or_else(unlisted)?;
            match new_name {
                Some(new) if table.insert(new, source).is_some() => {
                    Err(FeedsError::GroupExists(GroupName::new(server, new)).into())
                }
                _ => Ok(()),
            }
        })?;
        Ok(())
    }
}
