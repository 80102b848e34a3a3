//! A page's style sheets, and which of their rules apply to an element.
//!
//! The page is read as on a wide, light screen. A rule that depends on anything else, such as the
//! pointer or the mail program, does not apply.

use std::borrow::Cow;
use std::cell::{Cell, LazyCell};
use std::collections::HashMap;

use super::dom::{Content, Dom, Node};
use super::selectors::{self, Relation, Step, Test, split_escape};
use super::style::Style;
use super::values::pixels;

const SCREEN_PIXELS: f32 = 1000.0;
/// Matching may take so many steps for each byte of the page. Then only inline styles count.
const STEPS_FOR_A_BYTE: usize = 200;
const MAX_NESTING: usize = 4;

struct Rule {
    steps: Vec<Step>,
    /// The [`bit`] of each name that some ancestor must have. Most rules fail on this alone.
    ancestors: u128,
    specificity: usize,
    /// Index into the sheet's `bodies`.
    body: usize,
}

#[derive(Default)]
pub struct Sheet {
    rules: Vec<Rule>,
    bodies: Vec<String>,
    /// The rules by a class, id or tag that their element must have, in lower case, or under `*`.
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
        let is_quoted =
            |quote: char| css[..at].ends_with(quote) && css[at + 1..].starts_with(quote);
        if is_quoted('"') || is_quoted('\'') {
            continue;
        }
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
            ("prefers-color-scheme", _) => value.trim() == "light",
            _ => false,
        },
        None => {
            matches!(term.trim().trim_start_matches("only "), "" | "all" | "screen" | "not print")
        }
    };
    queries.to_ascii_lowercase().split(',').any(|query| query.split("and").all(holds))
}

/// Tests for a maker's own properties, or for a lack, are meant for one mail program.
fn is_supported(condition: &str) -> bool {
    ["(-", "not"].iter().all(|sign| !condition.contains(sign))
}

fn in_lower_case(text: &str) -> Cow<'_, str> {
    let has_capital = text.bytes().any(|byte| byte.is_ascii_uppercase());
    if has_capital { text.to_ascii_lowercase().into() } else { text.into() }
}

/// One bit that stands for a tag, class or id in any letter case.
fn bit(name: &str) -> u128 {
    let hash = |hash: u32, byte: u8| hash.wrapping_mul(31).wrapping_add((byte | 0x20).into());
    1 << (name.bytes().fold(0, hash) % u128::BITS)
}

fn names_of(node: &Node) -> impl Iterator<Item = &str> {
    [node.tag()].into_iter().chain(node.attribute("id")).chain(node.classes())
}

/// Declarations without their escapes, in lower case.
fn normalised(mut body: &str) -> String {
    let mut plain = String::new();
    while let Some((before, rest)) = body.split_once('\\') {
        let escaped;
        (escaped, body) = split_escape(rest).unwrap_or((' ', rest));
        plain += before;
        plain.push(escaped);
    }
    plain += body;
    plain.make_ascii_lowercase();
    plain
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
            if let Some(at_rule) = head.strip_prefix('@').map(in_lower_case) {
                let applies = at_rule.strip_prefix("media").is_some_and(suits_screen)
                    || at_rule.strip_prefix("supports").is_some_and(is_supported)
                    || at_rule.starts_with("layer");
                if nesting < MAX_NESTING && applies {
                    self.add(body, nesting + 1);
                }
            } else if !body.contains('{') {
                for steps in head.split(',').filter_map(selectors::parse) {
                    self.add_rule(steps);
                }
                self.bodies.push(normalised(body));
            }
        }
    }

    fn add_rule(&mut self, steps: Vec<Step>) {
        let Some(last) = steps.last() else { return };
        let name = last.tests.iter().rev().find_map(Test::name).map_or("*", |name| name);
        self.by_name.entry(name.to_ascii_lowercase()).or_default().push(self.rules.len());
        let specificity = steps.iter().flat_map(|it| &it.tests).map(Test::specificity).sum();
        let is_above =
            |pair: &&[Step]| matches!(pair[1].relation, Relation::Ancestor | Relation::Parent);
        let tests = steps.windows(2).filter(is_above).flat_map(|pair| &pair[0].tests);
        let ancestors = tests.filter_map(Test::name).fold(0, |bits, name| bits | bit(name));
        self.rules.push(Rule { steps, ancestors, specificity, body: self.bodies.len() });
    }

    /// False once the budget is spent.
    fn spend(&self, steps: usize) -> bool {
        self.steps_left.update(|left| left.saturating_sub(steps));
        self.steps_left.get() > 0
    }

    fn passes(&self, step: &Step, dom: &Dom, node: &Node) -> bool {
        step.tests.iter().all(|test| {
            let looked_at = node.attributes().map(|(name, value)| {
                if test.attribute() == Some(name) { value.len() / 8 } else { 1 }
            });
            self.spend(1 + looked_at.sum::<usize>()) && test.holds(dom, node)
        })
    }

    fn matches(&self, steps: &[Step], dom: &Dom, node: &Node) -> bool {
        let Some((last, earlier)) = steps.split_last() else { return true };
        if !self.spend(1) || !self.passes(last, dom, node) {
            return false;
        }
        let mut others = last.relation.around(dom, node).take_while(|_| self.spend(0));
        earlier.is_empty() || others.any(|other| self.matches(earlier, dom, other))
    }

    /// The element's own style: its tag's, then the rules by their weight, then its attribute.
    pub fn style_of(&self, dom: &Dom, node: &Node) -> Style {
        let mut rules: Vec<&Rule> = Vec::new();
        if !self.rules.is_empty() {
            let ancestors = LazyCell::new(|| {
                let above = Relation::Ancestor.around(dom, node);
                let above = above.take_while(|it| self.spend(1 + it.attributes().count()));
                let names = above.flat_map(names_of).take_while(|name| self.spend(1 + name.len()));
                names.fold(0_u128, |bits, name| bits | bit(name))
            });
            let candidates = ["*"]
                .into_iter()
                .chain(names_of(node))
                .filter_map(|name| self.by_name.get(&*in_lower_case(name)));
            let candidates = candidates.flatten().take_while(|_| self.spend(1));
            rules.extend(candidates.map(|&index| &self.rules[index]).filter(|rule| {
                (rule.ancestors == 0 || rule.ancestors & !*ancestors == 0)
                    && self.matches(&rule.steps, dom, node)
                    && self.spend(self.bodies[rule.body].len() / 4)
            }));
            rules.sort_by_key(|rule| (rule.specificity, rule.body));
        }
        let own = normalised(&without_comments(node.attribute("style").unwrap_or_default()));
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
