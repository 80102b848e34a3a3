//! `[crypto]`.

use std::collections::BTreeMap;
use std::path::PathBuf;

use serde::Deserialize;
use topi_crypto::{Method, Policy};

#[derive(Clone, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct CryptoConfig {
    /// This is the format in which mail is signed and encrypted. `pgp-inline` takes no attachments.
    #[serde(deserialize_with = "super::parsed")]
    pub method: Method,
    /// This says when signatures are checked. With `ask` the status line offers `W s`, and with
    /// `never` nothing is said.
    #[serde(deserialize_with = "super::keyword")]
    pub verify: Policy,
    /// This says when mail is decrypted. With `ask` the status line offers `W s`, and with `never`
    /// nothing is said.
    #[serde(deserialize_with = "super::keyword")]
    pub decrypt: Policy,
    /// This says who asks for a passphrase: topi on its own screen (`prompt`), or gpg-agent
    /// (`pinentry`).
    #[serde(deserialize_with = "super::keyword")]
    pub passphrase: Passphrase,
    /// Mail is also encrypted to its sender, so that you can read your copy.
    pub encrypt_to_self: bool,
    /// Mail may be encrypted to PGP keys that you have not certified.
    pub always_trust: bool,
    /// A reply to a signed message is signed.
    pub reply_sign: bool,
    /// A reply to an encrypted message is encrypted.
    pub reply_encrypt: bool,
    /// A reply to an encrypted message is signed.
    pub reply_sign_encrypted: bool,
    /// The subject is sent only inside the encryption. A reply to encrypted mail always hides it.
    pub hide_subject: bool,
    /// With `true`, GnuPG fetches keys and revocation lists whenever its own settings say, so a
    /// sender can learn when you read. With `false`, it fetches nothing.
    /// Default: only revocation lists, for `W s` and for sending.
    pub network: Option<bool>,
    /// This is GnuPG's home folder.
    /// Default: GnuPG's own choice.
    pub home: Option<PathBuf>,
    /// This is the program for PGP, with any arguments of your own.
    /// Default: `["gpg"]`.
    #[serde(deserialize_with = "super::command")]
    pub gpg_command: Option<Vec<String>>,
    /// This is the program for S/MIME, with any arguments of your own.
    /// Default: `["gpgsm"]`.
    #[serde(deserialize_with = "super::command")]
    pub gpgsm_command: Option<Vec<String>>,
    /// Each key is an address, and its value is the PGP key to sign or encrypt with. Other
    /// addresses use the key that has exactly that address.
    pub keys: BTreeMap<String, String>,
    /// Each key is an address, and its value is the S/MIME certificate to sign or encrypt with.
    /// Other addresses use the certificate that has exactly that address.
    pub certificates: BTreeMap<String, String>,
}

/// Who asks for one.
#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Passphrase {
    Prompt,
    Pinentry,
}

impl Default for CryptoConfig {
    fn default() -> Self {
        Self {
            method: Method::PgpMime,
            verify: Policy::Always,
            decrypt: Policy::Always,
            passphrase: Passphrase::Prompt,
            encrypt_to_self: true,
            always_trust: false,
            reply_sign: false,
            reply_encrypt: true,
            reply_sign_encrypted: true,
            hide_subject: true,
            network: None,
            home: None,
            gpg_command: None,
            gpgsm_command: None,
            keys: BTreeMap::new(),
            certificates: BTreeMap::new(),
        }
    }
}
