//! What TAB offers in a query.

use topi_model::MarkSet;

use crate::keys::{self, Key};
use crate::words::fold;
use crate::{ME, places};

/// Names that only the user's own mail can supply.
#[derive(Default)]
pub struct Vocabulary {
    pub groups: Vec<String>,
    pub tags: Vec<String>,
    /// Names and addresses, the most used first.
    pub contacts: Vec<String>,
}

/// Texts that may replace everything from byte `start` to the cursor.
#[derive(Debug, PartialEq)]
pub struct Completion {
    pub start: usize,
    pub choices: Vec<String>,
}

/// Completes the key or value that `before_cursor` ends in.
pub fn complete(before_cursor: &str, vocabulary: &Vocabulary) -> Completion {
    let mut in_quotes = false;
    let mut start = 0;
    for (at, c) in before_cursor.char_indices() {
        in_quotes ^= c == '"';
        if !in_quotes && (c == ' ' || c == '(' || (c == '-' && at == start)) {
            start = at + 1;
        }
    }
    let term = &before_cursor[start..];
    let Some((key, value)) = term.split_once(':') else {
        let typed = term.to_ascii_lowercase();
        let names =
            keys::names().filter(|name| name.starts_with(&typed) || keys::shortens(&typed, name));
        return Completion { start, choices: names.map(|name| format!("{name}:")).collect() };
    };
    let fixed = |words: &[&'static str]| words.to_vec();
    let [groups, tags] =
        [&vocabulary.groups, &vocabulary.tags].map(|names| names.iter().map(String::as_str));
    let known = match keys::resolve(key) {
        Ok(Key::Mark) => (MarkSet::SETTABLE - topi_model::Mark::Unsendable.into())
            .iter()
            .map(|mark| mark.name())
            .chain(["unread", "recent", "held"])
            .collect(),
        Ok(Key::Group) => groups.collect(),
        Ok(Key::Tag) => tags.collect(),
        Ok(Key::People(_) | Key::Contact(_)) => {
            vocabulary.contacts.iter().map(String::as_str).chain([ME]).collect()
        }
        Ok(Key::Is) => places::states().collect(),
        Ok(Key::In) => places::words().chain(groups).collect(),
        Ok(Key::Label) => tags.chain(groups).collect(),
        Ok(Key::OlderThan | Key::NewerThan) => fixed(&["1d", "1w", "1m", "1y"]),
        Ok(Key::Has) => fixed(&["attachment", "patch"]),
        Ok(Key::Thread | Key::Raw) => fixed(&["t"]),
        Ok(Key::Before | Key::Since | Key::On) => fixed(&["today", "yesterday", "1w", "1m", "1y"]),
        _ => Vec::new(),
    };
    let typed = fold(value.trim_start_matches('"'));
    let fits = |name: &&str| {
        let name = fold(name);
        let word_starts = name.match_indices([' ', ':', '/']).map(|(at, _)| at + 1);
        word_starts.chain([0]).any(|at| name[at..].starts_with(&typed))
    };
    let choices = known.into_iter().filter(fits).map(quoted).collect();
    Completion { start: start + key.len() + 1, choices }
}

/// `value` written so that the parser reads it as one plain value.
pub fn quoted(value: &str) -> String {
    let is_plain = |c: char| c.is_alphanumeric() || "@.-_:+".contains(c);
    if value.chars().all(is_plain) {
        return value.into();
    }
    format!("\"{}\"", value.replace('\\', "\\\\").replace('"', "\\\""))
}
