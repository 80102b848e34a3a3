//! Parsing HTML into a tree, within a budget.
//!
//! The rules of HTML let a short text nest without end, copy its elements many times over, or take
//! quadratic time. Only the parser knows when, so its work is counted as it is done.

use std::borrow::Cow;
use std::cell::{Cell, RefCell};

use html5ever::tendril::{StrTendril, TendrilSink};
use html5ever::tree_builder::{ElementFlags, NodeOrText, QuirksMode, TreeBuilderOpts, TreeSink};
use html5ever::{Attribute, ExpandedName, ParseOpts, QualName, local_name, ns, parse_document};

/// Deeper elements cost the parser work that it does not report, so each level is paid for.
const USUAL_DEPTH: usize = 400;
const STEPS_FOR_A_DEEP_LEVEL: usize = 200;
const MAX_ELEMENTS: usize = 300_000;
/// A step takes about a nanosecond.
const MAX_STEPS: u64 = 1_000_000_000;
const STEPS_TO_LOOK_AT_A_NODE: usize = 10;
const BYTES_FOR_AN_ATTRIBUTE: usize = 20;
/// How much is parsed between two looks at the budget.
const CHUNK_BYTES: usize = 1024;

pub enum Content {
    Element(QualName, Vec<Attribute>),
    Text(StrTendril),
    /// The document itself, or a comment.
    Other,
}

pub struct Node {
    pub content: Content,
    pub parent: Option<usize>,
    pub children: Vec<usize>,
    /// Among the elements of its parent: the one before it, and whether none follows.
    pub previous: Option<usize>,
    pub is_last: bool,
}

impl Node {
    /// Empty for what is no element.
    pub fn tag(&self) -> &str {
        if let Content::Element(name, _) = &self.content { &name.local } else { "" }
    }

    pub fn attributes(&self) -> impl Iterator<Item = (&str, &str)> {
        let all = if let Content::Element(_, all) = &self.content { &all[..] } else { &[] };
        all.iter().map(|it| (&*it.name.local, &*it.value))
    }

    pub fn attribute(&self, name: &str) -> Option<&str> {
        self.attributes().find(|it| it.0 == name).map(|it| it.1.trim())
    }

    pub fn classes(&self) -> impl Iterator<Item = &str> {
        self.attribute("class").unwrap_or_default().split_ascii_whitespace()
    }
}

/// The first node is the document.
pub struct Dom {
    pub nodes: Vec<Node>,
    /// The size of the text that it was parsed from.
    pub bytes: usize,
    /// It names no modern document type, so the letter case of its classes does not count.
    pub has_quirks: bool,
}

impl Dom {
    pub fn parent(&self, node: &Node) -> Option<&Node> {
        node.parent.map(|index| &self.nodes[index])
    }

    pub fn children<'a>(&'a self, node: &'a Node) -> impl Iterator<Item = &'a Node> {
        node.children.iter().map(|&index| &self.nodes[index])
    }
}

/// Puts the foot of a table last, where it is shown, and tells each element of its neighbours.
fn order_children(nodes: &mut [Node], parent: usize) {
    let mut children = std::mem::take(&mut nodes[parent].children);
    if nodes[parent].tag() == "table" {
        let (foot, others): (Vec<usize>, _) =
            children.iter().partition(|&&child| nodes[child].tag() == "tfoot");
        children = [others, foot].concat();
    }
    let mut previous = None;
    for &child in &children {
        if !nodes[child].tag().is_empty() {
            nodes[child].previous = previous.replace(child);
        }
    }
    if let Some(last) = previous {
        nodes[last].is_last = true;
    }
    nodes[parent].children = children;
}

/// `None` if parsing would cost too much.
pub fn parse(mut html: &str) -> Option<Dom> {
    let bytes = html.len();
    let tree_builder = TreeBuilderOpts { scripting_enabled: false, ..Default::default() };
    let options = ParseOpts { tree_builder, ..Default::default() };
    let builder = Builder::default();
    builder.add(Content::Other);
    let mut parser = parse_document(builder, options);
    // Each attribute is compared with the earlier ones of its tag, before the tree hears of any.
    let mut attributes = 0;
    while !html.is_empty() {
        let chunk;
        (chunk, html) = html.split_at(html.floor_char_boundary(CHUNK_BYTES));
        parser.process(chunk.into());
        let tree = &parser.tokenizer.sink.sink;
        if tree.has_grown.take() {
            attributes = 0;
        } else {
            let gaps = chunk.bytes().filter(|byte| b" \t\n\r\x0c/\"'".contains(byte)).count();
            attributes += gaps;
            tree.spend(attributes * gaps);
        }
        if tree.steps.get() > MAX_STEPS || tree.elements.get() > MAX_ELEMENTS {
            return None;
        }
    }
    let tree = parser.finish();
    let mut nodes = tree.nodes.into_inner();
    for parent in 0..nodes.len() {
        order_children(&mut nodes, parent);
    }
    Some(Dom { nodes, bytes, has_quirks: tree.has_quirks.get() })
}

#[derive(Clone)]
struct Handle {
    index: usize,
    name: QualName,
}

impl Handle {
    fn nameless(index: usize) -> Self {
        Self { index, name: QualName::new(None, ns!(), local_name!("")) }
    }
}

#[derive(Default)]
struct Builder {
    nodes: RefCell<Vec<Node>>,
    steps: Cell<u64>,
    elements: Cell<usize>,
    has_grown: Cell<bool>,
    has_quirks: Cell<bool>,
}

impl Builder {
    fn spend(&self, steps: usize) {
        self.steps.update(|spent| spent.saturating_add(steps as u64));
    }

    fn add(&self, content: Content) -> usize {
        let mut nodes = self.nodes.borrow_mut();
        nodes.push(Node {
            content,
            parent: None,
            children: Vec::new(),
            previous: None,
            is_last: false,
        });
        nodes.len() - 1
    }

    /// A node's parent, and its place among the children.
    fn place_of(&self, node: usize) -> Option<(usize, usize)> {
        let nodes = self.nodes.borrow();
        let parent = nodes[node].parent?;
        let siblings = &nodes[parent].children;
        let place = siblings.iter().rposition(|&it| it == node)?;
        self.spend(siblings.len() - place);
        Some((parent, place))
    }

    fn insert(&self, parent: usize, place: usize, child: NodeOrText<Handle>) {
        self.has_grown.set(true);
        let child = match child {
            NodeOrText::AppendNode(node) => node.index,
            NodeOrText::AppendText(text) => {
                let mut nodes = self.nodes.borrow_mut();
                let before = place.checked_sub(1).map(|it| nodes[parent].children[it]);
                if let Some(before) = before
                    && let Content::Text(earlier) = &mut nodes[before].content
                {
                    return earlier.push_tendril(&text);
                }
                drop(nodes);
                self.add(Content::Text(text))
            }
        };
        let mut nodes = self.nodes.borrow_mut();
        nodes[child].parent = Some(parent);
        nodes[parent].children.insert(place, child);
        let ancestors = std::iter::successors(Some(parent), |&node| nodes[node].parent);
        let depth = ancestors.count();
        self.spend(depth + depth.saturating_sub(USUAL_DEPTH) * STEPS_FOR_A_DEEP_LEVEL);
    }
}

impl TreeSink for Builder {
    type Handle = Handle;
    type Output = Self;
    type ElemName<'a> = ExpandedName<'a>;

    fn finish(self) -> Self {
        self
    }

    fn get_document(&self) -> Handle {
        Handle::nameless(0)
    }

    fn get_template_contents(&self, target: &Handle) -> Handle {
        target.clone()
    }

    fn same_node(&self, a: &Handle, b: &Handle) -> bool {
        self.spend(STEPS_TO_LOOK_AT_A_NODE);
        a.index == b.index
    }

    fn elem_name<'a>(&'a self, target: &'a Handle) -> ExpandedName<'a> {
        self.spend(STEPS_TO_LOOK_AT_A_NODE);
        target.name.expanded()
    }

    fn create_element(&self, name: QualName, all: Vec<Attribute>, _: ElementFlags) -> Handle {
        self.elements.update(|count| count + 1);
        // An element that is opened again and again has its attributes copied each time.
        let bytes: usize = all.iter().map(|it| BYTES_FOR_AN_ATTRIBUTE + it.value.len()).sum();
        self.spend(STEPS_TO_LOOK_AT_A_NODE * bytes);
        Handle { index: self.add(Content::Element(name.clone(), all)), name }
    }

    fn create_comment(&self, _: StrTendril) -> Handle {
        Handle::nameless(self.add(Content::Other))
    }

    fn create_pi(&self, _: StrTendril, data: StrTendril) -> Handle {
        self.create_comment(data)
    }

    fn append(&self, parent: &Handle, child: NodeOrText<Handle>) {
        let end = self.nodes.borrow()[parent.index].children.len();
        self.insert(parent.index, end, child);
    }

    fn append_before_sibling(&self, sibling: &Handle, child: NodeOrText<Handle>) {
        if let NodeOrText::AppendNode(node) = &child {
            self.remove_from_parent(node);
        }
        if let Some((parent, place)) = self.place_of(sibling.index) {
            self.insert(parent, place, child);
        }
    }

    fn append_based_on_parent_node(
        &self,
        node: &Handle,
        other: &Handle,
        child: NodeOrText<Handle>,
    ) {
        let parent = self.nodes.borrow()[node.index].parent;
        match parent {
            Some(_) => self.append_before_sibling(node, child),
            None => self.append(other, child),
        }
    }

    fn remove_from_parent(&self, target: &Handle) {
        if let Some((parent, place)) = self.place_of(target.index) {
            let mut nodes = self.nodes.borrow_mut();
            nodes[parent].children.remove(place);
            nodes[target.index].parent = None;
        }
    }

    fn reparent_children(&self, node: &Handle, new_parent: &Handle) {
        let mut nodes = self.nodes.borrow_mut();
        for child in std::mem::take(&mut nodes[node.index].children) {
            self.spend(STEPS_TO_LOOK_AT_A_NODE);
            nodes[child].parent = Some(new_parent.index);
            nodes[new_parent.index].children.push(child);
        }
    }

    fn set_quirks_mode(&self, mode: QuirksMode) {
        self.has_quirks.set(mode == QuirksMode::Quirks);
    }

    /// A late `<body>` may still bring the page's background.
    fn add_attrs_if_missing(&self, target: &Handle, mut more: Vec<Attribute>) {
        if let Content::Element(_, all) = &mut self.nodes.borrow_mut()[target.index].content {
            self.spend(STEPS_TO_LOOK_AT_A_NODE * all.len() * more.len());
            more.retain(|new| all.iter().all(|old| old.name != new.name));
            all.append(&mut more);
        }
    }

    // Neither of these changes the text.
    fn parse_error(&self, _: Cow<'static, str>) {}
    fn append_doctype_to_document(&self, _: StrTendril, _: StrTendril, _: StrTendril) {}
}
