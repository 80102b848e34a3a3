//! When an event comes to mind again.

use jiff::tz::TimeZone;
use jiff::{Span, Timestamp, ToSpan};

use super::Schedule;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Unit {
    Minute,
    Hour,
    Day,
    Week,
    Month,
    Year,
}

/// How long before an event a reminder comes. As in Gnus, it counts from the start of the event's
/// hour, day and so on: `1 day` is midnight at the start of the day before.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Lead(u16, Unit);

impl Lead {
    pub const SAME_DAY: Self = Self(0, Unit::Day);
}

#[derive(Debug, thiserror::Error)]
#[error(
    "the reminder \"{0}\" should be a number of minutes, hours, days, weeks, months or years, such as \"2 days\""
)]
pub struct BadLead(String);

impl std::str::FromStr for Lead {
    type Err = BadLead;

    fn from_str(text: &str) -> Result<Self, BadLead> {
        let lower = text.trim().to_lowercase();
        let word = lower.trim_start_matches(|c: char| c.is_ascii_digit());
        let unit = match word.trim().trim_end_matches('s') {
            "minute" => Some(Unit::Minute),
            "hour" => Some(Unit::Hour),
            "day" => Some(Unit::Day),
            "week" => Some(Unit::Week),
            "month" => Some(Unit::Month),
            "year" => Some(Unit::Year),
            _ => None,
        };
        let count = lower[..lower.len() - word.len()].parse().ok();
        match (count, unit) {
            (Some(count), Some(unit)) => Ok(Self(count, unit)),
            _ => Err(BadLead(text.into())),
        }
    }
}

#[derive(Clone, Debug)]
pub struct Reminders {
    pub leads: Vec<Lead>,
    pub week_starts_on_monday: bool,
}

impl Reminders {
    /// The first moment of the events whose reminder has not come by `time`.
    fn horizon(
        &self,
        Lead(count, unit): Lead,
        time: Timestamp,
        zone: &TimeZone,
    ) -> Option<Timestamp> {
        let (now, count) = (zone.to_datetime(time), i64::from(count) + 1);
        let (date, weekday) = (now.date(), now.weekday());
        let into_week = if self.week_starts_on_monday {
            weekday.to_monday_zero_offset()
        } else {
            weekday.to_sunday_zero_offset()
        };
        let (start, span) = match unit {
            Unit::Minute => {
                (date.at(now.hour(), now.minute(), 0, 0), Span::new().try_minutes(count))
            }
            Unit::Hour => (date.at(now.hour(), 0, 0, 0), Span::new().try_hours(count)),
            Unit::Day => (date.into(), Span::new().try_days(count)),
            Unit::Week => {
                (date.checked_sub(into_week.days()).ok()?.into(), Span::new().try_weeks(count))
            }
            Unit::Month => (date.first_of_month().into(), Span::new().try_months(count)),
            Unit::Year => (date.first_of_year().into(), Span::new().try_years(count)),
        };
        zone.to_timestamp(start.checked_add(span.ok()?).ok()?).ok()
    }

    /// Whether a reminder of the event, or the event itself, came after `since` and by `now`.
    pub fn is_due(&self, schedule: &Schedule, since: Timestamp, now: Timestamp) -> bool {
        self.leads.iter().chain(&[Lead(0, Unit::Minute)]).any(|&lead| {
            let [from, until] = [since, now].map(|time| self.horizon(lead, time, &schedule.zone));
            let next =
                from.and_then(|from| schedule.next_after(from.checked_sub(1.second()).ok()?));
            next.zip(until).is_some_and(|(next, until)| next < until)
        })
    }
}
