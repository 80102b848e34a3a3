//! Requests to one forum: within its rate limit, and with its key, which goes nowhere else.

use std::sync::Arc;

use serde::Deserialize;
use serde::de::DeserializeOwned;
use topi_model::text::{keep_start, safe_line};
use topi_model::{Cancelled, Control};
use topi_net::http::{Client, Request};
use topi_net::{Credentials, Login};
use url::Url;

use super::ForumError;
use super::allowance::Allowance;
use crate::collected::hosts::Pause;
use crate::error::{Error, Result};

const MAX_BYTES: u64 = 16 << 20;
const MAX_REDIRECTS: usize = 5;
const REASON_COLUMNS: usize = 300;
/// An answer takes two requests, which fetching leaves for it.
const KEPT_FOR_POSTING: usize = 2;
/// How many requests of a batch are under way at once.
const LANES: usize = 4;

/// Discourse's two kinds of key.
#[derive(Clone, Copy, Debug, Default, Deserialize, PartialEq)]
#[serde(rename_all = "kebab-case")]
pub enum KeyKind {
    /// One that an administrator has made.
    #[default]
    ApiKey,
    UserApiKey,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Errand {
    Fetching,
    Posting,
}

pub struct Site {
    /// It ends with a slash.
    pub base: Url,
    pub client: Client,
    pub key: Option<(KeyKind, Arc<Credentials>)>,
    pub allowance: Allowance,
    pub requests_per_minute: usize,
}

enum Reply {
    Body(Vec<u8>),
    Redirect(Url),
}

/// What Discourse says of a refusal, without the key, should it repeat that.
fn reason_in(body: &[u8], login: Option<&Login>) -> String {
    #[derive(Deserialize)]
    struct Refusal {
        errors: Vec<String>,
    }
    let Ok(Refusal { errors }) = serde_json::from_slice(body) else { return String::new() };
    let mut text = errors.join("; ");
    if let Some(login) = login {
        text = text.replace(login.secret.expose().trim(), "(secret)");
    }
    format!(": {}", keep_start(&safe_line(&text), REASON_COLUMNS))
}

fn parsed<T: DeserializeOwned>(body: &[u8]) -> Result<T> {
    Ok(serde_json::from_slice(body).map_err(ForumError::Malformed)?)
}

impl Site {
    pub fn credentials(&self) -> Option<Arc<Credentials>> {
        self.key.as_ref().map(|(_, credentials)| credentials.clone())
    }

    pub fn host(&self) -> &str {
        self.base.host_str().unwrap_or_default()
    }

    /// `path` is of topi's own making, or has been checked with the settings.
    fn url(&self, path: &str) -> Result<Url> {
        Ok(self.base.join(path).map_err(|_| ForumError::Missing)?)
    }

    fn login(&self, control: &Control) -> Result<Option<Login>> {
        Ok(self.key.as_ref().map(|(_, credentials)| credentials.login(control)).transpose()?)
    }

    fn take(&self, wanted: usize, errand: Errand) -> Result<usize> {
        let is_kept = errand == Errand::Fetching && self.key.is_some();
        let kept = if is_kept { KEPT_FOR_POSTING } else { 0 };
        self.allowance.take(wanted, self.requests_per_minute.saturating_sub(kept))
    }

    /// Makes one request, which has been counted. With a `body` it is a POST.
    fn exchange(
        &self,
        url: &Url,
        body: Option<&[u8]>,
        login: Option<&Login>,
        control: &Control,
    ) -> Result<Reply> {
        // Another forum may be under another path of the same host.
        if url.origin() != self.base.origin() || !url.path().starts_with(self.base.path()) {
            let place = format!("{}{}", url.origin().ascii_serialization(), url.path());
            return Err(ForumError::Moved(keep_start(&place, REASON_COLUMNS).into()).into());
        }
        let mut headers = vec![("Accept", "application/json"), ("Accept-Encoding", "gzip")];
        headers.extend(body.map(|_| ("Content-Type", "application/json")));
        if let Some(((kind, _), Login { user, secret })) = self.key.as_ref().zip(login) {
            let key = secret.expose().trim();
            match kind {
                KeyKind::ApiKey => {
                    headers.extend([("Api-Key", key), ("Api-Username", user.as_str())])
                }
                KeyKind::UserApiKey => headers.push(("User-Api-Key", key)),
            }
        }
        let request = Request {
            method: if body.is_some() { "POST" } else { "GET" },
            url,
            headers: &headers,
            body: body.unwrap_or_default(),
            is_repeatable: body.is_none(),
        };
        let response = self.client.send(&request, control)?;
        let status = response.status;
        if let Some(pause) = Pause::asked(status, response.retry_after()) {
            self.allowance.pause(pause)?;
            return Err(ForumError::Paused(pause).into());
        }
        if let Some(place) = response.redirect(url) {
            return Ok(Reply::Redirect(place));
        }
        let bytes = response.bytes(MAX_BYTES)?;
        if !(200..300).contains(&status) {
            // One topic or post may be closed to a key that is right.
            if let Some((_, credentials)) = &self.key
                && matches!(status, 401 | 403)
                && !["/t/", "/posts"].iter().any(|it| url.path().contains(it))
            {
                credentials.forget();
            }
            return Err(ForumError::Status { status, reason: reason_in(&bytes, login) }.into());
        }
        if let Some((_, credentials)) = &self.key {
            credentials.accepted(control);
        }
        Ok(Reply::Body(bytes))
    }

    /// The first request has been counted.
    fn follow<T: DeserializeOwned>(
        &self,
        path: &str,
        errand: Errand,
        control: &Control,
    ) -> Result<T> {
        let (mut url, login) = (self.url(path)?, self.login(control)?);
        for _ in 0..=MAX_REDIRECTS {
            match self.exchange(&url, None, login.as_ref(), control)? {
                Reply::Body(bytes) => return parsed(&bytes),
                Reply::Redirect(place) => url = place,
            }
            self.take(1, errand)?;
        }
        Err(ForumError::Redirects.into())
    }

    pub fn get<T: DeserializeOwned>(
        &self,
        path: &str,
        errand: Errand,
        control: &Control,
    ) -> Result<T> {
        control.check()?;
        self.take(1, errand)?;
        self.follow(path, errand, control)
    }

    /// Asks for the first of `paths`, as many as the limit allows, and gives their outcomes. Once
    /// the forum has failed as a whole, the rest are not asked for and are `None`.
    pub fn get_many<T: DeserializeOwned + Send>(
        &self,
        paths: &[String],
        control: &Control,
    ) -> Result<Vec<Option<Result<T>>>> {
        control.check()?;
        let count = self.take(paths.len(), Errand::Fetching)?;
        let mut outcomes = Vec::from_iter((0..count).map(|_| None));
        let jobs = parking_lot::Mutex::new(Some(paths.iter().zip(&mut outcomes)));
        let next = || jobs.lock().as_mut()?.next();
        std::thread::scope(|scope| {
            for _ in 0..count.min(LANES) {
                scope.spawn(|| {
                    while let Some((path, slot)) = next() {
                        let outcome = self.follow(path, Errand::Fetching, control);
                        if outcome.as_ref().is_err_and(|error| !super::is_local(error)) {
                            *jobs.lock() = None;
                        }
                        *slot = Some(outcome);
                    }
                });
            }
        });
        Ok(outcomes)
    }

    /// Never repeated by itself. Fails with [`Error::Unconfirmed`] if the forum may have taken it.
    pub fn post<T: DeserializeOwned>(
        &self,
        path: &str,
        body: &serde_json::Value,
        commit: &mut dyn FnMut() -> Result<(), Cancelled>,
        control: &Control,
    ) -> Result<T> {
        use topi_net::Error::{Lost, Protocol, TimedOut};
        let (url, login) = (self.url(path)?, self.login(control)?);
        control.check()?;
        self.take(1, Errand::Posting)?;
        commit()?;
        let in_doubt = |error: Error| Error::Unconfirmed(error.to_string());
        match self.exchange(&url, Some(body.to_string().as_bytes()), login.as_ref(), control) {
            Ok(Reply::Body(bytes)) => parsed(&bytes).map_err(in_doubt),
            Ok(Reply::Redirect(place)) => {
                Err(ForumError::Moved(place.origin().ascii_serialization()).into())
            }
            Err(
                error @ (Error::Net(Lost(_) | Protocol(_) | TimedOut(_))
                | Error::Cancelled(_)
                | Error::Forum(ForumError::Status { status: 500..=502 | 504.., .. })),
            ) => Err(in_doubt(error)),
            Err(error) => Err(error),
        }
    }
}
