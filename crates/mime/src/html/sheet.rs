//! A page's style sheets, and which of their rules apply to an element.
//!
//! The page is read as on a wide, light screen. A rule that depends on anything else, such as the
//! pointer or the mail program, does not apply.

use std::borrow::Cow;
use std::cell::Cell;
use std::collections::HashMap;

use super::dom::{Content, Dom, Node};
use super::style::{Style, pixels};

const SCREEN_PIXELS: f32 = 1000.0;
/// Matching may take so many steps for each byte of the page. Then only inline styles count.
const STEPS_FOR_A_BYTE: usize = 200;
const MAX_NESTING: usize = 4;

/// One condition on an element.
enum Test {
    Tag(String),
    Class(String),
    /// A name, the sign before `=` if there is one, and a value.
    Attribute(String, Option<char>, Option<String>),
}

/// The conditions on one element of a selector.
struct Step {
    tests: Vec<Test>,
    /// It must be a child of the step before, and not just a descendant.
    is_child: bool,
}

struct Rule {
    steps: Vec<Step>,
    specificity: usize,
    /// Index into the sheet's `bodies`.
    body: usize,
}

#[derive(Default)]
pub struct Sheet {
    rules: Vec<Rule>,
    bodies: Vec<String>,
    /// The rules by a class, id or tag that their element must have; the rest are under `*`.
    by_name: HashMap<String, Vec<usize>>,
    steps_left: Cell<usize>,
}

fn without_comments(css: &str) -> Cow<'_, str> {
    let Some((start, mut rest)) = css.split_once("/*") else { return css.into() };
    let mut kept = start.to_owned();
    while let Some((_, after)) = rest.split_once("*/") {
        let text;
        (text, rest) = after.split_once("/*").unwrap_or((after, ""));
        kept += text;
    }
    kept.into()
}

/// What lies before the brace that closes an open block, and what follows it.
fn block(css: &str) -> (&str, &str) {
    let mut depth = 1;
    for (at, brace) in css.match_indices(['{', '}']) {
        depth += if brace == "{" { 1 } else { -1 };
        if depth == 0 {
            return (&css[..at], &css[at + 1..]);
        }
    }
    (css, "")
}

fn suits_screen(queries: &str) -> bool {
    let holds = |term: &str| match term.trim_matches([' ', '(', ')']).split_once(':') {
        Some((feature, value)) => match (feature.trim(), pixels(value.trim())) {
            ("min-width" | "min-device-width", Some(least)) => least <= SCREEN_PIXELS,
            ("max-width" | "max-device-width", Some(most)) => most >= SCREEN_PIXELS,
            _ => false,
        },
        None => matches!(term.trim().trim_start_matches("only "), "" | "all" | "screen"),
    };
    queries.to_ascii_lowercase().split(',').any(|query| query.split("and").all(holds))
}

fn split_name(text: &str) -> Option<(String, &str)> {
    let end = text.find(|c: char| !c.is_alphanumeric() && c != '-' && c != '_');
    let (name, rest) = text.split_at(end.unwrap_or(text.len()));
    (!name.is_empty()).then(|| (name.into(), rest))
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
        } else {
            split_name(text).map(|(name, rest)| (Self::Tag(name.to_ascii_lowercase()), rest))
        }
    }

    fn holds(&self, node: &Node) -> bool {
        match self {
            Self::Tag(tag) => node.tag() == tag,
            Self::Class(class) => node.classes().any(|it| it == class),
            Self::Attribute(name, sign, wanted) => match (node.attribute(name), wanted) {
                (Some(value), Some(wanted)) => match sign {
                    None => value == wanted,
                    Some('~') => value.split_ascii_whitespace().any(|it| it == wanted),
                    Some('*') => value.contains(wanted),
                    Some('^') => value.starts_with(wanted),
                    Some('$') => value.ends_with(wanted),
                    Some(_) => false,
                },
                (value, _) => value.is_some(),
            },
        }
    }

    fn specificity(&self) -> usize {
        match self {
            Self::Tag(_) => 1,
            Self::Attribute(name, ..) if name == "id" => 1 << 20,
            _ => 1 << 10,
        }
    }

    fn name(&self) -> Option<&String> {
        match self {
            Self::Tag(name) | Self::Class(name) => Some(name),
            Self::Attribute(name, None, id) if name == "id" => id.as_ref(),
            Self::Attribute(..) => None,
        }
    }
}

/// `None` for a selector with pseudo-classes or siblings.
fn selector(text: &str) -> Option<Vec<Step>> {
    let (mut steps, mut rest) = (Vec::new(), text.trim());
    while !rest.is_empty() {
        let is_child = rest.starts_with('>');
        rest = rest.trim_start_matches('>').trim_start().trim_start_matches('*');
        let mut tests = Vec::new();
        while rest.starts_with(|c: char| !c.is_whitespace() && c != '>') {
            let test;
            (test, rest) = Test::parse(rest)?;
            tests.push(test);
        }
        steps.push(Step { tests, is_child });
        rest = rest.trim_start();
    }
    Some(steps)
}

/// Sets the declarations of `body`, which is in lower case, that are as important as asked.
fn declare(style: &mut Style, body: &str, are_important: bool) {
    for (name, value) in body.split(';').filter_map(|it| it.split_once(':')) {
        let important = value.split_once('!');
        if important.is_some() == are_important {
            style.set(name.trim(), important.map_or(value, |it| it.0).trim());
        }
    }
}

impl Sheet {
    pub fn of(dom: &Dom) -> Self {
        let mut sheet =
            Self { steps_left: (STEPS_FOR_A_BYTE * dom.bytes).into(), ..Self::default() };
        let applies = |node: &&Node| {
            node.tag() == "style" && node.attribute("media").is_none_or(suits_screen)
        };
        for node in dom.nodes.iter().filter(applies).flat_map(|node| dom.children(node)) {
            if let Content::Text(css) = &node.content {
                sheet.add(&without_comments(css).replace("<!--", " ").replace("-->", " "), 0);
            }
        }
        sheet
    }

    fn add(&mut self, mut css: &str, nesting: usize) {
        while let Some((head, rest)) = css.split_once('{') {
            let body;
            (body, css) = block(rest);
            // Statements such as `@import` end in a semicolon.
            let head = head.rsplit(';').next().unwrap_or(head).trim();
            if let Some(queries) = head.strip_prefix("@media") {
                if nesting < MAX_NESTING && suits_screen(queries) {
                    self.add(body, nesting + 1);
                }
            } else if !body.contains('{') {
                for steps in head.split(',').filter_map(selector) {
                    self.add_rule(steps);
                }
                self.bodies.push(body.to_ascii_lowercase());
            }
        }
    }

    fn add_rule(&mut self, steps: Vec<Step>) {
        let Some(last) = steps.last() else { return };
        let name = last.tests.iter().rev().find_map(Test::name).map_or("*", |name| name);
        self.by_name.entry(name.into()).or_default().push(self.rules.len());
        let specificity = steps.iter().flat_map(|it| &it.tests).map(Test::specificity).sum();
        self.rules.push(Rule { steps, specificity, body: self.bodies.len() });
    }

    /// False once the budget is spent.
    fn spend(&self, steps: usize) -> bool {
        self.steps_left.update(|left| left.saturating_sub(steps));
        self.steps_left.get() > 0
    }

    fn passes(&self, step: &Step, node: &Node) -> bool {
        step.tests.iter().all(|test| {
            let looked_at = node.attributes().map(|(name, value)| match test {
                Test::Class(_) if name == "class" => value.len() / 8,
                Test::Attribute(wanted, ..) if name == wanted => value.len() / 8,
                _ => 1,
            });
            self.spend(1 + looked_at.sum::<usize>()) && test.holds(node)
        })
    }

    fn matches(&self, steps: &[Step], dom: &Dom, node: &Node) -> bool {
        let Some((last, earlier)) = steps.split_last() else { return true };
        if !self.spend(1) || !self.passes(last, node) {
            return false;
        }
        let ancestors = std::iter::successors(dom.parent(node), |node| dom.parent(node));
        let mut ancestors = ancestors.take(if last.is_child { 1 } else { usize::MAX });
        earlier.is_empty() || ancestors.any(|ancestor| self.matches(earlier, dom, ancestor))
    }

    /// The element's own style: its tag's, then the rules by their weight, then its attribute.
    pub fn style_of(&self, dom: &Dom, node: &Node) -> Style {
        let mut rules: Vec<&Rule> = Vec::new();
        if !self.rules.is_empty() {
            let names = ["*", node.tag()].into_iter().chain(node.attribute("id"));
            let candidates = names.chain(node.classes()).filter_map(|name| self.by_name.get(name));
            let candidates = candidates.flatten().take_while(|_| self.spend(1));
            rules.extend(candidates.map(|&index| &self.rules[index]).filter(|rule| {
                self.matches(&rule.steps, dom, node) && self.spend(self.bodies[rule.body].len() / 4)
            }));
            rules.sort_by_key(|rule| (rule.specificity, rule.body));
        }
        let own = without_comments(node.attribute("style").unwrap_or_default());
        let own = own.to_ascii_lowercase();
        let bodies = || rules.iter().map(|rule| &self.bodies[rule.body]).chain([&own]);
        let mut style = Style::usual(node);
        for body in bodies() {
            declare(&mut style, body, false);
        }
        for body in bodies().filter(|body| body.contains('!')) {
            declare(&mut style, body, true);
        }
        style
    }
}
