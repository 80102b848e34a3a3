//! From what the user typed to groups: a name, a path or a URL.

use std::path::Path;

use topi_backends::ServerConfig;
use topi_model::{GroupName, Level};
use topi_store::GroupList;

use crate::config::AD_HOC_SERVER;
use crate::error::not_found;
use crate::server::{Server, Store};
use crate::{Client, Error, Group, Reach, Result, Task};

impl Client {
    /// The groups that a source stands for: one by its name or URL, or all those at a path.
    pub fn resolve(&self, source: &Path, task: &Task) -> Result<Vec<Group>> {
        let is_path = source.is_absolute() || source.starts_with(".") || source.starts_with("..");
        let Some(text) = source.to_str().filter(|_| !is_path) else {
            return self.open_path(source, task);
        };
        if let Some(parsed) = ServerConfig::from_news_url(text) {
            let (config, name) = parsed.map_err(|problem| Error::Usage(problem.to_string()))?;
            let server = self.add_server(config, true);
            return Ok(vec![self.open_newsgroup(&server, &name, task)?]);
        }
        let own = text.strip_prefix(AD_HOC_SERVER).and_then(|rest| rest.strip_prefix(':'));
        if let Some(group) = self.open_by_url(own.unwrap_or(text), task)? {
            return Ok(vec![group]);
        }
        if let Some(group) = self.virtual_group(source)? {
            return Err(Error::Usage(format!(
                "the articles of {} are in other groups; name one of those",
                group.name
            )));
        }
        let full =
            GroupName::parse(text).and_then(|name| Some((self.server(&name.server)?, name.name)));
        let found = match &full {
            Some((server, path)) if server.name == AD_HOC_SERVER => {
                return self.open_path(Path::new(path), task);
            }
            Some((server, name)) => self.on_server(server, name, task)?,
            None => self.by_bare_name(text, task)?,
        };
        match found {
            Some(group) => self.fetch_for_the_first_time(&group, task).map(|()| vec![group]),
            None if source.symlink_metadata().is_ok() => self.open_path(source, task),
            None => {
                let name = |group: Group| {
                    if full.is_some() { group.name.to_string() } else { group.name.name }
                };
                let names: Vec<String> = self.groups()?.into_iter().map(name).collect();
                Err(not_found("group or file", text, names.iter().map(String::as_str)))
            }
        }
    }

    /// The same as [`Self::resolve_one`], or a virtual group.
    pub fn resolve_listed(&self, source: &Path, task: &Task) -> Result<Group> {
        self.virtual_group(source)?.map_or_else(|| self.resolve_one(source, task), Ok)
    }

    /// For a source that must be just one group.
    pub fn resolve_one(&self, source: &Path, task: &Task) -> Result<Group> {
        let [group] = self.resolve(source, task)?.try_into().map_err(|groups: Vec<Group>| {
            Error::Usage(format!(
                "{} holds {} groups; name one of them",
                source.display(),
                groups.len()
            ))
        })?;
        Ok(group)
    }

    fn on_server(&self, server: &Server, name: &str, task: &Task) -> Result<Option<Group>> {
        let full = GroupName::new(&server.name, name);
        match (&server.store, self.find_group(&full)?) {
            (Store::Network(_), Some(known)) => return Ok(Some(known)),
            (Store::Network(_), None) if server.is_news() => {
                return self.open_newsgroup(server, name, task).map(Some);
            }
            (Store::Files(backend), _) if server.on_request => {
                drop(self.request(server, &backend.groups()?, Level::SUBSCRIBED)?)
            }
            _ => drop(self.discover_on(server, task)?),
        }
        match (self.find_group(&full)?, server.archive_url()) {
            // An archive has a group for every thread and query.
            (None, Some(archive)) => self.open_archive(&archive, name, task).map(Some),
            (found, _) => Ok(found),
        }
    }

    fn by_bare_name(&self, name: &str, task: &Task) -> Result<Option<Group>> {
        let matching = || {
            Ok::<_, Error>(
                self.groups()?
                    .into_iter()
                    .filter(|group| group.name.name == name)
                    .collect::<Vec<_>>(),
            )
        };
        // A server in trouble matters only if the group turns out not to be elsewhere.
        self.discover(&Task::new(task.control.clone(), Reach::None))?;
        let mut found = matching()?;
        if found.is_empty() && Path::new(name).symlink_metadata().is_err() {
            self.discover(task)?;
            found = matching()?;
            let news = self
                .all_servers()
                .into_iter()
                .filter(|server| server.is_news() && !server.on_request);
            if found.is_empty() {
                found.extend(
                    news.filter_map(|server| self.open_newsgroup(&server, name, task).ok()),
                );
            }
        }
        if found.len() > 1 {
            let names: Vec<String> = found.iter().map(|group| group.name.to_string()).collect();
            return Err(Error::Usage(format!("\"{name}\" could be {}", names.join(" or "))));
        }
        Ok(found.pop())
    }

    /// Makes these groups known, new ones at `level`, and lists them for this run.
    pub(crate) fn request(
        &self,
        server: &Server,
        names: &[String],
        level: Level,
    ) -> Result<Vec<Group>> {
        let found: Vec<_> = names.iter().map(|name| (name.clone(), "")).collect();
        self.state.found_groups(&server.name, &found, level, GroupList::Partial)?;
        let is_wanted = |name: &GroupName| name.server == server.name && names.contains(&name.name);
        let records = self.state.groups()?;
        self.requested
            .lock()
            .extend(records.iter().filter(|group| is_wanted(&group.name)).map(|group| group.id));
        Ok(self.groups()?.into_iter().filter(|group| is_wanted(&group.name)).collect())
    }

    fn open_path(&self, path: &Path, task: &Task) -> Result<Vec<Group>> {
        let server = self.named_server(AD_HOC_SERVER)?;
        let names = self.ad_hoc.open(path)?;
        if let [name] = &names[..]
            && self.ad_hoc.is_document(name)
        {
            for group in self.request(&server, &names, Level::SUBSCRIBED)? {
                self.number_by_position(&group, &*self.ad_hoc, task)?;
            }
        }
        self.request(&server, &names, Level::SUBSCRIBED)
    }
}
