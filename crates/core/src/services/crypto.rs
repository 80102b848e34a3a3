//! Signing, encrypting, checking and decrypting.

use std::sync::Arc;

use parking_lot::Mutex;
use topi_crypto::{Gnupg, KeyFile, Network, Parties, Policy};
use topi_mime::{Message, Seal};
use topi_mirror::{Error, Mirror, Result, Task};
use topi_model::ArticleId;
use topi_model::mail::{Head, split_head};

use crate::config::ConfigFolder;
use crate::config::crypto::{CryptoConfig, Passphrase};
use crate::config::identity::Identity;
pub use topi_crypto::{Method, Protection, Unsealed};

#[derive(Debug, thiserror::Error)]
pub(crate) enum CryptoError {
    #[error("set address under [identity] to choose a key")]
    NoOwnAddress,
    #[error("it is encrypted already")]
    AlreadyEncrypted,
}

impl From<CryptoError> for Error {
    fn from(error: CryptoError) -> Self {
        Self::usage(error)
    }
}

fn failure(error: topi_crypto::Error) -> Error {
    match error {
        topi_crypto::Error::Cancelled(cancelled) => cancelled.into(),
        other => Error::failed(other),
    }
}

fn digest_of(message: &Message) -> Vec<u8> {
    ring::digest::digest(&ring::digest::SHA256, message.raw()).as_ref().into()
}

fn addresses(message: &[u8], headers: &[&str]) -> Vec<String> {
    let head = Head::new(split_head(message).0, None);
    let mailboxes = headers.iter().flat_map(|name| head.mailboxes(name));
    mailboxes.map(|mailbox| mailbox.address).filter(|address| !address.is_empty()).collect()
}

/// Runs GnuPG as the settings say.
pub struct Crypto {
    pub(crate) settings: Arc<CryptoConfig>,
    pub(crate) identity: Arc<Identity>,
    pub(crate) config_folder: ConfigFolder,
    pub(crate) mirror: Arc<Mirror>,
    /// Digests of the messages that the user has had decrypted, so that a reply can quote them.
    pub(crate) asked_for: Mutex<Vec<Vec<u8>>>,
}

impl Crypto {
    pub(crate) fn with_gnupg<T>(
        &self,
        task: &Task,
        work: impl FnOnce(&Gnupg) -> topi_crypto::Result<T>,
    ) -> Result<T> {
        let settings = &self.settings;
        let command = |method| {
            let (own, usual) = match method {
                Method::Smime => (&settings.gpgsm_command, "gpgsm"),
                _ => (&settings.gpg_command, "gpg"),
            };
            let mut command = self.config_folder.command(own.as_deref().unwrap_or(&[usual.into()]));
            command.envs(
                settings.home.iter().map(|home| ("GNUPGHOME", self.config_folder.path(home))),
            );
            command
        };
        let ask = |owner: &str| Some(self.mirror.servers.prompt.get()?(owner)?.expose().to_owned());
        work(&Gnupg {
            command: &command,
            ask: (settings.passphrase == Passphrase::Prompt).then_some(&ask),
            network: if settings.network == Some(true) && self.mirror.servers.is_plugged() {
                Network::All
            } else {
                Network::Nothing
            },
            control: &task.control,
        })
        .map_err(failure)
    }

    /// Lets GnuPG fetch revocation lists, for an action that the user has asked for. Fetching
    /// them unasked would tell a sender when mail is read.
    fn checking_revocations<'a>(&self, gnupg: &Gnupg<'a>) -> Gnupg<'a> {
        let is_up_to_topi = self.settings.network.is_none() && self.mirror.servers.is_plugged();
        Gnupg {
            network: if is_up_to_topi { Network::Revocations } else { gnupg.network },
            ..*gnupg
        }
    }

    /// The message as it is read: decrypted, and with its `seals`. Its parts must never be stored.
    pub fn unseal(&self, message: Message, task: &Task) -> Result<Message> {
        let settings = &self.settings;
        let (mut verify, mut decrypt) = (settings.verify, settings.decrypt);
        let asked_for = self.asked_for.lock().clone();
        if !asked_for.is_empty() && asked_for.contains(&digest_of(&message)) {
            (verify, decrypt) = (Policy::Always, Policy::Always);
        }
        self.with_gnupg(task, |gnupg| gnupg.unseal(message, verify, decrypt))
    }

    /// Like [`Self::unseal`], whatever the settings say and wherever the encrypted parts lie.
    pub fn unseal_fully(&self, message: Message, task: &Task) -> Result<Message> {
        self.asked_for.lock().push(digest_of(&message));
        self.with_gnupg(task, |gnupg| {
            self.checking_revocations(gnupg).unseal(message, Policy::Now, Policy::Now)
        })
    }

    /// Checks `X-PGP-Sig`.
    pub fn verify_header_signature(&self, message: &Message, task: &Task) -> Result<Vec<Seal>> {
        self.with_gnupg(task, |gnupg| gnupg.verify_header_signature(message))
    }

    fn parties(&self, method: Method, signer: &str, recipients: &[String]) -> Parties {
        let settings = &self.settings;
        let chosen = if method == Method::Smime { &settings.certificates } else { &settings.keys };
        // In brackets, an address must match as a whole.
        let key_of = |address: &str| {
            let choice = chosen.iter().find(|(own, _)| own.eq_ignore_ascii_case(address));
            choice.map_or_else(|| format!("<{address}>"), |(_, key)| key.clone())
        };
        let mut recipients: Vec<String> =
            recipients.iter().map(|address| key_of(address)).collect();
        recipients.sort();
        recipients.dedup();
        Parties { signer: key_of(signer), recipients, trusts_all: settings.always_trust }
    }

    fn own_address(&self) -> Result<String> {
        if self.identity.address.is_empty() {
            return Err(CryptoError::NoOwnAddress.into());
        }
        Ok(self.identity.address.clone())
    }

    fn author(&self, message: &[u8]) -> Result<String> {
        addresses(message, &["from"]).into_iter().next().map_or_else(|| self.own_address(), Ok)
    }

    /// Signs a finished message as its author, and encrypts it to To and Cc, or else to those
    /// that it is `only_for`.
    pub fn seal(
        &self,
        message: &Unsealed,
        protection: Protection,
        only_for: &[String],
        task: &Task,
    ) -> Result<Vec<u8>> {
        let author = self.author(&message.head)?;
        let mut recipients = if only_for.is_empty() {
            addresses(&message.head, &["to", "cc"])
        } else {
            only_for.into()
        };
        if self.settings.encrypt_to_self {
            recipients.push(author.clone());
        }
        let parties = self.parties(protection.method, &author, &recipients);
        self.with_gnupg(task, |gnupg| {
            let checking = self.checking_revocations(gnupg);
            let is_to_check = protection.method == Method::Smime && protection.encrypt;
            if is_to_check && checking.network == Network::Revocations {
                checking.refuse_revoked(&parties)?;
            }
            gnupg.seal(message, protection, &parties)
        })
    }

    /// Encrypts a whole draft to its author. It needs no passphrase.
    pub fn seal_draft(
        &self,
        draft: &[u8],
        method: Method,
        hides_subject: bool,
        task: &Task,
    ) -> Result<Vec<u8>> {
        let author = self.author(draft)?;
        let parties = self.parties(method, &author, std::slice::from_ref(&author));
        self.with_gnupg(task, |gnupg| gnupg.seal_draft(draft, method, hides_subject, &parties))
    }

    /// What was given to [`Self::seal_draft`]. Any other draft comes back as it is.
    pub fn unseal_draft(&self, stored: Vec<u8>, task: &Task) -> Result<Vec<u8>> {
        self.with_gnupg(task, |gnupg| gnupg.unseal_draft(stored))
    }

    /// An article's bytes, with its body encrypted to the user.
    pub fn encrypted_for_self(&self, id: ArticleId, task: &Task) -> Result<Vec<u8>> {
        let message = self.mirror.message(id, task)?;
        if topi_crypto::is_encrypted(&message) {
            return Err(CryptoError::AlreadyEncrypted.into());
        }
        let method = match self.settings.method {
            Method::Smime => Method::Smime,
            _ => Method::PgpMime,
        };
        let own = self.own_address()?;
        let parties = self.parties(method, &own, std::slice::from_ref(&own));
        let protection = Protection { method, sign: false, encrypt: true };
        self.with_gnupg(task, |gnupg| {
            let sealed =
                gnupg.seal(&Unsealed::body_of(message.root().raw()), protection, &parties)?;
            // It takes the place of the only copy, so the user must be able to read it.
            gnupg.decrypt_whole(&Message::parse(sealed.clone(), None)).map(|_| sealed)
        })
    }

    /// How a reply to an unsealed message starts out. This never waits.
    pub(crate) fn reply_protection(&self, original: &Message) -> Option<Protection> {
        let settings = &self.settings;
        let find = |kind| original.seals.iter().find(|seal| seal.is_encryption == kind);
        let encrypted = find(true).filter(|_| settings.reply_encrypt);
        let signed = find(false).filter(|_| settings.reply_sign);
        Some(Protection {
            method: encrypted.or(signed)?.method,
            sign: signed.is_some() || settings.reply_sign_encrypted,
            encrypt: encrypted.is_some(),
        })
    }

    pub fn key_files(&self, message: &Message, task: &Task) -> Result<Vec<KeyFile>> {
        self.with_gnupg(task, |gnupg| gnupg.key_files(message))
    }

    /// Gives the number of distinct keys imported.
    pub fn import_keys(&self, files: &[KeyFile], task: &Task) -> Result<usize> {
        let mut fingerprints = std::collections::HashSet::new();
        for file in files {
            fingerprints.extend(self.with_gnupg(task, |gnupg| gnupg.import(file))?);
        }
        Ok(fingerprints.len())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::services::fixture::Fixture;

    #[test]
    fn the_author_is_the_from_address_and_there_must_be_one() {
        let fixture = Fixture::new("");
        let Fixture { config, mirror, .. } = &fixture;
        let crypto = service!(Crypto {
            settings: config.crypto.clone(),
            identity: config.identity.clone(),
            config_folder: config.folder.clone(),
            mirror,
            asked_for: Default::default(),
        });
        assert_eq!(crypto.author(b"From: Ann <ann@example.org>\n\n").unwrap(), "ann@example.org");
        let error = crypto.author(b"Subject: a\n\n").unwrap_err();
        assert!(matches!(error.downcast_ref(), Some(CryptoError::NoOwnAddress)));
    }
}
