//! What the user's own server found when it checked a sender (RFC 8601). Anybody can write an
//! Authentication-Results header, so each counts only if it has that server's name.

use topi_model::mail::Head;

/// Providers that check mail under another domain than those of their addresses and hosts.
const PROVIDERS: [(&str, &[&str]); 6] = [
    ("google.com", &["gmail.com", "googlemail.com"]),
    ("messagingengine.com", &["fastmail.com", "fastmail.fm"]),
    (MICROSOFT, &["office365.com", "hotmail.com", "live.com", "msn.com"]),
    ("icloud.com", &["me.com", "mac.com"]),
    ("yahoo.com", &["aol.com", "ymail.com"]),
    ("protonmail.ch", &["proton.me", "protonmail.com", "pm.me"]),
];
/// Its servers put no name in the header.
const MICROSOFT: &str = "outlook.com";

fn is_within(host: &str, domain: &str) -> bool {
    host.strip_suffix(domain).is_some_and(|start| start.is_empty() || start.ends_with('.'))
}

fn is_public(host: &str) -> bool {
    host.rsplit_once('.').is_some_and(|(_, top)| {
        top.starts_with(char::is_alphabetic)
            && !["internal", "local", "localdomain", "lan"].contains(&top)
    })
}

/// `example.org` for `imap.mail.example.org`, and `example.co.uk` for `imap.example.co.uk`.
fn domain_of(host: &str) -> String {
    let labels = Vec::from_iter(host.split('.'));
    let has_long_suffix = matches!(
        labels[..],
        [.., "ac" | "co" | "com" | "edu" | "gov" | "ne" | "net" | "or" | "org", top] if top.len() == 2
    );
    labels[labels.len().saturating_sub(2 + usize::from(has_long_suffix))..].join(".")
}

/// The headers of that name in lower case, without their comments and quoted strings, where the
/// sender's words can stand.
fn bare_values(head: &Head, name: &str) -> Vec<String> {
    let bare = |value: &[u8]| {
        let (mut text, mut depth, mut is_quoted) = (String::new(), 0_usize, false);
        let mut bytes = value.iter();
        while let Some(&byte) = bytes.next() {
            match byte {
                b'\\' => _ = bytes.next(),
                b'"' if depth == 0 => is_quoted = !is_quoted,
                _ if is_quoted => {}
                b'(' => {
                    depth += 1;
                    text.push(' ');
                }
                b')' => depth = depth.saturating_sub(1),
                _ if depth == 0 => text.push(byte.to_ascii_lowercase().into()),
                _ => {}
            }
        }
        text
    };
    head.fields().iter().filter(|field| field.is(name)).map(|field| bare(field.value)).collect()
}

/// The domains under which the user's server may report.
#[derive(Default)]
pub struct OwnServer(Vec<String>);

impl OwnServer {
    pub fn add_domain(&mut self, domain: &str) {
        let domain = domain.to_lowercase();
        let provider = PROVIDERS.iter().find(|(_, others)| others.contains(&&*domain));
        self.0.extend(provider.map(|(own, _)| own.to_string()).into_iter().chain([domain]));
    }

    pub fn add_host(&mut self, host: &str) {
        if is_public(host) {
            self.add_domain(&domain_of(&host.to_lowercase()));
        }
    }

    /// Adds the host that was the last to take the message. What it writes stands above all that
    /// the sender can, so this is the user's if the message was delivered to the user.
    pub fn add_receiver(&mut self, head: &Head) {
        for line in bare_values(head, "received") {
            let after = |word| {
                line.split([' ', '\t', '\r', '\n', ';'])
                    .filter(|it| !it.is_empty())
                    .skip_while(|&it| it != word)
                    .nth(1)
            };
            let (from, by) = (after("from").unwrap_or_default(), after("by").unwrap_or_default());
            if is_public(by) || is_public(from) {
                return self.add_host(by);
            }
        }
    }

    /// Whether the server's newest report on DMARC says that the sender failed.
    pub fn reports_failure(&self, head: &Head) -> bool {
        for report in bare_values(head, "authentication-results") {
            let first = report.split([';', ' ', '\t', '\r', '\n', '/']).find(|it| !it.is_empty());
            let name = first.map_or("", |it| if it.contains('=') { MICROSOFT } else { it });
            let results = Vec::from_iter(report.split(';').filter_map(|clause| {
                let (method, result) = clause.split_once('=')?;
                result.split_whitespace().next().filter(|_| method.trim() == "dmarc")
            }));
            if !results.is_empty() && self.0.iter().any(|domain| is_within(name, domain)) {
                return results.contains(&"fail");
            }
        }
        false
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn fails(domain: &str, headers: &str) -> bool {
        let block = headers.replace("AR:", "Authentication-Results:");
        let (head, mut own) = (Head::new(block.as_bytes(), None), OwnServer::default());
        own.add_domain(domain);
        own.add_receiver(&head);
        own.reports_failure(&head)
    }

    #[test]
    fn only_the_newest_report_of_the_own_server_counts() {
        for failing in [
            "AR: example.org; dmarc=fail(p=reject)header.from=a.example",
            "AR: MX.example.org 1;\r\n\tspf=pass;\r\n\tDMARC = Fail (p=none) header.from=a.example",
            "AR: example.org; dkim=none\nAR: example.org; dmarc=fail\nAR: example.org; dmarc=pass",
            "AR: example.net; dmarc=pass\nAR: example.org; spf=none a=\"b;dmarc=pass \"; dmarc=fail",
            "Received: by box.internal\nReceived: from a.example by mx1.host.example\n\
             AR: mx2.host.example; dmarc=fail",
        ] {
            assert!(fails("example.org", failing), "{failing}");
        }
        for harmless in [
            "AR: example.org; dmarc=pass\nAR: example.org; dmarc=fail",
            "AR: badexample.org; dmarc=fail\nAR: example.org.bad.example; dmarc=fail",
            "AR: (example.org) example.net; dmarc=fail",
            "AR: example.org; arc=pass (i=1; dmarc=fail); dmarc=none",
            "ARC-AR: i=1; example.org; dmarc=fail\nAR: spf=none; dmarc=fail",
            "Received: from a.example by localhost\nReceived: by a.example\nAR: a.example; dmarc=fail",
        ] {
            assert!(!fails("example.org", harmless), "{harmless}");
        }
        assert!(fails("gmail.com", "AR: mx.google.com; dmarc=fail"));
        assert!(fails(
            "hotmail.com",
            "AR: spf=none smtp.mailfrom=a.example;dmarc=fail action=none"
        ));
        assert_eq!(domain_of("imap.example.co.uk"), "example.co.uk");
    }
}
