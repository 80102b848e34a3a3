//! Subscribing to feeds, one at a time or from OPML.

mod collecting;

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use topi_backends::collected::feed::{Feed, Fetcher, Validators, check_url};
use topi_backends::collected::{Collected, opml};
use topi_mirror::{Error, Mirror, Paths, Result, Server, Task, collected_folder};
use topi_model::GroupName;
use topi_model::text::{keep_start, safe_line};

use crate::services::config_editor::{ConfigEditor, ConfigFile};

/// A longer title is cut short where it is to be a group's name.
const NAME_COLUMNS: usize = 60;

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
    let table =
        table.ok_or_else(|| Error::Usage(format!("{key} of {} is no table", group.server)))?;
    if table.insert(&group.name, toml_edit::value(value)).is_some() {
        return Err(Error::Usage(format!("there is a group {group} already")));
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

    /// Where new feeds go: on the server that is wished for, or else the first feed server. It
    /// need not be there yet.
    pub fn server(&self, wish: Option<&str>) -> Result<String> {
        let Some(name) = wish else {
            let first = self.mirror.servers.first(|server| feeds_of(server).map(drop));
            return Ok(
                first.map_or_else(|| self.mirror.servers.free_name("feeds"), |(name, ())| name)
            );
        };
        match self.mirror.servers.get(name).filter(|server| feeds_of(server).is_none()) {
            Some(_) => Err(Error::Usage(format!("{name} is not a feed server"))),
            None => Ok(name.into()),
        }
    }

    /// Fails if it is a group already, or no feed.
    pub fn look_at(&self, url: &str) -> Result<NewFeed> {
        check_url(url).map_err(Error::Usage)?;
        if let Some((group, _)) = self.all().into_iter().find(|(_, own)| own == url) {
            return Err(Error::Usage(format!("that feed is {group} already")));
        }
        self.mirror.servers.check_plugged()?;
        let feed = Fetcher::default().fetch(url, &Validators::default()).map_err(Error::Failed)?;
        let feed = feed.ok_or_else(|| Error::Failed("the server does not give the feed".into()))?;
        Ok(NewFeed { url: url.into(), feed })
    }

    /// Keeps its items for `group`, which the configuration is still to list. Gives their number.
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
        let failed = |problem: String| Error::Failed(format!("{} {problem}", path.display()));
        let bytes =
            std::fs::read(path).map_err(|error| failed(format!("cannot be read: {error}")))?;
        let (server, mut all) = (self.server(server)?, self.all());
        let known = all.len();
        for (title, url) in opml::read(&bytes).map_err(failed)? {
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
