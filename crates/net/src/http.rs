//! The little HTTP that logging in and setting up need.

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
