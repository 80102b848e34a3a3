//! Using an index across a network, which other machines share.

use std::collections::BTreeMap;

use topi_mime::Message;
use topi_mirror::{Error, Group, Reach, Result, Task};
use topi_model::{ArticleId, ArticleSet, GroupId, Mark};
use topi_query::Query;
use topi_search::{EngineCapability, Machine, RemoteIndex};

use super::Searcher;
use super::view::View;

impl Searcher {
    fn has_remote_index(&self, group: &Group) -> bool {
        self.indexer.engine_of(group).has(EngineCapability::RemoteIndex)
    }

    /// Fills the cache with the overviews that a search of these groups may need.
    pub fn cache_overviews(&self, groups: &[Group], task: &Task) -> Result<()> {
        let needed = groups.iter().filter(|group| !self.has_remote_index(group));
        self.mirror.cache_overviews(&Vec::from_iter(needed.cloned()), task)
    }
}

/// Those of `groups` that may be sent to a shared index. A draft is not, since it may be meant to
/// be encrypted, or quote what was.
pub(super) fn fit_to_feed(groups: &[Group]) -> Vec<GroupId> {
    let is_fit = |it: &&Group| it.level.is_alive() && it.has_been_listed() && !it.is_unsent();
    groups.iter().filter(is_fit).map(|group| group.id).collect()
}

impl View<'_> {
    /// Whether the words of an article may go to an index: only if a sync would send them there.
    pub fn may_tell(&self, index: &RemoteIndex, id: ArticleId) -> bool {
        self.groups.get(&id.group).is_some_and(|group| {
            group.name.server == index.server()
                && !group.is_unsent()
                && !group.marks.get(Mark::Draft).contains(id.number)
        })
    }

    /// Takes out of `within` what indexes across a network answer for, and what those that have
    /// failed would have.
    pub fn remote_indexes<'a>(
        &'a self,
        query: &'a Query,
        within: &mut ArticleSet,
    ) -> Result<Vec<RemoteIndex<'a>>> {
        let mut servers: BTreeMap<&str, (&Group, ArticleSet)> = BTreeMap::new();
        for group in self.groups.values().filter(|group| self.searcher.has_remote_index(group)) {
            let (_, articles) =
                servers.entry(&group.name.server).or_insert((group, ArticleSet::default()));
            *articles |= &group.select(within.numbers_in(group.id));
        }
        let mut indexes = Vec::new();
        for (group, mut articles) in servers.into_values() {
            *within -= &articles;
            let engine = self.searcher.indexer.engine_of(group);
            indexes.extend(engine.remote_index(self.context(group, query), &mut articles)?);
            *within |= &articles;
        }
        Ok(indexes)
    }
}

impl Machine for View<'_> {
    fn is_plugged(&self) -> bool {
        self.searcher.mirror.servers.is_plugged()
    }

    fn is_in_reach(&self, server: &str) -> bool {
        let reach = &self.task.reach;
        *reach == Reach::All || matches!(reach, Reach::Only(only) if only == server)
    }

    fn installation(&self) -> topi_search::Result<String> {
        Ok(self.searcher.mirror.state.identity().map_err(Error::from)?)
    }

    fn groups_of(&self, server: &str) -> Vec<GroupId> {
        let groups = self.groups.values().filter(|group| group.name.server == server);
        groups.map(|group| group.id).collect()
    }

    fn numbering(&self, group: GroupId) -> Option<String> {
        let group = &self.groups[&group];
        let numbering = group.server.link()?.remote.shared_numbering(group.on_server())?;
        Some(format!("{} {numbering}", group.server.address.as_ref()?.identity("".as_ref())))
    }

    fn attach_documents(&self, id: ArticleId, message: &mut Message) -> bool {
        let attached = self.searcher.indexer.attachments.attach(id, message, self.task);
        matches!(self.task.tolerate(&self.groups[&id.group].name, attached), Ok(Some(())))
    }
}
