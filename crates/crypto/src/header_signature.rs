//! `X-PGP-Sig`, with which news administrators sign chosen headers and the body.

use topi_mime::{Message, Seal, Verdict};
use topi_model::text::safe_line;

use crate::signature::sole_author;
use crate::text::{LF, joined, lines};
use crate::{Error, Gnupg, Method, Result};

/// What INN's `pgpverify` checks the signature against.
fn signed_text(message: &Message, names: &str) -> Result<Vec<u8>> {
    let head = message.head();
    let mut text = format!("X-Signed-Headers: {names}\n").into_bytes();
    for name in names.split(',') {
        let mut fields = head.fields().iter().filter(|field| field.is(name));
        let value = fields.next().map_or(&b""[..], |field| field.value);
        if fields.next().is_some() {
            return Err(Error::RepeatedSignedHeader(safe_line(name).into()));
        }
        text.extend([name.as_bytes(), b": ", value, LF].concat());
    }
    let text = joined(&[&text, LF, message.root().encoded()], LF);
    let trimmed = lines(&text).flat_map(|line| [line.trim_ascii_end(), LF]);
    Ok(trimmed.flatten().copied().collect())
}

impl Gnupg<'_> {
    /// Seals for the whole of `message`.
    pub fn verify_header_signature(&self, message: &Message) -> Result<Vec<Seal>> {
        let head = message.head();
        let field = head.fields().iter().find(|field| field.is("x-pgp-sig"));
        let field = field.ok_or(Error::NoHeaderSignature)?;
        let value = String::from_utf8_lossy(field.value);
        let words: Vec<&str> = value.split_ascii_whitespace().collect();
        let [_version, names, armor @ ..] = &words[..] else {
            return Err(Error::EmptyHeaderSignature);
        };
        let signature = format!(
            "-----BEGIN PGP SIGNATURE-----\n\n{}\n-----END PGP SIGNATURE-----\n",
            armor.join("\n")
        );
        let method = Method::PgpInline;
        let report =
            self.verify_detached(method, signature.as_bytes(), &signed_text(message, names)?)?;
        let seal = |(verdict, label): (Verdict, String)| Seal {
            parts: message.root().numbers(),
            verdict,
            method,
            is_encryption: false,
            label: format!("{label} (the body and {})", safe_line(&names.replace(',', ", "))),
        };
        let judged = self.judge_signed(method, &report, sole_author(&head).as_deref())?;
        Ok(judged.into_iter().map(seal).collect())
    }
}
