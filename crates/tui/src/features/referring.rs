//! Finding articles that the summary does not list.

use topi_core::flows::find;
use topi_core::services::documents::{ArchiveLink, LinkTarget};
use topi_core::{Article, Client, Summary, Task};
use topi_model::text::counted;
use topi_model::{ArticleId, ArticleSet};

use super::documents::enter;
use super::links::open_url;
use super::search::everywhere;
use crate::app::App;
use crate::choices::Show;
use crate::error::Outcome;
use crate::jobs::Kind;
use crate::keymap::{Mode, Topic, commands};
use crate::overlay::Prompt;
use crate::visit::Origin;

pub const REFERRING: Topic = Topic {
    title: "Finding related articles",
    modes: &[Mode::Summary],
    commands: commands! {
        "parent" ["^", "A ^", "A r"] "gnus-summary-refer-parent-article" "Show the parent; N: N ancestors, -N: the Nth" => parent;
        "all-ancestors" ["A R"] "gnus-summary-refer-references" "Add all the articles that it refers to" => |app| ancestors(app, usize::MAX);
        "whole-thread" ["A T"] "gnus-summary-refer-thread" "Add the rest of the thread; C-u: from all mail" => whole_thread;
        "go-to-article" ["j", "G j"] "gnus-summary-goto-article" "Show an article by number or Message-ID" => ask_for_article;
        "find-message-id" ["M-^"] "gnus-summary-refer-article" "Show an article by Message-ID, from any group" => ask_for_article;
        "warp" ["A W"] "gnus-warp-to-article" "Go to the article in its own group" => warp;
    },
};

/// Lists the article if need be, and shows it.
fn bring_up(app: &mut App, article: Article) -> Outcome {
    bring_up_then(app, article, |_| Ok(()))
}

fn bring_up_then(
    app: &mut App,
    article: Article,
    then: impl FnOnce(&mut App) -> Outcome + Send + 'static,
) -> Outcome {
    let id = article.id;
    app.insert_then(vec![article], move |app| {
        app.visit()?.go_to_article(id);
        app.show_washed(app.usual_wash.clone(), then)
    })
}

/// Shows the first of these ids that is fetched, or in this summary's groups, or anywhere.
pub fn find_first(app: &mut App, ids: Vec<String>, failure: &'static str) -> Outcome {
    find_then(app, ids, failure, |_| Ok(()))
}

/// Shows the first of these Message-IDs that can be found, and then runs `then`.
pub fn find_then(
    app: &mut App,
    ids: Vec<String>,
    failure: &'static str,
    then: impl FnOnce(&mut App) -> Outcome + Send + 'static,
) -> Outcome {
    let first = ids.first().cloned();
    let hash = first.as_deref().map(topi_model::IdHash::of);
    let is_wanted = |it: &&Article| Some(it.overview.id_hash()) == hash;
    let visit = app.visit()?;
    // What an article refers to is nearly always in its thread.
    let mut near = visit.thread().unwrap_or_default().map(|row| visit.summary().article(row));
    if let Some(article) = near.find(is_wanted).cloned() {
        return bring_up_then(app, article, then);
    }
    let look = move |summary: &Summary| summary.with_message_id(&first?).cloned();
    app.inspect_summary(look, move |app, fetched| match fetched {
        Some(article) => bring_up_then(app, article, then),
        None => find_elsewhere(app, ids, failure, then),
    })
}

fn find_elsewhere(
    app: &mut App,
    ids: Vec<String>,
    failure: &'static str,
    then: impl FnOnce(&mut App) -> Outcome + Send + 'static,
) -> Outcome {
    let (all_groups, own_groups) = (everywhere(app).groups, app.visit()?.groups());
    let work = move |client: &Client, task: &Task| {
        find::referred_to(client, &ids, &own_groups, &all_groups, task)
    };
    app.start(Kind::Open, "Searching", work, move |app, article| {
        bring_up_then(app, article.ok_or(failure)?, then)
    })
}

pub fn show_missing(app: &mut App, id: String) -> Outcome {
    find_first(app, vec![id], "That article is not in any group")
}

pub fn show_message_id(app: &mut App, id: &str) -> Outcome {
    find_first(app, vec![topi_model::mail::bracketed(id)], "No article has that Message-ID")
}

/// Shows here what a link to a configured archive leads to. Any other link is for the browser, as
/// is a message that cannot be fetched.
pub fn follow_url(app: &mut App, url: String) -> Outcome {
    let Some(ArchiveLink { archive, target }) = app.client.documents.archive_link(&url) else {
        return open_url(app, &url);
    };
    let id = match target {
        LinkTarget::MessageId(id) => id,
        LinkTarget::Query(query) => {
            return enter(app, move |client, task| {
                client.documents.open_archive(&archive, &query, task)
            });
        }
    };
    let wanted = id.clone();
    let look = move |summary: &Summary| summary.with_message_id(&wanted).cloned();
    app.inspect_summary(look, move |app, listed| {
        if let Some(article) = listed {
            return bring_up(app, article);
        }
        let (all_groups, own_groups) = (everywhere(app).groups, app.visit()?.groups());
        let work = move |client: &Client, task: &Task| {
            find::linked_to(client, &archive, &id, &own_groups, &all_groups, task)
        };
        app.start(Kind::Open, "Searching", work, move |app, article| match article {
            Some(article) => bring_up(app, article),
            None => open_url(app, &url),
        })
    })
}

/// What the summary lists of the current thread.
fn listed_thread(app: &mut App) -> Outcome<Vec<Article>> {
    let visit = app.visit()?;
    Ok(visit.thread()?.map(|row| visit.summary().article(row).clone()).collect())
}

/// The current article's References, the nearest first.
fn references(app: &mut App) -> Outcome<Vec<String>> {
    let ids: Vec<String> =
        app.visit()?.current()?.overview.references().rev().map(String::from).collect();
    if ids.is_empty() { Err("This article is not a reply".into()) } else { Ok(ids) }
}

fn parent(app: &mut App) -> Outcome {
    let count = app.typing.prefix.number().unwrap_or(1);
    if count > 1 {
        return ancestors(app, count as usize);
    }
    let mut ids = references(app)?;
    ids.drain(..(count.unsigned_abs().max(1) as usize).min(ids.len()) - 1);
    find_first(app, ids, "The parent is not in any group")
}

/// Lists the nearest `count`, and shows the furthest of those.
fn ancestors(app: &mut App, count: usize) -> Outcome {
    let mut ids = references(app)?;
    ids.truncate(count);
    let (own_groups, all_groups) = (app.visit()?.groups(), everywhere(app).groups);
    let listed = listed_thread(app)?;
    let work = move |client: &Client, task: &Task| {
        find::ancestors(client, &ids, listed, &own_groups, &all_groups, task)
    };
    app.start(Kind::Open, "Searching", work, |app, articles| {
        let furthest = articles.last().cloned().ok_or("None of them is in any group")?;
        app.insert_then(articles, |app| bring_up(app, furthest))
    })
}

fn whole_thread(app: &mut App) -> Outcome {
    let wider = if app.typing.prefix.is_given() != app.client.config.search.refer_everywhere {
        everywhere(app).groups
    } else {
        Vec::new()
    };
    let listed = listed_thread(app)?;
    let visit = app.visit()?;
    let groups = [visit.groups(), wider].concat();
    let article = visit.current()?.clone();
    app.start(
        Kind::Open,
        "Searching",
        move |client, task| find::thread_of(client, &article, listed, &groups, task),
        |app, find::Thread { articles, missing, is_sure }| {
            let thread = app
                .client
                .config
                .search
                .limit_to_thread
                .then(|| articles.iter().map(|article| article.id).collect());
            let added = articles.iter().map(|article| article.id).collect::<ArticleSet>();
            let added = (&added - app.visit()?.summary().shown()).len();
            app.insert_then(articles, move |app| {
                app.say(thread_report(added, missing.len() as u64, is_sure));
                match thread {
                    Some(thread) => crate::features::limits::limit(app, thread),
                    None => Ok(()),
                }
            })
        },
    )
}

fn thread_report(added: u64, missing: u64, is_sure: bool) -> String {
    let lack = match missing {
        0 if is_sure => None,
        0 => Some("there may be more where topi could not look".into()),
        1 => Some("1 article of the thread is missing".into()),
        _ => Some(format!("{missing} articles of the thread are missing")),
    };
    match (added, lack) {
        (0, None) => "The whole thread is listed".into(),
        (0, Some(lack)) => format!("Nothing was added; {lack}"),
        (_, None) => format!("Added {}", counted(added, "article")),
        (_, Some(lack)) => format!("Added {}; {lack}", counted(added, "article")),
    }
}

fn ask_for_article(app: &mut App) -> Outcome {
    Prompt::new("Article number or Message-ID", "article", |app, text| {
        let Ok(number) = text.trim().parse() else {
            return show_message_id(app, text);
        };
        let id = ArticleId::new(app.visit()?.current()?.id.group, number);
        if !app.groups.is_present(id) {
            return Err(format!("There is no article {number}").into());
        }
        let work = move |client: &Client, task: &Task| {
            client.mirror.articles(&[id].into_iter().collect(), task)
        };
        app.start(Kind::Open, "Reading", work, |app, mut found| {
            bring_up(app, found.pop().ok_or("The article has gone")?)
        })
    })
    .open(app)
}

pub fn warp(app: &mut App) -> Outcome {
    let visit = app.visit()?;
    let article = Article { copies: Default::default(), ..visit.current()?.clone() };
    if matches!(visit.origin, Origin::Group(id, _) if id == article.id.group) {
        return Err("This is the article's own group".into());
    }
    app.enter_then(article.id.group, None, move |app, visit| {
        app.begin(visit, Show::Summary)?;
        bring_up(app, article)
    })
}
