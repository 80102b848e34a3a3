//! Flags and keywords as marks. The keywords are those that Gnus uses.

use topi_model::text::safe_line;
use topi_model::{GroupMarks, Mark, MarkSet, Number, NumberSet};

use super::reply::Value;

/// A mark is written as its first flag here, and read from any.
const FLAGS: [(&str, Mark); 10] = [
    ("\\Seen", Mark::Read),
    ("\\Flagged", Mark::Ticked),
    ("\\Answered", Mark::Replied),
    ("\\Draft", Mark::Draft),
    ("\\Deleted", Mark::Deleted),
    ("$Forwarded", Mark::Forwarded),
    ("gnus-forward", Mark::Forwarded),
    ("gnus-dormant", Mark::Dormant),
    ("gnus-expire", Mark::Expirable),
    ("gnus-save", Mark::Saved),
];

pub fn held_marks() -> MarkSet {
    FLAGS.iter().map(|&(_, mark)| mark).collect()
}

pub fn of_mark(mark: Mark) -> impl Iterator<Item = &'static str> {
    FLAGS.iter().filter(move |(_, own)| *own == mark).map(|&(flag, _)| flag)
}

/// Whether a tag can be sent as it is.
pub fn is_keyword(tag: &str) -> bool {
    !tag.is_empty()
        && tag.bytes().all(|byte| byte.is_ascii_graphic() && !b"(){%*\"\\]".contains(&byte))
}

/// Makes `flags` all that the article has.
pub fn record(marks: &mut GroupMarks, number: Number, flags: &[Value]) {
    if !marks.present.insert(number) {
        marks.clear(&[number].into());
    }
    for flag in flags {
        if let Some(set) = articles_with(marks, flag.text()) {
            set.insert(number);
        }
    }
}

/// `None` for a system flag that means nothing here.
pub fn articles_with<'a>(marks: &'a mut GroupMarks, flag: &str) -> Option<&'a mut NumberSet> {
    match FLAGS.iter().find(|(name, _)| flag.eq_ignore_ascii_case(name)) {
        Some(&(_, mark)) => Some(marks.get_mut(mark)),
        None if flag.eq_ignore_ascii_case("\\Recent") => Some(marks.get_mut(Mark::Recent)),
        None if flag.starts_with('\\') => None,
        None => Some(marks.tags.entry(safe_line(flag).into()).or_default()),
    }
}
