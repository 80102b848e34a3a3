//! An event in words.

use calcard::icalendar::{
    ICalendarComponent, ICalendarEntry, ICalendarParameterName as Parameter,
    ICalendarProperty as Property, ICalendarRecurrenceRule, ICalendarValue,
};
use jiff::civil::{DateTime, Time};
use topi_model::text::safe_line;

use super::recurrence::{Rule, rules_of};
use super::zones::{Written, Zone, Zones, later};
use super::{text_of, wording};

const DAY: &str = "%a %-d %b %Y";
const DAY_AND_CLOCK: &str = "%a %-d %b %Y, %H:%M";
/// So many dates are listed in one field.
const MAX_DATES: usize = 6;
const MAX_RULES: usize = 2;
/// A longer description is shown even if the message repeats it.
const MAX_COMPARED_LINES: usize = 100;
const MAX_COMPARED_BYTES: usize = 64 << 10;
/// So many exceptions are taken out of the next dates.
const MAX_EXCEPTIONS: usize = 200;

pub struct Event {
    /// Labels with their values, each of which is one printable line. The first is the title.
    pub fields: Vec<(&'static str, String)>,
    pub description: String,
    /// In RFC 3339, or a day. `None` if it is missing or its zone is unknown.
    pub start: Option<String>,
    pub is_cancelled: bool,
    /// It stands for one occurrence of a series, or for those from one on.
    pub is_occurrence: bool,
}

pub fn is_cancelled(event: &ICalendarComponent) -> bool {
    text_of(event, &Property::Status) == Some("CANCELLED")
}

fn person(entry: &ICalendarEntry) -> String {
    let parameter = |name| entry.parameter(&name)?.as_text();
    let address = entry.calendar_address().unwrap_or_default();
    let mut person = match parameter(Parameter::Cn) {
        Some(name) if name != address => format!("{name} <{address}>"),
        _ => address.into(),
    };
    let status = parameter(Parameter::Partstat).filter(|it| *it != "NEEDS-ACTION");
    person.extend(status.map(|it| format!(" ({})", it.to_lowercase())));
    person
}

/// The times of one event.
struct Times<'a> {
    event: &'a ICalendarComponent,
    zones: &'a Zones<'a>,
    start: Written<'a>,
}

impl<'a> Times<'a> {
    fn new(event: &'a ICalendarComponent, zones: &'a Zones<'a>) -> Option<Self> {
        let start = Written::first(event, &Property::Dtstart);
        let mut start = start.or_else(|| Written::first(event, &Property::RecurrenceId))?;
        // Exchange writes a whole day as the time between two midnights.
        let all_day = Property::Other("X-MICROSOFT-CDO-ALLDAYEVENT".into());
        start.is_date |=
            start.time.time() == Time::midnight() && text_of(event, &all_day) == Some("TRUE");
        Some(Self { event, zones, start })
    }

    /// The time on the local clock if that can be known, and the words for its zone.
    fn on_clock(&self, written: Written) -> (DateTime, String) {
        match (self.zones.moment(written), written.zone) {
            (Some(moment), _) => (moment.datetime(), moment.strftime("%Z").to_string()),
            (None, Zone::Named(name)) => (written.time, format!("in the unknown zone {name}")),
            (None, _) => (written.time, "in an unknown zone".into()),
        }
    }

    fn told(&self, written: Written) -> String {
        if written.is_date || self.start.is_date {
            return written.time.strftime(DAY).to_string();
        }
        let (time, zone) = self.on_clock(written);
        format!("{} {zone}", time.strftime(DAY_AND_CLOCK))
    }

    fn end(&self) -> Option<Written<'a>> {
        Written::first(self.event, &Property::Dtend).or_else(|| {
            let ICalendarValue::Duration(length) =
                self.event.property(&Property::Duration)?.values.first()?
            else {
                return None;
            };
            // Hours are as they pass, whatever the clocks do meanwhile.
            let moment = self.zones.moment(self.start).filter(|_| length.days + length.weeks == 0);
            let start = moment.filter(|_| !self.start.is_date).map_or(self.start, |it| Written {
                time: it.datetime(),
                zone: Zone::Offset(it.offset().seconds().into()),
                ..self.start
            });
            Some(Written { time: later(start.time, length.as_seconds())?, ..start })
        })
    }

    fn when(&self) -> String {
        let (start, end) = (self.start, self.end());
        if start.is_date {
            // The end is the day after the last.
            let last = end.and_then(|end| end.time.date().yesterday().ok());
            let last = last.filter(|last| *last > start.time.date());
            let last = last.map(|last| format!(" to {}", last.strftime(DAY))).unwrap_or_default();
            return format!("{}{last}, all day", self.told(start));
        }
        let Some(end) = end.filter(|end| *end != start) else { return self.told(start) };
        let ((from, zone), (to, end_zone)) = (self.on_clock(start), self.on_clock(end));
        if zone != end_zone {
            return format!("{} to {}", self.told(start), self.told(end));
        }
        let format = if to.date() == from.date() { "%H:%M" } else { DAY_AND_CLOCK };
        format!("{} to {} {zone}", from.strftime(DAY_AND_CLOCK), to.strftime(format))
    }

    fn for_programs(&self) -> Option<String> {
        if self.start.is_date {
            return Some(self.start.time.date().to_string());
        }
        Some(self.zones.moment(self.start)?.timestamp().to_string())
    }

    fn listed(&self, dates: impl IntoIterator<Item = Written<'a>>) -> Option<String> {
        let mut dates = dates.into_iter();
        let told = Vec::from_iter(dates.by_ref().take(MAX_DATES).map(|it| self.told(it)));
        let more = if dates.next().is_some() { "; and more" } else { "" };
        (!told.is_empty()).then(|| told.join("; ") + more)
    }

    fn on_own_clock(&self, written: Written) -> DateTime {
        self.zones.on_clock_of(self.start.zone, written)
    }

    /// The occurrences from when the message was written; of a series that was over, the first.
    fn next_dates(&self, rule: &Rule) -> Option<String> {
        let sent = Written::first(self.event, &Property::Dtstamp).map(|it| self.on_own_clock(it));
        let exceptions = Written::all(self.event, &Property::Exdate).into_iter().rev();
        let exceptions =
            exceptions.take(MAX_EXCEPTIONS).map(|it| (self.on_own_clock(it), it.is_date));
        let exceptions = Vec::from_iter(exceptions);
        let is_kept = |time: &DateTime| {
            !exceptions
                .iter()
                .any(|(it, is_date)| it == time || (*is_date && it.date() == time.date()))
        };
        let from = |first: DateTime| {
            let dates = rule.dates().filter(|time| time.date() >= first.date()).filter(is_kept);
            self.listed(dates.map(|time| Written { time, ..self.start }))
        };
        sent.and_then(from).or_else(|| from(rule.start))
    }

    /// The fields for one rule.
    fn repetition(&self, parts: Result<&'a ICalendarRecurrenceRule, &str>) -> [Field; 2] {
        let rule = parts
            .ok()
            .and_then(|it| Rule::new(it, self.start.time, |until| Some(self.on_own_clock(until))));
        let Some(rule) = rule else {
            let text = parts.map_or_else(String::from, ToString::to_string);
            return [
                ("Repeats", Some(format!("by a rule that topi cannot read: {text}"))),
                ("Next", None),
            ];
        };
        let pattern = wording::pattern(&rule);
        let mut words = pattern.clone().unwrap_or_else(|| "on the dates below".into());
        words.extend(
            rule.parts
                .count
                .map(|it| if it == 1 { ", once".into() } else { format!(", {it} times") }),
        );
        if let Some(until) = rule.until {
            // An end before the event's time of day leaves that day out.
            let is_early = !self.start.is_date && until.time() < rule.start.time();
            let last = until.date().yesterday().ok().filter(|_| is_early && rule.is_once_a_day());
            words += &format!(", until {}", last.unwrap_or(until.date()).strftime(DAY));
        }
        // The rule's days are those of its own zone, in winter as in summer.
        let is_other_day = |days: i64| {
            let time = later(self.start.time, days * 86_400).unwrap_or(self.start.time);
            self.on_clock(Written { time, ..self.start }).0.date() != time.date()
        };
        let is_shifted = !self.start.is_date && [0, 120, 240].into_iter().any(is_other_day);
        if is_shifted && pattern.is_some() {
            let name = if let Zone::Named(name) = self.start.zone { name } else { "UTC" };
            words += &format!(", in the zone {name}");
        }
        let next = if is_shifted || pattern.is_none() { self.next_dates(&rule) } else { None };
        [("Repeats", Some(words)), ("Next", next)]
    }

    /// Where the occurrence was before it was moved.
    fn moved_from(&self) -> Option<String> {
        let before = Written::first(self.event, &Property::RecurrenceId)?;
        let time = self.on_own_clock(before);
        // Exchange may name an occurrence by its day alone, or by that day's midnight.
        let is_day = before.is_date || self.start.is_date || before.time.time() == Time::midnight();
        let is_same =
            time == self.start.time || (is_day && before.time.date() == self.start.time.date());
        (!is_same).then(|| self.told(before))
    }
}

type Field = (&'static str, Option<String>);

/// How much of a series the message is about.
fn scope(
    event: &ICalendarComponent,
    is_cancelled: bool,
    moved_from: Option<String>,
) -> Option<String> {
    let sequence =
        event.property(&Property::Sequence).and_then(|it| it.values.first()?.as_integer());
    let is_series = event.has_property(&Property::Rrule) || event.has_property(&Property::Rdate);
    let (subject, verb) = match event.property(&Property::RecurrenceId) {
        Some(id) if id.has_parameter(&Parameter::Range) => {
            ("this and all later occurrences", "are")
        }
        Some(_) => ("only this occurrence", "is"),
        None if is_series && (is_cancelled || sequence > Some(0)) => ("the whole series", "is"),
        None => return None,
    };
    let fate = if is_cancelled { format!(" {verb} cancelled") } else { String::new() };
    let moved = moved_from.map(|time| format!(", moved from {time}")).unwrap_or_default();
    Some(format!("{subject}{fate}{moved}"))
}

impl Event {
    pub(super) fn new(event: &ICalendarComponent, method: Option<&str>, zones: &Zones) -> Self {
        let is_cancelled = method == Some("CANCEL") || is_cancelled(event);
        let heading = match method {
            _ if is_cancelled => "Cancelled",
            Some("REQUEST") => "Invitation",
            Some("REPLY") => "Answer to",
            Some("COUNTER") => "Proposal",
            _ => "Event",
        };
        let text = |property| text_of(event, &property).map(String::from);
        let times = Times::new(event, zones);
        let mut fields: Vec<Field> = vec![
            (heading, text(Property::Summary).or(Some("(no title)".into()))),
            ("When", times.as_ref().map(Times::when)),
            ("Scope", scope(event, is_cancelled, times.as_ref().and_then(Times::moved_from))),
        ];
        if let Some(times) = &times {
            fields.extend(rules_of(event).take(MAX_RULES).flat_map(|rule| times.repetition(rule)));
            fields.push(("Also on", times.listed(Written::all(event, &Property::Rdate))));
            fields.push(("Except", times.listed(Written::all(event, &Property::Exdate))));
        }
        let attendees = Vec::from_iter(event.properties(&Property::Attendee).map(person));
        fields.extend([
            ("Where", text(Property::Location)),
            ("Organizer", event.property(&Property::Organizer).map(person)),
            ("Attendees", (!attendees.is_empty()).then(|| attendees.join(", "))),
            ("Comment", text(Property::Comment)),
        ]);
        let printable = |(name, value): Field| Some((name, safe_line(&value?).into()));
        Self {
            fields: fields.into_iter().filter_map(printable).collect(),
            description: text(Property::Description).unwrap_or_default(),
            start: times.as_ref().and_then(Times::for_programs),
            is_cancelled,
            is_occurrence: event.has_property(&Property::RecurrenceId),
        }
    }

    /// Whether its description says anything that `text` does not. Calendar programs also send it
    /// as the text of the message.
    pub fn adds_to(&self, text: &str) -> bool {
        let letters = |text: &str| text.replace(|c: char| !c.is_alphanumeric(), "");
        let text = letters(&text[..text.floor_char_boundary(MAX_COMPARED_BYTES)]);
        let lines = self.description.lines().take(MAX_COMPARED_LINES);
        lines.map(letters).any(|line| !text.contains(&line))
            || self.description.lines().nth(MAX_COMPARED_LINES).is_some()
    }
}
