//! The ways of telling spam from ham, by name.

use topi_mirror::{Result, not_found};
use topi_spam::Class;
use topi_store::registry::BUILT_IN_FILTER;

use super::{SpamChecks, programs};
use crate::config::Pattern;
use crate::config::spam::FilterConfig;

/// In the order in which they are asked. Filters come after all of them.
const BUILT_IN: [&str; 13] = [
    "blackholes",
    "hashcash",
    "bogofilter-headers",
    "spamassassin-headers",
    "regex-headers",
    "regex-body",
    "contacts",
    "contacts-exclusive",
    "blacklist",
    "whitelist",
    "whitelist-exclusive",
    "resend",
    BUILT_IN_FILTER,
];

pub(crate) struct BackEnd {
    pub name: String,
    pub kind: Kind,
}

pub(crate) enum Kind {
    Blackholes,
    Hashcash,
    Patterns {
        in_body: bool,
        spam: Vec<Pattern>,
        ham: Vec<Pattern>,
    },
    /// An exclusive one takes all other senders for spammers.
    Contacts {
        is_exclusive: bool,
    },
    List {
        class: Class,
        is_exclusive: bool,
    },
    Resend,
    Statistics,
    Filter(Box<FilterConfig>),
}

/// A check's name in topi, given that or its name in Gnus.
fn own_name(written: &str) -> String {
    let name = written.to_ascii_lowercase();
    name.trim_start_matches("spam-use-").replace("bbdb", "contacts")
}

impl SpamChecks {
    fn kind_of(&self, name: &str) -> Option<Kind> {
        let settings = &self.settings;
        let headers = |spam, ham| Kind::Patterns { in_body: false, spam, ham };
        let one = |text| vec![Pattern::built_in(text)];
        let is_exclusive = name.ends_with("-exclusive");
        Some(match name {
            "blackholes" => Kind::Blackholes,
            "hashcash" => Kind::Hashcash,
            // A sender can add a header that says ham, so only the other verdict is believed.
            "bogofilter-headers" => headers(one("^X-Bogosity: (Yes|Spam)"), Vec::new()),
            "spamassassin-headers" => headers(one("^X-Spam-(Flag|Status): Yes"), Vec::new()),
            "regex-headers" => headers(
                settings.regex_headers_spam.clone().unwrap_or_else(|| one("^X-Spam-Flag: YES")),
                settings.regex_headers_ham.clone().unwrap_or_else(|| one("^X-Spam-Flag: NO")),
            ),
            "regex-body" => Kind::Patterns {
                in_body: true,
                spam: settings.regex_body_spam.clone(),
                ham: settings.regex_body_ham.clone(),
            },
            "contacts" | "contacts-exclusive" => Kind::Contacts { is_exclusive },
            "blacklist" => Kind::List { class: Class::Spam, is_exclusive },
            "whitelist" | "whitelist-exclusive" => Kind::List { class: Class::Ham, is_exclusive },
            "resend" => Kind::Resend,
            BUILT_IN_FILTER => Kind::Statistics,
            _ => {
                let own = settings.filter.iter().find(|(own, _)| own.eq_ignore_ascii_case(name));
                Kind::Filter(programs::filter(name, own.map(|(_, filter)| filter))?.into())
            }
        })
    }

    /// Those named, or with no names those of `[spam] checks`, in the order in which they are asked.
    pub(crate) fn back_ends(&self, names: &[String]) -> Result<Vec<BackEnd>> {
        let settings = &self.settings;
        let find = |written: &String| {
            let name = own_name(written);
            let kind = self.kind_of(&name).ok_or_else(|| {
                let own = settings.filter.keys().map(String::as_str);
                not_found(
                    "spam check",
                    written,
                    BUILT_IN.into_iter().chain(programs::KNOWN).chain(own),
                )
            })?;
            Ok(BackEnd { name, kind })
        };
        let names = if names.is_empty() { &settings.checks } else { names };
        let mut all: Vec<BackEnd> = names.iter().map(find).collect::<Result<_>>()?;
        all.sort_by_key(|it| {
            BUILT_IN.iter().position(|name| *name == it.name).unwrap_or(usize::MAX)
        });
        Ok(all)
    }
}
