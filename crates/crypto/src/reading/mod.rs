//! Checking and decrypting a message, layer by layer.
//!
//! What is decrypted or unwrapped is grafted into the message's tree as parts of its own. So it
//! never runs together with what lies around it, and the walk goes on into it.

mod coverage;
mod headers;
mod layer;

use topi_mime::{Message, Part, Verdict};
use topi_model::mail::MAX_MESSAGE_BYTES;

use crate::gnupg::Report;
use crate::signature::{Judgement, sole_author};
use crate::text::{CRLF, joined};
use crate::{Error, Gnupg, Method, Result, armor};
use coverage::{Finding, beside, own_message};
use headers::Envelope;
use layer::Layer;
pub use layer::is_encrypted;

/// Each layer costs a run of gpg.
const MAX_LAYERS: usize = 64;

/// When a signature is checked, or a part decrypted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Policy {
    /// Nothing is checked or decrypted unless the user asks, and nothing offers it.
    Never,
    /// The status line offers it.
    Ask,
    #[default]
    #[serde(alias = "known")]
    Always,
    /// The user has said so for this message.
    #[serde(skip)]
    Now,
}

/// What opening one layer gave.
#[derive(Default)]
struct Opened {
    encryption: Option<Judgement>,
    signatures: Vec<Judgement>,
    contents: Vec<Vec<u8>>,
}

fn doubt(label: impl Into<String>) -> Judgement {
    (Verdict::Doubtful, label.into())
}

/// gpg prints text before it knows that the text was tampered with, and may print more after it.
fn is_decrypted(report: &Report) -> bool {
    let flaws = ["DECRYPTION_FAILED", "BADMDC"];
    let mut keywords = report.lines().map(|(keyword, _)| keyword);
    let has_stray_text = report.has("END_DECRYPTION")
        && (report.all("PLAINTEXT").count() != 1
            || keywords
                .by_ref()
                .take_while(|it| *it != "BEGIN_DECRYPTION")
                .any(|it| it == "PLAINTEXT")
            || keywords.take_while(|it| *it != "END_DECRYPTION").all(|it| it != "PLAINTEXT"));
    report.has("DECRYPTION_OKAY") && !flaws.iter().any(|flaw| report.has(flaw)) && !has_stray_text
}

fn why_not_decrypted(report: &Report) -> Judgement {
    let reason = report.reason();
    if reason.contains("No secret key") {
        doubt("Encrypted to a key that you do not have")
    } else if report.has("DECRYPTION_INFO") || report.has("NODATA") {
        (Verdict::Bad, format!("Encrypted, and DAMAGED or changed: {reason}"))
    } else {
        doubt(format!("Not decrypted: {reason}"))
    }
}

impl Gnupg<'_> {
    /// Gives `message` its seals and its decrypted parts. What goes wrong is told in a seal, so
    /// only being stopped fails.
    pub fn unseal(&self, mut message: Message, verify: Policy, decrypt: Policy) -> Result<Message> {
        let (mut findings, mut signature_parts) = (Vec::new(), Vec::new());
        let (mut layers, mut bytes, mut envelope) = (0, 0, Envelope::default());
        for index in 0.. {
            let Some(part) = message.part_at(index) else { break };
            let Some(layer) = layer::of(part) else { continue };
            let (method, covered, policy) = match &layer {
                Layer::Detached { method, content, .. } => (*method, content.index(), verify),
                Layer::Signed(method) => (*method, index, verify),
                Layer::Encrypted(method, _) => (*method, index, decrypt),
                Layer::Mixed(_) if verify == Policy::Never => (Method::PgpInline, index, decrypt),
                Layer::Mixed(_) => (Method::PgpInline, index, verify),
            };
            if policy == Policy::Never {
                continue;
            }
            let finding = |is_encryption, (verdict, label)| Finding {
                index: covered,
                method,
                is_encryption,
                verdict,
                label,
            };
            let is_encryption = matches!(layer, Layer::Encrypted(..));
            layers += 1;
            let pieces = if let Layer::Mixed(pieces) = &layer { pieces.len() } else { 0 };
            if layers + pieces / 2 > MAX_LAYERS || bytes > MAX_MESSAGE_BYTES as usize {
                let label = "Not checked from here on: too much is signed or encrypted apart";
                findings.push(finding(is_encryption, doubt(label)));
                break;
            }
            let is_detached = matches!(layer, Layer::Detached { .. });
            if is_detached {
                signature_parts.push(index);
            }
            let opened = match self.open(&message, part, layer, policy) {
                Ok(opened) => opened,
                Err(stopped @ Error::Cancelled(_)) => return Err(stopped),
                Err(reason) => {
                    let what =
                        if is_encryption { "Not decrypted" } else { "Signature not checked" };
                    findings.push(finding(is_encryption, doubt(format!("{what}: {reason}"))));
                    continue;
                }
            };
            if is_detached || (pieces == 0 && !opened.contents.is_empty()) {
                envelope.enter(index, method, opened.encryption.is_some());
            }
            findings.extend(opened.encryption.map(|judgement| finding(true, judgement)));
            findings.extend(opened.signatures.into_iter().map(|it| finding(false, it)));
            if !opened.contents.is_empty() {
                bytes += opened.contents.iter().map(Vec::len).sum::<usize>();
                message.graft(index, opened.contents);
            }
        }
        // Only now do the second parts of the multipart/signed have their last places.
        let second_part = |&index: &usize| Some(message.part_at(index)?.children().nth(1)?.index());
        let signature_parts: Vec<usize> = signature_parts.iter().filter_map(second_part).collect();
        let other_author = envelope.uncover(&mut message);
        message.seals = coverage::seals(&message, &findings, &signature_parts);
        if let (Some(author), Some(seal)) = (other_author, message.seals.first_mut()) {
            seal.label += &format!("; inside, it claims to be from {author}");
        }
        Ok(message)
    }

    fn open(&self, message: &Message, part: Part, layer: Layer, policy: Policy) -> Result<Opened> {
        let author = sole_author(&own_message(part).head());
        let author = author.as_deref();
        let unchecked = |label| Opened { signatures: vec![doubt(label)], ..Opened::default() };
        let closed = |label| Opened { encryption: Some(doubt(label)), ..Opened::default() };
        Ok(match layer {
            Layer::Mixed(contents) => Opened { contents, ..Opened::default() },
            Layer::Encrypted(..) if policy == Policy::Ask => closed("Encrypted; W s decrypts it"),
            // Anyone can hide a cipher text among their own words, and have it quoted back.
            Layer::Encrypted(..)
                if policy != Policy::Now && beside(message.root(), part).any(Part::is_text) =>
            {
                closed("Encrypted, amid other text; W s decrypts it")
            }
            Layer::Encrypted(method, cipher) => self.open_encrypted(method, cipher, author)?,
            _ if policy == Policy::Ask => unchecked("Signed; W s checks it"),
            Layer::Detached { method, content, signature } => {
                let content = joined(&[content.raw()], CRLF);
                let report = self.verify_detached(method, &signature.content(), &content)?;
                Opened {
                    signatures: self.judge_signed(method, &report, author)?,
                    ..Opened::default()
                }
            }
            Layer::Signed(method) => {
                let report = self.verify_enclosed(method, &part.content())?;
                let signatures = self.judge_signed(method, &report, author)?;
                let is_good = signatures.iter().any(|(verdict, _)| *verdict == Verdict::Good);
                let contents = match method {
                    _ if report.output.is_empty() && !is_good => Vec::new(),
                    Method::Smime => vec![report.output],
                    _ => vec![layer::text_like(part, &report.output)],
                };
                Opened { encryption: None, signatures, contents }
            }
        })
    }

    fn decrypt(&self, method: Method, cipher: Part) -> Result<Report> {
        let owner = |report: &Report| self.locked_key(method, report);
        self.run_unlocked(method, &["--output", "-", "--decrypt"], &cipher.content(), owner)
    }

    fn open_encrypted(&self, method: Method, cipher: Part, author: Option<&str>) -> Result<Opened> {
        let report = self.decrypt(method, cipher)?;
        let signatures = self.judge_all(method, &report, author)?;
        let encryption = if is_decrypted(&report) {
            Some((Verdict::Good, format!("Encrypted with {}", method.title())))
        } else if !report.has("BEGIN_DECRYPTION") && report.all("PLAINTEXT").count() == 1 {
            // The block is only signed, or only wrapped.
            None
        } else {
            return Ok(Opened {
                encryption: Some(why_not_decrypted(&report)),
                ..Opened::default()
            });
        };
        let content = if method == Method::PgpInline {
            let block = cipher.content();
            let labelled =
                cipher.parameter("charset").filter(|_| str::from_utf8(&report.output).is_err());
            let charset = armor::charset(&block).or(labelled);
            layer::text_entity(charset.map(|label| ("charset", label)), &report.output)
        } else {
            report.output
        };
        Ok(Opened { encryption, signatures, contents: vec![content] })
    }

    /// The plain text of a message that is encrypted as a whole.
    pub fn decrypt_whole(&self, message: &Message) -> Result<Vec<u8>> {
        let Some(Layer::Encrypted(method, cipher)) = layer::of(message.root()) else {
            return Err(Error::NoEncryptedPart);
        };
        let report = self.decrypt(method, cipher)?;
        if is_decrypted(&report) {
            Ok(report.output)
        } else {
            Err(Error::Gnupg { reason: why_not_decrypted(&report).1 })
        }
    }
}
