//! Counting hits by year, and in the bars of a histogram.

use std::collections::BTreeMap;

use jiff::civil::{Date, date};
use jiff::tz::TimeZone;
use jiff::{Span, Timestamp};

use super::FacetValue;

const MOST_BARS: usize = 48;
/// A query cannot name a year of fewer digits, nor the end of a later one.
const YEARS: std::ops::Range<i16> = 1000..9000;

/// How many hits are of each day.
pub type Days = BTreeMap<Date, u64>;

pub fn days(dates: impl Iterator<Item = i64>, time_zone: &TimeZone) -> Days {
    let mut days = Days::new();
    for moment in dates.filter_map(|date| Timestamp::from_second(date).ok()) {
        *days.entry(time_zone.to_datetime(moment).date()).or_default() += 1;
    }
    days.retain(|day, _| YEARS.contains(&day.year()));
    days
}

/// The newest first.
pub fn years(days: &Days) -> Vec<FacetValue> {
    let mut years: BTreeMap<i16, u64> = BTreeMap::new();
    for (day, count) in days {
        *years.entry(day.year()).or_default() += count;
    }
    let value = |(year, count): (i16, u64)| {
        FacetValue::new(&year.to_string(), count, format!("date:{year}"))
    };
    years.into_iter().rev().map(value).collect()
}

/// The length of a bar.
#[derive(Clone, Copy)]
enum Step {
    Days(i8),
    Months(i8),
    Years(i16),
}

const STEPS: [Step; 9] = [
    Step::Days(1),
    Step::Days(7),
    Step::Months(1),
    Step::Months(3),
    Step::Years(1),
    Step::Years(2),
    Step::Years(5),
    Step::Years(20),
    Step::Years(200),
];

impl Step {
    /// The first day of the bar that has `day`. Weeks start on Monday.
    fn start(self, day: Date) -> Date {
        match self {
            Self::Days(days) => {
                day.saturating_sub(Span::new().days(day.weekday().to_monday_zero_offset() % days))
            }
            Self::Months(months) => date(day.year(), day.month() - (day.month() - 1) % months, 1),
            Self::Years(years) => date(day.year() - day.year() % years, 1, 1),
        }
    }

    fn after(self, start: Date) -> Date {
        start.saturating_add(match self {
            Self::Days(days) => Span::new().days(days),
            Self::Months(months) => Span::new().months(months),
            Self::Years(years) => Span::new().years(years),
        })
    }

    /// The bar as `date:` takes it.
    fn spelt(self, start: Date) -> String {
        let format = match self {
            Self::Days(_) => "%Y-%m-%d",
            Self::Months(_) => "%Y-%m",
            Self::Years(_) => "%Y",
        };
        let last = self.after(start).saturating_sub(Span::new().days(1));
        let [first, last] = [start, last].map(|day| day.strftime(format).to_string());
        if first == last { first } else { format!("{first}..{last}") }
    }
}

/// The shortest bars of which [`MOST_BARS`] reach from the first hit to the last.
pub fn histogram(days: &Days) -> Vec<FacetValue> {
    let Some((&first, &last)) = days.keys().next().zip(days.keys().next_back()) else {
        return Vec::new();
    };
    let starts = |step: Step| {
        let all =
            std::iter::successors(Some(step.start(first)), move |&start| Some(step.after(start)));
        all.take_while(move |&start| start <= last)
    };
    let Some(step) = STEPS.into_iter().find(|&step| starts(step).nth(MOST_BARS).is_none()) else {
        return Vec::new();
    };
    let bar = |start: Date| {
        let (spelt, count) =
            (step.spelt(start), days.range(start..step.after(start)).map(|it| it.1).sum());
        FacetValue::new(&spelt, count, format!("date:{spelt}"))
    };
    starts(step).map(bar).collect()
}
