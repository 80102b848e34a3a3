//! Which articles a group has. Its range may be huge and nearly empty.

use topi_model::{GroupMarks, Number, NumberSet};

use super::connection::{Answer, Connection, argument};
use super::overviews;
use crate::{Checked, Contents, Error, GroupRef, Result};

/// Of a larger, dense group only so many of the newest numbers are listed. Gaps among the rest
/// show when their overviews are asked for.
const LISTED_ARTICLES: u64 = 200_000;

/// What GROUP answers. The count is an estimate.
#[derive(Clone, Copy, PartialEq)]
struct Extent {
    count: u64,
    low: Number,
    high: Number,
}

impl Extent {
    fn parse(text: &str) -> Option<Self> {
        let mut words = text.split_whitespace();
        Some(Self {
            count: words.next()?.parse().ok()?,
            low: words.next()?.parse().ok()?,
            high: words.next()?.parse().ok()?,
        })
    }

    fn is_empty(self) -> bool {
        self.high < self.low || self.high == 0
    }
}

fn range(first: Number, last: Number) -> NumberSet {
    let mut numbers = NumberSet::new();
    numbers.insert_range(first.max(1)..=last);
    numbers
}

/// The numbers that are there from `first` on.
fn list(connection: &mut Connection, name: &str, now: Extent, first: Number) -> Result<NumberSet> {
    let mut answer = connection.ask(&format!("LISTGROUP {name} {first}-"))?;
    if answer.code == 501 {
        answer = connection.ask(&format!("LISTGROUP {name}"))?;
    }
    if !answer.is_unsupported() {
        let block = answer.expect(&[211])?;
        let listed: Option<NumberSet> = String::from_utf8_lossy(&block)
            .lines()
            .map(|line| line.trim().parse::<Number>().ok())
            .collect();
        // public-inbox 1.9 answers a range with lines that are not numbers.
        if let Some(mut numbers) = listed {
            numbers.remove_range(..first);
            return Ok(numbers);
        }
    }
    connection.select(name)?;
    let mut found = NumberSet::new();
    let is_listed = overviews::by_range(connection, &[first..=now.high], &mut |number, _| {
        found.insert(number);
        Ok(())
    })?;
    // With neither command, the newest numbers are assumed, and tried one by one later.
    Ok(if is_listed {
        found
    } else {
        range(first.max(now.high.saturating_sub(LISTED_ARTICLES as Number)), now.high)
    })
}

fn present(
    connection: &mut Connection,
    name: &str,
    now: Extent,
    before: Option<Extent>,
    known: &NumberSet,
) -> Result<NumberSet> {
    if now.is_empty() {
        return Ok(NumberSet::new());
    }
    if let Some(before) = before.filter(|before| before.high <= now.high && !known.is_empty()) {
        let mut numbers = known.clone();
        numbers.remove_range(..now.low);
        if now.high > before.high {
            numbers |= list(connection, name, now, before.high + 1)?;
        }
        // If the count has moved in step, nothing in the middle was cancelled.
        if numbers.len() + before.count == known.len() + now.count {
            return Ok(numbers);
        }
    }
    let is_dense = now.count * 2 > u64::from(now.high - now.low);
    let first = if is_dense {
        now.low.max(now.high.saturating_sub(LISTED_ARTICLES as Number))
    } else {
        now.low
    };
    let assumed = if first > now.low { range(now.low, first - 1) } else { NumberSet::new() };
    Ok(assumed | list(connection, name, now, first.max(1))?)
}

pub fn check(connection: &mut Connection, groups: &[(GroupRef, GroupMarks)]) -> Result<Checked> {
    let mut answers: Vec<Option<Answer>> = groups.iter().map(|_| None).collect();
    let commands = groups.iter().enumerate().filter_map(|(index, (group, _))| {
        Some((index, format!("GROUP {}", argument(group.name).ok()?)))
    });
    connection.pipeline(commands, &mut |index, answer| {
        answers[index] = Some(answer);
        Ok(())
    })?;
    let mut checked = Vec::new();
    for ((group, known), answer) in groups.iter().zip(answers) {
        match contents(connection, *group, known, answer) {
            Err(error @ (Error::Net(_) | Error::LoginWanted | Error::Cancelled(_))) => {
                return Err(error);
            }
            outcome => checked.push(outcome),
        }
    }
    Ok(checked)
}

fn contents(
    connection: &mut Connection,
    group: GroupRef,
    known: &GroupMarks,
    answer: Option<Answer>,
) -> Result<Option<Contents>> {
    let answer = answer
        .filter(|answer| answer.code != 411)
        .ok_or_else(|| Error::NoSuchGroup(group.name.into()))?;
    let now = Extent::parse(&answer.text);
    answer.expect(&[211])?;
    let now = now.ok_or_else(|| {
        Error::Refused(format!("its article numbers are past the limit of {}", Number::MAX))
    })?;
    let before = Extent::parse(group.token);
    if before == Some(now) {
        return Ok(None);
    }
    let mut marks = GroupMarks::default();
    marks.present = present(connection, group.name, now, before, &known.present)?;
    let is_renumbered =
        !now.is_empty() && before.is_some_and(|before| !before.is_empty() && now.high < before.low);
    Ok(Some(Contents {
        token: format!("{} {} {}", now.count, now.low, now.high),
        marks,
        is_renumbered,
        is_capped: false,
    }))
}
