//! From a draft's text and files to one MIME entity: its `Content-` headers and its body.
//!
//! Text is never refilled, and files are always in base64, so both arrive byte for byte.

use std::path::Path;

use topi_model::encode::{push_base64, with_line_feeds};

use crate::draft::is_instruction;
use crate::header::{self, parameter};
use crate::{Draft, Result, markdown};

/// What SMTP and NNTP allow in a line.
const MAX_LINE_BYTES: usize = 998;
pub const MESSAGE: &str = "message/rfc822";

const TYPES: [(&str, &[&str]); 24] = [
    ("application/epub+zip", &["epub"]),
    ("application/gzip", &["gz", "tgz"]),
    ("application/json", &["json"]),
    ("application/pdf", &["pdf"]),
    ("application/vnd.oasis.opendocument.spreadsheet", &["ods"]),
    ("application/vnd.oasis.opendocument.text", &["odt"]),
    ("application/vnd.openxmlformats-officedocument.presentationml.presentation", &["pptx"]),
    ("application/vnd.openxmlformats-officedocument.spreadsheetml.sheet", &["xlsx"]),
    ("application/vnd.openxmlformats-officedocument.wordprocessingml.document", &["docx"]),
    ("application/x-tar", &["tar"]),
    ("application/zip", &["zip"]),
    ("audio/mpeg", &["mp3"]),
    ("image/gif", &["gif"]),
    ("image/jpeg", &["jpg", "jpeg"]),
    ("image/png", &["png"]),
    ("image/svg+xml", &["svg"]),
    ("image/webp", &["webp"]),
    (MESSAGE, &["eml"]),
    ("text/calendar", &["ics"]),
    ("text/csv", &["csv"]),
    ("text/html", &["html", "htm"]),
    ("text/vcard", &["vcf"]),
    ("text/x-patch", &["patch", "diff"]),
    ("video/mp4", &["mp4"]),
];

pub fn type_by_name(name: &str) -> Option<&'static str> {
    let extension = Path::new(name).extension()?.to_str()?.to_ascii_lowercase();
    TYPES.iter().find(|(_, all)| all.contains(&extension.as_str())).map(|(name, _)| *name)
}

/// What the text may be left as, where it is not plain ASCII.
#[derive(Clone, Copy, PartialEq)]
pub enum TextEncoding {
    /// For news and patches, whose readers expect no transfer encoding.
    EightBit,
    SevenBit,
    /// For signing: nothing that a server might trim or quote.
    Exact,
}

pub enum Part<'a> {
    File {
        name: &'a str,
        mime_type: &'a str,
        content: &'a [u8],
    },
    /// Only a pointer to a file on this machine, for the sender's own copy.
    External {
        path: &'a str,
        mime_type: &'a str,
    },
}

impl Part<'_> {
    fn is_message(&self) -> bool {
        matches!(self, Self::File { mime_type: MESSAGE, .. })
    }
}

fn fits_lines(content: &[u8]) -> bool {
    let fits =
        |line: &[u8]| line.len() <= MAX_LINE_BYTES && memchr::memchr2(0, b'\r', line).is_none();
    content.split(|&byte| byte == b'\n').all(fits)
}

/// The last line gets an end, whether or not it had one.
pub(crate) fn push_quoted_printable(text: &[u8], out: &mut Vec<u8>) {
    for line in text.split_inclusive(|&byte| byte == b'\n') {
        let line = line.strip_suffix(b"\n").unwrap_or(line);
        let mut column = 0;
        for (at, &byte) in line.iter().enumerate() {
            if column > 72 {
                out.extend(b"=\n");
                column = 0;
            }
            let is_plain = match byte {
                b' ' | b'\t' => at + 1 < line.len(),
                b'F' => column > 0 || !line[at..].starts_with(b"From "),
                // After a soft break it could start a boundary.
                b'-' => column > 0 || at == 0,
                _ => byte.is_ascii_graphic() && byte != b'=',
            };
            if is_plain {
                out.push(byte);
            } else {
                out.extend(format!("={byte:02X}").bytes());
            }
            column += if is_plain { 1 } else { 3 };
        }
        out.push(b'\n');
    }
}

fn push_text(text: &str, mime_type: &str, text_encoding: TextEncoding, out: &mut Vec<u8>) {
    let is_fragile = |line: &str| line.ends_with([' ', '\t']) || line.starts_with("From ");
    let is_raw = fits_lines(text.as_bytes())
        && (text.is_ascii() || text_encoding == TextEncoding::EightBit)
        && !(text_encoding == TextEncoding::Exact && text.lines().any(is_fragile));
    let encoding = match (is_raw, text.is_ascii()) {
        (true, true) => "7bit",
        (true, false) => "8bit",
        (false, _) => "quoted-printable",
    };
    let charset = if mime_type.contains("charset=") { "" } else { "; charset=utf-8" };
    out.extend(
        format!("Content-Type: {mime_type}{charset}\nContent-Transfer-Encoding: {encoding}\n\n")
            .bytes(),
    );
    if is_raw {
        out.extend(text.bytes().chain((!text.ends_with('\n')).then_some(b'\n')));
    } else {
        push_quoted_printable(text.as_bytes(), out);
    }
}

fn push_file(
    name: &str,
    mime_type: &str,
    content: &[u8],
    text_encoding: TextEncoding,
    out: &mut Vec<u8>,
) {
    let is_text = !content.contains(&0) && str::from_utf8(content).is_ok();
    let by_content = if is_text { "text/plain" } else { "application/octet-stream" };
    let given = Some(mime_type).filter(|given| given.contains('/') && given.is_ascii());
    let mut mime_type = given.or(type_by_name(name)).unwrap_or(by_content);
    if mime_type == MESSAGE {
        // A message may not be encoded, so one that cannot travel as it is goes as a file.
        let mut message = Some(with_line_feeds(content));
        if text_encoding == TextEncoding::Exact {
            // A relay that encoded its 8-bit text would break the signature.
            message = message.and_then(|it| crate::seven_bit::converted(it).ok());
        }
        if let Some(message) = message.filter(|it| fits_lines(it)) {
            let encoding = if message.is_ascii() { "7bit" } else { "8bit" };
            let head = format!(
                "Content-Type: {MESSAGE}\nContent-Disposition: inline\nContent-Transfer-Encoding: {encoding}\n\n"
            );
            return out.extend(head.bytes().chain(message));
        }
        mime_type = "application/octet-stream";
    }
    let lacks_charset =
        is_text && mime_type.starts_with("text/") && !mime_type.contains("charset=");
    let charset = if lacks_charset { "; charset=utf-8" } else { "" };
    let disposition = if mime_type.contains("method=") { "inline" } else { "attachment" };
    let head = format!(
        "Content-Type: {mime_type}{charset}\nContent-Disposition: {disposition}{}\nContent-Transfer-Encoding: base64\n\n",
        parameter("filename", name)
    );
    out.extend(head.bytes());
    push_base64(content, out);
}

fn push_part(part: &Part, text_encoding: TextEncoding, out: &mut Vec<u8>) {
    match *part {
        Part::File { name, mime_type, content } => {
            push_file(name, mime_type, content, text_encoding, out)
        }
        Part::External { path, mime_type } => {
            let given = Some(mime_type).filter(|given| !given.is_empty());
            let text = format!(
                "Content-Type: message/external-body; access-type=local-file{}\n\nContent-Type: {}\nContent-ID: {}\n\n",
                parameter("name", path),
                given.or(type_by_name(path)).unwrap_or("application/octet-stream"),
                header::message_id("")
            );
            out.extend(text.bytes());
        }
    }
}

/// `push` adds the part with this index.
fn push_multipart(kind: &str, count: usize, out: &mut Vec<u8>, push: impl Fn(usize, &mut Vec<u8>)) {
    // Neither base64 nor quoted-printable can hold "=_", and other text cannot foresee the rest.
    let boundary = format!("=_{:032x}", fastrand::u128(..));
    out.extend(format!("Content-Type: multipart/{kind};\n boundary=\"{boundary}\"\n").bytes());
    for index in 0..count {
        out.extend(format!("\n--{boundary}\n").bytes());
        push(index, out);
    }
    out.extend(format!("\n--{boundary}--\n").bytes());
}

/// Several messages and nothing else make a digest.
pub fn entity(draft: &Draft, parts: &[Part], text_encoding: TextEncoding) -> Vec<u8> {
    let text_type = draft.get("Content-Type").unwrap_or("text/plain");
    let is_digest = parts.len() > 1 && parts.iter().all(Part::is_message);
    let push = |index: usize, out: &mut Vec<u8>| match index {
        0 if draft.is_markdown() => push_multipart("alternative", 2, out, |at, out| match at {
            0 => push_text(&draft.body, text_type, text_encoding, out),
            _ => push_text(&markdown::to_html(&draft.body), "text/html", text_encoding, out),
        }),
        0 => push_text(&draft.body, text_type, text_encoding, out),
        _ if is_digest => push_multipart("digest", parts.len(), out, |at, out| {
            push_part(&parts[at], text_encoding, out)
        }),
        _ => push_part(&parts[index - 1], text_encoding, out),
    };
    let mut out = Vec::new();
    match parts.len() {
        0 => push(0, &mut out),
        count => push_multipart("mixed", if is_digest { 2 } else { count + 1 }, &mut out, push),
    }
    out
}

/// The headers that go before an [`entity`].
pub fn head(draft: &Draft) -> Result<String> {
    let mut head = String::new();
    let mut listed = Vec::new();
    for (name, value) in draft.headers.iter().filter(|(_, value)| !value.is_empty()) {
        let lower = name.to_ascii_lowercase();
        let is_mime =
            ["mime-version", "content-type", "content-transfer-encoding"].contains(&&*lower);
        if is_instruction(name) || is_mime || listed.contains(&lower) {
            continue;
        }
        // A message may have only one of each, while a draft may have a line per person.
        if crate::addresses::lists_people(name) || lower == "newsgroups" {
            head += &header::encoded(name, &draft.all(name).collect::<Vec<_>>().join(", "))?;
            listed.push(lower);
        } else {
            head += &header::encoded(name, value)?;
        }
    }
    Ok(head + "MIME-Version: 1.0\n")
}

/// The parts that are kept with the draft.
pub fn held_parts(draft: &Draft) -> Vec<Part<'_>> {
    let held = draft.attachments().into_iter().filter(|it| it.is_held);
    held.filter_map(|it| {
        Some(Part::File {
            name: it.name,
            mime_type: it.mime_type,
            content: draft.held.get(it.name)?,
        })
    })
    .collect()
}

#[cfg(test)]
mod tests {
    use topi_mime::Message;

    use super::*;

    #[test]
    fn any_text_and_file_are_read_back() {
        let long = "x".repeat(400);
        let pieces = ["a", " ", "\t", "\n", "\r", "=", "ü", "From ", ".", "-- \n", "\0", &long];
        let mut random = fastrand::Rng::with_seed(7);
        for round in 0..600 {
            let mut body: String =
                (0..random.usize(..30)).map(|_| pieces[random.usize(..pieces.len())]).collect();
            body.push('\n');
            let content: Vec<u8> = (0..random.usize(..200)).map(|_| random.u8(..)).collect();
            let name = format!("{}.bin", "Küche 5% \"a\"; ".repeat(random.usize(..6)));
            let name = format!("x{name}");
            let text_encoding =
                [TextEncoding::EightBit, TextEncoding::SevenBit, TextEncoding::Exact][round % 3];
            let draft = Draft { body, ..Draft::default() };
            let bytes = entity(
                &draft,
                &[Part::File { name: &name, mime_type: "", content: &content }],
                text_encoding,
            );
            assert!(
                fits_lines(&bytes) && (bytes.is_ascii() || text_encoding == TextEncoding::EightBit)
            );
            let is_fragile = |line: &[u8]| line.ends_with(b" ") || line.starts_with(b"From ");
            assert!(
                text_encoding != TextEncoding::Exact
                    || !bytes.split(|&byte| byte == b'\n').any(is_fragile)
            );
            let message = Message::parse(bytes, None);
            let parts: Vec<_> = message.parts().collect();
            assert_eq!(parts[0].content(), draft.body.as_bytes());
            assert_eq!((parts[1].content().to_vec(), parts[1].file_name()), (content, Some(name)));
        }
    }
}
