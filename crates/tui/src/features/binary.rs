//! Binary mode, in which showing an article unpacks its series.

use topi_core::{Client, Task};
use topi_model::ArticleSet;

use super::decoding;
use crate::app::App;
use crate::error::Outcome;
use crate::keymap::{Mode, Topic, commands};
use crate::visit::Visit;

pub const TOGGLE: Topic = Topic {
    title: "Ways of listing",
    modes: &[Mode::Summary],
    commands: commands! {
        "binary-mode" ["Y b"] "gnus-binary-mode" "Have showing an article unpack its series" => |app| app.visit().map(|visit| visit.features.binary.is_on ^= true);
    },
};

pub const BINARY: Topic = Topic {
    title: "Binaries",
    modes: &[Mode::Binary],
    commands: commands! {
        "show-plainly" ["g"] "gnus-binary-show-article" "Show the article without unpacking it" => show_plainly;
    },
};

#[derive(Default)]
pub struct VisitState {
    is_on: bool,
    /// The next article is shown as it is.
    skips_next: bool,
}

pub fn prepared(client: &Client, visit: &mut Visit, _: &Task) -> topi_core::Result<()> {
    visit.features.binary.is_on = visit.settings(client).binary;
    Ok(())
}

pub fn minor_mode(app: &App) -> Option<Mode> {
    app.visits.last()?.features.binary.is_on.then_some(Mode::Binary)
}

pub fn title_note(visit: &Visit) -> Option<&'static str> {
    visit.features.binary.is_on.then_some("binary")
}

pub fn shown(app: &mut App, _: &ArticleSet) -> Outcome {
    let own = &mut app.visit()?.features.binary;
    if std::mem::take(&mut own.skips_next) || !own.is_on {
        return Ok(());
    }
    decoding::unpack_whatever_is_there(app)
}

fn show_plainly(app: &mut App) -> Outcome {
    app.visit()?.features.binary.skips_next = true;
    app.show_article()
}
