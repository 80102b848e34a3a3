//! Checking signatures, and saying what each is worth.

use std::io::Write;

use topi_mime::{Message, Verdict};
use topi_model::mail::{Head, transfer};
use topi_model::text::safe_line;

use crate::armor::{self, Block};
use crate::gnupg::Report;
use crate::{Error, Gnupg, Method, Result};

const MAX_SIGNATURES: usize = 8;
/// GnuPG's code for a missing key.
const NO_PUBLIC_KEY: &str = "9";
/// GnuPG's codes for a revoked certificate, and for a revocation list that is missing or too old.
const CERTIFICATE_REVOKED: &str = "94";
const NO_REVOCATION_LIST: [&str; 2] = ["95", "96"];

pub(crate) type Judgement = (Verdict, String);

#[derive(Default)]
struct Signature<'a> {
    /// The status keyword, such as `GOODSIG`.
    outcome: &'a str,
    key_id: &'a str,
    /// What follows the key's id, which is mostly the signer's name.
    details: &'a str,
    /// The fingerprints of the key that signed and of its primary key.
    fingerprints: Vec<&'a str>,
    trust: &'a str,
    /// Why the key is not trusted.
    trust_code: &'a str,
}

fn signatures(report: &Report) -> Vec<Signature<'_>> {
    let mut all: Vec<Signature> = Vec::new();
    for (keyword, rest) in report.lines() {
        match (keyword, all.last_mut()) {
            ("GOODSIG" | "EXPSIG" | "EXPKEYSIG" | "REVKEYSIG" | "BADSIG" | "ERRSIG", _) => {
                let (key_id, details) = rest.split_once(' ').unwrap_or((rest, ""));
                all.push(Signature { outcome: keyword, key_id, details, ..Signature::default() });
            }
            ("VALIDSIG", Some(last)) => last.fingerprints = rest.split(' ').step_by(9).collect(),
            (_, Some(last)) if keyword.starts_with("TRUST_") => {
                (last.trust, last.trust_code) = (keyword, rest.split(' ').next().unwrap_or(rest))
            }
            _ => {}
        }
    }
    all
}

/// The author's address, unless the message leaves any doubt about who that is.
pub(crate) fn sole_author(head: &Head) -> Option<String> {
    let mut addresses = head.mailboxes("from");
    addresses.retain(|mailbox| !mailbox.address.is_empty());
    addresses.pop().filter(|_| addresses.is_empty()).map(|mailbox| mailbox.address)
}

impl Gnupg<'_> {
    pub(crate) fn verify_detached(
        &self,
        method: Method,
        signature: &[u8],
        content: &[u8],
    ) -> Result<Report> {
        let mut file = tempfile::NamedTempFile::new().map_err(Error::TemporaryFile)?;
        file.write_all(signature).map_err(Error::TemporaryFile)?;
        self.run(method, &["--verify", "--", &file.path().to_string_lossy(), "-"], content)
    }

    /// The report's output is the text that was signed, and nothing else of the block.
    pub(crate) fn verify_enclosed(&self, method: Method, block: &[u8]) -> Result<Report> {
        self.run(method, &["--output", "-", "--verify"], block)
    }

    /// A judgement for each signature in the report, bad ones first.
    pub(crate) fn judge_all(
        &self,
        method: Method,
        report: &Report,
        author: Option<&str>,
    ) -> Result<Vec<Judgement>> {
        let mut all = signatures(report);
        all.sort_by_key(|signature| signature.outcome != "BADSIG");
        all.iter().take(MAX_SIGNATURES).map(|it| self.judge(method, it, author)).collect()
    }

    /// Like [`Self::judge_all`], for what claims to be signed.
    pub(crate) fn judge_signed(
        &self,
        method: Method,
        report: &Report,
        author: Option<&str>,
    ) -> Result<Vec<Judgement>> {
        let mut all = self.judge_all(method, report, author)?;
        if all.is_empty() {
            let reason = report.reason();
            // Without any status, the program did not come as far as the signature.
            let has_no_key = report.all("ERROR").any(|error| error.starts_with("verify.findkey"));
            all.push(if has_no_key || report.lines().next().is_none() {
                (Verdict::Doubtful, format!("Signature not checked: {reason}"))
            } else {
                (Verdict::Bad, format!("BAD signature, which cannot be read: {reason}"))
            });
        }
        Ok(all)
    }

    fn judge(&self, method: Method, found: &Signature, author: Option<&str>) -> Result<Judgement> {
        let id = found.key_id;
        match found.outcome {
            "BADSIG" => {
                let name = transfer::unescape(found.details.as_bytes(), b'%');
                let name = String::from_utf8_lossy(&name);
                let name = safe_line(name.strip_prefix("/CN=").unwrap_or(&name));
                return Ok((Verdict::Bad, format!("BAD signature: not what {name} signed")));
            }
            "ERRSIG" => {
                let lacks_key = found.details.split(' ').nth(4) == Some(NO_PUBLIC_KEY);
                let reason = if lacks_key { "you lack the key" } else { "gpg cannot use the key" };
                return Ok((Verdict::Doubtful, format!("Signature not checked: {reason} {id}")));
            }
            _ => {}
        }
        let fingerprint = found.fingerprints.first().copied().unwrap_or(id);
        let key = self.public_key(method, fingerprint)?;
        let names = key.names.iter().filter(|name| author.is_some_and(|it| name.has_address(it)));
        let as_author = names.max_by_key(|name| name.is_certified);
        let signer = as_author.map_or_else(|| key.name(), |name| key.name_with(name));
        let is_certified = match method {
            Method::Smime => matches!(found.trust, "TRUST_FULLY" | "TRUST_ULTIMATE"),
            _ => as_author.is_some_and(|name| name.is_certified),
        };
        // The doubt comes before the name, whose length the signer chooses.
        let (verdict, words) = match found.outcome {
            "REVKEYSIG" => (Verdict::Bad, "Signed with a REVOKED key of"),
            _ if found.trust_code == CERTIFICATE_REVOKED => {
                (Verdict::Bad, "Signed with a REVOKED certificate of")
            }
            "EXPKEYSIG" => (Verdict::Doubtful, "Signed with an expired key of"),
            "EXPSIG" => (Verdict::Doubtful, "Expired signature from"),
            _ if found.trust == "TRUST_NEVER" => (Verdict::Bad, "Signed with a DISTRUSTED key of"),
            _ if as_author.is_none() => (Verdict::Doubtful, "Signed not by the sender but by"),
            _ if NO_REVOCATION_LIST.contains(&found.trust_code) => {
                (Verdict::Doubtful, "No revocation list could be had; signed by")
            }
            _ if !is_certified => (Verdict::Doubtful, "Signed with an uncertified key named"),
            _ if method == Method::Smime && self.has_skipped_revocations(fingerprint)? => {
                (Verdict::Doubtful, "Revocation not checked (W s); signed by")
            }
            _ => (Verdict::Good, "Good signature from"),
        };
        Ok((verdict, format!("{words} {signer}")))
    }

    /// The first clear-signed text in a message, with the fingerprints of the valid keys that
    /// signed it, whether or not they are certified.
    pub fn signed_text(&self, message: &Message) -> Result<Option<(Vec<u8>, Vec<String>)>> {
        let block = message.parts().filter(|part| part.is_text()).find_map(|part| {
            let content = part.content();
            let pieces = armor::split(&content);
            Some(pieces.iter().find(|(block, _)| *block == Some(Block::Signed))?.1.to_vec())
        });
        let Some(block) = block else { return Ok(None) };
        let report = self.verify_enclosed(Method::PgpInline, &block)?;
        let good = signatures(&report).into_iter().filter(|it| it.outcome == "GOODSIG");
        let signers = good.flat_map(|it| it.fingerprints).map(String::from).collect();
        Ok(Some((report.output, signers)))
    }
}
