//! Working offline, and holding articles for it.

pub mod categories;

use topi_core::Group;
use topi_model::text::counted;
use topi_model::{ArticleSet, Mark, MarkEdit};

use super::groups;
use super::marking::{sweep, unread_rows};
use super::process_marks::{Extent, target_set, with_chosen};
use crate::app::App;
use crate::choices::Direction;
use crate::error::Outcome;
use crate::jobs::Kind;
use crate::keymap::{Mode, Topic, commands};

pub const PLUG: Topic = Topic {
    title: "Offline",
    modes: &[Mode::AgentGroup, Mode::AgentSummary, Mode::AgentServer],
    commands: commands! {
        "toggle-plugged" ["J j"] "gnus-agent-toggle-plugged" "Work offline, or online again" => toggle_plugged;
    },
};

pub const FROM_GROUPS: Topic = Topic {
    title: "Offline",
    modes: &[Mode::AgentGroup],
    commands: commands! {
        "fetch-all-groups" ["J s"] "gnus-agent-fetch-session" "Fetch from every subscribed group, by category" => |app| fetch(app, subscribed(app));
        "fetch-group" ["J u"] "gnus-agent-fetch-groups" "Fetch from this group; C-u: every article" => fetch_chosen;
        "deliver-changes" ["J Y"] "gnus-agent-synchronize-flags" "Carry waiting changes to their servers now" => groups::save;
        "expire-held" [] "gnus-agent-expire" "Remove the local copies of old, read articles" => expire;
        "regenerate-held" [] "gnus-agent-regenerate" "Rebuild the record of what is held" => regenerate;
    },
};

pub const FROM_SUMMARY: Topic = Topic {
    title: "Offline",
    modes: &[Mode::AgentSummary],
    commands: commands! {
        "mark-for-download" ["J #"] "gnus-agent-mark-article" "Have it fetched, now or once online" => |app| mark(app, Mark::Download, Some(true));
        "unmark-for-download" ["J M-#"] "gnus-agent-unmark-article" "Take that mark off" => |app| mark(app, Mark::Download, Some(false));
        "toggle-download" ["@"] "gnus-agent-toggle-mark" "Put it on or take it off" => |app| mark(app, Mark::Download, None);
        "fetch-group" ["J S"] "gnus-agent-fetch-group" "Fetch from this group, by category" => |app| fetch(app, own_groups(app));
        "fetch-marked" ["J u"] "gnus-agent-summary-fetch-group" "Fetch those marked for download; C-u: all listed" => fetch_marked;
        "fetch-picked" ["J s"] "gnus-agent-summary-fetch-series" "Fetch this article, or those marked with #" => |app| target_set(app).and_then(|ids| hold(app, ids));
        "catch-up-unheld" ["J c"] "gnus-agent-catchup" "Mark read what is neither held nor to be" => catch_up;
    },
};

pub const PERSISTENCE: Topic = Topic {
    title: "Offline",
    modes: &[Mode::Summary],
    commands: commands! {
        "make-persistent" ["*"] "gnus-cache-enter-article" "Hold it for good, even if the server drops it" => |app| mark(app, Mark::Persistent, Some(true));
        "make-transient" ["M-*"] "gnus-cache-remove-article" "Let its copy expire again" => |app| mark(app, Mark::Persistent, Some(false));
    },
};

fn toggle_plugged(app: &mut App) -> Outcome {
    let is_plugged = !app.client.mirror.servers.is_plugged();
    app.client.set_plugged(is_plugged);
    app.workers.pause();
    app.workers.check_now();
    app.say(if is_plugged { "Plugged in" } else { "Unplugged: changes wait until J j" });
    let hook = if is_plugged { "plugged" } else { "unplugged" };
    app.start(
        Kind::Ask,
        "Running hooks",
        |client, task| Ok(client.scripts.run_hook(hook, Vec::new, task)),
        |_, _| Ok(()),
    )
}

fn subscribed(app: &App) -> Vec<Group> {
    app.groups.all().iter().filter(|group| group.level.is_subscribed()).cloned().collect()
}

fn own_groups(app: &App) -> Vec<Group> {
    app.visits
        .last()
        .into_iter()
        .flat_map(|visit| visit.groups())
        .filter_map(|id| app.groups.get(id).cloned())
        .collect()
}

fn fetched(count: u64) -> String {
    format!("Fetched {}", counted(count, "article"))
}

fn needs_plug(app: &App) -> Outcome {
    if app.client.mirror.servers.is_plugged() {
        Ok(())
    } else {
        Err("topi is unplugged; J j plugs it in".into())
    }
}

fn fetch(app: &mut App, groups: Vec<Group>) -> Outcome {
    needs_plug(app)?;
    app.start_and_say(Kind::Ask, "Fetching", move |client, task| {
        let count =
            client.agent.fetch_for_offline(&client.mirror.refresh(&groups, task)?, true, task)?;
        client.scripts.run_hook("fetched", || vec![count.into()], task);
        Ok(fetched(count))
    })
}

fn hold(app: &mut App, articles: ArticleSet) -> Outcome {
    needs_plug(app)?;
    app.start_and_say(Kind::Ask, "Fetching", move |client, task| {
        client.mirror.held().hold(&articles, task).map(fetched)
    })
}

fn fetch_chosen(app: &mut App) -> Outcome {
    let scope = crate::visit::Scope::of(&app.groups.take_targets(app.typing.prefix.number())?);
    let groups: Vec<Group> =
        scope.groups.iter().filter_map(|&id| app.groups.get(id).cloned()).collect();
    if app.typing.prefix.is_given() && app.typing.prefix.number().is_none() {
        hold(app, scope.only.unwrap_or_else(|| Group::articles_of(&groups)))
    } else {
        fetch(app, groups)
    }
}

fn fetch_marked(app: &mut App) -> Outcome {
    let (shown, takes_all) = (app.visit()?.summary().shown().clone(), app.typing.prefix.is_given());
    hold(
        app,
        shown
            .iter()
            .filter(|&id| takes_all || app.groups.marks_of(id).has(Mark::Download))
            .collect(),
    )
}

fn expire(app: &mut App) -> Outcome {
    app.start_and_say(Kind::Ask, "Expiring", |client, task| {
        let expired = client.agent.expired_copies(&client.mirror.groups()?, task)?;
        client
            .mirror
            .held()
            .drop_copies(&expired, task)
            .map(|()| format!("Removed the local copies of {}", counted(expired.len(), "article")))
    })
}

fn regenerate(app: &mut App) -> Outcome {
    app.start_and_say(Kind::Ask, "Reading", |client, task| {
        Ok(format!(
            "{} held",
            counted(client.mirror.held().regenerate(&client.mirror.groups()?, task)?, "article")
        ))
    })
}

/// Sets or clears a mark of remote articles. `None` toggles it.
fn mark(app: &mut App, mark: Mark, on: Option<bool>) -> Outcome {
    with_chosen(app, Extent::Article, move |app, chosen| {
        if !chosen.ids.groups().any(|(id, _)| app.groups.get(id).is_some_and(Group::is_remote)) {
            return Err("It is on this machine already".into());
        }
        let on = on.unwrap_or_else(|| !app.groups.marks_of(chosen.articles[0].id).has(mark));
        app.edit_marks(&chosen.ids, MarkEdit::new(mark, on));
        let visit = app.visit()?;
        visit.marked -= &chosen.ids;
        visit.move_by(1);
        Ok(())
    })
}

fn catch_up(app: &mut App) -> Outcome {
    let visit = app.this_visit()?;
    let is_elsewhere = |&row: &usize| {
        let id = visit.summary().article(row).id;
        let marks = app.groups.marks_of(id);
        app.groups.get(id.group).is_some_and(Group::is_remote)
            && ![Mark::Held, Mark::Download, Mark::Persistent].iter().any(|&mark| marks.has(mark))
    };
    let rows: Vec<usize> =
        unread_rows(app, visit.all_rows())?.into_iter().filter(is_elsewhere).collect();
    sweep(app, rows, 'C')
}

/// Fetches the next unread articles of a remote group, so that they show at once.
pub fn prefetch(app: &mut App, _: &ArticleSet) -> Outcome {
    let id = app.pane()?.id;
    let Some(group) = app.groups.get(id.group).filter(|group| group.is_remote()) else {
        return Ok(());
    };
    let count = app
        .client
        .mirror
        .servers
        .shown()
        .into_iter()
        .find(|info| info.name == group.name.server)
        .and_then(|info| info.config)
        .map_or(0, |config| config.prefetch);
    let visit = app.this_visit()?;
    let unread = app.groups.unread_among(visit.summary().shown());
    let next = visit.ids(visit.onward_among(Direction::Forward, &unread).take(count));
    app.start(
        Kind::Quiet,
        "",
        move |client, task| Ok(client.mirror.prefetch(&next, task).ok()),
        |_, _| Ok(()),
    )
}
