//! Leaving a mailing list with one request (RFC 8058).
//!
//! Anybody can write the URL into a mail, so the request must not reach what only this machine can.

use std::net::{IpAddr, SocketAddr, ToSocketAddrs};

use oauth2::url::{Host, Url};
use ureq::config::Config;
use ureq::http::Uri;
use ureq::unversioned::resolver::{DefaultResolver, ResolvedSocketAddrs, Resolver};
use ureq::unversioned::transport::{DefaultConnector, NextTimeout};

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("the list's link is not a plain https:// URL")]
    BadUrl,
    #[error("{0} is on a private network, so nothing was sent there")]
    Private(String),
    #[error("cannot reach {host}: {source}")]
    Unreachable { host: String, source: Box<ureq::Error> },
    #[error("{host} answered with status {status}")]
    Refused { host: String, status: u16 },
}

impl topi_system::Temporary for Error {
    fn is_temporary(&self) -> bool {
        match self {
            Self::BadUrl | Self::Private(_) => false,
            // A certificate that does not hold shows as invalid data.
            Self::Unreachable { source, .. } => match &**source {
                ureq::Error::Io(error) => error.kind() != std::io::ErrorKind::InvalidData,
                other => matches!(
                    other,
                    ureq::Error::Timeout(_)
                        | ureq::Error::HostNotFound
                        | ureq::Error::ConnectionFailed
                ),
            },
            Self::Refused { status, .. } => matches!(status, 408 | 429 | 500..),
        }
    }
}

fn parse(text: &str) -> Option<Url> {
    let is_plain = |url: &Url| url.username().is_empty() && url.password().is_none();
    Url::parse(text).ok().filter(|url| url.scheme() == "https" && is_plain(url))
}

/// The host that a request to `url` would go to. `None` if that URL will not do for one.
pub fn host_of(url: &str) -> Option<String> {
    parse(url)?.host_str().map(String::from)
}

/// Whether anybody on the internet can reach the same machine by this address.
fn is_public(address: IpAddr) -> bool {
    match address.to_canonical() {
        IpAddr::V4(v4) => !matches!(
            v4.octets(),
            [0 | 10 | 127 | 224.., ..]
                | [100, 64..=127, ..]
                | [169, 254, ..]
                | [172, 16..=31, ..]
                | [192, 0, 0, _]
                | [192, 168, ..]
                | [198, 18 | 19, ..]
        ),
        IpAddr::V6(v6) => match v6.segments() {
            // NAT64 and 6to4 carry an address of the older kind.
            [0x64, 0xff9b, 0, 0, 0, 0, high, low] | [0x2002, high, low, ..] => {
                is_public(IpAddr::V4((u32::from(high) << 16 | u32::from(low)).into()))
            }
            [first, ..] => (0x2000..0x4000).contains(&first),
        },
    }
}

/// Gives the addresses that were checked, since a second look-up could give others. Any other
/// host is the user's proxy.
#[derive(Debug)]
struct Pinned {
    host: String,
    addresses: Vec<SocketAddr>,
}

impl Resolver for Pinned {
    fn resolve(
        &self,
        uri: &Uri,
        config: &Config,
        timeout: NextTimeout,
    ) -> Result<ResolvedSocketAddrs, ureq::Error> {
        let is_proxy = config.proxy().is_some_and(|it| it.uri().authority() == uri.authority());
        if is_proxy && uri.host() != Some(&self.host) {
            return DefaultResolver::default().resolve(uri, config, timeout);
        }
        let mut addresses = self.empty();
        for &address in self.addresses.iter().take(8) {
            addresses.push(address);
        }
        Ok(addresses)
    }
}

/// Sends the request, with no cookie and no login, and follows no redirect. Only the hosts that are
/// `trusted` may be on a private network.
pub fn unsubscribe(url: &str, trusted: &[String]) -> Result<(), Error> {
    let url = parse(url).ok_or(Error::BadUrl)?;
    let (host, port) = (url.host_str().unwrap_or_default(), url.port().unwrap_or(443));
    let unreachable = |source| Error::Unreachable { host: host.into(), source: Box::new(source) };
    let addresses: Vec<SocketAddr> = match url.host().ok_or(Error::BadUrl)? {
        Host::Domain(name) => (name, port).to_socket_addrs().into_iter().flatten().collect(),
        Host::Ipv4(address) => vec![(address, port).into()],
        Host::Ipv6(address) => vec![(address, port).into()],
    };
    if addresses.is_empty() {
        return Err(unreachable(ureq::Error::HostNotFound));
    }
    let is_trusted = trusted.iter().any(|it| it.eq_ignore_ascii_case(host));
    if !is_trusted && !addresses.iter().all(|it| is_public(it.ip())) {
        return Err(Error::Private(host.into()));
    }
    let config = crate::http::agent(url.as_str(), 0).config().clone();
    let resolver = Pinned { host: host.into(), addresses };
    let response = ureq::Agent::with_parts(config, DefaultConnector::new(), resolver)
        .post(url.as_str())
        .content_type("application/x-www-form-urlencoded")
        .send("List-Unsubscribe=One-Click");
    match response.map_err(unreachable)?.status().as_u16() {
        // A 303 says that it is done, and points to a page for people.
        200..300 | 303 => Ok(()),
        status => Err(Error::Refused { host: host.into(), status }),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn private_addresses_are_known_in_each_of_their_forms() {
        let is_public = |text: &str| is_public(text.parse().unwrap());
        let private = "0.0.0.0 10.1.2.3 100.64.0.1 127.0.0.2 169.254.1.1 172.31.0.1 192.168.1.1 \
            :: ::1 ::ffff:10.0.0.1 64:ff9b::a00:1 2002:a00:1:: fd00::1 fe80::1";
        assert_eq!(private.split(' ').find(|it| is_public(it)), None);
        assert!(["203.0.113.9", "2001:db8::1", "64:ff9b::cb00:7109"].into_iter().all(is_public));
    }

    #[test]
    fn only_plain_https_will_do() {
        assert_eq!(host_of("HTTPS://Example.org:8443/u?t=1").as_deref(), Some("example.org"));
        for url in ["http://example.org/", "https://a:b@example.org/", "mailto:a@example.org", ""] {
            assert_eq!(host_of(url), None, "{url}");
        }
    }
}
