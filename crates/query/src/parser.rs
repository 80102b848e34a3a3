//! The grammar. `or` binds tighter than `and`, as in Gnus.

use std::ops::Range;

use jiff::ZonedDateTime;
use topi_model::mail::date::month_number;

use crate::error::ValueError;
use crate::keys::{self, Key};
use crate::lexer::{self, Kind, Token, Value};
use crate::names::Mention;
use crate::{Expr, Phrase, Query, QueryError, Raw, Term, Zone, terms};

const MAX_BYTES: usize = 64 << 10;
const MAX_DEPTH: usize = 100;
const UNDER_OPERATOR: &str = "under \"not\" or \"or\"";

/// The name by which [`Context::addresses_of`] is asked for the user's own addresses.
pub const ME: &str = "me";

/// What a query's meaning depends on.
pub struct Context<'a> {
    pub now: ZonedDateTime,
    /// The addresses of the contact with this name.
    pub addresses_of: &'a dyn Fn(&str) -> Vec<String>,
}

pub fn parse(text: &str, context: &Context) -> Result<Query, QueryError> {
    let whole = parse_own(text, context).map(|query| Query { text: text.into(), ..query });
    let split = || crate::raw::split(text, |own| parse_own(own, context).is_ok());
    let parts = if text.len() <= MAX_BYTES { split() } else { None };
    let Some((own, raw)) = parts else { return whole };
    let Ok(start) = parse_own(&own, context) else { return whole };
    let mistake = whole.as_ref().err().cloned();
    let raw = Some(Raw { text: raw, conditions: start.expr.clone(), mistake });
    // The engine may have folders and labels of its own.
    let mentions = start.mentions.clone();
    Ok(Query { raw, mentions, text: text.into(), ..whole.unwrap_or(start) })
}

pub(crate) fn parse_own(text: &str, context: &Context) -> Result<Query, QueryError> {
    let located = |error: QueryError| error.within(text);
    if text.len() > MAX_BYTES {
        let at = text.floor_char_boundary(MAX_BYTES);
        return Err(located(QueryError::new(&(at..at), "a query may be at most 64 KiB long")));
    }
    let (tokens, outcome) = lexer::tokens(text);
    outcome.map_err(located)?;
    let query = Expr::everything().into();
    let parser = Parser {
        text,
        tokens,
        next: 0,
        depth: 0,
        negations: 0,
        keys: 0,
        context,
        query,
        greps: Vec::new(),
        modifiers: Vec::new(),
    };
    parser.query().map_err(located)
}

struct Parser<'a> {
    text: &'a str,
    tokens: Vec<Token>,
    next: usize,
    depth: usize,
    /// How many of `not` stand over the next token.
    negations: usize,
    /// How many keys do.
    keys: usize,
    context: &'a Context<'a>,
    query: Query,
    greps: Vec<Expr>,
    /// Where the modifiers read so far stand.
    modifiers: Vec<Range<usize>>,
}

type Parsed<T> = Result<T, QueryError>;

impl Parser<'_> {
    fn query(mut self) -> Parsed<Query> {
        let mut parts = self.sequence(&Key::Zone(Zone::Text))?;
        if let Some(token) = self.tokens.get(self.next) {
            return Err(QueryError::new(&token.span, "this parenthesis closes nothing"));
        }
        parts.append(&mut self.greps);
        Ok(Query { expr: Expr::all_of(parts), ..self.query })
    }

    fn peek(&self) -> Option<&Kind> {
        self.tokens.get(self.next).map(|token| &token.kind)
    }

    fn take(&mut self) -> Token {
        self.next += 1;
        self.tokens[self.next - 1].clone()
    }

    /// Takes the operator `kind` if it is next, and insists on a term after it.
    fn operator(&mut self, kind: &Kind) -> Parsed<bool> {
        if self.peek() != Some(kind) {
            return Ok(false);
        }
        let span = self.take().span;
        let name = &self.text[span.clone()];
        let is_loose_hyphen = name == "-" && self.text[span.end..].starts_with(char::is_whitespace);
        match self.peek() {
            Some(Kind::Open | Kind::Not | Kind::Key(_) | Kind::Prefix | Kind::Value(_))
                if !is_loose_hyphen =>
            {
                Ok(true)
            }
            _ => Err(QueryError::new(&span, format!("\"{name}\" needs a term after it"))),
        }
    }

    /// Terms side by side, up to a closing parenthesis. `key` is for those with none of their own.
    fn sequence(&mut self, key: &Key) -> Parsed<Vec<Expr>> {
        let mut parts = Vec::new();
        while !matches!(self.peek(), None | Some(Kind::Close | Kind::CloseBrace)) {
            parts.extend(self.alternatives(key)?);
            self.operator(&Kind::And)?;
        }
        Ok(parts)
    }

    /// `None` for a modifier, which adds no condition here.
    fn alternatives(&mut self, key: &Key) -> Parsed<Option<Expr>> {
        let modifiers = self.modifiers.len();
        let first = self.unary(key)?;
        if self.peek() != Some(&Kind::Or) {
            return Ok(first);
        }
        let mut parts = Vec::from_iter(first);
        while self.operator(&Kind::Or)? {
            parts.extend(self.unary(key)?);
        }
        self.refuse_modifiers_since(modifiers, UNDER_OPERATOR)?;
        Ok(Some(Expr::Or(parts)))
    }

    fn refuse_modifiers_since(&self, count: usize, place: &str) -> Parsed<()> {
        let Some(span) = self.modifiers.get(count) else { return Ok(()) };
        let name = &self.text[span.clone()];
        let message = format!("{name} applies to the whole query, so it cannot be {place}");
        Err(QueryError::new(span, message))
    }

    fn unary(&mut self, key: &Key) -> Parsed<Option<Expr>> {
        self.depth += 1;
        if self.depth > MAX_DEPTH {
            let message = format!("a query may nest at most {MAX_DEPTH} deep");
            return Err(QueryError::new(&self.take().span, message));
        }
        let expr = if self.operator(&Kind::Not)? {
            let modifiers = self.modifiers.len();
            self.negations += 1;
            let inner = self.unary(key)?;
            self.negations -= 1;
            self.refuse_modifiers_since(modifiers, UNDER_OPERATOR)?;
            inner.map(Expr::negated)
        } else {
            self.primary(key)?
        };
        self.depth -= 1;
        Ok(expr)
    }

    fn primary(&mut self, key: &Key) -> Parsed<Option<Expr>> {
        let Token { kind, span } = self.take();
        match kind {
            Kind::Open => {
                let is_empty = self.peek() == Some(&Kind::Close);
                let parts = self.sequence(key)?;
                if self.peek() != Some(&Kind::Close) {
                    return Err(QueryError::new(&span, "this parenthesis is never closed"));
                }
                let close = self.take().span;
                if is_empty {
                    return Err(QueryError::no_value(
                        &(span.start..close.end),
                        "these parentheses are empty",
                    ));
                }
                Ok(Some(Expr::all_of(parts)))
            }
            Kind::Key(_) if self.peek() == Some(&Kind::OpenBrace) => self.thread().map(Some),
            Kind::Key(name) => {
                let key = keys::resolve(&name)
                    .map_err(|why| QueryError::new(&span, why.explain(&name)))?;
                if matches!(key, Key::Thread | Key::Limit | Key::Grep | Key::Raw) {
                    self.modifiers.push(span);
                }
                self.keys += 1;
                let expr = self.primary(&key);
                self.keys -= 1;
                expr
            }
            // `-form: boss` must not be taken for everything that lacks a word.
            Kind::Prefix if self.negations > 0 => {
                Err(QueryError::bare_key(&span, &self.text[span.clone()]))
            }
            Kind::Prefix => self.term(key, Value::Word(self.text[span.clone()].into()), span),
            Kind::Value(value) if self.peek() == Some(&Kind::Near) => {
                self.near(key, &value, span).map(Some)
            }
            Kind::Value(value) => self.term(key, value, span),
            _ => {
                let name = &self.text[span.clone()];
                let wanted = if kind == Kind::Near { "a word" } else { "a term" };
                Err(QueryError::new(&span, format!("\"{name}\" needs {wanted} before it")))
            }
        }
    }

    /// The braces of `thread:{QUERY}`, and what is in them.
    fn thread(&mut self) -> Parsed<Expr> {
        let (open, modifiers) = (self.take().span, self.modifiers.len());
        self.keys += 1;
        let parts = self.sequence(&Key::Zone(Zone::Text))?;
        self.keys -= 1;
        self.refuse_modifiers_since(modifiers, "inside braces")?;
        if self.peek() != Some(&Kind::CloseBrace) {
            return Err(QueryError::new(&open, "this brace is never closed"));
        }
        let close = self.take().span;
        if parts.is_empty() {
            return Err(QueryError::no_value(&(open.start..close.end), "these braces are empty"));
        }
        Ok(Term::Thread(Box::new(Expr::all_of(parts))).into())
    }

    fn is_bare(&self, value: &Value) -> bool {
        matches!(value, Value::Word(_)) && self.keys + self.negations == 0
    }

    fn near(&mut self, key: &Key, first: &Value, span: Range<usize>) -> Parsed<Expr> {
        self.operator(&Kind::Near)?;
        let second = self.take();
        let mistake =
            |span| QueryError::new(span, "\"near\" joins two words of the text, subject or body");
        let Key::Zone(zone) = key else { return Err(mistake(&span)) };
        let Kind::Value(value) = &second.kind else { return Err(mistake(&second.span)) };
        let mut a = Phrase::from_value(first).ok_or_else(|| mistake(&span))?;
        let mut b = Phrase::from_value(value).ok_or_else(|| mistake(&second.span))?;
        if self.is_bare(first) && self.is_bare(value) {
            (a.bare_at, b.bare_at) = (Some(span), Some(second.span));
        }
        self.query.terms += 1;
        Ok(Term::Near(*zone, a, b).into())
    }

    fn term(
        &mut self,
        key: &Key,
        mut value: Value,
        mut span: Range<usize>,
    ) -> Parsed<Option<Expr>> {
        // `since:january 15` is one date.
        if matches!(key, Key::Before | Key::Since | Key::On)
            && let Value::Word(month) = &value
            && month_number(month).is_some()
            && let Some(Kind::Value(Value::Word(day))) = self.peek()
            && day.parse().is_ok_and(|day: u8| (1..=31).contains(&day))
        {
            value = Value::Quoted(format!("{month} {day}"));
            span.end = self.take().span.end;
        }
        if terms::is_empty(key, &value) {
            return Err(QueryError::no_value(&span, "this value is empty"));
        }
        self.query.terms += usize::from(!matches!(key, Key::Thread | Key::Limit | Key::Raw));
        self.query.mentions.extend(Mention::of(key, &value, &span, self.negations > 0));
        let here = |error: ValueError| QueryError::new(&span, error.to_string());
        match key {
            Key::Thread => {
                let switch = terms::switch(&value).map_err(|_| ValueError::NotAThread);
                self.query.whole_threads = switch.map_err(here)?;
            }
            Key::Limit => self.query.limit = Some(terms::count(&value).map_err(here)?),
            Key::Grep => self.greps.push(terms::build(key, &value, self.context).map_err(here)?),
            // This language is the built-in engines' own, so the rest is read as usual.
            Key::Raw => drop(terms::switch(&value).map_err(here)?),
            _ => {
                let mut expr = terms::build(key, &value, self.context).map_err(here)?;
                if let Expr::Term(Term::Words(_, phrase)) = &mut expr
                    && self.is_bare(&value)
                {
                    phrase.bare_at = Some(span);
                }
                return Ok(Some(expr));
            }
        }
        Ok(None)
    }
}
