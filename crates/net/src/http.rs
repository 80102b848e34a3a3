//! The little HTTP that logging in, setting up and searching archives need.

use std::time::Duration;

use oauth2::url::{Host, Url};
use ureq::tls::{RootCerts, TlsConfig};

/// `redirects` is how many to follow. They never lead from HTTPS to HTTP.
pub fn agent(url: &str, redirects: u32) -> ureq::Agent {
    let tls = TlsConfig::builder()
        .root_certs(RootCerts::PlatformVerifier)
        .unversioned_rustls_crypto_provider(crate::tls::provider());
    let config = ureq::Agent::config_builder()
        .tls_config(tls.build())
        .http_status_as_error(false)
        .max_redirects(redirects);
    config
        .https_only(url.starts_with("https:"))
        .timeout_global(Some(Duration::from_secs(15)))
        .build()
        .into()
}

/// Secrets and settings travel by HTTPS, or stay on this machine.
pub fn check_url(text: &str) -> Result<Url, String> {
    let url = Url::parse(text).map_err(|error| format!("\"{text}\" is not a URL: {error}"))?;
    let is_local = match url.host() {
        Some(Host::Ipv4(address)) => address.is_loopback(),
        Some(Host::Ipv6(address)) => address.is_loopback(),
        host => host == Some(Host::Domain("localhost")),
    };
    if url.scheme() == "https" || (url.scheme() == "http" && is_local) {
        Ok(url)
    } else {
        Err(format!("\"{text}\" must start with https://"))
    }
}

/// As one value in a URL's query.
pub fn escaped(text: &str) -> String {
    oauth2::url::form_urlencoded::byte_serialize(text.as_bytes()).collect()
}

/// Posts nothing, and gives the status and the body, which may take minutes to arrive.
pub fn post(url: &str) -> Result<(u16, impl std::io::Read + use<>), String> {
    let request = agent(url, 0).post(url).config().timeout_global(Some(Duration::from_secs(300)));
    let request = request.timeout_connect(Some(Duration::from_secs(15))).build();
    let response = request.send_empty().map_err(|error| error.to_string())?;
    Ok((response.status().as_u16(), response.into_body().into_reader()))
}
