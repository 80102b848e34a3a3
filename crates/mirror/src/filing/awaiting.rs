//! Marks, keywords and labels that a store may drop. They are given to the article once it is listed.

use std::collections::BTreeMap;

use topi_model::{ArticleId, ArticleSet, GroupName, Mark, MarkSet, NumberSet};
use topi_store::{Arrival, AwaitedMarks, Filing};

use super::Filer;
use super::likeness::{Pairing, pair};
use crate::{Group, Result, Task};

/// The flags of IMAP itself. Any other mark is a keyword, which a server need not keep.
const SYSTEM_FLAGS: MarkSet =
    MarkSet::of(&[Mark::Read, Mark::Ticked, Mark::Replied, Mark::Draft, Mark::Deleted]);

/// What an article that goes to `to` could lose there, if anything.
pub(super) fn at_risk(
    to: &Group,
    arrival: Arrival,
    marks: MarkSet,
    keywords: &[&str],
) -> Option<AwaitedMarks> {
    // In files the new article's key is known, and gets its marks at once.
    let marks = if to.is_remote() { marks - SYSTEM_FLAGS } else { MarkSet::NONE };
    let keywords = Vec::from_iter(keywords.iter().map(|&keyword| keyword.to_owned()));
    (!marks.is_empty() || !keywords.is_empty()).then_some(AwaitedMarks {
        arrival,
        marks,
        keywords,
        labels: Vec::new(),
    })
}

impl Filer<'_> {
    /// Gives the new articles of `groups`, which have just been listed, the marks that await them.
    pub(crate) fn give_awaited_marks(&self, groups: &[Group], task: &Task) -> Result<()> {
        let places = self.mirror.state.places_awaited()?;
        let awaiting = groups.iter().filter(|group| places.contains(&group.name)).cloned();
        let awaiting = Vec::from_iter(awaiting);
        if awaiting.is_empty() {
            return Ok(());
        }
        for group in self.mirror.reload(&awaiting)? {
            if group.server.link().is_none_or(|link| link.check_reach(task).is_ok()) {
                task.tolerate(&group.name, self.give_awaited_in(&group, task))?;
            }
        }
        Ok(())
    }

    fn give_awaited_in(&self, group: &Group, task: &Task) -> Result<()> {
        let awaited = self.mirror.state.awaited_marks(&group.name)?;
        let first = awaited.iter().map(|(_, it)| it.arrival.first).min().unwrap_or(0);
        let recent = NumberSet::from_iter(group.marks.present.range(first..));
        let articles = self.mirror.overviews(&group.select(recent), task)?;
        let (mut settled, mut marks, mut keywords) = (Vec::new(), Vec::new(), Vec::new());
        let mut labels = BTreeMap::<&str, ArticleSet>::new();
        // Two commands may each await the same article, so only one's rows exclude each other.
        for rows in awaited.chunk_by(|a, b| a.1.arrival.made == b.1.arrival.made) {
            let arrivals = Vec::from_iter(rows.iter().map(|(_, it)| it.arrival));
            for ((row, it), number) in rows.iter().zip(pair(&arrivals, &articles, Pairing::Strict))
            {
                let Some(number) = number else { continue };
                settled.push(*row);
                marks.push((ArticleId::new(group.id, number), it.marks));
                keywords.extend(it.keywords.iter().map(|keyword| (number, keyword.as_str())));
                for label in &it.labels {
                    labels.entry(label).or_default().insert(ArticleId::new(group.id, number));
                }
            }
        }
        for (label, articles) in labels {
            if let Some(to) = self.mirror.find_group(&GroupName::new(&group.name.server, label))? {
                self.record(&articles, &Filing::Copy(to.name), false, task)?;
            }
        }
        if !settled.is_empty() {
            self.mirror.restore_marks(marks.into_iter())?;
            self.mirror.state.settle_awaited(group.id, &settled, &keywords)?;
        }
        Ok(())
    }
}
