//! Looking for new mail, and carrying changes to the stores, when the user asks.

use topi_core::flows::sync;
use topi_core::{Client, Group, Task};
use topi_model::text::counted;

use super::{listing, targets, with_catalogue};
use crate::app::App;
use crate::choices::Fetch;
use crate::error::Outcome;
use crate::jobs::Kind;

/// Runs `look`, which gives the groups it has checked, and tells how much is new in them.
pub fn check(
    app: &mut App,
    look: impl FnOnce(&Client, &Task) -> topi_core::Result<Vec<Group>> + Send + 'static,
) -> Outcome {
    let before = Group::articles_of(app.groups.all());
    app.client.clear_failures();
    let work = move |client: &Client, task: &Task| {
        client.scripts.run_hook("before-check", Vec::new, task);
        let new = (&Group::articles_of(&look(client, task)?) - &before).len();
        client.scripts.run_hook("after-check", || vec![new.into()], task);
        Ok(new)
    };
    app.start(Kind::Ask, "Checking", work, |app, new| {
        app.workers.check_now();
        app.say(if new == 0 { "No new mail".into() } else { counted(new, "new article") });
        Ok(())
    })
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
    check(app, |client, task| {
        sync::exchange_mail(client, task)?;
        let groups = client.mirror.refresh_all(task)?;
        client
            .virtual_groups
            .rescan(&client.virtual_groups.listed_groups()?, false, task)
            .map(|()| groups)
    })
}

pub(super) fn check_up_to(app: &mut App, level: u8) -> Outcome {
    check(app, move |client, task| {
        sync::exchange_mail(client, task)?;
        let mut groups = client.virtual_groups.listed_groups()?;
        groups.retain(|group| group.level.get() <= level);
        let real = client.mirror.refresh(&client.virtual_groups.real_groups(&groups)?, task)?;
        client.virtual_groups.rescan(&groups, false, task).map(|()| real)
    })
}

pub fn check_chosen(app: &mut App) -> Outcome {
    let groups = targets(app)?;
    app.groups.move_by(1);
    check(app, move |client, task| {
        let real = client.virtual_groups.real_groups(&groups)?;
        client.feeds.fetch_collected(&real, task)?;
        let real = client.mirror.refresh(&real, task)?;
        client.virtual_groups.rescan(&groups, true, task).map(|()| real)
    })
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
