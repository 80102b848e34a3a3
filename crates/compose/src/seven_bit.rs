//! Encoding a finished message for a server that takes only ASCII (RFC 6152).
//!
//! Each part decodes to the bytes that it had, so a patch still applies.

use topi_mime::{Message, Part};
use topi_model::encode::{push_base64, with_line_feeds};
use topi_model::mail::filter_fields;

use crate::mime::push_quoted_printable;
use crate::{Error, Result, header};

fn head_without_encoding(part: Part) -> Vec<u8> {
    let head = filter_fields(part.head_block(), |name| name != "content-transfer-encoding");
    header::block_in_ascii(&head)
}

fn push_leaf(part: Part, out: &mut Vec<u8>) {
    let (head, content) = (part.head(), part.content());
    out.extend(head_without_encoding(part));
    if part.parent().is_none_or(Part::is_enclosure) && head.text("mime-version").is_none() {
        out.extend(b"MIME-Version: 1.0\n");
    }
    if head.text("content-type").is_none() {
        let charset = if str::from_utf8(&content).is_ok() { "utf-8" } else { "unknown-8bit" };
        out.extend(format!("Content-Type: text/plain; charset={charset}\n").bytes());
    }
    if part.is_text() {
        out.extend(b"Content-Transfer-Encoding: quoted-printable\n\n");
        push_quoted_printable(&content, out);
        out.truncate(out.len() - usize::from(!content.is_empty() && !content.ends_with(b"\n")));
    } else {
        out.extend(b"Content-Transfer-Encoding: base64\n\n");
        push_base64(&content, out);
    }
}

/// What lies between the parts, which no reader shows.
fn push_filler(filler: &[u8], out: &mut Vec<u8>) {
    out.extend(filler.iter().map(|&byte| if byte.is_ascii() { byte } else { b'?' }));
}

/// `message` in ASCII. One that is so already comes back as it is.
pub fn converted(message: Vec<u8>) -> Result<Vec<u8>> {
    if message.is_ascii() {
        return Ok(message);
    }
    let message = Message::parse(with_line_feeds(&message), None);
    let (raw, mut out, mut done) = (message.raw(), Vec::new(), 0);
    for part in message.all_parts().filter(|part| !part.raw().is_ascii()) {
        let span = part.span().filter(|span| span.start >= done).ok_or(Error::NoSevenBitForm)?;
        if part.mime_type() == "multipart/signed" {
            return Err(Error::WouldBreakSignature);
        }
        push_filler(&raw[done..span.start], &mut out);
        let head_end = span.start + part.head_block().len();
        done = if part.encoded().is_ascii() {
            out.extend(header::block_in_ascii(part.head_block()));
            head_end
        } else if part.is_multipart() || part.is_enclosure() {
            out.extend(head_without_encoding(part));
            head_end
        } else {
            push_leaf(part, &mut out);
            span.end
        };
    }
    push_filler(&raw[done..], &mut out);
    if out.is_ascii() { Ok(out) } else { Err(Error::NoSevenBitForm) }
}
