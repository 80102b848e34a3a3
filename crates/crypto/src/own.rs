//! Text that only the user can have written, and only the user can read.

use topi_model::text::safe_line;

use crate::gnupg::Report;
use crate::writing::failure;
use crate::{Error, Gnupg, Method, Result};

const PGP: Method = Method::PgpMime;

/// The secret PGP keys that go by one name. A public key that has merely been imported is never
/// among them, whatever address it claims.
pub struct OwnKeys {
    name: String,
    /// The one that signs, and that is encrypted to.
    chosen: String,
    fingerprints: Vec<String>,
}

impl OwnKeys {
    fn owner(&self) -> String {
        format!("the key of {}", self.name)
    }

    fn have_signed(&self, report: &Report) -> bool {
        let is_own = |rest: &str| {
            rest.split(' ').nth(9).is_some_and(|it| self.fingerprints.iter().any(|own| own == it))
        };
        report.all("GOODSIG").count() == 1
            && report.all("VALIDSIG").count() == 1
            && report.all("VALIDSIG").all(is_own)
    }
}

impl Gnupg<'_> {
    /// `name` is a fingerprint, or an address in angle brackets.
    pub fn own_keys(&self, name: &str) -> Result<OwnKeys> {
        let report = self.run(PGP, &["--with-colons", "--list-secret-keys", "--", name], b"")?;
        let (mut fingerprints, mut chosen, mut is_usable) = (Vec::new(), None, None);
        for line in String::from_utf8_lossy(&report.output).lines() {
            let fields = Vec::from_iter(line.split(':'));
            let field = |index: usize| fields.get(index).copied().unwrap_or_default();
            if field(0) == "sec" {
                let uses = field(11);
                is_usable = Some(uses.contains('S') && uses.contains('E') && !uses.contains('D'));
            } else if field(0) == "fpr"
                && let Some(is_usable) = is_usable.take()
            {
                fingerprints.push(field(9).to_owned());
                chosen = chosen.or(is_usable.then(|| field(9).to_owned()));
            }
        }
        let name = safe_line(name.trim_matches(['<', '>'])).into_owned();
        match chosen {
            Some(chosen) => Ok(OwnKeys { name, chosen, fingerprints }),
            None => {
                let reason = "you have no secret PGP key for it that signs and encrypts".into();
                Err(Error::UnusableKey { action: "sign as", name, reason })
            }
        }
    }

    /// Signs and encrypts, and gives the result in armor.
    pub fn seal_own(&self, text: &[u8], keys: &OwnKeys) -> Result<Vec<u8>> {
        let parties = ["--local-user", &keys.chosen, "--recipient", &keys.chosen, "--always-trust"];
        let arguments = [&parties[..], &["--output", "-", "--armor", "--sign", "--encrypt"]];
        let report = self.run_unlocked(PGP, &arguments.concat(), text, |_| Ok(keys.owner()))?;
        if report.succeeded && report.has("SIG_CREATED") {
            Ok(report.output)
        } else {
            Err(failure(PGP, &report))
        }
    }

    /// Undoes [`Self::seal_own`]. `None` unless it was encrypted, and signed by one of `keys`.
    pub fn unseal_own(&self, sealed: &[u8], keys: &OwnKeys) -> Result<Option<Vec<u8>>> {
        // A stranger's message must not bring up a prompt for a passphrase of their choosing.
        let owner = |report: &Report| {
            if report.has("NEED_PASSPHRASE_SYM") {
                return Err(Error::NoEncryptedPart);
            }
            Ok(keys.owner())
        };
        let report = match self.run_unlocked(PGP, &["--output", "-", "--decrypt"], sealed, owner) {
            Err(Error::NoEncryptedPart) => return Ok(None),
            report => report?,
        };
        let is_own = report.succeeded && report.has("DECRYPTION_OKAY") && keys.have_signed(&report);
        Ok(is_own.then_some(report.output))
    }
}
