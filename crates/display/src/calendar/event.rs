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
    /// Labels with their values, each of which is one printable line. The first is the title. An
    /// empty label continues the list above it.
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
    let address = entry.calendar_address().unwrap_or_default();
    // A name that lacks its quotes is split at each comma.
    let pieces = entry.parameters(&Parameter::Cn).filter_map(|it| it.as_text()).map(str::trim);
    let name = Vec::from_iter(pieces).join(", ");
    let mut person = if name.is_empty() || name == address {
        address.into()
    } else {
        format!("{name} <{address}>")
    };
    let status = entry
        .parameter(&Parameter::Partstat)
        .and_then(|it| it.as_text())
        .filter(|it| *it != "NEEDS-ACTION");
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

    /// The times of a property. One without a zone is by the clock of the start.
    fn all(&self, property: &Property) -> Vec<Written<'a>> {
        let mut times = Written::all(self.event, property);
        for time in times.iter_mut().filter(|it| it.zone == Zone::Floating) {
            time.zone = self.start.zone;
        }
        times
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
        self.all(&Property::Dtend).first().copied().or_else(|| {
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

    /// A line for each date.
    fn listed(
        &self,
        label: &'static str,
        dates: &mut dyn Iterator<Item = Written<'a>>,
    ) -> Vec<Field> {
        let line = |(index, date)| {
            let value = if index < MAX_DATES { self.told(date) } else { "and more".into() };
            (if index == 0 { label } else { "" }, Some(value))
        };
        dates.take(MAX_DATES + 1).enumerate().map(line).collect()
    }

    fn rule(&self, parts: &'a ICalendarRecurrenceRule) -> Option<Rule<'a>> {
        Rule::new(parts, self.start.time, |until| Some(self.on_own_clock(until)))
    }

    fn on_own_clock(&self, written: Written) -> DateTime {
        self.zones.on_clock_of(self.start.zone, written)
    }

    /// The occurrences from when the message was written; of a series that was over, the first.
    fn next_dates(&self, rule: &Rule) -> Vec<Field> {
        let sent = Written::first(self.event, &Property::Dtstamp).map(|it| self.on_own_clock(it));
        let exceptions = self.all(&Property::Exdate).into_iter().rev();
        let exceptions =
            exceptions.take(MAX_EXCEPTIONS).map(|it| (self.on_own_clock(it), it.is_date));
        let exceptions = Vec::from_iter(exceptions);
        let exclusion = rules_of(self.event, Property::Exrule).find_map(|it| self.rule(it.ok()?));
        let excluded = Vec::from_iter(exclusion.iter().flat_map(|it| it.dates().skip(1)));
        let is_kept = |time: &DateTime| {
            excluded.binary_search(time).is_err()
                && !exceptions
                    .iter()
                    .any(|(it, is_date)| it == time || (*is_date && it.date() == time.date()))
        };
        let from = |first: DateTime| {
            let dates = rule.dates().filter(|time| time.date() >= first.date()).filter(is_kept);
            self.listed("Next", &mut dates.map(|time| Written { time, ..self.start }))
        };
        sent.map(from).filter(|dates| !dates.is_empty()).unwrap_or_else(|| from(rule.start))
    }

    /// The words for a rule, and its next dates if the words do not say enough.
    fn repetition(&self, parts: Result<&'a ICalendarRecurrenceRule, &str>) -> (String, Vec<Field>) {
        let Some(rule) = parts.ok().and_then(|it| self.rule(it)) else {
            let text = parts.map_or_else(String::from, ToString::to_string);
            return (format!("by a rule that topi cannot read: {text}"), Vec::new());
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
        let needs_dates =
            is_shifted || pattern.is_none() || self.event.has_property(&Property::Exrule);
        (words, if needs_dates { self.next_dates(&rule) } else { Vec::new() })
    }

    /// How the event repeats, with the dates that are added and left out.
    fn series(&self) -> Vec<Field> {
        let mut fields = Vec::new();
        for rule in rules_of(self.event, Property::Rrule).take(MAX_RULES) {
            let (words, dates) = self.repetition(rule);
            fields.push(("Repeats", Some(words)));
            fields.extend(dates);
        }
        fields.extend(self.listed("Also on", &mut self.all(&Property::Rdate).into_iter()));
        fields.extend(self.listed("Except", &mut self.all(&Property::Exdate).into_iter()));
        for rule in rules_of(self.event, Property::Exrule).take(1) {
            let words = rule.ok().and_then(|it| wording::pattern(&self.rule(it)?));
            fields.push(("Except", Some(words.unwrap_or("on the dates of a second rule".into()))));
        }
        fields
    }

    /// Where the occurrence was before it was moved.
    fn moved_from(&self) -> Option<String> {
        let before = *self.all(&Property::RecurrenceId).first()?;
        let time = self.on_own_clock(before);
        // Exchange may name an occurrence by its day alone, or by that day's midnight.
        let is_midnight = before.time.time() == Time::midnight() && before.zone != Zone::Offset(0);
        let is_day = before.is_date || self.start.is_date || is_midnight;
        let is_same =
            time == self.start.time || (is_day && before.time.date() == self.start.time.date());
        (!is_same).then(|| self.told(Written { is_date: is_day, ..before }))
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
    pub(super) fn new(
        event: &ICalendarComponent,
        title: Option<String>,
        method: Option<&str>,
        zones: &Zones,
    ) -> Self {
        let is_cancelled = method == Some("CANCEL") || is_cancelled(event);
        let heading = match method {
            _ if is_cancelled => "Cancelled",
            Some("REQUEST") => "Invitation",
            Some("ADD") => "New date",
            Some("DECLINECOUNTER") => "Refused",
            Some("REPLY") => "Answer to",
            Some("COUNTER") => "Proposal",
            _ => "Event",
        };
        let text = |property| text_of(event, &property).map(String::from);
        let times = Times::new(event, zones);
        let unreadable = || {
            event.has_property(&Property::Dtstart).then(|| "at a time that topi cannot read".into())
        };
        let mut fields: Vec<Field> = vec![
            (heading, title.or(Some("(no title)".into()))),
            ("When", times.as_ref().map(Times::when).or_else(unreadable)),
            ("Scope", scope(event, is_cancelled, times.as_ref().and_then(Times::moved_from))),
        ];
        // A message about one occurrence may still carry the rule of its series.
        let occurrence = event.property(&Property::RecurrenceId);
        if occurrence.is_none_or(|it| it.has_parameter(&Parameter::Range)) {
            fields.extend(times.iter().flat_map(Times::series));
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
            is_occurrence: occurrence.is_some(),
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
