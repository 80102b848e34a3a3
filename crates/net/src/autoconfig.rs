//! Finding the IMAP and SMTP servers of an address: from a few presets, or from Mozilla's autoconfig.

use topi_system::text_file::{self, DecodeError};

use crate::http::{self, UrlError};

const MAX_BYTES: u64 = 1 << 20;

/// Why a URL gave no settings.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Url(#[from] UrlError),
    #[error(transparent)]
    Http(#[from] ureq::Error),
    #[error("{0}")]
    Status(ureq::http::StatusCode),
    #[error(transparent)]
    Decode(#[from] DecodeError),
    #[error("it names no IMAP server with TLS")]
    NoServer,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Settings {
    pub host: String,
    pub port: u16,
    pub starttls: bool,
    pub user: String,
    /// The OAuth2 provider, if the server is one that topi knows to want it.
    pub provider: Option<&'static str>,
    /// Only DNS, which anybody on the network can forge, names this host outside the domain.
    pub is_doubtful: bool,
    /// The SMTP server that goes with an IMAP server.
    pub outgoing: Option<Box<Settings>>,
}

struct Preset {
    imap: &'static str,
    smtp: (&'static str, u16),
    provider: Option<&'static str>,
    domains: &'static [&'static str],
    /// The domains of the mail exchangers that it gives to the domains which it hosts.
    exchangers: &'static [&'static str],
}

const PRESETS: [Preset; 6] = [
    Preset {
        imap: "imap.gmail.com",
        smtp: ("smtp.gmail.com", 465),
        provider: Some("gmail"),
        domains: &["gmail.com", "googlemail.com"],
        exchangers: &["google.com", "googlemail.com"],
    },
    Preset {
        imap: "outlook.office365.com",
        smtp: ("smtp.office365.com", 587),
        provider: Some("microsoft"),
        domains: &["outlook.com", "hotmail.com", "live.com", "msn.com"],
        exchangers: &["protection.outlook.com", "mx.microsoft"],
    },
    Preset {
        imap: "imap.mail.me.com",
        smtp: ("smtp.mail.me.com", 587),
        provider: None,
        domains: &["icloud.com", "me.com", "mac.com"],
        exchangers: &["mail.icloud.com"],
    },
    Preset {
        imap: "imap.mail.yahoo.com",
        smtp: ("smtp.mail.yahoo.com", 465),
        provider: None,
        domains: &["yahoo.com", "ymail.com"],
        exchangers: &[],
    },
    Preset {
        imap: "imap.fastmail.com",
        smtp: ("smtp.fastmail.com", 465),
        provider: None,
        domains: &["fastmail.com", "fastmail.fm"],
        exchangers: &["messagingengine.com"],
    },
    Preset {
        imap: "posteo.de",
        smtp: ("posteo.de", 465),
        provider: None,
        domains: &["posteo.de", "posteo.net"],
        exchangers: &["posteo.de"],
    },
];

/// The domain of an address. `None` unless that is a plain host name, which is safe to put in a URL.
pub fn domain_of(address: &str) -> Option<String> {
    let domain = address.rsplit_once('@')?.1.to_lowercase();
    (!domain.is_empty() && domain.chars().all(|c| c.is_alphanumeric() || c == '.' || c == '-'))
        .then_some(domain)
}

impl Preset {
    fn settings(&self, address: &str) -> Settings {
        let server = |(host, port): (&str, u16), outgoing| Settings {
            host: host.into(),
            port,
            starttls: port == 587,
            is_doubtful: false,
            user: address.into(),
            provider: self.provider,
            outgoing,
        };
        server((self.imap, 993), Some(Box::new(server(self.smtp, None))))
    }
}

pub fn preset(address: &str) -> Option<Settings> {
    let domain = domain_of(address)?;
    Some(PRESETS.iter().find(|it| it.domains.contains(&domain.as_str()))?.settings(address))
}

/// The preset of the provider that hosts a domain, whose mail exchanger `is_in` one of its domains.
pub(crate) fn preset_of_host(is_in: impl Fn(&str) -> bool, address: &str) -> Option<Settings> {
    let hosts = |preset: &&Preset| preset.exchangers.iter().any(|domain| is_in(domain));
    Some(PRESETS.iter().find(hosts)?.settings(address))
}

/// Where a domain's settings may be published. Only the domain is disclosed.
pub fn urls(domain: &str) -> [String; 3] {
    [
        format!("https://autoconfig.{domain}/mail/config-v1.1.xml"),
        format!("https://{domain}/.well-known/autoconfig/mail/config-v1.1.xml"),
        format!("https://autoconfig.thunderbird.net/v1.1/{domain}"),
    ]
}

pub fn fetch(url: &str, address: &str) -> Result<Settings, Error> {
    http::check_url(url)?;
    let mut response = http::agent(url, 3).get(url).call()?;
    if !response.status().is_success() {
        return Err(Error::Status(response.status()));
    }
    let bytes = response.body_mut().with_config().limit(MAX_BYTES).read_to_vec()?;
    parse(&text_file::decode(&bytes)?, address).ok_or(Error::NoServer)
}

fn parse(xml: &str, address: &str) -> Option<Settings> {
    let document = roxmltree::Document::parse(xml).ok()?;
    let (local, domain) = address.rsplit_once('@')?;
    let settings = |server: roxmltree::Node| {
        let field = |name| {
            let text = server.children().find(|child| child.has_tag_name(name))?.text()?.trim();
            Some(
                text.replace("%EMAILADDRESS%", address)
                    .replace("%EMAILLOCALPART%", local)
                    .replace("%EMAILDOMAIN%", domain),
            )
        };
        let (host, socket) = (
            field("hostname")?,
            field("socketType").filter(|socket| socket == "SSL" || socket == "STARTTLS")?,
        );
        Some(Settings {
            port: field("port")?.parse().ok()?,
            starttls: socket == "STARTTLS",
            is_doubtful: false,
            user: field("username").unwrap_or_else(|| address.into()),
            provider: provider_of(&host),
            host,
            outgoing: None,
        })
    };
    let best = |tag: &str, protocol| {
        let servers = document
            .descendants()
            .filter(|node| node.has_tag_name(tag) && node.attribute("type") == Some(protocol));
        servers.filter_map(settings).min_by_key(|settings| settings.starttls)
    };
    Some(Settings {
        outgoing: best("outgoingServer", "smtp").map(Box::new),
        ..best("incomingServer", "imap")?
    })
}

pub fn provider_of(host: &str) -> Option<&'static str> {
    PRESETS
        .iter()
        .find(|it| [it.imap, it.smtp.0].iter().any(|known| known.eq_ignore_ascii_case(host)))?
        .provider
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn presets_go_by_domain_and_clear_text_is_never_offered() {
        assert_eq!(
            preset("ann@GMail.com").map(|it| (it.host, it.provider)),
            Some(("imap.gmail.com".into(), Some("gmail")))
        );
        assert_eq!((preset("ann@example.org"), domain_of("ann@example.org/x?")), (None, None));
        let server = |socket| {
            format!(
                "<incomingServer type='imap'><hostname>imap.%EMAILDOMAIN%</hostname><port>1</port><socketType>{socket}</socketType></incomingServer>"
            )
        };
        assert_eq!(parse(&format!("<c>{}</c>", server("plain")), "ann@example.org"), None);
        let found =
            parse(&format!("<c>{}{}</c>", server("STARTTLS"), server("SSL")), "ann@example.org")
                .unwrap();
        assert_eq!(found.outgoing, None);
        let smtp = server("STARTTLS").replace("incoming", "outgoing").replace("imap", "smtp");
        let both = parse(&format!("<c>{smtp}{}</c>", server("SSL")), "ann@example.org").unwrap();
        assert_eq!(
            both.outgoing.map(|it| (it.host, it.starttls)),
            Some(("smtp.example.org".into(), true))
        );
        assert_eq!((&*found.host, found.starttls), ("imap.example.org", false));
    }
}
