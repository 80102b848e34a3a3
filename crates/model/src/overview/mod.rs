//! The small record that lists are made from.

mod block;
mod links;
mod outline;
mod texts;

use std::sync::Arc;

use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use crate::mail::{Head, Mailbox, ThreadIndex, rewritten, split_head, thread_index};
use block::{Block, Content};
use links::LinkTable;
use texts::{Strings, Texts};

pub use block::PackedOverviews;
pub use links::Links;
pub use outline::{Borrower, TextReader, TextSource};

/// The text fields of an [`Overview`]. All are decoded and safe to print.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Field {
    Subject,
    /// The From header as written.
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
    /// What In-Reply-To names, if that is not the last of the references.
    InReplyTo,
    /// Outlook's Thread-Index, in hexadecimal.
    ThreadIndex,
    /// Who wrote the article, if a list has put itself in From.
    OriginalAuthor,
}

impl Field {
    const ALL: [Self; FIELDS] = [
        Self::Subject,
        Self::From,
        Self::To,
        Self::Cc,
        Self::Date,
        Self::MessageId,
        Self::References,
        Self::ListId,
        Self::Newsgroups,
        Self::Xref,
        Self::InReplyTo,
        Self::ThreadIndex,
        Self::OriginalAuthor,
    ];

    /// Whether every summary needs this field of every article.
    fn is_listed(self) -> bool {
        !matches!(
            self,
            Self::To | Self::Cc | Self::Date | Self::ListId | Self::Newsgroups | Self::Xref
        )
    }
}

const FIELDS: usize = Field::OriginalAuthor as usize + 1;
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

/// What is needed to list, thread and sort an article. Cheap to copy.
#[derive(Clone)]
pub struct Overview {
    block: Arc<Block>,
    /// Which of the block's articles this is.
    index: u8,
    /// Seconds since 1970.
    pub date: i64,
    /// When the article reached its store; 0 if that is not known.
    pub arrival: i64,
    pub bytes: u32,
    /// The size of the body. Servers tell only the whole size, which then stands here too.
    pub body_bytes: u32,
    pub lines: u32,
    /// The overview is a news server's, which may leave out To, Cc and List-Id.
    pub is_brief: bool,
    /// The overview was made up for an article that could not be read or fetched, and tells nothing
    /// of it.
    pub is_placeholder: bool,
}

impl std::fmt::Debug for Overview {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        let figures = (self.date, self.arrival, self.bytes, self.body_bytes, self.lines);
        (Field::ALL.map(|field| self.get(field)), figures).fmt(formatter)
    }
}

impl PartialEq for Overview {
    fn eq(&self, other: &Self) -> bool {
        let figures =
            |it: &Self| (it.date, it.arrival, it.bytes, it.body_bytes, it.lines, it.is_brief);
        figures(self) == figures(other)
            && Field::ALL.iter().all(|&it| self.get(it) == other.get(it))
    }
}

fn block_of_one<'a>(value_of: impl Fn(Field) -> &'a str) -> Arc<Block> {
    let [mut listed, mut others] = [(); 2].map(|()| Strings::with_capacity(FIELDS, 256));
    let fields = Field::ALL.map(|field| {
        let value = value_of(field);
        let strings = if field.is_listed() { &mut listed } else { &mut others };
        strings.add(&value[..value.floor_char_boundary(MAX_FIELD_BYTES)])
    });
    let texts = Texts::of_one(fields, listed, others);
    let links = LinkTable::of(|field| texts.get(0, field));
    Arc::new(Block { links, content: Content::Here(texts) })
}

impl Overview {
    /// The overview of the message `raw`, whose headers are `head`. `arrival` is the date of last
    /// resort, for a message with none of its own. Most callers want `Message::overview`.
    pub fn from_head(head: &Head, raw: &[u8], body_lines: usize, arrival: i64) -> Self {
        let text = |name| head.text(name).unwrap_or_default();
        let message_id =
            head.message_id().unwrap_or_else(|| format!("<{:016x}{MADE_UP_DOMAIN}", xxh3_64(raw)));
        let (from, (references, answered)) = (head.address_text("from"), head.ancestry());
        let original_author = rewritten::original_author(head, &from);
        let values = [
            text("subject"),
            from,
            head.address_text("to"),
            head.address_text("cc"),
            text("date"),
            message_id,
            references.join(" "),
            text("list-id"),
            text("newsgroups"),
            text("xref"),
            answered.unwrap_or_default(),
            ThreadIndex::of(head).map(|index| index.hex()).unwrap_or_default(),
            original_author.map(|author| author.to_string()).unwrap_or_default(),
        ];
        Self {
            block: block_of_one(|field| &values[field as usize]),
            index: 0,
            date: head.date().unwrap_or(arrival),
            bytes: raw.len().try_into().unwrap_or(u32::MAX),
            arrival,
            body_bytes: split_head(raw).1.len().try_into().unwrap_or(u32::MAX),
            lines: body_lines.try_into().unwrap_or(u32::MAX),
            is_brief: false,
            is_placeholder: false,
        }
    }

    /// An overview for an article that cannot be had. Its subject says why.
    pub fn placeholder(reason: &str) -> Self {
        let text = format!("Subject: ({})\n\n", crate::text::safe_line(reason));
        Self { is_placeholder: true, ..Self::of_plain_text(&text, 0) }
    }

    fn of_plain_text(message: &str, arrival: i64) -> Self {
        let (head, body) = split_head(message.as_bytes());
        let lines = body.split_inclusive(|&byte| byte == b'\n').count();
        Self::from_head(&Head::new(head, None), message.as_bytes(), lines, arrival)
    }

    /// An outline reads the texts of its block for this, and keeps them. See [`TextReader`].
    pub fn get(&self, field: Field) -> &str {
        match &self.block.content {
            Content::Here(texts) => texts.get(self.index, field),
            Content::Elsewhere(texts) => {
                texts.keep(&self.block)[usize::from(self.index)].get(field)
            }
        }
    }

    #[inline]
    pub fn links(&self) -> Links<'_> {
        self.block.links.get(self.index)
    }

    pub fn set(&mut self, field: Field, text: &str) {
        let text = crate::text::safe_line(text);
        self.block = block_of_one(|own| match (field, own) {
            _ if own == field => &text,
            (Field::References, Field::InReplyTo) | (Field::From, Field::OriginalAuthor) => "",
            _ => self.get(own),
        });
        self.index = 0;
    }

    pub fn subject(&self) -> &str {
        self.get(Field::Subject)
    }

    /// The Message-ID with angle brackets. It is derived from the content if the message has none.
    pub fn message_id(&self) -> &str {
        self.get(Field::MessageId)
    }

    pub fn id_hash(&self) -> IdHash {
        self.links().id()
    }

    /// What copies of this message have in common, though another message may have it too.
    /// Messages without an id are never copies.
    pub fn copy_key(&self) -> Option<IdHash> {
        (!self.message_id().ends_with(MADE_UP_DOMAIN)).then(|| self.id_hash())
    }

    /// Like [`Self::copy_key`], but it also tells apart messages that share a Message-ID and
    /// differ in date, author or subject. Servers fold subjects each in their own way.
    pub fn fingerprint(&self) -> Option<IdHash> {
        let id = self.copy_key()?;
        let mut text = self.sender().address.to_ascii_lowercase();
        text.extend(self.subject().split_whitespace());
        Some(IdHash(xxh3_64_with_seed(text.as_bytes(), id.0 ^ self.date.cast_unsigned())))
    }

    /// The ancestors, oldest first: the references, and then In-Reply-To if it names another.
    pub fn references(&self) -> impl DoubleEndedIterator<Item = &str> {
        let (listed, answered) = (self.get(Field::References), self.get(Field::InReplyTo));
        let is_new = !answered.is_empty() && !listed.contains(answered);
        listed.split_ascii_whitespace().chain(is_new.then_some(answered))
    }

    /// The Thread-Index of the conversation's first message, then that of each reply on the way
    /// here, and the article's own last.
    pub fn thread_indexes(&self) -> impl DoubleEndedIterator<Item = &str> {
        thread_index::lineage(self.get(Field::ThreadIndex))
    }

    /// The ids that the article refers to, its own, and that of its conversation in Outlook. Two
    /// articles that share one are in the same thread.
    pub fn thread_links(&self) -> impl Iterator<Item = IdHash> {
        let links = self.links();
        links.references().chain([links.id()]).chain(links.thread_indexes().next())
    }

    /// The text that [`Self::author`] is read from.
    pub fn author_text(&self) -> &str {
        match self.get(Field::OriginalAuthor) {
            "" => self.get(Field::From),
            original => original,
        }
    }

    /// Who wrote the article. Where a list has rewritten From, this is only the list's word, so
    /// whatever grants trust asks for the [`Self::sender`].
    pub fn author(&self) -> Mailbox {
        Mailbox::parse_author(self.author_text())
    }

    /// Who is in the From header, which is what servers check.
    pub fn sender(&self) -> Mailbox {
        Mailbox::parse_author(self.get(Field::From))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn overview(text: &str) -> Overview {
        Overview::of_plain_text(text, 1234)
    }

    #[test]
    fn arrival_stands_in_for_a_missing_date() {
        let overview = overview("Subject: Küche\nFrom: Ann <ann@example.org>\n\na\nb\n");
        assert_eq!((overview.subject(), overview.lines, overview.date), ("Küche", 2, 1234));
    }

    #[test]
    fn a_missing_id_is_derived_from_the_content() {
        let heads = ["Subject: a\n\n", "Message-ID:\n\n", "Message-ID: <>\n\n"];
        let ids = heads.map(|head| overview(head).message_id().to_owned());
        assert!(ids[0] != ids[1] && ids[1] != ids[2] && ids[0] != ids[2]);
        assert_eq!(overview(heads[2]).message_id(), ids[2]);
        assert!(heads.iter().all(|head| overview(head).copy_key().is_none()));
    }
}
