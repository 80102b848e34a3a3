//! `[article]`.

use std::collections::BTreeMap;
use std::path::PathBuf;

use regex::Regex;
use serde::de::Error as _;
use serde::{Deserialize, Deserializer};
use toml::Value;
use topi_display::Treatment;
use topi_display::dates::{self, DateForm};
use topi_display::headers::Boring;
use topi_display::links::LinkKind;
use topi_model::mail::Charset;
use topi_rules::LineFormat;

use super::Pattern;
use super::look::Look;
use super::{command, keyword, parsed_some};

#[derive(Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct ArticleConfig {
    pub headers: Vec<String>,
    pub ignored_headers: Vec<Pattern>,
    pub boring_headers: Vec<Boring>,
    pub header_style: Vec<HeaderStyle>,
    pub list_identifiers: Vec<Pattern>,
    pub date_headers: Vec<DateForm>,
    #[serde(deserialize_with = "date_format")]
    pub date_format: String,
    #[serde(deserialize_with = "parsed_some")]
    pub mode_line_format: Option<LineFormat>,
    pub treat: BTreeMap<Treatment, Condition>,
    pub fill_column: usize,
    pub skip_boring: bool,
    /// How many lines of a hidden quote stay, at its top and at its bottom.
    pub cited_lines_visible: (usize, usize),
    pub signature_limit: SignatureLimit,
    pub banners: BTreeMap<String, Pattern>,
    /// What a sender's address matches, and a banner as in the group parameter.
    pub address_banners: Vec<(Pattern, String)>,
    pub smileys: BTreeMap<String, String>,
    #[serde(deserialize_with = "command")]
    pub translate_command: Option<Vec<String>>,
    pub links: Vec<LinkKind>,
    pub link: Vec<LinkRule>,
    pub hyperlinks: bool,
    #[serde(deserialize_with = "command")]
    pub browser: Option<Vec<String>>,
    /// Opens the files that mailcap has no entry for, in place of the desktop's opener.
    #[serde(deserialize_with = "command")]
    pub opener: Option<Vec<String>>,
    pub preferred_alternatives: Vec<String>,
    pub alternatives_as_mixed: bool,
    pub buttonized_types: Vec<String>,
    pub ignored_types: Vec<String>,
    pub file_name_rewrites: Vec<(Pattern, String)>,
    #[serde(deserialize_with = "charsets")]
    pub numbered_charsets: Vec<String>,
    #[serde(deserialize_with = "keyword")]
    pub images: Graphics,
    pub ignored_faces: Vec<Pattern>,
    pub picon_databases: Vec<PathBuf>,
    #[serde(deserialize_with = "url")]
    pub gravatar_url: String,
    #[serde(deserialize_with = "command")]
    pub am_command: Option<Vec<String>>,
}

impl Default for ArticleConfig {
    fn default() -> Self {
        let headers = [
            "From",
            "Subject",
            "Summary",
            "Keywords",
            "Newsgroups",
            "Followup-To",
            "To",
            "Cc",
            "Bcc",
            "Reply-To",
            "Date",
            "Organization",
            "Resent-From",
        ];
        let smileys = [
            (":-)", "🙂"),
            (":)", "🙂"),
            (";-)", "😉"),
            (";)", "😉"),
            (":-(", "🙁"),
            (":(", "🙁"),
            (":-D", "😀"),
            (":-/", "😕"),
            (":-|", "😐"),
            (":-P", "😛"),
            ("8-)", "😎"),
        ];
        Self {
            headers: headers.map(String::from).into(),
            ignored_headers: Vec::new(),
            boring_headers: vec![Boring::Empty, Boring::FollowupTo, Boring::ReplyTo],
            header_style: Vec::new(),
            list_identifiers: Vec::new(),
            date_headers: vec![DateForm::Original],
            date_format: "%a, %d %b %Y %T %Z".into(),
            mode_line_format: None,
            treat: BTreeMap::new(),
            fill_column: 72,
            skip_boring: false,
            cited_lines_visible: (0, 0),
            signature_limit: SignatureLimit::default(),
            banners: BTreeMap::new(),
            address_banners: Vec::new(),
            smileys: smileys.map(|(text, face)| (text.into(), face.into())).into(),
            translate_command: None,
            links: vec![
                LinkKind::Url,
                LinkKind::Address,
                LinkKind::MessageId,
                LinkKind::Man,
                LinkKind::Info,
            ],
            link: Vec::new(),
            hyperlinks: true,
            browser: None,
            opener: None,
            preferred_alternatives: vec!["text/plain".into()],
            alternatives_as_mixed: false,
            buttonized_types: Vec::new(),
            ignored_types: Vec::new(),
            file_name_rewrites: Vec::new(),
            numbered_charsets: Vec::new(),
            images: Graphics::Auto,
            ignored_faces: Vec::new(),
            picon_databases: vec!["/usr/share/picons".into(), "/usr/local/faces".into()],
            gravatar_url: "https://seccdn.libravatar.org/avatar/".into(),
            am_command: None,
        }
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct HeaderStyle {
    /// Over `Name: value`.
    pub regexp: Pattern,
    pub style: Look,
}

/// What follows `-- ` is no signature if it passes any of these.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct SignatureLimit {
    pub characters: Option<usize>,
    pub lines: Option<usize>,
    pub regexp: Option<Pattern>,
    pub function: Option<String>,
}

#[derive(Deserialize)]
#[serde(try_from = "WrittenLinkRule")]
pub struct LinkRule {
    pub regexp: Pattern,
    /// The names of the headers that it is for. Without this it is for the body.
    pub header: Option<Pattern>,
    pub target: LinkTarget,
}

pub enum LinkTarget {
    /// With `$1` and so on for what the regexp matched.
    Url(String),
    Function(String),
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct WrittenLinkRule {
    regexp: Pattern,
    header: Option<Pattern>,
    url: Option<String>,
    function: Option<String>,
}

impl TryFrom<WrittenLinkRule> for LinkRule {
    type Error = &'static str;

    fn try_from(rule: WrittenLinkRule) -> Result<Self, Self::Error> {
        let target = match (rule.url, rule.function) {
            (Some(url), None) => LinkTarget::Url(url),
            (None, Some(function)) => LinkTarget::Function(function),
            _ => return Err("a link needs either a url or a function"),
        };
        Ok(Self { regexp: rule.regexp, header: rule.header, target })
    }
}

/// How pictures are drawn.
#[derive(Clone, Copy, Deserialize, PartialEq)]
#[serde(rename_all = "kebab-case")]
pub enum Graphics {
    Auto,
    Kitty,
    Sixel,
    Iterm2,
    Blocks,
    Off,
}

/// When a treatment is applied.
#[derive(Clone, Deserialize)]
#[serde(try_from = "Value")]
pub enum Condition {
    Always(bool),
    Head,
    First,
    Last,
    /// In bytes.
    ShorterThan(u64),
    Groups(Vec<Regex>),
    Type(Pattern),
    Function(String),
    All(Vec<Condition>),
    Any(Vec<Condition>),
    Not(Box<Condition>),
}

impl Condition {
    /// Whether it is written as a table.
    pub fn is_expression(&self) -> bool {
        matches!(
            self,
            Self::Type(_) | Self::Function(_) | Self::All(_) | Self::Any(_) | Self::Not(_)
        )
    }
}

#[derive(Debug, thiserror::Error)]
pub enum ConditionError {
    #[error(
        "a treatment is true, false, \"head\", \"first\", \"last\", a size, a list \
         of groups, or a table with one of and, or, not, type and function"
    )]
    Malformed,
    #[error(transparent)]
    Group(#[from] topi_query::RegexError),
    #[error(transparent)]
    Type(#[from] super::PatternError),
}

impl TryFrom<Value> for Condition {
    type Error = ConditionError;

    fn try_from(value: Value) -> Result<Self, ConditionError> {
        let each = |values: Vec<Value>| {
            values.into_iter().map(Self::try_from).collect::<Result<Vec<_>, _>>()
        };
        let group = |value: &Value| -> Result<Regex, ConditionError> {
            Ok(topi_query::group_pattern(value.as_str().ok_or(ConditionError::Malformed)?)?)
        };
        Ok(match value {
            Value::Boolean(is_on) => Self::Always(is_on),
            Value::Integer(size @ 0..) => Self::ShorterThan(size.unsigned_abs()),
            Value::String(word) if word.eq_ignore_ascii_case("head") => Self::Head,
            Value::String(word) if word.eq_ignore_ascii_case("first") => Self::First,
            Value::String(word) if word.eq_ignore_ascii_case("last") => Self::Last,
            Value::Array(groups) => {
                Self::Groups(groups.iter().map(group).collect::<Result<_, _>>()?)
            }
            Value::Table(table) if table.len() == 1 => {
                let (name, value) = table.into_iter().next().ok_or(ConditionError::Malformed)?;
                match (&*name, value) {
                    ("and", Value::Array(values)) => Self::All(each(values)?),
                    ("or", Value::Array(values)) => Self::Any(each(values)?),
                    ("not", value) => Self::Not(Box::new(Self::try_from(value)?)),
                    ("type", Value::String(pattern)) => Self::Type(pattern.parse::<Pattern>()?),
                    ("function", Value::String(name)) => Self::Function(name),
                    _ => return Err(ConditionError::Malformed),
                }
            }
            _ => return Err(ConditionError::Malformed),
        })
    }
}

fn date_format<'de, D: Deserializer<'de>>(deserializer: D) -> Result<String, D::Error> {
    let format = String::deserialize(deserializer)?;
    let tried = dates::format(&format, &jiff::ZonedDateTime::now());
    tried.map(|_| format).map_err(|error| D::Error::custom(format!("bad date format: {error}")))
}

fn charsets<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<String>, D::Error> {
    let labels = Vec::<String>::deserialize(deserializer)?;
    match labels.iter().find(|label| Charset::from_label(label).is_none()) {
        Some(label) => Err(D::Error::custom(format!("there is no charset \"{label}\""))),
        None => Ok(labels),
    }
}

fn url<'de, D: Deserializer<'de>>(deserializer: D) -> Result<String, D::Error> {
    let text = String::deserialize(deserializer)?;
    topi_net::http::check_url(&text).map(|_| text).map_err(D::Error::custom)
}
