//! `[screen]`.

use serde::Deserialize;

#[derive(Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct ScreenConfig {
    pub mouse: bool,
    #[serde(deserialize_with = "super::keyword")]
    pub theme: super::theme::Palette,
}

impl Default for ScreenConfig {
    fn default() -> Self {
        Self { mouse: true, theme: Default::default() }
    }
}
