//! The trailers of commit messages, and those that replies give.

use std::fmt;

use topi_mime::Message;
use topi_model::mail::Mailbox;
use topi_model::text::safe_line;

/// More of them in one message are passed over.
const MAX_TRAILERS: usize = 100;
const MAX_LINE_BYTES: usize = 1000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Meaning {
    /// `Reviewed-by` or `Acked-by`.
    Review,
    Test,
    Rejection,
    SignOff,
    /// Any other that names a person.
    Credit,
    /// `Fixes`, `Closes`, `Link` or `Cc: stable`.
    Reference,
}

const KNOWN: &[(&str, Meaning)] = &[
    ("Reviewed-by", Meaning::Review),
    ("Acked-by", Meaning::Review),
    ("Reviewed-and-tested-by", Meaning::Review),
    ("Tested-by", Meaning::Test),
    ("Reported-and-tested-by", Meaning::Test),
    ("Nacked-by", Meaning::Rejection),
    ("NAKed-by", Meaning::Rejection),
    ("Nack-by", Meaning::Rejection),
    ("NAK-by", Meaning::Rejection),
    ("Rejected-by", Meaning::Rejection),
    ("Signed-off-by", Meaning::SignOff),
    ("Co-developed-by", Meaning::Credit),
    ("Co-authored-by", Meaning::Credit),
    ("Reported-by", Meaning::Credit),
    ("Suggested-by", Meaning::Credit),
    ("Debugged-by", Meaning::Credit),
    ("Bisected-by", Meaning::Credit),
    ("Fixes", Meaning::Reference),
    ("Closes", Meaning::Reference),
    ("Link", Meaning::Reference),
    ("BugLink", Meaning::Reference),
    ("Cc", Meaning::Reference),
];

#[derive(Clone, Debug, PartialEq)]
pub struct Trailer {
    pub name: &'static str,
    pub meaning: Meaning,
    /// With any `# comment`. It is safe to print.
    pub value: String,
    /// It names someone other than the sender of the reply that has it, so no commit gets it.
    pub is_hearsay: bool,
}

impl fmt::Display for Trailer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.name, self.value)
    }
}

fn known(line: &str) -> Option<(&'static str, Meaning, &str)> {
    let colon = line.bytes().take(32).position(|byte| byte == b':')?;
    let name = line[..colon].trim();
    let &(name, meaning) = KNOWN.iter().find(|(known, _)| known.eq_ignore_ascii_case(name))?;
    (line.len() <= MAX_LINE_BYTES).then(|| (name, meaning, line[colon + 1..].trim()))
}

impl Trailer {
    pub fn new(name: &'static str, meaning: Meaning, value: &str) -> Self {
        Self { name, meaning, value: safe_line(value).into(), is_hearsay: false }
    }

    /// `None` unless the line is one of the usual trailers, with a value that fits it.
    pub fn parse(line: &str) -> Option<Self> {
        let (name, meaning, value) = known(line)?;
        let trailer = Self::new(name, meaning, value);
        let is_url = value.starts_with("https://") || value.starts_with("http://");
        let fits = match name {
            "Fixes" => is_url || value.bytes().take_while(u8::is_ascii_hexdigit).count() >= 7,
            "Closes" | "Link" | "BugLink" => is_url,
            // Any other Cc in a reply is a pasted header.
            "Cc" => match &Mailbox::parse_list(trailer.bare())[..] {
                [only] => ["stable@", "stable+"].iter().any(|it| only.address.starts_with(it)),
                _ => false,
            },
            _ => trailer.person().address.contains('@'),
        };
        fits.then_some(trailer)
    }

    fn bare(&self) -> &str {
        self.value.split(" #").next().unwrap_or_default().trim_end()
    }

    pub fn person(&self) -> Mailbox {
        Mailbox::parse_author(self.bare())
    }

    /// Whether the two say the same, however they spell it.
    pub fn is_like(&self, other: &Self) -> bool {
        let [own, others] = [self, other].map(|it| it.bare().split(' ').next().unwrap_or_default());
        self.name == other.name
            && match self.name {
                "Fixes" if !own.contains(':') => own.starts_with(others) || others.starts_with(own),
                "Fixes" | "Closes" | "Link" | "BugLink" => own == others,
                _ => self.person().address.eq_ignore_ascii_case(&other.person().address),
            }
    }

    /// People often write from another address than they sign with, so the name is enough.
    pub fn names(&self, sender: &Mailbox) -> bool {
        let key = |name: &str| Mailbox::name_key(name.split('(').next()?);
        let without_tag = |address: &str| {
            let (local, domain) = address.split_once('@')?;
            Some(format!("{}@{domain}", local.split('+').next()?).to_lowercase())
        };
        let named = self.person();
        without_tag(&named.address).is_some_and(|it| Some(it) == without_tag(&sender.address))
            || key(&named.name).is_some_and(|it| Some(it) == key(&sender.name))
    }
}

/// The trailer that starts at `lines[at]`, which a mail program may have wrapped.
fn unwrapped(lines: &[&str], at: usize) -> Option<Trailer> {
    let (name, _, value) = known(lines[at])?;
    let next = lines.get(at + 1).map_or("", |line| line.trim());
    let goes_on = match name {
        "Fixes" => value.contains("(\"") && !value.contains("\")") && next.ends_with("\")"),
        _ => !value.contains('@') && next.starts_with('<') && next.ends_with('>'),
    };
    Trailer::parse(&if goes_on { format!("{name}: {value} {next}") } else { lines[at].into() })
}

fn trailers_among(lines: &[&str]) -> Vec<Trailer> {
    (0..lines.len()).filter_map(|at| unwrapped(lines, at)).take(MAX_TRAILERS).collect()
}

/// The trailers in a commit message. Indented ones are part of something that it quotes.
pub fn trailers_of_log(log: &str) -> Vec<Trailer> {
    trailers_among(&Vec::from_iter(log.lines().filter(|line| !line.starts_with([' ', '\t']))))
}

/// The trailers that a reply gives.
pub fn trailers_in(reply: &Message) -> Vec<Trailer> {
    let text = reply.text(1000);
    let lines = Vec::from_iter(text.lines().take_while(|line| *line != "-- "));
    if !lines.iter().any(|line| !line.starts_with('>') && known(line).is_some()) {
        return Vec::new();
    }
    let sender = reply.head().author();
    let has_diff = lines.iter().any(|line| line.starts_with("@@ -"));
    let mut found = Vec::new();
    for paragraph in lines.split(|line| line.trim().is_empty()) {
        let mut trailers = trailers_among(paragraph);
        // A rejection that gives no address is still its sender's objection.
        if trailers.iter().all(|it| it.meaning != Meaning::Rejection) {
            let mut named = paragraph.iter().filter_map(|line| known(line));
            let bare = named.find(|(_, meaning, _)| *meaning == Meaning::Rejection);
            trailers.extend(bare.map(|it| Trailer::new(it.0, it.1, &sender.to_string())));
        }
        // A sign-off gives away the message of a pasted commit, whose trailers are its own.
        let is_indented = paragraph.iter().all(|line| line.starts_with([' ', '\t']));
        let is_pasted = |it: &Trailer| {
            it.meaning == Meaning::SignOff && (has_diff || is_indented || !it.names(&sender))
        };
        let is_in_commit = trailers.iter().any(is_pasted);
        for trailer in trailers {
            let is_own = trailer.meaning != Meaning::Reference && trailer.names(&sender);
            if !is_in_commit || (is_own && trailer.meaning == Meaning::Rejection) {
                let is_hearsay = !is_own && trailer.meaning != Meaning::Reference;
                found.push(Trailer { is_hearsay, ..trailer });
            }
        }
    }
    found.truncate(MAX_TRAILERS);
    found
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_reply_gives_the_usual_trailers_but_none_that_it_quotes_or_pastes() {
        let reply = "From: \"Lee, Ann\" <ann@work.example.org>\n\n\
            > Acked-by: Ann Lee <ann@example.org>\n\
            Fixes: the build\nCc: bo@example.org\nLink: none\n\n\
            Fixes: 0123456789ab (\"a long\ntitle\")\n\
            CC: <stable@example.org> # 6.1+\n\
            Closes: https://bugs.example.org/1\n\
            Suggested-by: Bo <bo@example.org>\n  \
            reviewed-by: Ann Lee\n<ann@example.org>\n\n    \
            Fixes: abcdef012345 (\"other\")\n    \
            Signed-off-by: Ann Lee <ann@example.org>\n\n\
            NAKed-by: me\n\n\
            -- \nTested-by: Ann Lee <ann@example.org>\n";
        let found = trailers_in(&Message::parse(reply.into(), None));
        let found = Vec::from_iter(found.iter().map(|it| format!("{} {it}", !it.is_hearsay)));
        let expected = [
            "true Fixes: 0123456789ab (\"a long title\")",
            "true Cc: <stable@example.org> # 6.1+",
            "true Closes: https://bugs.example.org/1",
            "false Suggested-by: Bo <bo@example.org>",
            "true Reviewed-by: Ann Lee <ann@example.org>",
            "true NAKed-by: \"Lee, Ann\" <ann@work.example.org>",
        ];
        assert_eq!(found, expected);
    }
}
