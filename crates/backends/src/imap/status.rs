//! What a command's last reply means: done, no for now, or no for good.

use std::time::Duration;

use super::reply::Reply;
use crate::{Error, Result};

/// The response codes that say that asking again is pointless (RFC 5530, RFC 9051).
const FINAL: [&str; 11] = [
    "ALREADYEXISTS",
    "BADCHARSET",
    "CANNOT",
    "CLIENTBUG",
    "HASCHILDREN",
    "NONEXISTENT",
    "NOPERM",
    "PARSE",
    "READ-ONLY",
    "TOOBIG",
    "TRYCREATE",
];
/// The response codes that put the blame on the server's state, even at a login.
const BUSY: [&str; 4] = ["INUSE", "LIMIT", "SERVERBUG", "UNAVAILABLE"];

const USUAL_BACKOFF: Duration = Duration::from_secs(60);
const LONGEST_BACKOFF: Duration = Duration::from_secs(3600);

/// A failed command as an error. So is one that did only a part of its work (RFC 9738).
pub fn accepted(status: &Reply) -> Result<()> {
    if let Some(limit) = status.message_limit() {
        return Err(Error::Deferred(format!("it takes at most {limit} messages at a time")));
    }
    if status.is_ok() {
        return Ok(());
    }
    let text = if status.text.is_empty() { &status.kind } else { &status.text }.clone();
    // Microsoft 365 has no codes for these two.
    Err(if let Some(backoff) = backoff(&text) {
        topi_net::Error::Throttled(backoff).into()
    } else if text.contains("authenticated but not connected") {
        topi_net::Error::Lost(text).into()
    } else if FINAL.iter().any(|code| status.has_code(code)) {
        Error::Refused(text)
    } else if status.has_code("OVERQUOTA") {
        Error::OverQuota(text)
    } else {
        Error::Deferred(text)
    })
}

/// Fails only for what concerns every command: throttling, or a connection of no more use.
pub fn unless_server_failed(status: &Reply) -> Result<()> {
    accepted(status).or_else(|error| if let Error::Net(_) = error { Err(error) } else { Ok(()) })
}

/// Whether a refused login says nothing about the password.
pub fn is_busy(status: &Reply) -> bool {
    BUSY.iter().any(|code| status.has_code(code))
        || status.text.contains("Too many simultaneous connections")
}

/// From `Request is throttled. Suggested Backoff Time: 299961 milliseconds`.
fn backoff(text: &str) -> Option<Duration> {
    let (_, advice) = text.split_once("is throttled")?;
    let milliseconds = advice.split([' ', ':']).find_map(|word| word.parse().ok());
    Some(milliseconds.map_or(USUAL_BACKOFF, Duration::from_millis).min(LONGEST_BACKOFF))
}
