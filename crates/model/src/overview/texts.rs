//! The text of overviews, shared by neighbours. Replies repeat most of their parents' headers.

use std::sync::OnceLock;

use super::{FIELDS, Field};

/// Where each field of an article is among the strings.
pub type Fields = [u16; FIELDS];

/// Numbered strings in one allocation.
#[derive(Debug, Default)]
pub struct Strings {
    text: String,
    ends: Vec<u32>,
}

/// [`Strings`] as they lie in a block.
#[derive(Clone, Copy)]
pub struct StoredStrings<'a> {
    text: &'a [u8],
    ends: &'a [[u8; 4]],
}

impl Strings {
    pub fn with_capacity(count: usize, bytes: usize) -> Self {
        Self { text: String::with_capacity(bytes), ends: Vec::with_capacity(count) }
    }

    pub fn add(&mut self, string: &str) -> u16 {
        self.text.push_str(string);
        self.ends.push(self.text.len() as u32);
        self.ends.len() as u16 - 1
    }

    pub fn get(&self, index: u16) -> &str {
        let index = usize::from(index);
        let find = || {
            let start = index.checked_sub(1).map_or(Some(&0), |before| self.ends.get(before))?;
            self.text.get(*start as usize..*self.ends.get(index)? as usize)
        };
        find().unwrap_or_default()
    }

    pub fn write(&self, bytes: &mut Vec<u8>) {
        bytes.extend((self.ends.len() as u16).to_le_bytes());
        bytes.extend(self.ends.iter().flat_map(|end| end.to_le_bytes()));
        bytes.extend(self.text.as_bytes());
    }
}

impl<'a> StoredStrings<'a> {
    /// Takes the strings off the front of `bytes`.
    pub fn take(bytes: &mut &'a [u8]) -> Option<Self> {
        let count = u16::from_le_bytes(super::block::take(bytes)?);
        let ends = bytes.split_off(..usize::from(count) * 4)?.as_chunks().0;
        let length = ends.last().copied().map_or(0, u32::from_le_bytes);
        Some(Self { ends, text: bytes.split_off(..length as usize)? })
    }

    fn get(&self, index: u16) -> Option<&'a [u8]> {
        let end =
            |index: u16| Some(u32::from_le_bytes(*self.ends.get(usize::from(index))?) as usize);
        self.text.get(index.checked_sub(1).map_or(Some(0), end)?..end(index)?)
    }

    /// Loads the strings with these indexes, numbered afresh.
    pub fn load_only(&self, indexes: &[u16]) -> Option<Strings> {
        let length =
            indexes.iter().map(|&index| Some(self.get(index)?.len())).sum::<Option<_>>()?;
        let (mut text, mut ends) = (Vec::with_capacity(length), Vec::with_capacity(indexes.len()));
        for &index in indexes {
            text.extend_from_slice(self.get(index)?);
            ends.push(text.len() as u32);
        }
        Some(Strings { text: String::from_utf8(text).ok()?, ends })
    }

    pub fn load(&self) -> Option<Strings> {
        let ends = self.ends.iter().copied().map(u32::from_le_bytes).collect();
        Some(Strings { text: str::from_utf8(self.text).ok()?.into(), ends })
    }
}

#[derive(Debug)]
pub struct Texts {
    /// For each article.
    fields: Vec<Fields>,
    /// The fields that every summary needs.
    listed: Strings,
    /// The other fields, which are half of all text. They stay compressed until one is wanted.
    compressed: Box<[u8]>,
    others: OnceLock<Strings>,
}

impl Texts {
    pub fn of_one(fields: Fields, listed: Strings, others: Strings) -> Self {
        Self { fields: vec![fields], listed, compressed: Box::default(), others: others.into() }
    }

    pub fn with_compressed(fields: Vec<Fields>, listed: Strings, compressed: &[u8]) -> Self {
        Self { fields, listed, compressed: compressed.into(), others: OnceLock::new() }
    }

    pub fn get(&self, article: u8, field: Field) -> &str {
        let strings = if field.is_listed() { &self.listed } else { self.others() };
        strings.get(self.fields[usize::from(article)][field as usize])
    }

    fn others(&self) -> &Strings {
        let unpack = || {
            let length = zstd::zstd_safe::get_frame_content_size(&self.compressed).ok()??;
            let bytes = zstd::bulk::decompress(&self.compressed, length as usize).ok()?;
            StoredStrings::take(&mut &bytes[..])?.load()
        };
        self.others.get_or_init(|| unpack().unwrap_or_default())
    }
}
