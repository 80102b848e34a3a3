//! When a delayed message is due.

use jiff::ZonedDateTime;
use jiff::civil::{Date, Time};

use crate::{Error, Result};

const DAY: i64 = 86_400;
const UNITS: [(char, i64); 6] =
    [('m', 60), ('h', 3600), ('d', DAY), ('w', 7 * DAY), ('M', 30 * DAY), ('Y', 365 * DAY)];

/// The time that `text` names, in seconds since 1970. A day with no time means `default_hour`.
pub fn due(text: &str, now: &ZonedDateTime, default_hour: i8) -> Result<i64> {
    let text = text.trim();
    let second = now.timestamp().as_second();
    let time = |text: &str| Time::strptime("%H:%M", text).ok();
    let on = |date: Date, time: Time| {
        Some(now.time_zone().to_timestamp(date.to_datetime(time)).ok()?.as_second())
    };
    let after_a_while = UNITS.iter().find_map(|&(unit, length)| {
        let count: u16 = text.strip_suffix(unit)?.trim().parse().ok()?;
        Some(second + i64::from(count) * length)
    });
    let at_a_time = || {
        let today = on(now.date(), time(text)?).filter(|&due| due > second);
        today.or_else(|| on(now.date().tomorrow().ok()?, time(text)?))
    };
    let on_a_day = || {
        let default = format!("{default_hour}:00");
        let (date, clock) = text.split_once(' ').unwrap_or((text, &default));
        on(Date::strptime("%Y-%m-%d", date).ok()?, time(clock)?)
    };
    match after_a_while.or_else(at_a_time).or_else(on_a_day) {
        Some(due) if due >= second => Ok(due),
        Some(_) => Err(Error::DueInThePast(text.into())),
        None => Err(Error::BadDelay(text.into())),
    }
}

/// A due time for people to read, in the local zone.
pub fn format_due(due: i64) -> String {
    let time =
        jiff::Timestamp::from_second(due).map(|it| jiff::tz::TimeZone::system().to_datetime(it));
    time.map_or_else(|_| "the far future".into(), |it| it.strftime("%a %Y-%m-%d %H:%M").to_string())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spans_times_and_days() {
        let now: ZonedDateTime = "2030-03-10T12:00[UTC]".parse().unwrap();
        let hours = |text| due(text, &now, 8).map(|due| (due - now.timestamp().as_second()) / 3600);
        for (text, wanted) in [
            ("120m", 2),
            ("3d", 72),
            ("1M", 720),
            ("13:00", 1),
            ("9:00", 21),
            ("2030-03-11", 20),
            ("2030-03-11 13:00", 25),
        ] {
            assert_eq!(hours(text), Ok(wanted), "{text}");
        }
        assert!(hours("2030-03-09").unwrap_err().to_string().contains("in the past"));
        assert!(["", "3", "-1d", "25:00", "2030-02-30"].iter().all(|text| hours(text).is_err()));
    }
}
