//! The markers of a list's items.

use super::dom::{Dom, Node};
use super::style::Style;

const BULLETS: [&str; 3] = ["•", "◦", "▪"];

pub struct List {
    /// As in the attribute `type`. `None` for bullets.
    numbering: Option<char>,
    next: i32,
    step: i32,
}

pub fn is_list(node: &Node) -> bool {
    matches!(node.tag(), "ul" | "ol" | "dir" | "menu")
}

fn roman(mut number: i32) -> String {
    let values = [1000, 900, 500, 400, 100, 90, 50, 40, 10, 9, 5, 4, 1];
    let mut numeral = String::new();
    for (value, letters) in values.into_iter().zip("m cm d cd c xc l xl x ix v iv i".split(' ')) {
        numeral += &letters.repeat((number / value) as usize);
        number %= value;
    }
    numeral
}

pub fn bullet(depth: usize) -> &'static str {
    BULLETS[depth % BULLETS.len()]
}

impl List {
    pub fn new(dom: &Dom, node: &Node, style: &Style) -> Self {
        let items = || dom.children(node).filter(|it| it.tag() == "li").count() as i32;
        let is_reversed = node.attribute("reversed").is_some();
        let start = node.attribute("start").and_then(|it| it.parse().ok());
        Self {
            numbering: style.list_type.or((node.tag() == "ol").then_some('1')),
            next: start.unwrap_or_else(|| if is_reversed { items() } else { 1 }),
            step: if is_reversed { -1 } else { 1 },
        }
    }

    /// The marker of the next item, if it has one. `depth` is the number of lists around this one.
    pub fn marker(&mut self, item: &Node, style: &Style, depth: usize) -> Option<String> {
        let number = item.attribute("value").and_then(|it| it.parse().ok()).unwrap_or(self.next);
        self.next = number.saturating_add(self.step);
        let Some(numbering) = style.list_type.or(self.numbering).filter(|it| *it != '•') else {
            return Some(bullet(depth).into());
        };
        let numeral = match (numbering, number) {
            (' ', _) => return None,
            ('a' | 'A', 1..=26) => char::from(b'a' + number as u8 - 1).into(),
            ('i' | 'I', 1..4000) => roman(number),
            _ => number.to_string(),
        };
        Some(if numbering.is_uppercase() { numeral.to_uppercase() } else { numeral } + ".")
    }
}
