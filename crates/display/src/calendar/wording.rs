//! Recurrence rules in English. A rule gets words only if they say all that it does.

use calcard::icalendar::ICalendarFrequency as Frequency;
use jiff::civil::{Date, Weekday};

use super::recurrence::{Rule, weekday};

const ORDINALS: [&str; 6] = ["first", "second", "third", "fourth", "fifth", "sixth"];
const WEEKDAYS: [&str; 7] =
    ["Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"];

/// Such as `a, b and c`.
fn listed(items: impl IntoIterator<Item = String>, last_joint: &str) -> String {
    match &Vec::from_iter(items)[..] {
        [others @ .., last] if !others.is_empty() => {
            format!("{} {last_joint} {last}", others.join(", "))
        }
        all => all.concat(),
    }
}

/// Such as `22nd`.
fn numeral(number: i64) -> String {
    let ending = match (number % 100, number % 10) {
        (11..=13, _) => "th",
        (_, 1) => "st",
        (_, 2) => "nd",
        (_, 3) => "rd",
        _ => "th",
    };
    format!("{number}{ending}")
}

/// Counted from the end, if it is negative.
fn ordinal(place: i64) -> String {
    match place {
        -1 => "last".into(),
        ..=-2 => format!("{} to last", ordinal(-place)),
        1..=6 => ORDINALS[place as usize - 1].into(),
        _ => numeral(place),
    }
}

fn name_of(day: Weekday) -> &'static str {
    WEEKDAYS[day.to_monday_zero_offset() as usize]
}

/// The rule's days of the week from Monday on, unless one of them has a place in its period.
fn plain_weekdays(rule: &Rule) -> Option<Vec<&'static str>> {
    let days = &rule.parts.byday;
    let is_named = |name: &&str| days.iter().any(|day| name_of(weekday(day.weekday)) == *name);
    days.iter()
        .all(|day| day.ordwk.is_none())
        .then(|| WEEKDAYS.into_iter().filter(is_named).collect())
}

/// One word for any of these days.
fn kind_of_day(days: &[&str]) -> Option<&'static str> {
    let kinds =
        [(&WEEKDAYS[..], "day"), (&WEEKDAYS[..5], "working day"), (&WEEKDAYS[5..], "weekend day")];
    kinds.into_iter().find(|kind| kind.0 == days).map(|kind| kind.1)
}

fn joined(days: &[&str], last_joint: &str) -> String {
    listed(days.iter().map(ToString::to_string), last_joint)
}

fn months(rule: &Rule) -> Option<String> {
    let name = |month: i8| Some(Date::new(2000, month, 1).ok()?.strftime("%B").to_string());
    match &rule.parts.bymonth[..] {
        [] => name(rule.start.month()),
        all => Some(listed(
            all.iter().map(|it| name(it.month() as i8)).collect::<Option<Vec<_>>>()?,
            "and",
        )),
    }
}

fn every(rule: &Rule, unit: &str) -> String {
    match rule.interval {
        1 => format!("every {unit}"),
        interval => format!("every {interval} {unit}s"),
    }
}

fn each(rule: &Rule, unit: &str) -> String {
    match rule.interval {
        1 => format!("each {unit}"),
        interval => format!("every {} {unit}", ordinal(interval)),
    }
}

/// Which days of a month are meant, such as `the second Wednesday`.
fn days_of_month(rule: &Rule) -> Option<String> {
    let parts = rule.parts;
    let by_number = |day: i8| match day {
        1.. => format!("the {}", numeral(day.into())),
        _ => format!("the {} day", ordinal(day.into())),
    };
    match (&parts.byday[..], &parts.bymonthday[..], &parts.bysetpos[..]) {
        ([], [], []) => Some(by_number(rule.start.day())),
        ([], days, []) => Some(listed(days.iter().copied().map(by_number), "and")),
        // Outlook writes this for a day that some months lack.
        ([], days @ [28, .., last], [-1]) if days.iter().copied().eq(28..=*last) => {
            Some(format!("{}, or else the last day,", by_number(*last)))
        }
        (_, [], []) if plain_weekdays(rule).is_some() => {
            let days = plain_weekdays(rule)?;
            Some(format!("every {}", kind_of_day(&days).map_or(joined(&days, "and"), String::from)))
        }
        (days, [], []) => {
            let named = days.iter().map(|day| match (day.ordwk, name_of(weekday(day.weekday))) {
                (Some(place), name) => format!("the {} {name}", ordinal(place.into())),
                (None, name) => format!("every {name}"),
            });
            Some(listed(named, "and"))
        }
        ([_, ..], [], places) => {
            let days = plain_weekdays(rule)?;
            let kind = kind_of_day(&days).or((days.len() == 1).then(|| days[0]))?;
            Some(format!(
                "the {} {kind}",
                listed(places.iter().map(|&it| ordinal(it.into())), "and")
            ))
        }
        _ => None,
    }
}

/// For a rule of days or weeks.
fn by_week(rule: &Rule) -> Option<String> {
    let parts = rule.parts;
    let mut days =
        plain_weekdays(rule).filter(|_| parts.bymonthday.len() + parts.bysetpos.len() == 0)?;
    if days.is_empty() && parts.freq == Frequency::Weekly {
        days.push(name_of(rule.start.weekday()));
    }
    let words = match kind_of_day(&days) {
        _ if days.is_empty() => every(rule, "day"),
        Some(kind) if rule.interval == 1 => format!("every {kind}"),
        _ if parts.freq == Frequency::Weekly || rule.interval == 1 => {
            // The day that starts a week decides which days lie in the same one.
            let first = parts.wkst.map_or(0, |it| weekday(it).to_monday_zero_offset() as usize);
            let earlier = days.iter().filter(|day| WEEKDAYS[..first].contains(day)).count();
            days.rotate_left(earlier);
            format!("{} on {}", every(rule, "week"), joined(&days, "and"))
        }
        _ => format!("{}, if that is a {}", every(rule, "day"), joined(&days, "or")),
    };
    Some(if parts.bymonth.is_empty() { words } else { format!("{words} in {}", months(rule)?) })
}

/// How often it repeats, without its end.
pub fn pattern(rule: &Rule) -> Option<String> {
    let (parts, start) = (rule.parts, rule.start);
    let is_as_start = |listed: &[u8], own: i8| listed.is_empty() || listed == [own as u8];
    if !(is_as_start(&parts.byhour, start.hour()) && is_as_start(&parts.byminute, start.minute()))
        || parts.bysecond.len() > 1
        || parts.byyearday.len() + parts.byweekno.len() > 0
    {
        return None;
    }
    let days = parts.byday.len() + parts.bymonthday.len();
    let limits = days
        + parts.bymonth.len()
        + parts.bysetpos.len()
        + parts.byhour.len()
        + parts.byminute.len();
    match parts.freq {
        Frequency::Hourly => (limits == 0).then(|| every(rule, "hour")),
        Frequency::Minutely => (limits == 0).then(|| every(rule, "minute")),
        Frequency::Secondly => (limits == 0).then(|| every(rule, "second")),
        Frequency::Daily | Frequency::Weekly => by_week(rule),
        Frequency::Monthly if parts.bymonth.is_empty() => {
            let may_be_missing = match (&parts.bymonthday[..], &parts.byday[..]) {
                ([day], []) => *day > 28,
                ([], []) => start.day() > 28,
                ([], [day]) => matches!(day.ordwk, Some(5 | -5)) || parts.bysetpos == [5],
                _ => false,
            };
            let proviso = if may_be_missing { " that has one" } else { "" };
            Some(format!("{} of {}{proviso}", days_of_month(rule)?, each(rule, "month")))
        }
        Frequency::Monthly if rule.interval > 1 => None,
        // These count through the whole year, and not within each month.
        Frequency::Yearly if parts.bymonth.is_empty() && days > 0 => None,
        Frequency::Yearly if parts.bymonth.len() > 1 && !parts.bysetpos.is_empty() => None,
        Frequency::Monthly | Frequency::Yearly => {
            let days = format!("{} of {}", days_of_month(rule)?, months(rule)?);
            let proviso = if days == "the 29th of February" { " that has one" } else { "" };
            Some(format!("{days} {}{proviso}", each(rule, "year")))
        }
    }
}
