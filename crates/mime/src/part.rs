//! One MIME part.

use std::borrow::Cow;
use std::ops::Range;

use topi_model::mail::{Charset, Head, charset, raw_fields, transfer};
use topi_model::text::safe_line;

use crate::{Message, Parameters, flowed, html};

/// In an abridged message, gives the size of a part whose content was left on the server.
pub const OMITTED_HEADER: &str = "X-Topi-Omitted";

/// File systems allow 255 bytes; this leaves room for a counter.
const MAX_FILE_NAME_BYTES: usize = 240;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Encoding {
    Plain,
    Base64,
    QuotedPrintable,
}

/// Where a part lies in its message, and what its headers say of it.
pub(crate) struct Node {
    pub buffer: usize,
    pub head: Range<usize>,
    pub body: Range<usize>,
    pub depth: usize,
    pub mime_type: String,
    pub parameters: Parameters,
    pub encoding: Encoding,
    /// A container whose contents follow it in the list.
    pub is_open: bool,
}

impl Node {
    pub fn new(
        block: &[u8],
        buffer: usize,
        (head, body): (Range<usize>, Range<usize>),
        depth: usize,
        default_type: &str,
        fallback: Option<Charset>,
    ) -> Self {
        let (mut content_type, mut encoding) = (None, None);
        for field in raw_fields(block) {
            if field.is("content-type") {
                content_type = content_type.or(Some(field.value));
            } else if field.is("content-transfer-encoding") {
                encoding = encoding.or(Some(field.value));
            }
        }
        let (mime_type, parameters) = Parameters::parse(content_type.unwrap_or_default(), fallback);
        let mime_type = if mime_type.contains('/') { &mime_type } else { default_type };
        let mime_type = safe_line(mime_type).into();
        let encoding = match &*Parameters::parse(encoding.unwrap_or_default(), None).0 {
            "base64" => Encoding::Base64,
            "quoted-printable" => Encoding::QuotedPrintable,
            _ => Encoding::Plain,
        };
        Self { buffer, head, body, depth, mime_type, parameters, encoding, is_open: false }
    }

    pub fn is_message(&self) -> bool {
        matches!(&*self.mime_type, "message/rfc822" | "message/global" | "message/news")
    }
}

#[derive(Clone, Copy)]
pub struct Part<'a> {
    pub(crate) message: &'a Message,
    pub(crate) node: &'a Node,
    pub(crate) index: usize,
}

impl<'a> Part<'a> {
    pub(crate) fn new(message: &'a Message, index: usize) -> Self {
        Self { message, node: &message.nodes[index], index }
    }

    /// The part's header lines as sent, without the empty line.
    pub fn head_block(self) -> &'a [u8] {
        &self.message.buffers[self.node.buffer][self.node.head.clone()]
    }

    /// The part's body as sent.
    pub fn encoded(self) -> &'a [u8] {
        &self.message.buffers[self.node.buffer][self.node.body.clone()]
    }

    /// The value and parameters of one of the part's headers.
    pub fn structured(self, name: &str) -> (String, Parameters) {
        let field = raw_fields(self.head_block()).find(|field| field.is(name));
        Parameters::parse(field.map_or(&[], |field| field.value), self.message.header_fallback)
    }

    pub fn head(self) -> Head<'a> {
        Head::new(self.head_block(), self.message.header_fallback)
    }

    /// The type in lower case, such as `text/plain`.
    pub fn mime_type(self) -> &'a str {
        &self.node.mime_type
    }

    /// A parameter of its Content-Type, by its name in lower case.
    pub fn parameter(self, name: &str) -> Option<&'a str> {
        self.node.parameters.get(name)
    }

    pub fn parameters(self) -> &'a Parameters {
        &self.node.parameters
    }

    /// The Content-ID without its angle brackets.
    pub fn content_id(self) -> Option<String> {
        Some(self.head().text("content-id")?.trim_matches(['<', '>']).into())
    }

    pub(crate) fn charset_label(self) -> Option<&'a str> {
        self.parameter("charset").filter(|label| self.is_trusted(label))
    }

    fn is_trusted(self, label: &str) -> bool {
        !self.message.distrusted.iter().any(|it| it.eq_ignore_ascii_case(label))
    }

    /// Whether it is a whole message inside this one, which is then its only child.
    pub fn is_enclosure(self) -> bool {
        self.node.is_open && self.node.is_message()
    }

    /// A multipart that could not be split counts as a single part.
    pub fn is_multipart(self) -> bool {
        self.node.is_open && !self.node.is_message()
    }

    pub fn is_text(self) -> bool {
        self.mime_type().starts_with("text/")
            || matches!(
                self.mime_type(),
                "message/delivery-status" | "application/x-patch" | "application/x-diff"
            )
    }

    /// Whether the sender meant it as a file rather than as part of the text. A signature is
    /// neither.
    pub fn is_attachment(self) -> bool {
        let is_signature = self.mime_type().ends_with("-signature");
        !self.is_multipart()
            && !is_signature
            && (!self.is_text()
                || self.structured("content-disposition").0 == "attachment"
                || (self.node.depth > 0 && self.file_name().is_some()))
    }

    pub(crate) fn is_shown_inline(self) -> bool {
        let is_prose = !matches!(self.mime_type(), "text/calendar" | "text/vcard" | "text/x-vcard");
        self.is_text()
            && is_prose
            && (self.node.depth == 0 || self.structured("content-disposition").0 != "attachment")
    }

    /// The sender's name for the file, with no directory part or control character.
    pub fn file_name(self) -> Option<String> {
        let fallback = self.message.header_fallback;
        let given =
            self.structured("content-disposition").1.text("filename", fallback).or_else(|| {
                self.node.parameters.get("name")?;
                self.structured("content-type").1.text("name", fallback)
            })?;
        let name = safe_line(given.rsplit(['/', '\\']).next()?.trim());
        // Keep the end of a long name, where the extension is.
        let name = &name[name.ceil_char_boundary(name.len().saturating_sub(MAX_FILE_NAME_BYTES))..];
        (!name.trim_matches('.').is_empty()).then(|| name.into())
    }

    /// The part's file name, or one made of its `number`. The name never starts with a dot or a
    /// hyphen.
    pub fn name_for_saving(self, number: usize) -> String {
        match self.file_name().unwrap_or_default().trim_start_matches(['.', '-', ' ']) {
            "" => format!("part-{number}"),
            name => name.into(),
        }
    }

    /// Whether the content was left on the server.
    pub fn is_omitted(self) -> bool {
        self.message.is_abridged
            && self.encoded().trim_ascii().is_empty()
            && !self.structured(OMITTED_HEADER).0.is_empty()
    }

    /// The size of the decoded content, also if that was left on the server.
    pub fn size(self) -> u64 {
        if self.message.is_abridged
            && let Ok(size) = self.structured(OMITTED_HEADER).0.parse()
        {
            return size;
        }
        self.content().len() as u64
    }

    /// The bytes after transfer decoding: what saving the part writes.
    pub fn content(self) -> Cow<'a, [u8]> {
        match self.node.encoding {
            Encoding::Plain => self.encoded().into(),
            Encoding::Base64 => transfer::base64_body(self.encoded()).into(),
            Encoding::QuotedPrintable => transfer::quoted_printable(self.encoded()).into(),
        }
    }

    /// The content as text, with line feeds for line ends and flowed paragraphs joined.
    pub fn text(self) -> String {
        let content = self.content();
        self.decoded(&content, self.likely_label(&content).as_deref())
    }

    /// The declared charset, unless that is missing, unknown or plainly wrong.
    fn likely_label(self, content: &[u8]) -> Option<Cow<'a, str>> {
        // An editor that saved the message as UTF-16 left its labels as they were.
        if self.node.encoding == Encoding::Plain
            && charset::utf16_of_file(self.message.raw()).is_some()
        {
            return None;
        }
        let label = self.charset_label();
        match label.and_then(Charset::from_label) {
            Some(declared) if charset::is_mislabelled_utf8(content, declared) => None,
            None if self.mime_type() == "text/html" && str::from_utf8(content).is_err() => {
                let is_usable = |it: &String| {
                    self.is_trusted(it) && Charset::from_label(it).is_some_and(Charset::is_legacy)
                };
                charset::label_in_html(content).filter(is_usable).map(Cow::from)
            }
            _ => label.map(Cow::from),
        }
    }

    /// Like [`Self::text`], as if `label` were the charset that it declares.
    pub fn text_in(self, label: Option<&str>) -> String {
        self.decoded(&self.content(), label)
    }

    fn decoded(self, content: &[u8], label: Option<&str>) -> String {
        let parameters = &self.node.parameters;
        let is_calendar = charset::without_bom(content).starts_with(b"BEGIN:VCALENDAR");
        let mended = is_calendar.then(|| with_whole_characters(content));
        let content = mended.as_deref().unwrap_or(content);
        let mut text = charset::decode(content, label, self.message.fallback).into_owned();
        if text.contains('\r') {
            text = text.replace("\r\r\n", "\n").replace("\r\n", "\n");
        }
        if self.is_padded(&text) {
            text = html::characters::without_padding(&text);
        }
        if self.is_flowed() { flowed::unflow(&text, parameters.is("delsp", "yes")) } else { text }
    }

    /// Whether it may have been made from HTML, with the padding that was hidden there.
    fn is_padded(self, text: &str) -> bool {
        self.node.depth > 0
            && self.mime_type() == "text/plain"
            && ["\u{200c}", "\u{34f}", "\u{200b}"].iter().any(|unseen| text.contains(unseen))
            && self.parent().is_some_and(|it| it.mime_type() == "multipart/alternative")
    }

    pub fn is_flowed(self) -> bool {
        self.mime_type() == "text/plain" && self.node.parameters.is("format", "flowed")
    }

    /// Like [`Self::text`], with HTML laid out for `width` columns.
    pub fn readable_text(self, width: usize) -> String {
        match self.mime_type() {
            "text/html" => html::to_text(&self.text(), width),
            _ => self.text(),
        }
    }
}

/// An iCalendar file without the folds that lie inside a character of UTF-8.
fn with_whole_characters(calendar: &[u8]) -> Vec<u8> {
    let mut whole = Vec::with_capacity(calendar.len());
    for line in calendar.split_inclusive(|&byte| byte == b'\n') {
        if let [b' ' | b'\t', 0x80..=0xbf, ..] = line {
            whole.pop();
            whole.pop_if(|byte| *byte == b'\r');
            whole.extend(&line[1..]);
        } else {
            whole.extend(line);
        }
    }
    whole
}
