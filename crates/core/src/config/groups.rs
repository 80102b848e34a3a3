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
    /// This is the format of a group's line.
    #[serde(deserialize_with = "super::parsed")]
    pub line_format: LineFormat,
    /// This is the format of a topic's line.
    #[serde(deserialize_with = "super::parsed")]
    pub topic_line_format: LineFormat,
    /// This is the format of the title. `%S` and `%M` are the name and type of the first server.
    #[serde(deserialize_with = "super::parsed")]
    pub mode_line_format: LineFormat,
    /// This is the format of a line in the list of servers: `%n` is the name, `%h` the type, `%w`
    /// the address, `%s` the status and `%a` a note if the agent covers it.
    /// Default: built-in columns.
    #[serde(deserialize_with = "super::parsed_some")]
    pub server_line_format: Option<LineFormat>,
    /// This is the format of a line in the list of categories: `%c` is the name and `%g` the number
    /// of groups.
    /// Default: built-in columns.
    #[serde(deserialize_with = "super::parsed_some")]
    pub category_line_format: Option<LineFormat>,
    /// This says how many columns each level of topics is indented by.
    pub topic_indent: u8,
    /// Topics are listed even if none of their groups is.
    pub empty_topics: bool,
    /// This says which groups `l` lists although they have nothing unread. The group parameter
    /// `visible` overrides it.
    #[serde(deserialize_with = "super::keyword")]
    pub list_read: ListRead,
    /// These are the keys that `G S s` sorts the groups by. As in Gnus, the last key counts most.
    pub sort: Vec<GroupOrder>,
    /// This says where the cursor goes after you leave or catch up a group: to the next `unread`
    /// group, the next unread one at the `same-level` or lower, the `best` one by level, or `any`
    /// next one.
    #[serde(deserialize_with = "super::keyword")]
    pub next_group: NextGroup,
    /// A level that is given to `l` or `g` also holds for later uses.
    pub permanent_levels: bool,
    /// Groups above this level are checked only when you enter, search or name them, or ask for
    /// their level.
    pub activate_level: u8,
    /// Leaving a group adds 1 to its score.
    pub bubble: bool,
    /// Each such table styles the lines of groups that meet all of its conditions. The first match
    /// counts.
    pub highlight: Vec<Highlight>,
    /// This is the URL of a Debian bug's mbox, with `%s` for its number.
    pub debian_bug_url: String,
    /// This is the URL of an Emacs bug's mbox, with `%s` for its number.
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
    /// This is the style of the line.
    pub style: Look,
    /// The group must be one of these.
    #[serde(default, deserialize_with = "super::group_patterns")]
    groups: Vec<regex::Regex>,
    /// The group must be listed under this topic.
    topic: Option<String>,
    /// The group's server must be of this type.
    r#type: Option<String>,
    /// The group must be a mail group if this is `true`, and a newsgroup if it is `false`.
    mail: Option<bool>,
    /// The group's level must be within these bounds.
    #[serde(default)]
    level: Bounds,
    /// The group's score must be within these bounds.
    #[serde(default)]
    score: Bounds,
    /// The number of unread articles must be within these bounds.
    #[serde(default)]
    unread: Bounds,
    /// The number of ticked articles must be within these bounds.
    #[serde(default)]
    ticked: Bounds,
    /// The number of all articles must be within these bounds.
    #[serde(default)]
    total: Bounds,
    /// This Lua function must return true for the group.
    pub function: Option<String>,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct Bounds {
    /// This is the lowest number that meets the condition.
    min: Option<i64>,
    /// This is the highest number that meets the condition.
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
    /// These are the groups that get the parameters. In the rule's texts, `\1` to `\9` stand for
    /// what a regexp's groups matched.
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
