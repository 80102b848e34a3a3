//! A mistake in the configuration, with its line.

use std::ops::Range;
use std::path::Path;

use topi_model::text::{safe_line, width};

use topi_query::nearest;

#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct ConfigError(String);

/// A TOML value does not fit the settings that it was read as. The caller names the place.
#[derive(Debug, thiserror::Error)]
#[error("{}", .0.message())]
pub struct ValueError(#[from] toml::de::Error);

impl ConfigError {
    pub(super) fn new(path: &Path, text: &str, span: Option<Range<usize>>, message: &str) -> Self {
        let message = suggestion(message).unwrap_or_else(|| message.trim().replace('`', "\""));
        let (path, message) = (path.display(), safe_line(&message));
        let Some(span) = span else { return Self(format!("{path}: {message}")) };
        let start = text.floor_char_boundary(span.start);
        let line_start = text[..start].rfind('\n').map_or(0, |at| at + 1);
        let line = text[line_start..].lines().next().unwrap_or_default();
        let beside = [text[start..].chars().next(), text[..start].chars().next_back()];
        let hint = beside.into_iter().flatten().find_map(lookalike).unwrap_or_default();
        let number = text[..start].matches('\n').count() + 1;
        let indent = width(&safe_line(&text[line_start..start]));
        let end = text.floor_char_boundary(span.end.min(line_start + line.len())).max(start);
        let carets = "^".repeat(width(&text[start..end]).max(1));
        Self(format!(
            "{path}, line {number}: {message}{hint}\n  {}\n  {}{carets}",
            safe_line(line),
            " ".repeat(indent)
        ))
    }
}

/// Web pages and word processors put these where TOML wants a plain space or quote.
fn lookalike(c: char) -> Option<&'static str> {
    match c {
        '\u{a0}' | '\u{202f}' | '\u{3000}' => Some(" (this is not a plain space; type it again)"),
        '\u{200b}' | '\u{feff}' => Some(" (there is an invisible character here)"),
        '“' | '”' | '„' | '‘' | '’' => Some(" (this is not a straight quote)"),
        _ => None,
    }
}

/// Rewords serde's "unknown field `x`, expected one of `a`, `b`".
fn suggestion(message: &str) -> Option<String> {
    let what = match message.split_once(" `")?.0 {
        "unknown field" => "setting",
        "unknown variant" => "value",
        _ => return None,
    };
    let mut names = message.split('`').skip(1).step_by(2);
    Some(unknown(what, names.next()?, names.collect()))
}

/// `what` is "setting" or "value".
pub(super) fn unknown(what: &str, typed: &str, known: Vec<&str>) -> String {
    match nearest(typed, known.iter().copied()) {
        Some(name) => format!("unknown {what} \"{typed}\"; did you mean \"{name}\"?"),
        None => format!("unknown {what} \"{typed}\"; the choices are {}", known.join(", ")),
    }
}

impl From<ConfigError> for topi_mirror::Error {
    fn from(error: ConfigError) -> Self {
        Self::new(topi_mirror::ErrorKind::Configuration, error)
    }
}
