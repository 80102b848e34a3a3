//! Which part of a query with `raw:t` is topi's, and which is the engine's.

use std::ops::Range;

use crate::keys::{self, Key};
use crate::lexer::{self, Kind, Token, Value};
use crate::terms;

/// What a term of IMAP's SEARCH can start with (RFC 3501 and 5032, and Gmail's own).
const IMAP_KEYS: &str = "ALL ANSWERED BCC BEFORE BODY CC DELETED DRAFT FLAGGED FROM HEADER KEYWORD \
    LARGER NEW NOT OLD ON OR RECENT SEEN SENTBEFORE SENTON SENTSINCE SINCE SMALLER SUBJECT TEXT TO \
    UID UNANSWERED UNDELETED UNDRAFT UNFLAGGED UNKEYWORD UNSEEN \
    OLDER YOUNGER X-GM-LABELS X-GM-MSGID X-GM-RAW X-GM-THRID";

/// Whether this is a key of IMAP's SEARCH, in capitals.
pub fn is_imap_key(word: &str) -> bool {
    IMAP_KEYS.split(' ').any(|key| key == word)
}

fn key_of(token: &Token) -> Option<Key> {
    if let Kind::Key(name) = &token.kind { keys::resolve(name).ok() } else { None }
}

/// The index of the token `raw:`, unless that is off, in braces or under an operator.
fn switch(tokens: &[Token]) -> Option<usize> {
    let mut braces = 0;
    for (index, [token, next]) in tokens.array_windows().enumerate() {
        braces += i32::from(token.kind == Kind::OpenBrace);
        braces -= i32::from(token.kind == Kind::CloseBrace);
        let is_on = |value| matches!(terms::switch(value), Ok(true));
        if matches!(&next.kind, Kind::Value(value) if is_on(value))
            && matches!(key_of(token), Some(Key::Raw))
            && braces == 0
            && !matches!(tokens[..index].last().map(|it| &it.kind), Some(Kind::Not | Kind::Or))
        {
            return Some(index);
        }
    }
    None
}

/// The modifiers and marks that stand by themselves. They are topi's wherever `raw:t` is.
fn own_terms(tokens: &[Token]) -> Vec<Range<usize>> {
    let (mut depth, mut found) = (0, Vec::new());
    for (index, [token, next]) in tokens.array_windows().enumerate() {
        depth += i32::from(matches!(token.kind, Kind::Open | Kind::OpenBrace));
        depth -= i32::from(matches!(token.kind, Kind::Close | Kind::CloseBrace));
        let mut neighbours = tokens[..index].last().into_iter().chain(tokens.get(index + 2));
        let is_own = match key_of(token) {
            Some(Key::Thread | Key::Limit | Key::Grep) => true,
            Some(Key::Mark) => !neighbours.any(|it| matches!(it.kind, Kind::Not | Kind::Or)),
            _ => false,
        };
        if is_own && depth == 0 && matches!(next.kind, Kind::Value(_)) {
            found.push(token.span.start..next.span.end);
        }
    }
    found
}

fn has_imap_key(text: &str, tokens: &[Token]) -> bool {
    tokens.iter().enumerate().any(|(index, token)| {
        let word = &text[token.span.clone()];
        let is_value = index > 0 && matches!(tokens[index - 1].kind, Kind::Key(_));
        matches!(token.kind, Kind::Value(Value::Word(_)))
            && !is_value
            && (is_imap_key(word) || (index == 0 && is_imap_key(&word.to_ascii_uppercase())))
    })
}

/// topi's part, which ends in `raw:t`, and the engine's. What stands before `raw:t` is topi's if
/// `is_query` takes it, it is not in IMAP's language, and the engine gets something else.
pub(crate) fn split(text: &str, is_query: impl Fn(&str) -> bool) -> Option<(String, String)> {
    let tokens = lexer::tokens(text).0;
    let at = switch(&tokens)?;
    let (front, switch) = (&tokens[..at], tokens[at].span.start..tokens[at + 1].span.end);
    let (before, after) = text.split_at(switch.end);
    if !after.trim().is_empty() && !has_imap_key(text, front) && is_query(before) {
        return Some((before.into(), after.into()));
    }
    let (mut own, mut raw, mut done) = (String::new(), String::new(), 0);
    for span in own_terms(front).into_iter().chain([switch]) {
        raw += text[done..span.start].trim_end();
        own.extend([" ", &text[span.clone()]]);
        done = span.end;
    }
    Some((own.trim_start().into(), format!(" {}", (raw + after).trim())))
}

/// The same query with topi's part first, so that a term that is put before it is topi's too.
pub fn with_raw_part_last(text: &str) -> String {
    let context = crate::Context { now: jiff::ZonedDateTime::now(), addresses_of: &|_| Vec::new() };
    let parts = split(text, |own| crate::parser::parse_own(own, &context).is_ok());
    parts.map_or_else(|| text.into(), |(own, raw)| own + &raw)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_switch_works_wherever_it_stands() {
        for (typed, meant) in [
            ("raw:t FROM bo", "raw:t FROM bo"),
            ("FROM bo UNSEEN raw:t", "raw:t FROM bo UNSEEN"),
            ("FROM bo raw:t UNSEEN", "raw:t FROM bo UNSEEN"),
            ("from bo raw:t unseen", "raw:t from bo unseen"),
            ("(FROM bo raw:t) UNSEEN", "raw:t (FROM bo) UNSEEN"),
            ("tag:a and folder:b raw:t", "raw:t tag:a and folder:b"),
            ("folder:b raw:t tag:a", "raw:t folder:b tag:a"),
            ("mark:unread FLAGGED thread:t raw:t", "mark:unread thread:t raw:t FLAGGED"),
            ("since:1w ring raw:t tag:a", "since:1w ring raw:t tag:a"),
            ("\"a raw:t b\" raw:nil", "\"a raw:t b\" raw:nil"),
        ] {
            assert_eq!(with_raw_part_last(typed), meant);
        }
    }
}
