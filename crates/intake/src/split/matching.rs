//! Finding a rule's matches as Emacs does: backwards, each ending before a limit.
//!
//! Word edges must still see what follows the limit. So a search gets the text up to one character
//! past it, and its pattern takes that character after the match proper.

use std::ops::Range;

use topi_lisp::{Position, Regexp, RegexpError, Syntax};

/// `%` parts words here, for addresses such as `ann%host@relay`.
pub(super) const SYNTAX: Syntax = Syntax { fold_case: true, word_signs: "$" };
const ANY: &str = "\\(?:.\\|\n\\)";

/// What `\&` and `\1` to `\9` stand for.
pub(super) type Matched<'t> = [&'t str; 10];

/// A mistake is reported for the pattern as it was written, and none can break out of its group.
fn checked(pattern: &str) -> Result<&str, RegexpError> {
    Regexp::with(pattern, SYNTAX).map(|_| pattern)
}

fn char_before(text: &str, end: usize) -> usize {
    text.floor_char_boundary(end.saturating_sub(1))
}

/// A regexp whose last match is wanted.
#[derive(Clone, Debug)]
pub(super) struct Backwards {
    pub written: Regexp,
    last: Regexp,
}

impl Backwards {
    pub fn new(pattern: &str) -> Result<Self, RegexpError> {
        Ok(Self {
            written: Regexp::with(pattern, SYNTAX)?,
            last: Regexp::with(&format!(r"\`{ANY}*\(?:{pattern}\){ANY}"), SYNTAX)?,
        })
    }

    /// Where the match that starts last ends. It leaves out the last character of `text`.
    fn last_end(&self, text: &str) -> Result<Option<usize>, RegexpError> {
        let found = self.last.try_captures_at(text, 0)?;
        Ok(found.map(|found| char_before(text, found.whole().end)))
    }

    /// The match that starts last.
    pub fn last_in<'t>(&self, text: &'t str) -> Result<Option<Matched<'t>>, RegexpError> {
        let mut last = None;
        let mut from = 0;
        while let Some(found) = self.written.try_captures_at(text, from)? {
            let start = found.whole().start;
            from = start + text[start..].chars().next().map_or(1, char::len_utf8);
            last = Some(std::array::from_fn(|group| found.get(group).unwrap_or_default()));
        }
        Ok(last)
    }
}

/// `(FIELD VALUE - RESTRICT...)`.
#[derive(Clone, Debug)]
pub(super) struct HeaderTest {
    pub at: Position,
    /// Finds the lines worth trying.
    field: Regexp,
    /// The whole rule. Group 1 is all before the value, 2 the field's name, and 3 the value.
    whole: Regexp,
    restrictions: Vec<Backwards>,
}

pub(super) struct Occurrence<'t> {
    pub field: &'t str,
    pub matched: Matched<'t>,
    /// The restriction that cancels it.
    pub cancelled_by: Option<String>,
    /// The next one must end here or earlier.
    pub limit: usize,
}

impl HeaderTest {
    pub fn new(
        field: &str,
        value: &str,
        restrictions: &[&str],
        partial_words: bool,
    ) -> Result<Self, RegexpError> {
        let (field, value) = (checked(field)?, checked(value)?);
        let (front, value) = value.strip_prefix(".*").map_or((r"\<", value), |rest| ("", rest));
        let open_end = value.strip_suffix(".*").filter(|rest| checked(rest).is_ok());
        let (value, rear) = open_end.map_or((value, r"\>"), |rest| (rest, ""));
        let (front, rear) = if partial_words { ("", "") } else { (front, rear) };
        let whole = format!(r"\`\(\({field}\):.*\){front}\({value}\){rear}{ANY}");
        Ok(Self {
            at: Position::default(),
            field: Regexp::with(&format!(r"^\({field}\):"), SYNTAX)?,
            whole: Regexp::with(&whole, SYNTAX)?,
            restrictions: restrictions
                .iter()
                .copied()
                .map(Backwards::new)
                .collect::<Result<_, _>>()?,
        })
    }

    /// Where the lines with a fitting name start.
    pub fn lines(&self, head: &str) -> Result<Vec<usize>, RegexpError> {
        let mut starts: Vec<usize> = Vec::new();
        let mut from = 0;
        while let Some(found) = self.field.try_captures_at(head, from)? {
            let start = *starts.push_mut(found.whole().start);
            from = head[start..].find('\n').map_or(usize::MAX, |end| start + end + 1);
        }
        Ok(starts)
    }

    /// The last match in the line at `start` that ends by `limit`.
    pub fn last_before<'t>(
        &self,
        head: &'t str,
        start: usize,
        limit: usize,
    ) -> Result<Option<Occurrence<'t>>, RegexpError> {
        let text = head.get(start..head.ceil_char_boundary(limit + 1)).unwrap_or_default();
        let Some(found) = self.whole.try_captures_at(text, 0)? else { return Ok(None) };
        let end_of = |group| found.range(group).map_or(0, |range: Range<usize>| range.end);
        let (value_start, name_end) = (end_of(1), end_of(2));
        let mut cancelled_by = None;
        for restriction in &self.restrictions {
            let end = restriction.last_end(&text[name_end..found.whole().end])?;
            if end.is_some_and(|end| name_end + end > value_start) {
                cancelled_by = Some(restriction.written.as_str().to_owned());
                break;
            }
        }
        Ok(Some(Occurrence {
            field: &text[..name_end],
            matched: std::array::from_fn(|group| found.get(group + 3).unwrap_or_default()),
            cancelled_by,
            limit: char_before(head, start + value_start),
        }))
    }
}
