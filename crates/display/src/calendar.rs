//! Invitations in iCalendar, and the answers to them (RFC 5545 and 5546).

use calcard::common::PartialDateTime;
use calcard::common::timezone::Tz;
use calcard::icalendar::{
    ICalendar, ICalendarComponent, ICalendarComponentType, ICalendarEntry, ICalendarFrequency,
    ICalendarMethod, ICalendarParameter, ICalendarParameterName, ICalendarParameterValue,
    ICalendarParticipationStatus, ICalendarProperty as Property, ICalendarRecurrenceRule,
    ICalendarValue,
};
use jiff::civil::{DateTime, Weekday};
use jiff::tz::{Offset, TimeZone};
use jiff::{SignedDuration, Timestamp, ZonedDateTime};
use topi_model::text::safe_line;

/// Of a whole calendar, only so many are shown.
const MAX_EVENTS: usize = 50;
const MAX_BYTES: usize = 4 << 20;
const DAY: &str = "%a %-d %b %Y";

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Answer {
    Accepted,
    Tentative,
    Declined,
}

pub struct Calendar(ICalendar);

/// An event in words.
pub struct Event {
    /// Labels with their values, each of which is one printable line.
    pub fields: Vec<(&'static str, String)>,
    pub description: String,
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

fn text_of<'a>(component: &'a ICalendarComponent, property: &Property) -> Option<&'a str> {
    component.property(property)?.values.first()?.as_text().filter(|text| !text.trim().is_empty())
}

fn parameter<'a>(entry: &'a ICalendarEntry, name: &ICalendarParameterName) -> Option<&'a str> {
    entry.parameter(name)?.as_text()
}

fn person(entry: &ICalendarEntry) -> String {
    let address = entry.calendar_address().unwrap_or_default();
    let mut person = match parameter(entry, &ICalendarParameterName::Cn) {
        Some(name) if name != address => format!("{name} <{address}>"),
        _ => address.into(),
    };
    let status = parameter(entry, &ICalendarParameterName::Partstat);
    person.extend(
        status.filter(|it| *it != "NEEDS-ACTION").map(|it| format!(" ({})", it.to_lowercase())),
    );
    person
}

fn civil(time: &PartialDateTime) -> Option<DateTime> {
    let small = |value: Option<u8>| i8::try_from(value.unwrap_or(0)).ok();
    let date =
        jiff::civil::Date::new(time.year?.try_into().ok()?, small(time.month)?, small(time.day)?);
    let clock = jiff::civil::Time::new(small(time.hour)?, small(time.minute)?, 0, 0);
    Some(date.ok()?.to_datetime(clock.ok()?))
}

fn time_of(entry: &ICalendarEntry) -> Option<&PartialDateTime> {
    entry.values.first()?.as_partial_date_time()
}

fn rule_of(component: &ICalendarComponent) -> Option<&ICalendarRecurrenceRule> {
    match component.property(&Property::Rrule)?.values.first()? {
        ICalendarValue::RecurrenceRule(rule) => Some(rule),
        _ => None,
    }
}

fn offset_seconds(time: &PartialDateTime) -> Option<i64> {
    let seconds = i64::from(time.tz_hour?) * 3600 + i64::from(time.tz_minute.unwrap_or(0)) * 60;
    Some(if time.tz_minus { -seconds } else { seconds })
}

/// When a STANDARD or DAYLIGHT period last began before `time`.
fn last_onset(period: &ICalendarComponent, time: DateTime) -> Option<DateTime> {
    let first = civil(time_of(period.property(&Property::Dtstart)?)?)?;
    let Some(rule) = rule_of(period) else { return Some(first).filter(|first| *first <= time) };
    let (month, day) = (rule.bymonth.first()?.month(), rule.byday.first()?);
    let weekday = ["MO", "TU", "WE", "TH", "FR", "SA", "SU"];
    let weekday = weekday.iter().position(|name| day.to_string().ends_with(name))?;
    let weekday = Weekday::from_monday_zero_offset(weekday as i8).ok()?;
    let until = rule.until.as_ref().and_then(civil).unwrap_or(time).min(time);
    let in_year = |year| {
        let start = jiff::civil::Date::new(year, month.try_into().ok()?, 1).ok()?;
        let date = start.nth_weekday_of_month(day.ordwk?.try_into().ok()?, weekday).ok()?;
        Some(date.to_datetime(first.time())).filter(|onset| (first..=until).contains(onset))
    };
    in_year(until.year()).or_else(|| in_year(until.year() - 1))
}

fn repetition(rule: &ICalendarRecurrenceRule) -> String {
    let unit = match rule.freq {
        ICalendarFrequency::Yearly => "year",
        ICalendarFrequency::Monthly => "month",
        ICalendarFrequency::Weekly => "week",
        ICalendarFrequency::Daily => "day",
        _ => return rule.to_string(),
    };
    let mut words = match rule.interval {
        Some(interval @ 2..) => format!("every {interval} {unit}s"),
        _ => format!("every {unit}"),
    };
    let days = rule.byday.iter().map(ToString::to_string);
    let days = Vec::from_iter(days.chain(rule.bymonthday.iter().map(|day| format!("day {day}"))));
    words.extend((!days.is_empty()).then(|| format!(" on {}", days.join(", "))));
    words.extend(rule.count.map(|count| format!(", {count} times")));
    let until = rule.until.as_ref().and_then(civil);
    words.extend(until.map(|until| format!(", until {}", until.strftime(DAY))));
    words
}

impl Calendar {
    /// `None` if the text holds no event.
    pub fn parse(text: &str) -> Option<Self> {
        let text = Some(text.trim_start_matches('\u{feff}')).filter(|it| it.len() <= MAX_BYTES)?;
        Some(Self(ICalendar::parse(text).ok()?)).filter(|it| it.components().next().is_some())
    }

    fn components(&self) -> impl Iterator<Item = &ICalendarComponent> {
        self.0.components.iter().filter(|it| it.component_type == ICalendarComponentType::VEvent)
    }

    fn method(&self) -> Option<&str> {
        text_of(self.0.components.first()?, &Property::Method)
    }

    pub fn wants_answer(&self) -> bool {
        self.method() == Some("REQUEST")
    }

    /// calcard knows Outlook's names. Its rules are a megabyte that every start would have to
    /// relocate, so the system's are used.
    fn named_zone(&self, name: &str) -> Option<TimeZone> {
        match self.0.build_tz_resolver().resolve(name)? {
            Tz::Fixed(offset) => {
                Offset::from_seconds(offset.local_minus_utc()).ok().map(TimeZone::fixed)
            }
            zone => TimeZone::get(&zone.name()?).ok(),
        }
    }

    /// The offset by the calendar's own rules, for a zone that has no known name.
    fn described_offset(&self, zone: &str, time: DateTime) -> Option<i64> {
        let zone = self.0.timezones().find(|it| text_of(it, &Property::Tzid) == Some(zone))?;
        let periods = zone.component_ids.iter().filter_map(|&id| self.0.component_by_id(id));
        let (_, period) =
            periods.filter_map(|it| Some((last_onset(it, time)?, it))).max_by_key(|it| it.0)?;
        offset_seconds(time_of(period.property(&Property::Tzoffsetto)?)?)
    }

    /// `None` if its zone is unknown. A time with no zone is the same everywhere.
    fn moment(&self, entry: &ICalendarEntry, local: &TimeZone) -> Option<ZonedDateTime> {
        let (time, zone) = (time_of(entry)?, entry.tz_id());
        let written = civil(time)?;
        let with_offset =
            |offset: i64| Some(TimeZone::UTC.to_timestamp(written).ok()?.as_second() - offset);
        let seconds = match (offset_seconds(time), zone) {
            (Some(offset), _) => with_offset(offset)?,
            (None, None) => local.to_timestamp(written).ok()?.as_second(),
            (None, Some(zone)) => {
                let by_name = || self.named_zone(zone)?.to_timestamp(written).ok();
                let by_rules = || with_offset(self.described_offset(zone, written)?);
                by_name().map(Timestamp::as_second).or_else(by_rules)?
            }
        };
        Some(Timestamp::from_second(seconds).ok()?.to_zoned_datetime(local.clone()))
    }

    fn when(&self, event: &ICalendarComponent, local: &TimeZone) -> Option<String> {
        let (start, end) = (event.property(&Property::Dtstart)?, event.property(&Property::Dtend));
        let written = civil(time_of(start)?)?;
        if time_of(start)?.hour.is_none() {
            // The end is the day after the last.
            let last = end.and_then(|end| civil(time_of(end)?)?.date().yesterday().ok());
            let last = last.filter(|last| *last > written.date());
            let last = last.map(|last| format!(" to {}", last.strftime(DAY))).unwrap_or_default();
            return Some(format!("{}{last}, all day", written.strftime(DAY)));
        }
        let Some(from) = self.moment(start, local) else {
            let (day, clock) = (written.strftime(DAY), written.strftime("%H:%M"));
            return Some(format!("{day}, {clock} in the unknown zone {}", start.tz_id()?));
        };
        let after_duration = || match event.property(&Property::Duration)?.values.first()? {
            ICalendarValue::Duration(length) => {
                from.checked_add(SignedDuration::from_secs(length.as_seconds())).ok()
            }
            _ => None,
        };
        let to = match end.and_then(|end| self.moment(end, local)).or_else(after_duration) {
            Some(to) if to.date() == from.date() => to.strftime(" to %H:%M").to_string(),
            Some(to) => format!(" to {}, {}", to.strftime(DAY), to.strftime("%H:%M")),
            None => String::new(),
        };
        Some(format!(
            "{}, {}{to} {}",
            from.strftime(DAY),
            from.strftime("%H:%M"),
            from.strftime("%Z")
        ))
    }

    /// The events, with their times in the zone `local`.
    pub fn events(&self, local: &TimeZone) -> Vec<Event> {
        let heading = match self.method() {
            Some("REQUEST") => "Invitation",
            Some("CANCEL") => "Cancelled",
            Some("REPLY") => "Answer to",
            _ => "Event",
        };
        let describe = |event: &ICalendarComponent| {
            let text = |property| text_of(event, &property).map(String::from);
            let attendees = Vec::from_iter(event.properties(&Property::Attendee).map(person));
            let fields = [
                (heading, text(Property::Summary).or(Some("(no title)".into()))),
                ("When", self.when(event, local)),
                ("Repeats", rule_of(event).map(repetition)),
                ("Where", text(Property::Location)),
                ("Organizer", event.property(&Property::Organizer).map(person)),
                ("Attendees", (!attendees.is_empty()).then(|| attendees.join(", "))),
            ];
            let fields =
                fields.into_iter().filter_map(|(name, it)| Some((name, safe_line(&it?).into())));
            Event {
                fields: fields.collect(),
                description: text(Property::Description).unwrap_or_default(),
            }
        };
        self.components().take(MAX_EVENTS).map(describe).collect()
    }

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

#[cfg(test)]
mod tests {
    use super::*;

    const ZONE: &str = "BEGIN:VTIMEZONE\nTZID:Customized\n\
        BEGIN:STANDARD\nDTSTART:16010101T030000\nTZOFFSETFROM:+0200\nTZOFFSETTO:+0100\nRRULE:FREQ=YEARLY;BYDAY=-1SU;BYMONTH=10\nEND:STANDARD\n\
        BEGIN:DAYLIGHT\nDTSTART:16010101T020000\nTZOFFSETFROM:+0100\nTZOFFSETTO:+0200\nRRULE:FREQ=YEARLY;BYDAY=-1SU;BYMONTH=3\nEND:DAYLIGHT\nEND:VTIMEZONE";

    fn invitation(lines: &str) -> Calendar {
        let text = format!(
            "BEGIN:VCALENDAR\nMETHOD:REQUEST\n{ZONE}\nBEGIN:VEVENT\nUID:u1\n{lines}\nEND:VEVENT\nEND:VCALENDAR\n"
        );
        Calendar::parse(&text).unwrap()
    }

    #[test]
    fn times_are_told_in_the_local_zone() {
        for (lines, expected) in [
            ("DTSTART:20240305T090000Z\nDURATION:PT30M", "Tue 5 Mar 2024, 09:00 to 09:30 UTC"),
            ("DTSTART;TZID=America/New_York:20240705T210000", "Sat 6 Jul 2024, 01:00 UTC"),
            ("DTSTART;TZID=Tokyo Standard Time:20240705T100000", "Fri 5 Jul 2024, 01:00 UTC"),
            ("DTSTART;TZID=Customized:20240330T100000", "Sat 30 Mar 2024, 09:00 UTC"),
            ("DTSTART;TZID=Customized:20240331T100000", "Sun 31 Mar 2024, 08:00 UTC"),
            (
                "DTSTART;TZID=Moon:20240331T100000",
                "Sun 31 Mar 2024, 10:00 in the unknown zone Moon",
            ),
            ("DTSTART;VALUE=DATE:20240305\nDTEND;VALUE=DATE:20240306", "Tue 5 Mar 2024, all day"),
        ] {
            assert_eq!(invitation(lines).events(&TimeZone::UTC)[0].fields[1].1, expected);
        }
    }

    #[test]
    fn an_answer_names_the_event_and_only_its_own_attendee() {
        let calendar = invitation(
            "SEQUENCE:2\nORGANIZER:MAILTO:bo@example.org\nATTENDEE:mailto:cy@example.org\n\
             ATTENDEE;RSVP=TRUE:mailto:Ann@example.org\nBEGIN:VALARM\nACTION:DISPLAY\nEND:VALARM",
        );
        let own = ["a@example.org".into(), "ann@example.org".into()];
        let reply = calendar.reply(Answer::Declined, &own, Timestamp::UNIX_EPOCH).unwrap();
        assert_eq!(reply.organizer, "bo@example.org");
        for line in [
            "METHOD:REPLY",
            "UID:u1",
            "SEQUENCE:2",
            "DTSTAMP:19700101T000000Z",
            "ATTENDEE;PARTSTAT=DECLINED:mailto:Ann@example.org",
        ] {
            assert!(reply.calendar.contains(&format!("\n{line}\r\n")), "{}", reply.calendar);
        }
        assert!(!reply.calendar.contains("cy@") && !reply.calendar.contains("VALARM"));
    }
}
