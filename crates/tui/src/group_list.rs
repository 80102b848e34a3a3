//! The groups and their marks as the screen knows them, and the cursor among them.
//!
//! Summaries take their marks from here too, so a change shows everywhere at once.

use std::collections::{HashMap, HashSet};
use std::ops::RangeInclusive;
use std::sync::Arc;

use topi_core::Group;
use topi_model::{ArticleId, ArticleSet, GroupId, Level, MarkChange, MarkEdit, MarkSet};

use crate::app::Outcome;

pub const SUBSCRIBED_LEVELS: RangeInclusive<u8> = 1..=5;

pub struct GroupList {
    all: Vec<Group>,
    positions: HashMap<GroupId, usize>,
    pub levels: RangeInclusive<u8>,
    /// Listed although their level is not, until the next listing.
    revealed: HashSet<GroupId>,
    /// Indexes into `all`.
    lines: Vec<usize>,
    pub cursor: usize,
    pub top: usize,
    pub marked: HashSet<GroupId>,
    /// Killed groups and their former levels, the latest last.
    pub killed: Vec<(GroupId, Level)>,
}

impl GroupList {
    pub fn new(groups: Vec<Group>) -> Self {
        let mut list = Self {
            all: Vec::new(),
            positions: HashMap::new(),
            levels: SUBSCRIBED_LEVELS,
            revealed: HashSet::new(),
            lines: Vec::new(),
            cursor: 0,
            top: 0,
            marked: HashSet::new(),
            killed: Vec::new(),
        };
        list.replace(groups);
        let first_unread = list.shown().position(|group| !group.marks.unread().is_empty());
        list.cursor = first_unread.unwrap_or(0);
        list
    }

    pub fn replace(&mut self, groups: Vec<Group>) {
        self.relist(|list| list.all = groups);
    }

    /// Keeps the cursor on its group, or failing that on its line.
    fn relist(&mut self, change: impl FnOnce(&mut Self)) {
        let current = self.current().map(|group| group.id).ok();
        change(self);
        self.positions = self.all.iter().map(|group| group.id).zip(0..).collect();
        let is_listed = |group: &Group| {
            self.levels.contains(&group.level.get()) || self.revealed.contains(&group.id)
        };
        self.lines = (0..self.all.len()).filter(|&index| is_listed(&self.all[index])).collect();
        let line = self.shown().position(|group| Some(group.id) == current);
        self.cursor = line.unwrap_or(self.cursor).min(self.lines.len().saturating_sub(1));
    }

    pub fn list_levels(&mut self, levels: RangeInclusive<u8>) {
        self.relist(|list| (list.levels, list.revealed) = (levels, HashSet::new()));
    }

    pub fn all(&self) -> &[Group] {
        &self.all
    }

    /// The name of the topic whose line the cursor is on.
    pub fn current_topic(&self) -> Option<&str> {
        None
    }

    pub fn shown(&self) -> impl DoubleEndedIterator<Item = &Group> + ExactSizeIterator {
        self.lines.iter().map(|&index| &self.all[index])
    }

    pub fn get(&self, id: GroupId) -> Option<&Group> {
        self.positions.get(&id).map(|&index| &self.all[index])
    }

    pub fn current(&self) -> Outcome<&Group> {
        self.lines
            .get(self.cursor)
            .map(|&index| &self.all[index])
            .ok_or_else(|| "No group here".into())
    }

    /// By its full name, or a bare one that only one server has.
    pub fn named(&self, name: &str) -> Outcome<&Group> {
        let mut bare = self.all.iter().filter(|group| group.name.name == name);
        let full = self.all.iter().find(|group| group.name.to_string() == name);
        match (full.or_else(|| bare.next()), bare.next()) {
            (Some(group), other) if other.is_none() || full.is_some() => Ok(group),
            (Some(_), _) => Err(format!("Several servers have a group {name}")),
            (None, _) => Err(format!("There is no group {name}")),
        }
    }

    /// Lists the group if it is hidden.
    pub fn go_to(&mut self, id: GroupId) {
        self.relist(|list| list.revealed.extend([id]));
        let line = self.shown().position(|group| group.id == id);
        self.cursor = line.unwrap_or(self.cursor);
    }

    pub fn move_by(&mut self, lines: i64) {
        self.cursor = self
            .cursor
            .saturating_add_signed(lines as isize)
            .min(self.lines.len().saturating_sub(1));
    }

    /// False if there is no group on that line of the screen.
    pub fn go_to_screen_line(&mut self, line: usize) -> bool {
        let is_there = self.top + line < self.lines.len();
        self.cursor = if is_there { self.top + line } else { self.cursor };
        is_there
    }

    /// The nearest group past the cursor that has unread articles.
    pub fn next_unread(&self, forward: bool) -> Option<GroupId> {
        let has_unread = |group: &&Group| !group.marks.unread().is_empty();
        let found = if forward {
            self.shown().skip(self.cursor + 1).find(has_unread)
        } else {
            self.shown().take(self.cursor).rfind(has_unread)
        };
        found.map(|group| group.id)
    }

    /// The process-marked groups, whose marks this uses up; else `count` from the cursor on.
    pub fn take_targets(&mut self, count: Option<i64>) -> Outcome<Vec<Group>> {
        self.current()?;
        if count.is_none() && !self.marked.is_empty() {
            let marked = std::mem::take(&mut self.marked);
            return Ok(self
                .all
                .iter()
                .filter(|group| marked.contains(&group.id))
                .cloned()
                .collect());
        }
        let count = count.unwrap_or(1);
        let wanted = count.unsigned_abs() as usize;
        Ok(if count < 0 {
            self.shown().take(self.cursor + 1).rev().take(wanted).cloned().collect()
        } else {
            self.shown().skip(self.cursor).take(wanted).cloned().collect()
        })
    }

    /// A killed group leaves the list; any other stays until the next listing.
    pub fn set_level(&mut self, id: GroupId, level: Level) {
        self.relist(|list| {
            list.all
                .iter_mut()
                .filter(|group| group.id == id)
                .for_each(|group| group.level = level);
            if level == Level::KILLED {
                list.revealed.remove(&id);
            } else {
                list.revealed.insert(id);
            }
        });
    }

    /// Puts a group just before another, and gives the new order.
    pub fn place_before(&mut self, id: GroupId, other: GroupId) -> Vec<GroupId> {
        if let (Some(&from), Some(&to)) = (self.positions.get(&id), self.positions.get(&other)) {
            self.relist(|list| {
                let group = list.all.remove(from);
                list.all.insert(to - usize::from(from < to), group);
            });
        }
        self.all.iter().map(|group| group.id).collect()
    }

    pub fn marks_of(&self, id: ArticleId) -> MarkSet {
        self.get(id.group).map(|group| group.marks.of(id.number)).unwrap_or_default()
    }

    pub fn is_present(&self, id: ArticleId) -> bool {
        self.get(id.group).is_some_and(|group| group.marks.present.contains(id.number))
    }

    pub fn is_unread(&self, id: ArticleId) -> bool {
        self.is_present(id) && self.marks_of(id).is_unread()
    }

    pub fn unread_among(&self, articles: &ArticleSet) -> ArticleSet {
        ArticleSet::from_groups(
            articles
                .groups()
                .filter_map(|(id, numbers)| Some((id, self.get(id)?.marks.unread() & numbers))),
        )
    }

    pub fn changes(&self, articles: &ArticleSet, edit: MarkEdit) -> Vec<MarkChange> {
        let of_group = |(id, numbers)| Some(self.get(id)?.marks.changes(id, numbers, edit));
        articles.groups().filter_map(of_group).flatten().collect()
    }

    pub fn apply(&mut self, change: &MarkChange) {
        if let Some(&index) = self.positions.get(&change.group) {
            Arc::make_mut(&mut self.all[index].marks).apply(change);
        }
    }
}
