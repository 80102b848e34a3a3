//! Which score files belong to a group, going by their names.

/// The name of a group's file, which has no `/`.
pub fn file_name(group: &str, suffix: &str) -> String {
    format!("{}.{suffix}", group.replace('/', "."))
}

/// `SCORE`, `a.SCORE` and `a.b.SCORE`, for `a.b`.
pub fn hierarchy(group: &str, suffix: &str) -> Vec<String> {
    let above = group.match_indices(['.', '/', ':']).map(|(at, _)| &group[..at]);
    let named = above.chain([group]).map(|name| file_name(name, suffix));
    std::iter::once(suffix.to_owned()).chain(named).collect()
}

/// A file's name without its suffix, read as a pattern: `all` is anything, and a leading `not.`
/// turns it round.
pub struct NamePattern {
    is_negated: bool,
    /// What stands between the `all`s.
    pieces: Vec<String>,
    /// Files load in the order of this, the most general first.
    pub specificity: usize,
}

fn normal(name: &str) -> String {
    name.to_lowercase().replace(['/', ':'], ".")
}

impl NamePattern {
    pub fn new(stem: &str) -> Self {
        let stem = normal(stem);
        let pattern = stem.strip_prefix("not.").unwrap_or(&stem);
        Self {
            is_negated: pattern.len() < stem.len(),
            pieces: pattern.split("all").map(String::from).collect(),
            specificity: stem.split('.').filter(|&section| section != "all").count(),
        }
    }

    /// Whether it takes the group that goes by these names.
    pub fn takes(&self, names: &[String]) -> bool {
        names.iter().any(|name| self.matches(&normal(name))) != self.is_negated
    }

    fn matches(&self, name: &str) -> bool {
        let Some((first, rest)) = self.pieces.split_first() else { return false };
        let Some(mut name) = name.strip_prefix(first.as_str()) else { return false };
        let Some((last, middle)) = rest.split_last() else { return name.is_empty() };
        for piece in middle {
            let Some((_, after)) = name.split_once(piece.as_str()) else { return false };
            name = after;
        }
        name.ends_with(last.as_str())
    }
}
