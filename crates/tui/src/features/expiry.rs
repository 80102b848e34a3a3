//! Expiring mail, and marking it for that as it is read.

use topi_core::flows::summary::leave;
use topi_core::flows::summary::leave::Wait;
use topi_core::services::expiry::{Expired, Expiring};
use topi_core::{Client, Group, Reach, Task, describe_articles};
use topi_model::text::counted;
use topi_model::{ArticleSet, Mark, MarkChange, MarkEdit};

use super::{filing, groups};
use crate::app::App;
use crate::error::Outcome;
use crate::jobs::Kind;
use crate::keymap::{Mode, Topic, commands};
use crate::visit::{Origin, Visit};

const NOTHING_DUE: &str = "Nothing is due to expire";

pub const FROM_GROUPS: Topic = Topic {
    title: "Expiry",
    modes: &[Mode::Group],
    commands: commands! {
        "expire-group" ["C-c C-x"] "gnus-group-expire-articles" "Expire its mail that is due" => |app| groups::targets(app).and_then(|groups| expire_groups(app, &groups));
        "expire-all-groups" ["C-c C-M-x"] "gnus-group-expire-all-groups" "Expire the mail that is due in every group" => |app| expire(app, articles_of(app.groups.all()));
    },
};

pub const FROM_SUMMARY: Topic = Topic {
    title: "Expiry",
    modes: &[Mode::Summary],
    commands: commands! {
        "expire-articles" ["B e"] "gnus-summary-expire-articles" "Expire the articles that are due" => |app| in_summary(app).and_then(|articles| expire(app, articles));
        "expire-articles-now" ["B C-M-e"] "gnus-summary-expire-articles-now" "Expire all expirable articles, however new" => expire_at_once;
    },
};

/// What makes those of `articles` expirable that are in auto-expire groups, and are not kept.
pub fn auto_expire_changes(app: &App, articles: &ArticleSet) -> Vec<MarkChange> {
    let converted = articles.groups().filter_map(|(id, numbers)| {
        let group =
            app.groups.get(id).filter(|group| app.client.expiry_rules.auto_expires(group))?;
        Some((id, numbers - group.marks.kept()))
    });
    let mut changes = app
        .groups
        .changes(&ArticleSet::from_groups(converted), MarkEdit::new(Mark::Expirable, true));
    changes.retain(|change| change.mark == Mark::Expirable);
    changes
}

pub fn shown(app: &mut App, copies: &ArticleSet) -> Outcome {
    app.change_marks(auto_expire_changes(app, copies));
    Ok(())
}

pub fn left(app: &mut App, visit: &Visit) -> Outcome {
    if visit.is_discarded || !app.client.config.expiry.on_exit {
        return Ok(());
    }
    let expirable = expirable_among(app, &behind(app, visit));
    if expirable.is_empty() {
        return Ok(());
    }
    let work = move |client: &Client, task: &Task| leave::expire(client, &expirable, task);
    app.start(Kind::Change, "Expiring", work, |app, gone| report(app, gone, None))
}

/// Every article of these groups, which may be virtual.
fn articles_of(groups: &[Group]) -> ArticleSet {
    let mut articles = Group::articles_of(groups);
    for view in groups.iter().flat_map(|group| &group.view) {
        articles |= &view.articles();
    }
    articles
}

/// The real articles that a summary stands for, listed or not.
fn behind(app: &App, visit: &Visit) -> ArticleSet {
    let of_group = |id| articles_of(app.groups.get(id).cloned().as_slice());
    match visit.origin {
        Origin::Group(id, _) => of_group(id),
        Origin::Virtual(id, _) => {
            // What was read may be among its hits no more.
            let mut articles = visit.summary().fetched();
            articles |= &of_group(id);
            articles
        }
        Origin::Search { .. } => &visit.summary().fetched() - &visit.summary().fuzzy_hits(),
    }
}

fn in_summary(app: &App) -> Outcome<ArticleSet> {
    let articles = behind(app, app.this_visit()?);
    let groups = Vec::from_iter(articles.groups().filter_map(|(id, _)| app.groups.get(id)));
    if !groups.is_empty() && !groups.iter().any(|group| app.client.expiry_rules.can_expire(group)) {
        return Err("Nothing can expire here, since it is read-only".into());
    }
    Ok(articles)
}

pub fn expire_groups(app: &mut App, groups: &[Group]) -> Outcome {
    expire(app, articles_of(groups))
}

fn expirable_among(app: &App, articles: &ArticleSet) -> ArticleSet {
    ArticleSet::from_groups(articles.groups().filter_map(|(id, numbers)| {
        Some((id, app.client.expiry_rules.expirable(app.groups.get(id)?) & numbers))
    }))
}

fn expire(app: &mut App, articles: ArticleSet) -> Outcome {
    let expirable = expirable_among(app, &articles);
    if expirable.is_empty() {
        return report(app, Expired::default(), Some(NOTHING_DUE));
    }
    let work = move |client: &Client, task: &Task| leave::expire(client, &expirable, task);
    app.start(Kind::Change, "Expiring", work, |app, gone| report(app, gone, Some(NOTHING_DUE)))
}

fn expire_at_once(app: &mut App) -> Outcome {
    let articles = in_summary(app)?;
    let find = move |client: &Client, task: &Task| {
        leave::due_to_expire(client, &articles, Wait::None, task)
    };
    app.start(Kind::Change, "Expiring", find, |app, due| {
        if due.is_empty() {
            return report(app, Expired::default(), Some("Nothing here is expirable"));
        }
        let articles = due.iter().map(|article| article.id).collect();
        let name = describe_articles(&articles, due[0].overview.subject(), app.groups.all());
        app.confirm(format!("Expire {name} {} now?", fate(&due)), |app| {
            let work = |client: &Client, task: &Task| client.expiry.expire(due, Reach::None, task);
            app.start(Kind::Change, "Expiring", work, |app, gone| {
                report(app, gone, Some(NOTHING_DUE))
            })
        })
    })
}

/// Says where the expiring articles go.
fn fate(articles: &[Expiring]) -> String {
    let moved = articles.iter().filter(|article| article.target.is_some()).count();
    match (articles.len() - moved, &articles[0].target) {
        (_, None) if moved == 0 => "to the trash".into(),
        (0, Some(to)) if articles.iter().all(|it| it.target.as_ref() == Some(to)) => {
            format!("to {to}")
        }
        (0, _) => "to other groups".into(),
        (deleted, _) => format!("({deleted} to the trash, {moved} to other groups)"),
    }
}

fn report(app: &mut App, Expired { articles, filed }: Expired, if_none: Option<&str>) -> Outcome {
    if !articles.is_empty() {
        app.workers.push_now();
        filing::remember_filing(app, filed);
        let count = counted(articles.len() as u64, "article");
        app.say(format!("Expired {count} {}", fate(&articles)));
    } else if let Some(text) = if_none {
        app.say(text);
    }
    Ok(())
}
