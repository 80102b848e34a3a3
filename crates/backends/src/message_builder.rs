//! Making a message of something that is not mail.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use jiff::Timestamp;
use topi_model::encode::base64_lines;
use topi_model::text::safe_line;
use xxhash_rust::xxh3::xxh3_128;

/// As base64, this much fills an encoded word.
const WORD_BYTES: usize = 45;
/// No header needs more, and what is longer is more likely a whole text.
const MAX_VALUE_BYTES: usize = 2000;

/// A Message-ID that is the same whenever `of` is.
pub fn message_id(of: &[u8]) -> String {
    format!("<{:032x}@made.invalid>", xxh3_128(of))
}

/// As much of `text` as a header takes.
pub fn shortened(text: &str) -> &str {
    &text[..text.floor_char_boundary(MAX_VALUE_BYTES)]
}

fn one_line(text: &str) -> String {
    shortened(&safe_line(text).split_whitespace().collect::<Vec<_>>().join(" ")).into()
}

/// `text` as it is if that is safe in a header, else in encoded words.
fn encoded(mut text: &str) -> String {
    if text.is_ascii() && !text.contains("=?") && text.len() < 900 {
        return text.into();
    }
    let mut words = Vec::new();
    while !text.is_empty() {
        let word;
        (word, text) = text.split_at(text.floor_char_boundary(WORD_BYTES));
        words.push(format!("=?utf-8?b?{}?=", STANDARD.encode(word)));
    }
    words.join("\n ")
}

/// The headers so far. Whatever text is given stays inside its own header.
#[derive(Default)]
pub struct MessageBuilder(String);

impl MessageBuilder {
    /// Adds a header whose value has a grammar of its own. An empty one is left out.
    pub fn plain(mut self, name: &str, value: &str) -> Self {
        let value = one_line(value);
        if !value.is_empty() {
            self.0 += &format!("{name}: {value}\n");
        }
        self
    }

    pub fn text(mut self, name: &str, value: &str) -> Self {
        let value = encoded(&one_line(value));
        if !value.is_empty() {
            self.0 += &format!("{name}: {value}\n");
        }
        self
    }

    pub fn author(mut self, name: &str, address: Option<&str>) -> Self {
        let is_fit = |c: char| c.is_ascii_graphic() && !"<>(),;:\"\\".contains(c);
        let address = address.filter(|it| it.contains('@') && it.chars().all(is_fit));
        let name = one_line(name);
        let name = match encoded(&name) {
            same if same == name => {
                format!("\"{}\"", name.replace('\\', "\\\\").replace('"', "\\\""))
            }
            words => words,
        };
        self.0 += &format!("From: {name} <{}>\n", address.unwrap_or("nobody@made.invalid"));
        self
    }

    pub fn date(self, seconds: i64) -> Self {
        let time = Timestamp::from_second(seconds).unwrap_or_default();
        self.plain("Date", &time.strftime("%a, %d %b %Y %H:%M:%S +0000").to_string())
    }

    /// `entity` is further headers, an empty line and a body.
    pub fn with_entity(self, entity: &[u8]) -> Vec<u8> {
        [self.0.as_bytes(), b"MIME-Version: 1.0\n", entity].concat()
    }

    /// The charset of `text` is left to be guessed.
    pub fn with_body(self, text: &[u8]) -> Vec<u8> {
        [self.0.as_bytes(), b"\n", text].concat()
    }

    pub fn with_text(self, text: &str) -> Vec<u8> {
        self.with_entity(text_entity("plain", text).as_bytes())
    }

    pub fn with_html(self, html: &str) -> Vec<u8> {
        self.with_entity(text_entity("html", html).as_bytes())
    }

    pub fn with_alternatives(self, text: &str, html: &str) -> Vec<u8> {
        let boundary = format!("{:032x}", xxh3_128(html.as_bytes()));
        let (text, html) = (text_entity("plain", text), text_entity("html", html));
        let entity = format!(
            "Content-Type: multipart/alternative; boundary={boundary}\n\n\
             --{boundary}\n{text}\n--{boundary}\n{html}\n--{boundary}--\n"
        );
        self.with_entity(entity.as_bytes())
    }

    pub fn with_file(self, name: &str, content: &[u8]) -> Vec<u8> {
        let name = percent_encoding::utf8_percent_encode(name, percent_encoding::NON_ALPHANUMERIC);
        let mut entity = format!(
            "Content-Type: application/octet-stream\nContent-Transfer-Encoding: base64\n\
             Content-Disposition: attachment; filename*=utf-8''{name}\n\n"
        );
        entity.push_str(&base64_lines(content));
        self.with_entity(entity.as_bytes())
    }
}

fn text_entity(subtype: &str, text: &str) -> String {
    let text = text.trim_end().replace("\r\n", "\n");
    format!(
        "Content-Type: text/{subtype}; charset=utf-8\nContent-Transfer-Encoding: 8bit\n\n{text}\n"
    )
}
