//! The session: where a server's parts are, which account is the user's, and the limits.

use std::collections::HashMap;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde::Deserialize;
use serde::de::IgnoredAny;
use url::Url;

use super::reply::{Failure, parse};

pub(super) const CORE: &str = "urn:ietf:params:jmap:core";
pub(super) const MAIL: &str = "urn:ietf:params:jmap:mail";
pub(super) const SUBMISSION: &str = "urn:ietf:params:jmap:submission";

const RESERVED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');

pub struct Session {
    pub(super) state: String,
    pub(super) user: String,
    pub(super) account: String,
    pub(super) can_submit: bool,
    pub limits: Limits,
    pub(super) api: Url,
    /// Where the session came from. Some servers give the other URLs relative to it.
    base: Url,
    download: String,
    upload: String,
    events: Option<String>,
}

/// Where a server names no limit, it is the least that RFC 8620 suggests.
#[derive(Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Limits {
    pub max_size_upload: u64,
    pub max_size_request: usize,
    pub max_concurrent_requests: usize,
    pub max_calls_in_request: usize,
    pub max_objects_in_get: usize,
    pub max_objects_in_set: usize,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            max_size_upload: 50_000_000,
            max_size_request: 10_000_000,
            max_concurrent_requests: 4,
            max_calls_in_request: 16,
            max_objects_in_get: 500,
            max_objects_in_set: 500,
        }
    }
}

impl Limits {
    /// Keeps requests small enough for their replies to be read, and large enough to get on.
    fn within_reason(self) -> Self {
        Self {
            max_size_upload: self.max_size_upload,
            max_size_request: self.max_size_request.min(1 << 20),
            max_concurrent_requests: self.max_concurrent_requests.clamp(1, 4),
            max_calls_in_request: self.max_calls_in_request.max(1),
            max_objects_in_get: self.max_objects_in_get.clamp(1, 4096),
            max_objects_in_set: self.max_objects_in_set.clamp(1, 1000),
        }
    }
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Written {
    capabilities: Capabilities,
    accounts: HashMap<String, Account>,
    primary_accounts: HashMap<String, Option<String>>,
    #[serde(default)]
    username: String,
    api_url: String,
    download_url: String,
    upload_url: String,
    event_source_url: Option<String>,
    #[serde(default)]
    state: String,
}

#[derive(Deserialize)]
struct Capabilities {
    #[serde(rename = "urn:ietf:params:jmap:core")]
    core: Limits,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Account {
    #[serde(default)]
    account_capabilities: HashMap<String, IgnoredAny>,
}

fn expand(base: &Url, template: &str, values: &[(&str, &str)]) -> Result<Url, Failure> {
    let mut text = template.to_owned();
    for (name, value) in values {
        let value = utf8_percent_encode(value, RESERVED).to_string();
        text = text.replace(&format!("{{{name}}}"), &value);
    }
    match base.join(&text) {
        Ok(url) if matches!(url.scheme(), "https" | "http") => Ok(url),
        _ => Err(Failure::unusable(format!("\"{template}\" is no HTTP URL"))),
    }
}

impl Session {
    pub fn parse(bytes: &[u8], base: Url) -> Result<Self, Failure> {
        let mut written: Written = parse(bytes)?;
        let account = written.primary_accounts.remove(MAIL).flatten();
        let account = account.ok_or_else(|| Failure::unusable("it names no account with mail"))?;
        let offered = written.accounts.get(&account).map(|it| &it.account_capabilities);
        let session = Self {
            can_submit: offered.is_some_and(|it| it.contains_key(SUBMISSION)),
            api: expand(&base, &written.api_url, &[])?,
            state: written.state,
            user: written.username,
            account,
            limits: written.capabilities.core.within_reason(),
            base,
            download: written.download_url,
            upload: written.upload_url,
            events: written.event_source_url.filter(|template| !template.is_empty()),
        };
        session.upload_url().and(session.download_url("blob"))?;
        Ok(session)
    }

    pub(super) fn download_url(&self, blob: &str) -> Result<Url, Failure> {
        let values = [
            ("accountId", &*self.account),
            ("blobId", blob),
            ("name", "message.eml"),
            ("type", "application/octet-stream"),
        ];
        expand(&self.base, &self.download, &values)
    }

    pub(super) fn upload_url(&self) -> Result<Url, Failure> {
        expand(&self.base, &self.upload, &[("accountId", &self.account)])
    }

    pub(super) fn events_url(&self, ping_seconds: u64) -> Option<Url> {
        let ping = ping_seconds.to_string();
        let values = [("types", "Email"), ("closeafter", "no"), ("ping", &*ping)];
        expand(&self.base, self.events.as_ref()?, &values).ok()
    }

    /// A URL of each kind that the login would be sent to.
    pub fn places(&self) -> Vec<Url> {
        let others = [self.upload_url().ok(), self.download_url("blob").ok(), self.events_url(0)];
        others.into_iter().flatten().chain([self.api.clone()]).collect()
    }
}
