//! Looking keys up, and importing those that a message carries.

use topi_mime::{Message, Part};
use topi_model::mail::{Mailbox, transfer};
use topi_model::text::safe_line;

use crate::armor::{self, Block};
use crate::gnupg::Report;
use crate::{Error, Gnupg, Method, Result};

const MAX_KEY_FILES: usize = 32;

#[derive(Clone, Debug, Default)]
pub struct Key {
    pub fingerprint: String,
    pub(crate) names: Vec<Name>,
    is_secret: bool,
}

/// A user id, or a certificate's subject or address.
#[derive(Clone, Debug)]
pub(crate) struct Name {
    pub text: String,
    /// The user's web of trust ties it to the key.
    pub is_certified: bool,
}

/// Keys as they came in a message.
pub struct KeyFile {
    pub method: Method,
    /// What it holds. gpgsm cannot tell before it imports.
    pub keys: Vec<Key>,
    content: Vec<u8>,
}

impl Name {
    pub fn has_address(&self, address: &str) -> bool {
        Mailbox::parse_author(&self.text).address.eq_ignore_ascii_case(address)
    }
}

impl Key {
    pub fn name(&self) -> String {
        match &self.names[..] {
            [] => self.fingerprint.clone(),
            [_, address, ..] if address.text.starts_with('<') => self.name_with(address),
            [first, ..] => first.text.clone(),
        }
    }

    /// A certificate lists its addresses apart from its subject, of which the common name will do.
    pub(crate) fn name_with(&self, name: &Name) -> String {
        let mut subject = self.names.iter().take(1).flat_map(|first| first.text.split(','));
        match subject.find_map(|field| field.strip_prefix("CN=")) {
            Some(common) if name.text.starts_with('<') => format!("{common} {}", name.text),
            _ => name.text.clone(),
        }
    }

    pub fn all_names(&self) -> impl Iterator<Item = &str> {
        self.names.iter().map(|name| name.text.as_str())
    }
}

/// Reads a listing made `--with-colons`.
fn listed(report: &Report) -> Vec<Key> {
    let mut keys: Vec<Key> = Vec::new();
    // A PGP key's names are revoked one by one, and a certificate's only with the whole.
    let mut is_certificate = false;
    for line in String::from_utf8_lossy(&report.output).lines() {
        is_certificate |= line.starts_with("crt:");
        let fields: Vec<&str> = line.split(':').collect();
        let value = fields.get(9).copied().unwrap_or_default();
        match (&fields[..], keys.last_mut()) {
            (["pub" | "crt", ..], _) => keys.push(Key::default()),
            (["sec" | "crs", ..], _) => keys.push(Key { is_secret: true, ..Key::default() }),
            (["fpr", ..], Some(key)) if key.fingerprint.is_empty() => {
                key.fingerprint = value.into();
            }
            (["uid", validity, ..], Some(key)) if *validity != "r" || is_certificate => {
                let text = transfer::unescape(value.replace("\\x", "\\").as_bytes(), b'\\');
                key.names.push(Name {
                    text: safe_line(&String::from_utf8_lossy(&text)).into(),
                    is_certified: matches!(*validity, "f" | "u"),
                });
            }
            _ => {}
        }
    }
    keys
}

fn key_files(part: Part) -> Vec<(Method, Vec<u8>)> {
    let has_only_certificates = part.parameters().is("smime-type", "certs-only");
    match part.mime_type() {
        "application/pgp-keys" => vec![(Method::PgpMime, part.content().into())],
        "application/pkix-cert" | "application/x-x509-user-cert" => {
            vec![(Method::Smime, part.content().into())]
        }
        _ if has_only_certificates => vec![(Method::Smime, part.content().into())],
        "text/plain" | "application/octet-stream" => armor::split(&part.content())
            .into_iter()
            .filter(|(block, _)| *block == Some(Block::PublicKey))
            .map(|(_, text)| (Method::PgpMime, text.into()))
            .collect(),
        _ => Vec::new(),
    }
}

impl Gnupg<'_> {
    pub(crate) fn public_key(&self, method: Method, fingerprint: &str) -> Result<Key> {
        let report = self.run(method, &["--with-colons", "--list-keys", "--", fingerprint], b"")?;
        let nameless = || Key { fingerprint: fingerprint.into(), ..Key::default() };
        Ok(listed(&report).into_iter().next().unwrap_or_else(nameless))
    }

    pub fn has_key(&self, fingerprint: &str) -> Result<bool> {
        Ok(!self.public_key(Method::PgpMime, fingerprint)?.names.is_empty())
    }

    /// What a failed try at decrypting wants a passphrase for.
    pub(crate) fn locked_key(&self, method: Method, report: &Report) -> Result<String> {
        let ids: Vec<&str> = report.all("ENC_TO").filter_map(|it| it.split(' ').next()).collect();
        let arguments = [&["--with-colons", "--list-secret-keys", "--"], &ids[..]].concat();
        Ok(match listed(&self.run(method, &arguments, b"")?).first() {
            _ if report.has("NEED_PASSPHRASE_SYM") => "this message".into(),
            Some(key) => format!("the key of {}", key.name()),
            None => "your secret key".into(),
        })
    }

    /// The keys in a message's parts and its Autocrypt header. Nothing is imported yet.
    pub fn key_files(&self, message: &Message) -> Result<Vec<KeyFile>> {
        let autocrypt = message.head().text("autocrypt").and_then(|header| {
            Some((Method::PgpMime, transfer::base64(header.split_once("keydata=")?.1.as_bytes())))
        });
        let mut files = Vec::new();
        for (method, content) in message.parts().flat_map(key_files).chain(autocrypt) {
            if files.len() == MAX_KEY_FILES {
                return Err(Error::TooManyKeyFiles { limit: MAX_KEY_FILES });
            }
            let mut keys = Vec::new();
            if method != Method::Smime {
                let report = self.run(method, &["--with-colons", "--show-keys"], &content)?;
                keys = listed(&report);
                if keys.is_empty() {
                    return Err(Error::UnreadableKey { reason: report.reason() });
                }
            }
            // The sender could then read, or sign, what passes for the user's own.
            if keys.iter().any(|key| key.is_secret) {
                return Err(Error::SecretKey);
            }
            files.push(KeyFile { method, keys, content });
        }
        Ok(files)
    }

    /// Gives the fingerprints. The keys are not thereby trusted.
    pub fn import(&self, file: &KeyFile) -> Result<Vec<String>> {
        let report = self.run(file.method, &["--import"], &file.content)?;
        let fingerprints: Vec<String> =
            report.all("IMPORT_OK").filter_map(|it| Some(it.split(' ').nth(1)?.into())).collect();
        if fingerprints.is_empty() {
            return Err(Error::NothingImported { reason: report.reason() });
        }
        Ok(fingerprints)
    }
}
