//! A closer look at the lines of a body: whose quote each is, and which words a patch changes.

use std::ops::Range;

use foldhash::HashMap;
use similar::{Algorithm, DiffTag};
use unicode_segmentation::UnicodeSegmentation;

use crate::body::{LineKind, classify, quote_prefix};

const MAX_PREFIX_BYTES: usize = 20;
/// A larger change is a rewrite, where marked words would not help, and comparing them is slow.
const MAX_CHANGED_LINES: usize = 12;
const MAX_CHANGED_BYTES: usize = 1200;
const MAX_COMPARED_CHANGES: usize = 1000;

#[derive(Clone, Debug, PartialEq)]
pub struct LineInfo {
    pub kind: LineKind,
    /// The length of the line's quote marks.
    pub prefix: usize,
    /// The line's kind behind its quote marks: `kind`, unless it quotes a patch or introduces a
    /// quote.
    pub inner: LineKind,
    /// The words by which a removed line and an added one differ.
    pub changed: Vec<Range<usize>>,
}

pub fn analyse(lines: &[&str]) -> Vec<LineInfo> {
    let facts = lines.iter().zip(classify(lines)).map(|(line, kind)| {
        let prefix = if matches!(kind, LineKind::Quote(_)) { quote_prefix(line).len() } else { 0 };
        LineInfo { kind, prefix, inner: kind, changed: Vec::new() }
    });
    let mut facts: Vec<LineInfo> = facts.collect();
    find_quoted_patches(lines, &mut facts);
    find_attributions(lines, &mut facts);
    find_named_quotes(lines, &mut facts);
    find_changed_words(lines, &mut facts);
    facts
}

pub fn is_attribution(line: &str) -> bool {
    const VERBS: &str = "wrote writes said schrieb écrit escribió escreveu scritto schreef skrev \
        kirjoitti napisał napsal írta yazdı έγραψε пишет написал 写道 寫道 작성";
    let line = line.trim_end();
    line.ends_with([':', '：']) && VERBS.split(' ').any(|verb| line.contains(verb))
}

/// An attribution takes the colour of the quote that it introduces.
fn find_attributions(lines: &[&str], facts: &mut [LineInfo]) {
    let depth = |kind| if let LineKind::Quote(depth) = kind { depth } else { 0 };
    for (index, line) in lines.iter().enumerate().filter(|(_, line)| is_attribution(line)) {
        let own = depth(facts[index].kind);
        let next = (index + 1..lines.len()).take(3).map(|next| depth(facts[next].kind));
        if next.into_iter().any(|depth| depth > own) && line.len() > facts[index].prefix {
            facts[index].inner = LineKind::Quote(own + 1);
        }
    }
}

/// `Ann> ` or `| `.
fn named_prefix(line: &str) -> Option<&str> {
    if line.starts_with("| ") && !line[1..].contains('|') {
        return Some(&line[..2]);
    }
    let after_name = line.trim_start_matches(' ').strip_prefix(char::is_alphabetic)?;
    let rest = after_name.trim_start_matches(char::is_alphanumeric).strip_prefix("> ")?;
    Some(&line[..line.len() - rest.len()]).filter(|prefix| prefix.len() <= MAX_PREFIX_BYTES)
}

/// A prefix such as `Ann> ` marks a quote if two lines have it. Each prefix gets its own colour.
fn find_named_quotes(lines: &[&str], facts: &mut [LineInfo]) {
    let mut sources: HashMap<&str, (usize, Vec<usize>)> = HashMap::default();
    for (index, line) in lines.iter().enumerate().filter(|it| facts[it.0].kind == LineKind::Plain) {
        if let Some(prefix) = named_prefix(line) {
            let number = sources.len() + 1;
            sources.entry(prefix).or_insert((number, Vec::new())).1.push(index);
        }
    }
    for (prefix, (number, indexes)) in sources.into_iter().filter(|it| it.1.1.len() > 1) {
        let kind = LineKind::Quote(number);
        for index in indexes {
            facts[index] =
                LineInfo { kind, prefix: prefix.len(), inner: kind, changed: Vec::new() };
        }
    }
}

/// Reviewers trim and interrupt a patch, so its hunks cannot be counted. From the first sign of
/// one at some depth, lines at that depth go by their first character.
fn find_quoted_patches(lines: &[&str], facts: &mut [LineInfo]) {
    let mut patch_depths = Vec::new();
    for (line, facts) in lines.iter().zip(facts) {
        let LineKind::Quote(depth) = facts.kind else { continue };
        let text = &line[facts.prefix..];
        let starts = |starts: &[&str]| starts.iter().any(|start| text.starts_with(start));
        let is_header = starts(&["diff -", "--- a/", "+++ b/", "--- /dev/null", "+++ /dev/null"]);
        let is_hunk = starts(&["@@ -"]);
        if (is_header || is_hunk || starts(&["+    ", "-    "])) && !patch_depths.contains(&depth) {
            patch_depths.push(depth);
        }
        facts.inner = match text.as_bytes().first() {
            _ if is_header => LineKind::DiffHeader,
            _ if is_hunk => LineKind::HunkHeader,
            _ if !patch_depths.contains(&depth) || text.trim_end() == "--" => continue,
            Some(b'+') => LineKind::Added,
            Some(b'-') => LineKind::Removed,
            _ => continue,
        };
    }
}

fn find_changed_words(lines: &[&str], facts: &mut [LineInfo]) {
    let runs = facts.chunk_by(|a, b| (a.kind, a.inner) == (b.kind, b.inner));
    let mut start = 0;
    let runs: Vec<(LineKind, Range<usize>)> = runs
        .map(|run| {
            start += run.len();
            (run[0].inner, start - run.len()..start)
        })
        .collect();
    let is_small = |run: &Range<usize>| {
        run.len() <= MAX_CHANGED_LINES
            && lines[run.clone()].iter().map(|line| line.len()).sum::<usize>() <= MAX_CHANGED_BYTES
    };
    let changes = runs.windows(2).filter(|pair| {
        (pair[0].0, pair[1].0) == (LineKind::Removed, LineKind::Added)
            && pair.iter().all(|(_, run)| is_small(run))
    });
    for pair in changes.take(MAX_COMPARED_CHANGES) {
        let [old, new] = [&pair[0].1, &pair[1].1].map(|run| words_of(lines, facts, run.clone()));
        for word in differing(&old, &new) {
            let (line, changed) = (lines[word.line], &mut facts[word.line].changed);
            let end = word.start + word.text.len();
            match changed.last_mut() {
                Some(last) if line[last.end..word.start].trim().is_empty() => last.end = end,
                _ => changed.push(word.start..end),
            }
        }
    }
}

struct Word<'a> {
    line: usize,
    start: usize,
    text: &'a str,
}

/// Names and single signs, after the `+` or `-`. Spaces do not count.
fn words_of<'a>(lines: &[&'a str], facts: &[LineInfo], run: Range<usize>) -> Vec<Word<'a>> {
    let is_name = |text: &str| text.starts_with(|c: char| c.is_alphanumeric() || c == '_');
    let mut words: Vec<Word> = Vec::new();
    for line in run {
        let offset = facts[line].prefix + 1;
        for (at, text) in lines[line][offset..].grapheme_indices(true).filter(|it| it.1 != " ") {
            let start = offset + at;
            match words.last_mut() {
                Some(last)
                    if (last.line, last.start + last.text.len()) == (line, start)
                        && is_name(last.text)
                        && is_name(text) =>
                {
                    last.text = &lines[line][last.start..start + text.len()];
                }
                _ => words.push(Word { line, start, text }),
            }
        }
    }
    words
}

/// The words in which the two sides differ; none if the sides have little in common.
fn differing<'w, 'a>(old: &'w [Word<'a>], new: &'w [Word<'a>]) -> Vec<&'w Word<'a>> {
    let [old_texts, new_texts] =
        [old, new].map(|side| Vec::from_iter(side.iter().map(|it| it.text)));
    let steps = similar::capture_diff_slices(Algorithm::Myers, &old_texts, &new_texts);
    if similar::diff_ratio(&steps, old.len(), new.len()) < 0.5 {
        return Vec::new();
    }
    let edits = steps.iter().filter(|step| step.tag() != DiffTag::Equal);
    edits.flat_map(|step| old[step.old_range()].iter().chain(&new[step.new_range()])).collect()
}

#[cfg(test)]
mod tests {
    use super::LineKind::*;
    use super::*;

    #[test]
    fn quoted_patches_keep_their_colours_and_changed_words() {
        let expected: [(&str, LineKind, &[&str]); 12] = [
            ("Ann wrote:", Quote(1), &[]),
            ("> - a list", Quote(1), &[]),
            ("> @@ -1,9 +1,9 @@", HunkHeader, &[]),
            ("> -free(old_ring, 1);", Removed, &["old_ring"]),
            ("> +free(new ring, 1);", Added, &["new ring"]),
            ("Why?", Plain, &[]),
            ("> -nothing alike", Removed, &[]),
            ("> +in these two", Added, &[]),
            ("> -- ", Quote(1), &[]),
            ("Bo> one", Quote(1), &[]),
            ("Bo> two", Quote(1), &[]),
            ("gdb> once", Plain, &[]),
        ];
        let lines = expected.map(|(line, ..)| line);
        for ((line, inner, changed), facts) in expected.iter().zip(analyse(&lines)) {
            let words = Vec::from_iter(facts.changed.into_iter().map(|word| &line[word]));
            assert_eq!((facts.inner, &words[..]), (*inner, *changed), "{line}");
        }
    }
}
