//! From the text of a query to its tokens.

use std::ops::Range;

use crate::{QueryError, keys};

/// A regexp inside `thread:{}` may hold so many closing braces. Each costs a reading of it.
const MAX_BRACES: usize = 100;

#[derive(Clone, Debug, PartialEq)]
pub enum Kind {
    Open,
    Close,
    /// The brace after `thread:`, and the one that closes it.
    OpenBrace,
    CloseBrace,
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
    // What closes each open `thread:{`. A query in notmuch's manner has quotes round the braces.
    let mut closers: Vec<&str> = Vec::new();
    loop {
        let key = tokens.last().filter(|token| matches!(token.kind, Kind::Key(_)));
        if let Some(key) = key
            && (ends_term(&query[at..]) || (!closers.is_empty() && query[at..].starts_with('}')))
        {
            return Err(QueryError::bare_key(&key.span, &query[key.span.clone()]));
        }
        let rest = query[at..].trim_start();
        at = query.len() - rest.len();
        if rest.is_empty() {
            return Ok(());
        }
        let is_of_thread = |key: &Token| matches!(&key.kind, Kind::Key(name) if matches!(keys::resolve(name), Ok(keys::Key::Thread)));
        let mut braces = [("{", "}"), ("\"{", "}\"")].into_iter();
        let (kind, length) = if let Some(closer) = closers.pop_if(|it| rest.starts_with(*it)) {
            (Kind::CloseBrace, closer.len())
        } else if let Some((opener, closer)) = braces.find(|it| rest.starts_with(it.0))
            && key.is_some_and(is_of_thread)
        {
            closers.push(closer);
            (Kind::OpenBrace, opener.len())
        } else {
            let text = if closers.is_empty() { rest } else { up_to_brace(rest) };
            token(text, key.is_some()).map_err(|message| QueryError::new(&(at..at + 1), message))?
        };
        tokens.push(Token { kind, span: at..at + length });
        at += length;
    }
}

/// Inside braces a `}` ends a term, unless it is within that term's quotes or regexp.
fn up_to_brace(text: &str) -> &str {
    let may_end_at = |&at: &usize| match text.as_bytes()[0] {
        b'"' => false,
        b'/' => regex(&text[..at]).is_ok(),
        _ => at > 0,
    };
    let end = text.match_indices('}').map(|(at, _)| at).take(MAX_BRACES).find(may_end_at);
    &text[..end.unwrap_or(text.len())]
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
