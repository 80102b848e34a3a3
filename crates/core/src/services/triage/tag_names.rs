//! What a tag may be called.

/// Dovecot keeps keywords of 50 bytes, and Gmail labels of 225 characters.
const MAX_TAG_CHARS: usize = 200;

/// Why a name cannot be a tag.
#[derive(Debug, PartialEq, thiserror::Error)]
pub enum BadTag {
    #[error("a tag needs a name")]
    Empty,
    #[error("a tag's name has at most {MAX_TAG_CHARS} characters")]
    TooLong,
    #[error("a tag's name cannot have control characters")]
    Unprintable,
    #[error("\"{0}\" cannot be a tag, since servers or Gnus take it for a mark")]
    Reserved(String),
}

/// The tag that the user means by `typed`.
pub fn tag_name(typed: &str) -> Result<&str, BadTag> {
    let name = typed.trim();
    if name.is_empty() {
        Err(BadTag::Empty)
    } else if name.chars().count() > MAX_TAG_CHARS {
        Err(BadTag::TooLong)
    } else if topi_model::text::safe_line(name) != name || name.contains(char::is_control) {
        Err(BadTag::Unprintable)
    } else if is_reserved(name) {
        Err(BadTag::Reserved(name.into()))
    } else {
        Ok(name)
    }
}

fn is_reserved(name: &str) -> bool {
    let marks = ["$Forwarded", "gnus-forward", "gnus-dormant", "gnus-expire", "gnus-save"];
    name.starts_with('\\') || marks.iter().any(|mark| mark.eq_ignore_ascii_case(name))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tag_cannot_stand_for_a_mark_or_break_a_line() {
        assert_eq!(tag_name(" to do "), Ok("to do"));
        for bad in ["", "\\Deleted", "GNUS-expire", "a\r\nb", "a\tb", &"x".repeat(201)] {
            assert!(tag_name(bad).is_err(), "{bad}");
        }
    }
}
