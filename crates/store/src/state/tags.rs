//! The user's changes to tags, which lie over what the store reports until it agrees.

use std::collections::BTreeMap;

use rusqlite::Connection;
use topi_model::{GroupId, NumberSet, TagChange};

use super::sets::Sets;
use super::{Action, JournalEntry, State, journal};
use crate::Result;
use crate::database::SqlResult;

fn take_out(tags: &mut BTreeMap<String, NumberSet>, tag: &str, numbers: &NumberSet) {
    if let Some(own) = tags.get_mut(tag) {
        *own -= numbers;
    }
    tags.retain(|_, own| !own.is_empty());
}

impl Sets {
    pub(super) fn change_tag(&mut self, change: &TagChange) {
        self.forget_tag_change(&change.tag, &change.numbers);
        let side = if change.on { &mut self.keywords } else { &mut self.untagged };
        *side.entry(change.tag.clone()).or_default() |= &change.numbers;
    }

    /// Leaves the tag on these articles as their store has it.
    pub(super) fn forget_tag_change(&mut self, tag: &str, numbers: &NumberSet) {
        take_out(&mut self.keywords, tag, numbers);
        take_out(&mut self.untagged, tag, numbers);
    }

    /// Where the store has come to agree, it has the say again, so that another client's later
    /// change holds. What waits in the journal wins over it.
    pub(super) fn merge_tags(&mut self, db: &Connection, group: GroupId) -> SqlResult<()> {
        let reported = |tag: &str| {
            let alike = self.reported.tags.iter().filter(|(own, _)| own.eq_ignore_ascii_case(tag));
            alike.fold(NumberSet::new(), |all, (_, numbers)| all | numbers)
        };
        for (tag, numbers) in &mut self.keywords {
            *numbers -= reported(tag);
        }
        for (tag, numbers) in &mut self.untagged {
            *numbers &= reported(tag);
        }
        self.keywords.retain(|_, numbers| !numbers.is_empty());
        self.untagged.retain(|_, numbers| !numbers.is_empty());
        for change in journal::pending(db, group)?.iter().filter_map(|it| it.tag_change(group)) {
            self.change_tag(&change);
        }
        Ok(())
    }
}

impl State {
    /// Makes the changes, durably and as one. Those that `is_for_store` also enter the journal.
    pub fn change_tags(
        &self,
        changes: &[TagChange],
        is_for_store: impl Fn(&TagChange) -> bool,
    ) -> Result<()> {
        self.0.write(|db| {
            for change in changes {
                Sets::update(db, change.group, |sets| {
                    sets.change_tag(change);
                    if is_for_store(change) {
                        let action = Action::Tag(change.tag.clone(), change.on);
                        JournalEntry::new(action, change.numbers.clone())
                            .insert(db, change.group)?;
                    }
                    Ok(())
                })?;
            }
            Ok(())
        })
    }

    /// Records that the store has taken these tags. The `unkept` ones stay in the state alone.
    pub fn settle_tags(
        &self,
        group: GroupId,
        entries: &[JournalEntry],
        unkept: &[String],
    ) -> Result<()> {
        self.0.write(|db| {
            Sets::update(db, group, |sets| {
                for entry in entries {
                    let kept = entry.tag_change(group).filter(|it| !unkept.contains(&it.tag));
                    if let Some(change) = kept {
                        let numbers = &change.numbers & &sets.reported.present;
                        sets.reported.apply_tag(&TagChange { numbers, ..change });
                    }
                    journal::delete(db, entry)?;
                }
                sets.merge_tags(db, group)
            })
        })
    }
}
