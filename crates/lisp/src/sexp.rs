//! An s-expression that remembers where it was read.

use std::fmt;
use std::ops::Range;

use topi_model::text::{keep_start, safe_line};

use crate::{Regexp, Syntax};

/// A line and a column, which count from 1. Both are 0 for a form that was built, not read.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Position {
    pub line: u32,
    pub column: u32,
}

impl fmt::Display for Position {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "line {}, column {}", self.line, self.column)
    }
}

/// A mistake in a text, in its syntax or in what it means.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{at}: {}", safe_line(.message))]
pub struct Error {
    pub at: Position,
    pub message: String,
}

/// A form and its place. Two forms are equal if their values are, wherever they were read.
#[derive(Clone, Debug)]
pub struct Sexp {
    pub value: Value,
    pub at: Position,
    /// Bytes of the text that was read.
    pub span: Range<usize>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    /// An integer, or a character such as `?a`.
    Integer(i64),
    Float(f64),
    String(String),
    Symbol(String),
    /// `nil` is the empty list, and `'x` is `(quote x)`.
    List(Vec<Sexp>),
    /// `(a b . c)`. The tail is never a list: `(a . (b))` is read as `(a b)`.
    Dotted(Vec<Sexp>, Box<Sexp>),
    Vector(Vec<Sexp>),
    /// `#s(...)`, which is also how a hash table is written.
    Record(Vec<Sexp>),
}

impl PartialEq for Sexp {
    fn eq(&self, other: &Self) -> bool {
        self.value == other.value
    }
}

impl From<Value> for Sexp {
    fn from(value: Value) -> Self {
        Self { value, at: Position::default(), span: 0..0 }
    }
}

impl Sexp {
    pub fn nil() -> Self {
        Self::list([])
    }

    pub fn integer(number: i64) -> Self {
        Value::Integer(number).into()
    }

    pub fn string(text: impl Into<String>) -> Self {
        Value::String(text.into()).into()
    }

    pub fn symbol(name: impl Into<String>) -> Self {
        let name = name.into();
        if name == "nil" { Self::nil() } else { Value::Symbol(name).into() }
    }

    pub fn list(items: impl IntoIterator<Item = Sexp>) -> Self {
        Value::List(items.into_iter().collect()).into()
    }

    pub fn is_nil(&self) -> bool {
        self.as_list().is_some_and(<[Sexp]>::is_empty)
    }

    pub fn is_symbol(&self, name: &str) -> bool {
        self.as_symbol() == Some(name)
    }

    pub fn as_integer(&self) -> Option<i64> {
        if let Value::Integer(number) = self.value { Some(number) } else { None }
    }

    pub fn as_str(&self) -> Option<&str> {
        if let Value::String(text) = &self.value { Some(text) } else { None }
    }

    /// `None` for `nil`, which is a list.
    pub fn as_symbol(&self) -> Option<&str> {
        if let Value::Symbol(name) = &self.value { Some(name) } else { None }
    }

    /// The items of a proper list.
    pub fn as_list(&self) -> Option<&[Sexp]> {
        if let Value::List(items) = &self.value { Some(items) } else { None }
    }

    pub fn as_vector(&self) -> Option<&[Sexp]> {
        if let Value::Vector(items) = &self.value { Some(items) } else { None }
    }

    /// The first item of a list, proper or dotted.
    pub fn car(&self) -> Option<&Sexp> {
        match &self.value {
            Value::List(items) | Value::Dotted(items, _) => items.first(),
            _ => None,
        }
    }

    /// A copy of what follows the first item: `b` of `(a . b)`, and `(b)` of `(a b)`.
    pub fn cdr(&self) -> Option<Sexp> {
        let (value, next) = match &self.value {
            Value::List(items) => (Value::List(items.get(1..)?.to_vec()), items.get(1)),
            Value::Dotted(items, tail) if items.len() <= 1 => return Some((**tail).clone()),
            Value::Dotted(items, tail) => {
                (Value::Dotted(items[1..].to_vec(), tail.clone()), items.get(1))
            }
            _ => return None,
        };
        Some(Self { value, at: next.unwrap_or(self).at, span: self.span.clone() })
    }

    /// The name and arguments of a list that starts with a symbol.
    pub fn as_call(&self) -> Option<(&str, &[Sexp])> {
        let (first, rest) = self.as_list()?.split_first()?;
        Some((first.as_symbol()?, rest))
    }

    /// `x` of `'x` and `#'x`; anything else as it is.
    pub fn unquoted(&self) -> &Sexp {
        match self.as_call() {
            Some(("quote" | "function", [inner])) => inner,
            _ => self,
        }
    }

    /// An error at this form's place.
    pub fn error(&self, message: impl Into<String>) -> Error {
        Error { at: self.at, message: message.into() }
    }

    /// The error "expected WHAT, not THIS".
    pub fn expected(&self, what: &str) -> Error {
        self.error(format!("expected {what}, not {}", self.excerpt()))
    }

    /// The start of the printed form, to be quoted in a message.
    pub fn excerpt(&self) -> String {
        const COLUMNS: usize = 50;
        let whole = self.to_string();
        let whole = safe_line(&whole);
        let start = keep_start(&whole, COLUMNS);
        if start.len() < whole.len() { format!("{start}…") } else { start.to_owned() }
    }

    /// This string as a regexp, or an error at its place.
    pub fn to_regexp(&self, syntax: Syntax) -> Result<Regexp, Error> {
        let pattern = self.as_str().ok_or_else(|| self.expected("a regexp in quotes"))?;
        Regexp::with(pattern, syntax).map_err(|error| self.error(error.to_string()))
    }
}
