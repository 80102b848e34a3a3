//! The tree of topics as single values, and the tree that any mixture of such values comes to.

use std::collections::{BTreeMap, BTreeSet};

use crate::{Key, Values, is_name};

const ROOT: &str = "All";
const MAX_DEPTH: usize = 50;

/// A tree is a list of these, each topic before those under it.
#[derive(Clone, Debug, PartialEq)]
pub struct Topic {
    pub name: String,
    /// 0 for the root.
    pub depth: usize,
    pub groups: Vec<String>,
}

impl Topic {
    /// What keys call it. The root is the same topic under any name.
    pub fn key(&self) -> &str {
        if self.depth == 0 { "" } else { &self.name }
    }
}

pub fn values(tree: &[Topic]) -> Values {
    let (mut values, mut line) = (Values::new(), Vec::<&str>::new());
    for topic in tree {
        line.truncate(topic.depth);
        if let Some(&parent) = line.last() {
            values.insert(Key::Topic { name: topic.name.clone() }, parent.into());
        } else if topic.name != ROOT {
            values.insert(Key::RootName, topic.name.clone());
        }
        line.push(topic.key());
        for group in &topic.groups {
            values
                .insert(Key::Member { topic: topic.key().into(), group: group.clone() }, "".into());
        }
        if topic.groups.len() > 1 {
            values.insert(Key::MemberOrder { topic: topic.key().into() }, topic.groups.join("\n"));
        }
    }
    if tree.len() > 2 {
        let names = Vec::from_iter(tree[1..].iter().map(Topic::key));
        values.insert(Key::TopicOrder, names.join("\n"));
    }
    values
}

/// Puts first the names that `order` has, in that order.
fn arrange(names: &mut [&str], order: Option<&String>) {
    let places = BTreeMap::from_iter(order.into_iter().flat_map(|it| it.lines()).zip(0..));
    names.sort_by_key(|name| (places.get(name).copied().unwrap_or(usize::MAX), *name));
}

/// Each topic's parent. One that was removed on one machine while another put something in it is
/// there again, under the root.
fn parents(values: &Values) -> BTreeMap<&str, &str> {
    let mut parents = BTreeMap::new();
    for (key, value) in values {
        let needed = match key {
            Key::Topic { name } if is_name(name) => {
                parents.insert(name.as_str(), if is_name(value) { value.as_str() } else { "" });
                value
            }
            Key::Member { topic, .. } | Key::TopicParameter { topic, .. } => topic,
            _ => continue,
        };
        if is_name(needed) {
            parents.entry(needed.as_str()).or_insert("");
        }
    }
    // Two machines may each have put a topic under the other.
    for name in Vec::from_iter(parents.keys().copied()) {
        let line = std::iter::successors(Some(name), |it| parents.get(it).copied());
        let above = Vec::from_iter(line.skip(1).take(MAX_DEPTH));
        if above.contains(&name) {
            parents.insert(name, "");
        }
    }
    for name in Vec::from_iter(parents.keys().copied()) {
        let line = std::iter::successors(Some(name), |it| parents.get(it).copied());
        if line.take(MAX_DEPTH + 2).count() > MAX_DEPTH + 1 {
            parents.insert(name, "");
        }
    }
    parents
}

/// A sound tree, whatever the values are. It is the same on every machine.
pub fn tree(values: &Values) -> Vec<Topic> {
    let parents = parents(values);
    let mut names = Vec::from_iter(parents.keys().copied());
    arrange(&mut names, values.get(&Key::TopicOrder));
    let (mut children, mut members) = (BTreeMap::<_, Vec<_>>::new(), BTreeMap::<_, Vec<_>>::new());
    for &name in &names {
        children.entry(parents[name]).or_default().push(name);
    }
    for key in values.keys() {
        if let Key::Member { topic, group } = key
            && is_name(group)
        {
            members.entry(topic.as_str()).or_default().push(group.as_str());
        }
    }
    let taken = BTreeSet::from_iter(names);
    let chosen = values.get(&Key::RootName).filter(|name| is_name(name)).cloned();
    let others = (2..).map(|number| format!("{ROOT} {number}"));
    let mut choices = chosen.into_iter().chain([ROOT.into()]).chain(others);
    let root = choices.find(|name| !taken.contains(name.as_str())).unwrap_or_default();

    let (mut tree, mut pending) = (Vec::new(), vec![("", 0)]);
    while let Some((key, depth)) = pending.pop() {
        let mut groups = members.remove(key).unwrap_or_default();
        arrange(&mut groups, values.get(&Key::MemberOrder { topic: key.into() }));
        let name = if depth == 0 { root.clone() } else { key.into() };
        tree.push(Topic { name, depth, groups: groups.into_iter().map(String::from).collect() });
        let under = children.remove(key).unwrap_or_default();
        pending.extend(under.into_iter().rev().map(|child| (child, depth + 1)));
    }
    tree
}
