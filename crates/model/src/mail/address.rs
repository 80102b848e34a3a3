//! Names and addresses in From, To and their kin.

use std::fmt;

use xxhash_rust::xxh3::xxh3_64;

/// What archives write for `@`, in the languages of their lists.
const AT_WORDS: &str = "at AT [at] {at} _at_ ＠ a à di em en la na op på w ב- σε на ở";
const MAX_INNER_COMMENT_BYTES: usize = 300;

/// One person in an address header. Either half may be empty.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Mailbox {
    pub name: String,
    pub address: String,
}

impl Mailbox {
    /// Every mailbox in a decoded header. The name of a group counts as one without an address.
    pub fn parse_list(text: &str) -> Vec<Self> {
        let mut mailboxes = Vec::new();
        let mut pieces = Pieces::default();
        let after_last_semicolon = text.len() - text.rfind(';').map_or(0, |at| at + 1);
        let mut chars = text.chars();
        while let Some(c) = chars.next() {
            match c {
                '"' if chars.as_str().contains('"') => {
                    let quoted = until(&mut chars, c, '"');
                    if chars.as_str().starts_with('@') && quoted.contains([' ', '@', ',', '<', '"'])
                    {
                        pieces.quoted_local_part = Some((pieces.phrase.len(), quoted));
                    } else {
                        pieces.phrase += &quoted;
                    }
                }
                '(' => {
                    let comment = until(&mut chars, c, ')');
                    // One that stands inside an address is no name.
                    if !pieces.phrase.ends_with(['@', '.'])
                        && !chars.as_str().starts_with(['@', '.'])
                    {
                        pieces.comment = comment;
                    }
                }
                '<' => pieces.angled = Some(angled(&mut chars)),
                ':' if pieces.angled.is_none() && chars.as_str().len() <= after_last_semicolon => {
                    pieces.phrase.push(c);
                }
                ',' | ';' | ':' => mailboxes.extend(std::mem::take(&mut pieces).finish()),
                _ => pieces.phrase.push(c),
            }
        }
        mailboxes.extend(pieces.finish());
        mailboxes
    }

    /// The first author. An unquoted `Lee, Ann <ann@example.org>` is one person.
    pub fn parse_author(text: &str) -> Self {
        Self::plain(text).unwrap_or_else(|| Self::first_of_list(text))
    }

    /// `Ann Lee <ann@example.org>`, which most are, and which is quick to read.
    fn plain(text: &str) -> Option<Self> {
        let (name, address) = text.strip_suffix('>')?.split_once('<')?;
        let name = name.strip_suffix(' ')?;
        let is_plain = |text: &str| {
            !text
                .bytes()
                .any(|byte| matches!(byte, b'"' | b'(' | b',' | b':' | b';' | b'<' | b'>' | b'\\'))
        };
        let after_char = |was_space: bool, c: char| match c {
            ' ' if !was_space => Some(true),
            _ => (!c.is_whitespace()).then_some(false),
        };
        let is_spaced_once = name.chars().try_fold(true, after_char) == Some(false);
        (is_plain(name) && is_plain(address) && is_spaced_once)
            .then(|| Self { name: name.into(), address: without_spaces(address) })
    }

    fn first_of_list(text: &str) -> Self {
        let mut mailboxes = Self::parse_list(text);
        let first = mailboxes.iter().position(|mailbox| !mailbox.address.is_empty());
        mailboxes.truncate(first.map_or(mailboxes.len(), |first| first + 1));
        let names: Vec<&str> =
            mailboxes.iter().map(|m| m.name.as_str()).filter(|name| !name.is_empty()).collect();
        Self {
            name: names.join(", "),
            address: mailboxes.pop().map(|mailbox| mailbox.address).unwrap_or_default(),
        }
    }

    /// The name, or else the address.
    pub fn label(&self) -> &str {
        if self.name.is_empty() { &self.address } else { &self.name }
    }

    /// What the spellings of one name have in common, whatever their case, punctuation and order of
    /// words. `None` if it has no word.
    pub fn name_key(name: &str) -> Option<u64> {
        let letters = |word: &str| -> String {
            word.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
        };
        let words = name.split(|c: char| c.is_whitespace() || c == ',').map(letters);
        words.filter(|it| !it.is_empty()).map(|it| xxh3_64(it.as_bytes())).reduce(u64::wrapping_add)
    }
}

/// As in a decoded header, from which [`Mailbox::parse_list`] reads it back.
impl fmt::Display for Mailbox {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Self { name, address } = self;
        if name.is_empty() {
            write!(f, "{address}")
        } else if name.contains([',', ';', ':', '<', '>', '"', '(', ')', '\\', '@']) {
            write!(f, "\"{}\" <{address}>", name.replace('\\', "\\\\").replace('"', "\\\""))
        } else {
            write!(f, "{name} <{address}>")
        }
    }
}

#[derive(Default)]
struct Pieces {
    phrase: String,
    comment: String,
    angled: Option<String>,
    /// What stood in quotes before an `@` and needs them, and where in the phrase that was.
    quoted_local_part: Option<(usize, String)>,
}

impl Pieces {
    fn finish(mut self) -> Option<Mailbox> {
        match self.quoted_local_part {
            Some((at, local)) if self.angled.is_some() => self.phrase.insert_str(at, &local),
            Some((at, local)) => {
                let local = local.replace('\\', "\\\\").replace('"', "\\\"");
                self.angled = Some(format!("\"{local}\"{}", self.phrase.split_off(at)));
            }
            None => {}
        }
        let mut words: Vec<&str> = self.phrase.split_whitespace().collect();
        let address = if let Some(address) = &self.angled {
            without_spaces(address)
        } else if let Some(address) = spelt_out(&words) {
            words.clear();
            address
        } else {
            match words.iter().rposition(|word| word.contains('@')) {
                Some(index) => words.remove(index).into(),
                None if words.len() == 1 && !self.comment.is_empty() => words.remove(0).into(),
                None => String::new(),
            }
        };
        let name =
            if words.is_empty() { name_in(&self.comment, &address) } else { words.join(" ") };
        (!name.is_empty() || !address.is_empty()).then_some(Mailbox { name, address })
    }
}

/// The name in a comment. Where there is none, pipermail repeats the address.
fn name_in(comment: &str, address: &str) -> String {
    let comment = comment.trim();
    let unquoted = comment.strip_prefix('"').and_then(|it| it.strip_suffix('"'));
    let name = unquoted.filter(|it| !it.contains('"')).unwrap_or(comment);
    let is_address = name.contains(' ') && without_spaces(name) == address && address != name;
    if is_address { String::new() } else { name.into() }
}

/// The address that these words are, if they are `bo at example.org` or `bo @ example.org`.
fn spelt_out(words: &[&str]) -> Option<String> {
    let joined = match words {
        [local, at, domain] if AT_WORDS.split(' ').any(|it| it == *at) => {
            format!("{local}@{domain}")
        }
        [local, "at", name, "dot", top] => format!("{local}@{name}.{top}"),
        [_, _, ..] if words.array_windows().all(|[a, b]| are_joined(a, b)) => words.concat(),
        _ => return None,
    };
    let (local, domain) = joined.split_once('@')?;
    let is_label = |it: &str| !it.is_empty() && it.chars().all(|c| c.is_alphanumeric() || c == '-');
    (!local.is_empty() && domain.contains('.') && domain.split('.').all(is_label)).then_some(joined)
}

/// White space may stand around the `@` and the dots of an address (RFC 5322, 4.4).
fn are_joined(before: &str, after: &str) -> bool {
    before.ends_with(['@', '.']) || after.starts_with(['@', '.'])
}

fn without_spaces(address: &str) -> String {
    let address = address.trim();
    let spelt =
        address.contains(' ').then(|| spelt_out(&Vec::from_iter(address.split_whitespace())));
    spelt.flatten().unwrap_or_else(|| address.into())
}

/// What follows the comment that `text` is inside. One that does not end soon is taken for text, so
/// that it swallows no address.
fn after_comment(text: &str) -> Option<&str> {
    let near = &text[..text.floor_char_boundary(MAX_INNER_COMMENT_BYTES)];
    let mut chars = near.chars();
    until(&mut chars, '(', ')');
    let left = chars.as_str().len();
    (left > 0).then(|| &text[near.len() - left..])
}

/// Reads up to the matching `>`, and leaves out comments and a source route.
fn angled(chars: &mut std::str::Chars) -> String {
    let mut text = String::new();
    let (mut depth, mut is_quoted) = (0, false);
    while let Some(c) = chars.next() {
        match c {
            '\\' => text.extend(chars.next()),
            '>' if depth == 0 => break,
            '(' if !is_quoted => match after_comment(chars.as_str()) {
                Some(rest) => *chars = rest.chars(),
                None => text.push(c),
            },
            ':' if text.starts_with('@') => text.clear(),
            _ => {
                depth += i32::from(c == '<') - i32::from(c == '>');
                is_quoted ^= c == '"';
                text.push(c);
            }
        }
    }
    text
}

/// Reads up to the matching `close`, undoing backslashes. Comments nest.
fn until(chars: &mut std::str::Chars, open: char, close: char) -> String {
    let mut text = String::new();
    let mut depth = 0;
    while let Some(c) = chars.next() {
        match c {
            '\\' => text.extend(chars.next()),
            _ if c == close && depth == 0 => break,
            _ => {
                depth += i32::from(c == open) - i32::from(c == close);
                text.push(c);
            }
        }
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn comments_spaces_and_spelt_out_signs_are_no_part_of_an_address() {
        for (written, name) in [
            ("Bo Lind <bo(work)@example.org>", "Bo Lind"),
            ("Bo Lind <(a (b>) c) bo @ example(d). org (e)>", "Bo Lind"),
            ("Bo Lind <@a.example,@b.example:bo@example.org>", "Bo Lind"),
            ("bo(work)@example.org", ""),
            ("bo (work) @ (x) example.org (Bo Lind)", "Bo Lind"),
            ("bo at example.org (Bo Lind)", "Bo Lind"),
            ("bo en example.org (\"Lind, Bo\")", "Lind, Bo"),
            ("bo AT example.org (Bo Lind)", "Bo Lind"),
            ("bo σε example.org (Bo Lind)", "Bo Lind"),
            ("bo at example dot org (Bo Lind)", "Bo Lind"),
            ("bo@example.(x)org", ""),
            ("bo at example.org (bo at example.org)", ""),
            ("Bo Lind <bo at example.org>", "Bo Lind"),
            ("Bo at sea.example <bo@example.org>", "Bo at sea.example"),
        ] {
            let wanted = Mailbox { name: name.into(), address: "bo@example.org".into() };
            assert_eq!(Mailbox::parse_author(written), wanted, "{written}");
            assert_eq!(Mailbox::parse_list(&format!("{written}, {wanted}")), vec![wanted; 2]);
        }
        assert_eq!(Mailbox::parse_author("<\"b(o)\"@example.org>").address, "\"b(o)\"@example.org");
        assert_eq!(Mailbox::parse_author("Bo at home").address, "");
        assert_eq!(Mailbox::name_key("LIND, Bo"), Mailbox::name_key("Bo Lind"));
    }

    #[test]
    fn the_quick_way_agrees_with_the_whole_parser() {
        let pieces =
            ["a", "b@c", "ü", " ", " ", "\t", "\u{a0}", "\"", "(", ")", ",", ":", "<", ">", "\\"];
        let (mut random, mut quick) = (fastrand::Rng::with_seed(1), 0);
        for _ in 0..20_000 {
            let mut some = || {
                String::from_iter(
                    (0..random.usize(..4)).map(|_| pieces[random.usize(..pieces.len())]),
                )
            };
            let text = format!("{} <{}>", some(), some());
            quick += usize::from(Mailbox::plain(&text).is_some());
            assert_eq!(Mailbox::parse_author(&text), Mailbox::first_of_list(&text), "{text:?}");
        }
        assert!(quick > 500, "{quick}");
    }
}
