//! What a group's parameters say about its spam and ham.

use toml::Value;
use topi_model::GroupName;
use topi_query::names_group;
use topi_spam::Class;

use super::SpamChecks;

/// The name under which the training log has the ham that the user took out of spam groups.
pub(crate) const RESCUED: &str = "";
const SIGNS: [(&str, char); 13] = [
    ("gnus-spam-mark", '$'),
    ("gnus-del-mark", 'r'),
    ("gnus-read-mark", 'R'),
    ("gnus-killed-mark", 'K'),
    ("gnus-kill-file-mark", 'X'),
    ("gnus-low-score-mark", 'Y'),
    ("gnus-catchup-mark", 'C'),
    ("gnus-ancient-mark", 'O'),
    ("gnus-expirable-mark", 'E'),
    ("gnus-ticked-mark", '!'),
    ("gnus-dormant-mark", '?'),
    ("gnus-unread-mark", ' '),
    ("gnus-duplicate-mark", 'M'),
];

/// What a group's parameters say.
pub struct Rules {
    pub contents: Option<Class>,
    pub autodetects: bool,
    /// The checks for autodetection. With none, those of `[spam] checks` are used.
    pub(super) checks: Vec<String>,
    pub(crate) spam: Handling,
    pub(crate) ham: Handling,
}

pub(crate) struct Handling {
    pub(crate) signs: String,
    pub(crate) processors: Vec<String>,
    pub(crate) destinations: Vec<String>,
}

/// The texts in a value, however its lists are nested.
fn texts(value: Option<&Value>) -> Vec<&str> {
    match value {
        Some(Value::Array(values)) => values.iter().flat_map(|it| texts(Some(it))).collect(),
        _ => Vec::from_iter(value.and_then(Value::as_str)),
    }
}

/// Reads `["stat", "spam blacklist"]`, and Gnus' `((spam spam-use-stat))`.
fn processors(value: Option<&Value>, wanted: Class) -> Vec<String> {
    let (mut names, mut class) = (Vec::new(), None);
    let old_style = |word: &str| word.replace("gnus-group-", "").replace("-exit-processor-", " ");
    for text in texts(value).into_iter().map(old_style) {
        for word in text.split_whitespace() {
            if let Some(named) = Class::from_name(word) {
                class = Some(named);
            } else if class.take().is_none_or(|class| class == wanted) {
                names.push(word.into());
            }
        }
    }
    names
}

fn sign_named(name: &str) -> Option<char> {
    let known = SIGNS.iter().find(|(own, _)| *own == name).map(|(_, sign)| *sign);
    known.or(name.parse().ok())
}

impl SpamChecks {
    /// The group's spam parameters. This never waits.
    pub fn rules(&self, group: &GroupName) -> Rules {
        let parameters = self.layout.parameters(group);
        let owned =
            |name: &str| texts(parameters.get(name)).into_iter().map(String::from).collect();
        let handling = |class: Class, usual_signs: &str| Handling {
            signs: match parameters.get(&format!("{}-marks", class.name())) {
                None => usual_signs.into(),
                own => texts(own).into_iter().filter_map(sign_named).collect(),
            },
            processors: processors(parameters.get("spam-process"), class),
            destinations: owned(&format!("{}-process-destination", class.name())),
        };
        let is_junk = self.settings.junk_groups.iter().any(|it| names_group(it, group));
        let mut checks: Vec<String> = owned("spam-autodetect-methods");
        checks.retain(|name| name != "default");
        Rules {
            contents: match texts(parameters.get("spam-contents")).first() {
                Some(word) => word.rsplit('-').next().and_then(Class::from_name),
                None => is_junk.then_some(Class::Spam),
            },
            autodetects: parameters.flag("spam-autodetect") == Some(true),
            checks,
            spam: handling(Class::Spam, "$"),
            ham: handling(Class::Ham, "rRKXY"),
        }
    }
}
