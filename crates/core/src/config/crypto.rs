//! `[crypto]`.

use std::collections::BTreeMap;
use std::path::PathBuf;

use serde::Deserialize;
use topi_crypto::{Method, Policy};

#[derive(Clone, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct CryptoConfig {
    #[serde(deserialize_with = "super::parsed")]
    pub method: Method,
    #[serde(deserialize_with = "super::keyword")]
    pub verify: Policy,
    #[serde(deserialize_with = "super::keyword")]
    pub decrypt: Policy,
    #[serde(deserialize_with = "super::keyword")]
    pub passphrase: Passphrase,
    pub encrypt_to_self: bool,
    pub always_trust: bool,
    pub reply_sign: bool,
    pub reply_encrypt: bool,
    pub reply_sign_encrypted: bool,
    pub hide_subject: bool,
    /// Unset, revocation lists are fetched when the user sends or asks, and nothing else is.
    pub network: Option<bool>,
    pub home: Option<PathBuf>,
    #[serde(deserialize_with = "super::command")]
    pub gpg_command: Option<Vec<String>>,
    #[serde(deserialize_with = "super::command")]
    pub gpgsm_command: Option<Vec<String>>,
    /// The PGP key for an address, if not the one that has that address.
    pub keys: BTreeMap<String, String>,
    /// By address, the S/MIME certificate to use.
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
