//! The signs in the first two columns of a summary.

use std::sync::Arc;

use topi_core::Signs;
use topi_model::{ArticleId, ArticleSet, GroupMarks};
use topi_rules::{primary_mark, secondary_mark};

use super::Visit;
use crate::group_list::GroupList;

/// What a visit adds to an article's marks.
struct OfVisit<'a> {
    signs: &'a Signs,
    marked: &'a ArticleSet,
    unseen: &'a ArticleSet,
}

impl OfVisit<'_> {
    fn columns(&self, group: Option<&GroupMarks>, id: ArticleId) -> [char; 2] {
        let marks = group.map(|group| group.of(id.number)).unwrap_or_default();
        let primary = match primary_mark(marks) {
            _ if group.is_none_or(|group| !group.present.contains(id.number)) => 'G',
            'O' => self.signs.get(id).unwrap_or('O'),
            sign => sign,
        };
        let picked = self.marked.contains(id).then_some('#');
        let unseen = (primary == ' ' && self.unseen.contains(id)).then_some('.');
        [primary, picked.or(secondary_mark(marks)).or(unseen).unwrap_or(' ')]
    }
}

impl Visit {
    pub fn mark_columns(&self, groups: &GroupList, id: ArticleId) -> [char; 2] {
        let Self { signs, marked, unseen, .. } = self;
        OfVisit { signs, marked, unseen }.columns(groups.get(id.group).map(|it| &*it.marks), id)
    }

    /// Gives [`Self::mark_columns`] as they are now, on any thread.
    pub fn frozen_columns(
        &self,
        groups: &GroupList,
    ) -> impl Fn(ArticleId) -> [char; 2] + Send + use<> {
        let (signs, marked, unseen) =
            (self.signs.clone(), self.marked.clone(), self.unseen.clone());
        let own = self.summary.own_ids().groups().filter_map(|(id, _)| groups.get(id));
        let marks = foldhash::HashMap::from_iter(own.map(|it| (it.id, Arc::clone(&it.marks))));
        move |id| {
            let own = OfVisit { signs: &signs, marked: &marked, unseen: &unseen };
            own.columns(marks.get(&id.group).map(Arc::as_ref), id)
        }
    }
}
