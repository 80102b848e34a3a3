//! Subscribing to feeds, one at a time or from OPML.

mod collecting;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use topi_backends::collected::feed::{Feed, Fetcher, Validators, check_url};
use topi_backends::collected::{Collected, opml};
use topi_mirror::{Error, Mirror, Paths, Result, Server, Task, collected_folder};
use topi_model::GroupName;
use topi_model::text::{keep_start, safe_line};

use crate::services::config_editor::{ConfigEditor, ConfigFile};

/// A longer title is cut short where it is to be a group's name.
const NAME_COLUMNS: usize = 60;

#[derive(Debug, thiserror::Error)]
pub(crate) enum FeedsError {
    #[error("{key} of {server} is no table")]
    NotATable { server: String, key: String },
    #[error("there is a group {0} already")]
    GroupExists(GroupName),
    #[error("{group} is not in [server.{}.{key}]; change the server itself", group.server)]
    Unlisted { group: GroupName, key: String },
    #[error("{0} is not a feed server")]
    NotAFeedServer(String),
    #[error(transparent)]
    BadUrl(Box<dyn std::error::Error + Send + Sync>),
    #[error("that feed is {0} already")]
    Subscribed(GroupName),
    #[error(transparent)]
    Fetch(Box<dyn std::error::Error + Send + Sync>),
    #[error("the server does not give the feed")]
    Withheld,
    #[error("{} cannot be read: {source}", path.display())]
    UnreadableOpml { path: PathBuf, source: std::io::Error },
    #[error("{} {source}", path.display())]
    BadOpml { path: PathBuf, source: Box<dyn std::error::Error + Send + Sync> },
}

impl From<FeedsError> for Error {
    fn from(error: FeedsError) -> Self {
        match error {
            FeedsError::NotATable { .. }
            | FeedsError::GroupExists(_)
            | FeedsError::Unlisted { .. }
            | FeedsError::NotAFeedServer(_)
            | FeedsError::BadUrl(_)
            | FeedsError::Subscribed(_) => Self::usage(error),
            FeedsError::Fetch(_)
            | FeedsError::Withheld
            | FeedsError::UnreadableOpml { .. }
            | FeedsError::BadOpml { .. } => Self::failed(error),
        }
    }
}

/// A feed that has been fetched, but is no group yet.
pub struct NewFeed {
    pub url: String,
    feed: Feed,
}

impl NewFeed {
    /// A name for its group.
    pub fn title(&self) -> String {
        as_name(&self.feed.title)
    }

    /// Whether its publisher has put nothing in it so far.
    pub fn is_empty(&self) -> bool {
        self.feed.items.is_empty()
    }
}

fn as_name(title: &str) -> String {
    keep_start(safe_line(title).trim(), NAME_COLUMNS).trim_end().into()
}

/// Adds a line for `group` to `[server.SERVER.KEY]`. A server that is not there is made as a feed
/// server.
pub fn add_named(file: &mut ConfigFile, group: &GroupName, key: &str, value: &str) -> Result<()> {
    if !file.names("server").contains(&group.server) {
        file.add(
            "server",
            &group.server,
            &toml::Table::from_iter([("type".into(), "feed".into())]),
        )?;
    }
    let mut server = file.entry("server", &group.server)?;
    let table = server.entry(key).or_insert(toml_edit::table()).as_table_like_mut();
    let table = table
        .ok_or_else(|| FeedsError::NotATable { server: group.server.clone(), key: key.into() })?;
    if table.insert(&group.name, toml_edit::value(value)).is_some() {
        return Err(FeedsError::GroupExists(group.clone()).into());
    }
    file.put("server", &group.server, server, None);
    Ok(())
}

fn feeds_of(server: &Server) -> Option<BTreeMap<String, String>> {
    server.collected()?.feeds().cloned()
}

/// Subscribes to feeds, and fetches all groups whose articles are collected.
pub struct Feeds {
    pub(crate) paths: Paths,
    pub(crate) mirror: Arc<Mirror>,
    pub(crate) config_editor: Arc<ConfigEditor>,
}

impl Feeds {
    /// Every feed with its URL.
    pub fn all(&self) -> Vec<(GroupName, String)> {
        let mut all = Vec::new();
        for server in self.mirror.servers.all() {
            for (name, url) in feeds_of(&server).unwrap_or_default() {
                all.push((GroupName::new(&server.name, name), url));
            }
        }
        all
    }

    pub fn as_opml(&self) -> String {
        let titled = |(group, url): (GroupName, String)| {
            (if group.name == "INBOX" { group.server } else { group.name }, url)
        };
        opml::write(&self.all().into_iter().map(titled).collect::<Vec<_>>())
    }

    /// Where new feeds go: on the `chosen` server, or else the first feed server. The server
    /// need not be there yet.
    pub fn server(&self, chosen: Option<&str>) -> Result<String> {
        let Some(name) = chosen else {
            let first = self.mirror.servers.first(|server| feeds_of(server).map(drop));
            return Ok(
                first.map_or_else(|| self.mirror.servers.free_name("feeds"), |(name, ())| name)
            );
        };
        match self.mirror.servers.get(name).filter(|server| feeds_of(server).is_none()) {
            Some(_) => Err(FeedsError::NotAFeedServer(name.into()).into()),
            None => Ok(name.into()),
        }
    }

    /// Fetches the feed at `url`. Fails if that is a group already, or no feed.
    pub fn look_at(&self, url: &str) -> Result<NewFeed> {
        check_url(url).map_err(|error| FeedsError::BadUrl(error.into()))?;
        if let Some((group, _)) = self.all().into_iter().find(|(_, own)| own == url) {
            return Err(FeedsError::Subscribed(group).into());
        }
        self.mirror.servers.check_plugged()?;
        let feed = Fetcher::default()
            .fetch(url, &Validators::default())
            .map_err(|error| FeedsError::Fetch(error.into()))?;
        let feed = feed.ok_or(FeedsError::Withheld)?;
        Ok(NewFeed { url: url.into(), feed })
    }

    /// Stores items for `group`, which the configuration is still to list. Gives their number.
    pub fn keep_new(&self, group: &GroupName, new: NewFeed) -> Result<usize> {
        self.config_editor.plan(|file| add_named(file, group, "feeds", &new.url))?;
        let folder = collected_folder(&self.paths.data, &group.server);
        let store = Collected::for_new_feeds(folder, self.mirror.cache_folder.join("unpacked"));
        Ok(store.keep_feed(&group.name, new.feed)?)
    }

    /// Adds the feeds that are no groups yet to the configuration, and gives them. Nothing is
    /// fetched.
    pub fn import_opml(
        &self,
        path: &Path,
        server: Option<&str>,
        task: &Task,
    ) -> Result<Vec<(GroupName, String)>> {
        let bytes = std::fs::read(path)
            .map_err(|source| FeedsError::UnreadableOpml { path: path.into(), source })?;
        let (server, mut all) = (self.server(server)?, self.all());
        let known = all.len();
        let outlines = opml::read(&bytes)
            .map_err(|error| FeedsError::BadOpml { path: path.into(), source: error.into() })?;
        for (title, url) in outlines {
            if let Err(problem) = check_url(&url) {
                task.note(&title, problem);
            } else if all.iter().all(|(_, own)| *own != url) {
                let numbered = (2..).map(|number| format!("{} ({number})", as_name(&title)));
                let names = [as_name(&title)].into_iter().chain(numbered);
                let mut groups = names.map(|name| GroupName::new(&server, name));
                let free = groups.find(|group| all.iter().all(|(own, _)| own != group));
                all.extend(free.map(|group| (group, url)));
            }
        }
        let new = all.split_off(known);
        if !new.is_empty() {
            self.config_editor.edit(|file| {
                new.iter().try_for_each(|(group, url)| add_named(file, group, "feeds", url))
            })?;
        }
        Ok(new)
    }
}

#[cfg(test)]
mod tests {

    use super::*;
    use crate::services::fixture::Fixture;

    #[test]
    fn feeds_go_only_to_a_feed_server() {
        let fixture = Fixture::new("");
        let paths = Paths::under(&fixture.config.folder.0);
        let config_editor = service!(ConfigEditor {
            paths,
            locks: fixture.mirror.locks.clone(),
            state: fixture.mirror.state.clone()
        });
        let feeds = Feeds { paths, mirror: fixture.mirror.clone(), config_editor };
        assert_eq!(feeds.server(None).unwrap(), "feeds");
        assert_eq!(feeds.server(Some("blogs")).unwrap(), "blogs");
        let error = feeds.server(Some("mail")).unwrap_err();
        assert!(matches!(error.downcast_ref(), Some(FeedsError::NotAFeedServer(_))));
    }
}
