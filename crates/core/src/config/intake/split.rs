//! `[split]`.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde::Deserialize;
use toml::Value;
use topi_intake::Wash;
use topi_intake::split::{Options, SplitMethod};

use super::{DAY, EmacsPattern, Wait};
use crate::config::keyword;

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Duplicates {
    /// Rules see the warning, and the message is stored as it came.
    Keep,
    /// The warning is stored too.
    Warn,
    Delete,
}

/// `[GROUP, REGEXP]` or `{ group = GROUP, function = NAME }`.
#[derive(Clone, Deserialize)]
#[serde(try_from = "Value")]
struct PlainRule(String, SplitMethod);

#[derive(Debug, thiserror::Error)]
enum MethodError {
    #[error("a method is [GROUP, REGEXP] or {{ group = GROUP, function = NAME }}")]
    Malformed,
    #[error(transparent)]
    Regexp(#[from] topi_lisp::RegexpError),
}

impl TryFrom<Value> for PlainRule {
    type Error = MethodError;

    fn try_from(value: Value) -> Result<Self, MethodError> {
        #[derive(Deserialize)]
        #[serde(deny_unknown_fields)]
        struct ByFunction {
            group: String,
            function: String,
        }
        if value.is_table() {
            let ByFunction { group, function } =
                value.try_into().map_err(|_| MethodError::Malformed)?;
            return Ok(Self(group, SplitMethod::Function(function)));
        }
        let words: Vec<String> = value.try_into().map_err(|_| MethodError::Malformed)?;
        let [group, regexp] = words.try_into().map_err(|_| MethodError::Malformed)?;
        let EmacsPattern(regexp) = EmacsPattern::try_from(regexp)?;
        Ok(Self(group, SplitMethod::Regexp(regexp)))
    }
}

#[derive(Clone, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct SplitConfig {
    pub server: Option<String>,
    methods: Vec<PlainRule>,
    fancy: Option<String>,
    fancy_file: Option<PathBuf>,
    function: Option<String>,
    group_parameters: bool,
    pub crosspost: bool,
    pub catch_all: String,
    pub fallback: String,
    pub decode: bool,
    partial_words: bool,
    lowercase: bool,
    abbreviations: BTreeMap<String, EmacsPattern>,
    pub parent_ignore: Vec<EmacsPattern>,
    #[serde(deserialize_with = "keyword")]
    pub duplicates: Duplicates,
    pub duplicates_function: Option<String>,
    pub cache_length: u32,
    pub cache_accepted: bool,
    pub keep_incoming: Wait,
    wash: WashConfig,
    pub imap: BTreeMap<String, ImapSplit>,
}

impl Default for SplitConfig {
    fn default() -> Self {
        Self {
            server: None,
            methods: Vec::new(),
            fancy: None,
            fancy_file: None,
            function: None,
            group_parameters: false,
            crosspost: true,
            catch_all: "mail.misc".into(),
            fallback: "bogus".into(),
            decode: false,
            partial_words: false,
            lowercase: true,
            abbreviations: BTreeMap::new(),
            parent_ignore: Vec::new(),
            duplicates: Duplicates::Keep,
            duplicates_function: None,
            cache_length: 10_000,
            cache_accepted: false,
            keep_incoming: Wait::For(DAY * 2),
            wash: WashConfig::default(),
            imap: BTreeMap::new(),
        }
    }
}

#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
struct WashConfig {
    strip_cr: bool,
    leading_blanks: bool,
    tabs: bool,
    list_identifiers: Vec<EmacsPattern>,
    broken_references: Option<EmacsPattern>,
    quoted_printable: bool,
}

/// `[split.imap.SERVER]`.
#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct ImapSplit {
    #[serde(deserialize_with = "super::texts")]
    inbox: Vec<String>,
    pub download_body: bool,
    methods: Vec<PlainRule>,
    fancy: Option<String>,
    fancy_file: Option<PathBuf>,
    function: Option<String>,
    group_parameters: bool,
}

impl ImapSplit {
    pub fn inboxes(&self) -> Vec<&str> {
        if self.inbox.is_empty() {
            vec!["INBOX"]
        } else {
            self.inbox.iter().map(|it| &**it).collect()
        }
    }
}

/// One way of saying where mail goes.
pub enum Rules<'a> {
    Plain(Vec<(String, SplitMethod)>),
    Fancy(&'a str),
    FancyFile(&'a Path),
    Function(&'a str),
    GroupParameters,
}

#[derive(Debug, thiserror::Error)]
#[error("[{table}] may have only one of methods, fancy, fancy-file, function and group-parameters")]
pub struct ConflictingRules {
    table: String,
}

/// The rules that a table sets. Both kinds of table have the same settings for that.
macro_rules! rules_in {
    ($table:expr) => {{
        let plain = $table.methods.iter().map(|PlainRule(group, it)| (group.clone(), it.clone()));
        let set = [
            (plain.len() > 0).then(|| Rules::Plain(plain.collect())),
            $table.fancy.as_deref().map(Rules::Fancy),
            $table.fancy_file.as_deref().map(Rules::FancyFile),
            $table.function.as_deref().map(Rules::Function),
            $table.group_parameters.then_some(Rules::GroupParameters),
        ];
        Vec::from_iter(set.into_iter().flatten())
    }};
}

impl SplitConfig {
    /// The rules for a server, with the name of the table that has them.
    pub fn rules(&self, server: &str) -> Result<Option<(Rules<'_>, String)>, ConflictingRules> {
        let own = self.imap.get(server).map(|table| rules_in!(table)).filter(|it| !it.is_empty());
        let (mut rules, table) = match own {
            Some(own) => (own, format!("split.imap.{server}")),
            None => (rules_in!(self), "split".into()),
        };
        if rules.len() > 1 {
            return Err(ConflictingRules { table });
        }
        Ok(rules.pop().map(|rules| (rules, table)))
    }

    pub(crate) fn options(&self) -> Options {
        let text = |(name, it): (&String, &EmacsPattern)| (name.clone(), it.0.as_str().to_owned());
        Options {
            partial_words: self.partial_words,
            keeps_case: !self.lowercase,
            abbreviations: self.abbreviations.iter().map(text).collect(),
        }
    }

    pub(crate) fn wash(&self) -> Wash {
        let wash = self.wash.clone();
        Wash {
            strip_cr: wash.strip_cr,
            leading_blanks: wash.leading_blanks,
            tabs: wash.tabs,
            list_identifiers: wash.list_identifiers.into_iter().map(|it| it.0).collect(),
            broken_references: wash.broken_references.map(|it| it.0),
            quoted_printable: wash.quoted_printable,
        }
    }
}
