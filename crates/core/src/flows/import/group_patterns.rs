//! From a regexp over Gnus' names of groups to patterns that take the same groups in topi, also
//! those that appear later.

use std::collections::BTreeSet;

use topi_lisp::{AfterPrefix, Regexp, Sexp, Value};
use topi_model::GroupName;
use topi_query::{group_pattern, names_group};

use super::values::Names;

/// The pattern for one group.
pub(super) fn exactly(group: &GroupName) -> String {
    let name = group.to_string();
    if name.contains(['*', '?']) { format!("/^{}$/", regex::escape(&name)) } else { name }
}

/// No group has such a start within its own name, so a pattern for that would only be clutter.
fn starts_with_back_end(pattern: &str) -> bool {
    let starts = "nnimap nntp nnml nnmh nnmaildir nnfolder nnrss nnvirtual nnselect";
    let bare = match pattern.contains('|') {
        true => pattern.trim_start_matches("()"),
        false => pattern.trim_start_matches(['(', ')']),
    };
    starts.split(' ').any(|start| bare.starts_with(start))
}

fn server_pattern(server: &str, rest: &str) -> String {
    format!("/^{}:{rest}/", regex::escape(server).replace(r"\-", "-"))
}

/// What stands for `\1` to `\9` on a server, whose prefix in Gnus is not in topi's names: the part
/// of the prefix that was captured, and the back-reference itself if the capture goes on.
pub(super) type Replacements = [String; 9];

/// The patterns for one server's groups, and the replacements there if they are known.
type ServerCaptures = (Vec<String>, Option<Replacements>);

fn replacements(regexp: &Regexp, prefix: &str, name: &str) -> Option<Replacements> {
    let whole = format!("{prefix}{name}");
    let found = regexp.captures(&whole)?;
    Some(std::array::from_fn(|index| {
        let reference = format!("\\{}", index + 1);
        match found.range(index + 1).filter(|range| range.start < prefix.len()) {
            Some(range) if range.end <= prefix.len() => prefix[range].into(),
            Some(range) => format!("{}{reference}", &prefix[range.start..]),
            None => reference,
        }
    }))
}

/// `form` with the back-references in its texts replaced.
pub(super) fn replaced(form: &Sexp, by: &Replacements) -> Sexp {
    let each = |items: &[Sexp]| Vec::from_iter(items.iter().map(|item| replaced(item, by)));
    let value = match &form.value {
        Value::String(text) => {
            let mut pieces = text.split('\\');
            let mut all = pieces.next().unwrap_or_default().to_owned();
            for piece in pieces {
                match piece.bytes().next() {
                    Some(digit @ b'1'..=b'9') => {
                        all.extend([by[usize::from(digit - b'1')].as_str(), &piece[1..]])
                    }
                    _ => all.extend(["\\", piece]),
                }
            }
            Value::String(all)
        }
        Value::List(items) => Value::List(each(items)),
        Value::Dotted(items, tail) => Value::Dotted(each(items), Box::new(replaced(tail, by))),
        other => other.clone(),
    };
    Sexp { value, at: form.at, span: form.span.clone() }
}

impl Names {
    /// None at all if the regexp can take no group of a server that has come over.
    pub fn patterns(&self, regexp: &str) -> Option<Vec<String>> {
        let regexp = Regexp::folding(regexp).ok()?;
        let servers = self.servers.prefixes();
        let rests =
            servers.iter().map(|(prefix, server)| Some((*server, regexp.after_prefix(prefix)?)));
        let rests: Option<Vec<(&str, AfterPrefix)>> = rests.collect();
        let mut patterns = match &rests {
            Some(rests) => {
                self.unchanged(&regexp, rests).unwrap_or_else(|| Self::by_server(&regexp, rests))
            }
            None => {
                let advice = "it takes only the groups that there are now; add later ones to its groups in config.toml";
                self.drop_part(
                    "a regexp with a back-reference or too many branches".into(),
                    advice.into(),
                );
                Vec::new()
            }
        };
        // Some groups have another name altogether.
        let compiled = Vec::from_iter(patterns.iter().filter_map(|it| group_pattern(it).ok()));
        let taken = self.groups.iter().filter(|(old, _)| regexp.is_match(old));
        let missed = taken.filter(|(_, name)| !compiled.iter().any(|it| names_group(it, name)));
        patterns.extend(missed.map(|(_, name)| exactly(name)));
        Some(patterns)
    }

    /// For each server of which the regexp can take a group: the patterns, and what the regexp captures
    /// there. The captures are `None` if no name can be found to try, or if they differ between names.
    pub fn captures_by_server(&self, regexp: &str) -> Option<Vec<ServerCaptures>> {
        let regexp = Regexp::folding(regexp).ok()?;
        let spellings = Vec::from_iter(regexp.spellings()?.iter().map(|it| it.replace('*', "x")));
        let spelt = spellings.iter().map(|it| it.split_once(':').map_or(it.as_str(), |it| it.1));
        let known = self.groups.iter().map(|(_, group)| group.name.as_str());
        let names =
            BTreeSet::from_iter(spelt.chain(known).chain(["x"]).filter(|it| !it.is_empty()));
        let mut all = Vec::new();
        for (prefix, server) in self.servers.prefixes() {
            let rest = regexp.after_prefix(&prefix)?;
            let starts = rest.at_start.iter().filter(|it| !starts_with_back_end(it)).cloned();
            let later = rest.anywhere.iter().filter(|it| !starts_with_back_end(it));
            let rests = starts.chain(later.map(|it| format!(".*?{it}")));
            let mut patterns = Vec::from_iter(rests.map(|it| server_pattern(server, &it)));
            patterns.extend(rest.always.then(|| server_pattern(server, "")));
            let mut found = names.iter().filter_map(|name| replacements(&regexp, &prefix, name));
            let first = found.next().filter(|first| found.all(|it| it == *first));
            all.extend((!patterns.is_empty()).then_some((patterns, first)));
        }
        Some(all)
    }

    /// The regexp itself, if the new names of the servers make no difference to it.
    fn unchanged(&self, regexp: &Regexp, rests: &[(&str, AfterPrefix)]) -> Option<Vec<String>> {
        let pattern = format!("/{}/", regexp.to_rust()?);
        let (compiled, bare) = (group_pattern(&pattern).ok()?, regexp.after_prefix("")?);
        let is_same = |(server, rest): &(&str, AfterPrefix)| {
            regexp.after_prefix(&format!("{server}:")).as_ref() == Some(rest)
                && (rest.always || (!bare.always && bare.at_start.is_empty()))
        };
        let is_extra = |(old, name): &(String, GroupName)| {
            names_group(&compiled, name) && !regexp.is_match(old)
        };
        let names_server = Self::names_back_end(regexp);
        (rests.iter().all(is_same) && !names_server && !self.groups.iter().any(is_extra))
            .then(|| vec![pattern])
    }

    /// Whether each branch is about a back end.
    fn names_back_end(regexp: &Regexp) -> bool {
        let is_about_one = |it: &String| starts_with_back_end(it.trim_start_matches('*'));
        regexp.spellings().is_some_and(|all| all.iter().all(is_about_one))
    }

    fn by_server(regexp: &Regexp, rests: &[(&str, AfterPrefix)]) -> Vec<String> {
        let (mut patterns, mut wholes, mut anywhere) = (Vec::new(), Vec::new(), BTreeSet::new());
        for (server, rest) in rests {
            let starts = rest.at_start.iter().filter(|it| !starts_with_back_end(it));
            patterns.extend(starts.map(|it| server_pattern(server, it)));
            wholes.extend(rest.always.then(|| server_pattern(server, "")));
            anywhere.extend(rest.anywhere.iter().filter(|_| !Self::names_back_end(regexp)));
        }
        patterns.extend(anywhere.into_iter().map(|it| format!("/:.*?{it}/")));
        // The first pattern that matches gives `\1`, and these have none.
        patterns.append(&mut wholes);
        patterns
    }
}
