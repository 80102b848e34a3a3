//! The names in a query that stand for nothing: keys, folders and labels. Under `not`, such a
//! name would match every article.

use std::ops::Range;

use regex::Regex;
use topi_model::GroupName;

use crate::error::no_such;
use crate::keys::{self, Key, NoKey};
use crate::lexer::{self, Kind, Value};
use crate::{Query, QueryError, names_group, places, terms};

/// A folder or label that a query names.
#[derive(Clone, Debug)]
pub struct Mention {
    /// The name is a label, so a keyword of that name will do too.
    is_label: bool,
    is_negated: bool,
    text: String,
    pattern: Regex,
    span: Range<usize>,
}

impl Mention {
    /// `group:` may name what is not there yet, as long as that only finds nothing.
    pub(crate) fn of(
        key: &Key,
        value: &Value,
        span: &Range<usize>,
        is_negated: bool,
    ) -> Option<Self> {
        let is_one_name = !matches!(value, Value::Regex(_)) && !value.text().contains(['*', '?']);
        let pattern = match key {
            _ if !is_one_name => return None,
            Key::In | Key::Label if places::by_word(value).is_none() => places::name_pattern(value),
            Key::Group if is_negated => terms::glob(value),
            _ => return None,
        };
        let (text, span) = (value.text().into(), span.clone());
        Some(Self { is_label: *key == Key::Label, is_negated, text, pattern: pattern.ok()?, span })
    }
}

impl Query {
    /// A mistake for each folder or label that is not among these, and whether it is under `not`.
    pub fn unknown_names(&self, groups: &[&GroupName], tags: &[&str]) -> Vec<(QueryError, bool)> {
        let check = |Mention { is_label, is_negated, text, pattern, span }: &Mention| {
            let (what, tags) = if *is_label { ("label", tags) } else { ("folder", &[][..]) };
            let exists = groups.iter().any(|group| names_group(pattern, group))
                || tags.iter().any(|tag| pattern.is_match(tag));
            (!exists).then(|| {
                let folders = groups.iter().map(|group| group.name.as_str());
                let known = folders.chain(tags.iter().copied()).chain(places::words());
                (QueryError::new(span, no_such(what, text, known)).within(&self.text), *is_negated)
            })
        };
        self.mentions.iter().filter_map(check).collect()
    }
}

/// Puts `header:` before each unknown key of a query from Gnus, where such a key is a header.
pub fn with_headers_spelt_out(text: &str) -> String {
    let mut spelt = text.to_owned();
    for token in lexer::tokens(text).0.iter().rev() {
        if let Kind::Key(name) = &token.kind
            && matches!(keys::resolve(name), Err(NoKey::Unknown))
        {
            spelt.insert_str(token.span.start, keys::HEADER);
        }
    }
    spelt
}
