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
    /// These are the headers that are shown, in this order. `"X-Spam-*"` stands for all that start
    /// so, and `"*"` for all others.
    pub headers: Vec<String>,
    /// Headers whose names match are left out of those that `"*"` stands for.
    pub ignored_headers: Vec<Pattern>,
    /// These are the headers that the treatment `hide-boring-headers` hides when they say nothing
    /// new. `date` is a date less than four days old.
    pub boring_headers: Vec<Boring>,
    /// Each such table styles the headers that it matches. The first match counts.
    pub header_style: Vec<HeaderStyle>,
    /// These are the list tags that are hidden in subjects.
    pub list_identifiers: Vec<Pattern>,
    /// These are the forms in which the date is shown, each on a line of its own.
    pub date_headers: Vec<DateForm>,
    /// This is the `strftime` format of the date form `user-defined`.
    #[serde(deserialize_with = "date_format")]
    pub date_format: String,
    /// This is the format of the divider above the article. It has the fields of the summary's mode
    /// line, with `%m` for the number of parts and `%w` for the state of treatments.
    /// Default: a built-in divider.
    #[serde(deserialize_with = "parsed_some")]
    pub mode_line_format: Option<LineFormat>,
    /// Each setting is the condition under which one [treatment](article.md) applies to articles.
    /// The group parameter `treat` overrides it.
    pub treat: BTreeMap<Treatment, Condition>,
    /// This is the width to which treatments wrap text.
    pub fill_column: usize,
    /// `SPC` goes on to the next article when only quotations and the signature are left.
    pub skip_boring: bool,
    /// This says how many lines of a hidden quotation stay visible, at its top and at its bottom.
    pub cited_lines_visible: (usize, usize),
    /// Text after `-- ` is not taken for a signature if it passes any of these limits.
    pub signature_limit: SignatureLimit,
    /// Each key names a banner for the group parameter `banner`, and its value matches that
    /// banner's text.
    pub banners: BTreeMap<String, Pattern>,
    /// Each pair is a regexp for a sender's address and the banner to strip from that sender's
    /// mail, written as in the group parameter `banner`.
    pub address_banners: Vec<(Pattern, String)>,
    /// Each key is a smiley, and its value is what the treatment `display-smileys` shows instead.
    pub smileys: BTreeMap<String, String>,
    /// This is the filter that `A t` passes an article's text through.
    #[serde(deserialize_with = "command")]
    pub translate_command: Option<Vec<String>>,
    /// These are the kinds of link that are recognised in an article.
    pub links: Vec<LinkKind>,
    /// Each such table turns matching text into a link, ahead of the built-in kinds. It needs
    /// either `url` or `function`.
    pub link: Vec<LinkRule>,
    /// The terminal is told of URLs (OSC 8), so that it can open them itself.
    pub hyperlinks: bool,
    /// This is the program that opens URLs and HTML parts.
    /// Default: `$BROWSER`, or else the desktop's opener.
    #[serde(deserialize_with = "command")]
    pub browser: Option<Vec<String>>,
    /// This is the program that opens files for which mailcap has no entry.
    /// Default: `xdg-open`, or `open` on macOS.
    #[serde(deserialize_with = "command")]
    pub opener: Option<Vec<String>>,
    /// These are the types that are picked first from a `multipart/alternative`. If none of them is
    /// there, the richest part is shown.
    pub preferred_alternatives: Vec<String>,
    /// Every part of a `multipart/alternative` is shown.
    pub alternatives_as_mixed: bool,
    /// Parts of these types, such as `"image/*"`, always get a button.
    pub buttonized_types: Vec<String>,
    /// Parts of these types are left out.
    pub ignored_types: Vec<String>,
    /// Each pair is a regexp and its replacement in the names that attachments are saved under.
    pub file_name_rewrites: Vec<(Pattern, String)>,
    /// `1 g` shows the article in the first of these charsets, `2 g` in the second, and so on.
    #[serde(deserialize_with = "charsets")]
    pub numbered_charsets: Vec<String>,
    /// This says how pictures are drawn. `auto` chooses by the terminal's environment variables,
    /// and `blocks` uses half-block characters.
    #[serde(deserialize_with = "keyword")]
    pub images: Graphics,
    /// No face is shown for senders who match.
    pub ignored_faces: Vec<Pattern>,
    /// These are the folders that picons are looked for in.
    pub picon_databases: Vec<PathBuf>,
    /// This is the URL that avatars are fetched from, with the SHA-256 of the address appended.
    #[serde(deserialize_with = "url")]
    pub gravatar_url: String,
    /// This is the program that applies [patches](patches.md). It runs in the repository and reads
    /// an mbox.
    /// Default: `["git", "am", "--3way"]`.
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
    /// The regexp is matched against the whole `Name: value`.
    pub regexp: Pattern,
    /// This is the style of a header that matches.
    pub style: Look,
}

/// What follows `-- ` is no signature if it passes any of these.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct SignatureLimit {
    /// A signature has at most this many characters.
    pub characters: Option<usize>,
    /// A signature has at most this many lines.
    pub lines: Option<usize>,
    /// Text that matches is no signature.
    pub regexp: Option<Pattern>,
    /// This Lua function says whether a text is a signature.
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
    /// This is the text that becomes a link.
    regexp: Pattern,
    /// The rule applies to headers whose names match, and not to the body.
    header: Option<Pattern>,
    /// This says where the link leads. `$1` and so on stand for the groups of the regexp.
    url: Option<String>,
    /// This Lua function gets the match and its groups. If it returns a URL, that is opened.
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
