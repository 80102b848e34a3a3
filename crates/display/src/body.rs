//! Telling the lines of a body apart: quotes, signature, patches.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LineKind {
    Plain,
    /// A quoted line with its depth, from 1.
    Quote(usize),
    Signature,
    DiffHeader,
    HunkHeader,
    Context,
    Added,
    Removed,
}

/// The quote marks that `line` starts with, and the space after them.
pub fn quote_prefix(line: &str) -> &str {
    let marks = line.len() - line.trim_start_matches(['>', ' ']).len();
    // `>From ` is an mbox escape, and a deeply indented `>` is code.
    let is_quote = !line.starts_with(">From ") && line.find('>').is_some_and(|first| first < 4);
    match line[..marks].rfind('>') {
        Some(last) if is_quote => &line[..marks.min(last + 2)],
        _ => "",
    }
}

/// The lengths in `@@ -1,5 +1,7 @@`.
fn hunk_lengths(line: &str) -> Option<(usize, usize)> {
    let (old, new) = line.strip_prefix("@@ -")?.split_once(" @@")?.0.split_once(" +")?;
    let length =
        |range: &str| range.split_once(',').map_or(Some(1), |(_, length)| length.parse().ok());
    Some((length(old)?, length(new)?))
}

pub fn classify(lines: &[&str]) -> Vec<LineKind> {
    const FILE_HEADERS: [&str; 9] = [
        "index ",
        "+++ ",
        "new file",
        "deleted file",
        "old mode",
        "new mode",
        "similarity ",
        "rename ",
        "copy ",
    ];
    let mut kinds: Vec<LineKind> = Vec::with_capacity(lines.len());
    // What is left of the current hunk, on each side. Counting tells a removed "- " from "-- ".
    let (mut old, mut new) = (0_usize, 0_usize);
    for (index, line) in lines.iter().enumerate() {
        let starts_file = line.starts_with("diff -")
            || (line.starts_with("--- ")
                && lines.get(index + 1).is_some_and(|next| next.starts_with("+++ ")));
        let in_file_header = kinds.last() == Some(&LineKind::DiffHeader)
            && FILE_HEADERS.iter().any(|start| line.starts_with(start));
        let kind = match (line.as_bytes().first(), hunk_lengths(line)) {
            (_, Some(lengths)) => {
                (old, new) = lengths;
                LineKind::HunkHeader
            }
            (Some(b'-'), _) if old > 0 => LineKind::Removed,
            (Some(b'+'), _) if new > 0 => LineKind::Added,
            (Some(b' ' | b'\t') | None, _) if old > 0 && new > 0 => LineKind::Context,
            _ if starts_file || in_file_header => LineKind::DiffHeader,
            _ => match quote_prefix(line).matches('>').count() {
                0 => LineKind::Plain,
                depth => LineKind::Quote(depth),
            },
        };
        match kind {
            LineKind::Removed => old -= 1,
            LineKind::Added => new -= 1,
            LineKind::Context => (old, new) = (old - 1, new - 1),
            _ if kind == LineKind::HunkHeader || line.starts_with('\\') => {}
            _ => (old, new) = (0, 0),
        }
        kinds.push(kind);
    }
    let is_separator = |&i: &usize| kinds[i] == LineKind::Plain && matches!(lines[i], "-- " | "--");
    if let Some(start) = (0..lines.len()).rfind(is_separator) {
        let signature = kinds[start..].iter_mut().take_while(|kind| **kind == LineKind::Plain);
        for kind in signature {
            *kind = LineKind::Signature;
        }
    }
    kinds
}

#[cfg(test)]
mod tests {
    use super::LineKind::*;
    use super::*;

    #[test]
    fn quotes_patches_and_the_signature_are_told_apart() {
        let (lines, kinds): (Vec<_>, Vec<_>) = [
            ("> > old", Quote(2)),
            (">From here", Plain),
            ("- a list", Plain),
            ("diff --git a/x b/x", DiffHeader),
            ("index 1..2", DiffHeader),
            ("--- a/x", DiffHeader),
            ("+++ b/x", DiffHeader),
            ("@@ -1,2 +1,2 @@ f()", HunkHeader),
            (" > same", Context),
            ("-- ", Removed),
            ("+new", Added),
            ("-- ", Signature),
            ("2.39", Signature),
        ]
        .into_iter()
        .unzip();
        assert_eq!(classify(&lines), kinds);
    }
}
