//! Cancel-Lock (RFC 8315): proof that whoever withdraws an article also posted it.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use ring::rand::{SecureRandom, SystemRandom};
use ring::{digest, hmac};

use crate::{Draft, Error, Result};

pub fn new_secret() -> Result<String> {
    let mut bytes = [0; 32];
    SystemRandom::new().fill(&mut bytes).map_err(|_| Error::NoRandomNumbers)?;
    Ok(STANDARD.encode(bytes))
}

fn key(secret: &str, message_id: &str) -> String {
    let secret = hmac::Key::new(hmac::HMAC_SHA256, secret.as_bytes());
    STANDARD.encode(hmac::sign(&secret, message_id.as_bytes()))
}

/// Locks the article, and gives it the key to the one that it cancels or supersedes.
pub fn add_lock_and_key(article: &mut Draft, secret: &str) {
    let own = key(secret, article.get("Message-ID").unwrap_or_default());
    let lock = STANDARD.encode(digest::digest(&digest::SHA256, own.as_bytes()));
    article.set("Cancel-Lock", &format!("sha256:{lock}"));
    let cancelled = article.get("Control").and_then(|control| control.strip_prefix("cancel "));
    if let Some(target) = cancelled.or(article.get("Supersedes")).map(|id| key(secret, id)) {
        article.set("Cancel-Key", &format!("sha256:{target}"));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The example of section 5.1.
    #[test]
    fn lock_and_key_are_those_of_the_standard() {
        let mut article =
            Draft::parse("Message-ID: <12345@mid.example>\nSupersedes: <12345@mid.example>\n");
        add_lock_and_key(&mut article, "ExampleSecret");
        assert_eq!(
            article.get("Cancel-Lock"),
            Some("sha256:s/pmK/3grrz++29ce2/mQydzJuc7iqHn1nqcJiQTPMc=")
        );
        assert_eq!(
            article.get("Cancel-Key"),
            Some("sha256:qv1VXHYiCGjkX/N1nhfYKcAeUn8bCVhrWhoKuBSnpMA=")
        );
    }
}
