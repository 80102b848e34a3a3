//! Looking for new mail, and carrying changes to the stores, when the user asks.

use topi_core::flows::sync;
use topi_core::flows::sync::Check;
use topi_core::{Client, Group, Task};
use topi_model::ArticleSet;
use topi_model::text::counted;

use super::{listing, targets, with_catalogue};
use crate::app::App;
use crate::choices::Fetch;
use crate::error::Outcome;
use crate::jobs::Kind;

/// Runs a check on a job, and tells how much is new. `check` is given the articles known so far.
fn start(
    app: &mut App,
    check: impl FnOnce(&Client, &ArticleSet, &Task) -> topi_core::Result<u64> + Send + 'static,
) -> Outcome {
    let known = Group::articles_of(app.groups.all());
    app.client.clear_failures();
    let work = move |client: &Client, task: &Task| check(client, &known, task);
    app.start(Kind::Ask, "Checking", work, |app, new| {
        app.workers.check_now();
        app.say(if new == 0 { "No new mail".into() } else { counted(new, "new article") });
        Ok(())
    })
}

pub fn check_server(app: &mut App, name: String) -> Outcome {
    start(app, move |client, known, task| sync::check(client, Check::Server(&name), known, task))
}

pub(super) fn get_new_mail(app: &mut App) -> Outcome {
    app.groups.list_again();
    if app.typing.prefix.universals() > 0 && app.typing.prefix.number().is_none() {
        with_catalogue(app, Fetch::Afresh, |_| Ok(()))?;
    }
    match listing::lasting_level(app)? {
        Some(level) => check_up_to(app, level),
        None => check_all(app),
    }
}

pub fn check_all(app: &mut App) -> Outcome {
    start(app, |client, known, task| sync::check(client, Check::All, known, task))
}

pub(super) fn check_up_to(app: &mut App, level: u8) -> Outcome {
    start(app, move |client, known, task| sync::check(client, Check::UpToLevel(level), known, task))
}

pub fn check_chosen(app: &mut App) -> Outcome {
    let groups = targets(app)?;
    app.groups.move_by(1);
    start(app, move |client, known, task| sync::check(client, Check::Groups(&groups), known, task))
}

pub fn save(app: &mut App) -> Outcome {
    app.start(
        Kind::Ask,
        "Saving",
        |client, task| client.mirror.push(task),
        |app, ()| {
            app.say(match app.groups.all().iter().map(|group| u64::from(group.waiting)).sum() {
                0 => "Every mark is saved".into(),
                waiting => {
                    format!("Saved here, with {} waiting for a server", counted(waiting, "change"))
                }
            });
            Ok(())
        },
    )
}
