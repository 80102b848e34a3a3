//! The list of groups.

use std::sync::Arc;

use topi_backends::{Backend, Capability, Empty, GroupRef};
use topi_model::{ArticleSet, GroupId, GroupMarks, GroupName, Level, NumberSet};
use topi_store::GroupRecord;

use crate::config::AD_HOC_SERVER;
use crate::server::{Link, Server, Store};
use crate::{Client, Error, Result, Selection, Task, Virtual};

pub const GUIDE: &str = "topi:guide";

/// A group at one moment. Cheap to copy.
#[derive(Clone)]
pub struct Group {
    pub id: GroupId,
    pub name: GroupName,
    pub level: Level,
    pub marks: Arc<GroupMarks>,
    /// What a folder is for, such as `trash`; or empty.
    pub role: String,
    /// Changes that have yet to reach the store.
    pub waiting: u32,
    /// Only a virtual group has this. Its `marks` give its counts, and nothing more.
    pub view: Option<Arc<Virtual>>,
    revision: i64,
    token: String,
    pub(crate) server: Arc<Server>,
}

impl Group {
    pub(crate) fn for_view(record: GroupRecord, counts: GroupMarks, view: Arc<Virtual>) -> Self {
        let GroupRecord { id, name, level, role, token, .. } = record;
        let server =
            Arc::new(Server::built_in(&name.server, &Empty::VIRTUAL, Arc::new(Empty), true));
        Self {
            id,
            name,
            level,
            marks: Arc::new(counts),
            role,
            waiting: 0,
            view: Some(view),
            revision: 1,
            token,
            server,
        }
    }

    /// Whether nothing has happened to a real group between these two moments.
    fn is_as(&self, other: &Self) -> bool {
        let Self { id, name, level, marks, role, waiting, view: _, revision, token, server } = self;
        (*id, *level, *waiting, *revision) == (other.id, other.level, other.waiting, other.revision)
            && (name, role, token) == (&other.name, &other.role, &other.token)
            && Arc::ptr_eq(marks, &other.marks)
            && Arc::ptr_eq(server, &other.server)
    }

    /// Until then its counts are unknown.
    pub fn has_been_listed(&self) -> bool {
        self.revision > 0
    }

    /// The name of its server's type, for showing. Code that decides asks [`Self::has`].
    pub fn type_name(&self) -> &'static str {
        self.server.type_name()
    }

    pub fn has(&self, capability: Capability) -> bool {
        self.server.has(capability)
    }

    pub fn is_writable(&self) -> bool {
        self.server.held_marks().is_some()
    }

    /// Opened by its path.
    pub fn is_ad_hoc(&self) -> bool {
        self.name.server == AD_HOC_SERVER
    }

    pub fn is_remote(&self) -> bool {
        self.server.link().is_some()
    }

    pub fn server_status(&self) -> crate::Status {
        self.server.link().map_or(crate::Status::Local, Link::status)
    }

    pub fn is_news(&self) -> bool {
        self.server.is_news()
    }

    /// The articles whose overviews are mirrored without being asked for.
    pub fn window(&self) -> NumberSet {
        self.server
            .link()
            .map_or(Selection::All, |link| Selection::Newest(link.config.window))
            .of(&self.marks)
    }

    pub fn select(&self, numbers: NumberSet) -> ArticleSet {
        ArticleSet::of_group(self.id, numbers)
    }

    /// Every article of these groups.
    pub fn articles_of<'a>(groups: impl IntoIterator<Item = &'a Self>) -> ArticleSet {
        ArticleSet::from_groups(
            groups
                .into_iter()
                .filter(|group| group.view.is_none())
                .map(|group| (group.id, group.marks.present.clone())),
        )
    }

    pub(crate) fn files(&self) -> Option<&dyn Backend> {
        if let Store::Files(backend) = &self.server.store { Some(&**backend) } else { None }
    }

    pub(crate) fn on_server(&self) -> GroupRef<'_> {
        GroupRef { name: &self.name.name, token: &self.token }
    }
}

/// Runs `work` for each item on a thread of its own, so that no server waits for another.
pub(crate) fn side_by_side<I: Send, T: Send>(
    items: Vec<I>,
    work: impl Fn(I) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    let outcomes = topi_system::threads::concurrently(items, work);
    outcomes.into_iter().map(|outcome| outcome.unwrap_or(Err(Error::Bug))).collect()
}

/// All local groups together, then those of each network server.
pub(crate) fn by_server(groups: &[Group]) -> Vec<Vec<Group>> {
    let mut shares: std::collections::BTreeMap<Option<&str>, Vec<Group>> =
        std::collections::BTreeMap::new();
    for group in groups {
        shares
            .entry(group.is_remote().then_some(&group.name.server))
            .or_default()
            .push(group.clone());
    }
    shares.into_values().collect()
}

impl Client {
    /// The groups as the state has them now, in the user's order. No store is asked.
    pub fn groups(&self) -> Result<Vec<Group>> {
        self.load_layout()?;
        let mut known = self.known.lock();
        let requested = self.requested.lock();
        let servers = self.all_servers();
        let server_of = |record: &GroupRecord| {
            let server = servers.iter().find(|server| server.name == record.name.server)?;
            (!server.on_request || requested.contains(&record.id)).then_some(server)
        };
        let mut records = self.state.groups()?;
        records.retain(|record| server_of(record).is_some());
        let unchanged = |record: &GroupRecord| {
            known.get(&record.id).filter(|group| group.revision == record.revision)
        };
        let changed = records.iter().filter(|record| unchanged(record).is_none());
        let mut loaded =
            self.state.marks_of(&Vec::from_iter(changed.map(|record| record.id)))?.into_iter();
        let mut groups = Vec::with_capacity(records.len());
        for record in records {
            let server = server_of(&record).ok_or(Error::Bug)?.clone();
            let kept = unchanged(&record).map(|group| group.marks.clone());
            let marks = kept.or_else(|| loaded.next()).ok_or(Error::Bug)?;
            let GroupRecord { id, name, level, revision, role, token, waiting } = record;
            groups.push(Group {
                id,
                name,
                level,
                marks,
                role,
                waiting,
                view: None,
                revision,
                token,
                server,
            });
        }
        let fresh = groups.len().saturating_sub(known.len());
        known.reserve(fresh);
        for group in &groups {
            if known.get(&group.id).is_none_or(|known| !known.is_as(group)) {
                known.insert(group.id, Arc::new(group.clone()));
            }
        }
        Ok(groups)
    }

    /// As of the last call to [`Self::groups`].
    pub(crate) fn known_group(&self, id: GroupId) -> Result<Group> {
        self.known
            .lock()
            .get(&id)
            .map(|group| Group::clone(group))
            .ok_or_else(|| Error::NotFound("that group is no longer there".into()))
    }

    pub(crate) fn find_group(&self, name: &GroupName) -> Result<Option<Group>> {
        Ok(self.groups()?.into_iter().find(|group| group.name == *name))
    }

    /// The same groups as they are now, also if renumbered or renamed. One that has gone stays as it was.
    pub fn reload(&self, groups: &[Group]) -> Result<Vec<Group>> {
        let all = self.groups()?;
        let now = foldhash::HashMap::from_iter(all.iter().map(|group| (&group.name, group)));
        let renamed = |group: &Group| all.iter().find(|other| other.id == group.id);
        let find = |group: &Group| now.get(&group.name).copied().or_else(|| renamed(group));
        Ok(groups.iter().map(|group| find(group).unwrap_or(group).clone()).collect())
    }

    /// Asks every server for its groups. New mail groups are subscribed, and new news groups
    /// treated as configured. Gives the new ones.
    pub fn discover(&self, task: &Task) -> Result<Vec<GroupName>> {
        let (remote, local): (Vec<_>, Vec<_>) = self
            .all_servers()
            .into_iter()
            .filter(|server| !server.on_request)
            .partition(|server| server.link().is_some());
        let discover = |server: Arc<Server>| {
            Ok(task.tolerate(&server.name, self.discover_on(&server, task))?.unwrap_or_default())
        };
        let mut new: Vec<_> = local.into_iter().map(discover).collect::<Result<_>>()?;
        new.append(&mut side_by_side(remote, discover)?);
        Ok(new.concat())
    }

    pub(crate) fn discover_on(&self, server: &Server, task: &Task) -> Result<Vec<GroupName>> {
        task.control.check()?;
        self.settle_account(server, task)?;
        let mut found: Vec<(String, &str)> = match &server.store {
            Store::Files(backend) => {
                self.groups_in(server, &**backend)?.into_iter().map(|name| (name, "")).collect()
            }
            Store::Network(link) if server.is_news() => {
                return self.find_new_newsgroups(&server.name, link, task);
            }
            Store::Network(link) => link
                .call(task, |remote, control| remote.groups(control))?
                .into_iter()
                .map(|it| (it.name, it.role))
                .collect(),
        };
        // A feed's groups are named by its publisher.
        if !server.is_collected() {
            crate::roles::give_by_name(&mut found);
        }
        let new = self.take_group_list(server, &found, task)?;
        let new: Vec<_> = new.into_iter().map(|name| GroupName::new(&server.name, name)).collect();
        self.sort_into_topics(&new)?;
        Ok(new)
    }

    /// The groups of one server that a search of it covers.
    pub fn groups_of_server(&self, name: &str, task: &Task) -> Result<Vec<Group>> {
        task.tolerate(name, self.discover_on(&*self.named_server(name)?, task))?;
        let mut groups = self.searched_groups()?;
        groups.retain(|group| group.name.server == name);
        Ok(groups)
    }

    pub fn set_levels(&self, levels: &[(GroupId, Level)]) -> Result<()> {
        Ok(self.state.set_levels(levels)?)
    }

    pub fn set_order(&self, order: &[GroupId]) -> Result<()> {
        Ok(self.state.set_order(order)?)
    }
}
