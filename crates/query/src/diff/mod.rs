//! What the diffs in a message change: files, blobs and lines.

mod layout;
mod patch_id;

use std::ops::Range;

use memchr::memmem;

use crate::words::SEPARATOR;
pub use layout::{CodePhrase, Landmark, Layout};
pub use patch_id::{NotAPatchId, PatchId, patch_ids};

/// git never shortens an object's id further than this by itself.
pub const SHORTEST_ID: usize = 7;
/// The length of a SHA-256, in hexadecimal digits.
pub(crate) const LONGEST_ID: usize = 64;
/// Between two changes that are further apart, git starts another hunk.
const MOST_CONTEXT_LINES: usize = 6;
/// Anything longer is no path.
const MAX_PATH_BYTES: usize = 4096;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DiffLine {
    /// What follows the second `@@` of a hunk's header, usually the name of a function.
    Heading,
    Removed,
    Added,
    Context,
}

/// A file before the patch, or after it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    Before,
    After,
}

/// The diffs of one text. Quoted diffs are not among them.
#[derive(Debug, Default, PartialEq)]
pub struct Diffs {
    /// Old and new names, without `a/` and `b/`.
    pub files: Vec<String>,
    /// The ids on `index` lines, as short as they stand there.
    pub blobs: Vec<(Side, String)>,
    /// Where each run of lines of one kind stands in the text, in order.
    pub runs: Vec<(DiffLine, Range<usize>)>,
}

/// How many lines a hunk has still to give of the old file and of the new.
#[derive(Clone, Copy, PartialEq)]
struct Hunk {
    old: i64,
    new: i64,
}

impl Hunk {
    const OVER: Self = Self { old: 0, new: 0 };

    /// Reads `@@ -1,2 +3,4 @@ heading`.
    fn of_header(line: &str) -> Option<(Self, &str)> {
        let (ranges, heading) = line.strip_prefix("@@ -")?.split_once(" @@")?;
        let (old, new) = ranges.split_once(" +")?;
        let length = |range: &str| {
            let (start, length) = range.split_once(',').unwrap_or((range, "1"));
            start.parse::<u32>().and(length.parse::<u32>()).ok().map(i64::from)
        };
        Some((Self { old: length(old)?, new: length(new)? }, heading))
    }

    /// Counts the line, if it belongs to the hunk. People edit diffs by hand and leave the counts
    /// wrong, so those decide only what is in doubt.
    fn take(&mut self, before: &str, line: &str, after: &str) -> Option<DiffLine> {
        let is_over = *self == Self::OVER;
        let kind = match line.as_bytes().first() {
            Some(b'-') if matches!(line, "-- " | "--" | "---") && self.old <= 0 => return None,
            Some(b'-') if line.starts_with("--- ") && starts_hunks(after) => return None,
            Some(b'-') => DiffLine::Removed,
            Some(b'+') => DiffLine::Added,
            Some(b' ') => DiffLine::Context,
            // Mail programs strip the space from an empty line of context.
            None if !is_over => DiffLine::Context,
            // Others strip it from every line, or make it one that does not break.
            _ if !is_over && line.starts_with(['\t', '\u{a0}']) => DiffLine::Context,
            _ if is_over || !is_inside_hunk(line, after) => return None,
            // They wrap long lines too, and leave a space at the break.
            _ if before.ends_with(' ') && before.starts_with('+') => return Some(DiffLine::Added),
            _ if before.ends_with(' ') && before.starts_with('-') => {
                return Some(DiffLine::Removed);
            }
            _ => DiffLine::Context,
        };
        self.old -= i64::from(kind != DiffLine::Added);
        self.new -= i64::from(kind != DiffLine::Removed);
        Some(kind)
    }
}

/// Whether a line without a sign is no header or quote, and more changes follow it closely.
fn is_inside_hunk(line: &str, after: &str) -> bool {
    let is_inside =
        |line: &&str| !["@@", "diff ", "--", ">", "\\ "].iter().any(|it| line.starts_with(it));
    let mut next = after.lines().take(MOST_CONTEXT_LINES).take_while(is_inside);
    is_inside(&line) && next.any(|line| line.starts_with(['+', '-']))
}

/// Whether `text` starts with a `+++` line and the header of a hunk.
fn starts_hunks(text: &str) -> bool {
    text.starts_with("+++ ") && text.split_once('\n').is_some_and(|it| it.1.starts_with("@@ "))
}

/// Whether some line starts a diff or a hunk. This is much quicker than reading the lines.
pub(crate) fn may_have_diff(text: &[u8]) -> bool {
    [&b"\n@@ -"[..], b"\ndiff --", b"\n+++ b/"]
        .iter()
        .any(|sign| text.starts_with(&sign[1..]) || memmem::find(text, sign).is_some())
}

impl Diffs {
    /// No diff reaches across a [`SEPARATOR`].
    pub fn of(text: &str) -> Self {
        let (mut diffs, mut start) = (Self::default(), 0);
        for end in memmem::find_iter(text.as_bytes(), SEPARATOR).chain([text.len()]) {
            if may_have_diff(&text.as_bytes()[start..end]) {
                diffs.read(&text[..end], start);
            }
            start = end + SEPARATOR.len();
        }
        diffs.files.sort_unstable();
        diffs.files.dedup();
        diffs
    }

    fn read(&mut self, text: &str, mut next: usize) {
        let (mut hunk, mut previous) = (None::<Hunk>, "");
        // What the last `diff --git` line has named, until the first hunk of that file.
        let mut named = None::<[String; 2]>;
        while next < text.len() {
            let start = next;
            let length = memchr::memchr(b'\n', &text.as_bytes()[start..]);
            let end = length.map_or(text.len(), |length| start + length);
            next = text.len().min(end + 1);
            let line = &text[start..end];
            let before = std::mem::replace(&mut previous, line);
            if let Some(kind) =
                hunk.as_mut().and_then(|hunk| hunk.take(before, line, &text[next..]))
            {
                match self.runs.last_mut() {
                    Some((last, run)) if *last == kind && run.end == start => run.end = next,
                    _ => self.runs.push((kind, start..next)),
                }
                continue;
            }
            // This is how `\ No newline at end of file` starts, in any language.
            if line.starts_with("\\ ") {
                continue;
            }
            hunk = None;
            if let Some((counts, heading)) = Hunk::of_header(line) {
                self.runs.push((DiffLine::Heading, end - heading.len()..end));
                (hunk, named) = (Some(counts), None);
            } else if let Some(names) = line.strip_prefix("diff --git ") {
                named = git_names(names.trim_end());
                self.add_files(named.iter().flatten().cloned());
            } else if let Some(name) = line.strip_prefix("diff --cc ") {
                self.add_files([unquoted(name.trim_end())].into_iter());
            } else if let Some(ids) = line.strip_prefix("index ") {
                self.blobs.extend(blob_ids(ids).into_iter().flatten());
            } else if let Some(new) = line.strip_prefix("+++ ")
                && named.is_none()
                && (text[next..].starts_with("@@ -") || before.starts_with("--- a/"))
            {
                let old = before.strip_prefix("--- ").and_then(unified_name);
                let new = unified_name(new);
                let has_prefixes = old != new;
                let names = old.into_iter().chain(new);
                self.add_files(names.map(|it| if has_prefixes { unprefixed(&it) } else { it }));
            }
        }
    }

    fn add_files(&mut self, names: impl Iterator<Item = String>) {
        self.files.extend(names.filter(|name| (1..=MAX_PATH_BYTES).contains(&name.len())));
    }

    /// The lines of one kind in the `text` that was read, without their signs.
    pub fn lines<'a>(&'a self, kind: DiffLine, text: &'a str) -> impl Iterator<Item = &'a str> {
        let runs = self.runs.iter().filter(move |(own, _)| *own == kind);
        runs.flat_map(|(_, run)| text[run.clone()].lines())
            .map(|line| line.strip_prefix(['+', '-', ' ']).unwrap_or(line))
    }
}

fn unprefixed(path: &str) -> String {
    path.split_once('/').map_or(path, |(_, rest)| rest).into()
}

/// The two names on a `diff --git` line. They may have spaces, and nothing else divides them.
fn git_names(names: &str) -> Option<[String; 2]> {
    let middle = names.len() / 2;
    let halves = names.get(..middle).zip(names.get(middle..).and_then(|it| it.strip_prefix(' ')));
    if let Some((old, new)) = halves.filter(|(old, new)| old == new) {
        return Some([old, new].map(unquoted));
    }
    let (old, new) = match halves.filter(|(old, new)| unprefixed(old) == unprefixed(new)) {
        Some(halves) => halves,
        None => {
            let at = [" \"b/", " b/", " "].iter().find_map(|divider| names.find(divider))?;
            (&names[..at], &names[at + 1..])
        }
    };
    Some([old, new].map(|name| unprefixed(&unquoted(name))))
}

/// The name on a `---` or `+++` line, which a date may follow.
fn unified_name(rest: &str) -> Option<String> {
    let name = match rest.split_once('\t') {
        Some((name, _)) => name,
        None if rest.starts_with('"') => rest.trim_end(),
        None => rest.split(' ').next()?,
    };
    (name != "/dev/null").then(|| unquoted(name))
}

/// git writes an unusual name as a string of C, with its bytes past ASCII in octal.
fn unquoted(name: &str) -> String {
    let Some(inner) = name.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')) else {
        return name.into();
    };
    let (mut bytes, mut rest) = (Vec::new(), inner.as_bytes());
    loop {
        let (byte, length) = match *rest {
            [] => return String::from_utf8_lossy(&bytes).into(),
            [b'\\', a @ b'0'..=b'3', b @ b'0'..=b'7', c @ b'0'..=b'7', ..] => {
                (((a - b'0') << 6) | ((b - b'0') << 3) | (c - b'0'), 4)
            }
            [b'\\', b't', ..] => (b'\t', 2),
            [b'\\', b'n', ..] => (b'\n', 2),
            [b'\\', byte, ..] => (byte, 2),
            [byte, ..] => (byte, 1),
        };
        bytes.push(byte);
        rest = &rest[length..];
    }
}

pub(crate) fn is_object_id(text: &str) -> bool {
    (SHORTEST_ID..=LONGEST_ID).contains(&text.len())
        && text.bytes().all(|byte| matches!(byte, b'0'..=b'9' | b'a'..=b'f'))
}

/// Reads `1234567..89abcde 100644`.
fn blob_ids(ids: &str) -> Option<[(Side, String); 2]> {
    let (before, after) = ids.split(' ').next()?.split_once("..")?;
    (is_object_id(before) && is_object_id(after))
        .then(|| [(Side::Before, before.into()), (Side::After, after.into())])
}

#[cfg(test)]
mod tests;
