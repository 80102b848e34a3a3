//! The small record that lists are made from.

use xxhash_rust::xxh3::xxh3_64;

use crate::mail::{Mailbox, Message, split_head};

/// The text fields of an [`Overview`]. All are decoded and safe to print.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Field {
    Subject,
    From,
    To,
    Cc,
    /// The Date header as written.
    Date,
    MessageId,
    /// Message-IDs of the ancestors, oldest first, with a space between.
    References,
    ListId,
    Newsgroups,
    Xref,
}

const FIELDS: usize = Field::Xref as usize + 1;
const MAX_FIELD_BYTES: usize = 64 << 10;
const MADE_UP_DOMAIN: &str = "@topi.invalid>";

/// Stands for a Message-ID in threading and in the index.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct IdHash(pub u64);

impl IdHash {
    pub fn of(message_id: &str) -> Self {
        Self(xxh3_64(message_id.as_bytes()))
    }
}

/// What is needed to list, thread and sort an article. The fields share one allocation.
#[derive(Clone, Debug, PartialEq)]
pub struct Overview {
    text: Box<str>,
    ends: [u32; FIELDS],
    /// Seconds since 1970.
    pub date: i64,
    /// When it reached its store. 0 if that is not known.
    pub arrival: i64,
    pub bytes: u32,
    /// Servers tell only the whole size, which then stands here too.
    pub body_bytes: u32,
    pub lines: u32,
    /// From a news server, which may leave out To, Cc and List-Id.
    pub is_brief: bool,
}

impl Overview {
    /// `arrival` is the date of last resort, for a message with none of its own.
    pub fn new(message: &Message, arrival: i64) -> Self {
        let head = message.head();
        let text = |name| head.text(name).unwrap_or_default();
        let message_id = head
            .message_id()
            .unwrap_or_else(|| format!("<{:016x}{MADE_UP_DOMAIN}", xxh3_64(message.raw())));
        let fields = [
            text("subject"),
            head.address_text("from"),
            head.address_text("to"),
            head.address_text("cc"),
            text("date"),
            message_id,
            head.references().join(" "),
            text("list-id"),
            text("newsgroups"),
            text("xref"),
        ];
        let mut text = String::new();
        let ends = fields.map(|field| {
            text.push_str(&field[..field.floor_char_boundary(MAX_FIELD_BYTES)]);
            text.len() as u32
        });
        Self {
            text: text.into(),
            ends,
            date: head.date().unwrap_or(arrival),
            bytes: message.raw().len().try_into().unwrap_or(u32::MAX),
            arrival,
            body_bytes: split_head(message.raw()).1.len().try_into().unwrap_or(u32::MAX),
            lines: message.body_lines().try_into().unwrap_or(u32::MAX),
            is_brief: false,
        }
    }

    pub fn get(&self, field: Field) -> &str {
        let index = field as usize;
        let start = index.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.text[start as usize..self.ends[index] as usize]
    }

    pub fn subject(&self) -> &str {
        self.get(Field::Subject)
    }

    /// With angle brackets. Derived from the content if the message has none.
    pub fn message_id(&self) -> &str {
        self.get(Field::MessageId)
    }

    pub fn id_hash(&self) -> IdHash {
        IdHash::of(self.message_id())
    }

    /// What copies of this message have in common. Messages without an id are never copies.
    pub fn copy_key(&self) -> Option<IdHash> {
        (!self.message_id().ends_with(MADE_UP_DOMAIN)).then(|| self.id_hash())
    }

    pub fn references(&self) -> impl DoubleEndedIterator<Item = &str> {
        self.get(Field::References).split_ascii_whitespace()
    }

    /// Its own id and those it refers to. Two articles that share one are in the same thread.
    pub fn thread_links(&self) -> impl Iterator<Item = IdHash> {
        self.references().map(IdHash::of).chain([self.id_hash()])
    }

    pub fn author(&self) -> Mailbox {
        Mailbox::parse_author(self.get(Field::From))
    }

    /// The form kept in the cache.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = [self.date.to_le_bytes(), self.arrival.to_le_bytes()].concat();
        bytes.push(self.is_brief.into());
        for number in [self.bytes, self.body_bytes, self.lines].iter().chain(&self.ends) {
            bytes.extend(number.to_le_bytes());
        }
        bytes.extend(self.text.as_bytes());
        bytes
    }

    /// `None` if the bytes are damaged.
    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let (date, rest) = bytes.split_first_chunk()?;
        let (arrival, rest) = rest.split_first_chunk()?;
        let (&is_brief, mut rest) = rest.split_first()?;
        let mut numbers = [0; FIELDS + 3];
        for number in &mut numbers {
            let (first, tail) = rest.split_first_chunk()?;
            (*number, rest) = (u32::from_le_bytes(*first), tail);
        }
        let [bytes, body_bytes, lines, ends @ ..] = numbers;
        let text = str::from_utf8(rest).ok()?;
        let sound = ends.is_sorted() && ends.iter().all(|&end| text.is_char_boundary(end as usize));
        let [date, arrival] = [*date, *arrival].map(i64::from_le_bytes);
        sound.then(|| Self {
            text: text.into(),
            ends,
            date,
            arrival,
            bytes,
            body_bytes,
            lines,
            is_brief: is_brief != 0,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn overview(text: &str) -> Overview {
        Overview::new(&Message::parse(text.into(), None), 1234)
    }

    #[test]
    fn survives_the_cache_and_notices_damage() {
        let overview = overview("Subject: Küche\nFrom: Ann <ann@example.org>\n\na\nb\n");
        let bytes = overview.to_bytes();
        assert_eq!(Overview::from_bytes(&bytes).as_ref(), Some(&overview));
        assert_eq!(Overview::from_bytes(&bytes[..bytes.len() - 1]), None);
        assert_eq!((overview.subject(), overview.lines, overview.date), ("Küche", 2, 1234));
    }

    #[test]
    fn pitfall_10_a_missing_id_is_derived_from_the_content() {
        let heads = ["Subject: a\n\n", "Message-ID:\n\n", "Message-ID: <>\n\n"];
        let ids = heads.map(|head| overview(head).message_id().to_owned());
        assert!(ids[0] != ids[1] && ids[1] != ids[2] && ids[0] != ids[2]);
        assert_eq!(overview(heads[2]).message_id(), ids[2]);
        assert!(heads.iter().all(|head| overview(head).copy_key().is_none()));
    }
}
