//! PDF's objects, and the syntax that files, pages and character maps share.

use std::ops::Range;

use topi_model::mail::transfer;

/// About how many bytes of memory an object takes.
pub const COST: usize = 64;
const MAX_DEPTH: usize = 64;
/// Of one array or dictionary, with all that is in it.
const MAX_ITEMS: usize = 1 << 20;

pub static NULL: Object = Object::Null;

#[derive(Debug, PartialEq)]
pub enum Object {
    Null,
    Number(f64),
    Name(String),
    String(Vec<u8>),
    Array(Vec<Object>),
    Dictionary(Vec<(String, Object)>),
    Stream(Box<Stream>),
    Reference(u32),
    /// A keyword or an operator.
    Word(String),
}

/// An object's number and generation.
pub type Id = (u32, u16);

#[derive(Debug, PartialEq)]
pub struct Stream {
    pub id: Id,
    pub dictionary: Object,
    /// Where its data lies in the file.
    pub range: Range<usize>,
}

/// Each accessor gives something empty for an object of another kind, since files are often wrong.
impl Object {
    pub fn is_null(&self) -> bool {
        matches!(self, Self::Null)
    }

    pub fn or<'a>(&'a self, other: &'a Self) -> &'a Self {
        if self.is_null() { other } else { self }
    }

    pub fn number(&self) -> Option<f64> {
        if let Self::Number(number) = self { Some(*number) } else { None }
    }

    /// 0 for what is no number, or is negative.
    pub fn count(&self) -> usize {
        self.number().unwrap_or(0.0) as u32 as usize
    }

    pub fn name(&self) -> &str {
        if let Self::Name(name) = self { name } else { "" }
    }

    pub fn word(&self) -> &str {
        if let Self::Word(word) = self { word } else { "" }
    }

    pub fn bytes(&self) -> &[u8] {
        if let Self::String(bytes) = self { bytes } else { &[] }
    }

    /// The value of a key, which may still be a reference.
    pub fn entry(&self, key: &str) -> &Self {
        match self {
            Self::Dictionary(entries) => entries
                .binary_search_by(|(name, _)| name.as_str().cmp(key))
                .map_or(&NULL, |at| &entries[at].1),
            Self::Stream(stream) => stream.dictionary.entry(key),
            _ => &NULL,
        }
    }

    /// Of entries with the same key, the first counts.
    pub fn dictionary(mut entries: Vec<(String, Self)>) -> Self {
        entries.sort_by(|a, b| a.0.cmp(&b.0));
        entries.dedup_by(|a, b| a.0 == b.0);
        Self::Dictionary(entries)
    }

    /// A string that is meant for people, outside a page's content.
    pub fn text(&self) -> String {
        const FROM_0X80: &str = "•†‡…—–ƒ⁄‹›−‰„“”‘’‚™ﬁﬂŁŒŠŸŽıłœšž €";
        let character = |&byte: &u8| match byte {
            0x80..=0xa0 => FROM_0X80.chars().nth(usize::from(byte - 0x80)).unwrap_or(' '),
            _ => char::from(byte),
        };
        match self.bytes() {
            [0xfe, 0xff, rest @ ..] => utf16(rest),
            [0xef, 0xbb, 0xbf, rest @ ..] => String::from_utf8_lossy(rest).into(),
            bytes => bytes.iter().map(character).collect(),
        }
    }
}

pub fn utf16(bytes: &[u8]) -> String {
    let units =
        bytes.chunks(2).map(|unit| unit.iter().fold(0, |all, &it| all << 8 | u16::from(it)));
    char::decode_utf16(units).flatten().collect()
}

pub fn is_space(byte: u8) -> bool {
    byte == 0 || byte.is_ascii_whitespace()
}

fn is_regular(byte: u8) -> bool {
    !is_space(byte)
        && !matches!(byte, b'(' | b')' | b'<' | b'>' | b'[' | b']' | b'{' | b'}' | b'/' | b'%')
}

pub fn hexadecimal(digits: &[u8]) -> Vec<u8> {
    let digits = Vec::from_iter(digits.iter().filter_map(|&digit| char::from(digit).to_digit(16)));
    digits.chunks(2).map(|pair| (pair[0] << 4 | pair.get(1).unwrap_or(&0)) as u8).collect()
}

/// Gives objects one after another. It never fails: what makes no sense is a [`Object::Word`].
pub struct Parser<'a> {
    pub rest: &'a [u8],
    /// How many objects it has read, with those inside others.
    pub count: usize,
    /// The count at which the object being read is cut off.
    limit: usize,
}

impl Iterator for Parser<'_> {
    type Item = Object;

    fn next(&mut self) -> Option<Object> {
        self.limit = self.count + MAX_ITEMS;
        self.object(0)
    }
}

impl<'a> Parser<'a> {
    pub fn new(rest: &'a [u8]) -> Self {
        Self { rest, count: 0, limit: 0 }
    }

    fn take_while(&mut self, is_taken: impl Fn(u8) -> bool) -> &'a [u8] {
        let end = self.rest.iter().position(|&byte| !is_taken(byte)).unwrap_or(self.rest.len());
        self.rest.split_off(..end).unwrap_or_default()
    }

    pub fn eat(&mut self, start: &[u8]) -> bool {
        self.rest.strip_prefix(start).map(|rest| self.rest = rest).is_some()
    }

    pub fn skip_space(&mut self) {
        self.take_while(is_space);
        while self.eat(b"%") {
            self.take_while(|byte| !matches!(byte, b'\r' | b'\n'));
            self.take_while(is_space);
        }
    }

    fn object(&mut self, depth: usize) -> Option<Object> {
        self.skip_space();
        self.count += 1;
        let first = *self.rest.first()?;
        if is_regular(first) {
            let word = String::from_utf8_lossy(self.take_while(is_regular));
            let is_number = matches!(first, b'0'..=b'9' | b'-' | b'+' | b'.');
            return Some(match &*word {
                _ if is_number => Object::Number(word.parse().unwrap_or(0.0)),
                "null" => Object::Null,
                _ => Object::Word(word.into()),
            });
        }
        self.rest = &self.rest[1..];
        Some(match first {
            b'/' => {
                let name = transfer::unescape(self.take_while(is_regular), b'#');
                Object::Name(name.into_iter().map(char::from).collect())
            }
            b'(' => Object::String(self.string()),
            b'[' if depth < MAX_DEPTH => Object::Array(self.items(b"]", depth)),
            b'<' if depth < MAX_DEPTH && self.eat(b"<") => {
                let (mut items, mut entries) = (self.items(b">>", depth).into_iter(), Vec::new());
                while let Some(item) = items.next() {
                    if let Object::Name(key) = item {
                        entries.extend(items.next().map(|value| (key, value)));
                    }
                }
                Object::dictionary(entries)
            }
            b'<' => {
                let digits = self.take_while(|byte| byte != b'>');
                self.eat(b">");
                Object::String(hexadecimal(digits))
            }
            _ => Object::Word(char::from(first).into()),
        })
    }

    fn items(&mut self, end: &[u8], depth: usize) -> Vec<Object> {
        let mut items = Vec::new();
        loop {
            self.skip_space();
            if self.eat(end) || self.rest.starts_with(b"endobj") || self.count > self.limit {
                return items;
            }
            match (self.object(depth + 1), &items[..]) {
                (None, _) => return items,
                (Some(word), [.., number, Object::Number(_)]) if word.word() == "R" => {
                    let reference = Object::Reference(number.count() as u32);
                    items.truncate(items.len() - 2);
                    items.push(reference);
                }
                (Some(item), _) => items.push(item),
            }
        }
    }

    fn string(&mut self) -> Vec<u8> {
        let (mut string, mut open) = (Vec::new(), 1_usize);
        while let Some(&byte) = self.rest.split_off_first() {
            match byte {
                b'(' => open += 1,
                b')' if open == 1 => break,
                b')' => open -= 1,
                b'\\' => {
                    string.extend(self.escaped());
                    continue;
                }
                _ => {}
            }
            string.push(byte);
        }
        string
    }

    fn escaped(&mut self) -> Option<u8> {
        let digits =
            self.rest.iter().take(3).take_while(|byte| matches!(byte, b'0'..=b'7')).count();
        if digits > 0 {
            let digits = self.rest.split_off(..digits)?;
            return Some(digits.iter().fold(0, |all, digit| all << 3 | (digit - b'0')));
        }
        if self.eat(b"\r\n") {
            return None;
        }
        Some(match *self.rest.split_off_first()? {
            b'n' => b'\n',
            b'r' => b'\r',
            b't' => b'\t',
            b'b' => 8,
            b'f' => 12,
            b'\r' | b'\n' => return None,
            other => other,
        })
    }
}
