//! From a regexp over Gnus' names of groups to patterns that take the same groups in topi, also
//! those that appear later.

use std::collections::BTreeSet;

use topi_lisp::{AfterPrefix, Regexp};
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
    starts.split(' ').any(|start| pattern.trim_start_matches("()").starts_with(start))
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
            let server = regex::escape(server).replace(r"\-", "-");
            let starts = rest.at_start.iter().filter(|it| !starts_with_back_end(it));
            patterns.extend(starts.map(|it| format!("/^{server}:{it}/")));
            wholes.extend(rest.always.then(|| format!("/^{server}:/")));
            anywhere.extend(rest.anywhere.iter().filter(|_| !Self::names_back_end(regexp)));
        }
        patterns.extend(anywhere.into_iter().map(|it| format!("/:.*?{it}/")));
        // The first pattern that matches gives `\1`, and these have none.
        patterns.append(&mut wholes);
        patterns
    }
}
