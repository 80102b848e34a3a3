//! The marks and tags of news, feeds and read-only groups.

use std::slice;

use topi_mirror::{Group, Result};
use topi_model::{GroupMarks, Mark, MarkChange, NumberSet, TagChange};
use topi_share::{LocalMarks, MarkSets, MarkedGroup, Naming, TakenMark};
use topi_store::Taken;

use super::{Exchange, HOW_TO_TRUST, Pass};
use crate::services::triage::Act;

/// The other marks have articles expired, reported as spam, fetched or dropped.
const MARKS: [Mark; 6] =
    [Mark::Read, Mark::Ticked, Mark::Dormant, Mark::Replied, Mark::Forwarded, Mark::Saved];
const TAG: &str = "tag ";

fn mark_named(name: &str) -> Option<Mark> {
    Mark::from_name(name).filter(|mark| MARKS.contains(mark))
}

fn tag_named(name: &str) -> Option<&str> {
    name.strip_prefix(TAG).filter(|&tag| Act::tag(tag).is_ok_and(|it| it == Act::Tag(tag.into())))
}

fn sets_of(marks: &GroupMarks, tags: &GroupMarks) -> MarkSets {
    let marks = MARKS.iter().map(|&mark| (mark.name().into(), marks.get(mark).clone()));
    let tags = tags.tags.iter().map(|(tag, numbers)| (format!("{TAG}{tag}"), numbers.clone()));
    marks.chain(tags.filter(|(name, _)| tag_named(name).is_some())).collect()
}

fn change_of(group: &Group, taken: Vec<TakenMark>) -> Taken<'static> {
    let (group, mut marks, mut tags) = (group.id, Vec::new(), Vec::new());
    for TakenMark { name, on, numbers } in taken {
        if let Some(mark) = mark_named(&name) {
            // Keeping an article, or making it unread, saves it from expiry as it does here.
            if matches!((mark, on), (Mark::Ticked | Mark::Dormant, true) | (Mark::Read, false)) {
                let numbers = numbers.clone();
                marks.push(MarkChange { group, numbers, mark: Mark::Expirable, on: false });
            }
            marks.push(MarkChange { group, numbers, mark, on });
        } else if let Some(tag) = tag_named(&name) {
            tags.push(TagChange { group, numbers, tag: tag.into(), on });
        }
    }
    Taken::Marks(group, marks, tags)
}

fn is_in_reach(group: &Group, exchange: &Exchange) -> bool {
    group.server.link().is_none_or(|link| link.check_reach(exchange.task).is_ok())
}

impl Exchange<'_> {
    fn local_marks(&self, group: &Group) -> Result<LocalMarks> {
        let state = &self.mirror.state;
        let (marks, stored) = (state.marks(group.id)?, state.reported(group.id)?);
        // Far more of a newsgroup can be marked than is ever fetched, so it goes by numbers.
        let numbered_by = group.server.link().filter(|_| group.is_news()).map(|link| {
            link.config.endpoint.host().map_or("a tunnel".into(), |(host, _)| host.to_lowercase())
        });
        Ok(LocalMarks {
            group: MarkedGroup { name: group.name.to_string(), numbered_by },
            id: group.id.0,
            marks: sets_of(&marks, &state.keywords(group.id)?),
            stored: sets_of(&stored, &stored),
            present: marks.present,
        })
    }

    fn naming(&self, group: &Group, mut numbers: NumberSet) -> Result<Naming> {
        if group.is_remote() && group.is_news() {
            return Ok(Naming::Numbers);
        }
        if group.is_remote() && !(is_in_reach(group, self) && self.mirror.is_checked(group)) {
            numbers = self.mirror.mirrored(group, &numbers)?;
        }
        let digests = self.mirror.map_overviews(&group.select(numbers), self.task, |id, it| {
            (!it.is_placeholder).then(|| (id.number, it.id_hash().0))
        });
        let digests = self.task.tolerate(&group.name, digests)?.unwrap_or_default();
        Ok(Naming::Digests(digests.into_iter().flatten().collect()))
    }

    /// The group with the numbers that another machine has found its server to have now.
    fn follow_numbering(&mut self, group: &Group, local: &LocalMarks) -> Result<Group> {
        let (checked, is_whole) =
            self.task.watching(|task| self.mirror.refresh(slice::from_ref(group), task));
        if is_whole && is_in_reach(group, self) {
            self.replica.adopt_numbering(&local.group);
        }
        Ok(checked?.remove(0))
    }

    fn marks_of(&mut self, mut group: Group, pass: Pass) -> Result<()> {
        let mut local = self.local_marks(&group)?;
        if pass == Pass::Take && self.replica.is_behind(&local) {
            group = self.follow_numbering(&group, &local)?;
            local = self.local_marks(&group)?;
        }
        let naming = self.naming(&group, self.replica.marks_to_capture(&local))?;
        self.replica.capture_marks(&local, &naming);
        if pass == Pass::Capture {
            return Ok(());
        }
        if let Some(other) = self.replica.other_numberings(&local.group).next() {
            let notice = format!(
                "its marks from {other} are not taken, since each server numbers articles in its own way"
            );
            self.task.tell(&group.name, notice);
        }
        let naming = self.naming(&group, self.replica.marks_to_take(&local))?;
        let is_allowed = |name: &str| mark_named(name).is_some() || tag_named(name).is_some();
        let undone = self.is_at_risk(&group).then(|| self.replica.clone());
        let taken = self.replica.take_marks(&local, &naming, is_allowed);
        if taken.is_empty() {
            return Ok(());
        }
        if let Some(replica) = undone {
            self.replica = replica;
            let notice = format!(
                "a change to its marks is held back, since read articles expire here; {HOW_TO_TRUST}"
            );
            self.task.tell(&group.name, notice);
            return Ok(());
        }
        self.save(&[change_of(&group, taken)])
    }

    pub(super) fn marks(&mut self, pass: Pass) -> Result<()> {
        let mut groups = self.mirror.groups()?;
        groups.retain(|group| {
            self.is_configured(&group.name)
                && (group.server.is_collected() || !group.is_writable())
                && group.server.address.is_some()
        });
        if pass == Pass::Capture {
            // What a feed has just brought may have been read elsewhere.
            let local = groups.iter().filter(|it| !it.is_remote() && self.mirror.is_checked(it));
            self.mirror.refresh(&Vec::from_iter(local.cloned()), self.task)?;
            groups = self.mirror.reload(&groups)?;
        }
        for group in groups.into_iter().filter(Group::has_been_listed) {
            self.task.control.check()?;
            self.marks_of(group, pass)?;
        }
        Ok(())
    }
}
