//! The settings of servers whose articles are on this machine.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use toml::Spanned;
use topi_backends::collected::{Origin, Replies, feed};
use topi_backends::diary::{Lead, Reminders};
use topi_backends::{Filing, Layout, NameFilter};

use super::{Kind, Location, Mistake, Settings};
use crate::expand_home;

/// For a type with a `path`. `folder` is that of the configuration.
pub(super) fn location(
    settings: Settings,
    path: PathBuf,
    folder: &Path,
) -> Result<Location, Mistake> {
    let file = |path: Option<PathBuf>| path.map(|path| folder.join(expand_home(&path)));
    let (active_file, quoting) = (file(settings.active_file), settings.quoting);
    let usual_active = path.join("active");
    let layout = match settings.r#type {
        Kind::Ml => Layout::Ml,
        Kind::Mh => Layout::Mh,
        Kind::Spool => Layout::Spool,
        _ => Layout::Dir,
    };
    Ok(match (settings.r#type, active_file) {
        (Kind::Maildir, _) => Location::Maildir(path),
        (Kind::Mbox, None) => Location::Mbox(path, quoting),
        (Kind::Mbox, Some(active_file)) => {
            Location::Gnus { path, filing: Filing::Mbox, active_file, quoting }
        }
        (Kind::Babyl, None) => Location::Babyl(path),
        (Kind::Babyl, Some(active_file)) => {
            Location::Gnus { path, filing: Filing::Babyl, active_file, quoting }
        }
        (Kind::Folder, active_file) => Location::Gnus {
            filing: Filing::Folder(file(settings.nov_directory).unwrap_or(path.clone())),
            active_file: active_file.unwrap_or(usual_active),
            path,
            quoting,
        },
        (Kind::Diary, active_file) => Location::Diary {
            path,
            active_file: active_file.unwrap_or(usual_active),
            reminders: Reminders {
                leads: settings.reminders.map_or(Ok(vec![Lead::SAME_DAY]), leads)?,
                week_starts_on_monday: settings.week_starts_on_monday,
            },
        },
        (Kind::Anything, _) => Location::Anything(
            path,
            NameFilter { include: settings.include, exclude: settings.exclude },
        ),
        (Kind::Doc, _) => Location::Documents(path, settings.doc_type),
        (Kind::Soup, _) => Location::Collected(Origin::Soup {
            packets: path,
            replies: Replies { mail: settings.mail_replies, news: settings.news_replies },
        }),
        (_, Some(active_file)) => Location::NumberedWith(path, layout, active_file),
        (_, None) => Location::Numbered(path, layout),
    })
}

fn leads(texts: Vec<Spanned<String>>) -> Result<Vec<Lead>, Mistake> {
    texts.iter().map(|text| text.get_ref().parse().map_err(|why| (text.span(), why))).collect()
}

/// A table from group names to values that pass `check`.
fn named(
    table: BTreeMap<String, Spanned<String>>,
    check: impl Fn(&str) -> Result<(), String>,
) -> Result<BTreeMap<String, String>, Mistake> {
    let entry = |(name, value): (String, Spanned<String>)| {
        if name.trim().is_empty() || topi_model::text::safe_line(&name) != name {
            let problem = "a group's name cannot be empty or hold a control character";
            return Err((value.span(), problem.into()));
        }
        check(value.get_ref()).map_err(|problem| (value.span(), problem))?;
        Ok((name, value.into_inner()))
    };
    table.into_iter().map(entry).collect()
}

/// A lone `url` or `path` is the group INBOX.
pub(super) fn feeds(
    settings: Settings,
    path: Option<PathBuf>,
    here: &dyn Fn(String) -> Mistake,
) -> Result<Origin, Mistake> {
    let mut feeds = named(settings.feeds, feed::check_url)?;
    let file = path.and_then(|path| url::Url::from_file_path(std::path::absolute(path).ok()?).ok());
    let lone = match (settings.url, file) {
        (Some(_), Some(_)) => return Err(here("cannot have both a url and a path".into())),
        (url, file) => url.or(file.map(String::from)),
    };
    if let Some(url) = lone {
        feed::check_url(&url).map_err(|problem| here(format!("has a bad url: {problem}")))?;
        if feeds.insert("INBOX".into(), url).is_some() {
            return Err(here("has two feeds for the group INBOX".into()));
        }
    }
    Ok(Origin::Feeds { feeds, keeps_revisions: settings.revisions })
}

pub(super) fn archive(
    settings: Settings,
    here: &dyn Fn(String) -> Mistake,
) -> Result<Origin, Mistake> {
    let url = settings.url.ok_or_else(|| here("needs a url".into()))?;
    topi_net::http::check_url(&url).map_err(|problem| here(format!("has a bad url: {problem}")))?;
    let is_query = |query: &str| {
        if query.trim().is_empty() { Err("a search cannot be empty".into()) } else { Ok(()) }
    };
    Ok(Origin::Archive { url, searches: named(settings.searches, is_query)? })
}
