//! The `Secure` line of a draft: whether to sign and encrypt it, and how.

use topi_crypto::{Method, Protection};

use crate::{Draft, Error, Result};

pub const SECURE: &str = "Secure";

impl Draft {
    /// `method` serves if the line names none. A word that is not understood is an error, so
    /// that a slip never sends in clear.
    pub fn protection(&self, method: Method) -> Result<Option<Protection>> {
        let mut how = Protection { method, sign: false, encrypt: false };
        let words = self.all(SECURE).flat_map(|value| value.split([' ', ',']));
        for word in words.filter(|word| !word.is_empty()) {
            match word.to_lowercase().as_str() {
                "sign" => how.sign = true,
                "encrypt" => how.encrypt = true,
                _ => {
                    how.method = word.parse().map_err(|_| Error::UnknownSecureWord(word.into()))?
                }
            }
        }
        match self.get(SECURE) {
            Some(_) if !how.sign && !how.encrypt => Err(Error::NoSecureAction),
            line => Ok(line.map(|_| how)),
        }
    }

    pub fn protect(&mut self, how: Option<Protection>) {
        let line = how.map(|Protection { method, sign, encrypt }| {
            format!(
                "{}{}{method}",
                if sign { "sign " } else { "" },
                if encrypt { "encrypt " } else { "" }
            )
        });
        self.set_or_remove(SECURE, &line.unwrap_or_default());
    }
}
