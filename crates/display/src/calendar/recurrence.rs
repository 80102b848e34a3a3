//! The dates that a recurrence rule gives (RFC 5545, section 3.3.10).
//!
//! calcard can work them out too, but only by linking its own database of zones.

use calcard::common::CalendarScale;
use calcard::icalendar::{
    ICalendarComponent, ICalendarFrequency as Frequency, ICalendarProperty as Property,
    ICalendarRecurrenceRule, ICalendarValue, ICalendarWeekday,
};
use jiff::civil::{Date, DateTime, Time, Weekday};

use super::zones::{Written, later};

/// So many days and times are looked at for one rule: more than a century of days.
const MAX_CANDIDATES: usize = 50_000;
/// The values in all of a rule's lists.
const MAX_VALUES: usize = 100;
const MAX_VALUES_IN_A_ZONE: usize = 10;
const DAY: i64 = 86_400;

/// A component's rules; as text, those that are malformed.
pub fn rules_of(
    component: &ICalendarComponent,
    property: Property,
) -> impl Iterator<Item = Result<&ICalendarRecurrenceRule, &str>> {
    let entries = component.entries.iter().filter(move |entry| entry.name == property);
    entries.filter_map(|entry| match entry.values.first()? {
        ICalendarValue::RecurrenceRule(rule) => Some(Ok(&**rule)),
        other => Some(Err(other.as_text()?)),
    })
}

pub fn weekday(day: ICalendarWeekday) -> Weekday {
    match day {
        ICalendarWeekday::Monday => Weekday::Monday,
        ICalendarWeekday::Tuesday => Weekday::Tuesday,
        ICalendarWeekday::Wednesday => Weekday::Wednesday,
        ICalendarWeekday::Thursday => Weekday::Thursday,
        ICalendarWeekday::Friday => Weekday::Friday,
        ICalendarWeekday::Saturday => Weekday::Saturday,
        ICalendarWeekday::Sunday => Weekday::Sunday,
    }
}

fn days_later(date: Date, days: i64) -> Option<Date> {
    Some(later(date.to_datetime(Time::midnight()), days.checked_mul(DAY)?)?.date())
}

/// Whether a list is empty, or names the `place` among `count` from the start or from the end.
fn admits<T: Copy + Into<i64>>(list: &[T], place: impl Into<i64>, count: impl Into<i64>) -> bool {
    let (place, count) = (place.into(), count.into());
    list.is_empty() || list.iter().any(|&it| [place, place - count - 1].contains(&it.into()))
}

fn value_count(rule: &ICalendarRecurrenceRule) -> usize {
    let days = rule.byday.len() + rule.bymonthday.len() + rule.byyearday.len();
    let times = rule.byhour.len() + rule.byminute.len() + rule.bysecond.len();
    days + times + rule.byweekno.len() + rule.bymonth.len() + rule.bysetpos.len()
}

/// Whether each number of the rule can name a day or a time.
fn is_in_range(rule: &ICalendarRecurrenceRule) -> bool {
    let within = |place: i16, most: u16| (1..=most).contains(&place.unsigned_abs());
    let has_places = matches!(rule.freq, Frequency::Monthly | Frequency::Yearly);
    rule.byday.iter().filter_map(|day| day.ordwk).all(|it| has_places && within(it, 53))
        && rule.bymonthday.iter().all(|&it| within(it.into(), 31))
        && rule.byyearday.iter().all(|&it| within(it, 366))
        && rule.byweekno.iter().all(|&it| within(it.into(), 53))
        && rule.bymonth.iter().all(|it| within(it.month().into(), 12))
        && !rule.bysetpos.contains(&0)
}

/// A rule with its start. All times are by the clock of the start's zone.
pub struct Rule<'a> {
    pub parts: &'a ICalendarRecurrenceRule,
    pub start: DateTime,
    pub until: Option<DateTime>,
    pub interval: i64,
}

impl<'a> Rule<'a> {
    /// `None` for a rule of another calendar, or one that is impossible or too long.
    pub fn new(
        parts: &'a ICalendarRecurrenceRule,
        start: DateTime,
        on_the_clock: impl FnOnce(Written<'a>) -> Option<DateTime>,
    ) -> Option<Self> {
        let is_gregorian = matches!(parts.rscale, None | Some(CalendarScale::Gregorian));
        let until = parts.until.as_ref().and_then(|until| Written::new(until, None));
        let until = until
            .and_then(|it| if it.is_date { later(it.time, DAY - 1) } else { on_the_clock(it) });
        let interval = parts.interval.unwrap_or(1).into();
        (is_gregorian
            && parts.skip.is_none()
            && value_count(parts) <= MAX_VALUES
            && is_in_range(parts))
        .then_some(Self { parts, start, until, interval })
    }

    pub fn suits_a_zone(&self) -> bool {
        let parts = self.parts;
        (parts.freq == Frequency::Yearly && self.interval == 1)
            && value_count(parts) <= MAX_VALUES_IN_A_ZONE
    }

    pub fn is_once_a_day(&self) -> bool {
        let parts = self.parts;
        !matches!(parts.freq, Frequency::Hourly | Frequency::Minutely | Frequency::Secondly)
            && parts.byhour.len().max(parts.byminute.len()) <= 1
    }

    fn start_of_week(&self, date: Date) -> Option<Date> {
        let first = self.parts.wkst.map_or(Weekday::Monday, weekday);
        days_later(date, -i64::from(date.weekday().since(first)))
    }

    /// A week belongs to the year that has its fourth day.
    fn admits_week(&self, date: Date) -> bool {
        let middle = || days_later(self.start_of_week(date)?, 3);
        self.parts.byweekno.is_empty()
            || middle().is_some_and(|middle| {
                let week = (middle.day_of_year() + 6) / 7;
                let weeks = week + (middle.days_in_year() - middle.day_of_year()) / 7;
                admits(&self.parts.byweekno, week, weeks)
            })
    }

    fn admits_month(&self, month: i8) -> bool {
        let parts = self.parts;
        let names_days = parts.byday.len() + parts.bymonthday.len() + parts.byyearday.len() > 0;
        if !parts.bymonth.is_empty() {
            parts.bymonth.iter().any(|it| i64::from(it.month()) == i64::from(month))
        } else {
            parts.freq != Frequency::Yearly
                || names_days
                || !parts.byweekno.is_empty()
                || month == self.start.month()
        }
    }

    fn admits_day(&self, date: Date) -> bool {
        let parts = self.parts;
        let (day, days) = if parts.freq == Frequency::Yearly && parts.bymonth.is_empty() {
            (date.day_of_year(), date.days_in_year())
        } else {
            (date.day().into(), date.days_in_month().into())
        };
        let nth = (day + 6) / 7;
        let has_weekday = parts.byday.iter().any(|it| {
            weekday(it.weekday) == date.weekday()
                && admits(it.ordwk.as_slice(), nth, nth + (days - day) / 7)
        });
        // What the rule leaves open is as at its start.
        let is_like_start = match parts.freq {
            _ if !parts.bymonthday.is_empty() || !parts.byyearday.is_empty() => true,
            Frequency::Yearly if !parts.byweekno.is_empty() => {
                date.weekday() == self.start.weekday()
            }
            Frequency::Yearly | Frequency::Monthly => date.day() == self.start.day(),
            Frequency::Weekly => date.weekday() == self.start.weekday(),
            _ => true,
        };
        (if parts.byday.is_empty() { is_like_start } else { has_weekday })
            && self.admits_month(date.month())
            && admits(&parts.bymonthday, date.day(), date.days_in_month())
            && admits(&parts.byyearday, date.day_of_year(), date.days_in_year())
            && self.admits_week(date)
    }

    /// The days of the period that lies so many `units` after the start's, and its first moment.
    fn period(&self, units: i64) -> Option<(Vec<Date>, DateTime)> {
        let month_of =
            |year: i64, month: i64| Date::new(year.try_into().ok()?, month as i8, 1).ok();
        let run =
            |first: Date, days: i8| (0..days).filter_map(move |day| days_later(first, day.into()));
        let whole = |first: Date| run(first, first.days_in_month());
        let (year, month) = (i64::from(self.start.year()), i64::from(self.start.month()));
        let seconds = match self.parts.freq {
            Frequency::Yearly => {
                month_of(year + units, 1)?;
                let months = (1..=12).filter(|&month| self.admits_month(month));
                let months = months.filter_map(|month| month_of(year + units, month.into()));
                return Some((months.flat_map(whole).collect(), self.start));
            }
            Frequency::Monthly => {
                let months = month - 1 + units;
                let first = month_of(year + months / 12, months % 12 + 1)?;
                return Some((whole(first).collect(), self.start));
            }
            Frequency::Weekly => {
                let first = days_later(self.start_of_week(self.start.date())?, 7 * units)?;
                return Some((run(first, 7).collect(), self.start));
            }
            Frequency::Daily => DAY,
            Frequency::Hourly => 3600,
            Frequency::Minutely => 60,
            Frequency::Secondly => 1,
        };
        let moment = later(self.start, seconds * units)?;
        Some((vec![moment.date()], moment))
    }

    /// The times of day in a period whose own hour and minute are those of `moment`.
    fn clocks(&self, moment: DateTime) -> Vec<Time> {
        use Frequency::{Hourly, Minutely, Secondly};
        let values = |listed: &[u8], own: i8, only_limits: bool| match listed {
            [] => vec![own],
            _ => Vec::from_iter(
                listed.iter().map(|&it| it as i8).filter(|&it| !only_limits || it == own),
            ),
        };
        let (parts, mut clocks) = (self.parts, Vec::new());
        let minutes =
            values(&parts.byminute, moment.minute(), matches!(parts.freq, Minutely | Secondly));
        for hour in
            values(&parts.byhour, moment.hour(), matches!(parts.freq, Hourly | Minutely | Secondly))
        {
            clocks.extend(
                minutes.iter().filter_map(|&it| Time::new(hour, it, moment.second(), 0).ok()),
            );
        }
        clocks.sort();
        clocks.dedup();
        clocks
    }

    /// The occurrences in one period, and how many candidates were looked at.
    fn occurrences(&self, units: i64) -> Option<(Vec<DateTime>, usize)> {
        let (days, moment) = self.period(units)?;
        let clocks = self.clocks(moment);
        let admitted = days.iter().filter(|&&day| self.admits_day(day));
        let all = admitted.flat_map(|day| clocks.iter().map(|&clock| day.to_datetime(clock)));
        let all = Vec::from_iter(all.take(MAX_CANDIDATES));
        let is_picked = |place: &i64| admits(&self.parts.bysetpos, *place, all.len() as i64);
        let picked = all.iter().zip(1..).filter(|(_, place)| is_picked(place)).map(|it| *it.0);
        Some((picked.collect(), 1 + days.len() + clocks.len() + all.len()))
    }

    /// The occurrences in order, as far as they can be found with little work. The start is one.
    pub fn dates(&self) -> impl Iterator<Item = DateTime> {
        let mut work = 0;
        let periods = (0..).map_while(move |index| {
            let (found, looked_at) =
                self.occurrences(index * self.interval).filter(|_| work < MAX_CANDIDATES)?;
            work += looked_at;
            Some(found)
        });
        let later_ones = periods.flatten().filter(|time| *time > self.start);
        let later_ones =
            later_ones.take_while(|time| self.until.is_none_or(|until| *time <= until));
        let count = self.parts.count.map_or(usize::MAX, |count| count as usize);
        [self.start].into_iter().chain(later_ones).take(count)
    }

    /// For a rule that [`Self::suits_a_zone`], its last occurrence up to `time`.
    pub fn last_yearly(&self, time: DateTime) -> Option<DateTime> {
        let time = self.until.map_or(time, |until| until.min(time));
        let years = i64::from(time.year()) - i64::from(self.start.year());
        let years = self.parts.count.map_or(years, |count| years.min(i64::from(count) - 1));
        [years, years - 1].into_iter().find_map(|years| {
            self.occurrences(years)?.0.into_iter().rfind(|it| (self.start..=time).contains(it))
        })
    }
}
