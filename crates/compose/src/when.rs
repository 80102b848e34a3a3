//! When snoozed mail returns, or a reminder is due, as people say it.

use jiff::civil::{Date, Time};
use jiff::{Timestamp, ZonedDateTime};
use topi_model::text::safe_line;

use crate::{Error, delay};

/// What a day means when no time is said.
const MORNING: i8 = 8;
const EVENING: &str = "18:00";
const UNITS: [(&str, i64); 5] =
    [("seconds", 1), ("minutes", 60), ("hours", 3600), ("days", 86_400), ("weeks", 604_800)];

#[derive(Debug, PartialEq, thiserror::Error)]
pub enum BadTime {
    #[error("\"{0}\" is not a time such as 3h, 2d, 18:00, tomorrow, fri 9:00 or 2030-03-10")]
    Unknown(String),
    #[error("\"{0}\" is in the past")]
    Past(String),
}

/// The moment after `now` that `text` names.
pub fn parse_when(text: &str, now: &ZonedDateTime) -> Result<Timestamp, BadTime> {
    let typed = || safe_line(text.trim()).into_owned();
    let lower = text.to_lowercase();
    let mut words = Vec::from_iter(lower.split_whitespace());
    words.retain(|word| !["in", "on", "at", "this"].contains(word));
    let second = now.timestamp().as_second();
    // A capital M means months, so the text as it stands comes first.
    let mut due = delay::due(text, now, MORNING);
    if matches!(due, Err(Error::BadDelay(_))) {
        if let Some(length) = span(&words.concat()) {
            due = Ok(second + length);
        } else if let Some(spelt) = spelt_out(&words, now.date()) {
            due = delay::due(&spelt, now, MORNING);
        }
    }
    match due {
        Ok(due) if due > second => {
            Timestamp::from_second(due).map_err(|_| BadTime::Unknown(typed()))
        }
        Ok(_) | Err(Error::DueInThePast(_)) => Err(BadTime::Past(typed())),
        Err(_) => Err(BadTime::Unknown(typed())),
    }
}

/// The seconds in a text such as `3days`.
fn span(text: &str) -> Option<i64> {
    let (count, unit) = text.split_at(text.find(|c: char| !c.is_ascii_digit())?);
    let (_, length) = UNITS.iter().find(|(name, _)| name.starts_with(unit))?;
    Some(i64::from(count.parse::<u16>().ok()?) * length)
}

/// A day and a time in words, written as for a delayed message.
fn spelt_out(words: &[&str], today: Date) -> Option<String> {
    let (day, time) = match words {
        ["later"] => return Some("3h".into()),
        ["evening" | "tonight"] => return Some(EVENING.into()),
        [day @ .., time] if Time::strptime("%H:%M", time).is_ok() => (day, *time),
        [day @ .., "evening"] => (day, EVENING),
        day => (day, ""),
    };
    let date = match day {
        [] => return Some(time.into()),
        ["today"] => today,
        ["tomorrow"] => today.tomorrow().ok()?,
        ["weekend"] => next("saturday", today)?,
        ["next", "week"] => next("monday", today)?,
        [weekday] | ["next", weekday] => next(weekday, today)?,
        _ => return None,
    };
    Some(format!("{date} {time}"))
}

/// The first day after `today` whose name starts with `weekday`.
fn next(weekday: &str, today: Date) -> Option<Date> {
    let mut week = std::iter::successors(Some(today), |day| day.tomorrow().ok()).skip(1).take(7);
    let is_meant = |day: &Date| day.strftime("%A").to_string().to_lowercase().starts_with(weekday);
    week.find(is_meant).filter(|_| weekday.len() >= 3)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spans_days_and_times_are_understood() {
        let sunday_noon: ZonedDateTime = "2030-03-10T12:00[UTC]".parse().unwrap();
        let hours = |text| {
            let due = parse_when(text, &sunday_noon)?.as_second();
            Ok::<_, BadTime>((due - sunday_noon.timestamp().as_second()) / 3600)
        };
        for (text, wanted) in [
            ("120m", 2),
            ("1M", 720),
            ("in 2 days", 48),
            ("1 Week", 168),
            ("later", 3),
            ("this evening", 6),
            ("at 13:00", 1),
            ("Tomorrow", 20),
            ("tomorrow evening", 30),
            ("next week", 20),
            ("tue 9:00", 45),
            ("weekend", 140),
            ("sunday", 164),
            ("2030-03-11 13:00", 25),
        ] {
            assert_eq!(hours(text), Ok(wanted), "{text}");
        }
        for text in ["today 9:00", "2030-03-09", "0d"] {
            assert_eq!(hours(text), Err(BadTime::Past(text.into())));
        }
        for text in ["", "3", "s", "-1d", "25:00", "soon", "3é", "65535Y"] {
            assert_eq!(hours(text), Err(BadTime::Unknown(text.into())));
        }
    }
}
