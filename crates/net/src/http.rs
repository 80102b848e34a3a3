//! The little HTTP that logging in, setting up, feeds and archives need.

use std::time::Duration;

use oauth2::url::{self, Host, Url};
use ureq::http::{Request, Response, Uri};
use ureq::middleware::MiddlewareNext;
use ureq::tls::{RootCerts, TlsConfig};
use ureq::{Body, ResponseExt, SendBody};

use crate::transcript::{Direction, Transcript};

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
    request: Request<SendBody>,
    next: MiddlewareNext,
) -> Result<Response<Body>, ureq::Error> {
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

/// Percent-encodes `text` as one value in a URL's query.
pub fn escaped(text: &str) -> String {
    url::form_urlencoded::byte_serialize(text.as_bytes()).collect()
}

/// Posts an empty body. Gives the status and the reply's body, which may take minutes to arrive.
pub fn post(url: &str) -> Result<(u16, impl std::io::Read + use<>), ureq::Error> {
    let request = agent(url, 0).post(url).config().timeout_global(Some(Duration::from_secs(300)));
    let response = request.timeout_connect(Some(Duration::from_secs(15))).build().send_empty()?;
    Ok((response.status().as_u16(), response.into_body().into_reader()))
}
