//! When two subjects are the same.

/// Without any leading `Re:`, `Re[2]:` or `Re^2:`.
pub fn without_re(subject: &str) -> &str {
    strip_prefixes(subject, &["re"])
}

fn strip_prefixes<'a>(subject: &'a str, words: &[&str]) -> &'a str {
    let mut rest = subject.trim_start();
    while let Some((before, after)) = rest.split_once(':') {
        let word = before.trim_end_matches(|c: char| c.is_ascii_digit() || "[]^ ".contains(c));
        if !words.iter().any(|known| word.eq_ignore_ascii_case(known)) {
            break;
        }
        rest = after.trim_start();
    }
    rest
}

/// Also without forwarding prefixes, a closing `(was: ...)`, case and extra spaces.
pub fn fuzzy(subject: &str) -> String {
    let bare = strip_prefixes(subject, &["re", "fw", "fwd", "aw", "sv", "wg"]).to_lowercase();
    let former = ["(was:", "(was ", "[was:", "[was "].iter().filter_map(|w| bare.find(w)).min();
    let current = bare[..former.unwrap_or(bare.len())].trim_end().trim_end_matches("(fwd)");
    current.split_whitespace().collect::<Vec<_>>().join(" ")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn prefixes_go_and_the_rest_stays() {
        assert_eq!(without_re("RE: re[2] : Re^3:net: fix"), "net: fix");
        assert_eq!(without_re("Real: x"), "Real: x");
        assert_eq!(fuzzy("Fwd: Re:  New   Plan (was: old)"), "new plan");
    }
}
