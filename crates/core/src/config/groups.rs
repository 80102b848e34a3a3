//! `[groups]` and `[[parameters]]`.

use serde::de::{DeserializeSeed, Error as _, MapAccess, Visitor};
use serde::{Deserialize, Deserializer};
use topi_model::Mark;
use topi_query::names_group;
use topi_rules::{GroupLine, LineFormat, TopicLine};

use super::look::Look;
use crate::config::parameters::{GroupOrder, Parameter};
use topi_mirror::Group;

#[derive(Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct GroupsConfig {
    #[serde(deserialize_with = "super::parsed")]
    pub line_format: LineFormat,
    #[serde(deserialize_with = "super::parsed")]
    pub topic_line_format: LineFormat,
    /// The title.
    #[serde(deserialize_with = "super::parsed")]
    pub mode_line_format: LineFormat,
    #[serde(deserialize_with = "super::parsed_some")]
    pub server_line_format: Option<LineFormat>,
    #[serde(deserialize_with = "super::parsed_some")]
    pub category_line_format: Option<LineFormat>,
    pub topic_indent: u8,
    pub empty_topics: bool,
    #[serde(deserialize_with = "super::keyword")]
    pub list_read: ListRead,
    pub sort: Vec<GroupOrder>,
    #[serde(deserialize_with = "super::keyword")]
    pub next_group: NextGroup,
    /// A level given to `l` or `g` holds for the next ones too.
    pub permanent_levels: bool,
    /// Groups above it are checked only when that is asked for.
    pub activate_level: u8,
    /// Leaving a group raises its score.
    pub bubble: bool,
    pub highlight: Vec<Highlight>,
    pub debian_bug_url: String,
    pub emacs_bug_url: String,
}

impl Default for GroupsConfig {
    fn default() -> Self {
        Self {
            line_format: super::built_in(GroupLine::DEFAULT_FORMAT),
            topic_line_format: super::built_in(TopicLine::DEFAULT_FORMAT),
            mode_line_format: super::built_in("topi"),
            server_line_format: None,
            category_line_format: None,
            topic_indent: 2,
            empty_topics: true,
            list_read: ListRead::default(),
            sort: vec![GroupOrder::Alphabet],
            next_group: NextGroup::default(),
            permanent_levels: false,
            activate_level: 7,
            bubble: false,
            highlight: Vec::new(),
            debian_bug_url:
                "https://bugs.debian.org/cgi-bin/bugreport.cgi?bug=%s&mbox=yes&mboxmaint=yes".into(),
            emacs_bug_url:
                "https://debbugs.gnu.org/cgi/bugreport.cgi?bug=%s;mboxmaint=yes;mboxstat=yes".into(),
        }
    }
}

/// The groups that `l` lists although they have nothing unread.
#[derive(Clone, Copy, Default, PartialEq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum ListRead {
    All,
    #[default]
    Mail,
    None,
}

/// Where the cursor goes on to after a group.
#[derive(Clone, Copy, Default, PartialEq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum NextGroup {
    #[default]
    Unread,
    /// The next with unread articles at this level or a lower one.
    SameLevel,
    /// The first with unread articles at the lowest level.
    Best,
    /// The next, read or not.
    Any,
}

/// A style for the groups that meet every condition given.
#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub struct Highlight {
    pub style: Look,
    #[serde(default, deserialize_with = "super::group_patterns")]
    groups: Vec<regex::Regex>,
    topic: Option<String>,
    r#type: Option<String>,
    mail: Option<bool>,
    #[serde(default)]
    level: Bounds,
    #[serde(default)]
    score: Bounds,
    #[serde(default)]
    unread: Bounds,
    #[serde(default)]
    ticked: Bounds,
    #[serde(default)]
    total: Bounds,
    /// The name of a Lua function.
    pub function: Option<String>,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct Bounds {
    min: Option<i64>,
    max: Option<i64>,
}

impl Bounds {
    fn hold(&self, value: i64) -> bool {
        self.min.is_none_or(|min| min <= value) && self.max.is_none_or(|max| value <= max)
    }
}

impl Highlight {
    /// Whether every condition but the function is met.
    pub fn suits(&self, group: &Group, topic: Option<&str>, score: i64) -> bool {
        let marks = &group.marks;
        (self.groups.is_empty() || self.groups.iter().any(|it| names_group(it, &group.name)))
            && self.topic.as_deref().is_none_or(|own| Some(own) == topic)
            && self.r#type.as_ref().is_none_or(|own| own == group.type_name())
            && self.mail.is_none_or(|is_mail| is_mail != group.is_news())
            && self.level.hold(group.level.get().into())
            && self.score.hold(score)
            && self.unread.hold(marks.unread().len() as i64)
            && self.ticked.hold(marks.with(Mark::Ticked).len() as i64)
            && self.total.hold(marks.present.len() as i64)
    }
}

/// Parameters for the groups that a pattern names.
pub struct ParameterRule {
    pub groups: Vec<regex::Regex>,
    pub values: toml::Table,
}

// Each name and value is checked while it is read, so that a mistake shows its own line.

/// `None` for `groups`.
struct RuleKey(Option<&'static Parameter>);

#[derive(Deserialize)]
#[serde(transparent)]
struct Patterns(#[serde(deserialize_with = "super::group_patterns")] Vec<regex::Regex>);

struct RuleVisitor;

impl<'de> Deserialize<'de> for RuleKey {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let name = String::deserialize(deserializer)?;
        let parameter = (name != "groups").then(|| Parameter::named_for(&name, false));
        parameter.transpose().map(Self).map_err(D::Error::custom)
    }
}

impl<'de> DeserializeSeed<'de> for &Parameter {
    type Value = toml::Value;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<toml::Value, D::Error> {
        let value = toml::Value::deserialize(deserializer)?;
        // What a regexp is to fill in may make no sense until it has.
        let is_template =
            value.as_str().is_some_and(|text| (1..=9).any(|n| text.contains(&format!("\\{n}"))));
        let checked = if is_template { self.check_kind(&value) } else { self.check(&value) };
        checked.map(|()| value).map_err(D::Error::custom)
    }
}

impl<'de> Visitor<'de> for RuleVisitor {
    type Value = ParameterRule;

    fn expecting(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str("a table of groups and parameters")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<ParameterRule, A::Error> {
        let (mut groups, mut values) = (None, toml::Table::new());
        while let Some(RuleKey(key)) = map.next_key()? {
            match key {
                Some(key) => drop(values.insert(key.name.into(), map.next_value_seed(key)?)),
                None => groups = Some(map.next_value::<Patterns>()?.0),
            }
        }
        Ok(ParameterRule {
            groups: groups.ok_or_else(|| A::Error::missing_field("groups"))?,
            values,
        })
    }
}

impl<'de> Deserialize<'de> for ParameterRule {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(RuleVisitor)
    }
}
