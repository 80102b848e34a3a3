//! Repairs for replies written the Outlook way.

use topi_model::mail::{Mailbox, header_name};

use crate::body::quote_prefix;
use crate::lines::is_attribution;
use crate::washing::{is_blank, joined};

/// A line is taken to have been broken if it would be this long when whole.
const WHOLE_LINE: std::ops::RangeInclusive<usize> = 45..=95;

fn depth(line: &str) -> usize {
    quote_prefix(line).matches('>').count()
}

fn unquoted(line: &str) -> &str {
    &line[quote_prefix(line).len()..]
}

/// Joins to a quoted line its last words, where they were wrapped and lost a quote mark.
pub fn unwrap_lines(text: &str) -> String {
    let lines: Vec<&str> = text.lines().collect();
    let mut whole = String::with_capacity(text.len());
    let mut rest = &lines[..];
    while let [line, after @ ..] = rest {
        rest = after;
        whole.push_str(line);
        if let [stray, next, ..] = after
            && depth(stray) < depth(line)
            && depth(next) == depth(line)
            && !is_blank(&unquoted(stray))
            && WHOLE_LINE.contains(&(line.chars().count() + unquoted(stray).chars().count()))
        {
            whole.truncate(whole.trim_end().len());
            whole.extend([" ", unquoted(stray).trim()]);
            rest = &after[1..];
        }
        whole.push('\n');
    }
    whole
}

fn is_separator(line: &str) -> bool {
    let line = unquoted(line).trim();
    let is_titled = line.starts_with("---") && line.ends_with("---");
    (is_titled && !line.to_lowercase().contains("forward"))
        || (line.len() > 20 && line.bytes().all(|byte| byte == b'_'))
}

/// Turns `-----Original Message-----` and the headers under it into `Ann Lee wrote:`, and quotes
/// what follows if it is not quoted.
pub fn repair_attribution(text: &str) -> String {
    let lines: Vec<&str> = text.lines().collect();
    let starts_original = |pair: &[&str]| {
        is_separator(pair[0]) && header_name(unquoted(pair[1]).as_bytes()).is_some()
    };
    let Some(start) = lines.windows(2).position(starts_original) else { return text.into() };
    let author = unquoted(lines[start + 1]).split_once(':').map_or("", |(_, author)| author);
    let author = Mailbox::parse_author(author.split(" [mailto:").next().unwrap_or(author));
    let original = lines[start..].iter().skip_while(|line| !is_blank(&unquoted(line))).skip(1);
    let is_quoted = original.clone().find(|line| !is_blank(line)).is_some_and(|it| depth(it) > 0);
    let mark = if is_quoted { "" } else { "> " };
    let mut repaired = joined(lines[..start].iter().copied());
    repaired.extend([author.label(), " wrote:\n"]);
    repaired.extend(original.flat_map(|line| [mark, line, "\n"]));
    repaired
}

/// Moves a quotation that ends the text above the answer to it.
pub fn rearrange_citation(text: &str) -> String {
    let lines: Vec<&str> = text.lines().collect();
    let end = lines.iter().rposition(|line| *line == "-- ").unwrap_or(lines.len());
    let introduces_rest = |&at: &usize| {
        let rest = &lines[at + 1..if at < end { end } else { lines.len() }];
        is_attribution(lines[at])
            && rest.iter().any(|line| depth(line) > 0)
            && rest.iter().all(|line| depth(line) > 0 || is_blank(line))
    };
    let start = (1..lines.len()).rfind(|&at| depth(lines[at]) == 0 && is_attribution(lines[at]));
    let Some(start) = start.filter(introduces_rest) else { return text.into() };
    let end = if start < end { end } else { lines.len() };
    let pieces = [&lines[start..end], &lines[..start], &lines[end..]];
    let pieces = pieces.map(|piece| joined(piece.iter().copied()).trim_end().to_owned());
    pieces.join("\n\n").trim_end().to_owned() + "\n"
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_top_posted_reply_is_put_in_order() {
        let ugly = "Yes.\n\n-----Original Message-----\nFrom: Ann Lee [mailto:ann@example.org]\nSent: today\n\nLunch?\n";
        assert_eq!(
            rearrange_citation(&repair_attribution(ugly)),
            "Ann Lee wrote:\n> Lunch?\n\nYes.\n"
        );
        let interleaved = "Hi.\nAnn wrote:\n> a\nb\n> c\n";
        assert_eq!(rearrange_citation(interleaved), interleaved);
    }

    #[test]
    fn a_stray_word_goes_back_to_its_line() {
        let line = "> This line was just a little too long for the program that";
        assert_eq!(
            unwrap_lines(&format!("{line}\nsent\n> it.\n")),
            format!("{line} sent\n> it.\n")
        );
        assert_eq!(unwrap_lines("> Soup?\nYes\n> Bread?\n"), "> Soup?\nYes\n> Bread?\n");
    }
}
