//! An account's HTTP requests: logging in, where the login may go, and backing off.

use std::sync::Arc;
use std::time::{Duration, Instant};

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use parking_lot::Mutex;
use serde::Deserialize;
use topi_model::Control;
use topi_net::http::{Client, Request, Response};
use topi_net::{Credentials, Endpoint};
use url::{Origin, Url};

use super::push::PING_INTERVAL;
use crate::{Error, Result};

pub const MAX_REDIRECTS: usize = 5;
/// A pause up to this long is waited out. During a longer one, requests fail without being made.
const SHORT_PAUSE: Duration = Duration::from_secs(5);
const MAX_SHORT_PAUSES: usize = 3;
/// For a server that throttles and does not say for how long.
const USUAL_PAUSE: Duration = Duration::from_secs(30);

/// The setting `auth`.
#[derive(Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Auth {
    Basic,
    Bearer,
}

/// Whether a request may be sent again when it is not known what became of it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Repeat {
    Harmless,
    Never,
}

#[derive(Clone, Copy)]
pub enum Ask<'a> {
    Session,
    /// A blob that is said to have so many bytes.
    Download {
        size: u64,
    },
    Events,
    Post {
        content_type: &'a str,
        body: &'a [u8],
        repeat: Repeat,
    },
}

pub struct Web {
    client: Client,
    /// For the event stream, which is silent between pings.
    patient_client: Client,
    /// Those of `url` and `trusted-origins`. The login goes to no other.
    origins: Vec<Origin>,
    credentials: Arc<Credentials>,
    /// `None` for Basic, until the server says that it takes only tokens.
    auth: Mutex<Option<Auth>>,
    compress: bool,
    /// The end of the last pause that the server asked for.
    resumes: Mutex<Instant>,
}

impl Web {
    pub fn new(
        endpoint: &Endpoint,
        origins: Vec<Origin>,
        credentials: Arc<Credentials>,
        auth: Option<Auth>,
    ) -> Self {
        let client = |timeout| Client::new(endpoint.trust.clone(), timeout);
        Self {
            client: client(endpoint.timeout),
            patient_client: client(endpoint.timeout + PING_INTERVAL),
            origins,
            credentials,
            auth: auth.into(),
            compress: endpoint.compress,
            resumes: Instant::now().into(),
        }
    }

    pub fn disconnect(&self) {
        self.client.disconnect();
    }

    pub fn check_trust(&self, places: &[Url]) -> Result<()> {
        let others = places.iter().map(Url::origin).filter(|it| !self.origins.contains(it));
        let mut origins = Vec::from_iter(others.map(|origin| origin.ascii_serialization()));
        origins.sort();
        origins.dedup();
        if origins.is_empty() { Ok(()) } else { Err(Error::Untrusted { origins }) }
    }

    fn back_off(&self, control: &Control) -> Result<()> {
        loop {
            let left = self.resumes.lock().saturating_duration_since(Instant::now());
            if left.is_zero() {
                return Ok(());
            } else if left > SHORT_PAUSE {
                return Err(topi_net::Error::Throttled(left).into());
            }
            control.check()?;
            std::thread::sleep(left.min(Duration::from_millis(20)));
        }
    }

    fn authorization(&self, auth: Option<Auth>, control: &Control) -> Result<String> {
        let login = self.credentials.login(control)?;
        let secret = login.secret.expose();
        Ok(match auth {
            Some(Auth::Bearer) => format!("Bearer {secret}"),
            _ => format!("Basic {}", STANDARD.encode(format!("{}:{secret}", login.user))),
        })
    }

    fn send_once(
        &self,
        url: &Url,
        ask: Ask,
        authorization: Option<&str>,
        control: &Control,
    ) -> Result<Response<'_>> {
        let mut headers = Vec::from_iter(authorization.map(|value| ("Authorization", value)));
        match ask {
            Ask::Events => headers.push(("Accept", "text/event-stream")),
            _ if self.compress => headers.push(("Accept-Encoding", "gzip")),
            _ => {}
        }
        let (method, body, repeat) = match ask {
            Ask::Post { content_type, body, repeat } => {
                headers.push(("Content-Type", content_type));
                ("POST", body, repeat)
            }
            _ => ("GET", &[][..], Repeat::Harmless),
        };
        let client = if let Ask::Events = ask { &self.patient_client } else { &self.client };
        let is_repeatable = repeat == Repeat::Harmless;
        Ok(client
            .send(&Request { method, url, headers: &headers, body, is_repeatable }, control)?)
    }

    /// Gives the reply, and the URL that it came from in the end. A redirect, a refused login and
    /// throttling all mean that nothing was done, so any request may be sent again after them.
    pub fn send(&self, start: &Url, ask: Ask, control: &Control) -> Result<(Url, Response<'_>)> {
        let mut url = start.clone();
        let (mut redirects, mut pauses) = (0, 0);
        let mut may_renew_token = self.credentials.oauth.is_some();
        loop {
            self.back_off(control)?;
            let auth = *self.auth.lock();
            // A download may be passed on to a signed URL elsewhere, which needs no login.
            let is_passed_on = matches!(ask, Ask::Download { .. })
                && redirects > 0
                && url.scheme() == start.scheme();
            let authorization = match self.check_trust(std::slice::from_ref(&url)) {
                Ok(()) => Some(self.authorization(auth, control)?),
                Err(_) if is_passed_on => None,
                Err(error) => return Err(error),
            };
            let response = self.send_once(&url, ask, authorization.as_deref(), control)?;
            if let Some(next) = response.redirect(&url).filter(|_| redirects < MAX_REDIRECTS) {
                // Reading the reply to its end keeps its connection.
                response.bytes(64 << 10).ok();
                (url, redirects) = (next, redirects + 1);
                continue;
            }
            match (response.status, response.retry_after()) {
                (429, pause) | (503, pause @ Some(_)) => {
                    let pause = pause.unwrap_or(USUAL_PAUSE).max(Duration::from_secs(1));
                    *self.resumes.lock() = Instant::now() + pause;
                    pauses += 1;
                    if pauses > MAX_SHORT_PAUSES {
                        return Err(topi_net::Error::Throttled(pause).into());
                    }
                }
                (401, _) if authorization.is_some() => {
                    let wanted = response.header("www-authenticate").to_ascii_lowercase();
                    if auth.is_none() && wanted.contains("bearer") && !wanted.contains("basic") {
                        *self.auth.lock() = Some(Auth::Bearer);
                    } else if std::mem::take(&mut may_renew_token) {
                        self.credentials.forget();
                    } else {
                        return Err(self.credentials.refused("it answers 401".into()).into());
                    }
                }
                (status @ 502..=504, _) => {
                    let place = url.origin().ascii_serialization();
                    let reason = format!("it answers {status}");
                    return Err(topi_net::Error::Unreachable(place, reason).into());
                }
                (status, _) => {
                    if status == 200 && authorization.is_some() {
                        self.credentials.accepted(control);
                    }
                    return Ok((url, response));
                }
            }
        }
    }
}
