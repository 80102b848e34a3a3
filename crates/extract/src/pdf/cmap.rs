//! Character maps: how a font's strings split into codes, and what the codes stand for.

use std::ops::RangeInclusive;

use super::object::{Object, Parser, utf16};

/// The standard allows 100.
const MAX_CODE_SPACES: usize = 100;
const MAX_TEXT_BYTES: usize = 512;

/// Runs of codes, each with what its first code stands for.
pub struct Runs<T>(Vec<(RangeInclusive<u32>, T)>);

impl<T> Default for Runs<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T> Runs<T> {
    pub fn push(&mut self, codes: RangeInclusive<u32>, value: T) {
        self.0.push((codes, value));
    }

    /// Must come between the last [`Self::push`] and the first [`Self::get`].
    pub fn sort(&mut self) {
        self.0.sort_by_key(|(codes, _)| *codes.start());
    }

    /// The value of the code's run, and how far into the run the code is.
    pub fn get(&self, code: u32) -> Option<(&T, u32)> {
        let before = &self.0[..self.0.partition_point(|(codes, _)| *codes.start() <= code)];
        // A long run may have a few exceptions inside it.
        let (codes, value) =
            before.iter().rev().take(8).find(|(codes, _)| codes.contains(&code))?;
        Some((value, code - codes.start()))
    }
}

#[derive(Default)]
pub struct CMap {
    /// The first bytes that codes of each length have.
    spaces: Vec<(RangeInclusive<u8>, usize)>,
    /// In UTF-16.
    texts: Runs<Vec<u8>>,
    glyphs: Runs<u32>,
}

pub fn code_of(bytes: &[u8]) -> u32 {
    bytes.iter().fold(0, |code, &byte| code << 8 | u32::from(byte))
}

impl CMap {
    pub fn parse(data: &[u8]) -> Self {
        let (mut map, mut parser) = (Self::default(), Parser::new(data));
        while let Some(object) = parser.next() {
            let section = object.word().strip_prefix("begin").unwrap_or_default();
            let width = match section {
                "codespacerange" | "bfchar" | "cidchar" => 2,
                "bfrange" | "cidrange" => 3,
                _ => continue,
            };
            let mut items = parser.by_ref().take_while(|item| item.word().is_empty());
            loop {
                let entry = Vec::from_iter(items.by_ref().take(width));
                if entry.len() < width {
                    break;
                }
                map.add(section, &entry);
            }
        }
        map.texts.sort();
        map.glyphs.sort();
        map
    }

    fn add(&mut self, section: &str, entry: &[Object]) {
        let first = code_of(entry[0].bytes());
        let last = if entry.len() == 3 { code_of(entry[1].bytes()) } else { first };
        let short = |text: &Object| text.bytes()[..text.bytes().len().min(MAX_TEXT_BYTES)].to_vec();
        match &entry[entry.len() - 1] {
            high if section == "codespacerange" => {
                if let ([low, ..], [high, ..]) = (entry[0].bytes(), high.bytes())
                    && self.spaces.len() < MAX_CODE_SPACES
                {
                    self.spaces.push((*low..=*high, entry[0].bytes().len().min(4)));
                }
            }
            Object::Number(glyph) => self.glyphs.push(first..=last, *glyph as u32),
            text @ Object::String(_) => self.texts.push(first..=last, short(text)),
            Object::Array(texts) => {
                for (code, text) in (first..=last).zip(texts) {
                    self.texts.push(code..=code, short(text));
                }
            }
            _ => {}
        }
    }

    /// How many bytes the code has that starts with this one.
    pub fn code_length(&self, first: u8) -> Option<usize> {
        self.spaces.iter().find(|(firsts, _)| firsts.contains(&first)).map(|(_, length)| *length)
    }

    pub fn text(&self, code: u32) -> Option<String> {
        let (first, offset) = self.texts.get(code)?;
        let (start, last) = first.split_at(first.len().saturating_sub(2));
        let last = code_of(last).wrapping_add(offset) as u16;
        Some(utf16(&[start, &last.to_be_bytes()].concat())).filter(|text| text != "\0")
    }

    pub fn glyph(&self, code: u32) -> Option<u32> {
        self.glyphs.get(code).map(|(first, offset)| first.wrapping_add(offset))
    }
}
