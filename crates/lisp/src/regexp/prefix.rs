//! What is left of a regexp once the start of the text is known.
//!
//! Gnus matches `nnimap+work:INBOX` where topi has `work:INBOX`. Running the regexp over the fixed
//! start leaves patterns for the rest, which hold whatever that rest is.

use std::collections::{BTreeSet, HashMap};

use regex::{Regex, RegexBuilder};

use super::Regexp;
use super::parse::{Edge, Node};
use super::translate::{capture_count, has, near_part, without_captures};

const MAX_PATTERN_BYTES: usize = 8 << 10;
const MAX_STEPS: usize = 100_000;
const MAX_RESTS: usize = 500;

/// When a regexp matches a text with a given start. Patterns are in the syntax of the `regex`
/// crate, and keep the numbers of their groups.
#[derive(Debug, Default, PartialEq)]
pub struct AfterPrefix {
    /// It matches whatever follows.
    pub always: bool,
    /// It matches if one of these does right after the prefix.
    pub at_start: BTreeSet<String>,
    /// It matches if one of these does anywhere after the prefix.
    pub anywhere: BTreeSet<String>,
}

impl Regexp {
    /// `None` if the regexp has a back-reference, or is too involved.
    pub fn after_prefix(&self, prefix: &str) -> Option<AfterPrefix> {
        if self.as_str().len() > MAX_PATTERN_BYTES || self.to_rust().is_none() {
            return None;
        }
        let run = |prefix: &str, first: usize| {
            let prefix = Vec::from_iter(prefix.chars());
            let starts = (first..=prefix.len()).collect();
            let fold_case = self.0.syntax.fold_case;
            Runner { prefix, fold_case, steps: 0, sets: HashMap::new() }.run(&self.0.tree, starts)
        };
        let (within, anywhere) = (run(prefix, 0)?, run(":", 1)?.rests);
        let at_start = &within.rests - &anywhere;
        let is_open = |rest: &String| rest.is_empty() || rest == ".*";
        let always = !within.ends.is_empty() || within.rests.iter().any(is_open);
        if always && self.0.groups.is_empty() {
            return Some(AfterPrefix { always, ..AfterPrefix::default() });
        }
        Some(AfterPrefix { always, at_start, anywhere })
    }
}

type Positions = BTreeSet<usize>;

#[derive(Default)]
struct Progress {
    /// Where in the prefix a node's match can end.
    ends: Positions,
    /// What the node still wants where the prefix runs out.
    rests: BTreeSet<String>,
}

struct Runner {
    prefix: Vec<char>,
    fold_case: bool,
    steps: usize,
    sets: HashMap<String, Regex>,
}

fn is_anchored(node: &Node) -> bool {
    has(node, |node| matches!(node, Node::Anchor("^" | r"\A")))
}

/// Empty groups in place of those of `nodes`, so that later ones keep their numbers.
fn stand_ins(nodes: &[Node]) -> String {
    "()".repeat(nodes.iter().map(capture_count).sum())
}

fn repeated(text: &str, min: usize, max: Option<usize>, greedy: bool) -> String {
    let count = match (min, max) {
        (0, None) => "*".into(),
        (1, None) => "+".into(),
        (_, None) => format!("{{{min},}}"),
        (_, Some(max)) => format!("{{{min},{max}}}"),
    };
    let text = if text == "." { text.into() } else { format!("(?:{text})") };
    format!("{text}{count}{}", if greedy { "" } else { "?" })
}

impl Runner {
    fn run(&mut self, node: &Node, mut starts: Positions) -> Option<Progress> {
        self.steps += 1;
        let mut all = Progress::default();
        if !is_anchored(node) && starts.remove(&self.prefix.len()) {
            all.rests.insert(near_part(node));
        }
        match node {
            _ if starts.is_empty() => {}
            Node::Capture(inner) => {
                let part = self.run(inner, starts)?;
                all.ends = part.ends;
                all.rests.extend(part.rests.iter().map(|rest| format!("({rest})")));
            }
            Node::Sequence(nodes) => {
                for (index, node) in nodes.iter().enumerate() {
                    let part = self.run(node, starts)?;
                    for rest in part.rests {
                        let later: String = nodes[index + 1..].iter().map(near_part).collect();
                        all.rests.insert(stand_ins(&nodes[..index]) + &rest + &later);
                    }
                    starts = part.ends;
                }
                all.ends = starts;
            }
            Node::Alternation(nodes) => {
                for (index, node) in nodes.iter().enumerate() {
                    let part = self.run(node, starts.clone())?;
                    let [before, after] = [&nodes[..index], &nodes[index + 1..]].map(stand_ins);
                    all.ends.extend(part.ends);
                    all.rests.extend(part.rests.iter().map(|it| format!("{before}{it}{after}")));
                }
            }
            &Node::Repeat { ref node, min, max, greedy } => {
                for count in 0.. {
                    let more = |text: String, done: usize| {
                        repeated(&text, min.saturating_sub(done), max.map(|it| it - done), greedy)
                    };
                    let is_full = max == Some(count);
                    if !is_full && !is_anchored(node) && starts.remove(&self.prefix.len()) {
                        all.rests.insert(more(near_part(node), count));
                    }
                    if count >= min {
                        starts.retain(|&start| all.ends.insert(start));
                    }
                    if is_full || starts.is_empty() {
                        break;
                    }
                    let part = self.run(node, starts)?;
                    let go_on = |rest| rest + &*more(without_captures(node), count + 1);
                    all.rests.extend(part.rests.into_iter().map(go_on));
                    starts = part.ends;
                }
            }
            leaf => all.ends.extend(starts.into_iter().filter_map(|at| self.step(leaf, at))),
        }
        (self.steps <= MAX_STEPS && all.rests.len() <= MAX_RESTS).then_some(all)
    }

    /// Where a node without parts ends, if it matches at `at`.
    fn step(&mut self, leaf: &Node, at: usize) -> Option<usize> {
        let is_word = |at: Option<usize>| {
            at.and_then(|at| self.prefix.get(at)).is_some_and(|c| c.is_alphanumeric())
        };
        let (before, after) = (is_word(at.checked_sub(1)), is_word(Some(at)));
        match leaf {
            Node::Anchor("^" | r"\A") => (at == 0).then_some(at),
            Node::Anchor(_) | Node::BackReference(_) => None,
            Node::Edge(Edge::Word) => (before != after).then_some(at),
            Node::Edge(Edge::NotWord) => (before == after).then_some(at),
            Node::Edge(Edge::WordStart | Edge::SymbolStart) => (!before && after).then_some(at),
            Node::Edge(Edge::WordEnd | Edge::SymbolEnd) => (before && !after).then_some(at),
            _ => {
                let pattern = near_part(leaf);
                if !self.sets.contains_key(&pattern) {
                    let built =
                        RegexBuilder::new(&pattern).case_insensitive(self.fold_case).build();
                    self.sets.insert(pattern.clone(), built.ok()?);
                }
                self.sets[&pattern].is_match(&self.prefix.get(at)?.to_string()).then_some(at + 1)
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_rests_match_just_what_the_whole_does() {
        let pieces = [
            "^",
            "$",
            "a",
            "b",
            ":",
            ".",
            ".*",
            r"\+",
            "[^:]+",
            r"\(a\|b:\)",
            r"\(ab\)*",
            r"\|",
            r"b\{2,3\}",
            "a?",
            r"\(^a\|b\)",
        ];
        let mut random = fastrand::Rng::with_seed(7);
        for _ in 0..150 {
            let pattern: String = (0..4).map(|_| random.choice(pieces).unwrap()).collect();
            let Ok(regexp) = Regexp::new(&pattern) else { continue };
            for prefix in ["", "ab:", "a+bb:"] {
                let after = regexp.after_prefix(prefix).unwrap();
                let rests = after.at_start.iter().map(|it| format!("^s:{it}"));
                let rests = rests.chain(after.anywhere.iter().map(|it| format!("^s:.*?{it}")));
                let rests = Vec::from_iter(rests.map(|it| Regex::new(&it).unwrap()));
                for name in ["a", "b", "ab", "bb", "ba", "abab", "b:a", "c", "cab", "a+b"] {
                    let is_taken =
                        after.always || rests.iter().any(|it| it.is_match(&format!("s:{name}")));
                    let expected = regexp.is_match(&format!("{prefix}{name}"));
                    assert_eq!(is_taken, expected, "{pattern} on {prefix}{name}: {after:?}");
                }
            }
        }
    }

    #[test]
    fn groups_keep_their_numbers() {
        let regexp = Regexp::new(r"^\(nnml\|nnimap\).work:list\.\(.*\)").unwrap();
        let after = regexp.after_prefix("nnimap+work:").unwrap();
        assert_eq!(Vec::from_iter(after.at_start), [r"()list\.(.*)"]);
    }
}
