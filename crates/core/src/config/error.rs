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
        let message = suggestion(message).unwrap_or_else(|| in_plain_words(message));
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
        let hint = if hint.is_empty() { quoting(&message, &text[start..end]) } else { hint.into() };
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

/// What to do about a number, `true` or `false` that is in quotes, where no text was expected.
fn quoting(message: &str, written: &str) -> String {
    let value = written.trim_matches(['"', '\'']);
    let is_number = value.parse::<f64>().is_ok_and(f64::is_finite);
    if value == written || !(is_number || matches!(value, "true" | "false")) {
        return String::new();
    }
    let wanted = if is_number { "number" } else { "true or false" };
    if message.contains("expected") && message.contains(wanted) {
        format!("; write {} without the quotes", value.trim())
    } else if message.starts_with("unknown value") {
        format!(" (in quotes, {value} is only text)")
    } else {
        String::new()
    }
}

/// Rewords serde's "invalid type: string "993", expected u16".
fn in_plain_words(message: &str) -> String {
    let message = message.trim().replace('`', "\"");
    let rest = message.strip_prefix("invalid type: ").or(message.strip_prefix("invalid value: "));
    let Some((found, wanted)) = rest.and_then(|it| it.rsplit_once(", expected ")) else {
        return message;
    };
    let wanted = match wanted {
        "u8" => "a whole number from 0 to 255",
        "u16" => "a whole number from 0 to 65535",
        "u32" | "u64" | "usize" => "a whole number, 0 or more",
        "i32" | "i64" => "a whole number",
        "f32" | "f64" => "a number",
        "a boolean" => "true or false",
        _ if wanted.starts_with("a nonzero u") => "a whole number, 1 or more",
        _ => return message,
    };
    match found.split_once(' ') {
        Some(("string", text)) => format!("expected {wanted}, not the text {text}"),
        _ => format!("expected {wanted}"),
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
