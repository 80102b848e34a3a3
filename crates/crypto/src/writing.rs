//! Signing and encrypting a finished message: RFC 3156, RFC 8551 and inline PGP.

use topi_mime::Message;
use topi_model::encode::base64_lines;
use topi_model::mail::{HIDDEN_SUBJECT, filter_fields, split_head};
use topi_model::text::safe_line;

use crate::gnupg::Report;
use crate::text::{CRLF, LF, joined, line_end_of, lines, prefixed};
use crate::{Error, Gnupg, Method, Result};

/// Marks a draft whose encrypted part is the whole draft.
const DRAFT_HEADER: &str = "X-Topi-Sealed-Draft";
/// What lists need of a draft.
const LISTED_HEADERS: [&str; 6] = ["from", "to", "newsgroups", "subject", "date", "message-id"];
const MAX_LINE_BYTES: usize = 998;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Protection {
    pub method: Method,
    pub sign: bool,
    pub encrypt: bool,
}

/// Keys, named as GnuPG takes them: by `<address>` or fingerprint.
pub struct Parties {
    pub signer: String,
    pub recipients: Vec<String>,
    /// PGP keys that the user has not certified may be encrypted to.
    pub trusts_all: bool,
}

impl Protection {
    pub fn describe(self) -> String {
        let what = match (self.sign, self.encrypt) {
            (true, true) => "signed and encrypted",
            (true, false) => "signed",
            (false, true) => "encrypted",
            (false, false) => return "neither signed nor encrypted".into(),
        };
        format!("{what}, {}", self.method.title())
    }
}

fn is_about_content(name: &str) -> bool {
    name.starts_with("content-")
}

/// A message in the two pieces that signing and encrypting keep apart.
pub struct Unsealed {
    /// The headers that stay outside.
    pub head: Vec<u8>,
    /// The entity that is signed or encrypted.
    pub payload: Vec<u8>,
}

impl Unsealed {
    /// Takes only the body of `message`, and the headers that describe it, as the payload.
    pub fn body_of(message: &[u8]) -> Self {
        let (head, body) = split_head(message);
        let mut own =
            filter_fields(head, |name| is_about_content(name) && name != "content-length");
        if own.is_empty() {
            own.extend(b"Content-Type: text/plain\n");
        }
        Self { head: head.into(), payload: [&own, LF, body].concat() }
    }
}

/// Whether [`Gnupg::seal_draft`] has made it.
pub fn is_sealed_draft(stored: &[u8]) -> bool {
    !filter_fields(split_head(stored).0, |name| DRAFT_HEADER.eq_ignore_ascii_case(name)).is_empty()
}

fn new_boundary() -> String {
    format!("=-sealed-{:032x}", fastrand::u128(..))
}

/// Names the digest as `micalg` does, from OpenPGP's number for it.
fn digest_name(method: Method, report: &Report) -> String {
    let number = report.all("SIG_CREATED").find_map(|line| line.split(' ').nth(2));
    let bits = match number {
        Some("2") => "1",
        Some("9") => "384",
        Some("10") => "512",
        Some("11") => "224",
        _ => "256",
    };
    format!("{}{bits}", if method == Method::Smime { "sha-" } else { "pgp-sha" })
}

pub(crate) fn failure(method: Method, report: &Report) -> Error {
    let key = if method == Method::Smime { "certificate" } else { "PGP key" };
    let unusable = |keyword| report.all(keyword).find_map(|line| line.split_once(' '));
    let (action, (code, name)) = match (unusable("INV_SGNR"), unusable("INV_RECP")) {
        (Some(signer), _) => ("sign as", signer),
        (_, Some(recipient)) => ("encrypt to", recipient),
        _ => return Error::Gnupg { reason: report.reason() },
    };
    let reason = match code {
        "2" => format!("more than one {key} fits; choose one under [crypto]"),
        "4" => format!("the {key} is revoked"),
        "5" => format!("the {key} has expired"),
        "9" => format!("you have no secret {key} for it"),
        "10" if method == Method::Smime => "the certificate's root is not trusted".into(),
        "10" => "the key is not certified; check it and run gpg --lsign-key".into(),
        "0" | "1" | "3" => format!("you have no usable {key} for it"),
        _ => report.reason(),
    };
    Error::UnusableKey { action, name: safe_line(name.trim_matches(['<', '>'])).into(), reason }
}

impl Gnupg<'_> {
    /// The message with its payload signed, encrypted or both.
    pub fn seal(&self, message: &Unsealed, how: Protection, parties: &Parties) -> Result<Vec<u8>> {
        let canonical = || joined(&[&message.payload], CRLF);
        let entity = match how.method {
            _ if !how.sign && !how.encrypt => message.payload.clone(),
            Method::PgpInline => self.inline(&message.payload, how, parties)?,
            method if !how.encrypt => self.signed(canonical(), method, parties)?,
            Method::Smime if how.sign => {
                let signed = self.signed(canonical(), how.method, parties)?;
                self.encrypted(signed, Protection { sign: false, ..how }, parties)?
            }
            _ => self.encrypted(canonical(), how, parties)?,
        };
        let stays = |name: &str| !is_about_content(name) && name != "mime-version";
        let outside = [&filter_fields(&message.head, stays)[..], b"MIME-Version: 1.0\n"].concat();
        Ok(prefixed(&outside, entity, line_end_of(&message.head)))
    }

    /// A message that holds all of `draft` encrypted, and shows only what lists need.
    pub fn seal_draft(
        &self,
        draft: &[u8],
        method: Method,
        hides_subject: bool,
        parties: &Parties,
    ) -> Result<Vec<u8>> {
        let how = Protection { method, sign: false, encrypt: true };
        let entity = self.encrypted(draft.into(), how, parties)?;
        let is_shown =
            |name: &str| LISTED_HEADERS.contains(&name) && !(hides_subject && name == "subject");
        let mut outside = filter_fields(split_head(draft).0, is_shown);
        if hides_subject {
            outside.extend(format!("Subject: {HIDDEN_SUBJECT}\n").bytes());
        }
        outside.extend(format!("{DRAFT_HEADER}: yes\nMIME-Version: 1.0\n").bytes());
        Ok(prefixed(&outside, entity, line_end_of(draft)))
    }

    /// Undoes [`Self::seal_draft`]. Any other draft comes back as it is.
    pub fn unseal_draft(&self, stored: Vec<u8>) -> Result<Vec<u8>> {
        if is_sealed_draft(&stored) {
            self.decrypt_whole(&Message::parse(stored, None))
        } else {
            Ok(stored)
        }
    }

    /// Runs the program to do `action`, with the keys that `how` needs.
    fn apply(
        &self,
        action: &[&str],
        input: &[u8],
        how: Protection,
        parties: &Parties,
    ) -> Result<Report> {
        let is_pgp = how.method != Method::Smime;
        let mut arguments = vec!["--output", "-"];
        if is_pgp {
            arguments.push("--armor");
        }
        if how.sign {
            arguments.extend(["--local-user", &parties.signer]);
        }
        if how.encrypt {
            if parties.recipients.is_empty() {
                return Err(Error::NoRecipients);
            }
            arguments
                .extend(parties.recipients.iter().flat_map(|recipient| ["--recipient", recipient]));
            if is_pgp && parties.trusts_all {
                arguments.push("--always-trust");
            }
        }
        arguments.extend(action);
        let owner = format!("the key of {}", parties.signer.trim_matches(['<', '>']));
        let report = self.run_unlocked(how.method, &arguments, input, |_| Ok(owner))?;
        let is_done = report.succeeded && (!how.sign || report.has("SIG_CREATED"));
        if is_done { Ok(report) } else { Err(failure(how.method, &report)) }
    }

    fn encrypt(&self, input: &[u8], how: Protection, parties: &Parties) -> Result<Vec<u8>> {
        let action: &[&str] = if how.sign { &["--sign", "--encrypt"] } else { &["--encrypt"] };
        Ok(self.apply(action, input, how, parties)?.output)
    }

    fn signed(&self, entity: Vec<u8>, method: Method, parties: &Parties) -> Result<Vec<u8>> {
        let how = Protection { method, sign: true, encrypt: false };
        let report = self.apply(&["--detach-sign"], &entity, how, parties)?;
        let (boundary, digest) = (new_boundary(), digest_name(method, &report));
        let (kind, name, encoding, signature) = match method {
            Method::Smime => ("pkcs7", "smime.p7s", "base64", base64_lines(&report.output).into()),
            _ => ("pgp", "signature.asc", "7bit", report.output),
        };
        let start = format!(
            "Content-Type: multipart/signed; boundary=\"{boundary}\";\n \
             micalg={digest}; protocol=\"application/{kind}-signature\"\n\n--{boundary}\n"
        );
        let middle = format!(
            "\n--{boundary}\nContent-Type: application/{kind}-signature; name=\"{name}\"\n\
             Content-Transfer-Encoding: {encoding}\n\n"
        );
        let end = format!("\n--{boundary}--\n");
        Ok(joined(
            &[start.as_bytes(), &entity, middle.as_bytes(), &signature, end.as_bytes()],
            CRLF,
        ))
    }

    fn encrypted(&self, entity: Vec<u8>, how: Protection, parties: &Parties) -> Result<Vec<u8>> {
        let cipher = self.encrypt(&entity, how, parties)?;
        drop(entity);
        if how.method == Method::Smime {
            let head = "Content-Type: application/pkcs7-mime; smime-type=enveloped-data;\n \
                name=\"smime.p7m\"\nContent-Transfer-Encoding: base64\n\
                Content-Disposition: attachment; filename=\"smime.p7m\"\n\n";
            return Ok(prefixed(head.as_bytes(), base64_lines(&cipher).into(), LF));
        }
        let boundary = new_boundary();
        let start = format!(
            "Content-Type: multipart/encrypted; boundary=\"{boundary}\";\n \
             protocol=\"application/pgp-encrypted\"\n\n\
             --{boundary}\nContent-Type: application/pgp-encrypted\n\nVersion: 1\n\n\
             --{boundary}\nContent-Type: application/octet-stream\n\n"
        );
        let mut entity = prefixed(start.as_bytes(), cipher, LF);
        entity.extend(format!("\n--{boundary}--\n").bytes());
        Ok(entity)
    }

    fn inline(&self, message: &[u8], how: Protection, parties: &Parties) -> Result<Vec<u8>> {
        let message = Message::parse(message.into(), None);
        if message.root().mime_type() != "text/plain" {
            return Err(Error::InlineNeedsPlainText);
        }
        let text = message.root().text();
        let block = if how.encrypt {
            self.encrypt(text.as_bytes(), how, parties)?
        } else {
            self.apply(&["--clearsign"], text.as_bytes(), how, parties)?.output
        };
        let is_plain = block.is_ascii() && lines(&block).all(|line| line.len() <= MAX_LINE_BYTES);
        let (encoding, body) =
            if is_plain { ("7bit", block) } else { ("base64", base64_lines(&block).into()) };
        let head = format!(
            "Content-Type: text/plain; charset=utf-8\nContent-Transfer-Encoding: {encoding}\n\n"
        );
        Ok([head.as_bytes(), &body].concat())
    }
}
