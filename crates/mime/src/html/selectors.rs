//! The selectors of CSS that depend on the page alone.

use super::dom::{Dom, Node};

/// Matching takes a level of the stack for each step.
const MAX_STEPS: usize = 32;

/// One condition on an element.
pub enum Test {
    Tag(String),
    Class(String),
    /// A name, the sign before `=` if there is one, and a value.
    Attribute(String, Option<char>, Option<String>),
    First,
    Last,
    Not(Box<Test>),
}

/// Where the element of the step before must lie.
#[derive(Clone, Copy)]
pub enum Relation {
    Ancestor,
    Parent,
    EarlierSibling,
    PreviousSibling,
}

/// The conditions on one element of a selector.
pub struct Step {
    pub tests: Vec<Test>,
    pub relation: Relation,
}

/// The character that an escape stands for, and the rest. `text` follows the backslash.
pub fn split_escape(text: &str) -> Option<(char, &str)> {
    let digits = text.bytes().take(6).take_while(u8::is_ascii_hexdigit).count();
    let (code, rest) = text.split_at(digits);
    if let Ok(code) = u32::from_str_radix(code, 16) {
        return Some((char::from_u32(code)?, rest.strip_prefix(' ').unwrap_or(rest)));
    }
    text.chars().next().map(|c| (c, &text[c.len_utf8()..]))
}

fn split_name(mut text: &str) -> Option<(String, &str)> {
    let mut name = String::new();
    loop {
        let end = text.find(|c: char| !c.is_alphanumeric() && c != '-' && c != '_');
        let (piece, rest) = text.split_at(end.unwrap_or(text.len()));
        name += piece;
        let Some((escaped, after)) = rest.strip_prefix('\\').and_then(split_escape) else {
            return (!name.is_empty()).then_some((name, rest));
        };
        name.push(escaped);
        text = after;
    }
}

impl Test {
    /// The test that `text` starts with, and the rest.
    fn parse(text: &str) -> Option<(Self, &str)> {
        if let Some(rest) = text.strip_prefix('.') {
            split_name(rest).map(|(name, rest)| (Self::Class(name), rest))
        } else if let Some(rest) = text.strip_prefix('#') {
            split_name(rest).map(|(id, rest)| (Self::Attribute("id".into(), None, Some(id)), rest))
        } else if let Some(rest) = text.strip_prefix('[') {
            let (inside, rest) = rest.split_once(']')?;
            let (name, condition) = split_name(inside)?;
            let value = condition.split_once('=').map(|it| it.1.trim_matches(['"', '\'']).into());
            let sign = condition.chars().next().filter(|&sign| sign != '=');
            Some((Self::Attribute(name.to_ascii_lowercase(), sign, value), rest))
        } else if let Some(rest) = text.strip_prefix(":not(") {
            let (test, rest) = Self::parse(Some(rest).filter(|it| !it.starts_with(":not("))?)?;
            Some((Self::Not(test.into()), rest.strip_prefix(')')?))
        } else if let Some(rest) = text.strip_prefix(':') {
            match split_name(rest)? {
                (name, rest) if name == "first-child" => Some((Self::First, rest)),
                (name, rest) if name == "last-child" => Some((Self::Last, rest)),
                (name, rest) => (name == "root").then(|| (Self::Tag("html".into()), rest)),
            }
        } else {
            split_name(text).map(|(name, rest)| (Self::Tag(name.to_ascii_lowercase()), rest))
        }
    }

    pub fn holds(&self, dom: &Dom, node: &Node) -> bool {
        let is_same = |a: &str, b: &str| a == b || (dom.has_quirks && a.eq_ignore_ascii_case(b));
        match self {
            Self::Tag(tag) => node.tag() == tag,
            Self::Class(class) => node.classes().any(|it| is_same(it, class)),
            Self::Attribute(name, sign, wanted) => match (node.attribute(name), wanted) {
                (Some(value), Some(wanted)) => match sign {
                    None => is_same(value, wanted),
                    Some('~') => value.split_ascii_whitespace().any(|it| it == wanted),
                    Some('*') => value.contains(wanted),
                    Some('^') => value.starts_with(wanted),
                    Some('$') => value.ends_with(wanted),
                    Some(_) => false,
                },
                (value, _) => value.is_some(),
            },
            Self::First => node.previous.is_none(),
            Self::Last => node.is_last,
            Self::Not(test) => !test.holds(dom, node),
        }
    }

    pub fn specificity(&self) -> usize {
        match self {
            Self::Tag(_) => 1,
            Self::Attribute(name, ..) if name == "id" => 1 << 20,
            Self::Not(test) => test.specificity(),
            _ => 1 << 10,
        }
    }

    /// The tag, class or id that the element must have.
    pub fn name(&self) -> Option<&String> {
        match self {
            Self::Tag(name) | Self::Class(name) => Some(name),
            Self::Attribute(name, None, id) if name == "id" => id.as_ref(),
            _ => None,
        }
    }

    /// The attribute whose value is looked through.
    pub fn attribute(&self) -> Option<&str> {
        match self {
            Self::Class(_) => Some("class"),
            Self::Attribute(name, ..) => Some(name),
            Self::Not(test) => test.attribute(),
            _ => None,
        }
    }
}

impl Relation {
    /// The elements that lie so from `node`, the nearest first.
    pub fn around<'a>(self, dom: &'a Dom, node: &'a Node) -> impl Iterator<Item = &'a Node> {
        let next = move |node: &&'a Node| {
            let is_up = matches!(self, Self::Ancestor | Self::Parent);
            if is_up { node.parent } else { node.previous }.map(|index| &dom.nodes[index])
        };
        let is_near = matches!(self, Self::Parent | Self::PreviousSibling);
        std::iter::successors(next(&node), next).take(if is_near { 1 } else { usize::MAX })
    }
}

/// `None` for a selector that depends on the pointer or on a form's state, or is not understood.
pub fn parse(text: &str) -> Option<Vec<Step>> {
    const SIGNS: [char; 3] = ['>', '+', '~'];
    let (mut steps, mut rest) = (Vec::new(), text.trim());
    while !rest.is_empty() {
        let relation = match rest.as_bytes()[0] {
            b'>' => Relation::Parent,
            b'+' => Relation::PreviousSibling,
            b'~' => Relation::EarlierSibling,
            _ => Relation::Ancestor,
        };
        rest = rest.trim_start_matches(SIGNS).trim_start().trim_start_matches('*');
        let mut tests = Vec::new();
        while rest.starts_with(|c: char| !c.is_whitespace() && !SIGNS.contains(&c)) {
            let test;
            (test, rest) = Test::parse(rest)?;
            tests.push(test);
        }
        steps.push(Step { tests, relation });
        rest = rest.trim_start();
    }
    (steps.len() <= MAX_STEPS).then_some(steps)
}
