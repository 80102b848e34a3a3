//! What a value means under each key.

use jiff::civil::Date;
use regex::{Regex, RegexBuilder};
use topi_model::Mark;

use crate::error::{RegexError, ValueError};
use crate::keys::Key;
use crate::lexer::Value;
use crate::words::fold;
use crate::{Context, Expr, Item, ME, Needle, PatchTerm, Phrase, Region, SeriesState, Term, Zone};
use crate::{dates, patch, places};

/// Whether nothing is left of a value, as when shell variables are unset: `from:*$A*`,
/// `date:$A..$B`, `id:<$A>`.
pub fn is_empty(key: &Key, value: &Value) -> bool {
    let folded = fold(value.text());
    match (key, value, folded.trim()) {
        (.., "") | (Key::On, _, "..") | (Key::Id, _, "<>") => true,
        (Key::Zone(_) | Key::Region(Region::Lines(_) | Region::Prose(_)) | Key::Grep, ..) => false,
        (_, Value::Word(_), text) => text == "**",
        _ => false,
    }
}

pub fn build(key: &Key, value: &Value, context: &Context) -> Result<Expr, ValueError> {
    let text = value.text();
    let is_me = matches!(value, Value::Word(word) if word.eq_ignore_ascii_case(ME));
    let term = match key {
        Key::People(items) | Key::Contact(items) if is_me => {
            return contact(items, &Value::Word(ME.into()), context);
        }
        Key::Zone(zone) => return words(*zone, value),
        Key::People(items) => return in_any(items, value),
        Key::Item(item) => return in_any(std::slice::from_ref(item), value),
        Key::Contact(items) => return contact(items, value, context),
        Key::Region(region) => return patch::words(*region, value),
        Key::Blob(sides) => return patch::blob(sides, value),
        Key::PatchId => return patch::id(value),
        Key::Applied => Term::Series(SeriesState::Applied(Some(text.into()))),
        Key::Mark => return mark(text),
        Key::Is => return places::state(value),
        Key::In => return places::folder(value),
        Key::Label => return places::label(value),
        Key::Header => return Err(ValueError::NoHeaderName),
        Key::OlderThan => Term::Date(i64::MIN..dates::ago(text, &context.now)?),
        Key::NewerThan => Term::Date(dates::ago(text, &context.now)?..i64::MAX),
        Key::Id => match value {
            Value::Regex(_) => Term::ItemRegex(Item::Header("message-id".into()), regex(text)?),
            _ => Term::Id(topi_model::mail::bracketed(text)),
        },
        Key::Tag => Term::Tag(glob(value)?),
        Key::Group => Term::Group(glob(value)?),
        Key::Has if text.to_ascii_lowercase().trim_end_matches('s') == "attachment" => {
            Term::HasAttachment
        }
        Key::Has if matches!(&*text.to_ascii_lowercase(), "patch" | "patches") => {
            Term::Patch(PatchTerm::Any)
        }
        Key::Has => return Err(ValueError::UnknownHas),
        Key::Before | Key::Since | Key::On => date(key, text, context)?,
        Key::Larger => Term::Size(size(text)?.saturating_add(1)..u64::MAX),
        Key::Smaller => Term::Size(0..size(text)?),
        Key::Grep => {
            let mut builder = regex::bytes::RegexBuilder::new(text);
            builder.case_insensitive(true).multi_line(true).crlf(true);
            Term::Grep(builder.build().map_err(RegexError::from)?)
        }
        Key::Thread | Key::Limit | Key::Raw => unreachable!("the parser takes modifiers itself"),
    };
    Ok(term.into())
}

fn words(zone: Zone, value: &Value) -> Result<Expr, ValueError> {
    let term = match (value, Phrase::from_value(value)) {
        (Value::Regex(pattern), _) => Term::ZoneRegex(zone, regex(pattern)?),
        (Value::Word(word), _) if word == "*" && zone == Zone::Text => {
            return Ok(Expr::everything());
        }
        (Value::Word(word), _) if word == "*" => Term::ZoneRegex(zone, regex(r"\S")?),
        (_, Some(phrase)) => Term::Words(zone, phrase),
        // Punctuation or an emoji: no word, so it is looked for as it stands.
        (_, None) => Term::ZoneRegex(zone, regex(&regex::escape(value.text()))?),
    };
    Ok(term.into())
}

fn in_any(items: &[Item], value: &Value) -> Result<Expr, ValueError> {
    let term = |item: &Item| {
        Ok(Expr::Term(match value {
            Value::Regex(pattern) => Term::ItemRegex(item.clone(), regex(pattern)?),
            _ => Term::Contains(item.clone(), Needle::from_value(value)),
        }))
    };
    items.iter().map(term).collect::<Result<_, ValueError>>().map(Expr::any_of)
}

fn contact(items: &[Item], value: &Value, context: &Context) -> Result<Expr, ValueError> {
    let addresses = match value {
        Value::Regex(_) => Vec::new(),
        _ => (context.addresses_of)(value.text()),
    };
    if addresses.is_empty() {
        return in_any(items, value);
    }
    let needles = addresses.iter().map(|address| Needle::literal(&format!("<{address}>")));
    let terms = needles.flat_map(|needle| {
        items.iter().map(move |item| Term::Contains(item.clone(), needle.clone()).into())
    });
    Ok(Expr::any_of(terms.collect()))
}

pub fn mark(text: &str) -> Result<Expr, ValueError> {
    let (mark, on) =
        Mark::from_spelling(text).ok_or_else(|| ValueError::UnknownMark(text.into()))?;
    let term = Expr::Term(Term::Mark(mark));
    Ok(if on { term } else { term.negated() })
}

fn date(key: &Key, text: &str, context: &Context) -> Result<Term, ValueError> {
    let period = |text| dates::period(text, context.now.date());
    let midnight = |date: Date| {
        let zoned = date.to_zoned_datetime(context.now.time_zone().clone());
        zoned
            .map(|zoned| zoned.timestamp().as_second())
            .map_err(|_| ValueError::DateOutOfRange(date))
    };
    let (first, last) = text.split_once("..").unwrap_or((text, text));
    let start = if first.is_empty() { i64::MIN } else { midnight(period(first)?.start)? };
    let end = if last.is_empty() { i64::MAX } else { midnight(period(last)?.end)? };
    match key {
        Key::On if start >= end => Err(ValueError::BackwardRange),
        Key::On => Ok(Term::Date(start..end)),
        _ if text.contains("..") => Err(ValueError::MisplacedRange),
        Key::Before => Ok(Term::Date(i64::MIN..start)),
        _ => Ok(Term::Date(start..i64::MAX)),
    }
}

fn size(text: &str) -> Result<u64, ValueError> {
    let lower = text.to_ascii_lowercase();
    let unit = lower.trim_start_matches(|c: char| c.is_ascii_digit() || c == '.');
    let shift = match unit {
        "" | "b" => Some(0),
        "k" | "kb" | "kib" => Some(10),
        "m" | "mb" | "mib" => Some(20),
        "g" | "gb" | "gib" => Some(30),
        _ => None,
    };
    let number = lower[..lower.len() - unit.len()].parse::<f64>().ok();
    let bytes = number.zip(shift).map(|(number, shift)| (number * f64::from(1 << shift)) as u64);
    bytes.ok_or_else(|| ValueError::NotASize(text.into()))
}

pub fn count(value: &Value) -> Result<usize, ValueError> {
    value.text().parse().map_err(|_| ValueError::NotACount(value.text().into()))
}

pub fn switch(value: &Value) -> Result<bool, ValueError> {
    match value.text().to_ascii_lowercase().as_str() {
        "t" | "true" | "yes" | "1" => Ok(true),
        "nil" | "f" | "false" | "no" | "0" => Ok(false),
        other => Err(ValueError::NotASwitch(other.into())),
    }
}

/// A regexp as the language has them: ignoring case, with `^` and `$` at each line.
pub fn regex(pattern: &str) -> Result<Regex, RegexError> {
    Ok(RegexBuilder::new(pattern).case_insensitive(true).multi_line(true).build()?)
}

/// A pattern as `group:` takes it, from outside a query: a glob, or a `/regexp/`.
pub fn group_pattern(text: &str) -> Result<Regex, RegexError> {
    let pattern = text.strip_prefix('/').and_then(|rest| rest.strip_suffix('/'));
    glob(&pattern.map_or_else(|| Value::Word(text.into()), |pattern| Value::Regex(pattern.into())))
}

pub fn glob_pattern(glob: &str) -> String {
    regex::escape(glob).replace(r"\*", ".*").replace(r"\?", ".")
}

pub fn glob(value: &Value) -> Result<Regex, RegexError> {
    match value {
        Value::Regex(pattern) => regex(pattern),
        _ => regex(&format!("^{}$", glob_pattern(value.text()))),
    }
}
