//! Which groups a command acts on.

use std::collections::HashSet;
use std::ops::RangeInclusive;

use topi_core::Group;

use super::{GroupList, Item, Line};
use crate::error::Outcome;

impl GroupList {
    /// Starts a region at the cursor, or ends the one there is. Gives whether there is one now.
    pub fn toggle_region(&mut self) -> bool {
        self.region = if self.region.is_some() { None } else { self.here() };
        self.region.is_some()
    }

    pub fn end_region(&mut self) {
        self.region = None;
    }

    /// The lines of the region, with both its ends.
    pub fn region(&self) -> Option<RangeInclusive<usize>> {
        let other = self.line_at(self.region.as_ref()?)?;
        Some(other.min(self.cursor)..=other.max(self.cursor))
    }

    /// The groups of the region without its last line, each once. The region is used up.
    pub fn take_region_before_its_end(&mut self) -> Option<Vec<Line>> {
        let (first, last) = self.region()?.into_inner();
        self.region = None;
        let mut seen = HashSet::new();
        let is_new = |line: &Line| self.name_of(line.item).is_some_and(|name| seen.insert(name));
        Some(self.lines[first..last].iter().copied().filter(is_new).collect())
    }

    /// The groups of the topic at the cursor that are subscribed or listed, folded or not.
    pub fn lines_of_topic(&self, with_subtopics: bool) -> Vec<Line> {
        let (Some(topics), Some(top)) =
            (self.topics(), self.current_line().and_then(|it| it.topic))
        else {
            return Vec::new();
        };
        let members = topics.members(self.all.iter().map(|group| &group.name));
        let counts = |&&index: &&usize| {
            self.all[index].level.is_subscribed() || self.staying.contains(&self.all[index].id)
        };
        let lines_of = |topic: usize| {
            let line = move |&index| Line { item: Item::Group(index), topic: Some(topic) };
            members[topic].iter().filter(counts).map(line)
        };
        let inside = if with_subtopics { topics.subtree(top) } else { top..top + 1 };
        inside.flat_map(lines_of).collect()
    }

    /// The marked groups' lines, in order. Of a group in several topics, that nearest the cursor.
    fn marked_lines(&self) -> Vec<Line> {
        let mut nearest: Vec<Option<usize>> = vec![None; self.all.len()];
        for (number, line) in self.lines.iter().enumerate() {
            if let Item::Group(index) = line.item {
                let rivals = nearest[index].into_iter().chain([number]);
                nearest[index] = rivals.min_by_key(|it| it.abs_diff(self.cursor));
            }
        }
        let mut marked: Vec<usize> =
            self.marked.iter().filter_map(|id| self.positions.get(id).copied()).collect();
        marked.sort_by_key(|&index| (nearest[index], index));
        let line = |index: usize| {
            let hidden = Line { item: Item::Group(index), topic: None };
            nearest[index].map_or(hidden, |number| self.lines[number])
        };
        marked.into_iter().map(line).collect()
    }

    /// Process/prefix: `count` groups from the cursor on; else the region; else the marked ones;
    /// else the group or topic at the cursor. The region or the marks are used up.
    pub fn take_lines(&mut self, count: Option<i64>) -> Outcome<Vec<Line>> {
        let is_group = |line: &Line| !matches!(line.item, Item::Topic { .. });
        let region = self.region();
        self.region = None;
        let mut lines: Vec<Line> = match (count, region) {
            (Some(count), _) => {
                let wanted = count.unsigned_abs() as usize;
                let lines = self.lines.iter().copied();
                if count < 0 {
                    lines.take(self.cursor + 1).rev().filter(is_group).take(wanted).collect()
                } else {
                    lines.skip(self.cursor).filter(is_group).take(wanted).collect()
                }
            }
            (None, Some(region)) => self.lines[region].iter().copied().filter(is_group).collect(),
            _ if !self.marked.is_empty() => {
                let lines = self.marked_lines();
                self.marked.clear();
                lines
            }
            _ if self.current_topic().is_some() => self.lines_of_topic(true),
            _ => self.current_line().copied().into_iter().collect(),
        };
        let mut seen = HashSet::new();
        lines.retain(|line| seen.insert(self.name_of(line.item)));
        if lines.is_empty() { Err("No group here".into()) } else { Ok(lines) }
    }

    /// The groups of [`Self::take_lines`]. There is at least one.
    pub fn take_targets(&mut self, count: Option<i64>) -> Outcome<Vec<Group>> {
        let lines = self.take_lines(count)?;
        let groups: Vec<Group> =
            lines.iter().filter_map(|line| self.group_of(line)).cloned().collect();
        if groups.is_empty() { self.current().map(|group| vec![group.clone()]) } else { Ok(groups) }
    }
}
