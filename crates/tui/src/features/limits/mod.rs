//! Narrowing and widening the summary.

mod inserting;

use topi_core::services::grep::GrepScope;
use topi_core::{Article, Client, Summary, Task};
use topi_model::text::counted;
use topi_model::{ArticleSet, Field, Mark, TextReader};
use topi_query::{Purpose, Query};

use super::process_marks::target_set;
use super::search::{SEARCH_HISTORY, query_prompt};
use super::{grep, marking};
use crate::app::App;
use crate::error::Outcome;
use crate::jobs::Kind;
use crate::keymap::{Mode, Topic, commands};
use crate::overlay::Prompt;
use crate::prompts::ask_for_number;
use crate::visit::Origin;
use inserting::{Age, insert, insert_marked};

pub use inserting::GENERATING;

const LIMITING: &str = "Limiting";
const SECONDS_PER_DAY: i64 = 24 * 60 * 60;

pub const LIMITS: Topic = Topic {
    title: "Limiting",
    modes: &[Mode::Summary],
    commands: commands! {
        "limit-to-subject" ["/ /", "/ s"] "gnus-summary-limit-to-subject" "Keep subjects that match; C-u: the others" => |app| by_regexp(app, "subject", &[Field::Subject]);
        "limit-to-author" ["/ a"] "gnus-summary-limit-to-author" "Keep authors that match; C-u: the others" => |app| by_regexp(app, "author", &[Field::From]);
        "limit-to-recipient" ["/ R"] "gnus-summary-limit-to-recipient" "Keep recipients that match; C-u: the others" => |app| by_regexp(app, "recipient", &[Field::To, Field::Cc]);
        "limit-to-query" ["/ q"] "" "Keep what a search query matches" => by_query;
        "limit-to-unread" ["/ u", "x"] "gnus-summary-limit-to-unread" "Keep unread and ticked; C-u: unread only" => to_unread;
        "exclude-dormant" ["/ d"] "gnus-summary-limit-exclude-dormant" "Hide dormant articles" => |app| by_mark(app, Mark::Dormant, Filter::Exclude);
        "include-dormant" ["/ D"] "gnus-summary-limit-include-dormant" "Show dormant articles too" => include_dormant;
        "limit-to-address" ["/ A"] "gnus-summary-limit-to-address" "Keep by author or recipient; C-u: the others" => |app| by_regexp(app, "address", &[Field::From, Field::To, Field::Cc]);
        "limit-to-header" ["/ x"] "gnus-summary-limit-to-extra" "Keep by any one header; C-u: the others" => by_header;
        "limit-to-heads" ["/ h"] "gnus-summary-limit-to-headers" "Keep by all the headers; C-u: the others" => |app| by_text(app, "headers", GrepScope::Head, Filter::of_prefix(app));
        "limit-to-bodies" ["/ b"] "gnus-summary-limit-to-bodies" "Keep bodies that match; C-u: the others" => |app| by_text(app, "bodies", GrepScope::Body, Filter::of_prefix(app));
        "limit-to-marks" ["/ m"] "gnus-summary-limit-to-marks" "Keep those with certain marks" => |app| by_signs(app, Filter::Keep);
        "exclude-marks" ["/ M"] "gnus-summary-limit-exclude-marks" "Hide those with certain marks" => |app| by_signs(app, Filter::Exclude);
        "limit-to-age" ["/ t"] "gnus-summary-limit-to-age" "Keep those so many days old; C-u: the younger" => by_age;
        "limit-to-articles" ["/ n"] "gnus-summary-limit-to-articles" "Keep the marked articles; N: the next N" => to_targets;
        "limit-to-score" ["/ v"] "gnus-summary-limit-to-score" "Keep those with at least a score" => |app| ask_for_number(app, "Lowest score", |app, lowest| app.with_listed(move |it| it.score >= lowest, limit));
        "limit-to-unseen" ["/ ."] "gnus-summary-limit-to-unseen" "Keep those never listed before" => to_unseen;
        "limit-to-replied" ["/ r"] "gnus-summary-limit-to-replied" "Keep those you answered; C-u: the others" => |app| by_mark(app, Mark::Replied, Filter::of_prefix(app));
        "limit-to-singletons" ["/ S"] "gnus-summary-limit-to-singletons" "Keep those in no thread; C-u: the others" => to_singletons;
        "limit-to-display" ["/ p"] "gnus-summary-limit-to-display-predicate" "Keep what the display parameter matches" => to_display;
        "exclude-childless-dormant" ["/ c"] "gnus-summary-limit-exclude-childless-dormant" "Hide dormant articles that have no replies" => exclude_childless_dormant;
        "include-expunged" ["/ E", "M S", "C-c C-M-s"] "gnus-summary-limit-include-expunged" "Show those hidden for their scores too" => include_expunged;
        "include-cached" ["/ *"] "gnus-summary-limit-include-cached" "Show those held with * too" => |app| insert_marked(app, Mark::Persistent);
        "include-thread" ["/ T"] "gnus-summary-limit-include-thread" "Show what is hidden of this thread" => include_thread;
        "catch-up-excluded" ["/ C"] "gnus-summary-limit-mark-excluded-as-read" "Mark what the limit hides read; C-u: ticked too" => catch_up_excluded;
        "pop-limit" ["/ w"] "gnus-summary-pop-limit" "Take the last limit off; C-u: all" => pop;
        "insert-new" ["/ N"] "gnus-summary-insert-new-articles" "Add articles that have come since" => |app| insert(app, Age::New);
        "insert-old" ["/ o"] "gnus-summary-insert-old-articles" "Add read articles; N: the newest N" => |app| insert(app, Age::Old);
    },
};

/// What a limit does with the articles that match.
#[derive(Clone, Copy, PartialEq)]
enum Filter {
    Keep,
    Exclude,
}

impl Filter {
    fn of_prefix(app: &App) -> Self {
        if app.typing.prefix.is_given() { Self::Exclude } else { Self::Keep }
    }
}

pub fn limit(app: &mut App, shown: ArticleSet) -> Outcome {
    app.rearrange(LIMITING, move |summary| push_limit(summary, shown.clone()))
}

fn push_limit(summary: &mut Summary, shown: ArticleSet) -> Outcome {
    if shown.is_empty() {
        return Err("No articles match".into());
    }
    summary.push_limit(shown);
    Ok(())
}

fn widen(app: &mut App, mut more: ArticleSet, otherwise: &str) -> Outcome {
    let shown = app.this_visit()?.summary().shown();
    if (&more - shown).is_empty() {
        return Err(otherwise.into());
    }
    more |= shown;
    limit(app, more)
}

fn keep_or_exclude(app: &mut App, articles: &ArticleSet, filter: Filter) -> Outcome {
    let shown = app.this_visit()?.summary().shown();
    limit(app, if filter == Filter::Exclude { shown - articles } else { shown & articles })
}

fn by_mark(app: &mut App, mark: Mark, filter: Filter) -> Outcome {
    keep_or_exclude(app, &app.this_visit()?.having(&app.groups, mark), filter)
}

fn to_unread(app: &mut App) -> Outcome {
    let shown = app.this_visit()?.summary().shown();
    if app.typing.prefix.is_given() {
        limit(app, app.groups.unread_among(shown))
    } else {
        limit(app, marking::pending_among(app, shown))
    }
}

fn to_unseen(app: &mut App) -> Outcome {
    keep_or_exclude(app, &app.this_visit()?.unseen.clone(), Filter::Keep)
}

fn label(what: &str, filter: Filter) -> String {
    format!("{} {what} (regexp)", if filter == Filter::Exclude { "Exclude" } else { "Limit to" })
}

fn by_regexp(app: &mut App, what: &str, fields: &'static [Field]) -> Outcome {
    let filter = Filter::of_prefix(app);
    Prompt::new(label(what, filter), "limit", move |app, text| {
        let regex = topi_query::regex(text)?;
        app.rearrange(LIMITING, move |summary| {
            let texts = TextReader::default();
            let matches = |article: &Article| {
                let overview = texts.whole(&article.overview);
                fields.iter().any(|&field| regex.is_match(overview.get(field)))
            };
            let is_kept = |article: &&Article| {
                summary.shown().contains(article.id) && matches(article) == (filter == Filter::Keep)
            };
            let kept = summary.articles().iter().filter(is_kept).map(|it| it.id).collect();
            push_limit(summary, kept)
        })
    })
    .open(app)
}

fn by_text(app: &mut App, what: &str, within: GrepScope, filter: Filter) -> Outcome {
    let then = move |app: &mut App, found: ArticleSet| keep_or_exclude(app, &found, filter);
    grep::ask_and_grep(app, label(what, filter), within, then)
}

fn by_header(app: &mut App) -> Outcome {
    let filter = Filter::of_prefix(app);
    Prompt::new("Header", "header", move |app, text| {
        let name = grep::header_name(text)?;
        by_text(app, &name.clone(), GrepScope::Header(name), filter)
    })
    .open(app)
}

fn by_signs(app: &mut App, filter: Filter) -> Outcome {
    let label = if filter == Filter::Exclude { "Hide the marks" } else { "Keep the marks" };
    let mut prompt = Prompt::new(label, "marks", move |app, signs| {
        let (columns, signs) = (app.this_visit()?.frozen_columns(&app.groups), signs.to_owned());
        let is_kept = move |article: &Article| {
            let [first, second] = columns(article.id);
            (signs.contains(first) || (second != ' ' && signs.contains(second)))
                == (filter == Filter::Keep)
        };
        app.with_listed(is_kept, limit)
    });
    prompt.note =
        Some("Type signs of the first two columns, such as !? or a space for unread.".into());
    prompt.open(app)
}

fn by_age(app: &mut App) -> Outcome {
    let wants_younger = app.typing.prefix.universals() > 0 && app.typing.prefix.number().is_none();
    let label = if wants_younger { "Younger than (days)" } else { "At least as old as (days)" };
    ask_for_number(app, label, move |app, days| {
        let age = days.saturating_abs().saturating_mul(SECONDS_PER_DAY);
        let then = jiff::Timestamp::now().as_second().saturating_sub(age);
        app.with_listed(move |it| (it.overview.date > then) == (wants_younger != (days < 0)), limit)
    })
}

fn to_targets(app: &mut App) -> Outcome {
    let articles = target_set(app)?;
    app.visit()?.use_marks(&articles);
    limit(app, articles)
}

fn to_singletons(app: &mut App) -> Outcome {
    let filter = Filter::of_prefix(app);
    let alone = |summary: &Summary| {
        let is_alone =
            |row: usize| summary.rows()[row].depth() == 0 && summary.rows()[row].end() == row + 1;
        summary.listed_where(|article| summary.row_of(article.id).is_some_and(is_alone))
    };
    app.inspect_summary(alone, move |app, alone| keep_or_exclude(app, &alone, filter))
}

fn to_matches(app: &mut App, query: Query) -> Outcome {
    let within = app.visit()?.summary().shown().clone();
    let work = move |client: &Client, task: &Task| client.search.matches(&query, &within, task);
    app.start(Kind::Open, "Searching", work, limit)
}

fn to_display(app: &mut App) -> Outcome {
    let group = match app.this_visit()?.origin {
        Origin::Group(id, _) | Origin::Virtual(id, _) => app.groups.get(id),
        Origin::Search { .. } => None,
    };
    let name = group.ok_or("Only a group has a display parameter")?.name.clone();
    let work = move |client: &Client, _: &Task| client.summaries.display_parameter(&name);
    app.start(Kind::Open, "Searching", work, |app, display| {
        to_matches(app, display.query.ok_or("This group's display parameter is not a query")?)
    })
}

fn by_query(app: &mut App) -> Outcome {
    let prompt = Prompt::new("Limit to query", SEARCH_HISTORY, |app, text| {
        let (text, within) = (text.to_owned(), app.visit()?.summary().shown().clone());
        let work = move |client: &Client, task: &Task| {
            let hits = client.search.hits(
                &Query { purpose: Purpose::Finding, ..client.search.parse_query(&text)? },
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
    widen(
        app,
        app.this_visit()?.having(&app.groups, Mark::Dormant),
        "No dormant articles are hidden",
    )
}

fn include_expunged(app: &mut App) -> Outcome {
    widen(
        app,
        app.this_visit()?.summary().expunged().clone(),
        "No articles are hidden for their scores",
    )
}

fn include_thread(app: &mut App) -> Outcome {
    let id = app.this_visit()?.current()?.id;
    app.inspect_summary(
        move |summary| summary.whole_thread(id),
        |app, thread| {
            widen(app, thread, "All that is fetched of this thread is listed; A T looks for more")
        },
    )
}

fn exclude_childless_dormant(app: &mut App) -> Outcome {
    let dormant = app.this_visit()?.having(&app.groups, Mark::Dormant);
    app.inspect_summary(
        move |summary| summary.childless_dormant(&dormant),
        |app, childless| keep_or_exclude(app, &childless, Filter::Exclude),
    )
}

fn catch_up_excluded(app: &mut App) -> Outcome {
    let summary = app.this_visit()?.summary();
    let hidden = &(summary.own_ids() - summary.shown()) - &summary.fuzzy_hits();
    let due = if app.typing.prefix.is_given() {
        marking::pending_among(app, &hidden)
    } else {
        app.groups.unread_among(&hidden)
    };
    marking::sign_with_copies(app, &due, 'C')?;
    app.say(format!("Marked {} read", counted(due.len(), "hidden article")));
    Ok(())
}

fn pop(app: &mut App) -> Outcome {
    let count = if app.typing.prefix.is_given() { usize::MAX } else { 1 };
    if app.visit()?.summary().limit_depth() == 0 {
        return Err("No limit to take off".into());
    }
    app.rearrange(LIMITING, move |summary| {
        summary.pop_limits(count);
        Ok(())
    })
}
