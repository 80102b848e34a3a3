//! The diary: groups whose articles are events.

use std::fs;
use std::sync::Arc;

use jiff::Timestamp;
use topi_backends::Stored;
use topi_backends::diary::Schedule;
pub use topi_backends::diary::{ORDER as SCHEDULE_ORDER, ScheduleError, header_names, headers_for};
use topi_compose::Finished;
use topi_mirror::{Error, Group, Mirror, Paths, Result, Task, file_name};
use topi_model::{ArticleId, GroupName, Mark, MarkEdit, MarkSet, Number, NumberSet, Overview};

#[derive(Debug, thiserror::Error)]
pub(crate) enum DiaryError {
    #[error("article {number}: {source}")]
    StoredSchedule { number: Number, source: Box<dyn std::error::Error + Send + Sync> },
    #[error(transparent)]
    BadSchedule(Box<dyn std::error::Error + Send + Sync>),
    #[error("{0} is not a diary")]
    NotADiary(String),
    #[error("there is no diary; add a server with type = \"diary\" and a path")]
    NoDiary,
    #[error("{when} does not come any more")]
    Past { when: String },
}

impl From<DiaryError> for Error {
    fn from(error: DiaryError) -> Self {
        match error {
            DiaryError::StoredSchedule { .. } => Self::failed(error),
            DiaryError::BadSchedule(_)
            | DiaryError::NotADiary(_)
            | DiaryError::NoDiary
            | DiaryError::Past { .. } => Self::usage(error),
        }
    }
}

pub struct Event {
    pub group: GroupName,
    pub number: Number,
    pub subject: String,
    /// Its next occurrence.
    pub next: Timestamp,
}

impl Event {
    /// `Sun 2027-03-14 18:30`, in local time.
    pub fn format_time(time: Timestamp) -> String {
        jiff::tz::TimeZone::system().to_datetime(time).strftime("%a %Y-%m-%d %H:%M").to_string()
    }

    /// One line of the agenda.
    pub fn line(&self) -> String {
        let minutes =
            (self.next.as_second() - Timestamp::now().as_second() + 59).max(0) as u64 / 60;
        let units = [(365 * 1440, "year"), (1440, "day"), (60, "hour")];
        let (size, unit) =
            units.into_iter().find(|(size, _)| minutes >= 2 * size).unwrap_or((1, "minute"));
        let left = topi_model::text::counted(minutes / size, unit);
        format!("{}  in {left:11} {}", Self::format_time(self.next), self.subject)
    }
}

fn schedule(mirror: &Mirror, group: &Group, number: Number, task: &Task) -> Result<Schedule> {
    let stored = mirror.stored(group, number, task)?;
    Schedule::of(&stored.bytes)
        .map_err(|error| DiaryError::StoredSchedule { number, source: error.into() }.into())
}

/// Gives events the date of their next occurrence, to be shown and sorted by. They are of one
/// group.
pub(crate) fn date_events(mirror: &Mirror, overviews: &mut [(ArticleId, Overview)], task: &Task) {
    let group = overviews.first().and_then(|(id, _)| mirror.known_group(id.group).ok());
    let Some(group) = group.filter(Group::is_diary) else { return };
    for (id, overview) in overviews {
        let schedule = schedule(mirror, &group, id.number, task).ok();
        let next = schedule.and_then(|schedule| schedule.next_after(Timestamp::now()));
        overview.date = next.map_or(overview.date, |time| time.as_second());
    }
}

/// Adds events, and raises their reminders.
pub struct Diary {
    pub(crate) paths: Paths,
    pub(crate) mirror: Arc<Mirror>,
}

impl Diary {
    /// An article with a bad schedule is noted and left out.
    fn schedules(&self, group: &Group, task: &Task) -> Result<Vec<(Number, Schedule)>> {
        let mut found = Vec::new();
        for number in &group.marks.present {
            let schedule =
                task.tolerate(&group.name, schedule(&self.mirror, group, number, task))?;
            found.extend(schedule.map(|schedule| (number, schedule)));
        }
        Ok(found)
    }

    fn groups(&self, task: &Task) -> Result<Vec<Group>> {
        let mut servers = self.mirror.servers.all();
        servers.retain(|server| server.reminders().is_some());
        if servers.is_empty() {
            return Ok(Vec::new());
        }
        for server in servers {
            task.tolerate(&server.name, self.mirror.discover_unless_unmade(&server, task))?;
        }
        let mut groups = self.mirror.groups()?;
        groups.retain(|group| group.is_diary() && group.level.is_alive());
        self.mirror.refresh(&groups, task)
    }

    /// Makes unread the events that have come, or whose reminder has, since the last time.
    pub(crate) fn raise_reminders(&self, task: &Task) -> Result<()> {
        let (folder, now) = (self.paths.data.join("diary"), Timestamp::now());
        for group in self.groups(task)? {
            let file = folder.join(file_name(&group.name.to_string()));
            let last = fs::read_to_string(&file).ok().and_then(|text| text.trim().parse().ok());
            if let Some((since, reminders)) = last.zip(group.reminders()) {
                let schedules = self.schedules(&group, task)?.into_iter();
                let due = schedules.filter(|(_, schedule)| reminders.is_due(schedule, since, now));
                let due = group.select(due.map(|(number, _)| number).collect());
                self.mirror.edit_marks(&due, MarkEdit::new(Mark::Read, false))?;
            }
            topi_store::create_private_folder(&folder)?;
            fs::write(&file, format!("{now}\n"))
                .map_err(|source| Error::Save { path: file, source })?;
        }
        Ok(())
    }

    /// The events that are still to come, the soonest first.
    pub fn agenda(&self, task: &Task) -> Result<Vec<Event>> {
        let (mut events, now) = (Vec::new(), Timestamp::now());
        for group in self.groups(task)? {
            for (number, schedule) in self.schedules(&group, task)? {
                let Some(next) = schedule.next_after(now) else { continue };
                let subject = self
                    .mirror
                    .parsed(&group, number, task)?
                    .0
                    .head()
                    .text("subject")
                    .unwrap_or_default();
                events.push(Event { group: group.name.clone(), number, subject, next });
            }
        }
        events.sort_by_key(|event| event.next);
        Ok(events)
    }

    /// Takes out of `numbers` the events that may still occur, so that they do not expire.
    pub(crate) fn keep_coming_events(
        &self,
        group: &Group,
        numbers: NumberSet,
        task: &Task,
    ) -> Result<NumberSet> {
        if !group.is_diary() {
            return Ok(numbers);
        }
        let schedules = self.schedules(group, task)?.into_iter();
        let past =
            schedules.filter(|(_, schedule)| schedule.next_after(Timestamp::now()).is_none());
        Ok(numbers & past.map(|(number, _)| number).collect::<NumberSet>())
    }

    /// The group that `name` stands for, which need not be there yet. Without a server it is on
    /// the first diary; and with no name at all, it is that diary's first group.
    pub fn group(&self, name: Option<&str>, task: &Task) -> Result<GroupName> {
        if let Some(full) = name.and_then(GroupName::parse) {
            let is_diary = self.mirror.servers.named(&full.server)?.reminders().is_some();
            return if is_diary {
                Ok(full)
            } else {
                Err(DiaryError::NotADiary(full.server).into())
            };
        }
        let first = self.mirror.servers.first(|it| it.reminders().map(drop));
        let (server, ()) = first.ok_or(DiaryError::NoDiary)?;
        let known = self.groups(task)?.into_iter().find(|group| group.name.server == server);
        let usual = known.map_or("events".into(), |group| group.name.name);
        Ok(GroupName::new(server, name.map_or(usual, String::from)))
    }

    /// Puts a copy of `message` in the diary. `when` is a time, or the seven values of a schedule.
    fn add_scheduled(
        &self,
        to: &GroupName,
        mut message: Finished,
        when: &str,
        task: &Task,
    ) -> Result<Timestamp> {
        let headers = headers_for(when).map_err(|error| DiaryError::BadSchedule(error.into()))?;
        for (name, value) in headers.iter().rev() {
            message.set(name, value).map_err(Error::usage)?;
        }
        let (bytes, now) = (message.to_bytes(), Timestamp::now());
        let schedule =
            Schedule::of(&bytes).map_err(|error| DiaryError::BadSchedule(error.into()))?;
        let next =
            schedule.next_after(now).ok_or_else(|| DiaryError::Past { when: when.into() })?;
        let group = self.mirror.filer().deliver(
            to,
            &[(Stored { bytes, arrival: now.as_second() }, MarkSet::NONE)],
            task,
        )?;
        self.mirror.refresh(&[group], task)?;
        Ok(next)
    }

    /// Copies an article to the diary as an event, and gives its first occurrence.
    pub fn schedule_article(
        &self,
        id: ArticleId,
        to: &GroupName,
        when: &str,
        task: &Task,
    ) -> Result<Timestamp> {
        let stored = self.mirror.stored(&self.mirror.known_group(id.group)?, id.number, task)?;
        self.add_scheduled(to, Finished::new(&stored.bytes), when, task)
    }

    pub fn add_event(
        &self,
        to: &GroupName,
        subject: &str,
        when: &str,
        task: &Task,
    ) -> Result<Timestamp> {
        let mut message = Finished::new(b"From: Diary <diary@topi.invalid>\n\n");
        let date = topi_compose::date(&jiff::ZonedDateTime::now());
        for (name, value) in [
            ("Message-ID", &topi_compose::message_id("")[..]),
            ("Date", &date),
            ("Subject", subject),
        ] {
            message.set(name, value).map_err(Error::usage)?;
        }
        self.add_scheduled(to, message, when, task)
    }
}

#[cfg(test)]
mod tests {

    use super::*;
    use crate::services::fixture::Fixture;

    #[test]
    fn events_need_a_diary_server() {
        let (fixture, task) = (Fixture::new(""), Task::default());
        let diary =
            Diary { paths: Paths::under(&fixture.config.folder.0), mirror: fixture.mirror.clone() };
        let error = diary.group(None, &task).unwrap_err();
        assert!(matches!(error.downcast_ref(), Some(DiaryError::NoDiary)));
        let error = diary.group(Some("mail:INBOX"), &task).unwrap_err();
        assert!(matches!(error.downcast_ref(), Some(DiaryError::NotADiary(_))));
    }
}
