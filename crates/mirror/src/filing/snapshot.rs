//! Finding articles that were added to a group, where they have new numbers.

use std::collections::HashMap;

use topi_model::{ArticleId, ArticleSet, MarkSet, NumberSet};

use super::Filer;
use super::likeness::likeness;
use crate::{Article, Group, Result, Task};

/// So many other articles may have come to a group while something was added to it.
const MAX_STRANGERS: u64 = 5000;

/// A group, and the articles that it had at one moment. A later arrival need not have a higher
/// number, since a message that returns to an mbox gets its old one.
#[derive(Clone)]
pub struct GroupSnapshot {
    pub group: Group,
    pub present: NumberSet,
}

/// What should stay with an article when it gets another number.
#[derive(Clone)]
pub struct MarksAndTags {
    pub marks: MarkSet,
    pub tags: Vec<String>,
}

impl Filer<'_> {
    pub fn snapshot(&self, group: Group) -> Result<GroupSnapshot> {
        Ok(GroupSnapshot { present: self.mirror.state.marks(group.id)?.present, group })
    }

    /// For each likeness, the latest article with it that has come since the census.
    pub fn arrivals(
        &self,
        since: &GroupSnapshot,
        wanted: &[i64],
        task: &Task,
    ) -> Result<Vec<Option<Article>>> {
        if wanted.is_empty() {
            return Ok(Vec::new());
        }
        let group = self.mirror.refresh(std::slice::from_ref(&since.group), task)?.remove(0);
        let mut numbers = group.marks.present.clone();
        if group.id == since.group.id {
            numbers -= &since.present;
        }
        let mut newest = numbers.clone();
        newest.remove_smallest(numbers.len().saturating_sub(wanted.len() as u64 + MAX_STRANGERS));
        let found = self.latest_alike(&group.select(newest.clone()), wanted, task)?;
        if newest == numbers || found.iter().all(Option::is_some) {
            return Ok(found);
        }
        newest |= self.mirror.mirrored(&group, &numbers)?;
        self.latest_alike(&group.select(newest), wanted, task)
    }

    fn latest_alike(
        &self,
        articles: &ArticleSet,
        wanted: &[i64],
        task: &Task,
    ) -> Result<Vec<Option<Article>>> {
        let mut alike: HashMap<i64, Vec<Article>> = HashMap::new();
        for article in self.mirror.articles(articles, task)? {
            alike.entry(likeness(&article.overview)).or_default().push(article);
        }
        let mut found: Vec<_> = wanted.iter().rev().map(|it| alike.get_mut(it)?.pop()).collect();
        found.reverse();
        Ok(found)
    }

    pub fn marks_and_tags(
        &self,
        articles: &ArticleSet,
    ) -> Result<HashMap<ArticleId, MarksAndTags>> {
        let mut all = HashMap::new();
        for (group, numbers) in articles.groups() {
            let (marks, keywords) =
                (self.mirror.state.marks(group)?, self.mirror.state.keywords(group)?);
            all.extend(numbers.iter().map(|number| {
                let tags = keywords.tags_of(number).into_iter().map(String::from).collect();
                let marks = marks.of(number) & MarkSet::SETTABLE;
                (ArticleId::new(group, number), MarksAndTags { marks, tags })
            }));
        }
        Ok(all)
    }
}
