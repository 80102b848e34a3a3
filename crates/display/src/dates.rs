//! The forms of the Date header.

use jiff::tz::TimeZone;
use jiff::{Timestamp, ZonedDateTime};
use serde::Deserialize;
use topi_model::mail::date;
use topi_model::text::counted;

#[derive(Clone, Copy, Debug, Deserialize, PartialEq)]
#[serde(rename_all = "kebab-case")]
pub enum DateForm {
    Original,
    Ut,
    Local,
    Iso8601,
    English,
    Lapsed,
    CombinedLapsed,
    UserDefined,
}

const RFC_5322: &str = "%a, %d %b %Y %H:%M:%S %z";

/// A date that cannot be read stays as it was `written`.
pub fn in_form(written: &str, form: DateForm, user_format: &str, now: &ZonedDateTime) -> String {
    let Some(moment) = date::parse(written).and_then(|it| Timestamp::from_second(it).ok()) else {
        return written.into();
    };
    let local = moment.to_zoned_datetime(now.time_zone().clone());
    let age = now.timestamp().as_second() - moment.as_second();
    let formatted = match form {
        DateForm::Original => return written.into(),
        DateForm::Lapsed => return lapsed(age, usize::MAX),
        DateForm::CombinedLapsed => return format!("{written} ({})", lapsed(age, 2)),
        DateForm::Ut => format(RFC_5322, &moment.to_zoned_datetime(TimeZone::UTC)),
        DateForm::Local => format(RFC_5322, &local),
        DateForm::Iso8601 => format("%Y-%m-%dT%H:%M:%S%:z", &local),
        DateForm::English => {
            format(&format!("the %-d{} of %B %Y at %H:%M", ordinal_ending(local.day())), &local)
        }
        DateForm::UserDefined => format(user_format, &local),
    };
    formatted.unwrap_or_else(|_| written.into())
}

pub fn format(format: &str, moment: &ZonedDateTime) -> Result<String, jiff::Error> {
    jiff::fmt::strtime::format(format, moment)
}

fn ordinal_ending(day: i8) -> &'static str {
    match day {
        1 | 21 | 31 => "st",
        2 | 22 => "nd",
        3 | 23 => "rd",
        _ => "th",
    }
}

/// An age such as `2 days, 3 hours ago`, in at most `most` units.
fn lapsed(seconds: i64, most: usize) -> String {
    const UNITS: [(&str, u64); 6] = [
        ("year", 31_557_600),
        ("week", 604_800),
        ("day", 86_400),
        ("hour", 3_600),
        ("minute", 60),
        ("second", 1),
    ];
    let mut rest = seconds.unsigned_abs();
    let amounts = UNITS.iter().filter_map(|&(unit, length)| {
        let count = rest / length;
        rest %= length;
        (count > 0).then(|| counted(count, unit))
    });
    let amounts = amounts.take(most).collect::<Vec<_>>().join(", ");
    match seconds {
        0 => "now".into(),
        1.. => format!("{amounts} ago"),
        _ => format!("{amounts} in the future"),
    }
}

#[cfg(test)]
mod tests {
    use super::DateForm::*;
    use super::*;

    #[test]
    fn each_form_tells_the_same_moment() {
        let written = "2 Mar 2024 12:00:00 +0100";
        let zone = TimeZone::fixed(jiff::tz::offset(-5));
        let now = "2024-04-17T12:00:00Z".parse::<Timestamp>().unwrap().to_zoned_datetime(zone);
        for (form, expected) in [
            (Ut, "Sat, 02 Mar 2024 11:00:00 +0000"),
            (Local, "Sat, 02 Mar 2024 06:00:00 -0500"),
            (Iso8601, "2024-03-02T06:00:00-05:00"),
            (English, "the 2nd of March 2024 at 06:00"),
            (Lapsed, "6 weeks, 4 days, 1 hour ago"),
            (CombinedLapsed, "2 Mar 2024 12:00:00 +0100 (6 weeks, 4 days ago)"),
            (UserDefined, "02.03."),
        ] {
            assert_eq!(in_form(written, form, "%d.%m.", &now), expected);
        }
        assert_eq!(in_form("soon", Lapsed, "", &now), "soon");
        assert_eq!(lapsed(-61, 2), "1 minute, 1 second in the future");
    }
}
