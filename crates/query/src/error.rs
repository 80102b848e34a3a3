//! A mistake in a query, and where it is.

use std::fmt;
use std::ops::Range;

use topi_model::text::{keep_end, keep_start, safe_line, width};

use crate::places;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum QueryErrorKind {
    /// A key has nothing after it, as when a shell variable is unset. No language wants that.
    NoValue,
    Other,
}

#[derive(Clone, Debug, PartialEq)]
pub struct QueryError {
    pub kind: QueryErrorKind,
    pub message: String,
    pub query: String,
    /// Bytes of `query`.
    pub span: Range<usize>,
}

impl QueryError {
    /// The query itself is filled in by [`crate::parse`].
    pub(crate) fn new(span: &Range<usize>, message: impl Into<String>) -> Self {
        let (message, span) = (message.into(), span.clone());
        Self { kind: QueryErrorKind::Other, message, query: String::new(), span }
    }

    pub(crate) fn no_value(span: &Range<usize>, message: impl Into<String>) -> Self {
        Self { kind: QueryErrorKind::NoValue, ..Self::new(span, message) }
    }

    /// The error for a key without a value. `key` is given with its colon.
    pub(crate) fn bare_key(span: &Range<usize>, key: &str) -> Self {
        let advice = format!("to search for the word itself, write \"{key}\" in quotes");
        Self::no_value(span, format!("{key} needs a value; {advice}"))
    }

    pub fn within(self, query: &str) -> Self {
        Self { query: query.into(), ..self }
    }
}

impl fmt::Display for QueryError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const CONTEXT_COLUMNS: usize = 60;
        let before = safe_line(&self.query[..self.span.start]);
        let column = width(&before) + 1;
        let before = keep_end(&before, CONTEXT_COLUMNS);
        let rest = safe_line(&self.query[self.span.start..]);
        let carets = width(&safe_line(&self.query[self.span.clone()])).clamp(1, CONTEXT_COLUMNS);
        writeln!(f, "bad query at column {column}: {}", safe_line(&self.message))?;
        writeln!(f, "  {before}{}", keep_start(&rest, CONTEXT_COLUMNS))?;
        write!(f, "  {}{}", " ".repeat(width(before)), "^".repeat(carets))
    }
}

impl std::error::Error for QueryError {}

/// A pattern that the `regex` crate does not take.
#[derive(Debug, thiserror::Error)]
#[error("bad regexp: {}", last_line(.0))]
pub struct RegexError(#[from] regex::Error);

/// The library draws a picture of the mistake, whose last line is the reason.
fn last_line(error: &regex::Error) -> String {
    error.to_string().lines().last().unwrap_or_default().trim_start_matches("error: ").into()
}

/// Why a value does not suit its key. The parser adds the place.
#[derive(Debug, thiserror::Error)]
pub(crate) enum ValueError {
    #[error(transparent)]
    Regex(#[from] RegexError),
    #[error("write header:NAME:VALUE")]
    NoHeaderName,
    #[error("has: knows only \"attachment\" and \"patch\"")]
    UnknownHas,
    #[error("\"{0}\" is not an id of git's, which has 7 to 64 hexadecimal digits")]
    NotAnId(String),
    #[error(
        "there is no mark \"{0}\"; there are read, unread, ticked, dormant, expirable, \
         replied, forwarded, saved, draft, deleted, download, persistent, held and recent"
    )]
    UnknownMark(String),
    #[error("{}", no_such("state", .0, places::states().chain(places::words())))]
    UnknownState(String),
    #[error("\"{0}\" is not a date; try 2024-03-05, 2024-03, march, tuesday or 2w")]
    NotADate(String),
    #[error(
        "day and month are ambiguous in \"{text}\"; \
         write {year}-{a:02}-{b:02} or {year}-{b:02}-{a:02}"
    )]
    AmbiguousDate { text: String, year: i16, a: i8, b: i8 },
    #[error("{0} is out of range")]
    DateOutOfRange(jiff::civil::Date),
    #[error("this range ends before it begins")]
    BackwardRange,
    #[error("a range goes with date:")]
    MisplacedRange,
    #[error("\"{0}\" is not an age; try 12h, 2d, 3w, 6m or 1y")]
    NotAnAge(String),
    #[error("\"{0}\" is not a size; try 500, 20k or 1.5M")]
    NotASize(String),
    #[error("\"{0}\" is not a whole number")]
    NotACount(String),
    #[error("\"{0}\" is neither t nor nil")]
    NotASwitch(String),
    #[error("thread: takes t, nil or a query in braces, as in thread:{{from:ann}}")]
    NotAThread,
}

/// The candidate most like `typed`, if any is like it at all.
pub fn nearest<'a>(typed: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let typed = typed.to_lowercase();
    // The first measure suits a shared beginning, the second two swapped letters in a short name.
    let likeness = |name: &str| {
        strsim::jaro_winkler(&typed, name)
            .max(strsim::normalized_damerau_levenshtein(&typed, name) + 0.1)
    };
    let scored = candidates.into_iter().map(|name| (likeness(&name.to_lowercase()), name));
    scored
        .filter(|(score, _)| *score > 0.7)
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .map(|(_, name)| name)
}

/// Says that there is no `what` called `typed`, and which of `known` may be meant.
pub(crate) fn no_such<'a>(
    what: &str,
    typed: &str,
    known: impl IntoIterator<Item = &'a str>,
) -> String {
    let advice = nearest(typed, known).map(|name| format!("; did you mean \"{name}\"?"));
    format!("there is no {what} \"{typed}\"{}", advice.unwrap_or_default())
}
