//! A regexp as a setting.

use std::str::FromStr;

use regex::{Regex, RegexBuilder};
use serde::Deserialize;

/// A regexp that ignores letter case, and whose `^` and `$` match at each line.
#[derive(Clone, Deserialize)]
#[serde(try_from = "String")]
pub struct Pattern(pub Regex);

impl FromStr for Pattern {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let built = RegexBuilder::new(text).case_insensitive(true).multi_line(true).build();
        built.map(Self).map_err(|error| {
            let reason = error.to_string();
            let reason = reason.lines().last().unwrap_or_default().trim_start_matches("error: ");
            format!("bad regexp \"{text}\": {reason}")
        })
    }
}

impl TryFrom<String> for Pattern {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl Pattern {
    pub(crate) fn built_in(text: &str) -> Self {
        text.to_owned().try_into().expect("built-in patterns are well formed")
    }
}
