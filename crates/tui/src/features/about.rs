//! topi on itself: its version, brief help, and the guide.

use std::path::Path;

use topi_core::{GUIDE, Selection};

use crate::app::App;
use crate::choices::Show;
use crate::error::Outcome;
use crate::jobs::Kind;
use crate::keymap::{Mode, Topic, commands};
use crate::overlay::Help;

const TITLE: &str = "About topi";

pub const FROM_GROUPS: Topic = Topic {
    title: TITLE,
    modes: &[Mode::Group],
    commands: commands! {
        "version" ["V", "H v"] "gnus-version" "Say which topi this is" => version;
        "describe-keys" ["?"] "gnus-group-describe-briefly" "List the keys of this view" => Help::open;
        "manual" ["C-c TAB"] "gnus-info-find-node" "Open the built-in guide" => manual;
        "reload" ["r"] "gnus-group-read-init-file" "Read the configuration and init.lua again" => reload;
    },
};

pub const FROM_SUMMARY: Topic = Topic {
    title: TITLE,
    modes: &[Mode::Summary],
    commands: commands! {
        "version" ["H v"] "gnus-version" "Say which topi this is" => version;
        "describe-keys" ["H h"] "gnus-summary-describe-briefly" "List the keys of this view" => Help::open;
        "manual" ["H i", "C-c TAB"] "gnus-info-find-node" "Open the built-in guide" => manual;
    },
};

pub const FROM_ARTICLE: Topic = Topic {
    title: TITLE,
    modes: &[Mode::Article],
    commands: commands! {
        "describe-keys" ["?"] "gnus-article-describe-briefly" "List the keys of this view" => Help::open;
    },
};

pub const FROM_BROWSER: Topic = Topic {
    title: TITLE,
    modes: &[Mode::Browse],
    commands: commands! {
        "describe-keys" ["?"] "gnus-browse-describe-briefly" "List the keys of this view" => Help::open;
    },
};

fn version(app: &mut App) -> Outcome {
    app.say(concat!("topi ", env!("CARGO_PKG_VERSION")));
    Ok(())
}

fn manual(app: &mut App) -> Outcome {
    app.start(
        Kind::Open,
        "Opening",
        |client, task| client.sources.resolve_one(Path::new(GUIDE), task),
        |app, guide| app.enter(guide.id, Some(Selection::All), Show::Article),
    )
}

/// A mistake in the new settings leaves the reader running with the old ones.
fn reload(app: &mut App) -> Outcome {
    app.start(
        Kind::Open,
        "Reading",
        |client, _| Ok(topi_core::config::Config::load(&client.paths().config)?),
        |app, _| app.restart(),
    )
}
