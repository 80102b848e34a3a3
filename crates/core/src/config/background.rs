//! `[notify]` and `[[timer]]`: what happens without a key being pressed.

use regex::Regex;
use serde::Deserialize;

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct NotifyConfig {
    #[serde(deserialize_with = "super::command")]
    pub command: Option<Vec<String>>,
    /// With none, every subscribed mail group.
    #[serde(deserialize_with = "super::group_patterns")]
    pub groups: Vec<Regex>,
    #[serde(deserialize_with = "super::query")]
    pub query: Option<String>,
}

#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
struct TimerSettings {
    run: String,
    every: Option<std::num::NonZeroU32>,
    #[serde(default, deserialize_with = "super::parsed_some")]
    at: Option<jiff::civil::Time>,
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
