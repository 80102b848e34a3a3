//! The client's side of SASL, for mechanisms that need only one response.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use hmac::{Hmac, KeyInit, Mac};
use topi_model::encode::hex;

use crate::Login;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mechanism {
    Plain,
    CramMd5,
    XOAuth2,
    OAuthBearer,
}

impl Mechanism {
    pub fn name(self) -> &'static str {
        match self {
            Self::Plain => "PLAIN",
            Self::CramMd5 => "CRAM-MD5",
            Self::XOAuth2 => "XOAUTH2",
            Self::OAuthBearer => "OAUTHBEARER",
        }
    }

    /// Both the challenge and the answer are in base64.
    pub fn answer(self, Login { user, secret }: &Login, challenge: &str) -> String {
        let secret = secret.expose();
        STANDARD.encode(match self {
            Self::Plain => format!("\0{user}\0{secret}"),
            Self::XOAuth2 => format!("user={user}\x01auth=Bearer {secret}\x01\x01"),
            Self::OAuthBearer => {
                format!(
                    "n,a={},\x01auth=Bearer {secret}\x01\x01",
                    user.replace('=', "=3D").replace(',', "=2C")
                )
            }
            Self::CramMd5 => {
                let mut mac = Hmac::<md5::Md5>::new_from_slice(secret.as_bytes())
                    .expect("HMAC takes a key of any length");
                mac.update(&STANDARD.decode(challenge.trim()).unwrap_or_default());
                format!("{user} {}", hex(&mac.finalize().into_bytes()))
            }
        })
    }

    /// A second challenge carries an error; this lets the server finish refusing.
    pub fn acknowledgement(self) -> &'static str {
        match self {
            Self::OAuthBearer => "AQ==",
            Self::XOAuth2 => "",
            Self::Plain | Self::CramMd5 => "*",
        }
    }
}
