//! Matching a text against one pattern, and against a thousand in one pass.

use std::cell::LazyCell;
use std::sync::OnceLock;

use aho_corasick::{AhoCorasick, AhoCorasickKind};
use foldhash::HashMap;
use topi_lisp::{Error, Regexp, RegexpError, Sexp, Syntax};

use super::text::{fold, words};
use crate::subject::without_re;

/// More of a needle than this rules out little more, and makes the automaton larger.
const NEEDLE_BYTES: usize = 16;
/// The fastest automaton repays its making from so many texts for each byte of its needles, and
/// up to so many needles.
const TEXTS_PER_BYTE_FOR_DFA: usize = 8;
const MOST_NEEDLES_FOR_DFA: usize = 3000;

#[derive(Clone, Debug)]
pub(super) enum Method {
    Substring,
    Regexp(Regexp),
    Exact,
    /// Exact, on the simplified text.
    Fuzzy,
    Word,
}

#[derive(Clone, Debug)]
pub(super) struct Pattern {
    /// The pattern's text, folded if case is ignored.
    text: String,
    pub method: Method,
    ignores_case: bool,
}

impl Pattern {
    /// Only the first letter of `kind` counts. As a capital it makes letter case matter.
    pub fn new(pattern: &Sexp, kind: Option<&Sexp>) -> Result<Self, Error> {
        const KINDS: &str = "a match type (s, r, e, f or w)";
        let text = pattern.as_str().ok_or_else(|| pattern.expected("a text in quotes"))?;
        let letter = kind.map_or(Some('s'), |kind| kind.as_symbol()?.chars().next());
        let ignores_case = !matches!(letter, Some('S' | 'R' | 'E' | 'F'));
        let syntax = if ignores_case { Syntax::FOLD_CASE } else { Syntax::EXACT_CASE };
        let method = match letter.map(|letter| letter.to_ascii_lowercase()) {
            Some('s') => Method::Substring,
            Some('r') => Method::Regexp(pattern.to_regexp(syntax)?),
            Some('e') => Method::Exact,
            Some('f') => Method::Fuzzy,
            Some('w') => Method::Word,
            _ => return Err(kind.unwrap_or(pattern).expected(KINDS)),
        };
        Ok(Self { text: if ignores_case { fold(text) } else { text.into() }, method, ignores_case })
    }

    pub fn without_re(&self) -> Self {
        Self { text: without_re(&self.text).into(), ..self.clone() }
    }

    /// Folded texts, one of which is in whatever matches. `None` if there are none such.
    fn needles(&self) -> Option<Vec<String>> {
        let texts = match &self.method {
            Method::Regexp(regexp) => regexp.required_texts()?,
            _ => vec![self.text.clone()],
        };
        let needle = |text: &String| {
            let mut needle = fold(text);
            needle.truncate(needle.floor_char_boundary(NEEDLE_BYTES));
            (!needle.is_empty()).then_some(needle)
        };
        texts.iter().map(needle).collect()
    }

    /// Whether any text with its needle matches.
    fn is_its_needle(&self) -> bool {
        matches!(self.method, Method::Substring)
            && self.ignores_case
            && self.text.len() <= NEEDLE_BYTES
    }

    pub fn is_match<'a>(
        &self,
        text: &'a str,
        folded: impl Fn() -> &'a str,
    ) -> Result<bool, RegexpError> {
        let compared = || if self.ignores_case { folded() } else { text };
        Ok(match &self.method {
            Method::Regexp(regexp) => return regexp.try_is_match(text),
            Method::Substring => compared().contains(&self.text),
            Method::Exact | Method::Fuzzy => compared() == self.text,
            Method::Word => words(compared()).any(|word| word == self.text),
        })
    }
}

/// One automaton finds the few patterns that could match a text, and only those are tried.
pub(super) struct PatternSet {
    patterns: Vec<Pattern>,
    needles: Option<AhoCorasick>,
    /// For each needle, the index of its pattern.
    owners: Vec<usize>,
    always_tried: Vec<usize>,
    /// The patterns that match only a whole text, by that text folded.
    whole: HashMap<String, Vec<usize>>,
    /// For each pattern, why it was given up. It is not tried again.
    failures: Vec<OnceLock<RegexpError>>,
}

impl PatternSet {
    pub fn new(patterns: Vec<Pattern>, expected_texts: usize) -> Self {
        let (mut needles, mut owners, mut always_tried) = (Vec::new(), Vec::new(), Vec::new());
        let mut whole: HashMap<String, Vec<usize>> = HashMap::default();
        for (index, pattern) in patterns.iter().enumerate() {
            if matches!(pattern.method, Method::Exact | Method::Fuzzy) {
                whole.entry(fold(&pattern.text)).or_default().push(index);
                continue;
            }
            match pattern.needles() {
                Some(own) => needles.extend(own),
                None => always_tried.push(index),
            }
            owners.resize(needles.len(), index);
        }
        let bytes: usize = needles.iter().map(String::len).sum();
        let is_dfa = expected_texts >= TEXTS_PER_BYTE_FOR_DFA * bytes
            && needles.len() <= MOST_NEEDLES_FOR_DFA;
        let kind = if is_dfa { AhoCorasickKind::DFA } else { AhoCorasickKind::ContiguousNFA };
        let build =
            || AhoCorasick::builder().ascii_case_insensitive(true).kind(Some(kind)).build(needles);
        let needles = (!owners.is_empty()).then(build).and_then(Result::ok);
        if needles.is_none() {
            always_tried.append(&mut owners);
        }
        let failures = vec![OnceLock::new(); patterns.len()];
        Self { patterns, needles, owners, always_tried, whole, failures }
    }

    /// The indexes of the patterns that match.
    pub fn matching(&self, text: &str) -> Vec<usize> {
        // The automaton folds ASCII itself.
        let folded = LazyCell::new(|| fold(text));
        let searched = if text.is_ascii() { text } else { &folded };
        let mut candidates = self.always_tried.clone();
        let found = self.needles.iter().flat_map(|needles| needles.find_overlapping_iter(searched));
        candidates.extend(found.map(|found| self.owners[found.pattern().as_usize()]));
        if !self.whole.is_empty() {
            candidates.extend(self.whole.get(&*folded).into_iter().flatten());
        }
        candidates.sort_unstable();
        candidates.dedup();
        candidates.retain(|&index| {
            let (pattern, failure) = (&self.patterns[index], &self.failures[index]);
            let give_up = |error| {
                failure.get_or_init(|| error);
                false
            };
            (self.needles.is_some() && pattern.is_its_needle())
                || (failure.get().is_none()
                    && pattern.is_match(text, || &folded).unwrap_or_else(give_up))
        });
        candidates
    }

    pub fn failures(&self) -> impl Iterator<Item = RegexpError> {
        self.failures.iter().filter_map(|failure| failure.get().cloned())
    }
}
