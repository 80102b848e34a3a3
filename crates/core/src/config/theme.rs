//! `[theme]`: what has a look of its own, and the built-in looks.

use serde::Deserialize;

use super::look::Look;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Palette {
    /// The terminal's own colours, which suit its background.
    #[default]
    Terminal,
    Dark,
    Light,
    /// As under `NO_COLOR`.
    Mono,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Role {
    /// This is the style of titles, authors and keys.
    Accent,
    /// This is the style of errors and of bad cryptographic signatures.
    Error,
    /// This is the style of ticked articles.
    Kept,
    /// This is the style of the words that a search asked for.
    Found,
    /// This is the style of links.
    Link,
    /// This is the style of an article's headers.
    Header,
    /// This is the style of the words in the group parameter `highlight-words`.
    Highlight,
    /// This is the style of good cryptographic signatures.
    Good,
    /// This is the style of doubtful cryptographic signatures.
    Doubtful,
    /// This is the style of quoted text at the first depth.
    Quote1,
    /// This is the style of quoted text at the second depth.
    Quote2,
    /// This is the style of quoted text at the third depth.
    Quote3,
    /// This is the style of the signature under an article's text.
    Signature,
    /// This is the style of the line that starts a hunk in a patch.
    Hunk,
    /// This is the style of the lines that a patch adds.
    Added,
    /// This is the style of the lines that a patch removes.
    Removed,
    /// This is the style of the words that differ within a patch's changed lines.
    ChangedWord,
    /// This is the style of selected text in an article.
    Selection,
}

/// In the order of [`Role`], each with its looks in the order of [`Palette`].
pub const BUILT_IN: [(Role, [&str; 4]); 18] = [
    (Role::Accent, ["cyan", "75", "25", ""]),
    (Role::Error, ["red", "203", "160", "bold"]),
    (Role::Kept, ["magenta", "176", "127", "bold"]),
    (
        Role::Found,
        ["bold underline yellow", "bold underline 221", "bold underline 130", "bold underline"],
    ),
    (Role::Link, ["underline cyan", "underline 111", "underline 26", "underline"]),
    (Role::Header, ["cyan", "75", "25", ""]),
    (Role::Highlight, ["bold yellow", "bold 221", "bold 130", "bold"]),
    (Role::Good, ["green", "114", "28", ""]),
    (Role::Doubtful, ["yellow", "221", "130", "bold"]),
    (Role::Quote1, ["cyan", "109", "30", "faint"]),
    (Role::Quote2, ["green", "144", "64", "faint"]),
    (Role::Quote3, ["magenta", "139", "96", "faint"]),
    (Role::Signature, ["faint", "244", "244", "faint"]),
    (Role::Hunk, ["cyan", "75", "25", ""]),
    (Role::Added, ["green", "114", "28", ""]),
    (Role::Removed, ["red", "210", "124", "faint"]),
    (Role::ChangedWord, ["reverse", "reverse", "reverse", "reverse"]),
    (Role::Selection, ["reverse", "on 239", "on 252", "reverse"]),
];

impl Palette {
    pub fn look(self, role: Role) -> Look {
        BUILT_IN[role as usize].1[self as usize].parse().expect("built-in looks are well formed")
    }
}
