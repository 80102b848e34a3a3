//! Names and addresses in From, To and their kin.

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
                '(' => pieces.comment = until(&mut chars, c, ')'),
                '<' => pieces.angled = Some(until(&mut chars, c, '>')),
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
            .then(|| Self { name: name.into(), address: address.trim().into() })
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
        let address = match &self.angled {
            Some(address) => address.trim(),
            None => match words.iter().rposition(|word| word.contains('@')) {
                Some(index) => words.remove(index),
                None if words.len() == 1 && !self.comment.is_empty() => words.remove(0),
                None => "",
            },
        };
        let name = if words.is_empty() { self.comment.trim().into() } else { words.join(" ") };
        (!name.is_empty() || !address.is_empty()).then(|| Mailbox { name, address: address.into() })
    }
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
