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
    /// This is the name of the server whose groups the rules name.
    /// Default: the only local mail server.
    pub server: Option<String>,
    /// These are plain rules, each of which gives a group to the mail whose headers match an Emacs
    /// regexp, or for which a Lua function returns true.
    methods: Vec<PlainRule>,
    /// This is a fancy split, in Gnus' notation.
    fancy: Option<String>,
    /// This is the file that holds a fancy split. It is read again at each fetch.
    fancy_file: Option<PathBuf>,
    /// This Lua function chooses the groups for each message.
    function: Option<String>,
    /// The rules are made from the groups' parameters, such as `to-list`.
    group_parameters: bool,
    /// Every plain rule or group parameter that matches gets the message. With `false`, only the
    /// first does.
    pub crosspost: bool,
    /// This is the group, or a fancy split, for mail that no group's parameters claim. Without any
    /// rules it takes all mail.
    pub catch_all: String,
    /// This is the group for mail that the rules cannot place.
    pub fallback: String,
    /// The rules see headers with their encoded words decoded.
    pub decode: bool,
    /// The values in a fancy split also match inside words.
    partial_words: bool,
    /// The text that `\1` and the like put in a group's name is turned to lower case.
    lowercase: bool,
    /// Each key is a name that stands for its regexp in a fancy split.
    abbreviations: BTreeMap<String, EmacsPattern>,
    /// Replies do not follow their parents into groups that match.
    pub parent_ignore: Vec<EmacsPattern>,
    /// This says what becomes of a message whose Message-ID was fetched lately: `keep` stores it
    /// unchanged, `warn` adds a `Gnus-Warning` header, and `delete` puts it in the trash.
    #[serde(deserialize_with = "keyword")]
    pub duplicates: Duplicates,
    /// This Lua function gets a duplicate's Message-ID, and returns a value for `duplicates` or
    /// nothing.
    pub duplicates_function: Option<String>,
    /// This says how many fetched messages are remembered, for duplicates, parents and the split
    /// history. At least 200 always are.
    pub cache_length: u32,
    /// Replies also follow messages that you have moved, copied or sent.
    pub cache_accepted: bool,
    /// This says how long an unchanged copy of each fetched message is kept in the data folder.
    pub keep_incoming: Wait,
    /// These settings are the changes that are made to fetched mail before it is stored.
    wash: WashConfig,
    /// With such a table, new mail on the IMAP server NAME is split on that server. It may have one
    /// setting for rules, and otherwise uses those of `[split]`.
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
    /// CRLF line ends become line feeds.
    strip_cr: bool,
    /// One space is left after each header's colon.
    leading_blanks: bool,
    /// Tabs in headers become spaces.
    tabs: bool,
    /// These list tags are taken off the start of Subject, and repeated `Re:` prefixes with them.
    list_identifiers: Vec<EmacsPattern>,
    /// If X-Mailer matches and the message has an In-Reply-To, its References is renamed
    /// X-Broken-References.
    broken_references: Option<EmacsPattern>,
    /// A message that is one quoted-printable text is decoded.
    quoted_printable: bool,
}

/// `[split.imap.SERVER]`.
#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct ImapSplit {
    /// These are the folders whose new mail is split.
    /// Default: `"INBOX"`.
    #[serde(deserialize_with = "super::texts")]
    inbox: Vec<String>,
    /// Whole messages are fetched for the rules, as a statistical spam filter needs.
    pub download_body: bool,
    /// This server's plain rules, written as in `[split]`.
    methods: Vec<PlainRule>,
    /// This server's fancy split.
    fancy: Option<String>,
    /// This is the file that holds this server's fancy split.
    fancy_file: Option<PathBuf>,
    /// This Lua function chooses the groups for this server's mail.
    function: Option<String>,
    /// This server's rules are made from the groups' parameters.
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
