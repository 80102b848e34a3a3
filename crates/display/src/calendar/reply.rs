//! The answer to an invitation (RFC 5546).

use calcard::common::PartialDateTime;
use calcard::icalendar::{
    ICalendar, ICalendarComponentType, ICalendarEntry, ICalendarMethod, ICalendarParameter,
    ICalendarParameterValue, ICalendarParticipationStatus, ICalendarProperty as Property,
    ICalendarValue,
};
use jiff::Timestamp;
use topi_model::text::safe_line;

use super::{Calendar, text_of};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Answer {
    Accepted,
    Tentative,
    Declined,
}

pub struct Reply {
    pub organizer: String,
    pub subject: String,
    pub text: String,
    pub calendar: String,
}

#[derive(Debug, thiserror::Error)]
pub enum ReplyError {
    #[error("This event asks for no answer")]
    NotAnInvitation,
    #[error("The invitation names no organizer")]
    NoOrganizer,
    #[error("Set address under [identity] first")]
    NoAddress,
}

impl Calendar {
    /// Answers as the attendee who has one of the `own` addresses, or else as the first of them.
    pub fn reply(
        &self,
        answer: Answer,
        own: &[String],
        now: Timestamp,
    ) -> Result<Reply, ReplyError> {
        let first = self.components().next().filter(|_| self.wants_answer());
        let first = first.ok_or(ReplyError::NotAnInvitation)?;
        let organizer = first.property(&Property::Organizer).and_then(|it| it.calendar_address());
        let organizer = organizer.ok_or(ReplyError::NoOrganizer)?;
        let mut invited =
            first.properties(&Property::Attendee).filter_map(|it| it.calendar_address());
        let invited = invited.find(|it| own.iter().any(|own| own.eq_ignore_ascii_case(it)));
        let address = invited.or(own.first().map(String::as_str));
        let address = address.ok_or(ReplyError::NoAddress)?;
        let (status, word) = match answer {
            Answer::Accepted => (ICalendarParticipationStatus::Accepted, "Accepted"),
            Answer::Tentative => (ICalendarParticipationStatus::Tentative, "Tentative"),
            Answer::Declined => (ICalendarParticipationStatus::Declined, "Declined"),
        };
        let attendee = ICalendarEntry::new(Property::Attendee)
            .with_param(ICalendarParameter::partstat(ICalendarParameterValue::Partstat(status)))
            .with_value(ICalendarValue::Text(format!("mailto:{address}")));
        let title = safe_line(text_of(first, &Property::Summary).unwrap_or_default());
        Ok(Reply {
            organizer: safe_line(organizer).into(),
            subject: format!("{word}: {title}"),
            text: format!("{word} by {address}: {title}\n"),
            calendar: self.reply_calendar(&attendee, now).to_string(),
        })
    }

    fn reply_calendar(&self, attendee: &ICalendarEntry, now: Timestamp) -> ICalendar {
        const REPEATED: [Property; 8] = [
            Property::Uid,
            Property::Sequence,
            Property::RecurrenceId,
            Property::Organizer,
            Property::Summary,
            Property::Dtstart,
            Property::Dtend,
            Property::Duration,
        ];
        let mut reply = self.0.clone();
        for event in &mut reply.components {
            if event.component_type == ICalendarComponentType::VEvent {
                event.entries.retain(|entry| REPEATED.contains(&entry.name));
                event.entries.push(attendee.clone());
                event.add_dtstamp(PartialDateTime::from_utc_timestamp(now.as_second()));
                event.component_ids.clear();
            }
        }
        let root = &mut reply.components[0];
        root.entries.clear();
        root.add_property(Property::Version, ICalendarValue::Text("2.0".into()));
        root.add_property(Property::Prodid, ICalendarValue::Text("-//topi//EN".into()));
        root.add_property(Property::Method, ICalendarValue::Method(ICalendarMethod::Reply));
        reply
    }
}
