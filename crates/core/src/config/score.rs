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
    /// Groups are scored. The group parameter `use-scoring` overrides it.
    pub enabled: bool,
    /// This is the folder that holds the score files.
    pub directory: PathBuf,
    /// This says how a group's score files are found: `bnews` takes file names as patterns,
    /// `single` takes the group's own file, and `hierarchical` takes a file for each level of its
    /// name.
    pub finders: Vec<Finder>,
    /// This Lua function gets a group's name and returns a list of further score files.
    pub finder_function: Option<String>,
    /// Each such table may give the file for a group's new score entries, and the first that does
    /// counts. In place of the tables, the setting may be one file's name.
    #[serde(deserialize_with = "home_rules")]
    pub home_file: Vec<HomeRule>,
    /// This is the file for a group's adaptive score entries, written as `home-file` is.
    #[serde(deserialize_with = "home_rules")]
    pub home_adapt_file: Vec<HomeRule>,
    /// These are other people's score files, which are never written to: paths, folders that end in
    /// `/`, or `https://` URLs that are fetched once a day.
    pub global_files: Vec<String>,
    /// This is the score that an article has before any rule matches.
    pub default_score: i64,
    /// This is the amount by which `I` and `L` raise and lower a score.
    pub interactive_score: i64,
    /// Articles that score below this are marked read.
    #[serde(deserialize_with = "number_or_off")]
    mark_below: Option<i64>,
    /// Articles that score below this are hidden.
    #[serde(deserialize_with = "number_or_off")]
    expunge_below: Option<i64>,
    /// Threads whose total score is below this are marked read and hidden.
    #[serde(deserialize_with = "number_or_off")]
    thread_expunge_below: Option<i64>,
    /// This is added to the score of replies whose root is not in the summary.
    #[serde(deserialize_with = "number_or_off")]
    orphan_score: Option<i64>,
    /// This says how many days a temporary entry lasts without a match.
    #[serde(deserialize_with = "number_or_off")]
    pub expiry_days: Option<i64>,
    /// A match renews a temporary entry. With `false`, entries expire even if they match.
    pub update_entry_dates: bool,
    /// Scores that you set by hand outlast the visit, until `V R`.
    pub save_scores: bool,
    /// Substring and exact matches on subjects ignore `Re:`.
    pub simplify_subjects: bool,
    /// Fuzzy matches also leave out the text that these regexps match.
    #[serde(deserialize_with = "emacs_regexps")]
    pub fuzzy_ignore: Vec<Regexp>,
    /// In these groups, rules that would have to read whole messages are skipped.
    #[serde(deserialize_with = "super::group_patterns")]
    pub inhibit_slow_scoring: Vec<Regex>,
    /// When you send a message, a temporary entry in `all.SCORE` raises its direct replies
    /// (`article`) or all replies (`thread`).
    #[serde(deserialize_with = "super::keyword")]
    pub followups: Followups,
    /// This says when kill files apply. With `unless-scored`, they apply only to groups without a
    /// score file.
    #[serde(deserialize_with = "super::keyword")]
    pub kill_files: KillFiles,
    /// Adaptive scoring adds temporary entries by each article's mark when you leave a group.
    pub adapt: AdaptConfig,
    /// Each day, the temporary scores in some files shrink by `constant` or by `scale`, whichever
    /// is more.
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
    /// These are the groups that the rule is for. The rule also needs exactly one of the other four
    /// settings.
    /// Default: every group.
    #[serde(deserialize_with = "super::group_patterns")]
    pub groups: Vec<Regex>,
    /// This is the name of the score file.
    pub file: Option<String>,
    /// This Lua function gets a group's name, and returns a file or `nil`.
    pub function: Option<String>,
    /// Each top hierarchy has a file, such as `comp.SCORE` for `comp.lang.rust`.
    pub hierarchy: bool,
    /// The file is the one that was last chosen with `V c`.
    pub current: bool,
}

#[derive(Clone, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct AdaptConfig {
    /// Entries are learnt from whole headers.
    pub by_line: bool,
    /// Entries are learnt from the words of subjects.
    pub by_word: bool,
    /// For each mark, this gives the score that each header of an article with that mark earns.
    /// Default: `{ read = { from = 5, subject = 30 }, deleted = { from = -4, subject = -15 },
    /// killed = { from = -4, subject = -20 }, catch-up = { from = 0, subject = -10 } }`.
    pub lines: LineRules,
    /// For each mark, this gives the score that the words in the subject of an article with that
    /// mark earn.
    /// Default: `{ read = 30, deleted = -15, killed = -20, catch-up = -10 }`.
    pub words: WordRules,
    /// Header values that are shorter than this are matched exactly. With `false`, all are.
    #[serde(deserialize_with = "number_or_off")]
    pub exact_below: Option<i64>,
    /// Words with fewer letters than this are not learnt.
    pub shortest_word: usize,
    /// These words are not learnt, nor are common English ones.
    pub ignored_words: Vec<String>,
    /// The words of the group's name are not learnt.
    pub ignore_group_words: bool,
    /// A word's score never falls below this.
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
    /// The score files whose paths match decay. `[""]` matches all.
    #[serde(deserialize_with = "emacs_regexps")]
    pub files: Vec<Regexp>,
    /// This is the number of points that a score loses each day.
    constant: u32,
    /// This is the share of a score, from 0 to 1, that it loses each day.
    #[serde(deserialize_with = "fraction")]
    scale: f64,
    /// This Lua function gets a score and returns the next day's, in place of `constant` and
    /// `scale`.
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
