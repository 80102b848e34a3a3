//! From the tree of an Emacs regexp to the syntax of the `regex` and `fancy-regex` crates.

use super::Syntax;
use super::parse::{Edge, Member, Node, SYMBOL_SIGNS};

pub(super) fn has(node: &Node, is_it: fn(&Node) -> bool) -> bool {
    match node {
        Node::Capture(node) | Node::Repeat { node, .. } => has(node, is_it),
        Node::Sequence(nodes) | Node::Alternation(nodes) => {
            nodes.iter().any(|node| has(node, is_it))
        }
        _ => is_it(node),
    }
}

pub(super) fn needs_backtracking(tree: &Node) -> bool {
    has(tree, |node| matches!(node, Node::Edge(_) | Node::BackReference(_)))
}

/// Whether it matters to the pattern which characters make words.
pub(super) fn has_words(tree: &Node) -> bool {
    has(tree, |node| match node {
        Node::Set { members, .. } => members.iter().any(|member| matches!(member, Member::Word)),
        _ => matches!(node, Node::Edge(_)),
    })
}

#[derive(Clone, Copy, PartialEq)]
enum Fidelity {
    /// Without word edges and back-references.
    Loose,
    /// With the `regex` crate's idea of a word.
    Near,
    /// As `Near`, and with groups that do not count.
    NearWithoutCaptures,
    Exact,
}

/// Matches wherever the pattern does, and nowhere else unless it [`needs_backtracking`].
pub(super) fn loose(tree: &Node, syntax: Syntax, is_ascii: bool) -> String {
    Translation { syntax, is_ascii, fidelity: Fidelity::Loose }.whole(tree)
}

pub(super) fn exact(tree: &Node, syntax: Syntax, is_ascii: bool) -> String {
    Translation { syntax, is_ascii, fidelity: Fidelity::Exact }.whole(tree)
}

/// See [`super::Regexp::to_rust`].
pub(super) fn near(tree: &Node) -> Option<String> {
    (!has(tree, |node| matches!(node, Node::BackReference(_)))).then(|| NEAR.branches(tree))
}

/// As [`near`], for a node that other text may follow.
pub(super) fn near_part(node: &Node) -> String {
    NEAR.node(node)
}

pub(super) fn without_captures(node: &Node) -> String {
    Translation { fidelity: Fidelity::NearWithoutCaptures, ..NEAR }.node(node)
}

pub(super) fn capture_count(node: &Node) -> usize {
    match node {
        Node::Capture(node) => 1 + capture_count(node),
        Node::Repeat { node, .. } => capture_count(node),
        Node::Sequence(nodes) | Node::Alternation(nodes) => nodes.iter().map(capture_count).sum(),
        _ => 0,
    }
}

const NEAR: Translation =
    Translation { syntax: Syntax::EXACT_CASE, is_ascii: false, fidelity: Fidelity::Near };

struct Translation {
    syntax: Syntax,
    /// The text to be searched is ASCII.
    is_ascii: bool,
    fidelity: Fidelity,
}

/// The long s and the Kelvin sign. With them, a range of other scripts would take in `s` and `k`.
const FOLDING_TO_ASCII: &str = r"\x{17f}\x{212a}";

fn literal(c: char) -> String {
    if c.is_alphanumeric() || c == ' ' || c.is_ascii_graphic() {
        regex::escape(&c.to_string())
    } else {
        format!(r"\x{{{:x}}}", u32::from(c))
    }
}

fn is_empty_width(node: &Node) -> bool {
    match node {
        Node::Edge(_) | Node::Anchor(_) => true,
        Node::Repeat { node, .. } => is_empty_width(node),
        Node::Sequence(nodes) | Node::Alternation(nodes) => nodes.iter().all(is_empty_width),
        _ => false,
    }
}

impl Translation {
    fn whole(&self, tree: &Node) -> String {
        format!("(?m{}){}", if self.syntax.fold_case { "i" } else { "" }, self.node(tree))
    }

    fn node(&self, node: &Node) -> String {
        match node {
            Node::Char(c) => literal(*c),
            Node::AnyButNewline => ".".into(),
            Node::Set { negated, members } => self.set(*negated, members),
            Node::Anchor(anchor) => (*anchor).into(),
            Node::Edge(edge) => self.edge(*edge),
            Node::BackReference(group) if self.fidelity == Fidelity::Exact => {
                format!(r"(?:\{group})")
            }
            Node::BackReference(_) => "(?s:.*)".into(),
            Node::Capture(inner) if self.fidelity == Fidelity::NearWithoutCaptures => {
                format!("(?:{})", self.branches(inner))
            }
            Node::Capture(inner) => format!("({})", self.branches(inner)),
            Node::Repeat { node, min: 0, .. } if is_empty_width(node) => String::new(),
            Node::Repeat { node, .. } if is_empty_width(node) => self.node(node),
            Node::Repeat { node, min, max, greedy } => {
                let count = match (min, max) {
                    (0, None) => "*".into(),
                    (1, None) => "+".into(),
                    (0, Some(1)) => "?".into(),
                    (_, None) => format!("{{{min},}}"),
                    (_, Some(max)) => format!("{{{min},{max}}}"),
                };
                let repeated = match **node {
                    Node::Repeat { .. } => format!("(?:{})", self.node(node)),
                    _ => self.node(node),
                };
                format!("{repeated}{count}{}", if *greedy { "" } else { "?" })
            }
            Node::Sequence(nodes) => nodes.iter().map(|node| self.node(node)).collect(),
            Node::Alternation(_) => format!("(?:{})", self.branches(node)),
        }
    }

    fn branches(&self, node: &Node) -> String {
        let Node::Alternation(branches) = node else { return self.node(node) };
        branches.iter().map(|branch| self.node(branch)).collect::<Vec<_>>().join("|")
    }

    fn word(&self) -> String {
        let signs: String = self.syntax.word_signs.chars().map(literal).collect();
        format!("{}{signs}", if self.is_ascii { "0-9A-Za-z" } else { r"\p{L}\p{M}\p{N}" })
    }

    fn set(&self, negated: bool, members: &[Member]) -> String {
        let member = |member: &Member| match *member {
            Member::Range(first, last) if first > last => String::new(),
            Member::Range(first, last) if first == last => literal(first),
            Member::Range(first, last) if self.syntax.fold_case && !first.is_ascii() => {
                format!("[{}-{}--[{FOLDING_TO_ASCII}]]", literal(first), literal(last))
            }
            Member::Range(first, last) => format!("{}-{}", literal(first), literal(last)),
            Member::Class(class) => class.to_owned(),
            Member::Word if !matches!(self.fidelity, Fidelity::Loose | Fidelity::Exact) => {
                r"\w".into()
            }
            Member::Word => self.word(),
        };
        let inside: String = members.iter().map(member).collect();
        match (inside.is_empty(), negated) {
            (true, true) => r"[\s\S]".into(),
            (true, false) => r"[^\s\S]".into(),
            (false, true) => format!("[^{inside}]"),
            (false, false) => format!("[{inside}]"),
        }
    }

    fn edge(&self, edge: Edge) -> String {
        match (self.fidelity, edge) {
            (Fidelity::Loose, _) => return String::new(),
            (Fidelity::Exact, _) => {}
            (_, Edge::NotWord) => return r"\B".into(),
            _ => return r"\b".into(),
        }
        let of_symbol = matches!(edge, Edge::SymbolStart | Edge::SymbolEnd);
        let class = format!("[{}{}]", self.word(), if of_symbol { SYMBOL_SIGNS } else { "" });
        let start = format!("(?<!{class})(?={class})");
        let end = format!("(?<={class})(?!{class})");
        // Folding the case of so large a class is slow, and changes nothing.
        match edge {
            Edge::WordStart | Edge::SymbolStart => format!("(?-i:{start})"),
            Edge::WordEnd | Edge::SymbolEnd => format!("(?-i:{end})"),
            Edge::Word => format!(r"(?-i:{start}|{end}|\A|\z)"),
            Edge::NotWord => format!(r"(?-i:(?!{start}|{end}|\A|\z))"),
        }
    }
}

/// See [`super::Regexp::required_texts`].
pub(super) fn required_texts(node: &Node) -> Option<Vec<String>> {
    match node {
        Node::Char(c) => Some(vec![c.to_string()]),
        Node::Capture(node) | Node::Repeat { node, min: 1.., .. } => required_texts(node),
        Node::Alternation(branches) => {
            Some(branches.iter().map(required_texts).collect::<Option<Vec<_>>>()?.concat())
        }
        Node::Sequence(nodes) => {
            let as_char = |node: &Node| if let Node::Char(c) = node { Some(*c) } else { None };
            let runs = nodes.chunk_by(|a, b| as_char(a).is_some() && as_char(b).is_some());
            let candidates = runs.filter_map(|run| match run {
                [single] => required_texts(single),
                chars => Some(vec![chars.iter().filter_map(as_char).collect()]),
            });
            candidates.max_by_key(|texts| texts.iter().map(String::len).min())
        }
        _ => None,
    }
}
