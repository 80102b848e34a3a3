//! Files of whole messages, one after another.

use super::digests::article;
use super::kinds::{Document, Found, pattern, with_line_feeds};
use crate::FormatError;
use crate::mbox::{Format, messages_in};

pub const DBX_MAGIC: &[u8] = b"\xcf\xad\x12\xfe";

/// The messages of a mail file, which may also be the body of a message.
pub fn mail_file(document: &Document, format: Format) -> Found {
    let is_one = |text: &&Vec<u8>| Format::of(text).is_some_and(|(found, _)| found.takes(format));
    let Some(text) = [&document.text, &document.body].into_iter().find(is_one) else {
        return Ok(Vec::new());
    };
    Ok(messages_in(text)?.into_iter().map(|message| message.bytes).collect())
}

/// A bug's log. Mail lies between a line of 0x05 or 0x07 and one of 0x03.
pub fn debbugs(document: &Document) -> Found {
    let record = pattern(r"(?s)^[\x05\x07]\n(.*?)^\x03");
    Ok(record.captures_iter(&document.text).filter_map(|it| article(&it[1])).collect())
}

pub fn news(document: &Document) -> Found {
    let text = &document.text;
    let starts: Vec<usize> =
        pattern(r"^Path: *\S+$").find_iter(text).map(|it| it.start()).collect();
    let ends = starts.iter().skip(1).copied().chain([text.len()]);
    Ok(starts.iter().zip(ends).map(|(&start, end)| text[start..end].to_vec()).collect())
}

/// Each article follows a line `#! rnews LENGTH`.
pub fn rnews_batch(bytes: &[u8]) -> Found {
    let (line, mut rest, mut articles) =
        (pattern(r"\A\s*#! *rnews +([0-9]+)[^\n]*\n"), bytes, Vec::new());
    while !rest.trim_ascii().is_empty() {
        let (number, offset) = (articles.len() + 1, bytes.len() - rest.len());
        let found = line.captures(rest).ok_or(FormatError::NoRnewsLine { number, offset })?;
        rest = &rest[found[0].len()..];
        let length = String::from_utf8_lossy(&found[1]).parse().unwrap_or(usize::MAX);
        let article =
            rest.split_off(..length).ok_or(FormatError::ShortArticle { number, offset })?;
        articles.push(article.to_vec());
    }
    Ok(articles)
}

/// The lengths count line ends as they were when the batch was made.
pub fn rnews(document: &Document) -> Found {
    rnews_batch(document.raw).or_else(|_| rnews_batch(&document.text))
}

/// Outlook Express 4. Binary fields lie between the messages, each of which a zero byte ends.
pub fn outlook(document: &Document) -> Found {
    let message = pattern(r"(?:Return-Path|Received|From): [^\x00]*");
    Ok(message.find_iter(document.raw).map(|it| with_line_feeds(it.as_bytes())).collect())
}

/// One link in the chain that holds a message of Outlook Express 5.
struct Block<'a> {
    data: &'a [u8],
    next: usize,
}

impl<'a> Block<'a> {
    const HEAD_BYTES: usize = 16;
    const ROOM: usize = 0x200;

    /// A block starts with its own offset, its room, its length and the next block's offset.
    fn at(file: &'a [u8], offset: usize) -> Option<Self> {
        let (head, rest) = file.get(offset..)?.split_first_chunk::<{ Block::HEAD_BYTES }>()?;
        let fields: [[u8; 4]; 4] = head.as_chunks().0.try_into().ok()?;
        let [own, room, length, next] = fields.map(|field| u32::from_le_bytes(field) as usize);
        if own != offset || room != Self::ROOM {
            return None;
        }
        Some(Self { data: rest.get(..(length & 0xffff).min(room))?, next })
    }
}

/// A message starts at each block that no other leads to. The folder's index is not used, so a
/// damaged one does no harm.
pub fn dbx(document: &Document) -> Found {
    let file = document.raw;
    let offsets = (0..file.len()).step_by(4).filter(|_| file.starts_with(DBX_MAGIC));
    let mut blocks: std::collections::BTreeMap<usize, Block> =
        offsets.filter_map(|offset| Some((offset, Block::at(file, offset)?))).collect();
    let later: std::collections::HashSet<usize> = blocks.values().map(|block| block.next).collect();
    let firsts: Vec<usize> =
        blocks.keys().copied().filter(|offset| !later.contains(offset)).collect();
    let mut articles = Vec::new();
    for mut offset in firsts {
        let mut bytes = Vec::new();
        while let Some(block) = blocks.remove(&offset) {
            bytes.extend(block.data);
            offset = block.next;
        }
        if offset >= file.len() {
            return Err(FormatError::MissingBlock { offset });
        }
        articles.extend(article(&with_line_feeds(&bytes)));
    }
    Ok(articles)
}
