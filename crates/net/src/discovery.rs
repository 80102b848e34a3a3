//! Finding an address's servers: from a preset, autoconfig, SRV records (RFC 6186) or the MX record.

use std::net::SocketAddr;

use oauth2::url::Host;

use crate::autoconfig::{self, Settings};
use crate::dns::{self, Target};

/// What discovery tells as it goes.
#[derive(Debug, PartialEq)]
pub enum Event {
    LookingAt(String),
    /// Why the last place gave nothing.
    Nothing(String),
    /// DNS, which can be forged, has led to this host outside the address's domain.
    Elsewhere(String),
}

pub struct Discovery<'a> {
    pub resolver: Option<SocketAddr>,
    /// Where a domain's settings may be published.
    pub urls: &'a dyn Fn(&str) -> [String; 3],
    pub report: &'a dyn Fn(Event),
}

/// Asks the address's domain, Thunderbird's database and DNS. Only the domain is disclosed.
pub fn discover(address: &str, report: &dyn Fn(Event)) -> Option<Settings> {
    Discovery { resolver: dns::system_resolver(), urls: &autoconfig::urls, report }.find(address)
}

/// The settings in one file of Mozilla's autoconfig format.
pub fn published_at(url: &str, address: &str, report: &dyn Fn(Event)) -> Option<Settings> {
    report(Event::LookingAt(url.into()));
    let fetched = autoconfig::fetch(url, address);
    fetched.inspect_err(|error| report(Event::Nothing(error.to_string()))).ok()
}

fn is_within(host: &str, domain: &str) -> bool {
    host.strip_suffix(domain).is_some_and(|rest| rest.is_empty() || rest.ends_with('.'))
}

/// The domains of a mail exchanger that may be its provider's, the longest first.
fn provider_domains(exchanger: &str) -> Vec<&str> {
    // Under such as co.uk, which is nobody's provider, anyone may register "autoconfig".
    let is_registry = |domain: &&str| match domain.split_once('.') {
        Some((first, last)) => first.len() <= 3 && last.len() == 2,
        None => true,
    };
    let parents = exchanger.match_indices('.').map(|(at, _)| &exchanger[at + 1..]);
    let mut domains = Vec::from_iter(parents.filter(|domain| !is_registry(domain)));
    domains.split_off(domains.len().saturating_sub(2))
}

impl Discovery<'_> {
    pub fn find(&self, address: &str) -> Option<Settings> {
        let domain = Host::parse(&autoconfig::domain_of(address)?).ok()?.to_string();
        if let Some(settings) =
            autoconfig::preset(address).or_else(|| self.published(&domain, address))
        {
            return Some(settings);
        }
        let mut found =
            self.by_services(&domain, address).or_else(|| self.by_exchanger(&domain, address))?;
        let mut hosts = Vec::from_iter([&found].into_iter().chain(found.outgoing.as_deref()));
        hosts.dedup_by_key(|settings| settings.host.clone());
        for settings in hosts.into_iter().filter(|it| !is_within(&it.host, &domain)) {
            (self.report)(Event::Elsewhere(settings.host.clone()));
        }
        let doubt = |it: &mut Settings| {
            it.is_doubtful = it.provider.is_none() && !is_within(&it.host, &domain);
        };
        doubt(&mut found);
        if let Some(outgoing) = &mut found.outgoing {
            doubt(outgoing);
        }
        Some(found)
    }

    fn published(&self, domain: &str, address: &str) -> Option<Settings> {
        (self.urls)(domain).iter().find_map(|url| published_at(url, address, self.report))
    }

    /// The best of what DNS has given.
    fn best(&self, targets: std::io::Result<Vec<Target>>) -> Option<Target> {
        let targets = targets.inspect_err(|error| (self.report)(Event::Nothing(error.to_string())));
        targets.ok()?.into_iter().next()
    }

    /// Of a service with implicit TLS and one with STARTTLS, the one that the domain prefers.
    fn service(&self, names: [&str; 2], domain: &str, address: &str) -> Option<Settings> {
        let resolver = self.resolver?;
        let offered = names.into_iter().zip([false, true]).filter_map(|(name, starttls)| {
            Some((self.best(dns::services(resolver, &format!("_{name}._tcp.{domain}")))?, starttls))
        });
        let (Target { host, port, .. }, starttls) = offered.min_by_key(|(it, _)| it.priority)?;
        let provider = autoconfig::provider_of(&host);
        Some(Settings {
            host,
            port,
            starttls,
            user: address.into(),
            provider,
            is_doubtful: false,
            outgoing: None,
        })
    }

    fn by_services(&self, domain: &str, address: &str) -> Option<Settings> {
        (self.report)(Event::LookingAt(format!("the SRV records of {domain}")));
        let incoming = self.service(["imaps", "imap"], domain, address)?;
        let outgoing = self.service(["submissions", "submission"], domain, address);
        Some(Settings { outgoing: outgoing.map(Box::new), ..incoming })
    }

    fn by_exchanger(&self, domain: &str, address: &str) -> Option<Settings> {
        (self.report)(Event::LookingAt(format!("the MX record of {domain}")));
        let exchanger = self.best(dns::mail_exchangers(self.resolver?, domain))?.host;
        autoconfig::preset_of_host(|provider| is_within(&exchanger, provider), address).or_else(
            || {
                let mut providers = provider_domains(&exchanger);
                providers.retain(|provider| *provider != domain);
                providers.into_iter().find_map(|provider| self.published(provider, address))
            },
        )
    }
}

#[cfg(test)]
mod tests {
    use std::cell::RefCell;
    use std::io::{BufRead, BufReader, Read, Write};
    use std::net::{TcpListener, UdpSocket};
    use std::thread::spawn;

    use super::*;

    /// A name, its numbers (a priority; for SRV also a weight and a port), and its target.
    const ZONE: [(&str, &[u16], &str); 10] = [
        ("_imaps._tcp.srv.test", &[10, 1, 993], "spare.srv.test"),
        ("_imaps._tcp.srv.test", &[0, 1, 1993], "mail.srv.test"),
        ("_imap._tcp.srv.test", &[0, 1, 143], "mail.srv.test"),
        ("_submissions._tcp.srv.test", &[0, 0, 0], ""),
        ("_submission._tcp.srv.test", &[0, 1, 587], "notsrv.test"),
        ("suite.test", &[20], "spare.example.org"),
        ("suite.test", &[1], "ASPMX.L.GOOGLE.COM"),
        ("office.test", &[0], "office-test.mail.protection.outlook.com"),
        ("xn--kche-0ra.test", &[10], "mx1.eu.hoster.test"),
        ("forged.test", &[10], "mx.notgoogle.com"),
    ];

    fn encoded(name: &str) -> Vec<u8> {
        let labels = name.split_terminator('.');
        labels.flat_map(|it| [it.len() as u8].into_iter().chain(it.bytes())).chain([0]).collect()
    }

    fn answer(query: &[u8]) -> Vec<u8> {
        let (name, kind) = query[12..].split_at(query.len() - 16);
        let mut reply = query.to_vec();
        reply[2] |= 0x80;
        for (_, numbers, target) in ZONE.iter().filter(|(own, ..)| encoded(own) == name) {
            let data = numbers.iter().flat_map(|it| it.to_be_bytes()).chain(encoded(target));
            let data = Vec::from_iter(data);
            reply.extend([&[0xc0, 12], kind, &[0, 0, 0, 9, 0, data.len() as u8], &data].concat());
            reply[7] += 1;
        }
        reply
    }

    /// It gives answers of several records only by TCP.
    fn name_server() -> SocketAddr {
        let bind = || {
            let tcp = TcpListener::bind("127.0.0.1:0").unwrap();
            Some((UdpSocket::bind(tcp.local_addr().unwrap()).ok()?, tcp))
        };
        let (udp, tcp) = std::iter::repeat_with(bind).flatten().next().unwrap();
        let address = udp.local_addr().unwrap();
        spawn(move || {
            let mut query = [0; 512];
            while let Ok((length, client)) = udp.recv_from(&mut query) {
                let mut reply = answer(&query[..length]);
                if reply[7] > 1 {
                    reply.truncate(length);
                    (reply[2], reply[7]) = (reply[2] | 2, 0);
                }
                udp.send_to(&reply, client).unwrap();
            }
        });
        spawn(move || {
            for mut client in tcp.incoming().flatten() {
                let mut query = [0; 512];
                let length = client.read(&mut query).unwrap();
                let reply = answer(&query[2..length]);
                client.write_all(&[&[0, reply.len() as u8], &reply[..]].concat()).unwrap();
            }
        });
        address
    }

    /// It has settings for hoster.test alone.
    fn web_server() -> SocketAddr {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let address = listener.local_addr().unwrap();
        spawn(move || {
            for mut client in listener.incoming().flatten() {
                let lines = BufReader::new(&client).lines().map_while(Result::ok);
                let head = String::from_iter(lines.take_while(|line| !line.is_empty()));
                let status = if head.starts_with("GET /2/hoster.test ") { 200 } else { 404 };
                let body = "<incomingServer type='imap'><hostname>imap.hoster.test</hostname>\
                    <port>993</port><socketType>SSL</socketType></incomingServer>";
                write!(client, "HTTP/1.0 {status} X\r\n\r\n{body}").ok();
            }
        });
        address
    }

    #[test]
    fn a_hosted_domain_is_found_by_its_srv_or_mx_records() {
        let (web, elsewhere) = (web_server(), RefCell::new(Vec::new()));
        let discovery = Discovery {
            resolver: Some(name_server()),
            urls: &|domain| [0, 1, 2].map(|place| format!("http://{web}/{place}/{domain}")),
            report: &|event| {
                if let Event::Elsewhere(host) = event {
                    elsewhere.borrow_mut().push(host);
                }
            },
        };
        let found = |address: &str| {
            let settings = discovery.find(address)?;
            assert_eq!(settings.user, address);
            let both = [&settings].into_iter().chain(settings.outgoing.as_deref());
            let shown = both.map(|it| format!("{}:{} {}", it.host, it.port, it.starttls));
            Some((Vec::from_iter(shown).join(", "), settings.provider))
        };
        let by_srv = "mail.srv.test:1993 false, notsrv.test:587 true";
        assert_eq!(found("ann@srv.test"), Some((by_srv.into(), None)));
        assert_eq!(elsewhere.take(), ["notsrv.test"]);
        assert_eq!(found("ann@küche.test"), Some(("imap.hoster.test:993 false".into(), None)));
        let google = "imap.gmail.com:993 false, smtp.gmail.com:465 false";
        assert_eq!(found("ann@suite.test"), Some((google.into(), Some("gmail"))));
        assert_eq!(found("ann@office.test").unwrap().1, Some("microsoft"));
        assert_eq!([found("ann@forged.test"), found("ann@nothing.test")], [None, None]);
    }

    #[test]
    fn a_registry_is_not_taken_for_a_provider() {
        assert_eq!(provider_domains("mx.hoster.co.uk"), ["hoster.co.uk"]);
        assert_eq!(provider_domains("a.b.eu.hoster.test"), ["eu.hoster.test", "hoster.test"]);
    }
}
