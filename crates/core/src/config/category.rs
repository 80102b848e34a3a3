//! `[category.NAME]`: which articles of which groups the agent holds.

use regex::Regex;
use serde::Deserialize;

const MAX_DEPTH: usize = 50;

#[derive(Clone, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct Category {
    #[serde(deserialize_with = "super::group_patterns")]
    pub groups: Vec<Regex>,
    #[serde(deserialize_with = "super::parsed_some")]
    predicate: Option<Predicate>,
    #[serde(deserialize_with = "super::query")]
    pub query: Option<String>,
    pub read_too: bool,
    /// In lines.
    short: u32,
    long: u32,
    pub expire: bool,
    pub days: u32,
}

impl Default for Category {
    fn default() -> Self {
        Self {
            groups: Vec::new(),
            predicate: None,
            query: None,
            read_too: false,
            short: 500,
            long: 1000,
            expire: true,
            days: 7,
        }
    }
}

/// What a predicate asks about an article.
pub struct Facts {
    pub lines: u32,
    pub is_read: bool,
    /// No reply, and with a subject that an earlier article has.
    pub is_spam: bool,
}

/// Gnus' agent predicates.
#[derive(Clone, Debug, PartialEq)]
enum Predicate {
    Always(bool),
    Short,
    Long,
    Spam,
    Read,
    And(Vec<Predicate>),
    Or(Vec<Predicate>),
    Not(Box<Predicate>),
}

impl Category {
    /// With no predicate: everything that the query lets through, or without one, what is short.
    pub(crate) fn wants(&self, facts: &Facts) -> bool {
        self.predicate
            .as_ref()
            .map_or(self.query.is_some() || facts.lines < self.short, |predicate| {
                self.holds(predicate, facts)
            })
    }

    fn holds(&self, predicate: &Predicate, facts: &Facts) -> bool {
        match predicate {
            Predicate::Always(answer) => *answer,
            Predicate::Short => facts.lines < self.short,
            Predicate::Long => facts.lines > self.long,
            Predicate::Spam => facts.is_spam,
            Predicate::Read => facts.is_read,
            Predicate::And(parts) => parts.iter().all(|part| self.holds(part, facts)),
            Predicate::Or(parts) => parts.iter().any(|part| self.holds(part, facts)),
            Predicate::Not(inner) => !self.holds(inner, facts),
        }
    }
}

impl std::str::FromStr for Predicate {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let spaced = text.replace('(', " ( ").replace(')', " ) ").to_lowercase();
        let mut words = spaced.split_whitespace().peekable();
        let predicate = read(&mut words, 0)?;
        words.next().map_or(Ok(predicate), |word| {
            Err(format!("\"{word}\" comes after the end of the predicate"))
        })
    }
}

fn read<'a>(
    words: &mut std::iter::Peekable<impl Iterator<Item = &'a str>>,
    depth: usize,
) -> Result<Predicate, String> {
    Ok(match words.next().ok_or("the predicate ends too soon")? {
        "true" => Predicate::Always(true),
        // Every article has the default score, which is neither high nor low.
        "false" | "high" | "low" => Predicate::Always(false),
        "short" => Predicate::Short,
        "long" => Predicate::Long,
        "spam" => Predicate::Spam,
        "read" => Predicate::Read,
        "(" if depth < MAX_DEPTH => {
            let operator = words.next().unwrap_or_default();
            let mut parts = Vec::new();
            while words.next_if_eq(&")").is_none() {
                parts.push(read(words, depth + 1)?);
            }
            match operator {
                "and" | "&" => Predicate::And(parts),
                "or" | "|" => Predicate::Or(parts),
                "not" | "!" if parts.len() == 1 => Predicate::Not(Box::new(parts.remove(0))),
                _ => return Err("a list starts with and, or, or not with one predicate".into()),
            }
        }
        word => {
            return Err(format!(
                "\"{word}\" is no predicate; there are true, false, short, long, high, low, spam and read"
            ));
        }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn short_is_not_the_opposite_of_long() {
        let wants = |text: &str| {
            let category =
                Category { predicate: Some(text.parse().unwrap()), ..Category::default() };
            [10, 700, 2000]
                .map(|lines| category.wants(&Facts { lines, is_read: false, is_spam: lines == 10 }))
        };
        assert_eq!(wants("short"), [true, false, false]);
        assert_eq!(wants("(or high (not long))"), [true, true, false]);
        assert_eq!(wants("(& (! spam) (! read))"), [false, true, true]);
        assert!(
            ["(or short", "(xor short)", "short long", "brief"]
                .iter()
                .all(|text| text.parse::<Predicate>().is_err())
        );
    }
}
