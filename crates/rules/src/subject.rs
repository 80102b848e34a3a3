//! When two subjects are the same.

use regex::Regex;
pub use topi_model::mail::subject::without_re;
use topi_model::mail::subject::{after_fwd, after_re};

/// The most tags and `Re:` taken off one subject, since each costs a search of the rest.
const MAX_PREFIXES: usize = 50;

/// `subject` without reply and forwarding prefixes, a closing `(was: ...)`, case and extra spaces.
pub fn fuzzy(subject: &str) -> String {
    let mut bare = without_re(subject);
    while let Some(rest) = after_fwd(bare) {
        bare = without_re(rest);
    }
    let bare = bare.to_lowercase();
    let former = ["(was:", "(was ", "[was:", "[was "].iter().filter_map(|w| bare.find(w)).min();
    let current = bare[..former.unwrap_or(bare.len())].trim_end().trim_end_matches("(fwd)");
    current.split_whitespace().collect::<Vec<_>>().join(" ")
}

/// Takes out a list's tags where they start the subject or follow its `Re:`.
pub fn without_list_identifiers(subject: &str, identifiers: &[Regex]) -> String {
    let (mut rest, mut is_reply, mut is_tagged) = (subject, false, false);
    for _ in 0..MAX_PREFIXES {
        let found = identifiers.iter().filter_map(|identifier| identifier.find(rest));
        if let Some(tag) = found.into_iter().find(|tag| tag.start() == 0 && !tag.is_empty()) {
            (rest, is_tagged) = (rest[tag.end()..].trim_start(), true);
        } else if let Some(after) = after_re(rest) {
            (rest, is_reply) = (after, true);
        } else {
            break;
        }
    }
    if is_tagged { format!("{}{rest}", if is_reply { "Re: " } else { "" }) } else { subject.into() }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn list_tags_go_only_from_the_start() {
        let tags = [Regex::new(r"\[dev\]").unwrap()];
        assert_eq!(without_list_identifiers("Re: [dev] RE: a [dev]", &tags), "Re: a [dev]");
        assert_eq!(without_list_identifiers("RE: a [dev]", &tags), "RE: a [dev]");
    }

    #[test]
    fn prefixes_go_and_the_rest_stays() {
        assert_eq!(without_re("RE: re[2] : Re^3:net: fix"), "net: fix");
        assert_eq!(without_re("Real: x"), "Real: x");
        assert_eq!(fuzzy("Fwd: Re:  New   Plan (was: old)"), "new plan");
    }
}
