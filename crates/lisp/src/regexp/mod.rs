//! Emacs regexps, run by the `regex` crate.
//!
//! That crate has no back-references, and its words include `_`, which Emacs' do not. A pattern
//! with a back-reference or a word edge is therefore run in two steps: a looser one without them
//! finds where a match could start, and `fancy-regex` goes on from there. Each is compiled when
//! first needed, so a thousand patterns cost little until they are used.

mod compile;
mod error;
mod parse;
mod prefix;
mod spellings;
mod translate;

use std::fmt;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use regex_automata::{Input, meta};

use parse::Node;

pub use error::{RegexpError, RegexpErrorKind};
pub use prefix::AfterPrefix;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Syntax {
    pub fold_case: bool,
    /// What makes words, beside letters and digits. Emacs' standard table has `$%`; Gnus splits
    /// mail with `$` alone.
    pub word_signs: &'static str,
}

impl Syntax {
    pub const EXACT_CASE: Self = Self { fold_case: false, word_signs: "$%" };
    pub const FOLD_CASE: Self = Self { fold_case: true, word_signs: "$%" };
}

/// `^` and `$` work per line, and `[^x]` matches a newline. A clone is cheap.
#[derive(Clone)]
pub struct Regexp(Arc<Inner>);

struct Inner {
    pattern: String,
    syntax: Syntax,
    tree: Node,
    /// Emacs' number for each group, in the order of the opening brackets.
    groups: Vec<usize>,
    needs_backtracking: bool,
    has_words: bool,
    /// The loose pattern, compiled once for each [`TextKind`](compile::TextKind).
    loose: [OnceLock<Result<meta::Regex, RegexpErrorKind>>; 3],
    /// The exact pattern, compiled for any text and for ASCII.
    exact: [OnceLock<Result<fancy_regex::Regex, RegexpErrorKind>>; 2],
}

/// A pattern that matches `text` and nothing else: Emacs' `regexp-quote`.
pub fn quote(text: &str) -> String {
    let mut pattern = String::with_capacity(text.len());
    for c in text.chars() {
        if "[*.\\?+^$".contains(c) {
            pattern.push('\\');
        }
        pattern.push(c);
    }
    pattern
}

impl Regexp {
    /// Letter case matters.
    pub fn new(pattern: &str) -> Result<Self, RegexpError> {
        Self::with(pattern, Syntax::EXACT_CASE)
    }

    /// Letter case is ignored, as it is nearly everywhere in Gnus.
    pub fn folding(pattern: &str) -> Result<Self, RegexpError> {
        Self::with(pattern, Syntax::FOLD_CASE)
    }

    pub fn with(pattern: &str, syntax: Syntax) -> Result<Self, RegexpError> {
        let (tree, groups) = parse::parse(pattern)
            .map_err(|reason| RegexpError { pattern: pattern.to_owned(), reason })?;
        Ok(Self(Arc::new(Inner {
            pattern: pattern.to_owned(),
            syntax,
            needs_backtracking: translate::needs_backtracking(&tree),
            has_words: translate::has_words(&tree),
            tree,
            groups,
            loose: Default::default(),
            exact: Default::default(),
        })))
    }

    pub fn as_str(&self) -> &str {
        &self.0.pattern
    }

    /// The pattern in the syntax of the `regex` crate, whose words also take in `_`. `None` if it
    /// has a back-reference.
    pub fn to_rust(&self) -> Option<String> {
        translate::near(&self.0.tree)
    }

    /// Texts of which every match contains at least one, in some letter case; `None` if no such
    /// are known. With these, one pass over a text rules out most of many patterns.
    pub fn required_texts(&self) -> Option<Vec<String>> {
        translate::required_texts(&self.0.tree)
    }

    /// A search that had to be given up counts as no match; [`Self::try_is_match`] tells.
    pub fn is_match(&self, text: &str) -> bool {
        self.try_is_match(text).unwrap_or(false)
    }

    /// Fails if the search takes too many steps.
    pub fn try_is_match(&self, text: &str) -> Result<bool, RegexpError> {
        if self.0.needs_backtracking {
            Ok(self.try_captures_at(text, 0)?.is_some())
        } else {
            Ok(self.loose(text)?.is_match(text))
        }
    }

    /// The bytes of the first match.
    pub fn find(&self, text: &str) -> Option<Range<usize>> {
        self.captures(text).map(|captures| captures.whole())
    }

    pub fn captures<'t>(&self, text: &'t str) -> Option<Captures<'t>> {
        self.captures_at(text, 0)
    }

    /// The first match that starts at byte `start` or later. What is before it counts for `^` and
    /// word edges.
    pub fn captures_at<'t>(&self, text: &'t str, start: usize) -> Option<Captures<'t>> {
        self.try_captures_at(text, start).ok().flatten()
    }

    /// Fails if the search takes too many steps.
    pub fn try_captures_at<'t>(
        &self,
        text: &'t str,
        start: usize,
    ) -> Result<Option<Captures<'t>>, RegexpError> {
        if start > text.len() {
            return Ok(None);
        }
        let (loose, input) = (self.loose(text)?, Input::new(text).range(start..));
        if !self.0.needs_backtracking {
            let mut found = loose.create_captures();
            loose.search_captures(&input, &mut found);
            let range_of = |n| Some(found.get_group(n)?.range());
            return Ok(found.is_match().then(|| self.number(text, range_of)));
        }
        let Some(possible) = loose.search(&input) else { return Ok(None) };
        let found = self.exact(text)?.captures_from_pos(text, possible.start());
        let found = found.map_err(|_| self.error(RegexpErrorKind::TooManySteps))?;
        Ok(found.map(|found| self.number(text, |n| Some(found.get(n)?.range()))))
    }

    /// Every match, without overlaps.
    pub fn captures_iter<'t>(&self, text: &'t str) -> impl Iterator<Item = Captures<'t>> {
        let mut start = 0;
        std::iter::from_fn(move || {
            let captures = self.captures_at(text, start)?;
            let whole = captures.whole();
            let next_char = text[whole.end..].chars().next().map_or(1, char::len_utf8);
            start = whole.end + if whole.is_empty() { next_char } else { 0 };
            Some(captures)
        })
    }

    /// `text` with every match replaced by `template`, as [`Captures::expand`] reads it.
    pub fn replace_all(&self, text: &str, template: &str) -> String {
        let (mut result, mut done) = (String::new(), 0);
        for captures in self.captures_iter(text) {
            result.push_str(&text[done..captures.whole().start]);
            result.push_str(&captures.expand(template));
            done = captures.whole().end;
        }
        result + &text[done..]
    }

    fn number<'t>(
        &self,
        text: &'t str,
        range_of: impl Fn(usize) -> Option<Range<usize>>,
    ) -> Captures<'t> {
        let mut ranges = vec![None; self.0.groups.iter().max().map_or(1, |last| last + 1)];
        ranges[0] = range_of(0);
        for (index, &number) in self.0.groups.iter().enumerate() {
            if let Some(range) = range_of(index + 1) {
                ranges[number] = Some(range);
            }
        }
        Captures { text, ranges }
    }

    fn loose(&self, text: &str) -> Result<&meta::Regex, RegexpError> {
        let kind = self.0.kind_of(text);
        let compiled = self.0.loose[kind as usize].get_or_init(|| self.0.compile_loose(kind));
        compiled.as_ref().map_err(|reason| self.error(reason.clone()))
    }

    fn exact(&self, text: &str) -> Result<&fancy_regex::Regex, RegexpError> {
        let is_ascii = self.0.has_words && text.is_ascii();
        let compiled =
            self.0.exact[usize::from(is_ascii)].get_or_init(|| self.0.compile_exact(is_ascii));
        compiled.as_ref().map_err(|reason| self.error(reason.clone()))
    }

    fn error(&self, reason: RegexpErrorKind) -> RegexpError {
        RegexpError { pattern: self.0.pattern.clone(), reason }
    }
}

impl fmt::Debug for Regexp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Regexp").field(&self.0.pattern).finish()
    }
}

impl PartialEq for Regexp {
    fn eq(&self, other: &Self) -> bool {
        (self.as_str(), self.0.syntax) == (other.as_str(), other.0.syntax)
    }
}

impl Eq for Regexp {}

/// A match. Group 0 is the whole of it.
#[derive(Clone, Debug)]
pub struct Captures<'t> {
    text: &'t str,
    ranges: Vec<Option<Range<usize>>>,
}

impl<'t> Captures<'t> {
    pub fn whole(&self) -> Range<usize> {
        self.range(0).unwrap_or_default()
    }

    /// Bytes of the text that was searched.
    pub fn range(&self, group: usize) -> Option<Range<usize>> {
        self.ranges.get(group)?.clone()
    }

    pub fn get(&self, group: usize) -> Option<&'t str> {
        Some(&self.text[self.range(group)?])
    }

    /// `template` with `\1` to `\9` and `\&` replaced by what they matched.
    pub fn expand(&self, template: &str) -> String {
        self.expand_with(template, str::to_owned)
    }

    /// Like [`Self::expand`], passing each replacement through `change`.
    pub fn expand_with(&self, template: &str, change: impl Fn(&str) -> String) -> String {
        let mut result = String::new();
        let mut chars = template.chars();
        while let Some(c) = chars.next() {
            if c != '\\' {
                result.push(c);
                continue;
            }
            let group = match chars.next().unwrap_or('\\') {
                '&' => 0,
                digit @ '0'..='9' => digit as usize - '0' as usize,
                other => {
                    result.push(other);
                    continue;
                }
            };
            result.push_str(&change(self.get(group).unwrap_or_default()));
        }
        result
    }
}
