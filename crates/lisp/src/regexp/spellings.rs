//! A regexp that only lists some texts, as that list.

use super::Regexp;
use super::parse::{Member, Node};

const MAX_SPELLINGS: usize = 500;
/// A set of more characters is taken for a wildcard.
const MAX_SET: usize = 8;

impl Regexp {
    /// The texts that it spells out, with `*` for each part that is open, such as `.*`. Anchors are
    /// left out, and a lone `.` is taken for a dot. `None` if there are too many.
    pub fn spellings(&self) -> Option<Vec<String>> {
        spellings(&self.0.tree)
    }
}

fn spellings(node: &Node) -> Option<Vec<String>> {
    let one = |text: &str| vec![text.to_owned()];
    let all = match node {
        Node::Char(c) => vec![c.to_string()],
        Node::AnyButNewline => one("."),
        Node::Anchor(_) | Node::Edge(_) => one(""),
        Node::Capture(node) => spellings(node)?,
        Node::Repeat { node, min: 0, max: Some(1), .. } => [one(""), spellings(node)?].concat(),
        Node::Set { negated: false, members } => characters(members).unwrap_or_else(|| one("*")),
        Node::Set { .. } | Node::Repeat { .. } | Node::BackReference(_) => one("*"),
        Node::Alternation(nodes) => {
            nodes.iter().map(spellings).collect::<Option<Vec<_>>>()?.concat()
        }
        Node::Sequence(nodes) => {
            let mut all = one("");
            for node in nodes {
                let ends = spellings(node)?;
                if let [end] = &ends[..] {
                    all.iter_mut().for_each(|start| start.push_str(end));
                } else if all.len() * ends.len() > MAX_SPELLINGS {
                    return None;
                } else {
                    let longer = |start: String| ends.iter().map(move |it| format!("{start}{it}"));
                    all = all.into_iter().flat_map(longer).collect();
                }
            }
            all
        }
    };
    (all.len() <= MAX_SPELLINGS).then_some(all)
}

fn characters(members: &[Member]) -> Option<Vec<String>> {
    let mut all = Vec::new();
    for member in members {
        let &Member::Range(first, last) = member else { return None };
        all.extend((first..=last).take(MAX_SET + 1).map(String::from));
    }
    (all.len() <= MAX_SET).then_some(all)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn choices_are_spelt_out_and_the_rest_is_a_wildcard() {
        let spelt = |pattern: &str| Regexp::new(pattern).unwrap().spellings();
        assert_eq!(spelt(r"^[BG]?Cc:\|^X-.*").unwrap(), ["Cc:", "BCc:", "GCc:", "X-*"]);
        assert_eq!(spelt(r"\(a\|b\)@example.org").unwrap(), ["a@example.org", "b@example.org"]);
        assert_eq!(spelt(&"[ab]".repeat(30)), None);
    }
}
