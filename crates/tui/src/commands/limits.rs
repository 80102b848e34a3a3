//! Narrowing and widening the summary.

use topi_core::{Article, Client, Selection, Task};
use topi_model::text::counted;
use topi_model::{ArticleSet, Field, Mark, MarkSet};

use super::search::query_prompt;
use super::{Mode, Topic, commands};
use crate::app::{App, Outcome, SEARCH_HISTORY};
use crate::jobs::Kind;
use crate::overlay::Prompt;
use crate::visit::Origin;

pub const LIMITS: Topic = Topic {
    title: "Limiting",
    modes: &[Mode::Summary],
    commands: commands! {
        "limit-to-subject" ["/ /", "/ s"] "gnus-summary-limit-to-subject" "Keep subjects that match; C-u: the others" => |app| by_regexp(app, "subject", &[Field::Subject]);
        "limit-to-author" ["/ a"] "gnus-summary-limit-to-author" "Keep authors that match; C-u: the others" => |app| by_regexp(app, "author", &[Field::From]);
        "limit-to-recipient" ["/ R"] "gnus-summary-limit-to-recipient" "Keep recipients that match; C-u: the others" => |app| by_regexp(app, "recipient", &[Field::To, Field::Cc]);
        "limit-to-query" ["/ q"] "" "Keep what a search query matches" => by_query;
        "limit-to-unread" ["/ u", "x"] "gnus-summary-limit-to-unread" "Keep unread and ticked; C-u: unread only" => to_unread;
        "exclude-dormant" ["/ d"] "gnus-summary-limit-exclude-dormant" "Hide dormant articles" => |app| by_marks(app, |marks| !marks.has(Mark::Dormant));
        "include-dormant" ["/ D"] "gnus-summary-limit-include-dormant" "Show dormant articles too" => include_dormant;
        "pop-limit" ["/ w"] "gnus-summary-pop-limit" "Take the last limit off; C-u: all" => pop;
        "insert-new" ["/ N"] "gnus-summary-insert-new-articles" "Add articles that have come since" => |app| insert(app, true);
        "insert-old" ["/ o"] "gnus-summary-insert-old-articles" "Add read articles; N: the newest N" => |app| insert(app, false);
    },
};

fn limit(app: &mut App, shown: ArticleSet) -> Outcome {
    if shown.is_empty() {
        return Err("No articles match".into());
    }
    app.visit().map(|visit| visit.rearrange(|summary| summary.push_limit(shown)))
}

fn keep(app: &mut App, test: impl Fn(&App, &Article) -> bool) -> Outcome {
    let visit = app.visits.last().ok_or("No summary is open")?;
    let kept = visit.ids(visit.all_rows().filter(|&row| test(app, visit.summary().article(row))));
    limit(app, kept)
}

fn by_marks(app: &mut App, test: impl Fn(MarkSet) -> bool) -> Outcome {
    keep(app, |app, article| test(app.groups.marks_of(article.id)))
}

fn to_unread(app: &mut App) -> Outcome {
    let kept_too = !app.typing.prefix.is_given();
    by_marks(app, |marks| marks.is_unread() || (kept_too && marks.is_kept()))
}

fn by_regexp(app: &mut App, what: &str, fields: &'static [Field]) -> Outcome {
    let excludes = app.typing.prefix.is_given();
    let label = format!("{} {what} (regexp)", if excludes { "Exclude" } else { "Limit to" });
    Prompt::new(label, "limit", move |app, text| {
        let regex = topi_query::regex(text)?;
        keep(app, |_, article| {
            fields.iter().any(|&field| regex.is_match(article.overview.get(field))) != excludes
        })
    })
    .open(app)
}

fn by_query(app: &mut App) -> Outcome {
    let prompt = Prompt::new("Limit to query", SEARCH_HISTORY, |app, text| {
        let (text, within) = (text.to_owned(), app.visit()?.summary().shown().clone());
        let work = move |client: &Client, task: &Task| {
            let hits = client.search(
                &client.parse_query(&text)?,
                &within,
                topi_core::Order::Newest,
                task,
            )?;
            Ok(hits.into_iter().flat_map(|hit| hit.copies.into_iter().chain([hit.id])).collect())
        };
        app.start(Kind::Open, "Searching", work, limit)
    });
    query_prompt(app, prompt, |_, _| {})
}

fn include_dormant(app: &mut App) -> Outcome {
    let summary = app.visits.last().ok_or("No summary is open")?.summary();
    let ids = summary.articles().iter().map(|article| article.id);
    let mut shown: ArticleSet =
        ids.filter(|&id| app.groups.marks_of(id).has(Mark::Dormant)).collect();
    if shown.is_empty() {
        return Err("No dormant articles".into());
    }
    shown |= summary.shown();
    limit(app, shown)
}

fn pop(app: &mut App) -> Outcome {
    let count = if app.typing.prefix.is_given() { usize::MAX } else { 1 };
    let visit = app.visit()?;
    if visit.summary().limit_depth() == 0 {
        return Err("No limit to take off".into());
    }
    visit.rearrange(|summary| summary.pop_limits(count));
    Ok(())
}

/// Adds the group's articles that came after it was entered, or else those from before.
fn insert(app: &mut App, new: bool) -> Outcome {
    let most = app.typing.prefix.number().map(i64::unsigned_abs);
    let visit = app.visit()?;
    let shown = visit.summary().shown().clone();
    let (id, earlier) = match visit.origin.clone() {
        Origin::Group(id, earlier) => (id, earlier),
        Origin::Search { query, scope, .. } if new => return app.search(&query, &scope),
        Origin::Virtual(id, _) => {
            return app.enter_again(id, (!new).then_some(topi_core::Selection::All));
        }
        Origin::Search { .. } => return Err("Search results already include read articles".into()),
    };
    let group = app.groups.get(id).ok_or("That group is no longer there")?.clone();
    let work = move |client: &Client, task: &Task| {
        let group = client.refresh(&[group], task)?.remove(0);
        let present = Selection::All.of(&group.marks);
        let wanted =
            &group.select(if new { &present - &earlier } else { &present & &earlier }) - &shown;
        let most = most.unwrap_or(group.window().len());
        let wanted = wanted.iter().skip(wanted.len().saturating_sub(most) as usize).collect();
        Ok((client.articles(&wanted, task)?, if new { present } else { earlier }))
    };
    app.start(Kind::Open, "Reading", work, move |app, (articles, fetched)| {
        app.say(format!(
            "Added {}",
            counted(articles.len() as u64, if new { "new article" } else { "old article" })
        ));
        let visit = app.visit()?;
        visit.origin = Origin::Group(id, fetched);
        visit.rearrange(|summary| summary.insert(articles));
        Ok(())
    })
}
