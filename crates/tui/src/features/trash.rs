//! Deleting, undeleting, and emptying the trash.

use topi_core::trash::{Deleted, Deletion, Wanted};
use topi_core::{Client, Filing, Group, Task, describe_articles};
use topi_model::ArticleSet;
use topi_model::text::counted;

use super::filing;
use super::process_marks::{Chosen, finished, target_set, with_chosen};
use crate::app::App;
use crate::error::Outcome;
use crate::jobs::Kind;
use crate::keymap::{Mode, Topic, commands};

pub const FROM_SUMMARY: Topic = Topic {
    title: "The trash",
    modes: &[Mode::Summary],
    commands: commands! {
        "delete-article" ["B DEL"] "gnus-summary-delete-article" "Put it in the trash; in the trash, delete it for good" => |app| delete(app, Removal::ToTrash);
        "delete-for-good" ["B D"] "" "Delete it past the trash" => |app| delete(app, Removal::ForGood);
        "undelete" ["B u"] "" "In the trash, put it back; elsewhere, the last deletion" => undelete;
    },
};

pub const FROM_GROUPS: Topic = Topic {
    title: "The trash",
    modes: &[Mode::Group],
    commands: commands! {
        "undelete" ["G U"] "" "Put back what was last deleted" => |app| ask_about_last(app, "The trash holds no deletion of topi's");
        "empty-trash" ["G X"] "" "Empty this trash for good, or else every trash" => empty;
    },
};

#[derive(Clone, Copy, PartialEq)]
enum Removal {
    ToTrash,
    ForGood,
}

fn delete(app: &mut App, removal: Removal) -> Outcome {
    with_chosen(app, filing::extent(app), move |app, it| confirm_deletion(app, it, removal))
}

fn confirm_deletion(app: &mut App, chosen: Chosen, removal: Removal) -> Outcome {
    let articles = chosen.ids;
    let deletion = Deletion::new(&articles, removal == Removal::ForGood, app.groups.all());
    let name = |some: &ArticleSet| {
        let first = chosen.articles.iter().find(|article| some.contains(article.id));
        describe_articles(some, first.map_or("", |it| it.overview.subject()), app.groups.all())
    };
    let question = match (deletion.for_good.is_empty(), deletion.to_trash.len()) {
        (true, _) => format!("Move {} to the trash?", name(&articles)),
        (false, 0) => format!("Delete {} for good?", name(&articles)),
        (false, others) => {
            format!("Delete {} for good, and trash {others} more?", name(&deletion.for_good))
        }
    };
    app.confirm(question, move |app| filing::file(app, deletion.filings()))
}

fn undelete(app: &mut App) -> Outcome {
    let chosen = target_set(app).unwrap_or_default();
    let in_trash = Deletion::new(&chosen, false, app.groups.all()).for_good;
    if in_trash.is_empty() {
        return ask_about_last(app, "The trash holds no deletion of topi's");
    }
    restore(app, move |client, task| client.mirror.trash().find(&Wanted::InTrash(&in_trash), task))
}

/// Undo's last resort, which reaches past a restart.
pub fn offer_last(app: &mut App) -> Outcome {
    ask_about_last(app, "Nothing to undo")
}

fn ask_about_last(app: &mut App, if_none: &'static str) -> Outcome {
    let find = |client: &Client, task: &Task| client.mirror.trash().find(&Wanted::Last, task);
    app.start(Kind::Change, "Looking in the trash", find, move |app, last| {
        let first = last.first().ok_or(if_none)?;
        let articles = last.iter().map(|it| it.article.id).collect();
        let name = describe_articles(&articles, first.article.overview.subject(), &[]);
        let question = format!("Put {name} back in {}?", homes(app, &last));
        app.confirm(question, |app| restore(app, |_, _| Ok(last)))
    })
}

fn homes(app: &App, deleted: &[Deleted]) -> String {
    let home = |it| app.client.mirror.trash().home_of(it, app.groups.all());
    let homes = std::collections::BTreeSet::from_iter(deleted.iter().filter_map(home));
    match homes.first() {
        Some(only) if homes.len() == 1 => only.to_string(),
        _ => counted(homes.len() as u64, "group"),
    }
}

fn restore(
    app: &mut App,
    find: impl FnOnce(&Client, &Task) -> topi_core::Result<Vec<Deleted>> + Send + 'static,
) -> Outcome {
    let work =
        |client: &Client, task: &Task| client.mirror.trash().restore(find(client, task)?, task);
    app.start(Kind::Change, "Undeleting", work, |app, back| {
        if back.is_empty() {
            return Err("Nothing was put back".into());
        }
        app.workers.push_now();
        let message =
            format!("Put {} back in {}", counted(back.len() as u64, "article"), homes(app, &back));
        finished(app, &back.iter().map(|it| it.article.id).collect(), message)
    })
}

fn empty(app: &mut App) -> Outcome {
    let all = app.groups.all();
    let articles = match app.groups.current() {
        Ok(group) if group.is_trash() => Group::articles_of([group]),
        _ => Group::articles_of(all.iter().filter(|it| it.is_trash() && it.is_writable())),
    };
    if articles.is_empty() {
        return Err("The trash is empty".into());
    }
    let question = format!("Delete {} for good?", describe_articles(&articles, "", all));
    app.confirm(question, |app| filing::file(app, vec![(Filing::Purge, articles)]))
}
