//! HTTP: single requests for logging in, setting up, feeds and archives, and a [`Client`] for
//! accounts.

mod client;
mod transport;

use std::time::Duration;

use oauth2::url::{self, Host, Url};
use topi_model::mail::date;
use ureq::http::{self, HeaderMap, Uri};
use ureq::middleware::MiddlewareNext;
use ureq::tls::{RootCerts, TlsConfig};
use ureq::{Body, ResponseExt, SendBody};

use crate::transcript::{Direction, Transcript};
pub use client::{Client, Request, Response, route_of};

const USER_AGENT: &str = concat!("topi/", env!("CARGO_PKG_VERSION"));
/// A server that asks for a longer pause is asked again after this one.
const MAX_PAUSE: Duration = Duration::from_secs(86_400);
/// The longest part of a URL's path that the log may show.
const MAX_WORD_BYTES: usize = 15;

#[derive(Debug, thiserror::Error)]
pub enum UrlError {
    #[error("\"{text}\" is not a URL: {source}")]
    Malformed { text: String, source: url::ParseError },
    #[error("\"{0}\" must start with https://")]
    Insecure(String),
}

/// An agent for `url` that follows at most so many `redirects`, and none from HTTPS to HTTP.
pub fn agent(url: &str, redirects: u32) -> ureq::Agent {
    let tls = TlsConfig::builder()
        .root_certs(RootCerts::PlatformVerifier)
        .unversioned_rustls_crypto_provider(crate::tls::provider());
    ureq::Agent::config_builder()
        .tls_config(tls.build())
        .user_agent(USER_AGENT)
        .http_status_as_error(false)
        .max_redirects(redirects)
        .https_only(url.starts_with("https:"))
        .timeout_global(Some(Duration::from_secs(15)))
        .middleware(log_request)
        .build()
        .into()
}

/// Logs the method, the place and the status, and no header or body.
fn log_request(
    request: http::Request<SendBody>,
    next: MiddlewareNext,
) -> Result<http::Response<Body>, ureq::Error> {
    let uri = request.uri().clone();
    let transcript = Transcript::new(uri.scheme_str().unwrap_or("http"), host_of(&uri));
    if !transcript.is_on() {
        return next.handle(request);
    }
    let line = format!("{} {}", request.method(), public_path(&uri));
    transcript.lines(Direction::Sent, line.as_bytes());
    let outcome = next.handle(request);
    match &outcome {
        Ok(response) => {
            let last = response.get_uri();
            if *last != uri {
                transcript.note(format_args!(
                    "redirected to {}{}",
                    host_of(last),
                    public_path(last)
                ));
            }
            transcript.lines(Direction::Received, response.status().to_string().as_bytes());
            if let Some(length) = response.body().content_length() {
                transcript.size(Direction::Received, length as usize);
            }
        }
        Err(error @ (ureq::Error::Io(_) | ureq::Error::Timeout(_) | ureq::Error::HostNotFound)) => {
            transcript.note(error);
        }
        // The other errors may quote a URL.
        Err(_) => transcript.note("the request failed"),
    }
    outcome
}

/// The host and port, without any user and password.
fn host_of(uri: &Uri) -> String {
    let host = uri.host().unwrap_or_default();
    match uri.port_u16() {
        Some(port) => format!("{host}:{port}"),
        None => host.into(),
    }
}

/// A private feed has its token in the query or in the path. So the query is left out, and of the
/// path only short words in lower case are shown.
fn public_path(uri: &Uri) -> String {
    let is_word = |part: &str| {
        part.len() <= MAX_WORD_BYTES && part.chars().all(|c| matches!(c, 'a'..='z' | '.' | '-'))
    };
    let parts = uri.path().split('/').map(|part| if is_word(part) { part } else { "[hidden]" });
    let query = if uri.query().is_some() { "?[hidden]" } else { "" };
    Vec::from_iter(parts).join("/") + query
}

/// Parses a URL for secrets or settings, which must travel by HTTPS or stay on this machine.
pub fn check_url(text: &str) -> Result<Url, UrlError> {
    let url =
        Url::parse(text).map_err(|source| UrlError::Malformed { text: text.into(), source })?;
    let is_local = match url.host() {
        Some(Host::Ipv4(address)) => address.is_loopback(),
        Some(Host::Ipv6(address)) => address.is_loopback(),
        host => host == Some(Host::Domain("localhost")),
    };
    if url.scheme() == "https" || (url.scheme() == "http" && is_local) {
        Ok(url)
    } else {
        Err(UrlError::Insecure(text.into()))
    }
}

/// The pause that a reply asks for in `Retry-After`, which gives seconds or a date.
pub fn retry_after(headers: &HeaderMap) -> Option<Duration> {
    let text = |name| Some(headers.get(name)?.to_str().ok()?.trim());
    let asked = text("retry-after")?;
    let seconds = asked.parse().ok().or_else(|| {
        // The server's own clock counts, since this machine's may be wrong.
        let now = text("date").and_then(date::parse);
        let now = now.unwrap_or_else(|| jiff::Timestamp::now().as_second());
        Some(date::parse(asked)?.saturating_sub(now).max(0).unsigned_abs())
    })?;
    Some(Duration::from_secs(seconds).min(MAX_PAUSE))
}

/// Percent-encodes `text` as one value in a URL's query.
pub fn escaped(text: &str) -> String {
    url::form_urlencoded::byte_serialize(text.as_bytes()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pause_is_given_in_seconds_or_by_the_servers_clock() {
        let pause = |asked: &str| {
            let mut headers = HeaderMap::new();
            headers.insert("date", "Tue, 05 Mar 2024 12:00:00 GMT".parse().unwrap());
            headers.insert("retry-after", asked.parse().unwrap());
            retry_after(&headers).map(|pause| pause.as_secs())
        };
        assert_eq!(pause("120"), Some(120));
        assert_eq!(pause("Tue, 05 Mar 2024 12:01:30 GMT"), Some(90));
        assert_eq!(pause("Tue, 05 Mar 2024 11:00:00 GMT"), Some(0));
        assert_eq!(pause("18446744073709551615"), Some(86_400));
        assert_eq!(pause("soon"), None);
    }
}
