//! Keywords as marks and tags. They belong to the message, in whichever mailboxes it is.

use std::collections::BTreeMap;

use serde_json::{Map, Value, json};
use topi_model::text::safe_line;
use topi_model::{Control, GroupMarks, Mark, MarkChange, MarkSet, Number, NumberSet, TagChange};

use super::Jmap;
use super::reply::Answer;
use crate::imap::is_keyword;
use crate::{GroupRef, Marks, Result};

/// A mark is written as its first keyword here, and read from any. They are those of IMAP.
///
/// The mark `expirable` is not among them, or expiry in one mailbox would reach the message in all.
const KEYWORDS: [(&str, Mark); 8] = [
    ("$seen", Mark::Read),
    ("$flagged", Mark::Ticked),
    ("$answered", Mark::Replied),
    ("$draft", Mark::Draft),
    ("$forwarded", Mark::Forwarded),
    ("gnus-forward", Mark::Forwarded),
    ("gnus-dormant", Mark::Dormant),
    ("gnus-save", Mark::Saved),
];
/// These are no tags either.
const IGNORED: [&str; 2] = ["gnus-expire", "$hasattachment"];

fn of_mark(mark: Mark) -> impl Iterator<Item = &'static str> {
    KEYWORDS.iter().filter(move |(_, own)| *own == mark).map(|&(keyword, _)| keyword)
}

fn is_fit(tag: &str) -> bool {
    is_keyword(tag) && tag.len() <= 255
}

/// Cyrus does not undo the escapes that these signs need in the path of a patch.
fn is_fit_for_patch(tag: &str) -> bool {
    is_fit(tag) && !tag.contains(['/', '~'])
}

/// The keywords of a new message.
pub fn all_of(marks: MarkSet, tags: &[&str]) -> Map<String, Value> {
    let tags = tags.iter().copied().filter(|tag| is_fit_for_patch(tag));
    let keywords = marks.iter().filter_map(|mark| of_mark(mark).next()).chain(tags);
    keywords.map(|keyword| (keyword.to_ascii_lowercase(), true.into())).collect()
}

/// Adds an article that has no marks yet.
pub fn record(marks: &mut GroupMarks, number: Number, keywords: &[String]) {
    marks.present.insert(number);
    for keyword in keywords.iter().map(|keyword| keyword.to_ascii_lowercase()) {
        if let Some(&(_, mark)) = KEYWORDS.iter().find(|(own, _)| *own == keyword) {
            marks.get_mut(mark).insert(number);
        } else if !keyword.is_empty() && !IGNORED.contains(&&*keyword) {
            marks.tags.entry(safe_line(&keyword).into()).or_default().insert(number);
        }
    }
}

/// Fails with the first failure, but a message that has gone needs no changing.
pub fn all_done(outcomes: impl IntoIterator<Item = Answer<()>>) -> Result<()> {
    let mut failures = outcomes.into_iter().filter_map(Answer::err);
    failures.find(|failure| !failure.is(&["notFound"])).map_or(Ok(()), |it| Err(it.into()))
}

impl Jmap {
    /// Puts keywords on or takes them off. Of two changes to one, the later counts.
    fn store(
        &self,
        group: GroupRef,
        changes: &[(&NumberSet, &str, bool)],
        control: &Control,
    ) -> Result<()> {
        let all = changes.iter().fold(NumberSet::new(), |all, (numbers, ..)| all | *numbers);
        let (_, articles) = self.ids_of(group, &all, control)?;
        let mut patches: BTreeMap<Number, Value> = BTreeMap::new();
        for &(numbers, keyword, on) in changes {
            let path = format!("keywords/{}", keyword.to_ascii_lowercase());
            for number in numbers {
                patches.entry(number).or_default()[&path] = json!(on.then_some(true));
            }
        }
        let with_id = |(number, id)| Some((id, patches.remove(&number)?));
        let patches = Vec::from_iter(articles.into_iter().filter_map(with_id));
        all_done(self.api.update(&patches, control)?)
    }
}

impl Marks for Jmap {
    fn held_marks(&self) -> MarkSet {
        KEYWORDS.iter().map(|&(_, mark)| mark).collect()
    }

    fn store_marks(
        &self,
        group: GroupRef,
        changes: &[MarkChange],
        control: &Control,
    ) -> Result<MarkSet> {
        let mut stores = Vec::new();
        for MarkChange { numbers, mark, on, .. } in changes {
            let keywords = of_mark(*mark).take(if *on { 1 } else { usize::MAX });
            stores.extend(keywords.map(|keyword| (numbers, keyword, *on)));
        }
        self.store(group, &stores, control)?;
        Ok(changes.iter().map(|change| change.mark).collect::<MarkSet>() - self.held_marks())
    }

    fn store_tags(
        &self,
        group: GroupRef,
        changes: &[TagChange],
        control: &Control,
    ) -> Result<Vec<String>> {
        let (kept, unkept): (Vec<_>, Vec<_>) =
            changes.iter().partition(|change| is_fit_for_patch(&change.tag));
        let stores = Vec::from_iter(kept.iter().map(|it| (&it.numbers, &*it.tag, it.on)));
        self.store(group, &stores, control)?;
        Ok(unkept.iter().map(|change| change.tag.clone()).collect())
    }
}
