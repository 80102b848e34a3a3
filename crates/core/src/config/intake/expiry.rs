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
    pub wait: Wait,
    pub wait_function: Option<String>,
    pub target: String,
    pub target_function: Option<String>,
    pub fancy_targets: Vec<FancyTarget>,
    pub on_exit: bool,
    pub keep_last_article: bool,
    /// Marking an article read by hand counts as reading it.
    pub auto_expire_by_hand: bool,
    /// Read articles that are filed in an auto-expire group become expirable.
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
