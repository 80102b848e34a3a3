//! The lines of the list, and moving among them.

use std::collections::HashSet;

use topi_core::Group;
use topi_core::config::groups::NextGroup;
use topi_core::services::layout::Topics;
use topi_model::{GroupId, GroupName, Level};
use topi_rules::Tally;

use super::GroupList;
use crate::choices::Direction;
use crate::error::Outcome;

#[derive(Clone, Copy, PartialEq)]
pub enum Item {
    /// An index into all groups.
    Group(usize),
    /// A news group that only its server knows of: an index into the catalogue.
    Unvisited(usize),
    Topic {
        own: Tally,
        whole: Tally,
        is_folded: bool,
    },
}

#[derive(Clone, Copy)]
pub struct Line {
    pub item: Item,
    /// The index of the topic that it is, or is in. `None` in a flat list.
    pub topic: Option<usize>,
}

/// A line, in a form that outlasts a new listing.
pub(super) struct Place {
    /// A renamed group keeps its id, and a renumbered one its name.
    id: Option<GroupId>,
    group: Option<GroupName>,
    topic: Option<String>,
}

impl GroupList {
    pub fn lines(&self) -> &[Line] {
        &self.lines
    }

    /// The topics that are listed, if any are.
    pub fn topics(&self) -> Option<&Topics> {
        self.hierarchy.as_ref().or(self.layout.is_by_topic().then_some(&self.layout.topics))
    }

    pub fn is_hierarchy(&self) -> bool {
        self.hierarchy.is_some()
    }

    pub fn name_of(&self, item: Item) -> Option<&GroupName> {
        match item {
            Item::Group(index) => Some(&self.all[index].name),
            Item::Unvisited(index) => Some(&self.catalogue[index].0),
            Item::Topic { .. } => None,
        }
    }

    pub fn group_of(&self, line: &Line) -> Option<&Group> {
        if let Item::Group(index) = line.item { Some(&self.all[index]) } else { None }
    }

    pub fn topic_of(&self, line: &Line) -> Option<&str> {
        Some(&self.topics()?[line.topic?].name)
    }

    /// What is unread in Trash and Junk does not wait to be read.
    pub fn has_unread(&self, line: &Line) -> bool {
        matches!(line.item, Item::Group(index)
            if !self.counts[index].unread.is_empty() && !self.all[index].is_discarded())
    }

    pub(super) fn here(&self) -> Option<Place> {
        let line = self.current_line()?;
        Some(Place {
            id: self.group_of(line).map(|group| group.id),
            group: self.name_of(line.item).cloned(),
            topic: self.topic_of(line).map(String::from),
        })
    }

    /// The line of the place's group under the place's topic, or else under any.
    pub(super) fn line_at(&self, place: &Place) -> Option<usize> {
        let is_in_topic =
            |&index: &usize| self.topic_of(&self.lines[index]) == place.topic.as_deref();
        let has_group = |&index: &usize| {
            let line = &self.lines[index];
            self.name_of(line.item) == place.group.as_ref()
                || self.group_of(line).is_some_and(|group| Some(group.id) == place.id)
        };
        let mut found = (0..self.lines.len()).filter(has_group);
        found.clone().find(is_in_topic).or_else(|| found.next().filter(|_| place.group.is_some()))
    }

    /// Keeps the cursor on its group or topic, or failing that on its line.
    pub(super) fn relist(&mut self, change: impl FnOnce(&mut Self)) {
        let place = self.here();
        change(self);
        self.positions = self.all.iter().map(|group| group.id).zip(0..).collect();
        let items = self.listed_items();
        let is_real = |item: &Item| matches!(*item, Item::Group(at) if self.all[at].view.is_none());
        let unread = self.tally(items.iter().copied().filter(is_real)).unread;
        self.total = Tally { groups: items.len() as u64, unread };
        for &item in &items {
            let Item::Group(index) = item else { continue };
            let group = &self.all[index];
            // Until it has been counted, it is not known whether it belongs here.
            if group.level != Level::KILLED && self.counts[index].is_counted {
                self.staying.insert(group.id);
            }
        }
        self.lines = match self.topics() {
            Some(topics) => self.lines_by_topic(topics, &items),
            None => items.into_iter().map(|item| Line { item, topic: None }).collect(),
        };
        self.is_stale = false;
        let line = place.and_then(|place| self.line_at(&place));
        self.cursor = line.unwrap_or(self.cursor).min(self.lines.len().saturating_sub(1));
    }

    /// Brings the sums up to date with the marks.
    pub fn recount(&mut self) {
        if self.is_stale {
            self.relist(|_| {});
        }
    }

    fn tally(&self, items: impl Iterator<Item = Item>) -> Tally {
        let (mut tally, mut labelled) = (Tally::default(), Vec::new());
        for item in items {
            tally.groups += 1;
            match item {
                Item::Group(at) if self.all[at].is_discarded() => {}
                Item::Group(at) if self.all[at].has_labels() => {
                    labelled.push((&self.all[at], &self.counts[at].unread))
                }
                Item::Group(at) => tally.unread += self.counts[at].unread_count,
                _ => {}
            }
        }
        tally.unread += topi_core::count_messages(labelled);
        tally
    }

    fn lines_by_topic(&self, topics: &Topics, items: &[Item]) -> Vec<Line> {
        let members = topics.members(items.iter().filter_map(|&item| self.name_of(item)));
        let (mut lines, mut index) = (Vec::new(), 0);
        while let Some(topic) = topics.all().get(index) {
            let subtree = topics.subtree(index);
            let inside: HashSet<usize> =
                members[subtree.clone()].iter().flatten().copied().collect();
            let whole = self.tally(inside.into_iter().map(|member| items[member]));
            let own_items = members[index].iter().map(|&member| items[member]);
            let is_folded = self.folds.get(&topic.name).copied().unwrap_or(topic.is_folded);
            let is_listed = whole.groups > 0
                || self.lists_empty_topics
                || index == 0
                || self.staying_topics.contains(&topic.name);
            let line = |item| Line { item, topic: Some(index) };
            if is_listed {
                lines.push(line(Item::Topic {
                    own: self.tally(own_items.clone()),
                    whole,
                    is_folded,
                }));
                lines.extend(own_items.filter(|_| !is_folded).map(line));
            }
            index = if is_listed && !is_folded { index + 1 } else { subtree.end };
        }
        lines
    }

    pub fn current_line(&self) -> Option<&Line> {
        self.lines.get(self.cursor)
    }

    pub fn current(&self) -> Outcome<&Group> {
        match self.current_line().map(|line| line.item) {
            Some(Item::Group(index)) => Ok(&self.all[index]),
            Some(Item::Unvisited(_)) => Err("Enter this group or subscribe to it first".into()),
            _ => Err("No group here".into()),
        }
    }

    /// The name of the topic whose line the cursor is on.
    pub fn current_topic(&self) -> Option<&str> {
        self.topic_of(self.current_line().filter(|line| matches!(line.item, Item::Topic { .. }))?)
    }

    /// The user's topic that the cursor is on or in.
    pub fn enclosing_topic(&self) -> Option<&str> {
        self.topic_of(self.current_line().filter(|_| !self.is_hierarchy())?)
    }

    /// Folds or unfolds a topic for this run only. With `None`, the topic is as it is saved.
    pub fn fold(&mut self, topic: &str, is_folded: Option<bool>) {
        self.relist(|list| match is_folded {
            Some(is_folded) => _ = list.folds.insert(topic.into(), is_folded),
            None => _ = list.folds.remove(topic),
        });
    }

    /// Lists these topics, even if empty, and unfolds them.
    fn uncover(&mut self, topics: impl FnOnce(&Topics) -> Vec<usize>) {
        let names = |all: &Topics| topics(all).iter().map(|&it| all[it].name.clone()).collect();
        let names: Vec<String> = self.topics().map(names).unwrap_or_default();
        self.relist(|list| {
            list.folds.extend(names.iter().map(|name| (name.clone(), false)));
            list.staying_topics.extend(names);
        });
    }

    /// Goes to a topic, and lists it if it is hidden.
    pub fn go_to_topic(&mut self, name: &str) {
        self.staying_topics.insert(name.into());
        self.uncover(|topics| {
            topics.find(name).iter().flat_map(|&index| topics.ancestry(index).skip(1)).collect()
        });
        self.cursor = self
            .line_at(&Place { id: None, group: None, topic: Some(name.into()) })
            .unwrap_or(self.cursor);
    }

    /// Goes to a group's line under this topic, and lists the group if it is hidden.
    pub fn go_to_in(&mut self, id: GroupId, topic: Option<String>) {
        self.go_to(id);
        let place =
            Place { id: Some(id), group: self.get(id).map(|group| group.name.clone()), topic };
        self.cursor = self.line_at(&place).unwrap_or(self.cursor);
    }

    /// Goes to the group's next line, or else its first. Lists the group if it is hidden.
    pub fn go_to(&mut self, id: GroupId) {
        let Some(&index) = self.positions.get(&id) else { return };
        let line = |list: &Self| {
            let mut onward = (list.cursor..list.lines.len()).chain(0..list.cursor);
            onward.find(|&line| list.lines[line].item == Item::Group(index))
        };
        if line(self).is_none() {
            let name = self.all[index].name.clone();
            self.staying.insert(id);
            self.uncover(|topics| {
                topics.ancestry(topics.holding(&name).next().unwrap_or(0)).collect()
            });
        }
        self.cursor = line(self).unwrap_or(self.cursor);
    }

    pub fn move_by(&mut self, lines: i64) {
        self.cursor = self
            .cursor
            .saturating_add_signed(lines as isize)
            .min(self.lines.len().saturating_sub(1));
    }

    /// False if there is nothing on that line of the screen.
    pub fn go_to_screen_line(&mut self, line: usize) -> bool {
        let is_there = self.top + line < self.lines.len();
        self.cursor = if is_there { self.top + line } else { self.cursor };
        is_there
    }

    /// The nearest line past the cursor that passes `test`.
    pub fn find_line(&self, direction: Direction, test: impl Fn(&Line) -> bool) -> Option<usize> {
        let passes = |&index: &usize| test(&self.lines[index]);
        if direction == Direction::Forward {
            (self.cursor + 1..self.lines.len()).find(passes)
        } else {
            (0..self.cursor).rfind(passes)
        }
    }

    /// Of the groups with unread articles that pass `test`, the first at the lowest level.
    pub fn best_unread(&self, test: impl Fn(&Group) -> bool) -> Option<usize> {
        let unread = self.lines.iter().enumerate().filter(|(_, line)| self.has_unread(line));
        let groups = unread.filter_map(|(index, line)| Some((self.group_of(line)?, index)));
        let ranked =
            groups.filter(|(group, _)| test(group)).map(|(group, index)| (group.level, index));
        ranked.min().map(|(_, index)| index)
    }

    /// The group to go on to: as configured, and usually the nearest with unread articles.
    pub fn next_unread(&self, direction: Direction) -> Option<GroupId> {
        let current = self.current().ok();
        let is_other = |group: &Group| current.is_none_or(|current| current.id != group.id);
        let suits = |line: &Line, group: &Group| match self.next_group {
            NextGroup::Any => true,
            NextGroup::SameLevel if current.is_some_and(|it| group.level > it.level) => false,
            _ => self.has_unread(line),
        };
        let line = match self.next_group {
            NextGroup::Best => self.best_unread(is_other),
            _ => self.find_line(direction, |line| {
                self.group_of(line).is_some_and(|group| is_other(group) && suits(line, group))
            }),
        };
        self.group_of(&self.lines[line?]).map(|group| group.id)
    }
}
