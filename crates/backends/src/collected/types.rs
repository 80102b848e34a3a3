//! The server types `feed`, `public-inbox` and `soup`.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::Deserialize;
use toml::Spanned;
use topi_model::text::{counted, safe_line};
use url::Url;

use super::{Collected, Origin, Replies, feed};
use crate::address::portable;
use crate::settings::{PathSetting, SettingError, Table, keys};
use crate::{Address, Capability, Opened, ServerType, Setup};

/// This type of server reads RSS, Atom and JSON [feeds](feeds.md), each of which is a group.
pub const FEED: ServerType =
    ServerType::new("feed", &[keys::<PathSetting>, keys::<FeedSettings>], configure_feeds)
        .with(&[Capability::Collected])
        .known_to_gnus_as("nnrss");

/// This type of server reads searches and threads in a public-inbox archive, such as
/// lore.kernel.org.
pub const PUBLIC_INBOX: ServerType =
    ServerType::new("public-inbox", &[keys::<ArchiveSettings>], configure_archive)
        .with(&[Capability::Collected]);

/// This type of server reads SOUP packets, which carry articles to a machine with no network.
pub const SOUP: ServerType =
    ServerType::new("soup", &[keys::<PathSetting>, keys::<Replies>], configure_soup)
        .with(&[Capability::Collected, Capability::Posting]);

/// By the name of a group, what it is fetched from.
type Sources = BTreeMap<String, Spanned<String>>;

#[derive(Default, Deserialize)]
#[serde(default)]
struct FeedSettings {
    /// This is the URL of one feed, which becomes the group `INBOX`. `path` does the same for a
    /// file.
    url: Option<String>,
    /// Each key is a group's name, and its value is the `https:`, `http:` or `file:` URL of its
    /// feed.
    feeds: Sources,
    /// An item whose title or text changes comes again, as a reply to the first.
    revisions: bool,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct ArchiveSettings {
    /// This is the URL of the archive. It must be `https:`, unless the archive is on this machine.
    /// Default: required.
    url: Option<String>,
    /// Each key is a group's name, and its value is a query in public-inbox's language, or the
    /// `<Message-ID>` of a thread to follow.
    searches: Sources,
}

fn setup(address: Address, origin: Origin) -> Setup {
    Setup::new(address, move |environment| {
        let (folder, scratch) = (environment.data_folder.clone(), environment.scratch.into());
        Opened::Files(Arc::new(Collected::new(origin.clone(), folder, scratch)))
    })
}

fn check_names(sources: Sources) -> Result<BTreeMap<String, String>, SettingError> {
    let mut checked = BTreeMap::new();
    for (name, source) in sources {
        if name.trim().is_empty() || safe_line(&name) != name {
            let problem = "a group's name cannot be empty or hold a control character";
            return Err(SettingError::at(&source, problem));
        }
        checked.insert(name, source.into_inner());
    }
    Ok(checked)
}

/// A lone `url` or `path` is the group INBOX.
fn configure_feeds(table: &Table) -> Result<Setup, SettingError> {
    let FeedSettings { url, feeds, revisions } = table.read()?;
    for url in feeds.values() {
        feed::check_url(url.get_ref()).map_err(|problem| SettingError::at(url, problem))?;
    }
    let mut feeds = check_names(feeds)?;
    let file_url = |path| Url::from_file_path(std::path::absolute(table.resolve(path)).ok()?).ok();
    let lone = match (url, table.read::<PathSetting>()?.path.and_then(file_url)) {
        (Some(_), Some(_)) => return Err(table.error("cannot have both a url and a path")),
        (url, file) => url.or(file.map(String::from)),
    };
    if let Some(url) = lone {
        feed::check_url(&url)
            .map_err(|problem| table.error(format!("has a bad url: {problem}")))?;
        if feeds.insert("INBOX".into(), url).is_some() {
            return Err(table.error("has two feeds for the group INBOX"));
        }
    }
    let shown = counted(feeds.len() as u64, "feed");
    let address = Address::of_origin("feeds", format!("{feeds:?}"), shown);
    Ok(setup(address, Origin::Feeds { feeds, keeps_revisions: revisions }))
}

fn configure_archive(table: &Table) -> Result<Setup, SettingError> {
    let ArchiveSettings { url, searches } = table.read()?;
    let url = url.ok_or_else(|| table.error("needs a url"))?;
    if let Err(problem) = topi_net::http::check_url(&url) {
        return Err(table.error(format!("has a bad url: {problem}")));
    }
    if let Some(empty) = searches.values().find(|query| query.get_ref().trim().is_empty()) {
        return Err(SettingError::at(empty, "a search cannot be empty"));
    }
    let address = Address::of_origin("an archive", url.clone(), url.clone());
    Ok(setup(address, Origin::Archive { url, searches: check_names(searches)? }))
}

fn configure_soup(table: &Table) -> Result<Setup, SettingError> {
    let (replies, packets) = (table.read()?, table.path()?);
    let (identity, shown) = (portable(&packets, table.folder), packets.display().to_string());
    let address = Address::of_origin("SOUP packets", identity, shown);
    Ok(setup(address, Origin::Soup { packets, replies }))
}
