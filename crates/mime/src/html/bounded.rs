//! Parsing HTML within a budget.
//!
//! The rules of HTML let a short text nest without end, copy its elements many times over, or take
//! quadratic time. Only the parser knows when, so its work is counted as it is done.

use std::borrow::Cow;
use std::cell::Cell;

use html2text::{Handle, RcDom};
use html5ever::tendril::{StrTendril, TendrilSink};
use html5ever::tree_builder::{ElementFlags, NodeOrText, QuirksMode, TreeBuilderOpts, TreeSink};
use html5ever::{Attribute, ExpandedName, ParseOpts, QualName, parse_document};

use super::lists::{self, tag};

const MAX_DEPTH: usize = 400;
const MAX_ELEMENTS: usize = 300_000;
/// A step takes about a nanosecond.
const MAX_STEPS: u64 = 1_000_000_000;
const STEPS_TO_LOOK_AT_A_NODE: usize = 10;
/// Each quote or list around a text has its lines copied, and leaves less room for them.
const STEPS_TO_INDENT_A_BYTE: usize = 50;
/// A table is laid out as a full grid, however few cells most of its rows have.
const MAX_GRID_CELLS: usize = 5_000_000;
const BYTES_FOR_A_NODE: usize = 20;
/// How much is parsed between two looks at the budget.
const CHUNK_BYTES: usize = 1024;

/// `None` if parsing or laying out would cost too much.
pub fn parse(mut html: &str) -> Option<RcDom> {
    let tree_builder = TreeBuilderOpts { scripting_enabled: false, ..Default::default() };
    let options = ParseOpts { tree_builder, ..Default::default() };
    let mut parser = parse_document(MeteredDom::default(), options);
    // Each attribute is compared with the earlier ones of its tag, before the tree hears of any.
    let mut attributes = 0;
    while !html.is_empty() {
        let chunk;
        (chunk, html) = html.split_at(html.floor_char_boundary(CHUNK_BYTES));
        parser.process(chunk.into());
        let tree = &parser.tokenizer.sink.sink;
        let gaps = chunk.bytes().filter(|byte| b" \t\n\r\x0c/\"'".contains(byte)).count();
        attributes = if tree.has_grown.take() { 0 } else { attributes + gaps };
        tree.spend(attributes * gaps);
        if tree.is_over_budget() {
            return None;
        }
    }
    Some(parser.finish())
}

#[derive(Default)]
struct MeteredDom {
    dom: RcDom,
    steps: Cell<u64>,
    elements: Cell<usize>,
    rows: Cell<usize>,
    widest_row: Cell<usize>,
    has_grown: Cell<bool>,
}

fn indents(node: &Handle) -> bool {
    matches!(
        tag(node),
        Some("blockquote" | "ul" | "ol" | "dd" | "h1" | "h2" | "h3" | "h4" | "h5" | "h6")
    )
}

impl MeteredDom {
    fn is_over_budget(&self) -> bool {
        self.steps.get() > MAX_STEPS
            || self.elements.get() > MAX_ELEMENTS
            || self.rows.get().saturating_mul(self.widest_row.get()) > MAX_GRID_CELLS
    }

    fn spend(&self, steps: usize) {
        self.steps.update(|spent| spent.saturating_add(steps as u64));
    }

    /// Charges the budget for laying out `child`, which is to lie in `parent`.
    fn spend_on(&self, parent: &Handle, child: &NodeOrText<Handle>) {
        let bytes = if let NodeOrText::AppendText(text) = child { text.len() } else { 0 };
        let ancestors = std::iter::successors(Some(parent.clone()), |node| node.get_parent());
        for (depth, ancestor) in ancestors.enumerate() {
            if depth > MAX_DEPTH {
                return self.steps.set(u64::MAX);
            }
            let weight = if indents(&ancestor) { STEPS_TO_INDENT_A_BYTE } else { 1 };
            self.spend(weight * (BYTES_FOR_A_NODE + bytes));
        }
        self.has_grown.set(true);
    }

    /// Charges the budget for finding `node` among its siblings.
    fn spend_beside(&self, node: &Handle) {
        self.spend(node.get_parent().map_or(0, |parent| parent.children.borrow().len()));
    }
}

impl TreeSink for MeteredDom {
    type Handle = Handle;
    type Output = RcDom;
    type ElemName<'a> = ExpandedName<'a>;

    fn finish(self) -> RcDom {
        self.dom
    }

    fn get_document(&self) -> Handle {
        self.dom.get_document()
    }

    fn get_template_contents(&self, target: &Handle) -> Handle {
        self.dom.get_template_contents(target)
    }

    fn same_node(&self, a: &Handle, b: &Handle) -> bool {
        self.spend(STEPS_TO_LOOK_AT_A_NODE);
        self.dom.same_node(a, b)
    }

    fn elem_name<'a>(&'a self, target: &'a Handle) -> ExpandedName<'a> {
        self.spend(STEPS_TO_LOOK_AT_A_NODE);
        self.dom.elem_name(target)
    }

    fn create_element(
        &self,
        name: QualName,
        mut all: Vec<Attribute>,
        flags: ElementFlags,
    ) -> Handle {
        self.elements.update(|count| count + 1);
        self.rows.update(|count| count + usize::from(&*name.local == "tr"));
        // An element that is opened again and again has its attributes copied each time.
        let bytes: usize = all.iter().map(|it| BYTES_FOR_A_NODE + it.value.len()).sum();
        self.spend(STEPS_TO_LOOK_AT_A_NODE * bytes);
        // Cells are read one after another, and spans would cost rows times columns.
        all.retain(|attribute| !matches!(&*attribute.name.local, "colspan" | "rowspan"));
        self.dom.create_element(name, all, flags)
    }

    fn create_comment(&self, _: StrTendril) -> Handle {
        self.dom.create_comment(StrTendril::new())
    }

    fn create_pi(&self, target: StrTendril, data: StrTendril) -> Handle {
        self.dom.create_pi(target, data)
    }

    fn append(&self, parent: &Handle, child: NodeOrText<Handle>) {
        let parent = &lists::holder(self, parent, &child);
        if tag(parent) == Some("tr") {
            self.widest_row.update(|widest| widest.max(parent.children.borrow().len() + 1));
        }
        self.spend_on(parent, &child);
        self.dom.append(parent, child);
    }

    fn append_before_sibling(&self, sibling: &Handle, child: NodeOrText<Handle>) {
        self.spend_beside(sibling);
        self.spend_on(sibling, &child);
        self.dom.append_before_sibling(sibling, child);
    }

    fn append_based_on_parent_node(
        &self,
        node: &Handle,
        other: &Handle,
        child: NodeOrText<Handle>,
    ) {
        match node.get_parent() {
            Some(_) => self.append_before_sibling(node, child),
            None => self.append(other, child),
        }
    }

    fn remove_from_parent(&self, target: &Handle) {
        self.spend_beside(target);
        self.dom.remove_from_parent(target);
    }

    fn reparent_children(&self, node: &Handle, new_parent: &Handle) {
        self.spend(STEPS_TO_LOOK_AT_A_NODE * node.children.borrow().len());
        self.dom.reparent_children(node, new_parent);
    }

    // None of these changes the text.
    fn parse_error(&self, _: Cow<'static, str>) {}
    fn set_quirks_mode(&self, _: QuirksMode) {}
    fn add_attrs_if_missing(&self, _: &Handle, _: Vec<Attribute>) {}
    fn append_doctype_to_document(&self, _: StrTendril, _: StrTendril, _: StrTendril) {}
}
