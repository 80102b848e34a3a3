//! Where the links of a page lead.

use std::collections::HashSet;

use html2text::{Element, RcDom};
use topi_model::mail::transfer;

/// Each target once, in order. One with percent escapes is followed by its decoded form.
pub fn targets(tree: &RcDom) -> Vec<String> {
    let (mut targets, mut seen) = (Vec::new(), HashSet::new());
    let mut pending = vec![tree.document.clone()];
    while let Some(node) = pending.pop() {
        pending.extend(node.children.borrow().iter().rev().cloned());
        let Element { name, attrs, .. } = &node.data else { continue };
        if !matches!(&*name.local, "a" | "area") {
            continue;
        }
        for attribute in attrs.borrow().iter().filter(|it| &*it.name.local == "href") {
            let target = attribute.value.trim();
            let decoded = String::from_utf8(transfer::unescape(target.as_bytes(), b'%'));
            for form in [target.to_owned()].into_iter().chain(decoded) {
                if leads_away(target) && seen.insert(form.clone()) {
                    targets.push(form);
                }
            }
        }
    }
    targets
}

fn leads_away(target: &str) -> bool {
    let starts_with =
        |start: &&str| target.get(..start.len()).is_some_and(|it| it.eq_ignore_ascii_case(start));
    !target.is_empty() && !["#", "cid:", "data:", "javascript:"].iter().any(starts_with)
}
