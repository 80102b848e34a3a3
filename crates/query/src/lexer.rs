//! From the text of a query to its tokens.

use std::ops::Range;

use crate::{QueryError, keys};

#[derive(Clone, Debug, PartialEq)]
pub enum Kind {
    Open,
    Close,
    And,
    Or,
    Not,
    Near,
    /// `name:`. Its value or parenthesis is the next token.
    Key(String),
    /// `net:` with no value, as subjects start. It is text.
    Prefix,
    Value(Value),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    Word(String),
    Quoted(String),
    Regex(String),
}

impl Value {
    pub fn text(&self) -> &str {
        let (Self::Word(text) | Self::Quoted(text) | Self::Regex(text)) = self;
        text
    }
}

#[derive(Clone, Debug)]
pub struct Token {
    pub kind: Kind,
    pub span: Range<usize>,
}

/// The tokens up to the first mistake, and that mistake.
pub fn tokens(query: &str) -> (Vec<Token>, Result<(), QueryError>) {
    let mut tokens = Vec::new();
    let outcome = read_into(query, &mut tokens);
    (tokens, outcome)
}

fn read_into(query: &str, tokens: &mut Vec<Token>) -> Result<(), QueryError> {
    let mut at = 0;
    loop {
        let key = tokens.last().filter(|token| matches!(token.kind, Kind::Key(_)));
        if let Some(key) = key
            && ends_term(&query[at..])
        {
            return Err(QueryError::bare_key(&key.span, &query[key.span.clone()]));
        }
        let rest = query[at..].trim_start();
        at = query.len() - rest.len();
        if rest.is_empty() {
            return Ok(());
        }
        let (kind, length) = token(rest, key.is_some())
            .map_err(|message| QueryError::new(&(at..at + 1), message))?;
        tokens.push(Token { kind, span: at..at + length });
        at += length;
    }
}

fn ends_term(rest: &str) -> bool {
    rest.chars().next().is_none_or(|c| c.is_whitespace() || c == ')')
}

/// The token that `text` starts with, and its length.
fn token(text: &str, after_key: bool) -> Result<(Kind, usize), &'static str> {
    match text.as_bytes()[0] {
        b'(' => return Ok((Kind::Open, 1)),
        b')' => return Ok((Kind::Close, 1)),
        b'-' if !after_key => return Ok((Kind::Not, 1)),
        b'"' => return quoted(text).ok_or("this quote is never closed"),
        b'/' => {
            if let Some(regex) = regex(text)? {
                return Ok(regex);
            }
        }
        _ => {}
    }
    if !after_key && let Some(found) = operator(text).or_else(|| key(text)) {
        return Ok(found);
    }
    let length = word_length(text);
    Ok((Kind::Value(Value::Word(text[..length].into())), length))
}

fn operator(text: &str) -> Option<(Kind, usize)> {
    let word = text.split(|c: char| c.is_whitespace() || c == '(' || c == ')').next()?;
    let operators =
        [("and", Kind::And), ("or", Kind::Or), ("not", Kind::Not), ("near", Kind::Near)];
    let (_, kind) = operators.into_iter().find(|(name, _)| word.eq_ignore_ascii_case(name))?;
    Some((kind, word.len()))
}

fn key(text: &str) -> Option<(Kind, usize)> {
    let name = key_name(text)?;
    let (mut length, rest) = (name.len() + 1, &text[name.len() + 1..]);
    if text[..length].eq_ignore_ascii_case(keys::HEADER)
        && let Some((header, _)) = rest.split_once(':')
        && !header.is_empty()
        && header.chars().all(|c| c.is_ascii_graphic() && !"\"()".contains(c))
    {
        length += header.len() + 1;
    }
    let name = &text[..length - 1];
    let is_prefix = ends_term(&text[length..]) && keys::is_prose(name);
    Some((if is_prefix { Kind::Prefix } else { Kind::Key(name.into()) }, length))
}

/// What stands before the colon, if `text` starts like a key.
fn key_name(text: &str) -> Option<&str> {
    let rest = text.trim_start_matches(|c: char| c.is_alphanumeric() || c == '-' || c == '_');
    let name = &text[..text.len() - rest.len()];
    // URLs and `std::vec` are text.
    let is_key = name.starts_with(|c: char| c.is_ascii_alphabetic())
        && rest.starts_with(':')
        && !rest.starts_with("://")
        && !rest.starts_with("::")
        && !["mailto", "tel", "urn"].contains(&name);
    is_key.then_some(name)
}

/// A word ends at a space or a parenthesis, but keeps a pair of its own, as in `read(2)`.
fn word_length(text: &str) -> usize {
    let mut opened = Vec::new();
    let mut end = 0;
    for (at, c) in text.char_indices().take_while(|(_, c)| !c.is_whitespace()) {
        end = at + c.len_utf8();
        match c {
            '(' => opened.push(at),
            ')' if opened.pop().is_none() => return at,
            _ => {}
        }
    }
    opened.first().copied().unwrap_or(end)
}

fn quoted(text: &str) -> Option<(Kind, usize)> {
    let mut value = String::new();
    let mut chars = text[1..].chars();
    loop {
        match chars.next()? {
            '"' => {
                return Some((
                    Kind::Value(Value::Quoted(value)),
                    text.len() - chars.as_str().len(),
                ));
            }
            '\\' if chars.as_str().starts_with(['"', '\\']) => value.extend(chars.next()),
            c => value.push(c),
        }
    }
}

/// `None` for a path such as `/usr/bin/env`, which is a word.
fn regex(text: &str) -> Result<Option<(Kind, usize)>, &'static str> {
    let mut pattern = String::new();
    let mut chars = text[1..].chars();
    while let Some(c) = chars.next() {
        let rest = chars.as_str();
        // Regexps ignore case anyway, so the customary `i` flag changes nothing.
        let unflagged = rest.strip_prefix('i').unwrap_or(rest);
        match c {
            '\\' if rest.starts_with('/') => pattern.extend(chars.next()),
            '\\' => pattern.extend([c].into_iter().chain(chars.next())),
            '/' if ends_term(unflagged) => {
                return Ok(Some((
                    Kind::Value(Value::Regex(pattern)),
                    text.len() - unflagged.len(),
                )));
            }
            '/' if pattern.chars().all(|c| c.is_alphanumeric() || "._-".contains(c)) => {
                return Ok(None);
            }
            _ => pattern.push(c),
        }
    }
    Err("this regexp is never closed with /")
}
