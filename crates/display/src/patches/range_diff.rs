//! What changed between two versions of a series, in the manner of `git range-diff`.
//!
//! It compares the patches as they were mailed, so it needs no repository in which both apply.

use std::time::{Duration, Instant};

use foldhash::HashSet;
use similar::{Algorithm, DiffTag};
use topi_model::text::safe_line;

use super::Text;

const CONTEXT_LINES: usize = 3;
/// With more pairs of patches left than this, none is matched by its likeness.
const MAX_COMPARED_PAIRS: usize = 10_000;
/// After this long, what is left gets a diff that is right but may be longer than need be.
const PATIENCE: Duration = Duration::from_secs(5);

/// One patch of one version, without what changes whenever it is rebased.
pub struct Version {
    number: usize,
    title: String,
    lines: Vec<String>,
    /// Where the diff starts among the lines.
    diff: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Change {
    Same,
    Changed,
    Added,
    Dropped,
}

/// A patch in the old version, in the new one, or in both.
#[derive(Clone, Debug)]
pub struct Pair {
    pub old: Option<usize>,
    pub new: Option<usize>,
    pub change: Change,
    pub title: String,
    /// The diff of the two patches, safe to print. Each line starts with `@`, ` `, `-` or `+`.
    pub lines: Vec<String>,
}

impl Pair {
    /// Such as `2: ! 3: Title`.
    pub fn heading(&self) -> String {
        let [old, new] = [self.old, self.new].map(|it| it.map_or("-".into(), |it| it.to_string()));
        let sign = ['=', '!', '>', '<'][self.change as usize];
        format!("{old:>2}: {sign} {new:>2}: {}", self.title)
    }
}

/// The lengths and the function in `@@ -1,5 +1,7 @@ main()`.
fn hunk_header(line: &str) -> Option<(usize, usize, &str)> {
    let (ranges, function) = line.strip_prefix("@@ -")?.split_once(" @@")?;
    let (old, new) = ranges.split_once(" +")?;
    let length = |range: &str| range.split_once(',').map_or(Some(1), |(_, it)| it.parse().ok());
    Some((length(old)?, length(new)?, function))
}

impl Version {
    pub fn new(number: usize, title: &str, text: &Text) -> Self {
        let mut lines = vec![" ## Commit message ##".to_owned(), format!("    {title}"), "".into()];
        let log = text.log.trim_end().lines();
        lines.extend(log.map(|line| format!("    {line}").trim_end().to_owned()));
        let (diff, source) = (lines.len(), String::from_utf8_lossy(&text.diff));
        let (mut old, mut new, mut file) = (0usize, 0usize, "");
        let (mut has_git_header, mut is_binary) = (false, false);
        for line in source.split_terminator('\n') {
            let path = |text| str::split(text, '\t').next().unwrap_or_default();
            if old + new > 0 && (line.is_empty() || line.starts_with([' ', '+', '-', '\\'])) {
                old = old.saturating_sub(usize::from(!line.starts_with(['+', '\\'])));
                new = new.saturating_sub(usize::from(!line.starts_with(['-', '\\'])));
                lines.push(if line.is_empty() { " " } else { line }.into());
                continue;
            }
            (old, new) = (0, 0);
            if let Some(paths) = line.strip_prefix("diff --git ") {
                file = paths.rsplit_once(" b/").map_or(paths, |(_, file)| file);
                lines.extend([String::new(), format!(" ## {file} ##")]);
                (has_git_header, is_binary) = (true, false);
            } else if let Some(name) = line.strip_prefix("+++ ").filter(|_| !has_git_header) {
                file = path(name).trim_start_matches("b/");
                lines.extend([String::new(), format!(" ## {file} ##")]);
            } else if let Some((old_length, new_length, function)) = hunk_header(line) {
                (old, new) = (old_length.min(source.len()), new_length.min(source.len()));
                has_git_header = false;
                let colon = if function.is_empty() { "" } else { ":" };
                lines.push(format!("@@ {file}{colon}{function}"));
            } else if has_git_header && line == "GIT binary patch" {
                is_binary = true;
            } else if line == "-- " || line.starts_with("base-commit: ") {
                is_binary = false;
            } else if is_binary
                || line.starts_with("\\ ")
                || (has_git_header && (line.contains(" mode ") || line.starts_with("rename from ")))
            {
                lines.push(line.into());
            }
        }
        Self { number, title: title.into(), lines, diff }
    }

    fn changed_lines(&self) -> HashSet<&str> {
        let diff = self.lines[self.diff..].iter().map(|line| line.trim_end());
        diff.filter(|line| line.len() > 1 && line.starts_with(['+', '-'])).collect()
    }
}

/// For each new patch, the old one that it comes from.
fn partners(old: &[Version], new: &[Version]) -> Vec<Option<usize>> {
    let (mut partners, mut is_taken) = (vec![None; new.len()], vec![false; old.len()]);
    let same_diff = |a: &Version, b: &Version| a.lines[a.diff..] == b.lines[b.diff..];
    for is_same in [same_diff, |a: &Version, b: &Version| a.title == b.title] {
        for (patch, partner) in new.iter().zip(&mut partners).filter(|(_, it)| it.is_none()) {
            *partner = (0..old.len()).find(|&at| !is_taken[at] && is_same(&old[at], patch));
            if let Some(at) = *partner {
                is_taken[at] = true;
            }
        }
    }
    let old_left = (0..old.len()).filter(|&at| !is_taken[at]);
    let old_left = Vec::from_iter(old_left.map(|at| (at, old[at].changed_lines())));
    let new_left = Vec::from_iter((0..new.len()).filter(|&at| partners[at].is_none()));
    if old_left.len() * new_left.len() > MAX_COMPARED_PAIRS {
        return partners;
    }
    let mut likenesses = Vec::new();
    for new_at in new_left {
        let lines = new[new_at].changed_lines();
        for (old_at, old_lines) in &old_left {
            let shared = lines.intersection(old_lines).count();
            let percent = 200 * shared / (lines.len() + old_lines.len()).max(1);
            likenesses.extend((percent >= 40).then_some((100 - percent, new_at, *old_at)));
        }
    }
    likenesses.sort_unstable();
    for (_, new_at, old_at) in likenesses {
        if partners[new_at].is_none() && !is_taken[old_at] {
            (partners[new_at], is_taken[old_at]) = (Some(old_at), true);
        }
    }
    partners
}

fn differences(old: &[String], new: &[String], deadline: Instant) -> Vec<String> {
    let steps = similar::capture_diff_slices_deadline(Algorithm::Myers, old, new, Some(deadline));
    let (mut lines, mut section, mut passed) = (Vec::new(), "", 0);
    for hunk in similar::group_diff_ops(steps, CONTEXT_LINES) {
        let Some(first) = hunk.iter().find(|step| step.tag() != DiffTag::Equal) else { continue };
        let start = first.old_range().start.max(passed);
        for line in &old[passed..start] {
            let file = line.strip_prefix(" ## ").and_then(|it| it.strip_suffix(" ##"));
            section = file.or(line.strip_prefix("@@ ")).unwrap_or(section);
        }
        passed = start;
        lines.push(format!("@@ {}", safe_line(section)));
        for step in hunk {
            let (removed, added) = (&old[step.old_range()], &new[step.new_range()]);
            let sides: &[(char, &[String])] = match step.tag() {
                DiffTag::Equal => &[(' ', removed)],
                _ => &[('-', removed), ('+', added)],
            };
            for (sign, side) in sides {
                let shown = side.iter().map(|line| topi_model::text::safe_text(line));
                lines.extend(shown.map(|line| format!("{sign}{line}")));
            }
        }
    }
    lines
}

/// In the order of the new version, with each dropped patch where it used to be.
pub fn range_diff(old: &[Version], new: &[Version]) -> Vec<Pair> {
    let (partners, deadline) = (partners(old, new), Instant::now() + PATIENCE);
    let pair = |old: Option<&Version>, new: Option<&Version>| {
        let (change, lines) = match (old, new) {
            (Some(old), Some(new)) if old.lines == new.lines => (Change::Same, Vec::new()),
            (Some(old), Some(new)) => {
                (Change::Changed, differences(&old.lines, &new.lines, deadline))
            }
            (Some(_), None) => (Change::Dropped, Vec::new()),
            (None, _) => (Change::Added, Vec::new()),
        };
        let title = new.or(old).map(|it| it.title.clone()).unwrap_or_default();
        Pair { old: old.map(|it| it.number), new: new.map(|it| it.number), change, title, lines }
    };
    let mut dropped = (0..old.len()).filter(|&at| !partners.contains(&Some(at))).peekable();
    let (mut pairs, mut reached) = (Vec::new(), 0);
    for (patch, &partner) in new.iter().zip(&partners) {
        while let Some(at) = dropped.next_if(|&at| at <= partner.unwrap_or(reached)) {
            pairs.push(pair(Some(&old[at]), None));
        }
        reached = partner.map_or(reached, |at| at + 1);
        pairs.push(pair(partner.map(|at| &old[at]), Some(patch)));
    }
    pairs.extend(dropped.map(|at| pair(Some(&old[at]), None)));
    pairs
}

#[cfg(test)]
mod tests {
    use super::*;

    fn version(number: usize, title: &str, line: usize, added: [&str; 3]) -> Version {
        let diff = format!(
            "---\n f | {line}\ndiff --git a/f b/f\nindex {line}..2 100644\n--- a/f\n+++ b/f\n\
             @@ -{line} +{line},4 @@ main()\n x\n+{}\n-- \n2.{line}\n",
            added.join("\n+")
        );
        Version::new(number, title, &Text { log: "Why.\n".into(), diff: diff.into() })
    }

    #[test]
    fn patches_are_paired_by_content_and_a_rebase_changes_nothing() {
        let old = [
            version(1, "Gone", 1, ["g", "h", "i"]),
            version(2, "Kept", 1, ["a", "b", "c"]),
            version(3, "Old name", 1, ["d", "e", "f"]),
        ];
        let new = [
            version(1, "Kept", 9, ["a", "b", "c"]),
            version(2, "New name", 9, ["d", "e", "F"]),
            version(3, "Fresh", 9, ["j", "k", "l"]),
        ];
        let pairs = range_diff(&old, &new);
        let expected =
            [" 1: <  -: Gone", " 2: =  1: Kept", " 3: !  2: New name", " -: >  3: Fresh"];
        assert_eq!(Vec::from_iter(pairs.iter().map(Pair::heading)), expected);
        let changes = pairs[2].lines.iter().filter(|line| !line.starts_with(' '));
        let expected =
            ["@@ Commit message", "-    Old name", "+    New name", "@@ f: main()", "-+f", "++F"];
        assert_eq!(Vec::from_iter(changes), expected);
    }
}
