//! Whether an S/MIME certificate has been revoked, which only its issuer can tell.

use crate::writing::failure;
use crate::{Gnupg, Method, Network, Parties, Result};

/// The reason that `INV_RECP` gives for a revoked certificate.
const REVOKED: &str = "4 ";

impl Gnupg<'_> {
    /// Whether the certificate's chain names a revocation list that gpgsm was kept from fetching.
    pub(crate) fn has_skipped_revocations(&self, fingerprint: &str) -> Result<bool> {
        if self.network != Network::Nothing {
            return Ok(false);
        }
        let report = self.run(Method::Smime, &["--dump-chain", "--", fingerprint], b"")?;
        let listing = String::from_utf8_lossy(&report.output);
        let mut lists = listing.lines().filter_map(|line| line.trim().strip_prefix("crlDP:"));
        Ok(lists.any(|list| list.trim() != "[none]"))
    }

    /// Fails if a reader's certificate is known to be revoked. A list that is out of reach stops nothing.
    pub fn refuse_revoked(&self, parties: &Parties) -> Result<()> {
        for recipient in &parties.recipients {
            let arguments = ["--output", "-", "--recipient", recipient, "--encrypt"];
            let report = self.run(Method::Smime, &arguments, b"trial")?;
            if report.all("INV_RECP").any(|line| line.starts_with(REVOKED)) {
                return Err(failure(Method::Smime, &report));
            }
        }
        Ok(())
    }
}
