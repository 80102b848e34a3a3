//! The server types `discourse` and `hacker-news`.

use std::collections::BTreeMap;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use serde::Deserialize;
use toml::Spanned;
use topi_net::http::{Client, check_url, route_of};
use topi_net::{Fingerprint, Security, Trust};
use url::Url;

use super::allowance::Allowance;
use super::discourse::Source;
use super::site::{KeyKind, Site};
use super::{Answers, Forum, Software, hacker_news};
use crate::collected::{Collected, Origin};
use crate::network::{Defaults, Login};
use crate::settings::{SettingError, Table, keys, keyword_some, parsed_some};
use crate::{Address, Capability, Opened, ServerType, Setup};

/// This type of server is a Discourse [forum](forums.md). With `user`, topi reads and posts with an
/// API key, which takes the place of a password.
pub const DISCOURSE: ServerType = ServerType::new(
    "discourse",
    &[keys::<Settings>, keys::<DiscourseSettings>, keys::<Login>],
    configure_discourse,
)
.with(&[Capability::Collected]);

/// This type of server reads the stories and comments of [Hacker News](forums.md).
pub const HACKER_NEWS: ServerType =
    ServerType::new("hacker-news", &[keys::<Settings>], configure_hacker_news)
        .with(&[Capability::Collected]);

const HACKER_NEWS_API: &str = "https://hacker-news.firebaseio.com/v0/";
const THREADS: usize = 30;
/// With fewer, a fetch could spend them all on finding out where it had stopped.
const MIN_REQUESTS: usize = 6;
/// No group's files have a name that starts with a dot.
const LEDGER: &str = ".requests";

const DEFAULTS: Defaults = Defaults {
    clear_port: 80,
    tls_port: 443,
    security: |_| Security::Implicit,
    services: &["discourse"],
    check_interval: Duration::ZERO,
    window: 0,
};

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
struct Settings {
    /// This is the URL of the forum or its API. It must be `https:`, unless it is on this machine.
    /// Default: required; for `hacker-news`, {HACKER_NEWS_API}.
    url: Option<Spanned<String>>,
    /// Each key is a group's name. Its value is a Discourse page such as `"c/help/6"`, or a Hacker
    /// News list (`top`, `new`, `best`, `ask`, `show`, `job`) or story number.
    /// Default: `{ latest = "latest" }`; for `hacker-news`, `{ top = "top" }`.
    groups: Option<BTreeMap<String, Spanned<String>>>,
    /// This says how many topics a Discourse group starts with, or how many stories of a list are
    /// followed.
    /// Default: {THREADS}.
    threads: Option<NonZeroUsize>,
    /// topi makes at most this many requests in a minute, for all groups and all of its runs
    /// together. The number must be at least 6.
    /// Default: `45`, or `20` with a user API key; for `hacker-news`, 600.
    requests_per_minute: Option<Spanned<usize>>,
    /// This is a PEM file of certificate authorities to trust besides the system's.
    ca_file: Option<PathBuf>,
    /// This is the one certificate to trust, as `"sha256:..."`. The error about an untrusted
    /// certificate shows it.
    #[serde(deserialize_with = "parsed_some")]
    fingerprint: Option<Fingerprint>,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
struct DiscourseSettings {
    /// This is the kind of key: `api-key` is one that an administrator has made.
    /// Default: `"api-key"`.
    #[serde(deserialize_with = "keyword_some")]
    auth: Option<KeyKind>,
    /// Without a key, answers are mailed to this address.
    reply_address: Option<Spanned<String>>,
}

/// What the two types differ in.
struct Kind {
    software: Software,
    base: Url,
    groups: BTreeMap<String, String>,
    requests_per_minute: usize,
    key: Option<(KeyKind, Login)>,
    answers: Answers,
}

fn base_url(text: &Spanned<String>) -> Result<Url, SettingError> {
    let mut url = check_url(text.get_ref()).map_err(|error| SettingError::at(text, error))?;
    if !url.username().is_empty() || url.password().is_some() || url.query().is_some() {
        return Err(SettingError::at(text, "the url takes no login and no query"));
    }
    url.set_fragment(None);
    url.set_path(&format!("{}/", url.path().trim_end_matches('/')));
    Ok(url)
}

/// `read` gives a source in its plain form, or `None` if it is none, of which `advice` tells.
fn groups(
    settings: &Settings,
    default: &str,
    advice: &str,
    read: impl Fn(&str) -> Option<&str>,
) -> Result<BTreeMap<String, String>, SettingError> {
    let Some(listed) = &settings.groups else {
        return Ok(BTreeMap::from([(default.into(), default.into())]));
    };
    let mut groups = BTreeMap::new();
    for (name, source) in listed {
        if name.trim().is_empty() || name.contains(char::is_control) {
            return Err(SettingError::at(
                source,
                "a group's name cannot be empty or hold a control character",
            ));
        }
        let plain = read(source.get_ref()).ok_or_else(|| SettingError::at(source, advice))?;
        groups.insert(name.clone(), plain.into());
    }
    Ok(groups)
}

fn setup(table: &Table, settings: Settings, mut kind: Kind) -> Result<Setup, SettingError> {
    if let Some(limit) = settings.requests_per_minute {
        if *limit.get_ref() < MIN_REQUESTS {
            return Err(SettingError::at(&limit, format!("it must be at least {MIN_REQUESTS}")));
        }
        kind.requests_per_minute = limit.into_inner();
    }
    let mut endpoint = DEFAULTS.config(route_of(&kind.base)).endpoint;
    let ca_file = settings.ca_file.map(|path| table.resolve(path));
    endpoint.trust = Trust { ca_file, fingerprint: settings.fingerprint };
    let address = Address::of_origin("a forum", kind.base.to_string(), kind.base.to_string());
    Ok(Setup::new(address, move |environment| {
        let folder = environment.data_folder.clone();
        let key = |(kind, login): &(KeyKind, Login)| {
            (*kind, login.credentials(&endpoint, &DEFAULTS, environment))
        };
        let site = Site {
            base: kind.base.clone(),
            client: Client::new(endpoint.trust.clone(), endpoint.timeout),
            key: kind.key.as_ref().map(key),
            allowance: Allowance::new(
                folder.join(LEDGER),
                matches!(kind.key, Some((KeyKind::UserApiKey, _))),
            ),
            requests_per_minute: kind.requests_per_minute,
        };
        let threads = settings.threads.map_or(THREADS, NonZeroUsize::get);
        let forum = Arc::new(Forum {
            software: kind.software,
            site,
            answers: kind.answers.clone(),
            threads,
        });
        let origin = Origin::Forum { forum, groups: kind.groups.clone() };
        Opened::Files(Arc::new(Collected::new(origin, folder, environment.scratch.into())))
    }))
}

fn configure_discourse(table: &Table) -> Result<Setup, SettingError> {
    let (settings, login) = (table.read::<Settings>()?, Login::read(table)?);
    let DiscourseSettings { auth, reply_address } = table.read()?;
    let base = base_url(settings.url.as_ref().ok_or_else(|| table.error("needs a url"))?)?;
    let advice = "a group is \"latest\", or a page of this forum such as \"c/help/6\", \"tag/frogs\" or \"t/1234\"";
    let groups = groups(&settings, "latest", advice, |text| {
        let path = text.strip_prefix(base.as_str()).unwrap_or(text).trim_matches('/');
        Source::parse(path).map(|_| path)
    })?;
    if login.user.is_none() && (auth.is_some() || login.has_command()) {
        return Err(table.error("needs the user that its API key belongs to"));
    }
    let key = login.user.is_some().then(|| (auth.unwrap_or_default(), login));
    let is_address = |it: &str| it.contains('@') && it.chars().all(|c| c.is_ascii_graphic());
    let answers = match reply_address {
        Some(address) if !is_address(address.get_ref()) => {
            return Err(SettingError::at(&address, "this is no mail address"));
        }
        _ if key.is_some() => Answers::Posted,
        Some(address) => Answers::Mailed(address.into_inner()),
        None => Answers::Impossible(
            "to answer from topi, give the server an API key or a reply-address",
        ),
    };
    // Discourse's defaults: 20 a minute with a user's key, and 50 in ten seconds from one address.
    let requests_per_minute = if auth == Some(KeyKind::UserApiKey) { 20 } else { 45 };
    let software = Software::Discourse;
    setup(table, settings, Kind { software, base, groups, requests_per_minute, key, answers })
}

fn configure_hacker_news(table: &Table) -> Result<Setup, SettingError> {
    let settings = table.read::<Settings>()?;
    let usual = Spanned::new(table.value.span(), HACKER_NEWS_API.into());
    let advice = "a group is top, new, best, ask, show, job, or the number of a story";
    let kind = Kind {
        software: Software::HackerNews,
        base: base_url(settings.url.as_ref().unwrap_or(&usual))?,
        groups: groups(&settings, "top", advice, |text| {
            text.rsplit("item?id=").next().filter(|it| hacker_news::is_source(it))
        })?,
        // The API states no limit. This one keeps a check short.
        requests_per_minute: 600,
        key: None,
        answers: Answers::Impossible("Hacker News takes answers only on its site"),
    };
    setup(table, settings, kind)
}
