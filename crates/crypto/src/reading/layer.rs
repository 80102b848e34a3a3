//! Telling what is signed or encrypted, and how.

use topi_mime::{Message, Part};

use crate::Method;
use crate::armor::{self, Block};

/// The object id of CMS signed data, which stands at its start.
const SIGNED_DATA: &[u8] = b"\x06\x09\x2a\x86\x48\x86\xf7\x0d\x01\x07\x02";

pub enum Layer<'a> {
    Detached {
        method: Method,
        content: Part<'a>,
        signature: Part<'a>,
    },
    /// The part holds both a text and its signature.
    Signed(Method),
    /// An encrypted layer, with the part that holds the cipher text.
    Encrypted(Method, Part<'a>),
    /// Text and PGP blocks, which are to become parts of their own.
    Mixed(Vec<Vec<u8>>),
}

pub fn of(part: Part<'_>) -> Option<Layer<'_>> {
    match part.mime_type() {
        "multipart/signed" => {
            let mut children = part.children();
            let (content, signature) = (children.next()?, children.next()?);
            let method_of = |protocol: &str| match &*protocol.to_ascii_lowercase() {
                "application/pgp-signature" => Some(Method::PgpMime),
                "application/pkcs7-signature" | "application/x-pkcs7-signature" => {
                    Some(Method::Smime)
                }
                _ => None,
            };
            let method = method_of(signature.mime_type())
                .or_else(|| method_of(part.parameter("protocol")?))?;
            Some(Layer::Detached { method, content, signature })
        }
        // Exchange makes it multipart/mixed, and puts an empty text first.
        "multipart/encrypted" | "multipart/mixed" => {
            let children: Vec<Part> = part.children().skip_while(|it| is_blank(*it)).collect();
            let [version, cipher] = children[..] else { return None };
            (version.mime_type() == "application/pgp-encrypted")
                .then_some(Layer::Encrypted(Method::PgpMime, cipher))
        }
        "application/pkcs7-mime" | "application/x-pkcs7-mime" => of_cms(part),
        "application/octet-stream" if part.file_name().as_deref() == Some("smime.p7m") => {
            of_cms(part)
        }
        "text/plain" if !part.is_attachment() => of_text(part),
        _ => None,
    }
}

fn of_cms(part: Part<'_>) -> Option<Layer<'_>> {
    if part.parameters().is("smime-type", "certs-only") {
        return None;
    }
    // Many senders leave out smime-type.
    let content = part.content();
    let is_signed = memchr::memmem::find(&content[..content.len().min(24)], SIGNED_DATA).is_some();
    Some(if is_signed {
        Layer::Signed(Method::Smime)
    } else {
        Layer::Encrypted(Method::Smime, part)
    })
}

fn of_text(part: Part<'_>) -> Option<Layer<'_>> {
    let content = part.content();
    let pieces = armor::split(&content);
    let is_sealed = |(block, _): &(_, _)| matches!(block, Some(Block::Signed | Block::Message));
    match &pieces[..] {
        [(Some(Block::Signed), _)] => Some(Layer::Signed(Method::PgpInline)),
        [(Some(Block::Message), _)] => Some(Layer::Encrypted(Method::PgpInline, part)),
        _ if pieces.iter().any(is_sealed) => {
            Some(Layer::Mixed(pieces.iter().map(|(_, text)| text_like(part, text)).collect()))
        }
        _ => None,
    }
}

/// A text part with these parameters.
pub fn text_entity<'a>(
    parameters: impl IntoIterator<Item = (&'a str, &'a str)>,
    text: &[u8],
) -> Vec<u8> {
    let is_token =
        |value: &str| value.bytes().all(|b| b.is_ascii_alphanumeric() || b"-_.".contains(&b));
    let parameters = parameters.into_iter().filter(|(_, value)| is_token(value));
    let parameters: String = parameters.map(|(name, value)| format!("; {name}={value}")).collect();
    [format!("Content-Type: text/plain{parameters}\n\n").as_bytes(), text].concat()
}

/// A text part that is read in the same way as `model`.
pub fn text_like(model: Part, text: &[u8]) -> Vec<u8> {
    let names = ["charset", "format", "delsp"].into_iter();
    text_entity(names.filter_map(|name| Some((name, model.parameter(name)?))), text)
}

/// Too short even to push something off the screen.
pub fn is_blank(part: Part) -> bool {
    part.is_text() && part.encoded().len() <= 8 && part.content().trim_ascii().is_empty()
}

/// Whether the message as a whole is encrypted.
pub fn is_encrypted(message: &Message) -> bool {
    matches!(of(message.root()), Some(Layer::Encrypted(..)))
}
