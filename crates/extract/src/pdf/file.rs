//! Finding the objects of a file.
//!
//! The file is read from its start, and a later object replaces an earlier one of its number. That
//! needs no cross-reference table, which is what is most often broken in mail.

use std::collections::BTreeMap;

use memchr::memmem;

use super::crypt::Crypt;
use super::filters;
use super::object::{self, Id, NULL, Object, Parser, Stream};
use crate::budget::Budget;
use crate::{Failure, Result};

/// How long a chain of references to references may be.
const MAX_HOPS: usize = 8;

pub struct File<'a> {
    bytes: &'a [u8],
    pub budget: &'a Budget,
    /// Each with the rank of its place in the file.
    objects: BTreeMap<u32, (usize, Object)>,
    pub trailer: Object,
    crypt: Option<Crypt>,
    pub is_damaged: bool,
}

impl<'a> File<'a> {
    pub fn open(bytes: &'a [u8], budget: &'a Budget) -> Result<Self> {
        let (objects, trailer) = (BTreeMap::new(), Object::Null);
        let mut file = Self { bytes, budget, objects, trailer, crypt: None, is_damaged: false };
        let generations = file.scan()?;
        file.is_damaged = file.trailer.entry("Root").is_null();
        if !file.trailer.entry("Encrypt").is_null() {
            let crypt = Crypt::open(&file).ok_or(Failure::Encrypted)?;
            for (number, (_, object)) in &mut file.objects {
                crypt.decrypt_strings((*number, generations[number]), object);
            }
            file.crypt = Some(crypt);
        }
        file.open_object_streams()?;
        Ok(file)
    }

    /// Gives each object's generation.
    fn scan(&mut self) -> Result<BTreeMap<u32, u16>> {
        let (mut parser, mut generations) = (Parser::new(self.bytes), BTreeMap::new());
        let (mut numbers, mut trailers) = ([0; 2], Vec::new());
        // Between objects, only words are looked at: a stray bracket must not swallow the rest.
        loop {
            parser.skip_space();
            match parser.rest.first() {
                None => break,
                Some(byte) if !byte.is_ascii_alphanumeric() => parser.rest = &parser.rest[1..],
                Some(b'0'..=b'9') => {
                    numbers = [numbers[1], parser.next().unwrap_or(Object::Null).count()];
                }
                _ if parser.eat(b"obj") => {
                    let (id, before) = ((numbers[0] as u32, numbers[1] as u16), parser.count);
                    let object = self.body(id, &mut parser);
                    self.budget.spend((parser.count - before + 1) * object::COST)?;
                    if object.entry("Type").name() == "XRef"
                        && let Object::Stream(stream) = object
                    {
                        trailers.push(stream.dictionary);
                        continue;
                    }
                    generations.insert(id.0, id.1);
                    self.objects.insert(id.0, (self.bytes.len() - parser.rest.len(), object));
                }
                _ if parser.eat(b"trailer") => {
                    let before = parser.count;
                    trailers.extend(parser.next());
                    self.budget.spend((parser.count - before) * object::COST)?;
                }
                _ if parser.eat(b"endobj") => {}
                _ => parser.rest = &parser.rest[1..],
            }
        }
        let entries = trailers.into_iter().rev().flat_map(|trailer| match trailer {
            Object::Dictionary(entries) => entries,
            _ => Vec::new(),
        });
        self.trailer = Object::dictionary(entries.collect());
        Ok(generations)
    }

    fn body(&self, id: Id, parser: &mut Parser) -> Object {
        const END: &[u8] = b"endstream";
        let dictionary = parser.next().unwrap_or(Object::Null);
        parser.skip_space();
        if !parser.eat(b"stream") {
            return dictionary;
        }
        let _ = parser.eat(b"\r\n") || parser.eat(b"\n") || parser.eat(b"\r");
        let is_end = |length: &usize| {
            let after = parser.rest.get(*length..).unwrap_or_default();
            after[..after.len().min(16)].trim_ascii_start().starts_with(END)
        };
        let length = Some(dictionary.entry("Length").count()).filter(is_end);
        let length = length.or_else(|| memmem::find(parser.rest, END)).unwrap_or(parser.rest.len());
        let start = self.bytes.len() - parser.rest.len();
        parser.rest = &parser.rest[length..];
        Object::Stream(Box::new(Stream { id, dictionary, range: start..start + length }))
    }

    fn open_object_streams(&mut self) -> Result {
        let is_container = |object: &Object| object.entry("Type").name() == "ObjStm";
        let mut found = Vec::new();
        for (rank, stream) in self.objects.values().filter(|(_, object)| is_container(object)) {
            let (data, outcome) = self.data(stream);
            self.is_damaged |= outcome.is_err();
            self.budget.spend(1)?;
            let first = self.get(stream, "First").count().min(data.len());
            let (index, bodies) = data.split_at(first);
            self.budget.spend(index.len() * 8)?;
            let index = Vec::from_iter(Parser::new(index).map(|number| number.count()));
            let index = index.as_chunks::<2>().0;
            for (at, &[number, start]) in index.iter().enumerate() {
                let end = index.get(at + 1).map(|next| next[1]).filter(|end| *end > start);
                let body = bodies.get(start..end.unwrap_or(bodies.len())).unwrap_or_default();
                let mut parser = Parser::new(body);
                found.extend(parser.next().map(|object| (number as u32, *rank, object)));
                self.budget.spend(parser.count * object::COST + body.len() - parser.rest.len())?;
            }
        }
        for (number, rank, object) in found {
            if self.objects.get(&number).is_none_or(|(other, _)| *other <= rank) {
                self.objects.insert(number, (rank, object));
            }
        }
        Ok(())
    }

    pub fn objects(&self) -> impl Iterator<Item = &Object> {
        self.objects.values().map(|(_, object)| object)
    }

    pub fn resolve<'b>(&'b self, mut object: &'b Object) -> &'b Object {
        for _ in 0..MAX_HOPS {
            let Object::Reference(number) = object else { return object };
            object = self.objects.get(number).map_or(&NULL, |(_, object)| object);
        }
        &NULL
    }

    pub fn get<'b>(&'b self, dictionary: &'b Object, key: &str) -> &'b Object {
        self.resolve(dictionary.entry(key))
    }

    /// The items of an array. Any other object but null is one item, as PDF often allows.
    pub fn items<'b>(&'b self, array: &'b Object) -> impl DoubleEndedIterator<Item = &'b Object> {
        let items = match array {
            Object::Array(items) => &items[..],
            Object::Null => &[],
            other => std::slice::from_ref(other),
        };
        items.iter().map(|item| self.resolve(item))
    }

    /// As much of a stream as could be decoded, and whether that is all.
    pub fn data(&self, object: &Object) -> (Vec<u8>, Result) {
        let Object::Stream(stream) = object else { return (Vec::new(), Ok(())) };
        let stored = &self.bytes[stream.range.clone()];
        if let Err(failure) = self.budget.spend(stored.len()) {
            return (Vec::new(), Err(failure));
        }
        let stored = stored
            .get(..self.get(object, "Length").count())
            .filter(|it| {
                // A length that is given by reference could not be used while scanning.
                !it.is_empty() && stored.len() - it.len() <= 2
            })
            .unwrap_or(stored);
        let mut data = match &self.crypt {
            Some(crypt) => crypt.decrypt(stream.id, stored),
            None => stored.to_vec(),
        };
        let mut outcome = Ok(());
        let mut parameters = self.items(self.get(object, "DecodeParms"));
        for filter in self.items(self.get(object, "Filter")) {
            let (parameters, packed) =
                (parameters.next().unwrap_or(&NULL), std::mem::take(&mut data));
            let decoded =
                filters::decode(filter.name(), parameters, &packed, self.budget, &mut data);
            outcome = outcome.and(decoded);
        }
        (data, outcome)
    }
}
