//! Compiling a pattern for a kind of text. Making a regexp often takes longer than all its runs.

use regex_automata::meta;
use regex_automata::util::syntax;

use super::RegexpErrorKind;
use super::{Inner, translate};

const MAX_BACKTRACKS: usize = 5_000_000;
const MAX_COMPILED_BYTES: usize = 128 << 20;
/// Nearly all headers are shorter.
const SHORT_BYTES: usize = 1000;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum TextKind {
    Any,
    /// ASCII text, whose few word characters compile many times faster.
    Ascii,
    /// Short ASCII text, for which Unicode's tables and a search for literals would not repay their
    /// making.
    ShortAscii,
}

impl Inner {
    pub fn kind_of(&self, text: &str) -> TextKind {
        match text.len() {
            ..=SHORT_BYTES if text.is_ascii() => TextKind::ShortAscii,
            _ if self.has_words && text.is_ascii() => TextKind::Ascii,
            _ => TextKind::Any,
        }
    }

    pub fn compile_loose(&self, kind: TextKind) -> Result<meta::Regex, RegexpErrorKind> {
        let pattern = translate::loose(&self.tree, self.syntax, kind != TextKind::Any);
        let is_short = kind == TextKind::ShortAscii;
        let build = |is_unicode: bool| {
            let config = meta::Config::new()
                .nfa_size_limit(Some(MAX_COMPILED_BYTES))
                .auto_prefilter(!is_short)
                .onepass(!is_short)
                .utf8_empty(is_unicode);
            let syntax = syntax::Config::new().unicode(is_unicode).utf8(is_unicode);
            let regex = meta::Builder::new().configure(config).syntax(syntax).build(&pattern);
            regex.map_err(|error| match error.syntax_error() {
                Some(mistake) => RegexpErrorKind::Refused(mistake.to_string()),
                None => RegexpErrorKind::TooLarge,
            })
        };
        // A named class needs the tables, and a letter such as the Kelvin sign folds to ASCII.
        if is_short && self.pattern.is_ascii() {
            build(false).or_else(|_| build(true))
        } else {
            build(true)
        }
    }

    pub fn compile_exact(&self, is_ascii: bool) -> Result<fancy_regex::Regex, RegexpErrorKind> {
        fancy_regex::RegexBuilder::new(&translate::exact(&self.tree, self.syntax, is_ascii))
            .backtrack_limit(MAX_BACKTRACKS)
            .delegate_size_limit(MAX_COMPILED_BYTES)
            .build()
            .map_err(|error| RegexpErrorKind::Refused(error.to_string()))
    }
}
