//! Times as they are written, and the moments that they mean.

use std::collections::HashMap;

use calcard::common::PartialDateTime;
use calcard::common::timezone::Tz;
use calcard::icalendar::{
    ICalendar, ICalendarComponent, ICalendarComponentType as Kind, ICalendarEntry, ICalendarPeriod,
    ICalendarProperty as Property, ICalendarValue,
};
use jiff::civil::{Date, DateTime, Time};
use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp, ZonedDateTime};

use super::recurrence::{Rule, rules_of};

/// The history of a real zone has far fewer.
const MAX_PERIODS: usize = 200;

#[derive(Clone, Copy, PartialEq)]
pub enum Zone<'a> {
    /// The time is the same on every clock.
    Floating,
    /// Seconds ahead of UTC.
    Offset(i64),
    Named(&'a str),
}

#[derive(Clone, Copy, PartialEq)]
pub struct Written<'a> {
    pub time: DateTime,
    /// It names only a day.
    pub is_date: bool,
    pub zone: Zone<'a>,
}

fn offset_seconds(time: &PartialDateTime) -> Option<i64> {
    let seconds = i64::from(time.tz_hour?) * 3600 + i64::from(time.tz_minute.unwrap_or(0)) * 60;
    Some(if time.tz_minus { -seconds } else { seconds })
}

pub fn later(time: DateTime, seconds: i64) -> Option<DateTime> {
    time.checked_add(SignedDuration::from_secs(seconds)).ok()
}

impl<'a> Written<'a> {
    pub fn new(value: &PartialDateTime, zone: Option<&'a str>) -> Option<Self> {
        let small = |value: Option<u8>| i8::try_from(value.unwrap_or(0)).ok();
        let date = Date::new(value.year?.try_into().ok()?, small(value.month)?, small(value.day)?);
        // Some programs write the end of a day as 24:00.
        let (date, hour) = match small(value.hour)? {
            24 => (date.ok()?.tomorrow(), 0),
            hour => (date, hour),
        };
        let clock = Time::new(hour, small(value.minute)?, 0, 0);
        let zone = offset_seconds(value).map(Zone::Offset).or(zone.map(Zone::Named));
        Some(Self {
            time: date.ok()?.to_datetime(clock.ok()?),
            is_date: value.hour.is_none(),
            zone: zone.unwrap_or(Zone::Floating),
        })
    }

    /// Every time that a component gives for a property. Of a period, that is its start.
    pub fn all(component: &'a ICalendarComponent, property: &Property) -> Vec<Self> {
        let of_entry = |entry: &'a ICalendarEntry| {
            entry.values.iter().filter_map(|value| match value {
                ICalendarValue::Period(
                    ICalendarPeriod::Range { start, .. } | ICalendarPeriod::Duration { start, .. },
                ) => Self::new(start, entry.tz_id()),
                _ => Self::new(value.as_partial_date_time()?, entry.tz_id()),
            })
        };
        component.entries.iter().filter(|it| it.name == *property).flat_map(of_entry).collect()
    }

    pub fn first(component: &'a ICalendarComponent, property: &Property) -> Option<Self> {
        Self::all(component, property).first().copied()
    }
}

/// A STANDARD or DAYLIGHT period of a zone. Its onsets are by the clock before them.
struct Period<'a> {
    first: DateTime,
    rule: Option<Rule<'a>>,
    dates: Vec<DateTime>,
    offset_before: i64,
    offset: i64,
}

impl<'a> Period<'a> {
    fn new(period: &'a ICalendarComponent) -> Option<Self> {
        let offset_of = |property| {
            offset_seconds(period.property(&property)?.values.first()?.as_partial_date_time()?)
        };
        let offset = offset_of(Property::Tzoffsetto)?;
        let offset_before = offset_of(Property::Tzoffsetfrom).unwrap_or(offset);
        let on_the_clock = |written: Written| match written.zone {
            Zone::Offset(own) => later(written.time, offset_before - own),
            _ => Some(written.time),
        };
        let first = Written::first(period, &Property::Dtstart).map_or(DateTime::MIN, |it| it.time);
        let rule = match rules_of(period, Property::Rrule).next() {
            Some(rule) => {
                Some(Rule::new(rule.ok()?, first, on_the_clock).filter(Rule::suits_a_zone)?)
            }
            None => None,
        };
        let dates = Written::all(period, &Property::Rdate).into_iter().filter_map(on_the_clock);
        Some(Self { first, rule, dates: dates.collect(), offset_before, offset })
    }

    /// When it last began before `time`. An hour that is skipped still has the old offset.
    fn last_onset(&self, time: DateTime) -> Option<DateTime> {
        let time = later(time, (self.offset_before - self.offset).min(0))?;
        let by_rule = self.rule.as_ref().and_then(|rule| rule.last_yearly(time));
        let listed = self.dates.iter().copied().chain([self.first]);
        listed.filter(|onset| *onset <= time).chain(by_rule).max()
    }
}

/// What is left of a zone's name however it is quoted, escaped and split.
fn key(name: &str) -> String {
    let kept = name.chars().filter(|c| c.is_alphanumeric() || matches!(c, '+' | '-'));
    kept.flat_map(char::to_lowercase).collect()
}

/// calcard knows Outlook's names. Its rules are a megabyte that every start would have to
/// relocate, so the system's are used.
fn known_zone(name: &str) -> Option<TimeZone> {
    // The offset in `(UTC+01:00) Berlin` is that of winter, so only the places count.
    let places = name.strip_prefix('(').and_then(|rest| rest.split_once(')'));
    let name = places.map_or(name, |(_, places)| places).trim();
    match name.parse() {
        Ok(zone @ Tz::Tz(_)) if !name.starts_with('(') => TimeZone::get(&zone.name()?).ok(),
        _ => TimeZone::get(name.trim_start_matches("tzone://Microsoft/")).ok(),
    }
}

pub struct Zones<'a> {
    /// The zones that the calendar describes, by [`key`].
    described: HashMap<String, Vec<Period<'a>>>,
    local: &'a TimeZone,
}

impl<'a> Zones<'a> {
    pub fn of(calendar: &'a ICalendar, local: &'a TimeZone) -> Self {
        let read = |zone: &'a ICalendarComponent| {
            let name = zone.property(&Property::Tzid)?.values.iter().filter_map(|it| it.as_text());
            let periods = zone.component_ids.iter().filter_map(|&id| calendar.component_by_id(id));
            let periods =
                periods.filter(|it| matches!(it.component_type, Kind::Standard | Kind::Daylight));
            // With one period missing, the others would give wrong times.
            let periods: Vec<Period> = periods.map(Period::new).collect::<Option<_>>()?;
            (periods.len() <= MAX_PERIODS).then(|| (key(&String::from_iter(name)), periods))
        };
        Self { described: calendar.timezones().filter_map(read).collect(), local }
    }

    /// Seconds ahead of UTC, or `None` if the zone is unknown.
    fn offset(&self, zone: Zone, time: DateTime) -> Option<i64> {
        let offset_in = |zone: &TimeZone| {
            let [utc, own] = [&TimeZone::UTC, zone].map(|zone| zone.to_timestamp(time).ok());
            Some(utc?.as_second() - own?.as_second())
        };
        let name = match zone {
            Zone::Floating => return offset_in(self.local),
            Zone::Offset(offset) => return Some(offset),
            Zone::Named(name) => name,
        };
        let periods = self.described.get(&key(name)).map_or(&[][..], |periods| periods);
        let begun = periods.iter().filter_map(|it| Some((it.last_onset(time)?, it.offset)));
        let earliest = || periods.iter().min_by_key(|it| it.first).map(|it| it.offset_before);
        begun.max().map(|it| it.1).or_else(|| offset_in(&known_zone(name)?)).or_else(earliest)
    }

    /// In the local zone. `None` if its own is unknown.
    pub fn moment(&self, written: Written) -> Option<ZonedDateTime> {
        let as_utc = TimeZone::UTC.to_timestamp(written.time).ok()?.as_second();
        let seconds = as_utc - self.offset(written.zone, written.time)?;
        Some(Timestamp::from_second(seconds).ok()?.to_zoned_datetime(self.local.clone()))
    }

    /// What a clock in `zone` shows at that time; as it is written, if that cannot be known.
    pub fn on_clock_of(&self, zone: Zone, written: Written) -> DateTime {
        let converted = || {
            let utc = later(written.time, -self.offset(written.zone, written.time)?)?;
            let nearly = later(utc, self.offset(zone, utc)?)?;
            later(utc, self.offset(zone, nearly)?)
        };
        if written.is_date || written.zone == zone || written.zone == Zone::Floating {
            return written.time;
        }
        converted().unwrap_or(written.time)
    }
}
