//! A mistake in a query, and where it is.

use std::fmt;
use std::ops::Range;

use topi_model::text::{keep_end, keep_start, safe_line, width};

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

    /// For `key`, which is given with its colon.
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
