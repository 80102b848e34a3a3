//! uuencode. Between the parts of a series stand signatures and cut marks, which are passed over.

use std::ops::Range;

use super::{NO_END, Unpacked, lines, safe_name};

/// The name in `begin 644 name`.
fn begun(line: &[u8]) -> Option<&[u8]> {
    let rest = line.strip_prefix(b"begin ")?;
    let digits = rest.iter().take_while(|byte| matches!(byte, b'0'..=b'7')).count();
    rest[digits..].strip_prefix(b" ").filter(|name| matches!(digits, 3 | 4) && !name.is_empty())
}

fn sextet(letter: u8) -> u8 {
    letter.wrapping_sub(b' ') & 63
}

/// How many bytes the line claims to hold, if it could be data.
fn claimed(line: &[u8]) -> Option<usize> {
    let count = usize::from(sextet(*line.first()?));
    let is_in_alphabet = line.iter().all(|letter| (b' '..=b'`').contains(letter));
    // Some encoders add a check letter or two.
    (is_in_alphabet && count > 0 && line.len() <= count.div_ceil(3) * 4 + 3).then_some(count)
}

/// Spaces that were trimmed off the end count as there.
fn decode(line: &[u8], count: usize, into: &mut Vec<u8>) {
    let at = |index: usize| line.get(index + 1).map_or(0, |&letter| sextet(letter));
    let bytes = (0..).step_by(4).flat_map(|index| {
        let [a, b, c, d] = [0, 1, 2, 3].map(|offset| at(index + offset));
        [a << 2 | b >> 4, b << 4 | c >> 2, c << 6 | d]
    });
    into.extend(bytes.take(count));
}

fn is_closing(line: &[u8]) -> bool {
    matches!(line.trim_ascii(), b"" | b"`" | b"end")
}

/// Reads the lines that follow a `begin`.
fn content<'a>(lines: impl Iterator<Item = &'a [u8]>) -> Vec<u8> {
    let (mut content, mut full_length, mut short_line) = (Vec::new(), None, None);
    let (mut follows_data, mut may_be_trimmed) = (true, true);
    let mut lines = lines.peekable();
    while let Some(line) = lines.next() {
        let Some(count) = claimed(line) else {
            follows_data = false;
            continue;
        };
        let is_whole = line.len() > (count * 4).div_ceil(3);
        let is_trimmed = follows_data && may_be_trimmed;
        follows_data = (is_whole || is_trimmed) && count == *full_length.get_or_insert(count);
        if follows_data {
            decode(line, count, &mut content);
            may_be_trimmed &= !line.contains(&b'`');
            short_line = None;
        } else if is_whole || (is_trimmed && lines.peek().is_none_or(|next| is_closing(next))) {
            // Only the last line is short, so this is data only if no full one follows.
            short_line = Some((line, count));
        }
    }
    if let Some((line, count)) = short_line {
        decode(line, count, &mut content);
    }
    content
}

pub fn files(text: &[u8]) -> Vec<(Range<usize>, Unpacked)> {
    let mut files = Vec::new();
    let mut open: Option<(Range<usize>, &[u8])> = None;
    let mut close = |(begin, name): (Range<usize>, &[u8]), end: Range<usize>, damage| {
        let content = content(lines(&text[begin.end..end.start]).map(|(_, line)| line));
        files.push((begin.start..end.end, Unpacked { name: safe_name(name), content, damage }));
    };
    for (range, line) in lines(text) {
        if let Some(name) = begun(line) {
            if let Some(unended) = open.replace((range.clone(), name)) {
                close(unended, range.start..range.start, Some(NO_END));
            }
        } else if let Some(begin) = open.take_if(|_| line.trim_ascii_end() == b"end") {
            close(begin, range, None);
        }
    }
    if let Some(unended) = open {
        close(unended, text.len()..text.len(), Some(NO_END));
    }
    files
}
