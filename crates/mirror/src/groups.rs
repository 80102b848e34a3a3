//! The list of groups.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::mpsc::Sender;

use topi_backends::Writer;
use topi_model::{GroupId, GroupName, Level};
use topi_store::{GroupList, GroupRecord};

use crate::roles::{SHARE, give_as_named, give_by_name};
use crate::{Error, Group, Link, Mirror, Result, Server, Store, Task};

/// Why a group cannot be found or made.
#[derive(Debug, thiserror::Error)]
pub enum GroupError {
    #[error("a folder's name cannot be empty or hold a control character")]
    InvalidName,
    #[error("there is a group {0} already")]
    Exists(GroupName),
    #[error("there is no group {0}")]
    Missing(GroupName),
    #[error("that group is no longer there")]
    Gone,
    #[error("{0} was deleted or renumbered meanwhile")]
    DeletedOrRenumbered(GroupName),
    /// `problems` are what the first check of the group noted.
    #[error("{}", problems.join("; "))]
    NeverListed { problems: Vec<String> },
}

impl From<GroupError> for Error {
    fn from(error: GroupError) -> Self {
        match error {
            GroupError::InvalidName | GroupError::Exists(_) => Self::usage(error),
            GroupError::Missing(_)
            | GroupError::Gone
            | GroupError::DeletedOrRenumbered(_)
            | GroupError::NeverListed { .. } => Self::not_found(error),
        }
    }
}

/// Runs `work` for each item on a thread of its own, so that no server waits for another.
pub fn try_concurrently<I: Send, T: Send>(
    items: Vec<I>,
    work: impl Fn(I) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    let outcomes = topi_system::threads::concurrently(items, work);
    outcomes.into_iter().map(|outcome| outcome.unwrap_or(Err(Error::Bug))).collect()
}

/// All local groups together, then those of each network server.
pub fn by_server(groups: &[Group]) -> Vec<Vec<Group>> {
    let mut shares: BTreeMap<Option<&str>, Vec<Group>> = BTreeMap::new();
    for group in groups {
        shares
            .entry(group.is_remote().then_some(&group.name.server))
            .or_default()
            .push(group.clone());
    }
    shares.into_values().collect()
}

/// What changes the groups of a server.
pub enum GroupWriter<'a> {
    Files(&'a dyn Writer),
    Network(&'a Link),
}

impl<'a> GroupWriter<'a> {
    /// Fails unless a group called `name` may be changed on `server`.
    pub fn of(server: &'a Server, name: &str) -> Result<Self> {
        if name.trim().is_empty() || topi_model::text::safe_line(name) != name {
            return Err(GroupError::InvalidName.into());
        }
        let keeper = match &server.store {
            _ if server.read_only => None,
            Store::Files(files) => files.writer().map(Self::Files),
            Store::Network(link) => Some(Self::Network(link)),
        };
        keeper.ok_or_else(|| Error::ReadOnly(GroupName::new(&server.name, name)))
    }
}

impl Mirror {
    /// The group of this name, which is made if its server has none.
    pub fn ensure_group(&self, name: &GroupName, task: &Task) -> Result<Group> {
        if let Some(group) = self.find_group(name)? {
            return Ok(group);
        }
        let _lock = self.locks.wait_for(&format!("making on {}", name.server), &task.control)?;
        self.discover_unless_unmade(&*self.servers.named(&name.server)?, task)?;
        if self.find_group(name)?.is_none() {
            self.create_group(name, task)?;
        }
        self.find_group(name)?.ok_or_else(|| GroupError::Missing(name.clone()).into())
    }

    /// A local store that is not there yet is made with its first group.
    pub fn create_group(&self, name: &GroupName, task: &Task) -> Result<()> {
        let server = self.servers.named(&name.server)?;
        match GroupWriter::of(&server, &name.name)? {
            GroupWriter::Files(writer) => {
                let is_there = match self.discover_unless_unmade(&server, task) {
                    // Making a folder is how the user says that the store is meant to be empty.
                    Err(Error::Backend(topi_backends::Error::Vanished)) => false,
                    outcome => outcome.and_then(|()| self.find_group(name))?.is_some(),
                };
                if is_there {
                    return Err(GroupError::Exists(name.clone()).into());
                }
                writer.create_group(&name.name)?;
            }
            GroupWriter::Network(link) => {
                link.folders(task, |server, control| server.create_group(&name.name, control))?
            }
        }
        self.discover_on(&server, task)?;
        Ok(())
    }

    /// Like [`Self::discover_on`], but a store that has never been made is no error. A missing
    /// store that has had groups is one, since it is likely on a disk that is not mounted.
    pub fn discover_unless_unmade(&self, server: &Server, task: &Task) -> Result<()> {
        let is_new = self.groups()?.iter().all(|group| group.name.server != server.name);
        match self.discover_on(server, task) {
            Err(Error::Backend(error)) if is_new && error.is_missing() => Ok(()),
            outcome => outcome.map(drop),
        }
    }

    /// Sends `wake` at each change to a folder, until stopped. Returns at once if its server
    /// cannot tell of changes.
    pub fn watch<T: Clone>(
        &self,
        group: &GroupName,
        wakes: &Sender<T>,
        wake: &T,
        task: &Task,
    ) -> Result<()> {
        self.servers.with_link(&group.server, |link| {
            let Some(server) = link.remote.watch() else { return Ok(()) };
            link.check_reach(task)?;
            // Not through `call`: an idle connection that drops says little about the server.
            Ok(server
                .watch_group(&group.name, &task.control, &|| drop(wakes.send(wake.clone())))?)
        })
    }

    /// Whether a check of everything looks at this group.
    pub fn is_checked(&self, group: &Group) -> bool {
        self.policy.is_checked(group)
    }

    /// The groups as the state has them now, in the user's order. No store is asked.
    pub fn groups(&self) -> Result<Vec<Group>> {
        self.policy.reload()?;
        self.labels().recall()?;
        let mut known = self.known.lock();
        let requested = self.requested.lock();
        let servers = self.servers.all();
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
        if let Some(name) = self.policy.share_group()
            && let Some(group) = groups.iter_mut().find(|group| group.name == *name)
            && group.place().is_none()
        {
            (group.level, group.role) = (Level::KILLED, SHARE.into());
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

    /// A group as of the last call to [`Self::groups`].
    pub fn known_group(&self, id: GroupId) -> Result<Group> {
        self.known
            .lock()
            .get(&id)
            .map(|group| Group::clone(group))
            .ok_or_else(|| GroupError::Gone.into())
    }

    pub fn find_group(&self, name: &GroupName) -> Result<Option<Group>> {
        Ok(self.groups()?.into_iter().find(|group| group.name == *name))
    }

    /// Gives `groups` as they are now, even if renumbered or renamed. A group that has gone is
    /// given as it was.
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
        self.discover_among(self.servers.all(), task)
    }

    /// Like [`Self::discover`], for some of the servers.
    pub fn discover_among(&self, servers: Vec<Arc<Server>>, task: &Task) -> Result<Vec<GroupName>> {
        let (remote, local): (Vec<_>, Vec<_>) = servers
            .into_iter()
            .filter(|server| !server.on_request)
            .partition(|server| server.link().is_some());
        let discover = |server: Arc<Server>| {
            Ok(task.tolerate(&server.name, self.discover_on(&server, task))?.unwrap_or_default())
        };
        let mut new: Vec<_> = local.into_iter().map(discover).collect::<Result<_>>()?;
        new.append(&mut try_concurrently(remote, discover)?);
        Ok(new.concat())
    }

    pub fn discover_on(&self, server: &Server, task: &Task) -> Result<Vec<GroupName>> {
        task.control.check()?;
        self.accounts().settle(server, task)?;
        let known = self.group_lists().listed_on(server)?;
        let mut found: Vec<(String, &str)> = match &server.store {
            Store::Files(backend) => self
                .local()
                .groups_in(server, &**backend)?
                .into_iter()
                .map(|name| (name, ""))
                .collect(),
            Store::Network(link) if server.is_news() => {
                return self.newsgroups().find_new_newsgroups(&server.name, link, task);
            }
            Store::Network(link) => link
                .call(task, |remote, control| remote.groups(control))?
                .into_iter()
                .map(|it| (it.name, it.role))
                .collect(),
        };
        // A feed's groups are named by its publisher.
        if !server.is_collected() {
            let named = self.policy.named_folders(&server.name);
            give_as_named(&mut found, &named);
            give_by_name(&mut found, &named);
        }
        let new = self.group_lists().take(server, &known, &found, task)?;
        let new: Vec<_> = new.into_iter().map(|name| GroupName::new(&server.name, name)).collect();
        self.policy.subscribed(&new)?;
        Ok(new)
    }

    pub fn set_levels(&self, levels: &[(GroupId, Level)]) -> Result<()> {
        Ok(self.state.set_levels(levels)?)
    }

    pub fn set_order(&self, order: &[GroupId]) -> Result<()> {
        Ok(self.state.set_order(order)?)
    }

    /// Takes groups off the list, or puts them back. Their marks are kept.
    pub fn set_listed(&self, groups: &[GroupId], is_listed: bool) -> Result<()> {
        Ok(self.state.set_on_server(groups, is_listed)?)
    }

    /// Makes these groups known, new ones at `level`, and lists them for this run.
    pub fn request(&self, server: &Server, names: &[String], level: Level) -> Result<Vec<Group>> {
        let found: Vec<_> = names.iter().map(|name| (name.clone(), "")).collect();
        self.state.found_groups(&server.name, &found, level, GroupList::Partial)?;
        let is_wanted = |name: &GroupName| name.server == server.name && names.contains(&name.name);
        let records = self.state.groups()?;
        self.requested
            .lock()
            .extend(records.iter().filter(|group| is_wanted(&group.name)).map(|group| group.id));
        Ok(self.groups()?.into_iter().filter(|group| is_wanted(&group.name)).collect())
    }
}
