//! Requests to whichever node answers. Every request is harmless to repeat.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde_json::Value;
use topi_model::{Cancelled, Control};
use topi_net::Credentials;
use topi_net::http::{Client, Request, check_url};

use super::error::{ClusterError, Result};

const FIRST_PAUSE: Duration = Duration::from_millis(100);
const LONGEST_PAUSE: Duration = Duration::from_secs(5);
/// A pause is taken in steps, so that it can be stopped.
const PAUSE_STEP: Duration = Duration::from_millis(25);
const MAX_REPLY_BYTES: u64 = 256 << 20;
const LONGEST_REASON: usize = 300;

/// Pauses that double, up to a total.
pub struct Backoff {
    next: Duration,
    left: Duration,
}

impl Backoff {
    pub fn new(patience: Duration) -> Self {
        Self { next: FIRST_PAUSE, left: patience }
    }

    /// Pauses for no less than was `asked`. False if patience does not last that long.
    pub fn wait(
        &mut self,
        asked: Duration,
        control: &Control,
    ) -> std::result::Result<bool, Cancelled> {
        // Clients that were turned away together must not come back together.
        let chance = jiff::Timestamp::now().subsec_microsecond().unsigned_abs() % 100;
        let pause = asked.max(self.next + self.next * chance / 400);
        let Some(left) = self.left.checked_sub(pause) else { return Ok(false) };
        (self.left, self.next) = (left, LONGEST_PAUSE.min(self.next * 2));
        let started = Instant::now();
        while started.elapsed() < pause {
            control.check()?;
            std::thread::sleep(PAUSE_STEP);
        }
        Ok(true)
    }
}

/// Whether a status says that the same request may succeed later, or on another node.
pub fn is_temporary(status: u16) -> bool {
    matches!(status, 408 | 429 | 500 | 502..=504)
}

/// What the `error` of a reply, or of an item in a bulk, says.
pub fn reason_of(error: &Value) -> Option<String> {
    let causes = [&error["root_cause"][0]["reason"], &error["reason"], error];
    let reason = causes.into_iter().find_map(Value::as_str)?;
    Some(reason[..reason.floor_char_boundary(LONGEST_REASON)].into())
}

#[derive(Clone, Copy)]
pub struct Call<'a> {
    pub method: &'a str,
    pub path: &'a str,
    /// JSON, or lines of it.
    pub body: &'a [u8],
}

struct Reply {
    status: u16,
    pause: Duration,
    /// Null if the body is no JSON, as that of a proxy's error may be.
    json: Value,
}

pub struct Nodes {
    urls: Vec<String>,
    /// The node that answered last.
    current: AtomicUsize,
    client: Client,
    credentials: Credentials,
    needs_login: AtomicBool,
}

impl Nodes {
    pub fn new(urls: Vec<String>, client: Client, credentials: Credentials) -> Self {
        let needs_login = (credentials.user.is_some() || credentials.command.is_some()).into();
        Self { urls, current: AtomicUsize::new(0), client, credentials, needs_login }
    }

    /// Tries each node in turn. While some are only busy, it pauses and goes round again.
    pub fn send(&self, call: Call, patience: Duration, control: &Control) -> Result<Value> {
        let (mut backoff, mut is_first_round) = (Backoff::new(patience), true);
        // A node that hangs would cost its whole time-out in each round.
        let mut is_silent = vec![false; self.urls.len()];
        loop {
            let (mut busy, mut failure, mut pause) = (None, None, Duration::ZERO);
            let first = self.current.load(Relaxed);
            for node in (first..self.urls.len()).chain(0..first) {
                if is_silent[node] {
                    continue;
                }
                match self.ask(&self.urls[node], call, control) {
                    Ok(reply) if is_temporary(reply.status) => {
                        pause = pause.max(reply.pause);
                        busy = Some(ClusterError::Busy(reply.reason()));
                    }
                    Ok(reply) => {
                        self.current.store(node, Relaxed);
                        return reply.outcome();
                    }
                    Err(topi_net::Error::Cancelled(cancelled)) => return Err(cancelled.into()),
                    Err(source) => {
                        use topi_net::Error::{Credentials, TimedOut, WrongPassword};
                        is_silent[node] = matches!(source, TimedOut(_));
                        // Trying a bad login on every node might lock the account.
                        let is_final = matches!(source, WrongPassword(_) | Credentials(_));
                        let error = ClusterError::Node { url: self.urls[node].clone(), source };
                        if is_final {
                            return Err(error);
                        }
                        failure.get_or_insert(error);
                    }
                }
            }
            let is_worth_again = busy.is_some() || (is_first_round && is_silent.contains(&false));
            if !is_worth_again || !backoff.wait(pause, control)? {
                return Err(busy.or(failure).unwrap_or(ClusterError::Lacks("an answer")));
            }
            is_first_round = false;
        }
    }

    /// Asks every node once, and fails if any does not answer. Gives the last one's reply.
    pub fn send_to_all(&self, call: Call, control: &Control) -> Result<Value> {
        let mut outcome = Err(ClusterError::Lacks("an answer"));
        for url in &self.urls {
            let reply = self.ask(url, call, control);
            outcome =
                reply.map_err(|source| ClusterError::Node { url: url.clone(), source })?.outcome();
        }
        outcome
    }

    fn ask(&self, node: &str, call: Call, control: &Control) -> topi_net::Result<Reply> {
        let url = check_url(&format!("{node}/{}", call.path))
            .map_err(|error| topi_net::Error::Protocol(error.to_string()))?;
        let mut headers = vec![("content-type", "application/json"), ("accept-encoding", "gzip")];
        let (has_login, authorization) = (self.needs_login.load(Relaxed), self.login(control)?);
        headers.extend(authorization.as_deref().map(|value| ("authorization", value)));
        let Call { method, body, .. } = call;
        let request = Request { method, url: &url, headers: &headers, body, is_repeatable: true };
        let response = self.client.send(&request, control)?;
        let (status, pause) = (response.status, response.retry_after().unwrap_or_default());
        let json = serde_json::from_slice(&response.bytes(MAX_REPLY_BYTES)?);
        match (status, json) {
            (401, _) if has_login => Err(self.credentials.refused("status 401".into())),
            (401, _) => {
                self.needs_login.store(true, Relaxed);
                self.ask(node, call, control)
            }
            (200..300, Err(error)) => Err(topi_net::Error::Protocol(format!("no JSON: {error}"))),
            (_, json) => Ok(Reply { status, pause, json: json.unwrap_or_default() }),
        }
    }

    fn login(&self, control: &Control) -> topi_net::Result<Option<String>> {
        if !self.needs_login.load(Relaxed) {
            return Ok(None);
        }
        let login = self.credentials.login(control)?;
        let pair = format!("{}:{}", login.user, login.secret.expose());
        Ok(Some(format!("Basic {}", STANDARD.encode(pair))))
    }
}

impl Reply {
    fn reason(&self) -> String {
        reason_of(&self.json["error"]).unwrap_or_else(|| format!("status {}", self.status))
    }

    fn outcome(self) -> Result<Value> {
        if (200..300).contains(&self.status) {
            return Ok(self.json);
        }
        let error = &self.json["error"];
        let kind = error["type"].as_str().unwrap_or_default().into();
        let reason = reason_of(error).unwrap_or_else(|| "it gave no reason".into());
        Err(ClusterError::Refused { status: self.status, kind, reason })
    }
}
