//! Keeping what lies in a list but in none of its items. Browsers show it; html2text would not.

use html2text::{Element, Handle};
use html5ever::tree_builder::{ElementFlags, NodeOrText, TreeSink};
use html5ever::{QualName, ns};

pub fn tag(node: &Handle) -> Option<&str> {
    let Element { name, .. } = &node.data else { return None };
    Some(&name.local)
}

/// Where to put a child of `parent`. A stray one goes into the last item, or into a new one.
pub fn holder(
    tree: &impl TreeSink<Handle = Handle>,
    parent: &Handle,
    child: &NodeOrText<Handle>,
) -> Handle {
    let items: &[&str] = match tag(parent) {
        Some("ol") => &["li"],
        Some("dl") => &["dd", "dt"],
        _ => return parent.clone(),
    };
    let is_item = |node: &Handle| tag(node).is_some_and(|tag| items.contains(&tag));
    let is_blank = match child {
        NodeOrText::AppendNode(node) if is_item(node) => return parent.clone(),
        NodeOrText::AppendNode(node) => tag(node).is_none(),
        NodeOrText::AppendText(text) => text.trim().is_empty(),
    };
    let last = parent.children.borrow().last().cloned();
    match last.filter(is_item) {
        Some(item) => item,
        None if is_blank => parent.clone(),
        None => {
            let name = QualName::new(None, ns!(html), items[0].into());
            let item = tree.create_element(name, Vec::new(), ElementFlags::default());
            tree.append(parent, NodeOrText::AppendNode(item.clone()));
            item
        }
    }
}
