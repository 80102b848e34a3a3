//! `[notify]` and `[[timer]]`: what happens without a key being pressed.

use regex::Regex;
use serde::Deserialize;

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct NotifyConfig {
    /// This is the program that is run for new unread mail, with a title and a list of the newest
    /// messages as two more arguments.
    #[serde(deserialize_with = "super::command")]
    pub command: Option<Vec<String>>,
    /// These are the groups whose new mail is announced.
    /// Default: every subscribed group that can be written to.
    #[serde(deserialize_with = "super::group_patterns")]
    pub groups: Vec<Regex>,
    /// Only mail that matches this query is announced.
    #[serde(deserialize_with = "super::query")]
    pub query: Option<String>,
}

#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
struct TimerSettings {
    /// This says what the timer runs: `"check"` checks for mail, `"disconnect"` closes connections,
    /// and any other text names a Lua function.
    run: String,
    /// The timer runs at intervals of this many seconds.
    every: Option<std::num::NonZeroU32>,
    /// The timer runs daily at this time. It cannot also have `every`.
    #[serde(default, deserialize_with = "super::parsed_some")]
    at: Option<jiff::civil::Time>,
    /// The timer waits until no key has been pressed for this many seconds. Without `every` and
    /// `at`, it runs once in each such pause.
    idle: Option<u32>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Schedule {
    /// In seconds.
    Every(u32),
    Daily(jiff::civil::Time),
    OncePerIdleSpell,
}

#[derive(Clone, Deserialize)]
#[serde(try_from = "TimerSettings")]
pub struct Timer {
    /// `check`, `disconnect`, or a Lua function.
    pub run: String,
    pub schedule: Schedule,
    /// The timer waits until no key has come for this many seconds.
    pub idle: u32,
}

impl TryFrom<TimerSettings> for Timer {
    type Error = &'static str;

    fn try_from(
        TimerSettings { run, every, at, idle }: TimerSettings,
    ) -> Result<Self, Self::Error> {
        let schedule = match (every, at, idle) {
            (Some(seconds), None, _) => Schedule::Every(seconds.get()),
            (None, Some(time), _) => Schedule::Daily(time),
            (None, None, Some(_)) => Schedule::OncePerIdleSpell,
            _ => return Err("a timer has either every or at, or else just idle"),
        };
        Ok(Self { run, schedule, idle: idle.unwrap_or(0) })
    }
}
