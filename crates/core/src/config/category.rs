//! `[category.NAME]`: which articles of which groups the agent holds.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use regex::Regex;
use serde::de::Error as _;
use serde::{Deserialize, Deserializer};
use topi_model::GroupName;
use topi_rules::score::ScoreFile;

use crate::config::parameters::{DEFAULT_CATEGORY, Parameters};

const MAX_DEPTH: usize = 50;

#[derive(Clone, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct Category {
    /// These are the groups of this category. A group that no category lists is in the category
    /// `default`.
    #[serde(deserialize_with = "super::group_patterns")]
    pub groups: Vec<Regex>,
    /// This is the condition, in Gnus' notation, that an article must meet to be held.
    /// Default: `"short"`, or `"true"` if there is a query.
    #[serde(deserialize_with = "super::parsed_some")]
    predicate: Option<Predicate>,
    /// These are the rules that give the score for the predicates `high` and `low`: rules as in a
    /// score file, a list of score files, or `"file"` for the group's own files.
    #[serde(deserialize_with = "download_score")]
    pub score: Option<DownloadScore>,
    /// The predicate `low` holds for a score under this one.
    low_score: i64,
    /// The predicate `high` holds for a score over this one.
    high_score: i64,
    /// Only articles that match this query are held.
    #[serde(deserialize_with = "super::query")]
    pub query: Option<String>,
    /// Read articles are considered too, and not only unread, ticked and dormant ones.
    pub read_too: bool,
    /// The predicate `short` holds for an article with fewer lines than this.
    short: u32,
    /// The predicate `long` holds for an article with more lines than this.
    long: u32,
    /// `topi agent expire` may drop this category's copies.
    pub expire: bool,
    /// This says how many days after it was fetched the copy of a read article may be dropped.
    pub days: u32,
}

/// A mistake in a predicate or a download score.
#[derive(Debug, thiserror::Error)]
pub enum CategoryError {
    #[error("in the rules, {0}")]
    Rules(#[source] topi_lisp::Error),
    #[error("expected \"file\", score rules, or a list of score files")]
    BadScore,
    #[error("a Lua function is written (function NAME)")]
    BadFunction,
    #[error("a list starts with and, or, or not with one predicate")]
    BadOperator,
    #[error("the predicate ends too soon")]
    UnexpectedEnd,
    #[error("\"{0}\" comes after the end of the predicate")]
    TrailingWord(String),
    #[error(
        "\"{0}\" is no predicate; there are true, false, short, long, high, low, spam, read and (function NAME)"
    )]
    UnknownPredicate(String),
}

/// The first of `categories` by name that lists the group, or else `default`.
pub fn category_name<'a>(categories: &'a BTreeMap<String, Category>, group: &GroupName) -> &'a str {
    let lists =
        |it: &Category| it.groups.iter().any(|pattern| topi_query::names_group(pattern, group));
    categories.iter().find(|(_, it)| lists(it)).map_or(DEFAULT_CATEGORY, |(name, _)| name)
}

impl Default for Category {
    fn default() -> Self {
        Self {
            groups: Vec::new(),
            predicate: None,
            score: None,
            low_score: 0,
            high_score: 0,
            query: None,
            read_too: false,
            short: 500,
            long: 1000,
            expire: true,
            days: 7,
        }
    }
}

/// What gives the score that `high` and `low` ask about.
#[derive(Clone)]
pub enum DownloadScore {
    /// The score files that the group is read by.
    GroupFiles,
    Files(Vec<PathBuf>),
    Rules(Arc<ScoreFile>),
}

impl DownloadScore {
    /// `"file"`, rules in a score file's syntax, or the names of score files.
    pub fn from_value(value: &toml::Value) -> Result<Self, CategoryError> {
        match value.as_str().map(str::trim) {
            Some("file") => Ok(Self::GroupFiles),
            Some(rules) if rules.starts_with('(') => {
                let file = ScoreFile::parse(rules).map_err(CategoryError::Rules)?;
                match file.mistakes.first() {
                    Some(mistake) => Err(CategoryError::Rules(mistake.clone())),
                    None => Ok(Self::Rules(Arc::new(file))),
                }
            }
            Some(name) => Ok(Self::Files(vec![name.into()])),
            None => Vec::deserialize(value.clone())
                .map(Self::Files)
                .map_err(|_| CategoryError::BadScore),
        }
    }
}

fn download_score<'de, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<Option<DownloadScore>, D::Error> {
    DownloadScore::from_value(&toml::Value::deserialize(deserializer)?)
        .map(Some)
        .map_err(D::Error::custom)
}

/// For checking a parameter before it is stored.
pub(super) fn check_predicate(text: &str) -> Result<(), CategoryError> {
    text.parse::<Predicate>()?;
    Ok(())
}

/// What a predicate asks about an article.
pub struct Facts<'a> {
    pub lines: u32,
    pub score: i64,
    /// The answer of the Lua function of this name.
    pub ask: &'a dyn Fn(&str) -> bool,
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
    Low,
    High,
    Function(String),
    Spam,
    Read,
    And(Vec<Predicate>),
    Or(Vec<Predicate>),
    Not(Box<Predicate>),
}

impl Category {
    /// As a group's or a topic's `agent-` parameters change it.
    pub fn with_parameters(mut self, parameters: &Parameters) -> Result<Self, CategoryError> {
        if let Some(text) = parameters.text("agent-predicate") {
            self.predicate = Some(text.parse()?);
        }
        if let Some(value) = parameters.get("agent-score") {
            self.score = Some(DownloadScore::from_value(value)?);
        }
        let count = |name| parameters.number(name).and_then(|number| number.try_into().ok());
        self.short = count("agent-length-when-short").unwrap_or(self.short);
        self.long = count("agent-length-when-long").unwrap_or(self.long);
        self.days = count("agent-days-until-old").unwrap_or(self.days);
        self.low_score = parameters.number("agent-low-score").unwrap_or(self.low_score);
        self.high_score = parameters.number("agent-high-score").unwrap_or(self.high_score);
        self.expire = parameters.flag("agent-enable-expiration").unwrap_or(self.expire);
        Ok(self)
    }

    /// With no predicate: everything that the query lets through, or without one, what is short.
    pub(crate) fn wants(&self, facts: &Facts) -> bool {
        self.predicate
            .as_ref()
            .map_or(self.query.is_some() || facts.lines < self.short, |it| self.holds(it, facts))
    }

    fn holds(&self, predicate: &Predicate, facts: &Facts) -> bool {
        match predicate {
            Predicate::Always(answer) => *answer,
            Predicate::Short => facts.lines < self.short,
            Predicate::Long => facts.lines > self.long,
            Predicate::Low => facts.score < self.low_score,
            Predicate::High => facts.score > self.high_score,
            Predicate::Function(name) => (facts.ask)(name),
            Predicate::Spam => facts.is_spam,
            Predicate::Read => facts.is_read,
            Predicate::And(parts) => parts.iter().all(|part| self.holds(part, facts)),
            Predicate::Or(parts) => parts.iter().any(|part| self.holds(part, facts)),
            Predicate::Not(inner) => !self.holds(inner, facts),
        }
    }
}

impl std::str::FromStr for Predicate {
    type Err = CategoryError;

    fn from_str(text: &str) -> Result<Self, CategoryError> {
        let spaced = text.replace('(', " ( ").replace(')', " ) ");
        let mut words = spaced.split_whitespace().peekable();
        let predicate = read(&mut words, 0)?;
        match words.next() {
            Some(word) => Err(CategoryError::TrailingWord(word.into())),
            None => Ok(predicate),
        }
    }
}

fn read<'a>(
    words: &mut std::iter::Peekable<impl Iterator<Item = &'a str>>,
    depth: usize,
) -> Result<Predicate, CategoryError> {
    Ok(match words.next().ok_or(CategoryError::UnexpectedEnd)?.to_lowercase().as_str() {
        "true" => Predicate::Always(true),
        "false" => Predicate::Always(false),
        "low" => Predicate::Low,
        "high" => Predicate::High,
        "short" => Predicate::Short,
        "long" => Predicate::Long,
        "spam" => Predicate::Spam,
        "read" => Predicate::Read,
        "(" if words.next_if_eq(&"function").is_some() => match (words.next(), words.next()) {
            (Some(name), Some(")")) => Predicate::Function(name.into()),
            _ => return Err(CategoryError::BadFunction),
        },
        "(" if depth < MAX_DEPTH => {
            let operator = words.next().unwrap_or_default().to_lowercase();
            let mut parts = Vec::new();
            while words.next_if_eq(&")").is_none() {
                parts.push(read(words, depth + 1)?);
            }
            match operator.as_str() {
                "and" | "&" => Predicate::And(parts),
                "or" | "|" => Predicate::Or(parts),
                "not" | "!" if parts.len() == 1 => Predicate::Not(Box::new(parts.remove(0))),
                _ => return Err(CategoryError::BadOperator),
            }
        }
        word => return Err(CategoryError::UnknownPredicate(word.into())),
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
            [10, 700, 2000].map(|lines| {
                let (score, ask) =
                    (i64::from(lines) - 700, &|name: &str| name == "Mine" && lines == 700);
                category.wants(&Facts { lines, score, ask, is_read: false, is_spam: lines == 10 })
            })
        };
        assert_eq!(wants("short"), [true, false, false]);
        assert_eq!(wants("(or low (not long))"), [true, true, false]);
        assert_eq!(wants("(OR high (function Mine))"), [false, true, true]);
        assert_eq!(wants("(& (! spam) (! read))"), [false, true, true]);
        assert!(
            ["(or short", "(xor short)", "short long", "brief"]
                .iter()
                .all(|text| text.parse::<Predicate>().is_err())
        );
    }
}
