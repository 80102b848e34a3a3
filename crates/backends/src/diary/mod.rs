//! The schedule of a diary event: seven `X-Diary-` headers, with values as in a crontab.

mod reminders;
mod settings;

use std::ops::RangeInclusive;

use jiff::civil::{Date, DateTime};
use jiff::tz::{Offset, TimeZone};
use jiff::{Timestamp, ToSpan};
use topi_model::mail::{Head, split_head};

pub use reminders::{Lead, Reminders};
pub(crate) use settings::TYPE;

/// Each header's name after `X-Diary-`, and the values that it may have. Sunday is 0.
const FIELDS: [(&str, RangeInclusive<i16>); 6] = [
    ("Minute", 0..=59),
    ("Hour", 0..=23),
    ("Dom", 1..=31),
    ("Month", 1..=12),
    ("Year", 1971..=9998),
    ("Dow", 0..=6),
];
const ZONE: &str = "Time-Zone";
/// The calendar has every day, 29 February too, within this many years.
const YEARS_SEARCHED: usize = 9;

pub const ORDER: &str = "MINUTE HOUR DAY MONTH YEAR WEEKDAY ZONE";

#[derive(Debug, thiserror::Error)]
pub enum ScheduleError {
    #[error("a schedule is like 2027-03-14 18:30, or is {ORDER}")]
    Shape,
    #[error("there is no such time as {typed}")]
    NoSuchTime { typed: String, source: jiff::Error },
    #[error("a diary event needs the header X-Diary-{0}")]
    MissingHeader(&'static str),
    #[error(
        "X-Diary-{name} is \"{text}\", but must be *, or numbers and ranges from {} to {}",
        range.start(),
        range.end()
    )]
    BadValues { name: &'static str, text: String, range: RangeInclusive<i16> },
    #[error("X-Diary-{ZONE} is \"{0}\", but must be *, or like CET or Europe/Oslo")]
    BadZone(String),
}

pub fn header_names() -> Vec<String> {
    FIELDS.iter().map(|field| field.0).chain([ZONE]).map(|name| format!("X-Diary-{name}")).collect()
}

/// The seven headers with their values, from a date and time such as `2027-03-14 18:30`, or from
/// the values in order with spaces between. Those left out at the end are `*`.
pub fn headers_for(text: &str) -> Result<Vec<(String, String)>, ScheduleError> {
    let mut values: Vec<String> = text.split_whitespace().map(String::from).collect();
    if values.first().is_some_and(|first| first.len() == 10 && first.matches('-').count() == 2) {
        let has_time = values.get(1).is_some_and(|second| second.contains(':'));
        let typed = values.drain(..if has_time { 2 } else { 1 }).collect::<Vec<_>>().join(" ");
        let time: DateTime =
            typed.parse().map_err(|source| ScheduleError::NoSuchTime { typed, source })?;
        let fields = [time.minute(), time.hour(), time.day(), time.month()].map(i16::from);
        let fields = fields.into_iter().chain([time.year()]).map(|field| field.to_string());
        values.splice(..0, fields.chain(["*".into()]));
    }
    if !(5..=7).contains(&values.len()) {
        return Err(ScheduleError::Shape);
    }
    values.resize(7, "*".into());
    let headers: Vec<_> = header_names().into_iter().zip(values).collect();
    let head: String = headers.iter().map(|(name, value)| format!("{name}: {value}\n")).collect();
    Schedule::of(head.as_bytes()).map(|_| headers)
}

/// In rising order. `None` stands for `*`.
#[derive(Clone, Debug)]
struct Values(Option<Vec<i16>>);

impl Values {
    fn parse(
        name: &'static str,
        text: &str,
        range: &RangeInclusive<i16>,
    ) -> Result<Self, ScheduleError> {
        if text.trim() == "*" {
            return Ok(Self(None));
        }
        let number = |text: &str| text.trim().parse().ok().filter(|number| range.contains(number));
        let mut values = std::collections::BTreeSet::new();
        for item in text.split(',') {
            let (first, last) = item.split_once('-').unwrap_or((item, item));
            match (number(first), number(last)) {
                (Some(first), Some(last)) if first <= last => values.extend(first..=last),
                _ => {
                    let (text, range) = (text.trim().into(), range.clone());
                    return Err(ScheduleError::BadValues { name, text, range });
                }
            }
        }
        Ok(Self(Some(values.into_iter().collect())))
    }

    fn has(&self, value: impl Into<i16>) -> bool {
        self.0.as_ref().is_none_or(|values| values.binary_search(&value.into()).is_ok())
    }
}

/// The names that Gnus knows, with their hours east of Greenwich.
const ZONES: [(&str, i8); 22] = [
    ("PST", -8),
    ("PDT", -7),
    ("MST", -7),
    ("MDT", -6),
    ("CST", -6),
    ("CDT", -5),
    ("EST", -5),
    ("EDT", -4),
    ("AST", -4),
    ("UT", 0),
    ("UTC", 0),
    ("GMT", 0),
    ("Z", 0),
    ("BST", 1),
    ("CET", 1),
    ("MET", 1),
    ("MEZ", 1),
    ("CEST", 2),
    ("MEST", 2),
    ("MESZ", 2),
    ("EET", 2),
    ("JST", 9),
];

fn zone(text: &str) -> Result<TimeZone, ScheduleError> {
    let name = text.trim().to_ascii_uppercase();
    let minutes = match name.as_bytes() {
        b"*" => return Ok(TimeZone::system()),
        b"NST" => Some(-210),
        // Military zones skip J.
        [letter @ b'A'..=b'I'] => Some(i32::from(letter - b'A' + 1) * 60),
        [letter @ b'K'..=b'M'] => Some(i32::from(letter - b'A') * 60),
        [letter @ b'N'..=b'Y'] => Some(i32::from(letter - b'M') * -60),
        [b'+' | b'-', _, _, _, _] => name.parse::<i32>().ok().map(|it| it / 100 * 60 + it % 100),
        _ => ZONES.iter().find(|zone| zone.0 == name).map(|zone| i32::from(zone.1) * 60),
    };
    let fixed = minutes.and_then(|minutes| Offset::from_seconds(minutes * 60).ok());
    match fixed {
        Some(offset) => Ok(TimeZone::fixed(offset)),
        None => TimeZone::get(text.trim()).map_err(|_| ScheduleError::BadZone(text.trim().into())),
    }
}

#[derive(Clone, Debug)]
pub struct Schedule {
    minutes: Values,
    hours: Values,
    days: Values,
    months: Values,
    years: Values,
    weekdays: Values,
    pub zone: TimeZone,
}

impl Schedule {
    /// Fails with the header that is missing or wrong.
    pub fn of(message: &[u8]) -> Result<Self, ScheduleError> {
        let head = Head::new(split_head(message).0, None);
        let text = |name: &'static str| {
            head.text(&format!("X-Diary-{name}")).ok_or(ScheduleError::MissingHeader(name))
        };
        let [minutes, hours, days, months, years, weekdays] =
            FIELDS.map(|(name, range)| Values::parse(name, &text(name)?, &range));
        Ok(Self {
            minutes: minutes?,
            hours: hours?,
            days: days?,
            months: months?,
            years: years?,
            weekdays: weekdays?,
            zone: zone(&text(ZONE)?)?,
        })
    }

    /// With both a day of the month and one of the week, either will do.
    fn is_on(&self, date: Date) -> bool {
        let (day, weekday) = (date.day(), date.weekday().to_sunday_zero_offset());
        let is_the_day = match (&self.days.0, &self.weekdays.0) {
            (Some(_), Some(_)) => self.days.has(day) || self.weekdays.has(weekday),
            _ => self.days.has(day) && self.weekdays.has(weekday),
        };
        is_the_day && self.months.has(date.month())
    }

    /// The first occurrence after `time`.
    pub fn next_after(&self, time: Timestamp) -> Option<Timestamp> {
        let today = self.zone.to_datetime(time).date();
        let years = (today.year()..=9998).filter(|&year| self.years.has(year));
        let most = if self.years.0.is_some() { 400 } else { YEARS_SEARCHED };
        let days_of = |year: i16| {
            let first = Date::new(year, 1, 1).unwrap_or(today).max(today);
            first.series(1.day()).take_while(move |date| date.year() == year)
        };
        let times_on = |date: Date| {
            let hours = (0..24).filter(|&hour| self.hours.has(hour));
            hours.flat_map(move |hour| {
                let minutes = (0..60).filter(|&minute| self.minutes.has(minute));
                minutes.map(move |minute| date.at(hour, minute, 0, 0))
            })
        };
        let dates = years.take(most).flat_map(days_of).filter(|&date| self.is_on(date));
        dates
            .flat_map(times_on)
            .filter_map(|it| self.zone.to_timestamp(it).ok())
            .find(|&it| it > time)
    }
}

#[cfg(test)]
mod tests;
