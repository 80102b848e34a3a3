//! What is stored for each article. A change here needs a new cache folder.

use tantivy::TantivyDocument;
use tantivy::schema::{
    FAST, Field, INDEXED, IndexRecordOption, Schema, TextFieldIndexing, TextOptions,
};
use tantivy::tokenizer::{Token, TokenStream, Tokenizer};
use topi_model::ArticleId;
use topi_query::words::Words;
use topi_query::{Candidate, Item, Zone};

pub const TOKENIZER: &str = "topi";
pub const ID: &str = "id";
pub const DATE: &str = "date";
pub const SIZE: &str = "size";
pub const COPY_KEY: &str = "copy_key";
pub const SENDERS: &str = "senders";

/// The items that are indexed, each with the letter that its values start with in `values`.
const ITEMS: [(Item, &str); 7] = [
    (Item::From, "f"),
    (Item::To, "t"),
    (Item::Cc, "c"),
    (Item::Bcc, "b"),
    (Item::List, "l"),
    (Item::Attachment, "a"),
    (Item::MimeType, "m"),
];
pub const HAS_ATTACHMENT: &str = "+";

const A_DAY: i64 = 86_400;
const LAST_DAY: i64 = i64::MAX / A_DAY;

/// The day of a date, counted backwards, since terms can be read only in rising order.
pub fn age(date: i64) -> u64 {
    (LAST_DAY - date.div_euclid(A_DAY)) as u64
}

/// When the day of this [`age`] begins.
pub fn start_of_day(age: u64) -> i64 {
    (LAST_DAY - age as i64).saturating_mul(A_DAY)
}

pub fn item_prefix(item: &Item) -> Option<&'static str> {
    ITEMS.iter().find(|(known, _)| known == item).map(|(_, prefix)| *prefix)
}

#[derive(Clone, Copy)]
pub struct Fields {
    pub id: Field,
    date: Field,
    size: Field,
    /// See [`age`].
    pub age: Field,
    copy_key: Field,
    pub message_id: Field,
    pub links: Field,
    /// Whole addresses, file names and MIME types. They are few enough that a substring is found by trying each.
    pub values: Field,
    /// The values of From again, as a column. Its dictionary is far quicker to read through.
    senders: Field,
    subject: Field,
    body: Field,
    names: Field,
}

pub fn build() -> (Schema, Fields) {
    let text = |indexing| TextOptions::default().set_indexing_options(indexing);
    let words = TextFieldIndexing::default()
        .set_tokenizer(TOKENIZER)
        .set_index_option(IndexRecordOption::WithFreqsAndPositions);
    let whole = TextFieldIndexing::default().set_tokenizer("raw").set_fieldnorms(false);
    let mut schema = Schema::builder();
    let fields = Fields {
        id: schema.add_u64_field(ID, INDEXED | FAST),
        date: schema.add_i64_field(DATE, FAST),
        size: schema.add_u64_field(SIZE, FAST),
        age: schema.add_u64_field("age", INDEXED),
        copy_key: schema.add_u64_field(COPY_KEY, FAST),
        message_id: schema.add_u64_field("message_id", INDEXED),
        links: schema.add_u64_field("links", INDEXED),
        values: schema.add_text_field("values", text(whole)),
        senders: schema.add_text_field(SENDERS, FAST),
        subject: schema.add_text_field("subject", text(words.clone())),
        body: schema.add_text_field("body", text(words.clone())),
        names: schema.add_text_field("names", text(words)),
    };
    (schema.build(), fields)
}

impl Fields {
    /// The field of one of [`Zone::parts`].
    pub fn zone(&self, zone: Zone) -> Field {
        match zone {
            Zone::Subject => self.subject,
            Zone::Body => self.body,
            _ => self.names,
        }
    }

    /// The document, and how much text it holds.
    pub fn document(&self, id: ArticleId, article: &Candidate) -> (TantivyDocument, usize) {
        let overview = article.overview;
        let text_bytes =
            Zone::Text.parts().iter().map(|&zone| article.folded_text(zone).len()).sum();
        let mut document = TantivyDocument::with_capacity(text_bytes + 1024);
        document.add_u64(self.id, id.packed());
        document.add_i64(self.date, overview.date);
        document.add_u64(self.age, age(overview.date));
        document.add_u64(self.size, overview.bytes.into());
        document.add_u64(self.copy_key, overview.fingerprint().map_or(0, |key| key.0));
        document.add_u64(self.message_id, overview.id_hash().0);
        for link in overview.thread_links() {
            document.add_u64(self.links, link.0);
        }
        for (item, prefix) in &ITEMS {
            for value in article.folded_values(item) {
                document.add_text(self.values, format!("{prefix}{value}"));
                if *item == Item::From {
                    document.add_text(self.senders, value);
                }
            }
        }
        if article.has_attachment() {
            document.add_text(self.values, HAS_ATTACHMENT);
        }
        for &zone in Zone::Text.parts() {
            document.add_text(self.zone(zone), article.folded_text(zone));
        }
        (document, text_bytes)
    }
}

/// Hands tantivy the words of text that is already folded.
#[derive(Clone, Default)]
pub struct WordTokenizer(Token);

pub struct WordStream<'a> {
    words: Words<'a>,
    token: &'a mut Token,
}

impl Tokenizer for WordTokenizer {
    type TokenStream<'a> = WordStream<'a>;

    fn token_stream<'a>(&'a mut self, text: &'a str) -> WordStream<'a> {
        WordStream { words: Words::new(text), token: &mut self.0 }
    }
}

impl TokenStream for WordStream<'_> {
    fn advance(&mut self) -> bool {
        let Some((position, word)) = self.words.next() else { return false };
        self.token.position = position as usize;
        word.clone_into(&mut self.token.text);
        true
    }

    fn token(&self) -> &Token {
        self.token
    }

    fn token_mut(&mut self) -> &mut Token {
        self.token
    }
}
