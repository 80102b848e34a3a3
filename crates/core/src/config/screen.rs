//! `[screen]`.

use serde::Deserialize;

use super::layout::Layouts;
use super::preset::Preset;
use super::theme::Palette;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Keymap {
    #[default]
    Gnus,
    Mutt,
    Mail,
}

#[derive(Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct ScreenConfig {
    /// This is the set of defaults. The [mail preset](mail.md) changes those of the keymap, the
    /// layouts, the line formats and several settings of `[summary]`.
    #[serde(deserialize_with = "super::keyword")]
    pub preset: Preset,
    /// topi takes clicks and the wheel. With `false`, the terminal keeps the mouse for selecting
    /// text.
    pub mouse: bool,
    /// This chooses the built-in styles. `terminal` uses the terminal's own palette, and `NO_COLOR`
    /// in the environment means `mono`.
    #[serde(deserialize_with = "super::keyword")]
    pub theme: Palette,
    /// This is the set of keys that `[keys]` starts from.
    #[serde(deserialize_with = "super::keyword")]
    pub keymap: Keymap,
    /// On a screen of at least this many columns, the layout `wide-article` is used.
    pub wide_from: u16,
    /// These settings say how the screen is divided, in the notation of Gnus' window
    /// configurations.
    pub layout: Layouts,
    /// This says how many seconds pass between the reader's visits to mail sources and feeds. With
    /// 0, it visits them only at the start and when you ask.
    pub fetch_interval: u32,
}

impl Default for ScreenConfig {
    fn default() -> Self {
        Self {
            preset: Preset::default(),
            mouse: true,
            theme: Palette::default(),
            keymap: Keymap::default(),
            wide_from: 160,
            layout: Layouts::default(),
            fetch_interval: 600,
        }
    }
}
