//! Listing groups, and finding them by name or path.

use std::path::Path;
use std::sync::Arc;

use topi_model::{ArticleSet, GroupId, GroupMarks, GroupName, Level, NumberSet};
use topi_store::GroupRecord;

use crate::client::Server;
use crate::config::AD_HOC_SERVER;
use crate::error::nearest;
use crate::{Client, Error, Result, Task};

pub const GUIDE: &str = "topi:guide";

/// A group at one moment. Cheap to copy.
#[derive(Clone)]
pub struct Group {
    pub id: GroupId,
    pub name: GroupName,
    pub level: Level,
    pub marks: Arc<GroupMarks>,
    revision: i64,
    pub(crate) server: Arc<Server>,
}

impl Group {
    /// Until then its counts are unknown.
    pub fn has_been_listed(&self) -> bool {
        self.revision > 0
    }

    pub fn server_kind(&self) -> &'static str {
        self.server.backend.kind()
    }

    pub fn is_writable(&self) -> bool {
        self.server.backend.writer().is_some()
    }

    /// Opened by its path.
    pub fn is_ad_hoc(&self) -> bool {
        self.name.server == AD_HOC_SERVER
    }

    pub fn select(&self, numbers: NumberSet) -> ArticleSet {
        ArticleSet::of_group(self.id, numbers)
    }

    /// Every article of these groups.
    pub fn articles_of<'a>(groups: impl IntoIterator<Item = &'a Self>) -> ArticleSet {
        ArticleSet::from_groups(
            groups.into_iter().map(|group| (group.id, group.marks.present.clone())),
        )
    }

    pub(crate) fn record(&self) -> GroupRecord {
        GroupRecord {
            id: self.id,
            name: self.name.clone(),
            level: self.level,
            revision: self.revision,
        }
    }
}

impl Client {
    fn server(&self, name: &str) -> Option<&Arc<Server>> {
        self.servers.iter().find(|server| server.name == name)
    }

    /// The groups as the state has them now, in the user's order. No store is asked.
    pub fn groups(&self) -> Result<Vec<Group>> {
        let mut known = self.known.lock();
        let requested = self.requested.lock();
        let mut groups = Vec::new();
        for GroupRecord { id, name, level, revision } in self.state.groups()? {
            let listed = |server: &&Arc<Server>| !server.on_request || requested.contains(&id);
            let Some(server) = self.server(&name.server).filter(listed).cloned() else { continue };
            let marks = match known.get(&id) {
                Some(group) if group.revision == revision => group.marks.clone(),
                _ => Arc::new(self.state.marks(id)?),
            };
            groups.push(Group { id, name, level, marks, revision, server });
        }
        known.extend(groups.iter().map(|group| (group.id, group.clone())));
        Ok(groups)
    }

    /// As of the last call to [`Self::groups`].
    pub(crate) fn known_group(&self, id: GroupId) -> Result<Group> {
        self.known
            .lock()
            .get(&id)
            .cloned()
            .ok_or_else(|| Error::NotFound("that group is no longer there".into()))
    }

    /// The same groups as they are now.
    pub fn reload(&self, groups: &[Group]) -> Result<Vec<Group>> {
        self.groups()?;
        groups.iter().map(|group| self.known_group(group.id)).collect()
    }

    /// Asks every server for its groups and subscribes to new ones. Gives how many those are.
    pub fn discover(&self, task: &Task) -> Result<usize> {
        let mut new = 0;
        for server in self.servers.iter().filter(|server| !server.on_request) {
            task.control.check()?;
            new += task.tolerate(&server.name, self.discover_on(server))?.unwrap_or(0);
        }
        Ok(new)
    }

    fn discover_on(&self, server: &Server) -> Result<usize> {
        Ok(self.state.found_groups(
            &server.name,
            &server.backend.groups()?,
            Level::SUBSCRIBED,
            true,
        )?)
    }

    /// The groups of one server that a search of it covers.
    pub fn groups_of_server(&self, name: &str) -> Result<Vec<Group>> {
        let names = self
            .servers
            .iter()
            .filter(|server| !server.on_request)
            .map(|server| server.name.as_str());
        let server =
            self.server(name).ok_or_else(|| not_found("server", name, nearest(name, names)))?;
        self.discover_on(server)?;
        let mut groups = self.searched_groups()?;
        groups.retain(|group| group.name.server == name);
        Ok(groups)
    }

    /// The groups that a source stands for: one by its name, or all those at a path.
    pub fn resolve(&self, source: &Path, task: &Task) -> Result<Vec<Group>> {
        let is_path = source.is_absolute() || source.starts_with(".") || source.starts_with("..");
        let Some(text) = source.to_str().filter(|_| !is_path) else {
            return self.open_path(source, task);
        };
        let full =
            GroupName::parse(text).and_then(|name| Some((self.server(&name.server)?, name.name)));
        let mut groups = match &full {
            Some((server, path)) if server.name == AD_HOC_SERVER => {
                return self.open_path(Path::new(path), task);
            }
            Some((server, _)) if server.on_request => {
                self.request(server, &server.backend.groups()?)?
            }
            Some((server, _)) => self.discover_on(server).and_then(|_| self.groups())?,
            None => {
                // A server in trouble matters only if the group turns out not to be elsewhere.
                self.discover(&Task::new(task.control.clone()))?;
                self.groups()?
            }
        };
        let names: Vec<String> = groups
            .iter()
            .map(
                |group| {
                    if full.is_some() { group.name.to_string() } else { group.name.name.clone() }
                },
            )
            .collect();
        groups.retain(|group| match &full {
            Some((server, name)) => group.name.server == server.name && group.name.name == *name,
            None => group.name.name == text,
        });
        match &groups[..] {
            [_] => Ok(groups),
            [] if source.symlink_metadata().is_ok() => self.open_path(source, task),
            [] => {
                self.discover(task)?;
                Err(not_found(
                    "group or file",
                    text,
                    nearest(text, names.iter().map(String::as_str)),
                ))
            }
            _ => {
                let names: Vec<String> =
                    groups.iter().map(|group| group.name.to_string()).collect();
                Err(Error::Usage(format!("\"{text}\" could be {}", names.join(" or "))))
            }
        }
    }

    fn request(&self, server: &Server, names: &[String]) -> Result<Vec<Group>> {
        self.state.found_groups(&server.name, names, Level::SUBSCRIBED, false)?;
        let is_wanted = |name: &GroupName| name.server == server.name && names.contains(&name.name);
        let records = self.state.groups()?;
        self.requested
            .lock()
            .extend(records.iter().filter(|group| is_wanted(&group.name)).map(|group| group.id));
        Ok(self.groups()?.into_iter().filter(|group| is_wanted(&group.name)).collect())
    }

    fn open_path(&self, path: &Path, task: &Task) -> Result<Vec<Group>> {
        let server = self.server(AD_HOC_SERVER).expect("the server for paths is built in");
        let names = self.ad_hoc.open(path)?;
        if let [name] = &names[..]
            && self.ad_hoc.is_document(name)
        {
            for group in self.request(server, &names)? {
                self.number_by_position(&group, task)?;
            }
        }
        self.request(server, &names)
    }

    pub fn set_levels(&self, levels: &[(GroupId, Level)]) -> Result<()> {
        Ok(self.state.set_levels(levels)?)
    }

    pub fn set_order(&self, order: &[GroupId]) -> Result<()> {
        Ok(self.state.set_order(order)?)
    }
}

fn not_found(what: &str, typed: &str, nearest: Option<&str>) -> Error {
    let advice = nearest.map(|name| format!("; did you mean \"{name}\"?")).unwrap_or_default();
    Error::NotFound(format!("there is no {what} \"{typed}\"{advice}"))
}
