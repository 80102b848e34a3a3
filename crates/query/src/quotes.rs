//! Telling what a message quotes from what its author wrote.

use std::ops::Range;

use crate::words::SEPARATOR;

/// The runs of whole lines that are quoted, in order. The text may be folded or not.
pub fn quoted_ranges(text: &str) -> Vec<Range<usize>> {
    let mut ranges: Vec<Range<usize>> = Vec::new();
    let mut start = 0;
    for part in text.split_inclusive(SEPARATOR) {
        let end_of_part = start + part.len();
        while start < end_of_part {
            let rest = &text[start..end_of_part];
            let (line, after) = rest.split_at(rest.find('\n').map_or(rest.len(), |at| at + 1));
            let quotes_all = introduces_original(line, after);
            let end = if quotes_all { end_of_part } else { start + line.len() };
            if quotes_all || line.trim_ascii_start().starts_with('>') {
                match ranges.last_mut() {
                    Some(last) if last.end == start => last.end = end,
                    _ => ranges.push(start..end),
                }
            }
            start = end;
        }
    }
    ranges
}

/// Outlook puts no mark before the lines that it quotes, only a heading above them.
fn introduces_original(line: &str, after: &str) -> bool {
    let starts = |text: &str, with: &str| {
        let start = text.trim_ascii_start().get(..with.len());
        start.is_some_and(|start| start.eq_ignore_ascii_case(with))
    };
    starts(line, "-----original message") || (starts(line, "from: ") && starts(after, "sent: "))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_quote_is_marked_lines_or_the_rest_of_a_part_under_a_heading() {
        let text = "a > b\n> c\n >d\ne\nFrom: Ann\nSent: today\nf\x1eFrom: Bo\ng\n>é";
        let quoted = Vec::from_iter(quoted_ranges(text).into_iter().map(|range| &text[range]));
        assert_eq!(quoted, ["> c\n >d\n", "From: Ann\nSent: today\nf\x1e", ">é"]);
    }
}
