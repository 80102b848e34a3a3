//! A mistake in a query, and where it is.

use std::fmt;
use std::ops::Range;

use topi_model::text::{keep_end, keep_start, safe_line, width};

#[derive(Clone, Debug, PartialEq)]
pub struct QueryError {
    pub message: String,
    pub query: String,
    /// Bytes of `query`.
    pub span: Range<usize>,
}

impl QueryError {
    /// The query itself is filled in by [`crate::parse`].
    pub(crate) fn new(span: &Range<usize>, message: impl Into<String>) -> Self {
        Self { message: message.into(), query: String::new(), span: span.clone() }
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
