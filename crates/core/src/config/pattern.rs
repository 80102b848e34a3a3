//! A regexp as a setting.

use std::str::FromStr;

use regex::{Regex, RegexBuilder};
use serde::Deserialize;

/// A regexp that ignores letter case, and whose `^` and `$` match at each line.
#[derive(Clone, Deserialize)]
#[serde(try_from = "String")]
pub struct Pattern(pub Regex);

#[derive(Debug, thiserror::Error)]
#[error("bad regexp \"{pattern}\": {}", reason_of(.source))]
pub struct PatternError {
    pattern: String,
    source: regex::Error,
}

/// The library draws a picture of the mistake, whose last line is the reason.
fn reason_of(error: &regex::Error) -> String {
    error.to_string().lines().last().unwrap_or_default().trim_start_matches("error: ").into()
}

impl FromStr for Pattern {
    type Err = PatternError;

    fn from_str(text: &str) -> Result<Self, PatternError> {
        let built = RegexBuilder::new(text).case_insensitive(true).multi_line(true).build();
        built.map(Self).map_err(|source| PatternError { pattern: text.into(), source })
    }
}

impl TryFrom<String> for Pattern {
    type Error = PatternError;

    fn try_from(text: String) -> Result<Self, PatternError> {
        text.parse()
    }
}

impl Pattern {
    pub(crate) fn built_in(text: &str) -> Self {
        text.to_owned().try_into().expect("built-in patterns are well formed")
    }
}
