//! Snoozes and the registry's marks.

use std::collections::BTreeMap;

use topi_mirror::filing::likeness;
use topi_mirror::{Group, Result};
use topi_model::GroupName;
use topi_share::{Key, Kind, Values, is_name};
use topi_store::Taken;
use topi_store::registry::Note;
use topi_store::triage::Snooze;

use super::{Exchange, Pass, group_named};

const SNOOZED: &str = "snoozed";

fn text_of(snooze: &Snooze) -> String {
    format!("{} {}", snooze.due, snooze.origin)
}

fn snooze_in(key: &Key, text: &str) -> Option<Snooze> {
    let (Key::Snooze { place, likeness }, Some((due, origin))) = (key, text.split_once(' ')) else {
        return None;
    };
    let due = jiff::Timestamp::from_second(due.parse().ok()?).ok()?.as_second();
    Some(Snooze {
        place: group_named(place)?,
        likeness: *likeness,
        origin: group_named(origin)?,
        due,
    })
}

/// What the names of an account's folders start with, if `place` is its Snoozed.
fn account_of(place: &GroupName) -> Option<&str> {
    let (start, last) =
        place.name.split_at_checked(place.name.len().checked_sub(SNOOZED.len())?)?;
    let is_snoozed =
        last.eq_ignore_ascii_case(SNOOZED) && (start.is_empty() || start.ends_with(['.', '/']));
    let under_inbox = start.strip_suffix("INBOX.").or(start.strip_suffix("INBOX/"));
    is_snoozed.then(|| under_inbox.unwrap_or(start))
}

/// A snooze ends in a move, so it may only take mail from Snoozed to a folder of the same account
/// in which mail is kept.
fn is_safe(snooze: &Snooze, origin: &Group) -> bool {
    origin.name.server == snooze.place.server
        && account_of(&snooze.place).is_some_and(|start| origin.name.name.starts_with(start))
        && !origin.is_discarded()
        && !origin.is_unsent()
}

impl Exchange<'_> {
    /// Whether the article is in its Snoozed folder, or may be on its way there.
    fn is_asleep(&self, snooze: &Snooze, groups: &[Group]) -> Result<bool> {
        for group in groups.iter().filter(|group| group.waiting > 0) {
            if self.mirror.state.filing_targets(group.id)?.contains(&snooze.place) {
                return Ok(true);
            }
        }
        let place = Vec::from_iter(groups.iter().filter(|it| it.name == snooze.place).cloned());
        let articles = Group::articles_of(&self.mirror.refresh(&place, self.task)?);
        let overviews = self.mirror.overviews(&articles, self.task)?;
        Ok(overviews.iter().any(|(_, it)| it.is_placeholder || likeness(it) == snooze.likeness))
    }

    pub(super) fn snoozes(&mut self, pass: Pass) -> Result<()> {
        let key_of =
            |it: &Snooze| Key::Snooze { place: it.place.to_string(), likeness: it.likeness };
        let own: BTreeMap<_, _> =
            self.mirror.state.snoozes()?.into_iter().map(|it| (key_of(&it), it)).collect();
        let local = Values::from_iter(own.iter().map(|(key, it)| (key.clone(), text_of(it))));
        self.replica.capture(Kind::Snoozes, &local, |_| true);
        if pass == Pass::Capture {
            return Ok(());
        }
        let (groups, mut changes) = (self.mirror.groups()?, Vec::new());
        for (key, text) in self.replica.incoming(Kind::Snoozes, &local) {
            let Some(text) = text else {
                // Mail is never left without a time to return. A snooze that stays is shared anew.
                if !self.is_asleep(&own[&key], &groups)? {
                    changes.push(Taken::SnoozeEnded(own[&key].clone()));
                }
                self.replica.settle(&key, None);
                continue;
            };
            let Some(snooze) = snooze_in(&key, &text) else {
                self.refuse(&key, "it makes no sense");
                continue;
            };
            let Some(origin) = groups.iter().find(|it| it.name == snooze.origin) else { continue };
            if is_safe(&snooze, origin) && origin.name != self.settings.group {
                self.replica.settle(&key, Some(&text_of(&snooze)));
                changes.push(Taken::SnoozeBegun(snooze));
            } else {
                self.refuse(&key, format!("it would move mail to {}", origin.name));
            }
        }
        self.save(&changes)
    }

    pub(super) fn registry_marks(&mut self, pass: Pass) -> Result<()> {
        let keyed = |(message_id, mark)| (Key::RegistryMark { message_id, mark }, String::new());
        let local =
            Values::from_iter(self.mirror.state.all_registry_marks()?.into_iter().map(keyed));
        self.replica.capture(Kind::Registry, &local, |_| true);
        if pass == Pass::Capture {
            return Ok(());
        }
        let (incoming, mut notes) = (self.replica.incoming(Kind::Registry, &local), Vec::new());
        for (key, text) in &incoming {
            let Key::RegistryMark { message_id, mark } = key else { continue };
            if is_name(message_id) && is_name(mark) && text.as_ref().is_none_or(String::is_empty) {
                self.replica.settle(key, text.as_deref());
                notes.push((message_id.clone(), Note::Mark { name: mark, on: text.is_some() }));
            } else {
                self.refuse(key, "it makes no sense");
            }
        }
        self.save(&Vec::from_iter((!notes.is_empty()).then_some(Taken::RegistryNotes(&notes))))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::services::fixture::Fixture;

    #[test]
    fn a_snooze_returns_mail_only_from_snoozed_and_only_within_its_account() {
        let fixture = Fixture::new("");
        let allows = |place: &str, origin: &str| {
            fixture.deliver(origin, "Subject: a\n\nb");
            let origin = fixture.group(origin);
            let place = GroupName::parse(place).unwrap();
            is_safe(&Snooze { place, likeness: 1, origin: origin.name.clone(), due: 0 }, &origin)
        };
        assert!(allows("mail:Snoozed", "INBOX") && allows("mail:INBOX.Snoozed", "INBOX"));
        for (place, origin) in [
            ("mail:Snoozed", "Trash"),
            ("mail:INBOX", "lists"),
            ("other:Snoozed", "INBOX"),
            ("mail:work/Snoozed", "lists"),
        ] {
            assert!(!allows(place, origin), "{place} to {origin}");
        }
    }
}
