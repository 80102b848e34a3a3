//! The tree of topics. It is kept as it is listed: each topic, then those under it.

use std::collections::HashSet;
use std::ops::{Index, IndexMut, Range};

use topi_mirror::{Result, not_found};
use topi_model::GroupName;
use topi_model::text::safe_line;

use super::error::LayoutError;

const ROOT: &str = "All";
const MAX_DEPTH: usize = 50;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Topic {
    pub name: String,
    /// 0 for the root.
    pub depth: usize,
    pub is_folded: bool,
    pub parameters: toml::Table,
    /// A group that no topic names is in the root, after those that it does name.
    pub groups: Vec<GroupName>,
}

/// Never empty: the root has index 0.
#[derive(Clone, Debug, PartialEq)]
pub struct Topics(Vec<Topic>);

impl Default for Topics {
    fn default() -> Self {
        Self(vec![Topic::new(ROOT, 0)])
    }
}

impl Index<usize> for Topics {
    type Output = Topic;

    fn index(&self, index: usize) -> &Topic {
        &self.0[index]
    }
}

impl IndexMut<usize> for Topics {
    fn index_mut(&mut self, index: usize) -> &mut Topic {
        &mut self.0[index]
    }
}

impl Topic {
    pub fn new(name: &str, depth: usize) -> Self {
        Self { name: name.into(), depth, ..Self::default() }
    }
}

impl Topics {
    /// From topics in the order they are listed, the root first.
    pub fn new(topics: Vec<Topic>) -> Result<Self> {
        let (mut names, mut allowed) = (HashSet::new(), 0..=0);
        for Topic { name, depth, .. } in &topics {
            if name.trim().is_empty() || safe_line(name) != *name {
                return Err(LayoutError::BadName.into());
            } else if !names.insert(name) {
                return Err(LayoutError::TopicExists(name.into()).into());
            } else if !allowed.contains(depth) {
                return Err(LayoutError::NoParent(name.into()).into());
            } else if *depth > MAX_DEPTH {
                return Err(LayoutError::TooDeep { limit: MAX_DEPTH }.into());
            }
            allowed = 1..=depth + 1;
        }
        Ok(if topics.is_empty() { Self::default() } else { Self(topics) })
    }

    pub fn all(&self) -> &[Topic] {
        &self.0
    }

    /// Letter case matters only where two names differ in nothing else.
    pub fn find(&self, name: &str) -> Result<usize> {
        let names = || self.0.iter().map(|topic| topic.name.as_str());
        let exact = names().position(|own| own == name);
        exact
            .or_else(|| names().position(|own| own.to_lowercase() == name.to_lowercase()))
            .ok_or_else(|| not_found("topic", name, names()))
    }

    pub fn named(&mut self, name: &str) -> Result<&mut Topic> {
        self.find(name).map(|index| &mut self.0[index])
    }

    /// The topic and all under it.
    pub fn subtree(&self, index: usize) -> Range<usize> {
        let depth = self[index].depth;
        let under = self.0[index + 1..].iter().take_while(|topic| topic.depth > depth).count();
        index..index + 1 + under
    }

    pub fn parent(&self, index: usize) -> Option<usize> {
        self.0[..index].iter().rposition(|topic| topic.depth < self[index].depth)
    }

    /// The topic, its parent, and so on to the root.
    pub fn ancestry(&self, index: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(index), |&index| self.parent(index))
    }

    /// The topics that name the group.
    pub fn holding(&self, group: &GroupName) -> impl Iterator<Item = usize> {
        (0..self.0.len()).filter(|&index| self[index].groups.contains(group))
    }

    /// For each topic, its own groups in its order, as indexes into `groups`.
    pub fn members<'a>(&self, groups: impl Iterator<Item = &'a GroupName>) -> Vec<Vec<usize>> {
        let positions: foldhash::HashMap<&GroupName, usize> = groups.zip(0..).collect();
        let own = |topic: &Topic| -> Vec<usize> {
            topic.groups.iter().filter_map(|name| positions.get(name).copied()).collect()
        };
        let mut members: Vec<Vec<usize>> = self.0.iter().map(own).collect();
        let placed: HashSet<usize> = members.iter().flatten().copied().collect();
        members[0].extend((0..positions.len()).filter(|index| !placed.contains(index)));
        members
    }

    /// Has the root name those of `groups` that are in no topic, so that they can be put in order.
    pub fn adopt<'a>(&mut self, groups: impl IntoIterator<Item = &'a GroupName>) {
        let placed: HashSet<&GroupName> = self.0.iter().flat_map(|topic| &topic.groups).collect();
        let strays: Vec<_> =
            groups.into_iter().filter(|name| !placed.contains(name)).cloned().collect();
        self[0].groups.extend(strays);
    }

    /// Changes the list, unless that would leave it no tree.
    fn reshape(&mut self, change: impl FnOnce(&mut Vec<Topic>)) -> Result<()> {
        let mut topics = self.0.clone();
        change(&mut topics);
        *self = Self::new(topics)?;
        Ok(())
    }

    /// Makes a topic, as the last under `parent`.
    pub fn create(&mut self, name: &str, parent: &str) -> Result<()> {
        self.attach(vec![Topic::new(name.trim(), 0)], parent, None)
    }

    pub fn rename(&mut self, name: &str, new_name: &str) -> Result<()> {
        let index = self.find(name)?;
        self.reshape(|topics| topics[index].name = new_name.trim().into())
    }

    /// Takes out a topic and all under it. Their groups fall to the root.
    pub fn detach(&mut self, name: &str) -> Result<Vec<Topic>> {
        match self.find(name)? {
            0 => Err(LayoutError::IsRoot(name.into()).into()),
            index => Ok(self.0.drain(self.subtree(index)).collect()),
        }
    }

    /// Puts what [`Self::detach`] gave under `parent`: before its subtopic `before`, or last.
    pub fn attach(&mut self, branch: Vec<Topic>, parent: &str, before: Option<&str>) -> Result<()> {
        let parent = self.find(parent)?;
        let at = match before {
            Some(name) => self.find(name)?,
            None => self.subtree(parent).end,
        };
        let (old_depth, new_depth) =
            (branch.first().map_or(0, |top| top.depth), self[parent].depth + 1);
        let moved = |topic: Topic| Topic { depth: topic.depth - old_depth + new_depth, ..topic };
        self.reshape(|topics| drop(topics.splice(at..at, branch.into_iter().map(moved))))
    }

    /// Moves a topic, with all under it, to where [`Self::attach`] would put it.
    pub fn relocate(&mut self, name: &str, parent: &str, before: Option<&str>) -> Result<()> {
        let mut moved = self.clone();
        let branch = moved.detach(name)?;
        if self.subtree(self.find(name)?).contains(&self.find(parent)?) {
            return Err(LayoutError::UnderItself(name.into()).into());
        }
        moved.attach(branch, parent, before)?;
        *self = moved;
        Ok(())
    }

    /// Nests a topic under the one before it at its own depth.
    pub fn indent(&mut self, name: &str) -> Result<()> {
        let index = self.find(name)?;
        let depth = self[index].depth;
        let earlier = self.0[..index].iter().rfind(|topic| topic.depth <= depth);
        match earlier.filter(|topic| topic.depth == depth).map(|topic| topic.name.clone()) {
            Some(sibling) => self.relocate(name, &sibling, None),
            None => Err(LayoutError::CannotIndent(name.into()).into()),
        }
    }

    /// Lifts a topic out of its parent, to follow it.
    pub fn unindent(&mut self, name: &str) -> Result<()> {
        let line: Vec<usize> = self.ancestry(self.find(name)?).collect();
        let [_, parent, grandparent, ..] = line[..] else {
            return Err(LayoutError::CannotUnindent(name.into()).into());
        };
        let next = self.0.get(self.subtree(parent).end);
        let next = next.filter(|topic| topic.depth == self[parent].depth);
        let (next, grandparent) = (next.map(|it| it.name.clone()), self[grandparent].name.clone());
        self.relocate(name, &grandparent, next.as_deref())
    }

    /// Puts groups in a topic: before its group `before`, or last.
    pub fn add(
        &mut self,
        topic: &str,
        groups: &[GroupName],
        before: Option<&GroupName>,
    ) -> Result<()> {
        self.remove(Some(topic), groups)?;
        let own = &mut self.named(topic)?.groups;
        let at = own.iter().position(|name| Some(name) == before).unwrap_or(own.len());
        let mut seen = HashSet::new();
        own.splice(at..at, groups.iter().filter(|name| seen.insert(*name)).cloned());
        Ok(())
    }

    /// Takes groups out of one topic, or of all.
    pub fn remove(&mut self, topic: Option<&str>, groups: &[GroupName]) -> Result<()> {
        let leaving: HashSet<&GroupName> = groups.iter().collect();
        let topics = match topic {
            Some(name) => std::slice::from_mut(self.named(name)?),
            None => &mut self.0[..],
        };
        for topic in topics {
            topic.groups.retain(|name| !leaving.contains(name));
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn outline(topics: &Topics) -> String {
        let line = |topic: &Topic| format!("{}{}", ">".repeat(topic.depth), topic.name);
        topics.all().iter().map(line).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn a_topic_moves_with_all_under_it_and_a_refusal_changes_nothing() {
        let mut topics = Topics::default();
        for (name, parent) in [("a", "All"), ("b", "All"), ("c", "b"), ("d", "all"), ("e", "a")] {
            topics.create(name, parent).unwrap();
        }
        assert_eq!(outline(&topics), "All >a >>e >b >>c >d");
        topics.indent("b").unwrap();
        assert_eq!(outline(&topics), "All >a >>e >>b >>>c >d");
        topics.unindent("e").unwrap();
        for refused in [
            topics.indent("a"),
            topics.indent("All"),
            topics.unindent("d"),
            topics.relocate("a", "c", None),
            topics.rename("a", "d"),
            topics.create("x\ny", "a"),
            topics.detach("All").map(drop),
        ] {
            assert_eq!(refused.unwrap_err().kind(), topi_mirror::ErrorKind::Usage);
        }
        assert_eq!(outline(&topics), "All >a >>b >>>c >e >d");
    }

    #[test]
    fn a_group_in_no_topic_is_in_the_root() {
        let groups = ["x", "y", "z"].map(|name| GroupName::new("s", name));
        let mut topics = Topics::default();
        topics.create("a", "All").unwrap();
        topics.add("a", &groups[..1], None).unwrap();
        topics.add("a", &groups[2..], Some(&groups[0])).unwrap();
        assert_eq!(topics.members(groups.iter()), [vec![1], vec![2, 0]]);
        topics.detach("a").unwrap();
        assert_eq!(topics.members(groups.iter()), [[0, 1, 2]]);
    }
}
