//! Reading one reply: first its lines and literals, then what they say.
//!
//! Servers stray from the grammar, so this knows only atoms, strings and lists, and never fails
//! on what it does not understand.

use std::ops::Range;

use topi_model::NumberSet;
use topi_model::mail::MAX_MESSAGE_BYTES;
use topi_net::{Error, Result, Stream};

const MAX_DEPTH: usize = 200;
/// A value takes memory however short it is. A line of numbers never has so many.
const MAX_VALUES: usize = 10_000_000;

/// Where replies come from.
pub trait Input {
    /// The next line, without its line end.
    fn line(&mut self) -> Result<&[u8]>;

    fn literal(&mut self, length: usize) -> Result<Vec<u8>>;
}

impl Input for Stream {
    fn line(&mut self) -> Result<&[u8]> {
        self.read_mixed_line(data_in)
    }

    fn literal(&mut self, length: usize) -> Result<Vec<u8>> {
        self.read_exactly(length)
    }
}

/// The parts of a line that the log must not show. FETCH may give a short message as a quoted
/// string, and a server that miscounts a literal goes on with the message's own lines.
fn data_in(line: &[u8]) -> Vec<Range<usize>> {
    let start = match line {
        [b'*', b' ', b'0'..=b'9', ..] | [b' ' | b')', ..] => line.iter().position(|&it| it == b'"'),
        [] | [b'*', b' ', ..] | [b'T', b'0'..=b'9', ..] | [b'+'] | [b'+', b' ', ..] => None,
        _ => Some(0),
    };
    Vec::from_iter(start.map(|start| start..line.len()))
}

/// Fails if `bytes` are more than one answer may hold.
pub fn check_size(bytes: u64) -> Result<()> {
    if bytes <= MAX_MESSAGE_BYTES {
        return Ok(());
    }
    Err(Error::Protocol(format!("it is over the limit of {} MiB", MAX_MESSAGE_BYTES >> 20)))
}

#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    Atom(String),
    String(Vec<u8>),
    List(Vec<Value>),
}

impl Value {
    pub fn is(&self, atom: &str) -> bool {
        matches!(self, Self::Atom(own) if own.eq_ignore_ascii_case(atom))
    }

    pub fn bytes(&self) -> &[u8] {
        match self {
            Self::Atom(text) => text.as_bytes(),
            Self::String(bytes) => bytes,
            Self::List(_) => &[],
        }
    }

    pub fn text(&self) -> &str {
        str::from_utf8(self.bytes()).unwrap_or_default()
    }

    pub fn number<T: std::str::FromStr>(&self) -> Option<T> {
        self.text().parse().ok()
    }

    pub fn items(&self) -> &[Self] {
        if let Self::List(items) = self { items } else { &[] }
    }

    /// Reads `1:5,9`.
    pub fn set(&self) -> NumberSet {
        let mut set = NumberSet::new();
        for (a, b) in
            self.text().split(',').map(|range| range.split_once(':').unwrap_or((range, range)))
        {
            if let (Ok(a), Ok(b)) = (a.parse::<u32>(), b.parse::<u32>()) {
                set.insert_range(a.min(b)..=a.max(b));
            }
        }
        set
    }
}

/// The value after the atom `name`, in a list of names and values.
pub fn named<'a>(items: &'a [Value], name: &str) -> Option<&'a Value> {
    items.get(items.iter().position(|item| item.is(name))? + 1)
}

#[derive(Clone, Debug, Default)]
pub struct Reply {
    /// `*` for data, `+` for "go on".
    pub tag: String,
    /// In capitals: `OK`, `FETCH`, `EXISTS`.
    pub kind: String,
    /// What stands before the kind in `* 3 EXISTS`.
    pub number: Option<u32>,
    /// The data; or for a status, what it has in square brackets.
    pub values: Vec<Value>,
    /// What a status or `+` says in words.
    pub text: String,
    /// About how much memory the reply takes.
    pub weight: u64,
}

impl Reply {
    pub fn is_ok(&self) -> bool {
        self.kind == "OK"
    }

    pub fn has_code(&self, code: &str) -> bool {
        self.values.first().is_some_and(|first| first.is(code))
    }

    /// The server's limit, if the command was cut short or refused for naming more messages.
    pub fn message_limit(&self) -> Option<std::num::NonZeroUsize> {
        self.values.get(1).filter(|_| self.has_code("MESSAGELIMIT"))?.number()
    }

    /// Makes `* 7 UIDFETCH (...)` of RFC 9586 the FETCH that it stands for.
    fn with_uid_as_item(mut self) -> Self {
        if let ("UIDFETCH", Some(uid), Some(Value::List(items))) =
            (self.kind.as_str(), self.number, self.values.last_mut())
        {
            items.splice(..0, [Value::Atom("UID".into()), Value::Atom(uid.to_string())]);
            self.kind = "FETCH".into();
        }
        self
    }

    pub fn read(input: &mut impl Input) -> Result<Self> {
        let line = input.line()?.to_vec();
        let (mut reply, rest) = Self::start(&line);
        let mut parser = Parser::default();
        let mut literal = rest.and_then(|rest| parser.feed(rest));
        let mut bytes = line.len() as u64;
        while let Some(length) = literal {
            bytes = bytes.saturating_add(length);
            check_size(bytes)?;
            parser.push(Value::String(input.literal(length as usize)?));
            let line = input.line()?;
            bytes += line.len() as u64;
            literal = parser.feed(line);
        }
        if parser.is_full() {
            return Err(Error::Protocol(format!("it is over the limit of {MAX_VALUES} values")));
        }
        let values = parser.count + reply.values.len();
        reply.weight = bytes + (size_of::<Self>() + values * size_of::<Value>()) as u64;
        reply.values.append(&mut parser.finish());
        Ok(reply.with_uid_as_item())
    }

    /// Reads up to the data, and gives that; or reads a whole status.
    fn start(line: &[u8]) -> (Self, Option<&[u8]>) {
        fn word(text: &[u8]) -> (String, &[u8]) {
            let (word, rest) =
                text.split_at(text.iter().position(|&byte| byte == b' ').unwrap_or(text.len()));
            (String::from_utf8_lossy(word).to_ascii_uppercase(), rest.trim_ascii_start())
        }
        let (tag, mut rest) = word(line);
        let mut reply = Self { tag, ..Self::default() };
        if reply.tag != "+" {
            (reply.kind, rest) = word(rest);
            reply.number = reply.kind.parse().ok();
            if reply.number.is_some() {
                (reply.kind, rest) = word(rest);
            }
            if !matches!(reply.kind.as_str(), "OK" | "NO" | "BAD" | "BYE" | "PREAUTH") {
                return (reply, Some(rest));
            }
            // A keyword in a list of flags may itself hold a bracket.
            let end =
                memchr::memmem::find(rest, b")]").map(|at| at + 1).or(memchr::memchr(b']', rest));
            if let Some(end) = end.filter(|_| rest.starts_with(b"[")) {
                let mut parser = Parser::default();
                parser.feed(&rest[1..end]);
                (reply.values, rest) = (parser.finish(), rest[end + 1..].trim_ascii_start());
            }
        }
        reply.text = String::from_utf8_lossy(rest).into();
        (reply, None)
    }
}

#[derive(Default)]
struct Parser {
    current: Vec<Value>,
    /// The lists that are open around `current`.
    outer: Vec<Vec<Value>>,
    count: usize,
}

impl Parser {
    fn push(&mut self, value: Value) {
        self.count += 1;
        self.current.push(value);
    }

    fn is_full(&self) -> bool {
        self.count > MAX_VALUES
    }

    fn close(&mut self) {
        if let Some(outer) = self.outer.pop() {
            let list = std::mem::replace(&mut self.current, outer);
            self.push(Value::List(list));
        }
    }

    fn finish(mut self) -> Vec<Value> {
        while !self.outer.is_empty() {
            self.close();
        }
        self.current
    }

    /// Gives the length of the literal that the line ends by announcing.
    fn feed(&mut self, line: &[u8]) -> Option<u64> {
        let announced = line.strip_suffix(b"}").and_then(|start| {
            let open = memchr::memrchr(b'{', start)?;
            let length =
                str::from_utf8(&start[open + 1..]).ok()?.trim_end_matches('+').parse().ok()?;
            Some((start[..open].strip_suffix(b"~").unwrap_or(&start[..open]), length))
        });
        let mut rest = announced.map_or(line, |(before, _)| before);
        while let Some((&first, after)) = rest.split_first().filter(|_| !self.is_full()) {
            rest = match first {
                b'(' if self.outer.len() < MAX_DEPTH => {
                    self.outer.push(std::mem::take(&mut self.current));
                    after
                }
                b')' => {
                    self.close();
                    after
                }
                b' ' | b'(' => after,
                b'"' => self.quoted(after),
                _ => self.atom(rest),
            };
        }
        announced.map(|(_, length)| length).filter(|_| !self.is_full())
    }

    fn quoted<'a>(&mut self, text: &'a [u8]) -> &'a [u8] {
        let mut bytes = text.iter();
        let mut value = Vec::new();
        while let Some(&byte) = bytes.next().filter(|&&byte| byte != b'"') {
            value.push(if byte == b'\\' { bytes.next().copied().unwrap_or(byte) } else { byte });
        }
        self.push(Value::String(value));
        bytes.as_slice()
    }

    fn atom<'a>(&mut self, text: &'a [u8]) -> &'a [u8] {
        // `BODY[HEADER.FIELDS (FROM TO)]` is one name.
        const SECTION: &[u8] = b"BODY[";
        let section = text.split_at_checked(SECTION.len());
        let section = section.filter(|(start, _)| start.eq_ignore_ascii_case(SECTION));
        let bracket = section.and_then(|(_, rest)| memchr::memchr2(b'[', b']', rest));
        let from = bracket.map(|at| SECTION.len() + at).filter(|&at| text[at] == b']').unwrap_or(0);
        let length = text[from..]
            .iter()
            .position(|byte| b" ()".contains(byte))
            .map_or(text.len(), |at| from + at);
        let (atom, rest) = text.split_at(length);
        self.push(
            str::from_utf8(atom)
                .map_or_else(|_| Value::String(atom.into()), |atom| Value::Atom(atom.into())),
        );
        rest
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn replies_outside_the_grammar_are_still_read() {
        let (status, _) = Reply::start(b"a1 ok");
        assert!(status.is_ok() && status.text.is_empty());
        let (status, _) = Reply::start(b"* OK [PERMANENTFLAGS (a]b \\*)] fine {3}");
        assert_eq!((status.values[1].items().len(), &*status.text), (2, "fine {3}"));

        let (fetch, rest) = Reply::start(b"* 2 FETCH (X-NEW (\"boundary\" NIL) UID 7 BODY[HEADER.FIELDS (TO)] \"a\\\"\xff\" FLAGS (a]b  {4}");
        let mut parser = Parser::default();
        assert_eq!((parser.feed(rest.unwrap()), fetch.number), (Some(4), Some(2)));
        let values = parser.finish();
        assert_eq!(named(values[0].items(), "uid").and_then(Value::number), Some(7));
        assert_eq!(
            named(values[0].items(), "BODY[HEADER.FIELDS (TO)]").unwrap().bytes(),
            b"a\"\xff"
        );
    }

    #[test]
    fn nesting_is_bounded_and_huge_ranges_are_cheap() {
        let mut parser = Parser::default();
        parser.feed("(".repeat(1_000_000).as_bytes());
        assert_eq!(parser.finish().len(), 1);
        assert_eq!(Value::Atom("9,4000000000:10,x".into()).set().len(), 4_000_000_000 - 8);
    }
}
