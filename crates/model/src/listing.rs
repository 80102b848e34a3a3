//! All that a store has in one group.

use crate::{MarkSet, Number};

/// An article as its store lists it.
#[derive(Clone, Copy, Default)]
pub struct Listed<'a> {
    pub key: &'a [u8],
    pub place: &'a [u8],
    /// The store's own number. A new article gets it, unless a higher one has been given.
    pub number: Option<Number>,
    pub marks: MarkSet,
    pub tags: &'a [String],
}

/// Articles in order of arrival. They are packed, since touching fresh memory for each would be
/// much of the time that a large group takes.
#[derive(Default)]
pub struct Listing {
    /// Each key, and after it the place.
    bytes: Vec<u8>,
    articles: Vec<Packed>,
    /// The store's own numbers, up to the last article that has one.
    numbers: Vec<Option<Number>>,
    tags: Vec<(usize, String)>,
}

struct Packed {
    end: usize,
    key_length: u32,
    marks: MarkSet,
}

impl Listing {
    /// Makes room for `count` articles whose key and place together have `bytes_each`.
    pub fn with_capacity(count: usize, bytes_each: usize) -> Self {
        let (bytes, articles) = (Vec::with_capacity(count * bytes_each), Vec::with_capacity(count));
        Self { bytes, articles, ..Self::default() }
    }

    pub fn push(&mut self, Listed { key, place, number, marks, tags }: Listed) {
        let index = self.len();
        self.bytes.extend_from_slice(key);
        self.bytes.extend_from_slice(place);
        self.articles.push(Packed { end: self.bytes.len(), key_length: key.len() as u32, marks });
        if number.is_some() {
            self.numbers.resize(index, None);
            self.numbers.push(number);
        }
        self.tags.extend(tags.iter().map(|tag| (index, tag.clone())));
    }

    pub fn len(&self) -> usize {
        self.articles.len()
    }

    pub fn is_empty(&self) -> bool {
        self.articles.is_empty()
    }

    fn key_and_place(&self, index: usize) -> (&[u8], &[u8]) {
        let start = index.checked_sub(1).map_or(0, |before| self.articles[before].end);
        let Packed { end, key_length, .. } = self.articles[index];
        self.bytes[start..end].split_at(key_length as usize)
    }

    pub fn key(&self, index: usize) -> &[u8] {
        self.key_and_place(index).0
    }

    pub fn place(&self, index: usize) -> &[u8] {
        self.key_and_place(index).1
    }

    pub fn number(&self, index: usize) -> Option<Number> {
        *self.numbers.get(index)?
    }

    /// How many neighbours have the same marks, and which those are.
    pub fn runs_of_marks(&self) -> impl Iterator<Item = (usize, MarkSet)> {
        self.articles.chunk_by(|a, b| a.marks == b.marks).map(|run| (run.len(), run[0].marks))
    }

    /// Every tag, with the index of its article.
    pub fn tags(&self) -> &[(usize, String)] {
        &self.tags
    }
}

impl<'a> FromIterator<Listed<'a>> for Listing {
    fn from_iter<T: IntoIterator<Item = Listed<'a>>>(articles: T) -> Self {
        let mut listing = Self::default();
        for article in articles {
            listing.push(article);
        }
        listing
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Mark;

    #[test]
    fn articles_come_back_as_they_went_in() {
        let (read, tags) = (Mark::Read.into(), ["p".to_owned(), "q".to_owned()]);
        let all = [
            Listed { key: b"a", marks: read, ..Listed::default() },
            Listed { place: b"here", number: Some(7), marks: read, ..Listed::default() },
            Listed { key: b"ccc", place: b"there", tags: &tags, ..Listed::default() },
        ];
        let listing = Listing::from_iter(all);
        for (at, it) in all.iter().enumerate() {
            assert_eq!((listing.key(at), listing.place(at)), (it.key, it.place));
            assert_eq!(listing.number(at), it.number);
        }
        assert_eq!(Vec::from_iter(listing.runs_of_marks()), [(2, read), (1, MarkSet::NONE)]);
        assert_eq!(listing.tags(), [(2, "p".into()), (2, "q".into())]);
    }
}
