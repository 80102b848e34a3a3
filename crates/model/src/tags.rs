//! Tags: names that the user puts on articles. Stores know them as keywords or labels.

use crate::{GroupId, GroupMarks, Number, NumberSet};

/// One tag going on or off some articles: the unit of the journal and of undo.
#[derive(Clone, Debug, PartialEq)]
pub struct TagChange {
    pub group: GroupId,
    pub numbers: NumberSet,
    pub tag: String,
    pub on: bool,
}

impl TagChange {
    pub fn inverse(&self) -> Self {
        Self { on: !self.on, ..self.clone() }
    }
}

/// Whether a keyword is a note that programs leave for each other, such as `$NotJunk`.
pub fn is_bookkeeping(tag: &str) -> bool {
    let is_thunderbirds = tag.get(..6).is_some_and(|start| start.eq_ignore_ascii_case("$label"));
    (tag.starts_with('$') && !is_thunderbirds)
        || ["Junk", "NonJunk", "NotJunk", "JunkRecorded"].contains(&tag)
}

impl GroupMarks {
    /// An article's tags without the keywords that mean nothing to people.
    pub fn shown_tags(&self, number: Number) -> impl Iterator<Item = &str> {
        let own = self.tags.iter().filter(move |(_, numbers)| numbers.contains(number));
        own.map(|(tag, _)| tag.as_str()).filter(|tag| !is_bookkeeping(tag))
    }

    pub fn apply_tag(&mut self, change: &TagChange) {
        let numbers = self.tags.entry(change.tag.clone()).or_default();
        if change.on {
            *numbers |= &change.numbers;
        } else {
            *numbers -= &change.numbers;
        }
        if numbers.is_empty() {
            self.tags.remove(&change.tag);
        }
    }

    /// What putting `tag` on or off would really change among `numbers`, so that the inverse
    /// undoes just that. Stores ignore case, so the spelling that the group has already counts.
    pub fn tag_changes(
        &self,
        group: GroupId,
        numbers: &NumberSet,
        tag: &str,
        on: bool,
    ) -> Vec<TagChange> {
        let alike = self.tags.iter().filter(|(own, _)| own.eq_ignore_ascii_case(tag));
        let change = |tag: &str, numbers| TagChange { group, numbers, tag: tag.into(), on };
        let mut changes = if on {
            let spelling = alike.clone().next().map_or(tag, |(own, _)| own);
            vec![change(spelling, alike.fold(numbers.clone(), |rest, (_, having)| rest - having))]
        } else {
            alike.map(|(own, having)| change(own, having & numbers)).collect()
        };
        changes.retain(|change| !change.numbers.is_empty());
        changes
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tag_keeps_its_spelling_and_its_inverse_spares_other_articles() {
        let mut marks = GroupMarks::default();
        marks.tags.insert("Work".into(), [1].into());
        marks.tags.insert("$NotJunk".into(), [2].into());
        let before = marks.clone();
        let changes = marks.tag_changes(GroupId(1), &[1, 2].into(), "work", true);
        marks.apply_tag(&changes[0]);
        assert_eq!(Vec::from_iter(marks.shown_tags(2)), ["Work"]);
        marks.apply_tag(&changes[0].inverse());
        assert_eq!(marks, before);
        assert_eq!(marks.tag_changes(GroupId(1), &[2].into(), "WORK", false), []);
    }
}
