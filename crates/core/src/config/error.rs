//! A mistake in the configuration, with its line.

use std::ops::Range;
use std::path::Path;

use topi_model::text::{safe_line, width};

use crate::error::nearest;

#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct ConfigError(String);

impl ConfigError {
    pub(super) fn new(path: &Path, text: &str, span: Option<Range<usize>>, message: &str) -> Self {
        let message = suggestion(message).unwrap_or_else(|| message.trim().replace('`', "\""));
        let (path, message) = (path.display(), safe_line(&message));
        let Some(span) = span else { return Self(format!("{path}: {message}")) };
        let start = text.floor_char_boundary(span.start);
        let line_start = text[..start].rfind('\n').map_or(0, |at| at + 1);
        let line = text[line_start..].lines().next().unwrap_or_default();
        let number = text[..start].matches('\n').count() + 1;
        let indent = width(&safe_line(&text[line_start..start]));
        let end = text.floor_char_boundary(span.end.min(line_start + line.len())).max(start);
        let carets = "^".repeat(width(&text[start..end]).max(1));
        Self(format!(
            "{path}, line {number}: {message}\n  {}\n  {}{carets}",
            safe_line(line),
            " ".repeat(indent)
        ))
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
    let (typed, known) = (names.next()?, names.collect::<Vec<_>>());
    Some(match nearest(typed, known.iter().copied()) {
        Some(name) => format!("unknown {what} \"{typed}\"; did you mean \"{name}\"?"),
        None => format!("unknown {what} \"{typed}\"; the choices are {}", known.join(", ")),
    })
}
