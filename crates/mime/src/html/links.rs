//! Where the links of a page lead.

use std::collections::HashMap;

use topi_model::mail::transfer;
use topi_model::text::safe_line;

/// A URL of more bytes is made for machines, and mostly to track who follows it.
pub const LONG_URL: usize = 100;

#[derive(Default)]
pub struct Links {
    /// Each once, in order.
    pub targets: Vec<String>,
    indexes: HashMap<String, usize>,
    /// The indexes of the targets that the text refers to, in the order of their numbers.
    notes: Vec<usize>,
    numbers: HashMap<usize, usize>,
}

impl Links {
    /// The index of the target, unless it lies within the message.
    pub fn add(&mut self, target: &str) -> Option<usize> {
        let is_within = |start: &&str| starts_with(target, start);
        if target.is_empty() || ["#", "cid:", "data:", "javascript:"].iter().any(is_within) {
            return None;
        }
        // Browsers ignore the line breaks of a URL that was wrapped.
        let target = target.replace(['\n', '\r', '\t'], "");
        let next = self.targets.len();
        Some(*self.indexes.entry(target).or_insert_with_key(|target| {
            self.targets.push(safe_line(target).into());
            next
        }))
    }

    /// What refers to a target in the text, such as `[1]`.
    pub fn reference(&mut self, index: usize) -> String {
        let number = self.numbers.entry(index).or_insert_with(|| {
            self.notes.push(index);
            self.notes.len()
        });
        format!("[{number}]")
    }

    pub fn list_under(&self, text: &mut String) {
        if !self.notes.is_empty() {
            text.push('\n');
        }
        for (&index, number) in self.notes.iter().zip(1..) {
            *text += &format!("[{number}]: {}\n", self.targets[index]);
        }
    }
}

/// In any letter case.
pub fn starts_with(text: &str, start: &str) -> bool {
    text.get(..start.len()).is_some_and(|it| it.eq_ignore_ascii_case(start))
}

/// Whether a link's text says all that its target does.
pub fn spells_out(text: &str, target: &str) -> bool {
    let rest = target.trim_end_matches('/').strip_suffix(text.trim_end_matches('/'));
    matches!(rest, Some("" | "mailto:" | "tel:" | "http://" | "https://"))
}

/// For text that is one long URL, its start as far as the host.
pub fn shortened(text: &str) -> Option<String> {
    let scheme = ["https://", "http://"].into_iter().find(|it| starts_with(text, it))?;
    let end = scheme.len() + text[scheme.len()..].find(['/', '?'])?;
    (text.len() > LONG_URL && !text.contains(' ')).then(|| format!("{}/…", &text[..end]))
}

pub fn with_decoded(target: String) -> impl Iterator<Item = String> {
    let decoded = target.contains('%').then(|| transfer::unescape(target.as_bytes(), b'%'));
    let decoded = decoded.and_then(|it| String::from_utf8(it).ok()).filter(|it| *it != target);
    [target].into_iter().chain(decoded)
}
