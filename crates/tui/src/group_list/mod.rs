//! The groups and their marks as the screen knows them, and the cursor among them.
//!
//! Summaries take their marks from here too, so a change shows everywhere at once.

mod choosing;
pub mod folders;
mod lines;
mod listing;

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use topi_core::config::Config;
use topi_core::config::groups::{ListRead, NextGroup};
use topi_core::services::layout::{Layout, Topics};
use topi_core::{Catalogue, Group};
use topi_model::{
    ArticleId, ArticleSet, GroupId, GroupMarks, GroupName, Level, Mark, MarkChange, MarkEdit,
    MarkSet, NumberSet,
};
use topi_rules::Tally;

use crate::error::Outcome;
use lines::Place;

pub use lines::{Item, Line};
pub use listing::Listing;

/// What decides whether and how a group is listed.
#[derive(Clone, PartialEq)]
struct Counts {
    unread: NumberSet,
    /// Counting a set takes longer in a larger group, and each frame of a summary shows these two.
    unread_count: u64,
    present_count: u64,
    is_ticked: bool,
    is_counted: bool,
}

pub struct GroupList {
    all: Vec<Group>,
    /// Beside `all`, so that thousands of groups are not counted again at each change.
    counts: Vec<Counts>,
    snapshot: u64,
    positions: foldhash::HashMap<GroupId, usize>,
    layout: Arc<Layout>,
    /// The groups that have a `visible` parameter.
    visible: HashMap<GroupId, bool>,
    list_read: ListRead,
    next_group: NextGroup,
    /// Empty until something needs it.
    catalogue: Catalogue,
    listing: Listing,
    /// Says what is listed, unless it is the usual.
    pub label: String,
    /// Once listed, a group stays until the next listing.
    staying: foldhash::HashSet<GroupId>,
    /// Stands in for the user's topics while all groups are listed by their hierarchy.
    hierarchy: Option<Topics>,
    /// Topics that are folded, or not, for this run only.
    folds: HashMap<String, bool>,
    lists_empty_topics: bool,
    /// Listed although empty, until the next listing.
    staying_topics: HashSet<String>,
    lines: Vec<Line>,
    /// Marks have changed since the lines were made.
    is_stale: bool,
    /// Of all that is listed, folded or not. Virtual groups' articles are not counted twice.
    pub total: Tally,
    pub cursor: usize,
    pub top: usize,
    /// The other end of the region.
    region: Option<Place>,
    pub marked: HashSet<GroupId>,
}

impl Counts {
    fn of(group: &Group) -> Self {
        let unread = group.marks.unread();
        Self {
            unread_count: unread.len(),
            unread,
            present_count: group.marks.present.len(),
            is_ticked: has_ticked(group),
            is_counted: group.has_been_listed(),
        }
    }

    /// Looks only at the articles whose marks have `changed`.
    fn follow(&mut self, group: &Group, changed: &NumberSet) {
        let unread = group.marks.unread_among(changed);
        self.unread_count += unread.len();
        self.unread_count -= self.unread.intersection_len(changed);
        self.unread -= changed;
        self.unread |= unread;
        self.is_ticked = has_ticked(group);
    }
}

fn has_ticked(group: &Group) -> bool {
    !group.marks.present.is_disjoint(group.marks.get(Mark::Ticked))
}

impl GroupList {
    /// Nothing is listed until [`Self::begin`].
    pub fn new(groups: Vec<Group>) -> Self {
        Self {
            counts: groups.iter().map(Counts::of).collect(),
            positions: groups.iter().map(|group| group.id).zip(0..).collect(),
            all: groups,
            snapshot: 0,
            layout: Arc::default(),
            visible: HashMap::new(),
            list_read: ListRead::default(),
            next_group: NextGroup::default(),
            catalogue: Catalogue::new(),
            listing: Listing::usual(),
            label: String::new(),
            staying: Default::default(),
            hierarchy: None,
            folds: HashMap::new(),
            lists_empty_topics: true,
            staying_topics: HashSet::new(),
            lines: Vec::new(),
            is_stale: false,
            total: Tally::default(),
            cursor: 0,
            top: 0,
            region: None,
            marked: HashSet::new(),
        }
    }

    /// Lists the groups, with the cursor on the first that has unread articles.
    pub fn begin(&mut self, layout: Arc<Layout>, config: &Config) {
        (self.list_read, self.next_group) = (config.groups.list_read, config.groups.next_group);
        self.lists_empty_topics = config.groups.empty_topics;
        self.set_layout(layout, config);
        self.cursor = self.lines.iter().position(|line| self.has_unread(line)).unwrap_or(0);
    }

    /// Counts the calls of [`Self::replace`], which alone changes what articles are present.
    pub fn snapshot(&self) -> u64 {
        self.snapshot
    }

    pub fn replace(&mut self, mut groups: Vec<Group>) {
        self.snapshot += 1;
        let are_alike = |a: &Arc<GroupMarks>, b: &Arc<GroupMarks>| Arc::ptr_eq(a, b) || a == b;
        let counts_of = |group: &mut Group| match self.positions.get(&group.id) {
            Some(&index) if are_alike(&self.all[index].marks, &group.marks) => {
                // The writer shares its own, so the next key that marks would have to copy them.
                group.marks = Arc::clone(&self.all[index].marks);
                Counts { is_counted: group.has_been_listed(), ..self.counts[index].clone() }
            }
            _ => Counts::of(group),
        };
        let counts: Vec<Counts> = groups.iter_mut().map(counts_of).collect();
        let is_same =
            |(a, b): (&Group, &Group)| (a.id, a.level, &a.name) == (b.id, b.level, &b.name);
        if counts == self.counts && groups.iter().zip(&self.all).all(is_same) {
            self.all = groups;
        } else {
            for group in &groups {
                let Some(before) = self
                    .get(group.id)
                    .map(|before| before.level)
                    .filter(|&level| level != group.level)
                else {
                    continue;
                };
                if group.level == Level::KILLED {
                    self.staying.remove(&group.id);
                } else if group.level.is_subscribed() && !before.is_subscribed() {
                    self.staying.insert(group.id);
                }
            }
            self.relist(|list| (list.all, list.counts) = (groups, counts));
        }
    }

    pub fn layout(&self) -> &Arc<Layout> {
        &self.layout
    }

    pub fn set_layout(&mut self, layout: Arc<Layout>, config: &Config) {
        let flags = layout.flags(&config.parameters, "visible", &self.all);
        let visible =
            self.all.iter().zip(flags).filter_map(|(group, flag)| Some((group.id, flag?)));
        let visible = visible.collect();
        self.relist(|list| (list.layout, list.visible) = (layout, visible));
    }

    pub fn catalogue(&self) -> &Catalogue {
        &self.catalogue
    }

    pub fn set_catalogue(&mut self, catalogue: Catalogue) {
        self.relist(|list| list.catalogue = catalogue);
    }

    /// A news group's description, once the catalogue is there; or what a folder is for.
    pub fn description<'a>(&'a self, group: &'a Group) -> &'a str {
        let found = self.catalogue.binary_search_by(|(name, _)| name.cmp(&group.name));
        found.map_or(&group.role, |index| &self.catalogue[index].1.description)
    }

    pub fn all(&self) -> &[Group] {
        &self.all
    }

    pub fn get(&self, id: GroupId) -> Option<&Group> {
        self.positions.get(&id).map(|&index| &self.all[index])
    }

    pub fn unread_in(&self, id: GroupId) -> u64 {
        self.positions.get(&id).map_or(0, |&index| self.counts[index].unread_count)
    }

    pub fn present_in(&self, id: GroupId) -> u64 {
        self.positions.get(&id).map_or(0, |&index| self.counts[index].present_count)
    }

    pub fn find(&self, name: &GroupName) -> Option<&Group> {
        self.all.iter().find(|group| group.name == *name)
    }

    /// By its full name, or a bare one that only one server has.
    pub fn named(&self, name: &str) -> Outcome<&Group> {
        let mut bare = self.all.iter().filter(|group| group.name.name == name);
        let full = self.all.iter().find(|group| group.name.to_string() == name);
        match (full.or_else(|| bare.next()), bare.next()) {
            (Some(group), other) if other.is_none() || full.is_some() => Ok(group),
            (Some(_), _) => Err(format!("Several servers have a group {name}").into()),
            (None, _) => Err(format!("There is no group {name}").into()),
        }
    }

    /// A killed group leaves the list; any other stays until the next listing.
    pub fn set_levels(&mut self, levels: &[(GroupId, Level)]) {
        self.relist(|list| {
            for &(id, level) in levels {
                if let Some(&index) = list.positions.get(&id) {
                    list.all[index].level = level;
                }
                if level == Level::KILLED {
                    list.staying.remove(&id);
                } else {
                    list.staying.insert(id);
                }
            }
        });
    }

    pub fn order(&self) -> Vec<GroupId> {
        self.all.iter().map(|group| group.id).collect()
    }

    /// Puts these groups first, in this order.
    pub fn set_order(&mut self, order: &[GroupId]) {
        let ranks: HashMap<GroupId, usize> = order.iter().copied().zip(0..).collect();
        self.relist(|list| {
            let mut pairs: Vec<_> = list.all.drain(..).zip(list.counts.drain(..)).collect();
            pairs.sort_by_key(|(group, _)| ranks.get(&group.id).copied().unwrap_or(usize::MAX));
            (list.all, list.counts) = pairs.into_iter().unzip();
        });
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
        let unread =
            |(id, numbers)| Some((id, &self.counts[*self.positions.get(&id)?].unread & numbers));
        ArticleSet::from_groups(articles.groups().filter_map(unread))
    }

    pub fn gone_among(&self, articles: &ArticleSet) -> ArticleSet {
        let present = |(id, numbers)| Some((id, &self.get(id)?.marks.present & numbers));
        articles - &ArticleSet::from_groups(articles.groups().filter_map(present))
    }

    pub fn changes(&self, articles: &ArticleSet, edit: MarkEdit) -> Vec<MarkChange> {
        let of_group = |(id, numbers)| Some(self.get(id)?.marks.changes(id, numbers, edit));
        articles.groups().filter_map(of_group).flatten().collect()
    }

    pub fn apply(&mut self, change: &MarkChange) {
        if let Some(&index) = self.positions.get(&change.group) {
            Arc::make_mut(&mut self.all[index].marks).apply(change);
            self.counts[index].follow(&self.all[index], &change.numbers);
            self.is_stale = true;
        }
    }
}
