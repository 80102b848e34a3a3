//! `[score]`.

use std::path::PathBuf;

use regex::Regex;
use serde::de::Error as _;
use serde::{Deserialize, Deserializer};
use topi_lisp::Regexp;
use topi_rules::score::adapt::{LineRules, WordRules, usual_line_rules, usual_word_rules};
use topi_rules::score::{Decay, Thresholds};

#[derive(Clone, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct ScoreConfig {
    pub enabled: bool,
    pub directory: PathBuf,
    pub finders: Vec<Finder>,
    /// A Lua function that names further files for a group.
    pub finder_function: Option<String>,
    #[serde(deserialize_with = "home_rules")]
    pub home_file: Vec<HomeRule>,
    #[serde(deserialize_with = "home_rules")]
    pub home_adapt_file: Vec<HomeRule>,
    /// Paths and URLs.
    pub global_files: Vec<String>,
    pub default_score: i64,
    pub interactive_score: i64,
    #[serde(deserialize_with = "number_or_off")]
    mark_below: Option<i64>,
    #[serde(deserialize_with = "number_or_off")]
    expunge_below: Option<i64>,
    #[serde(deserialize_with = "number_or_off")]
    thread_expunge_below: Option<i64>,
    #[serde(deserialize_with = "number_or_off")]
    orphan_score: Option<i64>,
    #[serde(deserialize_with = "number_or_off")]
    pub expiry_days: Option<i64>,
    pub update_entry_dates: bool,
    pub save_scores: bool,
    pub simplify_subjects: bool,
    #[serde(deserialize_with = "emacs_regexps")]
    pub fuzzy_ignore: Vec<Regexp>,
    #[serde(deserialize_with = "super::group_patterns")]
    pub inhibit_slow_scoring: Vec<Regex>,
    #[serde(deserialize_with = "super::keyword")]
    pub followups: Followups,
    #[serde(deserialize_with = "super::keyword")]
    pub kill_files: KillFiles,
    pub adapt: AdaptConfig,
    pub decay: DecayConfig,
}

impl Default for ScoreConfig {
    fn default() -> Self {
        Self {
            enabled: true,
            directory: "scores".into(),
            finders: vec![Finder::Bnews],
            finder_function: None,
            home_file: Vec::new(),
            home_adapt_file: Vec::new(),
            global_files: Vec::new(),
            default_score: 0,
            interactive_score: 1000,
            mark_below: Some(0),
            expunge_below: None,
            thread_expunge_below: None,
            orphan_score: None,
            expiry_days: Some(7),
            update_entry_dates: true,
            save_scores: false,
            simplify_subjects: false,
            fuzzy_ignore: Vec::new(),
            inhibit_slow_scoring: Vec::new(),
            followups: Followups::Off,
            kill_files: KillFiles::Always,
            adapt: AdaptConfig::default(),
            decay: DecayConfig::default(),
        }
    }
}

impl ScoreConfig {
    /// Where no score file says otherwise.
    pub fn levels(&self) -> Thresholds {
        Thresholds {
            default_score: Some(self.default_score),
            mark_below: self.mark_below,
            expunge_below: self.expunge_below,
            thread_expunge_below: self.thread_expunge_below,
            orphan_score: self.orphan_score,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Finder {
    Single,
    Bnews,
    Hierarchical,
}

#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Followups {
    Off,
    Article,
    Thread,
}

#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum KillFiles {
    Always,
    UnlessScored,
    Never,
}

/// Where the new entries of some groups go.
#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct HomeRule {
    /// With none, it is for every group.
    #[serde(deserialize_with = "super::group_patterns")]
    pub groups: Vec<Regex>,
    pub file: Option<String>,
    pub function: Option<String>,
    /// A file for each top hierarchy.
    pub hierarchy: bool,
    /// The file that was last made the current one.
    pub current: bool,
}

#[derive(Clone, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct AdaptConfig {
    pub by_line: bool,
    pub by_word: bool,
    pub lines: LineRules,
    pub words: WordRules,
    #[serde(deserialize_with = "number_or_off")]
    pub exact_below: Option<i64>,
    pub shortest_word: usize,
    pub ignored_words: Vec<String>,
    pub ignore_group_words: bool,
    #[serde(deserialize_with = "number_or_off")]
    pub word_minimum: Option<i64>,
}

impl Default for AdaptConfig {
    fn default() -> Self {
        Self {
            by_line: false,
            by_word: false,
            lines: usual_line_rules(),
            words: usual_word_rules(),
            exact_below: Some(10),
            shortest_word: 1,
            ignored_words: Vec::new(),
            ignore_group_words: false,
            word_minimum: None,
        }
    }
}

#[derive(Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct DecayConfig {
    /// Of the files that decay, matched against their paths.
    #[serde(deserialize_with = "emacs_regexps")]
    pub files: Vec<Regexp>,
    constant: u32,
    #[serde(deserialize_with = "fraction")]
    scale: f64,
    pub function: Option<String>,
}

impl Default for DecayConfig {
    fn default() -> Self {
        Self { files: Vec::new(), constant: 3, scale: 0.05, function: None }
    }
}

impl DecayConfig {
    pub fn formula(&self) -> Decay {
        Decay { constant: self.constant.into(), scale: self.scale }
    }
}

fn fraction<'de, D: Deserializer<'de>>(deserializer: D) -> Result<f64, D::Error> {
    let number = Some(f64::deserialize(deserializer)?).filter(|it| (0.0..=1.0).contains(it));
    number.ok_or_else(|| D::Error::custom("expected a number from 0 to 1"))
}

fn number_or_off<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<i64>, D::Error> {
    match toml::Value::deserialize(deserializer)? {
        toml::Value::Integer(number) => Ok(Some(number)),
        toml::Value::Boolean(false) => Ok(None),
        _ => Err(D::Error::custom("expected a whole number, or false to turn this off")),
    }
}

fn emacs_regexps<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<Regexp>, D::Error> {
    let patterns = Vec::<String>::deserialize(deserializer)?;
    patterns.iter().map(|text| Regexp::folding(text).map_err(D::Error::custom)).collect()
}

/// A file's name, or a list of rules.
fn home_rules<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<HomeRule>, D::Error> {
    let rules = match toml::Value::deserialize(deserializer)? {
        toml::Value::String(file) => vec![HomeRule { file: Some(file), ..HomeRule::default() }],
        list => Vec::deserialize(list).map_err(|error| D::Error::custom(error.message()))?,
    };
    let names_one_file = |rule: &HomeRule| {
        let ways = [rule.file.is_some(), rule.function.is_some(), rule.hierarchy, rule.current];
        ways.into_iter().filter(|&is_given| is_given).count() == 1
    };
    if !rules.iter().all(names_one_file) {
        return Err(D::Error::custom(
            "each rule needs one of file, function, hierarchy and current",
        ));
    }
    Ok(rules)
}
