//! What `in:`, `label:` and `is:` take, as in Gmail.

use regex::Regex;
use topi_model::{Mark, MarkSet};

use crate::error::{RegexError, ValueError};
use crate::lexer::Value;
use crate::terms::{self};
use crate::{Expr, SeriesState, Term};

/// What a folder is for, whatever its name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FolderRole {
    Inbox,
    Sent,
    Drafts,
    Archive,
    Trash,
    Junk,
    /// Every folder, Trash and Junk too.
    Anywhere,
}

const PLACES: &[(&str, FolderRole)] = &[
    ("inbox", FolderRole::Inbox),
    ("sent", FolderRole::Sent),
    ("drafts", FolderRole::Drafts),
    ("archive", FolderRole::Archive),
    ("trash", FolderRole::Trash),
    ("junk", FolderRole::Junk),
    ("anywhere", FolderRole::Anywhere),
    ("spam", FolderRole::Junk),
    ("draft", FolderRole::Drafts),
    ("bin", FolderRole::Trash),
];

/// The states that Gmail takes after all three keys.
const STATES: [&str; 5] = ["starred", "unstarred", "unread", "read", "important"];

/// What triage has made of an article. The searcher turns this into [`Term::Among`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TriageState {
    Snoozed,
    Muted,
    Unanswered,
}

impl TriageState {
    const ALL: [Self; 3] = [Self::Snoozed, Self::Muted, Self::Unanswered];

    pub fn name(self) -> &'static str {
        ["snoozed", "muted", "unanswered"][self as usize]
    }
}

impl FolderRole {
    pub fn name(self) -> &'static str {
        PLACES.iter().find(|(_, place)| *place == self).map_or("", |(name, _)| name)
    }
}

/// The words that need no folder or keyword of that name.
pub fn words<'a>() -> impl Iterator<Item = &'a str> {
    PLACES.iter().map(|(name, _)| *name).chain(STATES)
}

/// What `is:` takes besides places.
pub fn states<'a>() -> impl Iterator<Item = &'a str> {
    let marks = MarkSet::SETTABLE.iter().filter(|&mark| mark != Mark::Read);
    let triaged = TriageState::ALL.map(TriageState::name);
    let series = SeriesState::NAMED.map(|(name, _)| name);
    let marks = marks.map(|mark| -> &'a str { mark.name() });
    STATES.into_iter().chain(triaged).chain(marks).chain(series)
}

/// The meaning of one of [`words`].
pub fn by_word(value: &Value) -> Option<Expr> {
    let (Value::Word(text) | Value::Quoted(text)) = value else { return None };
    let mark = |mark| Expr::from(Term::Mark(mark));
    Some(match text.to_ascii_lowercase().as_str() {
        "starred" => mark(Mark::Ticked),
        "unstarred" => mark(Mark::Ticked).negated(),
        "read" => mark(Mark::Read),
        "unread" => mark(Mark::Read).negated(),
        // RFC 8457 has both a keyword and a folder for it.
        "important" => Expr::Or(vec![
            Term::Tag(terms::regex(r"^\$?important$").ok()?).into(),
            Term::Folder(name_pattern(value).ok()?).into(),
        ]),
        word => Term::In(PLACES.iter().find(|(name, _)| *name == word)?.1).into(),
    })
}

/// Fits a folder or keyword. A hyphen also stands for a space or a separator, and what a server
/// puts before all its folders may be left out.
pub fn name_pattern(value: &Value) -> Result<Regex, RegexError> {
    if let Value::Regex(pattern) = value {
        return terms::regex(pattern);
    }
    let name = terms::glob_pattern(value.text()).replace(r"\-", "[- /.]");
    terms::regex(&format!(r"^(INBOX[./]|\[(Gmail|Google Mail)\]/)?{name}$"))
}

pub fn folder(value: &Value) -> Result<Expr, ValueError> {
    match by_word(value) {
        Some(expr) => Ok(expr),
        None => Ok(Term::Folder(name_pattern(value)?).into()),
    }
}

pub fn label(value: &Value) -> Result<Expr, ValueError> {
    Ok(Expr::Or(vec![Term::Tag(name_pattern(value)?).into(), folder(value)?]))
}

pub fn state(value: &Value) -> Result<Expr, ValueError> {
    let is_meant = |state: &TriageState| value.text().eq_ignore_ascii_case(state.name());
    if let Some(state) = TriageState::ALL.into_iter().find(is_meant) {
        return Ok(Term::Triaged(state).into());
    }
    if let Some(state) = SeriesState::named(value.text()) {
        return Ok(Term::Series(state).into());
    }
    match (by_word(value), terms::mark(value.text())) {
        // `draft` and `spam` are marks as well as places.
        (Some(place @ Expr::Term(Term::In(_))), Ok(mark)) => Ok(Expr::Or(vec![place, mark])),
        (Some(expr), _) | (None, Ok(expr)) => Ok(expr),
        (None, Err(_)) => Err(ValueError::UnknownState(value.text().into())),
    }
}
