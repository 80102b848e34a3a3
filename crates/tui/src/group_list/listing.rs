//! Which groups are listed.

use std::collections::{BTreeMap, HashSet};
use std::ops::RangeInclusive;

use regex::Regex;
use topi_core::config::groups::ListRead;
use topi_core::services::layout::{Topic, Topics};
use topi_model::{GroupName, Level, Mark};
use topi_query::names_group;

use super::{GroupList, Item};

/// A hierarchy is shown only this deep.
const MAX_SECTIONS: usize = 20;

pub enum Listing {
    /// Every group, even the news groups that only their servers know of.
    Everything,
    Levels(RangeInclusive<u8>),
    /// As `l` lists them: read ones only if they are to stay in view.
    Wanted(RangeInclusive<u8>),
    Unread,
    Having(&'static [Mark]),
    Named(Regex),
    Described(Regex),
    These(HashSet<GroupName>),
    Not(Box<Self>),
    All(Vec<Self>),
    Any(Vec<Self>),
}

impl Listing {
    pub const USUAL_LEVEL: u8 = 5;

    pub fn usual() -> Self {
        Self::Wanted(1..=Self::USUAL_LEVEL)
    }
}

impl GroupList {
    fn is_wanted(&self, index: usize, levels: &RangeInclusive<u8>) -> bool {
        let (group, counts) = (&self.all[index], &self.counts[index]);
        let stays_when_read = match (self.visible.get(&group.id), self.list_read) {
            (Some(true), _) if group.level.is_alive() => return true,
            (Some(_), _) | (None, ListRead::None) => false,
            (None, ListRead::Mail) => !group.is_news(),
            (None, ListRead::All) => true,
        };
        let has_news = !counts.unread.is_empty() || counts.is_ticked || !counts.is_counted;
        levels.contains(&group.level.get()) && (stays_when_read || has_news)
    }

    fn admits(&self, listing: &Listing, item: Item) -> bool {
        let (name, description, known) = match item {
            Item::Group(index) => {
                let group = &self.all[index];
                let description = if matches!(listing, Listing::Described(_)) {
                    self.description(group)
                } else {
                    ""
                };
                (&group.name, description, Some((index, group)))
            }
            Item::Unvisited(index) => {
                let (name, entry) = &self.catalogue[index];
                (name, entry.description.as_str(), None)
            }
            Item::Topic { .. } => return false,
        };
        match (listing, known) {
            (Listing::Everything, _) => true,
            (Listing::Named(regex), _) => names_group(regex, name),
            (Listing::Described(regex), _) => regex.is_match(description),
            (Listing::These(names), _) => names.contains(name),
            (Listing::Not(inner), _) => !self.admits(inner, item),
            (Listing::All(parts), _) => parts.iter().all(|part| self.admits(part, item)),
            (Listing::Any(parts), _) => parts.iter().any(|part| self.admits(part, item)),
            (_, None) => false,
            (Listing::Levels(levels), Some((_, group))) => levels.contains(&group.level.get()),
            (Listing::Wanted(levels), Some((index, _))) => self.is_wanted(index, levels),
            (Listing::Unread, Some((index, _))) => !self.counts[index].unread.is_empty(),
            (Listing::Having(marks), Some((_, group))) => {
                marks.iter().any(|&mark| !group.marks.with(mark).is_empty())
            }
        }
    }

    /// The groups to list, in the user's order, with the unvisited news groups last.
    pub(super) fn listed_items(&self) -> Vec<Item> {
        let is_listed = |&index: &usize| {
            self.staying.contains(&self.all[index].id)
                || self.admits(&self.listing, Item::Group(index))
        };
        let mut items: Vec<Item> = (0..self.all.len()).filter(is_listed).map(Item::Group).collect();
        let unvisited = (0..self.catalogue.len()).map(Item::Unvisited);
        let mut unvisited = unvisited.filter(|&item| self.admits(&self.listing, item)).peekable();
        if unvisited.peek().is_some() {
            let known: HashSet<&GroupName> = self.all.iter().map(|group| &group.name).collect();
            items.extend(
                unvisited.filter(|&item| self.name_of(item).is_some_and(|it| !known.contains(it))),
            );
        }
        items
    }

    /// What is listed now, folded or not.
    pub fn listed(&self) -> Listing {
        let names = self.listed_items().into_iter().filter_map(|item| self.name_of(item).cloned());
        Listing::These(names.collect())
    }

    pub fn list(&mut self, listing: Listing, label: String) {
        self.relist(|list| {
            (list.listing, list.label, list.hierarchy) = (listing, label, None);
            list.staying.clear();
            list.staying_topics.clear();
        });
    }

    /// Drops what is listed only because it was before, except the group at the cursor.
    pub fn list_again(&mut self) {
        let current =
            self.current().ok().filter(|group| group.level != Level::KILLED).map(|it| it.id);
        self.relist(|list| list.staying = current.into_iter().collect());
    }

    /// Lists every group under a topic for its server, and one for each section of its name.
    pub fn list_hierarchy(&mut self) {
        self.list(Listing::Everything, "by hierarchy".into());
        let mut folders: BTreeMap<Vec<&str>, Vec<GroupName>> = BTreeMap::from([(vec![], vec![])]);
        for name in self.listed_items().into_iter().filter_map(|item| self.name_of(item)) {
            let mut path = vec![name.server.as_str()];
            path.extend(name.name.split_inclusive(['.', '/']).take(MAX_SECTIONS));
            path.truncate((path.len() - 1).max(1));
            for length in 1..path.len() {
                folders.entry(path[..length].to_vec()).or_default();
            }
            folders.entry(path).or_default().push(name.clone());
        }
        let topic = |(path, mut groups): (Vec<&str>, Vec<GroupName>)| {
            let name = match &path[..] {
                [] => "Active".into(),
                [server, sections @ ..] => format!("{server}:{}*", sections.concat()),
            };
            groups.sort();
            let topic = Topic::new(&topi_model::text::safe_line(&name), path.len());
            Topic { is_folded: path.len() > 1, groups, ..topic }
        };
        let hierarchy = Topics::new(folders.into_iter().map(topic).collect()).ok();
        self.relist(|list| list.hierarchy = hierarchy);
    }

    /// Gives whether empty topics are listed now.
    pub fn toggle_empty_topics(&mut self) -> bool {
        self.staying_topics.clear();
        self.relist(|list| list.lists_empty_topics ^= true);
        self.lists_empty_topics
    }
}
