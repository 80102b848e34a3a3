//! What is stored for each article. A change here needs a new cache folder.

use tantivy::TantivyDocument;
use tantivy::schema::{
    FAST, Field, INDEXED, IndexRecordOption, Schema, TextFieldIndexing, TextOptions,
};
use tantivy::tokenizer::{Token, TokenStream, Tokenizer};
use topi_model::ArticleId;
use topi_query::words::Words;
use topi_query::{Candidate, Item, Zone, quoted_ranges};

use super::patches::{self, LandmarkTokenizer};

const TOKENIZER: &str = "topi";
const BODY_TOKENIZER: &str = "topi-body";
const LANDMARK_TOKENIZER: &str = "topi-landmarks";
pub const ID: &str = "id";
pub const DATE: &str = "date";
pub const SIZE: &str = "size";
pub const COPY_KEY: &str = "copy_key";
pub const SENDERS: &str = "senders";
pub const FILES: &str = "files";
/// A short hash of the first Message-ID of the article's thread, as far as the article tells.
pub const THREAD: &str = "thread";

/// A term of the body that is no word. It shares the position of the first word of each quote, and
/// of the first word after each.
pub const QUOTE_EDGE: &str = ">";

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
    thread: Field,
    pub message_id: Field,
    pub links: Field,
    /// Whole addresses, file names and MIME types. They are few enough that a substring is found by trying each.
    pub values: Field,
    /// The values of From again, as a column. Its dictionary is far quicker to read through.
    senders: Field,
    subject: Field,
    body: Field,
    attached: Field,
    names: Field,
    /// See [`patches`].
    pub patches: Field,
    /// The names of the files in `patches` again, as a column like `senders`.
    pub files: Field,
    pub landmarks: Field,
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
        thread: schema.add_u64_field(THREAD, FAST),
        message_id: schema.add_u64_field("message_id", INDEXED),
        links: schema.add_u64_field("links", INDEXED),
        values: schema.add_text_field("values", text(whole.clone())),
        senders: schema.add_text_field(SENDERS, FAST),
        subject: schema.add_text_field("subject", text(words.clone())),
        body: schema.add_text_field("body", text(words.clone().set_tokenizer(BODY_TOKENIZER))),
        attached: schema.add_text_field("attached", text(words.clone())),
        names: schema.add_text_field("names", text(words.clone())),
        patches: schema.add_text_field("patches", text(whole)),
        files: schema.add_text_field(FILES, FAST),
        landmarks: schema.add_text_field(
            "landmarks",
            text(words.set_tokenizer(LANDMARK_TOKENIZER).set_fieldnorms(false)),
        ),
    };
    (schema.build(), fields)
}

impl Fields {
    /// The field of one of [`Zone::parts`].
    pub fn zone(&self, zone: Zone) -> Field {
        match zone {
            Zone::Subject => self.subject,
            Zone::Body => self.body,
            Zone::Attached => self.attached,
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
        let root = overview.thread_links().next().map_or(0, |link| link.0 >> u32::BITS);
        document.add_u64(self.thread, root);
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
        patches::add_to(&mut document, self, article);
        (document, text_bytes)
    }
}

pub fn register_tokenizers(index: &tantivy::Index) {
    for (name, marks_quotes) in [(TOKENIZER, false), (BODY_TOKENIZER, true)] {
        index.tokenizers().register(name, WordTokenizer { token: Token::default(), marks_quotes });
    }
    index.tokenizers().register(LANDMARK_TOKENIZER, LandmarkTokenizer::default());
}

/// Hands tantivy the words of text that is already folded.
#[derive(Clone)]
struct WordTokenizer {
    token: Token,
    marks_quotes: bool,
}

struct WordStream<'a> {
    words: Words<'a>,
    token: &'a mut Token,
    /// How many bytes follow each edge of a quote that is still to come, the nearest last.
    edges: Vec<usize>,
    /// The word that waits while the edges before it are given.
    waiting: Option<(u32, &'a str)>,
}

impl Tokenizer for WordTokenizer {
    type TokenStream<'a> = WordStream<'a>;

    fn token_stream<'a>(&'a mut self, text: &'a str) -> WordStream<'a> {
        let quotes = if self.marks_quotes { quoted_ranges(text) } else { Vec::new() };
        let edges = quotes.iter().rev().flat_map(|quote| [quote.end, quote.start]);
        let edges = edges.map(|edge| text.len() - edge).collect();
        WordStream { words: Words::new(text), token: &mut self.token, edges, waiting: None }
    }
}

impl TokenStream for WordStream<'_> {
    fn advance(&mut self) -> bool {
        let Some((position, mut word)) = self.waiting.take().or_else(|| self.words.next()) else {
            return false;
        };
        if self.edges.pop_if(|edge| *edge > self.words.rest().len()).is_some() {
            (self.waiting, word) = (Some((position, word)), QUOTE_EDGE);
        }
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
