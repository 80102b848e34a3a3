//! Dates as people type them.

use std::ops::Range;

use jiff::civil::Date;
use jiff::{Span, ToSpan, ZonedDateTime};
use topi_model::mail::date::{abbreviates, month_number, parse_civil};

use crate::error::ValueError;

const WEEKDAYS: [&str; 7] =
    ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];

/// The days that `value` names: one day, a month or a year.
pub fn period(value: &str, today: Date) -> Result<Range<Date>, ValueError> {
    let value = value.trim().to_lowercase();
    let pieces: Vec<Piece> =
        value.split([' ', ',', '-', '/', '.']).filter(|p| !p.is_empty()).map(piece).collect();
    if let [Piece::Small(a @ ..=12), Piece::Small(b @ ..=12), Piece::Year(year)] = pieces[..]
        && a != b
        && !value.contains('.')
    {
        return Err(ValueError::AmbiguousDate { text: value, year, a, b });
    }
    let found = relative_day(&value, today).map_or_else(|| calendar(&value, &pieces, today), day);
    found.ok_or(ValueError::NotADate(value))
}

/// The moment that lies a time such as `2d` before `now`. Months and years are the calendar's.
pub fn ago(value: &str, now: &ZonedDateTime) -> Result<i64, ValueError> {
    let unit = value.trim_start_matches(|c: char| c.is_ascii_digit());
    let moment = || {
        let count: i64 = value[..value.len() - unit.len()].parse().ok()?;
        let span = match unit.to_ascii_lowercase().as_str() {
            "h" => Span::new().try_hours(count),
            "d" => Span::new().try_days(count),
            "w" => Span::new().try_weeks(count),
            "m" => Span::new().try_months(count),
            "y" => Span::new().try_years(count),
            _ => return None,
        };
        Some(now.checked_sub(span.ok()?).ok()?.timestamp().as_second())
    };
    moment().ok_or_else(|| ValueError::NotAnAge(value.into()))
}

#[derive(Clone, Copy)]
enum Piece {
    Year(i16),
    Month(i8),
    /// A day or a month, in figures.
    Small(i8),
    Other,
}

fn piece(text: &str) -> Piece {
    let figures = text.bytes().all(|byte| byte.is_ascii_digit());
    let number = match text.len() {
        4 if figures => text.parse().ok().map(Piece::Year),
        1 | 2 if figures => text.parse().ok().map(Piece::Small),
        _ => month_number(text).map(Piece::Month),
    };
    number.unwrap_or(Piece::Other)
}

fn day(date: Date) -> Option<Range<Date>> {
    Some(date..date.tomorrow().ok()?)
}

fn month(year: i16, month: i8) -> Option<Range<Date>> {
    let first = Date::new(year, month, 1).ok()?;
    Some(first..first.checked_add(1.month()).ok()?)
}

fn relative_day(value: &str, today: Date) -> Option<Date> {
    let days_ago: i64 = match value {
        "today" => 0,
        "yesterday" => 1,
        _ => match WEEKDAYS.iter().position(|name| abbreviates(value, name)) {
            Some(weekday) => {
                (i64::from(today.weekday().to_monday_zero_offset()) - weekday as i64).rem_euclid(7)
            }
            None => {
                let units = [('d', 1), ('w', 7), ('m', 30), ('y', 365)];
                let (count, days) = units
                    .iter()
                    .find_map(|&(unit, days)| Some((value.strip_suffix(unit)?, days)))?;
                i64::from(count.parse::<u16>().ok()?) * days
            }
        },
    };
    today.checked_sub(Span::new().try_days(days_ago).ok()?).ok()
}

fn calendar(value: &str, pieces: &[Piece], today: Date) -> Option<Range<Date>> {
    use Piece::{Month, Small, Year};
    // Eight years back holds a 29 February.
    let most_recent = |wanted: &dyn Fn(Date) -> bool| {
        day(today.series((-1).day()).take(8 * 366).find(|&date| wanted(date))?)
    };
    match *pieces {
        [Year(y)] => Some(Date::new(y, 1, 1).ok()?..Date::new(y + 1, 1, 1).ok()?),
        [Year(y), Small(m) | Month(m)] | [Small(m) | Month(m), Year(y)] => month(y, m),
        [Month(m)] => month(today.year() - i16::from(m > today.month()), m),
        [Small(d)] => most_recent(&|date| date.day() == d),
        [Month(m), Small(d)] | [Small(d), Month(m)] => {
            most_recent(&|date| (date.month(), date.day()) == (m, d))
        }
        [Year(y), Small(m) | Month(m), Small(d)]
        | [Month(m), Small(d), Year(y)]
        | [Small(m), Small(d @ 13..), Year(y)]
        | [Small(d), Small(m) | Month(m), Year(y)] => day(Date::new(y, m, d).ok()?),
        [_, _, _, _, ..] => day(parse_civil(value)?.0.date()),
        _ => None,
    }
}
