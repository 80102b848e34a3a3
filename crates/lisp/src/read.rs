//! The reader: text to s-expressions, by the syntax of Emacs Lisp.

use topi_model::mail::charset::decode_unlabelled;

use crate::{Error, Position, Sexp, Value};

/// Forms nest no deeper, so whatever walks one may recurse.
pub const MAX_DEPTH: usize = 200;

const CONTROL_BIT: u32 = 1 << 26;
const META_BIT: u32 = 1 << 27;

/// The one form of `text`.
pub fn read(text: &str) -> Result<Sexp, Error> {
    let at = Position { line: 1, column: 1 };
    read_optional(text)?.ok_or_else(|| Error { at, message: "there is no form to read".into() })
}

/// The one form of `text`, or `None` if it has only blanks and comments.
pub fn read_optional(text: &str) -> Result<Option<Sexp>, Error> {
    let mut reader = Reader::new(text);
    let form = reader.next().transpose()?;
    match reader.next().transpose()? {
        Some(extra) => Err(extra.error("there is more after the end of the first form")),
        None => Ok(form),
    }
}

pub fn read_all(text: &str) -> Result<Vec<Sexp>, Error> {
    Reader::new(text).collect()
}

/// The forms of a text, one by one. It ends after the first error.
pub struct Reader<'a> {
    text: &'a str,
    offset: usize,
    at: Position,
}

impl Iterator for Reader<'_> {
    type Item = Result<Sexp, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        self.skip_blanks();
        self.peek()?;
        let form = self.form(0);
        if form.is_err() {
            self.offset = self.text.len();
        }
        Some(form)
    }
}

/// What a backslash and the text after it stand for.
enum Escape {
    Code(u32),
    /// Emacs writes text that it has not decoded as bytes in octal.
    Byte(u8),
}

pub(crate) fn ends_symbol(c: char) -> bool {
    c <= ' ' || "\"';()[]`,\u{a0}".contains(c)
}

pub(crate) fn number(token: &str) -> Option<Value> {
    let digits = token.strip_prefix(['+', '-']).unwrap_or(token);
    if !digits.starts_with(|c: char| c.is_ascii_digit() || c == '.') {
        return None;
    }
    let integer = token.strip_suffix('.').unwrap_or(token).parse().map(Value::Integer);
    let float = || token.parse().ok().filter(|float: &f64| float.is_finite()).map(Value::Float);
    integer.ok().or_else(float)
}

fn fail<T>(at: Position, message: impl Into<String>) -> Result<T, Error> {
    Err(Error { at, message: message.into() })
}

impl<'a> Reader<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { text, offset: 0, at: Position { line: 1, column: 1 } }
    }

    fn rest(&self) -> &'a str {
        &self.text[self.offset..]
    }

    fn peek(&self) -> Option<char> {
        self.rest().chars().next()
    }

    /// Takes a character. CRLF is one newline.
    fn bump(&mut self) -> Option<char> {
        if self.rest().starts_with("\r\n") {
            self.offset += 1;
        }
        let c = self.peek()?;
        self.offset += c.len_utf8();
        self.at = match c {
            '\n' => Position { line: self.at.line.saturating_add(1), column: 1 },
            _ => Position { column: self.at.column.saturating_add(1), ..self.at },
        };
        Some(c)
    }

    fn eat(&mut self, prefix: &str) -> bool {
        let found = self.rest().starts_with(prefix);
        if found {
            for _ in prefix.chars() {
                self.bump();
            }
        }
        found
    }

    fn skip_blanks(&mut self) {
        loop {
            match self.peek() {
                Some(';') => while self.bump().is_some_and(|c| c != '\n') {},
                Some(c) if c <= ' ' || c == '\u{a0}' => _ = self.bump(),
                _ => return,
            }
        }
    }

    fn form(&mut self, depth: usize) -> Result<Sexp, Error> {
        self.skip_blanks();
        let (at, start) = (self.at, self.offset);
        if depth > MAX_DEPTH {
            return fail(at, format!("forms are nested more than {MAX_DEPTH} deep"));
        }
        let value = self.value(depth + 1)?;
        Ok(Sexp { value, at, span: start..self.offset })
    }

    fn value(&mut self, depth: usize) -> Result<Value, Error> {
        let at = self.at;
        if let Some((sign, name)) = QUOTES.into_iter().find(|(sign, _)| self.eat(sign)) {
            let span = self.offset - sign.len()..self.offset;
            let name = Sexp { at, span, ..Sexp::symbol(name) };
            return Ok(Value::List(vec![name, self.form(depth)?]));
        }
        match self.peek() {
            None => fail(at, "the text ends where a form should be"),
            Some('(') => self.list(depth),
            Some('[') => Ok(Value::Vector(self.sequence(']', depth)?)),
            Some(c @ (')' | ']')) => fail(at, format!("this {c} closes nothing")),
            Some('"') => self.string(),
            Some('?') => self.character(),
            Some('#') => self.hash(depth),
            Some(_) => Ok(self.atom()),
        }
    }

    fn at_dot(&self) -> bool {
        self.rest().strip_prefix('.').is_some_and(|rest| rest.starts_with(ends_symbol))
    }

    /// Reads from an opening bracket up to `close` or a dot, neither of which is taken.
    fn items(&mut self, close: char, depth: usize) -> Result<Vec<Sexp>, Error> {
        let at = self.at;
        let open = self.bump().unwrap_or_default();
        let mut items = Vec::new();
        loop {
            self.skip_blanks();
            match self.peek() {
                None => return fail(at, format!("this {open} is never closed")),
                Some(c) if c == close || self.at_dot() => return Ok(items),
                Some(_) => items.push(self.form(depth)?),
            }
        }
    }

    fn sequence(&mut self, close: char, depth: usize) -> Result<Vec<Sexp>, Error> {
        let items = self.items(close, depth)?;
        let at = self.at;
        if self.bump() == Some(close) { Ok(items) } else { fail(at, "only a list may have a dot") }
    }

    fn list(&mut self, depth: usize) -> Result<Value, Error> {
        let mut items = self.items(')', depth)?;
        let dot = self.at;
        if self.bump() == Some(')') {
            return Ok(Value::List(items));
        }
        let tail = self.form(depth)?;
        self.skip_blanks();
        if items.is_empty() || !self.eat(")") {
            return fail(dot, "a dot needs a form before it, and one form and ) after it");
        }
        Ok(match tail.value {
            Value::List(more) => {
                items.extend(more);
                Value::List(items)
            }
            Value::Dotted(more, tail) => {
                items.extend(more);
                Value::Dotted(items, tail)
            }
            _ => Value::Dotted(items, Box::new(tail)),
        })
    }

    /// A symbol's name, and whether it had a backslash.
    fn token(&mut self) -> (String, bool) {
        let (mut name, mut escaped) = (String::new(), false);
        while self.peek().is_some_and(|c| !ends_symbol(c)) {
            escaped |= self.eat("\\");
            name.extend(self.bump());
        }
        (name, escaped)
    }

    fn atom(&mut self) -> Value {
        let (name, escaped) = self.token();
        number(&name).filter(|_| !escaped).unwrap_or_else(|| Sexp::symbol(name).value)
    }

    fn hash(&mut self, depth: usize) -> Result<Value, Error> {
        let at = self.at;
        self.bump();
        if self.rest().starts_with("s(") {
            self.bump();
            return Ok(Value::Record(self.sequence(')', depth)?));
        }
        if self.peek() == Some('(') {
            // A string with text properties, which are dropped.
            return match self.sequence(')', depth)?.into_iter().next() {
                Some(Sexp { value: text @ Value::String(_), .. }) => Ok(text),
                _ => fail(at, "#( must start with a string"),
            };
        }
        let radix = match self.bump() {
            Some('#') => return Ok(Value::Symbol(String::new())),
            Some(':') => return Ok(Value::Symbol(self.token().0)),
            Some('x' | 'X') => 16,
            Some('o' | 'O') => 8,
            Some('b' | 'B') => 2,
            Some('[') => return fail(at, "this is compiled code, which is not read"),
            other => return fail(at, format!("the syntax #{} is not read", other.unwrap_or(' '))),
        };
        i64::from_str_radix(&self.token().0, radix)
            .map(Value::Integer)
            .or_else(|_| fail(at, format!("this is not a number in base {radix}")))
    }

    fn string(&mut self) -> Result<Value, Error> {
        let at = self.at;
        self.bump();
        let mut bytes = Vec::new();
        loop {
            if self.eat("\\\n") || self.eat("\\ ") {
                continue;
            }
            if self.eat("\\\r") {
                self.eat("\n");
                continue;
            }
            let here = self.at;
            let code = match self.bump() {
                None => return fail(at, "this string is never closed"),
                Some('"') => break,
                Some('\\') => match self.escape(here)? {
                    Escape::Code(code) => code,
                    Escape::Byte(byte) => {
                        bytes.push(byte);
                        continue;
                    }
                },
                Some(c) => c.into(),
            };
            // In a string of keys, ESC before a key means the same as Meta with it.
            bytes.extend((code & META_BIT != 0).then_some(0x1b));
            let c = char::from_u32(code & !META_BIT).unwrap_or(char::REPLACEMENT_CHARACTER);
            bytes.extend(c.encode_utf8(&mut [0; 4]).bytes());
        }
        let guess = |bytes: &[u8]| decode_unlabelled(bytes, None).into_owned();
        Ok(Value::String(String::from_utf8(bytes).unwrap_or_else(|raw| guess(raw.as_bytes()))))
    }

    fn character(&mut self) -> Result<Value, Error> {
        let at = self.at;
        self.bump();
        let code = match self.bump() {
            None => return fail(at, "the text ends where a character should be"),
            Some('\\') => match self.escape(at)? {
                Escape::Code(code) => code,
                Escape::Byte(byte) => byte.into(),
            },
            Some(c) => c.into(),
        };
        Ok(Value::Integer(code.into()))
    }

    /// What follows a backslash, with any modifiers such as `C-`.
    fn escape(&mut self, at: Position) -> Result<Escape, Error> {
        let (mut control, mut bits) = (false, 0);
        let code = loop {
            if self.eat("C-") || self.eat("^") {
                control = true;
            } else if self.eat("M-") {
                bits |= META_BIT;
            } else {
                match self.plain_escape(at)? {
                    Escape::Code(code) => break code,
                    byte => return Ok(byte),
                }
            }
            if !self.eat("\\") {
                break self.bump().unwrap_or_default().into();
            }
        };
        let code = match code {
            0x3f if control => 0x7f,
            0x40..=0x5f | 0x61..=0x7a if control => code & 0x1f,
            _ if control => code | CONTROL_BIT,
            _ => code,
        };
        Ok(Escape::Code(code | bits))
    }

    fn plain_escape(&mut self, at: Position) -> Result<Escape, Error> {
        let byte_or_code = |code| u8::try_from(code).map_or(Escape::Code(code), Escape::Byte);
        if self.peek().is_some_and(|c| c.is_digit(8)) {
            return self.digits(8, 3, at).map(byte_or_code);
        }
        let code = match self.bump() {
            None => return fail(at, "the text ends after a backslash"),
            Some('x') => {
                let start = self.offset;
                let code = self.digits(16, 8, at)?;
                let is_short = self.offset - start <= 2;
                return Ok(if is_short { byte_or_code(code) } else { Escape::Code(code) });
            }
            Some('u') => self.digits(16, 4, at)?,
            Some('U') => self.digits(16, 8, at)?,
            Some('N') if self.eat("{U+") => {
                let code = self.digits(16, 8, at)?;
                self.eat("}");
                code
            }
            Some(c) => NAMED.iter().find(|(name, _)| *name == c).map_or(c, |named| named.1).into(),
        };
        Ok(Escape::Code(code))
    }

    fn digits(&mut self, radix: u32, most: usize, at: Position) -> Result<u32, Error> {
        let rest = self.rest();
        let digits = &rest[..rest.chars().take(most).take_while(|c| c.is_digit(radix)).count()];
        self.eat(digits);
        u32::from_str_radix(digits, radix).or_else(|_| fail(at, "this escape lacks its digits"))
    }
}

/// Signs that stand for a list of two, and its first item.
pub(crate) const QUOTES: [(&str, &str); 5] =
    [("'", "quote"), ("#'", "function"), ("`", "`"), (",@", ",@"), (",", ",")];

const NAMED: [(char, char); 10] = [
    ('a', '\x07'),
    ('b', '\x08'),
    ('d', '\x7f'),
    ('e', '\x1b'),
    ('f', '\x0c'),
    ('n', '\n'),
    ('r', '\r'),
    ('s', ' '),
    ('t', '\t'),
    ('v', '\x0b'),
];
