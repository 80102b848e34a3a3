//! The server type `diary`: an nnml store whose articles are events.

use serde::Deserialize;
use toml::Spanned;

use super::{Lead, Reminders};
use crate::active::ActiveSetting;
use crate::numbered::{Layout, Numbered};
use crate::settings::{PathSetting, SettingError, Table, keys};
use crate::{ServerType, Setup};

/// This type of server is a store like `ml` whose articles are events, as in Gnus' nndiary.
pub const TYPE: ServerType = ServerType::new(
    "diary",
    &[keys::<PathSetting>, keys::<ActiveSetting>, keys::<Settings>],
    configure,
);

#[derive(Deserialize)]
#[serde(rename_all = "kebab-case")]
struct Settings {
    /// This says how long before an event its article becomes unread again, such as `"30 minutes"`
    /// or `"1 week"`.
    /// Default: `["0 days"]`.
    reminders: Option<Vec<Spanned<String>>>,
    /// Reminders in weeks count from Monday, and not from Sunday.
    #[serde(default)]
    week_starts_on_monday: bool,
}

fn configure(table: &Table) -> Result<Setup, SettingError> {
    let Settings { reminders, week_starts_on_monday } = table.read()?;
    let lead = |text: &Spanned<String>| {
        text.get_ref().parse::<Lead>().map_err(|problem| SettingError::at(text, problem))
    };
    let leads = match reminders {
        Some(texts) => texts.iter().map(lead).collect::<Result<_, _>>()?,
        None => vec![Lead::SAME_DAY],
    };
    let reminders = Reminders { leads, week_starts_on_monday };
    let active_file = ActiveSetting::read(table)?;
    Ok(Setup::files(table.path()?, move |path, environment| {
        Numbered::new(path, Layout::Diary, environment.writable)
            .with_active_file(active_file.clone())
            .with_reminders(reminders.clone())
    }))
}
