//! Finding the JMAP server of a domain (RFC 8620, section 2.2). No login is sent.

use std::time::Duration;

use topi_model::Control;
use topi_net::http::{Client, Request, check_url};
use topi_net::{Trust, dns};
use url::Url;

use super::web::MAX_REDIRECTS;

const WELL_KNOWN: &str = "/.well-known/jmap";
const TIMEOUT: Duration = Duration::from_secs(5);

/// A URL with no path stands for the place that every server has for its session.
pub(super) fn session_url(mut url: Url) -> Url {
    if url.path() == "/" {
        url.set_path(WELL_KNOWN);
    }
    url
}

/// Where `url` leads in the end, if that looks like a JMAP session.
pub fn session_at(url: &str, control: &Control) -> Option<String> {
    let client = Client::new(Trust::default(), TIMEOUT);
    let mut url = session_url(check_url(url).ok()?);
    for _ in 0..=MAX_REDIRECTS {
        let request =
            Request { method: "GET", url: &url, headers: &[], body: b"", is_repeatable: true };
        let response = client.send(&request, control).ok()?;
        match response.redirect(&url) {
            Some(next) if next.scheme() == "https" || url.scheme() == "http" => url = next,
            Some(_) => return None,
            None if response.status == 401 => return Some(url.into()),
            // Some servers give an empty session to anybody, and many sites a page for any path.
            None => {
                let body = response.bytes(1 << 20).ok()?;
                return memchr::memmem::find(&body, b"\"apiUrl\"").map(|_| url.into());
            }
        }
    }
    None
}

/// The session's URL for addresses at `domain`. DNS is not to be trusted, so the user must agree to it.
pub fn discover(domain: &str, control: &Control) -> Option<String> {
    session_at(&format!("https://{domain}"), control).or_else(|| {
        let hosts = dns::services(dns::system_resolver()?, &format!("_jmap._tcp.{domain}")).ok()?;
        let best = hosts.first()?;
        session_at(&format!("https://{}:{}", best.host, best.port), control)
    })
}
