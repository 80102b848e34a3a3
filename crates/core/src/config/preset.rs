//! `screen.preset`: other defaults for many settings at once. What the user has set always wins.

use std::sync::Arc;

use serde::Deserialize;
use toml::de::DeTable;

use super::screen::Keymap;
use super::{Combined, Config};

/// The name of the combined group that holds every account's inbox.
pub const UNIFIED_INBOX: &str = "inbox";

const SUMMARY: &str = r#"
line-format = " %&unread;%&star; %-18,18&people; %&tree;%&topic;%&tags;%&gap;%3&attachment;%11&date; "
search-line-format = " %&unread;%&star; %-18,18&people; %&tree;%&topic;%&tags;%&gap; %&place;%3&attachment;%11&date; "
sort = "most-recent-date"
auto-select-subject = "first"
auto-select-next = "off"
conversations = true
keep-read = true
follow-cursor = true
"#;

const FOLDER_LINE: &str = "%S%p%7y  %P%(%g%)%44=%8t";
const LIST: &str = "(horizontal 1.0 (folders 24) (summary 1.0))";
const STACKED: &str =
    "(horizontal 1.0 (folders 24) (vertical 1.0 (summary 0.3) (tree 0.25) (article 1.0)))";
const SIDE_BY_SIDE: &str =
    "(horizontal 1.0 (folders 24) (vertical 0.42 (summary 1.0) (tree 0.25)) (article 1.0))";

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Preset {
    #[default]
    Gnus,
    Mail,
}

fn is_set(document: &DeTable, path: &[&str]) -> bool {
    let [key, rest @ ..] = path else { return true };
    let Some(value) = document.get(*key) else { return false };
    rest.is_empty() || value.get_ref().as_table().is_some_and(|table| is_set(table, rest))
}

impl Preset {
    /// Changes those settings of `config` that its `document` leaves out.
    pub(super) fn apply(self, config: &mut Config, document: &DeTable) {
        if self == Self::Gnus {
            return;
        }
        let mut summary: toml::Table = SUMMARY.parse().expect("the preset is well formed");
        summary.retain(|key, _| !is_set(document, &["summary", key]));
        let summary = config.summary.overridden(&summary).expect("the preset's settings exist");
        config.summary = Arc::new(summary);
        if !is_set(document, &["screen", "keymap"]) {
            config.screen.keymap = Keymap::Mail;
        }
        if !is_set(document, &["groups", "line-format"]) {
            config.groups.line_format = super::built_in(FOLDER_LINE);
        }
        let layouts = &mut config.screen.layout;
        for (key, layout, text) in [
            ("summary", &mut layouts.summary, LIST),
            ("article", &mut layouts.article, STACKED),
            ("wide-article", &mut layouts.wide_article, SIDE_BY_SIDE),
        ] {
            if !is_set(document, &["screen", "layout", key]) {
                *layout = text.parse().expect("the preset's layouts are well formed");
            }
        }
        let inboxes = || Combined { groups: Vec::new(), is_unified_inbox: true };
        let combined = Arc::make_mut(&mut config.combined);
        combined.entry(UNIFIED_INBOX.into()).or_insert_with(inboxes).is_unified_inbox = true;
    }
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use super::*;

    fn config(text: &str) -> Config {
        Config::parse(text, Path::new("config.toml")).ok().unwrap()
    }

    #[test]
    fn the_user_s_own_settings_win_over_the_preset() {
        let plain = config("screen.preset = 'Mail'");
        assert!(plain.summary.conversations && plain.summary.keep_read);
        assert_eq!(plain.screen.keymap, Keymap::Mail);
        assert!(plain.combined[UNIFIED_INBOX].groups.is_empty());

        let own = config(
            "screen = { preset = 'mail', keymap = 'gnus' }\nsummary.conversations = false\n\
             combined.inbox.groups = ['work:INBOX']",
        );
        assert!(!own.summary.conversations && own.summary.keep_read);
        assert_eq!(own.screen.keymap, Keymap::Gnus);
        assert_eq!(own.combined[UNIFIED_INBOX].groups.len(), 1);
    }
}
