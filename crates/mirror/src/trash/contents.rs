//! What can be undeleted, and where it came from.

use std::collections::HashMap;

use topi_model::{ArticleId, GroupName, MarkSet, Number, NumberSet, Overview};
use topi_store::{Filing, JournalEntry, TrashRecord};

use super::Trash;
use crate::filing::{Pairing, pair};
use crate::{Article, Group, Result, Task};

/// An article in a trash, or on its way there.
#[derive(Clone)]
pub struct Deleted {
    /// As it is in the trash; or in its own group, if the deletion waits in the journal.
    pub article: Article,
    /// Unknown if another program put it in the trash.
    pub origin: Option<GroupName>,
    /// The article's number in `origin`.
    pub number: Option<Number>,
    /// When it was deleted, in microseconds since 1970.
    pub made: Option<i64>,
    pub is_waiting: bool,
    /// The marks that the article lost on its way to the trash.
    pub marks: MarkSet,
    /// The other groups of its server that showed it, which a trash takes it out of.
    pub labels: Vec<String>,
}

impl Deleted {
    fn new((id, overview): (ArticleId, Overview), record: Option<&TrashRecord>) -> Self {
        Self {
            article: Article::new(id, overview),
            origin: record.map(|it| it.origin.clone()),
            number: record.and_then(|it| it.number),
            made: record.map(|it| it.arrival.made),
            is_waiting: false,
            marks: record.map(|it| it.marks).unwrap_or_default(),
            labels: record.map(|it| it.labels.clone()).unwrap_or_default(),
        }
    }
}

pub struct TrashListing {
    pub deleted: Vec<Deleted>,
    /// The records that tell of no article there, with their ids.
    pub stale: Vec<(i64, TrashRecord)>,
}

/// Whether the entry takes its article to one of `trashes`.
pub(super) fn is_deletion(entry: &JournalEntry, trashes: &[Group]) -> bool {
    match entry.filing() {
        Some(Filing::Move(to)) => trashes.iter().any(|trash| trash.name == *to),
        other => other == Some(&Filing::Delete),
    }
}

impl Trash<'_> {
    /// The articles of a trash that have a record, and those `wanted`.
    pub fn read(self, trash: &Group, wanted: &NumberSet, task: &Task) -> Result<TrashListing> {
        let mirror = self.mirror;
        let records = mirror.state.trash_records(&trash.name)?;
        let present = &trash.marks.present;
        let mut numbers = wanted & present;
        if let Some(first) = records.iter().map(|(_, it)| it.arrival.first).min() {
            // Older mail in a large Trash on a server is not fetched for this.
            numbers |= trash.window() | mirror.mirrored(trash, present)?;
            numbers.extend(present.range(first..));
        }
        let articles = mirror.overviews(&trash.select(numbers), task)?;
        let arrivals = Vec::from_iter(records.iter().map(|(_, it)| it.arrival));
        let (mut of_number, mut stale) = (HashMap::new(), Vec::new());
        for (record, number) in records.into_iter().zip(pair(&arrivals, &articles, Pairing::Loose))
        {
            match number {
                Some(number) => {
                    of_number.insert(number, record.1);
                }
                None => stale.push(record),
            }
        }
        let deleted = articles.into_iter().filter_map(|article| {
            let record = of_number.get(&article.0.number);
            (record.is_some() || wanted.contains(article.0.number))
                .then(|| Deleted::new(article, record))
        });
        Ok(TrashListing { deleted: deleted.collect(), stale })
    }

    /// The articles whose deletion is still in the journal.
    pub fn waiting(self, task: &Task) -> Result<Vec<Deleted>> {
        let (mirror, trashes, mut all) = (self.mirror, self.groups()?, Vec::new());
        for group in mirror.groups()?.iter().filter(|group| group.waiting > 0) {
            let mut entries = mirror.state.journal(group.id)?;
            entries.retain(|entry| is_deletion(entry, &trashes));
            let made: HashMap<Number, i64> =
                entries.iter().filter_map(|it| Some((it.numbers.min()?, it.made))).collect();
            let articles = mirror.overviews(&group.select(made.keys().copied().collect()), task)?;
            all.extend(articles.into_iter().map(|article| Deleted {
                origin: Some(group.name.clone()),
                number: Some(article.0.number),
                made: made.get(&article.0.number).copied(),
                is_waiting: true,
                ..Deleted::new(article, None)
            }));
        }
        Ok(all)
    }

    /// Every deleted article, the latest deletion last.
    pub fn contents(self, task: &Task) -> Result<Vec<Deleted>> {
        let mut all = self.waiting(task)?;
        for trash in self.mirror.refresh(&self.groups()?, task)? {
            all.append(&mut self.read(&trash, &trash.marks.present, task)?.deleted);
        }
        all.sort_by_key(|deleted| deleted.made);
        Ok(all)
    }
}
