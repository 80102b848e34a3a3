//! The parameters that there are, and the values each may have.

use std::collections::BTreeMap;

use toml::{Table, Value};
use topi_display::Treatment;
use topi_mirror::{Error, Result};
use topi_model::mail::Charset;
use topi_model::text::safe_line;
use topi_query::nearest;

use crate::config::article::Condition;
use crate::config::category::{CategoryError, DownloadScore, check_predicate};
use crate::config::compose::PostingStyle;
use crate::config::summary::SummaryConfig;
use crate::config::{Pattern, PatternError, ValueError};

pub const DEFAULT_CATEGORY: &str = "default";

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    Flag,
    Text,
    /// One text, or a list of them.
    Texts,
    FlagOrTexts,
    /// A text or a list of them, with lists inside lists as Gnus writes them.
    Words,
    Number,
    NumberOrText,
    Level,
    Days,
    Charset,
    GroupPatterns,
    Word(&'static [&'static str]),
    Table,
}

pub struct Parameter {
    pub name: &'static str,
    kind: Kind,
    pub help: &'static str,
}

/// The doc comments are for docs/settings.md, and the short help is for the screen.
macro_rules! parameters {
    ($($(#[$doc:meta])* $name:literal $kind:expr, $help:literal;)*) => {
        &[$(Parameter { name: $name, kind: { use Kind::*; $kind }, help: $help }),*]
    };
}

pub const PARAMETERS: &[Parameter] = parameters! {
    /// This is a note of your own, which the field `%C` of a group's line shows.
    "comment" Text, "A note of your own, which %C shows";
    /// This says whether the group is listed when it has nothing unread.
    /// Default: by `groups.list-read`.
    "visible" Flag, "Whether it is listed when it has nothing unread";
    /// This says what entering the group lists: `"all"` articles, the newest so many, or those that
    /// match a query.
    "display" NumberOrText, "What entering lists: all, the newest N, or a query";
    /// These are settings of `[summary]` for this group alone.
    "summary" Table, "Settings of [summary] for this group";
    /// This is the charset of text that names none.
    /// Default: the server's `charset`.
    "charset" Charset, "For text that names none";
    /// These charset labels are treated as if the text had none.
    "ignored-charsets" Texts, "Charset labels not to believe";
    /// This says what is stripped from articles: a regexp, a name in `article.banners`, or
    /// `"signature"`.
    "banner" Text, "What to strip from articles";
    /// Text that matches these regexps is highlighted in articles.
    "highlight-words" Texts, "Words to highlight in articles";
    /// List tags that match these regexps are hidden in subjects.
    "list-identifier" Texts, "List tags to hide in subjects";
    /// These are settings of `[article.treat]` for this group alone.
    "treat" Table, "Settings of [article.treat] for this group";
    /// This is the git repository that patches are applied in.
    "patch-directory" Text, "The repository that patches are applied in";
    /// Applied patches get a `Link:` trailer that leads to the archive.
    "patch-link" Flag, "Whether applied patches get a Link to the archive";
    /// Applied patches get your `Signed-off-by:` trailer.
    "patch-sign-off" Flag, "Whether applied patches get your sign-off";
    /// This is the URL under which the list's archive has each Message-ID.
    "archive-url" Text, "The URL under which the list's archive has each Message-ID";
    /// This is the only recipient of followups and new messages.
    "to-address" Text, "The sole recipient of followups and new messages";
    /// This is the recipient of new messages.
    "to-list" Text, "The recipient of new messages";
    /// This is the newsgroup that posts go to.
    "to-group" Text, "The newsgroup that posts go to";
    /// You are on this list, so Mail-Followup-To leaves you out.
    "subscribed" Flag, "You are on this list, so Mail-Followup-To leaves you out";
    /// Replies ignore the Reply-To header.
    "broken-reply-to" Flag, "Ignore Reply-To";
    /// Articles are answered as if they were news.
    "newsgroup" Flag, "Answer as if it were news";
    /// This is a note of the address at which the list takes commands.
    "admin-address" Text, "A note of where the list takes commands";
    /// This says where copies of your messages go: `true` is this group, `"none"` is nowhere, and
    /// any other text names a group.
    "gcc-self" FlagOrTexts, "Where copies of your messages go: here, none, or a group";
    /// These are the settings of a `[[posting-style]]` for messages that are begun in this group.
    /// It applies after all others.
    "posting-style" Table, "Name, address, signature and headers for writing here";
    /// This is the server that takes posts.
    /// Default: `compose.post-method`.
    "post-method" Text, "The server that takes posts";
    /// Showing an article marks it expirable, and so do catching up and killing.
    "auto-expire" Flag, "Reading an article marks it expirable";
    /// Every read article counts as expirable, except drafts, persistent articles and spam that is
    /// not marked expirable.
    "total-expire" Flag, "Every read article expires";
    /// This says how long an expirable article stays.
    /// Default: `expiry.wait`.
    "expiry-wait" Days, "How long an expirable article stays";
    /// This says where expired articles go: `"delete"` is the trash, and any other text names a
    /// group. A bare name is on the same server.
    /// Default: `expiry.target`.
    "expiry-target" Text, "Where expired articles go";
    /// This is the wait in seconds, or `"never"`, as Gnus' nnmaildir has it. It overrides
    /// `expiry-wait`.
    "expire-age" NumberOrText, "The wait in seconds, or never, as nnmaildir has it";
    /// This is the target, as Gnus' nnmaildir has it. It overrides `expiry-target`.
    "expire-group" Text, "The target, as nnmaildir has it";
    /// Nothing in this group ever expires.
    "read-only" Flag, "Nothing here ever expires";
    /// This is the name of a mail source whose mail all comes to this group, without splitting.
    "mail-source" Text, "A source that feeds this group alone";
    /// Mail from or to these further addresses is split to this group.
    "extra-aliases" Texts, "Further addresses whose mail is split here";
    /// Mail whose addresses match this Emacs regexp is split to this group.
    "split-regexp" Text, "Addresses whose mail is split here";
    /// Addresses that match these Emacs regexps do not bring mail to this group.
    "split-exclude" Texts, "Addresses that do not count for that";
    /// This is a fancy split that takes the place of the group's addresses. `"catch-all"` takes
    /// what no other group does, and `false` keeps the group out of splitting.
    "split-spec" FlagOrTexts, "A split of its own, catch-all, or false for none";
    /// This is the Sieve test that files mail in this group on the server.
    "sieve" Text, "The Sieve test that files mail here";
    /// This says whether the group is scored.
    /// Default: `score.enabled`.
    "use-scoring" Flag, "Whether it is scored, whatever score.enabled says";
    /// This is the file that new score entries go to.
    "score-file" Text, "Where new score rules go";
    /// This is the file that adaptive score entries go to.
    "adapt-file" Text, "Where adaptive score rules go";
    /// This says whether the group holds spam, ham or neither.
    "spam-contents" Word(&["spam", "ham", "unclassified"]), "What the group holds";
    /// These are the filters that learn when you leave the group. `"stat"` learns both classes, and
    /// `"spam blacklist"` only one.
    "spam-process" Words, "The filters that learn on leaving";
    /// These are the groups, each as `SERVER:NAME`, that spam goes to when you leave.
    "spam-process-destination" Texts, "Where spam goes on leaving";
    /// These are the groups, each as `SERVER:NAME`, that ham goes to when you leave a spam group.
    "ham-process-destination" Texts, "Where ham goes on leaving";
    /// Articles that you have not seen are checked for spam when you enter the group.
    "spam-autodetect" Flag, "Check unseen articles on entering";
    /// These are the checks that `spam-autodetect` uses.
    /// Default: `spam.checks`.
    "spam-autodetect-methods" Words, "The checks for that";
    /// These are the signs of the marks that mean spam.
    /// Default: `["$"]`.
    "spam-marks" Words, "The marks that mean spam";
    /// These are the signs of the marks that mean ham.
    /// Default: `["r", "R", "K", "X", "Y"]`.
    "ham-marks" Words, "The marks that mean ham";
    /// These are the addresses that the processor `resend` sends spam to.
    "spam-resend-to" Texts, "Who is sent the spam";
    /// These are the addresses that the processor `resend` sends ham to.
    "ham-resend-to" Texts, "Who is sent the ham";
    /// The group is not recorded in the registry.
    "registry-ignore" Flag, "Keep this group out of the registry";
    /// This is the condition that an article must meet to be held offline.
    /// Default: the category's `predicate`.
    "agent-predicate" Text, "Which articles are held offline";
    /// These are the score rules for that condition's `high` and `low`.
    /// Default: the category's `score`.
    "agent-score" Texts, "The score rules for that predicate";
    /// An article with fewer lines than this is `short`.
    /// Default: the category's `short`.
    "agent-length-when-short" Number, "Fewer lines than this are short";
    /// An article with more lines than this is `long`.
    /// Default: the category's `long`.
    "agent-length-when-long" Number, "More lines than this are long";
    /// A score under this one is `low`.
    /// Default: the category's `low-score`.
    "agent-low-score" Number, "A score under this is low";
    /// A score over this one is `high`.
    /// Default: the category's `high-score`.
    "agent-high-score" Number, "A score over this is high";
    /// This says how many days the copies of read articles are held.
    /// Default: the category's `days`.
    "agent-days-until-old" Number, "How long read articles are held";
    /// This says whether held copies are ever dropped.
    /// Default: the category's `expire`.
    "agent-enable-expiration" Flag, "Whether held articles are ever dropped";
    /// Newly subscribed groups that match go to this topic. Only a topic can have this parameter.
    "subscribe" GroupPatterns, "New groups that come to this topic";
    /// This is the level that groups get when `subscribe` brings them to this topic. Only a topic
    /// can have this parameter.
    "subscribe-level" Level, "The level that they get";
};

#[derive(Debug, thiserror::Error)]
pub(crate) enum ParameterError {
    #[error("unknown parameter \"{}\"; {}", safe_line(.name), advice(.nearest.as_deref()))]
    Unknown { name: String, nearest: Option<String> },
    #[error("{name} is only for topics")]
    OnlyForTopics { name: &'static str },
    #[error("{name} takes {takes}, not {}", safe_line(&ToString::to_string(.value)))]
    WrongType { name: &'static str, takes: String, value: Value },
    #[error("in {name}: {}", safe_line(&ToString::to_string(.source)))]
    Invalid { name: &'static str, source: InvalidValue },
}

/// Why a value of the right type makes no sense.
#[derive(Debug, thiserror::Error)]
pub(crate) enum InvalidValue {
    #[error("the number must be above 0")]
    NotPositive,
    #[error("{}", .0.message)]
    Query(#[from] topi_query::QueryError),
    #[error(transparent)]
    Settings(#[from] ValueError),
    #[error(transparent)]
    Category(#[from] CategoryError),
    #[error(transparent)]
    Pattern(#[from] PatternError),
}

impl From<ParameterError> for Error {
    fn from(error: ParameterError) -> Self {
        Self::usage(error)
    }
}

fn advice(nearest: Option<&str>) -> String {
    match nearest {
        Some(name) => format!("did you mean \"{name}\"?"),
        None => "topi parameters known lists them".into(),
    }
}

impl Parameter {
    pub fn named(name: &str) -> Result<&'static Self> {
        if let Some(parameter) = PARAMETERS.iter().find(|parameter| parameter.name == name) {
            return Ok(parameter);
        }
        let nearest = nearest(name, PARAMETERS.iter().map(|parameter| parameter.name));
        Err(ParameterError::Unknown { name: name.into(), nearest: nearest.map(String::from) }
            .into())
    }

    /// As [`Self::named`], but refuses for a group what only topics can have.
    pub fn named_for(name: &str, is_topic: bool) -> Result<&'static Self> {
        let parameter = Self::named(name)?;
        if parameter.is_for_topics() && !is_topic {
            return Err(ParameterError::OnlyForTopics { name: parameter.name }.into());
        }
        Ok(parameter)
    }

    pub fn is_for_topics(&self) -> bool {
        matches!(self.name, "subscribe" | "subscribe-level")
    }

    pub fn is_flag(&self) -> bool {
        self.kind == Kind::Flag
    }

    /// The values it may have, in words.
    pub fn takes(&self) -> String {
        match self.kind {
            Kind::Flag => "true or false",
            Kind::Text => "a text",
            Kind::Texts | Kind::Words => "a text or a list of texts",
            Kind::FlagOrTexts => "true, false, a text or a list of texts",
            Kind::Number => "a whole number",
            Kind::NumberOrText => "a whole number or a text",
            Kind::Level => "a level from 1 to 9",
            Kind::Days => "a number of days, \"never\" or \"immediate\"",
            Kind::Charset => "the name of a charset",
            Kind::GroupPatterns => "a glob or /regexp/, or a list of them",
            Kind::Word(words) => return format!("one of {}", words.join(", ")),
            Kind::Table => "a table",
        }
        .into()
    }

    pub fn check(&self, value: &Value) -> Result<()> {
        self.check_kind(value)?;
        self.check_meaning(value)
            .map_err(|source| ParameterError::Invalid { name: self.name, source }.into())
    }

    /// For the values that have a language or settings of their own.
    fn check_meaning(&self, value: &Value) -> std::result::Result<(), InvalidValue> {
        match (self.name, value) {
            ("posting-style", _) => {
                PostingStyle::from_value(value)?;
            }
            ("summary", Value::Table(table)) => {
                SummaryConfig::default().overridden(table)?;
            }
            ("display", Value::Integer(..=0)) => return Err(InvalidValue::NotPositive),
            ("display", Value::String(query)) => {
                let context = topi_query::Context {
                    now: jiff::ZonedDateTime::now(),
                    addresses_of: &|_| Vec::new(),
                };
                topi_query::parse(query, &context)?;
            }
            ("agent-predicate", Value::String(text)) => check_predicate(text)?,
            ("agent-score", _) => {
                DownloadScore::from_value(value)?;
            }
            ("treat", _) => {
                conditions(value)?;
            }
            ("banner" | "highlight-words" | "list-identifier", _) => {
                for text in texts_of(value).unwrap_or_default() {
                    text.parse::<Pattern>()?;
                }
            }
            _ => {}
        }
        Ok(())
    }

    pub(crate) fn check_kind(&self, value: &Value) -> Result<()> {
        let fits = match (self.kind, value) {
            (Kind::Flag | Kind::FlagOrTexts, Value::Boolean(_))
            | (Kind::Text | Kind::NumberOrText, Value::String(_))
            | (Kind::Number | Kind::NumberOrText, Value::Integer(_))
            | (Kind::Level, Value::Integer(1..=9))
            | (Kind::Days, Value::Integer(0..))
            | (Kind::Table, Value::Table(_)) => true,
            (Kind::Texts | Kind::FlagOrTexts, _) => texts_of(value).is_some(),
            (Kind::Words, _) => is_words(value),
            (Kind::Days, Value::Float(days)) => days.is_finite() && *days >= 0.0,
            (Kind::Days, Value::String(word)) => word == "never" || word == "immediate",
            (Kind::Charset, Value::String(label)) => Charset::from_label(label).is_some(),
            (Kind::Word(words), Value::String(word)) => words.contains(&word.as_str()),
            (Kind::GroupPatterns, _) => texts_of(value).is_some_and(|patterns| {
                patterns.iter().all(|pattern| topi_query::group_pattern(pattern).is_ok())
            }),
            _ => false,
        };
        if fits {
            return Ok(());
        }
        Err(ParameterError::WrongType {
            name: self.name,
            takes: self.takes(),
            value: value.clone(),
        }
        .into())
    }

    /// What [`Self::read`] would take for this value.
    pub fn spelt(&self, value: &Value) -> String {
        let is_plain =
            |text: &&str| !text.contains('\n') && self.read(text).is_ok_and(|it| it == *value);
        value.as_str().filter(is_plain).map_or_else(|| value.to_string(), String::from)
    }

    /// A value as it is typed: TOML, except that a text needs no quotes.
    pub fn read(&self, typed: &str) -> Result<Value> {
        let as_toml =
            typed.trim().parse::<Value>().ok().filter(|value| self.check_kind(value).is_ok());
        let value = as_toml.unwrap_or_else(|| typed.trim().into());
        self.check(&value).map(|()| value)
    }
}

/// Fails on the first unknown name or unfit value.
pub fn check_parameters(parameters: &Table, is_topic: bool) -> Result<()> {
    parameters
        .iter()
        .try_for_each(|(name, value)| Parameter::named_for(name, is_topic)?.check(value))
}

/// What holds for one group, by Gnus' names.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Parameters(pub Table);

impl Parameters {
    pub fn get(&self, name: &str) -> Option<&Value> {
        self.0.get(name)
    }

    pub fn text(&self, name: &str) -> Option<&str> {
        self.get(name)?.as_str()
    }

    pub fn flag(&self, name: &str) -> Option<bool> {
        self.get(name)?.as_bool()
    }

    pub fn number(&self, name: &str) -> Option<i64> {
        self.get(name)?.as_integer()
    }

    /// A list, or one text.
    pub fn texts(&self, name: &str) -> Vec<&str> {
        match self.get(name) {
            Some(Value::Array(values)) => values.iter().filter_map(|it| it.as_str()).collect(),
            _ => Vec::from_iter(self.text(name)),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum GroupOrder {
    /// By full name.
    Alphabet,
    /// By the name without the server.
    RealName,
    Level,
    /// The highest first.
    Score,
    /// By level, then by score.
    Rank,
    /// The fewest first.
    Unread,
    /// By the type of server.
    Method,
    Server,
}

/// One text, or a list of them.
pub(crate) fn texts_of(value: &Value) -> Option<Vec<&str>> {
    match value {
        Value::Array(values) => values.iter().map(Value::as_str).collect(),
        other => other.as_str().map(|text| vec![text]),
    }
}

fn is_words(value: &Value) -> bool {
    value.as_array().map_or(value.is_str(), |values| values.iter().all(is_words))
}

/// The value of the parameter `treat`.
pub(crate) fn conditions(
    value: &Value,
) -> std::result::Result<BTreeMap<Treatment, Condition>, ValueError> {
    value.clone().try_into().map_err(|error: toml::de::Error| ValueError::from(error))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_is_checked_for_its_type_and_then_for_its_meaning() {
        let refusal = |name, typed| Parameter::named(name).unwrap().read(typed).unwrap_err();
        let error = refusal("visible", "3");
        assert!(matches!(error.downcast_ref(), Some(ParameterError::WrongType { .. })));
        assert_eq!(error.to_string(), "visible takes true or false, not \"3\"");
        let error = refusal("agent-predicate", "(or short");
        assert!(matches!(
            error.downcast_ref(),
            Some(ParameterError::Invalid {
                source: InvalidValue::Category(CategoryError::UnexpectedEnd),
                ..
            })
        ));
        assert_eq!(error.to_string(), "in agent-predicate: the predicate ends too soon");
    }
}
