//! What a seal covers, and what it must not be taken to cover.

use std::ops::RangeInclusive;

use topi_mime::{Message, Part, Seal, Verdict};

use super::layer::is_blank;
use crate::Method;

/// A seal whose parts have no numbers yet, since opening later ones changes those.
pub struct Finding {
    /// The place of the part that it covers.
    pub index: usize,
    pub method: Method,
    pub is_encryption: bool,
    pub verdict: Verdict,
    pub label: String,
}

/// The innermost message that `part` belongs to.
pub fn own_message(mut part: Part<'_>) -> Part<'_> {
    while let Some(parent) = part.parent().filter(|parent| !parent.is_enclosure()) {
        part = parent;
    }
    part
}

/// The parts of `whole` that are not within `inner`.
pub fn beside<'a>(whole: Part<'a>, inner: Part<'a>) -> impl Iterator<Item = Part<'a>> {
    let within = inner.index()..inner.index() + inner.subtree().count();
    whole.subtree().filter(move |part| {
        !part.is_multipart() && !within.contains(&part.index()) && !is_blank(*part)
    })
}

fn only(numbers: &RangeInclusive<usize>) -> String {
    match (numbers.start(), numbers.end()) {
        (first, last) if first == last => format!("Part {first} only: "),
        (first, last) => format!("Parts {first} to {last} only: "),
    }
}

/// `signatures` are the places of the parts that served as signatures.
pub fn seals(message: &Message, findings: &[Finding], signatures: &[usize]) -> Vec<Seal> {
    let is_unsigned = findings.iter().all(|finding| finding.is_encryption);
    // One that is shown as text, or hides other parts, is content whatever else it is.
    let is_signature = |part: Part| {
        signatures.contains(&part.index()) && part.mime_type().starts_with("application/")
    };
    let seal = |finding: &Finding| {
        let part = message.part_at(finding.index)?;
        let (parts, home) = (part.numbers(), own_message(part));
        let is_partial = !beside(home, part).all(is_signature);
        let mut label = String::new();
        if home.index() > 0 {
            label += "Enclosed message: ";
        }
        if is_partial {
            label += &only(&parts);
        }
        label += &finding.label;
        let verdict = match finding.verdict {
            Verdict::Good if is_partial && !finding.is_encryption => Verdict::Doubtful,
            verdict => verdict,
        };
        if finding.is_encryption && verdict == Verdict::Good {
            label += if is_unsigned { ", not signed" } else { "" };
            // Senders that protect the subject put a stand-in outside.
            let subject = part.children().next().and_then(|inner| inner.head().text("subject"));
            let shown = if home.index() == 0 { message.head() } else { home.head() };
            let hidden = subject.filter(|it| shown.text("subject").as_ref() != Some(it));
            label.extend(hidden.map(|subject| format!("; its subject is \"{subject}\"")));
        }
        let Finding { method, is_encryption, .. } = *finding;
        Some(Seal { parts, verdict, method, is_encryption, label })
    };
    findings.iter().filter_map(seal).collect()
}
