//! From what the user typed to groups: a name, a path or a URL.

mod bugs;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use topi_backends::{DocType, ServerConfig, public_inbox};
use topi_mirror::filing::{Destinations, destinations};
use topi_mirror::{
    AD_HOC_SERVER, Error, Group, Mirror, Reach, Result, Server, Store, Task, not_found,
};
use topi_model::{ArticleId, ArticleSet, GroupName, Level, Number};

use crate::services::documents::Documents;
use crate::services::feeds::Feeds;
use crate::services::virtual_groups::VirtualGroups;

#[derive(Debug, thiserror::Error)]
pub(crate) enum SourceError {
    #[error("\"{url}\" should be like {scheme}://{form}")]
    MalformedUrl { url: String, scheme: String, form: &'static str },
    #[error(transparent)]
    DocumentType(Box<dyn std::error::Error + Send + Sync>),
    #[error(transparent)]
    ArchiveUrl(Box<dyn std::error::Error + Send + Sync>),
    #[error("the articles of {0} are in other groups; name one of those")]
    Virtual(GroupName),
    #[error("{} holds {count} groups; name one of them", path.display())]
    NotOneGroup { path: PathBuf, count: usize },
    #[error("\"{name}\" could be {}", groups.join(" or "))]
    Ambiguous { name: String, groups: Vec<String> },
    #[error("cannot fetch {tracker} bug {number}: {source}")]
    Bug { tracker: String, number: u64, source: bugs::DownloadError },
}

impl From<SourceError> for Error {
    fn from(error: SourceError) -> Self {
        match error {
            SourceError::MalformedUrl { .. }
            | SourceError::DocumentType(_)
            | SourceError::ArchiveUrl(_)
            | SourceError::Virtual(_)
            | SourceError::NotOneGroup { .. }
            | SourceError::Ambiguous { .. } => Self::usage(error),
            SourceError::Bug { .. } => Self::failed(error),
        }
    }
}

/// Finds the groups that a name, a path or a URL stands for.
pub struct Sources {
    pub(crate) servers: Vec<ServerConfig>,
    pub(crate) mirror: Arc<Mirror>,
    pub(crate) documents: Arc<Documents>,
    pub(crate) feeds: Arc<Feeds>,
    pub(crate) virtual_groups: Arc<VirtualGroups>,
}

impl Sources {
    /// `None` unless `source` is a `dir`, `doc`, `digest` or web URL.
    fn open_by_url(&self, source: &str, task: &Task) -> Result<Option<Group>> {
        let Some((scheme, rest)) = source.split_once("://") else { return Ok(None) };
        let malformed = |form: &'static str| SourceError::MalformedUrl {
            url: source.into(),
            scheme: scheme.into(),
            form,
        };
        let group = match scheme.to_ascii_lowercase().as_str() {
            "dir" => self.documents.open_folder(rest, task),
            "doc" => {
                let (kind, path) = rest.split_once('/').ok_or_else(|| malformed("guess/PATH"))?;
                let kind = kind
                    .parse::<DocType>()
                    .map_err(|error| SourceError::DocumentType(error.into()))?;
                self.documents.open_document(path, kind, task)
            }
            "digest" => {
                let parsed = rest.rsplit_once('/').and_then(|(group, numbers)| {
                    let numbers = numbers.split(',').map(|number| number.parse().ok());
                    Some((group, numbers.collect::<Option<Vec<Number>>>()?))
                });
                let (group, numbers) = parsed.ok_or_else(|| malformed("GROUP/NUMBER"))?;
                let group = self
                    .mirror
                    .refresh(&[self.resolve_one(group.as_ref(), task)?], task)?
                    .remove(0);
                let ids = numbers.into_iter().map(|number| ArticleId::new(group.id, number));
                self.documents.open_inside(&ids.collect::<Vec<_>>(), &DocType::Guess, task)
            }
            "http" | "https" => {
                let (archive, wanted) = public_inbox::parse_url(source)
                    .map_err(|error| SourceError::ArchiveUrl(error.into()))?;
                self.documents.open_archive(&archive, &wanted, task)
            }
            _ => return Ok(None),
        };
        group.map(Some)
    }

    /// [`destinations`], for any source that the user may type.
    pub fn destinations(
        &self,
        typed: &Path,
        articles: &ArticleSet,
        task: &Task,
    ) -> Result<Destinations> {
        let text = typed.to_string_lossy();
        let is_bare = |groups: &[Group]| groups.iter().any(|group| group.name.name == text);
        let groups = self.mirror.groups()?;
        let is_known_here = |from: &Group| {
            groups.iter().any(|to| to.name.server == from.name.server && to.name.name == text)
        };
        let is_full =
            GroupName::parse(&text).is_some_and(|it| self.mirror.servers.get(&it.server).is_some());
        // The folder may have been made by another client since the last look.
        let sources = groups.iter().filter(|it| !articles.numbers_in(it.id).is_empty());
        let lacking = sources.filter(|it| !is_full && !it.is_ad_hoc() && !is_known_here(it));
        for server in BTreeMap::from_iter(lacking.map(|it| (&it.name.server, &it.server))).values()
        {
            if !server.is_news() {
                task.tolerate(&server.name, self.mirror.discover_on(server, task))?;
            }
        }
        if !is_full && !typed.is_absolute() && is_bare(&self.mirror.groups()?) {
            return destinations(&text, articles, &self.mirror.groups()?);
        }
        let to = self.resolve_one(typed, task)?.name;
        let target = if is_full || to.name != text { to.to_string() } else { to.name };
        destinations(&target, articles, &self.mirror.groups()?)
    }

    /// The group that a news URL stands for, and if its server is not configured, settings for one.
    pub fn news_group_at(&self, url: &str) -> Option<Result<(GroupName, Option<toml::Table>)>> {
        let (server, group) = match ServerConfig::from_news_url(url)? {
            Ok(parsed) => parsed,
            Err(problem) => return Some(Err(Error::usage(problem))),
        };
        let (host, port) = server.address.host()?;
        if let Some(known) = self.servers.iter().find(|it| it.address.host() == Some((host, port)))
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

    /// The groups that a source stands for: one by its name or URL, or all those at a path.
    pub fn resolve(&self, source: &Path, task: &Task) -> Result<Vec<Group>> {
        let is_path = source.is_absolute() || source.starts_with(".") || source.starts_with("..");
        let Some(text) = source.to_str().filter(|_| !is_path) else {
            return self.open_path(source, task);
        };
        if let Some(parsed) = ServerConfig::from_news_url(text) {
            let (config, name) = parsed.map_err(Error::usage)?;
            let server = self.mirror.servers.add(config, true);
            return Ok(vec![self.mirror.newsgroups().open_newsgroup(&server, &name, task)?]);
        }
        let own = text.strip_prefix(AD_HOC_SERVER).and_then(|rest| rest.strip_prefix(':'));
        if let Some(group) = self.open_by_url(own.unwrap_or(text), task)? {
            return Ok(vec![group]);
        }
        if let Some(group) = self.virtual_groups.named(source)? {
            return Err(SourceError::Virtual(group.name).into());
        }
        let full = GroupName::parse(text)
            .and_then(|name| Some((self.mirror.servers.get(&name.server)?, name.name)));
        let found = match &full {
            Some((server, path)) if server.name == AD_HOC_SERVER => {
                return self.open_path(Path::new(path), task);
            }
            Some((server, name)) => self.on_server(server, name, task)?,
            None => self.by_bare_name(text, task)?,
        };
        match found {
            Some(group) => self.feeds.fetch_for_the_first_time(&group, task).map(|()| vec![group]),
            None if source.symlink_metadata().is_ok() => self.open_path(source, task),
            None => {
                let name = |group: Group| {
                    if full.is_some() { group.name.to_string() } else { group.name.name }
                };
                let names: Vec<String> = self.mirror.groups()?.into_iter().map(name).collect();
                Err(not_found("group or file", text, names.iter().map(String::as_str)))
            }
        }
    }

    /// The one group that a source stands for, which may be a virtual group.
    pub fn resolve_listed(&self, source: &Path, task: &Task) -> Result<Group> {
        self.virtual_groups.named(source)?.map_or_else(|| self.resolve_one(source, task), Ok)
    }

    /// For a source that must be just one group.
    pub fn resolve_one(&self, source: &Path, task: &Task) -> Result<Group> {
        let [group] = self.resolve(source, task)?.try_into().map_err(|groups: Vec<Group>| {
            SourceError::NotOneGroup { path: source.into(), count: groups.len() }
        })?;
        Ok(group)
    }

    fn on_server(&self, server: &Server, name: &str, task: &Task) -> Result<Option<Group>> {
        let full = GroupName::new(&server.name, name);
        match (&server.store, self.mirror.find_group(&full)?) {
            (Store::Network(_), Some(known)) => return Ok(Some(known)),
            (Store::Network(_), None) if server.is_news() => {
                return self.mirror.newsgroups().open_newsgroup(server, name, task).map(Some);
            }
            (Store::Files(backend), _) if server.on_request => {
                drop(self.mirror.request(server, &backend.groups()?, Level::SUBSCRIBED)?)
            }
            _ => drop(self.mirror.discover_on(server, task)?),
        }
        match (self.mirror.find_group(&full)?, server.archive_url()) {
            // An archive has a group for every thread and query.
            (None, Some(archive)) => self.documents.open_archive(&archive, name, task).map(Some),
            (found, _) => Ok(found),
        }
    }

    fn by_bare_name(&self, name: &str, task: &Task) -> Result<Option<Group>> {
        let matching = || {
            Ok::<_, Error>(
                self.mirror
                    .groups()?
                    .into_iter()
                    .filter(|group| group.name.name == name)
                    .collect::<Vec<_>>(),
            )
        };
        // A server in trouble matters only if the group turns out not to be elsewhere.
        self.mirror.discover(&Task::new(task.control.clone(), Reach::None))?;
        let mut found = matching()?;
        if found.is_empty() && Path::new(name).symlink_metadata().is_err() {
            self.mirror.discover(task)?;
            found = matching()?;
            let news = self
                .mirror
                .servers
                .all()
                .into_iter()
                .filter(|server| server.is_news() && !server.on_request);
            if found.is_empty() {
                found.extend(news.filter_map(|server| {
                    self.mirror.newsgroups().open_newsgroup(&server, name, task).ok()
                }));
            }
        }
        if found.len() > 1 {
            let groups = found.iter().map(|group| group.name.to_string()).collect();
            return Err(SourceError::Ambiguous { name: name.into(), groups }.into());
        }
        Ok(found.pop())
    }

    fn open_path(&self, path: &Path, task: &Task) -> Result<Vec<Group>> {
        let server = self.mirror.servers.named(AD_HOC_SERVER)?;
        let names = self.mirror.ad_hoc.open(path)?;
        if let [name] = &names[..]
            && self.mirror.ad_hoc.is_document(name)
        {
            for group in self.mirror.request(&server, &names, Level::SUBSCRIBED)? {
                self.mirror.local().number_by_position(&group, &*self.mirror.ad_hoc, task)?;
            }
        }
        self.mirror.request(&server, &names, Level::SUBSCRIBED)
    }
}
