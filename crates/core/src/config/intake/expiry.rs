//! `[expiry]`.

use jiff::Timestamp;
use jiff::fmt::strtime;
use jiff::tz::TimeZone;
use serde::Deserialize;
use topi_lisp::Regexp;

use super::{DAY, Wait};

#[derive(Clone, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct ExpiryConfig {
    /// This says how long an expirable article stays, in groups without a wait of their own.
    pub wait: Wait,
    /// This Lua function gets a group's bare name and its server, and returns a wait or nothing.
    pub wait_function: Option<String>,
    /// This says where expired articles go if nothing else gives them a target: `"delete"` is the
    /// trash, and any other text names a group.
    pub target: String,
    /// This Lua function gets the message and the group's full name. It returns a target, `false`
    /// to keep the article, or nothing.
    pub target_function: Option<String>,
    /// Each entry sends articles whose header matches an Emacs regexp to a group, whose name may
    /// have `strftime` fields. The first match wins.
    pub fancy_targets: Vec<FancyTarget>,
    /// Leaving a summary expires what is due in its group.
    pub on_exit: bool,
    /// The article with the highest number never expires. This is for folders that another program
    /// delivers to.
    pub keep_last_article: bool,
    /// In a group with `auto-expire`, marking an article read with `d` also marks it expirable.
    pub auto_expire_by_hand: bool,
    /// Read articles that are filed in a group with `auto-expire` are marked expirable.
    pub mark_moved_expirable: bool,
}

impl ExpiryConfig {
    /// The target that is no group.
    pub const DELETE: &str = "delete";
}

impl Default for ExpiryConfig {
    fn default() -> Self {
        Self {
            wait: Wait::For(DAY * 7),
            wait_function: None,
            target: Self::DELETE.into(),
            target_function: None,
            fancy_targets: Vec::new(),
            on_exit: true,
            keep_last_article: false,
            auto_expire_by_hand: false,
            mark_moved_expirable: false,
        }
    }
}

#[derive(Clone, Deserialize)]
#[serde(try_from = "Vec<String>")]
pub struct FancyTarget {
    /// In lower case.
    pub header: String,
    pub regexp: Regexp,
    template: String,
}

#[derive(Debug, thiserror::Error)]
pub enum FancyTargetError {
    #[error("a fancy target is [HEADER, REGEXP, GROUP]")]
    Malformed,
    #[error(transparent)]
    Regexp(#[from] topi_lisp::RegexpError),
    #[error("bad date code in \"{template}\": {source}")]
    DateCode { template: String, source: jiff::Error },
}

impl TryFrom<Vec<String>> for FancyTarget {
    type Error = FancyTargetError;

    fn try_from(words: Vec<String>) -> Result<Self, FancyTargetError> {
        let [header, regexp, template] =
            words.try_into().map_err(|_| FancyTargetError::Malformed)?;
        let regexp = Regexp::new(&regexp)?;
        let target = Self { header: header.to_lowercase(), regexp, template };
        target.group_at(0).map(|_| target)
    }
}

impl FancyTarget {
    /// The target for a message of this date.
    pub fn group_at(&self, date: i64) -> Result<String, FancyTargetError> {
        let date =
            Timestamp::from_second(date).unwrap_or_default().to_zoned_datetime(TimeZone::system());
        strtime::format(&self.template, &date).map_err(|source| FancyTargetError::DateCode {
            template: self.template.clone(),
            source,
        })
    }
}
