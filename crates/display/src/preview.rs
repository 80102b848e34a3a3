//! One line that tells what a message says.

use topi_model::text::{keep_start, safe_line, width};

use crate::body::quote_prefix;
use crate::history;

/// So far down a message are its author's words looked for.
const MAX_LINES: usize = 10_000;

/// The start of the author's own words, on one line of at most `columns`. Quotes, the line that
/// introduces them, earlier messages and the signature are left out.
pub fn first_words(text: &str, columns: usize) -> String {
    let is_quote = |line: &&str| !quote_prefix(line).is_empty();
    let mut all = Vec::from_iter(text.lines().take(MAX_LINES));
    all.truncate(history::start(&all, "").unwrap_or(MAX_LINES));
    let own = all.into_iter().take_while(|line| !matches!(*line, "-- " | "--" | "---"));
    let mut lines = own.filter(|line| !line.trim().is_empty()).peekable();
    let mut preview = String::new();
    while let Some(line) = lines.next() {
        let is_attribution = line.trim_end().ends_with(':') && lines.peek().is_some_and(is_quote);
        if is_quote(&line) || is_attribution {
            continue;
        }
        for word in line.split_whitespace() {
            if !preview.is_empty() {
                preview.push(' ');
            }
            preview.push_str(&safe_line(word));
            if width(&preview) >= columns {
                return keep_start(&preview, columns).into();
            }
        }
    }
    preview
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_preview_has_only_the_author_s_own_words() {
        let reply = "On Monday, Bo wrote:\n\n> Lunch?\n\nYes,  at\tnoon.\nMenu:\nsoup\n-- \nAnn\n";
        assert_eq!(first_words(reply, 80), "Yes, at noon. Menu: soup");
        assert_eq!(first_words(reply, 7), "Yes, at");
        assert_eq!(first_words("Yes\n\nFrom: Bo\nSent: Monday\n\nLunch?", 80), "Yes");
        assert_eq!(first_words("> only a quote\n", 80), "");
    }
}
