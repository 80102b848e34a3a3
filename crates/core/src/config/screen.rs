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
    #[serde(deserialize_with = "super::keyword")]
    pub preset: Preset,
    pub mouse: bool,
    #[serde(deserialize_with = "super::keyword")]
    pub theme: Palette,
    #[serde(deserialize_with = "super::keyword")]
    pub keymap: Keymap,
    /// From this many columns on, the wide layout holds.
    pub wide_from: u16,
    pub layout: Layouts,
    /// Seconds between visits to the mail sources and feeds; 0 for none but the first.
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
