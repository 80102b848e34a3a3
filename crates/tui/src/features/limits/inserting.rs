//! Adding articles to the summary, and making it afresh.

use topi_core::{Client, Selection, Summary, Task};
use topi_model::Mark;
use topi_model::text::counted;

use crate::app::App;
use crate::error::{CommandError, Outcome};
use crate::jobs::Kind;
use crate::keymap::{Mode, Topic, commands};
use crate::visit::{Fetched, Origin, Visit};

pub const GENERATING: Topic = Topic {
    title: "Adding to the list",
    modes: &[Mode::Summary],
    commands: commands! {
        "insert-ticked" ["Y t"] "gnus-summary-insert-ticked-articles" "Add the group's ticked articles" => |app| insert_marked(app, Mark::Ticked);
        "insert-dormant" ["Y d"] "gnus-summary-insert-dormant-articles" "Add its dormant articles" => |app| insert_marked(app, Mark::Dormant);
        "insert-cached" ["Y c"] "gnus-summary-insert-cached-articles" "Add those held with *" => |app| insert_marked(app, Mark::Persistent);
        "regenerate" ["Y g"] "gnus-summary-prepare" "Make the list afresh, without what has gone" => regenerate;
    },
};

/// Whether articles came to a group after it was entered, or before.
#[derive(Clone, Copy, PartialEq)]
pub enum Age {
    New,
    Old,
}

/// Adds the group's articles of this age that are not listed.
pub fn insert(app: &mut App, age: Age) -> Outcome {
    let most = app.typing.prefix.number().map(i64::unsigned_abs);
    let visit = app.visit()?;
    let shown = visit.summary().shown().clone();
    let (id, earlier) = match visit.origin.clone() {
        Origin::Group(id, earlier) => (id, earlier.numbers().clone()),
        Origin::Search { query, scope, .. } if age == Age::New => {
            return app.search(&query, &scope);
        }
        Origin::Virtual(id, _) => {
            return app.enter_again(id, (age == Age::Old).then_some(Selection::All));
        }
        Origin::Search { .. } => return Err("Search results already include read articles".into()),
    };
    let group = app.groups.get(id).ok_or(CommandError::GroupGone)?.clone();
    let work = move |client: &Client, task: &Task| {
        let group = client.mirror.refresh(&[group], task)?.remove(0);
        let present = Selection::All.of(&group.marks);
        let wanted =
            &group.select(if age == Age::New { &present - &earlier } else { &present & &earlier })
                - &shown;
        let most = most.unwrap_or(group.window().len());
        let wanted = wanted.iter().skip(wanted.len().saturating_sub(most) as usize).collect();
        Ok((
            client.mirror.articles_to_list(&wanted, task)?,
            if age == Age::New { present } else { earlier },
        ))
    };
    app.start(Kind::Open, "Reading", work, move |app, (articles, fetched)| {
        let noun = if age == Age::New { "new article" } else { "old article" };
        let added = format!("Added {}", counted(articles.len() as u64, noun));
        app.insert_then(articles, move |app| {
            app.visit()?.origin = Origin::Group(id, Fetched::new(fetched));
            app.say(added);
            Ok(())
        })
    })
}

/// Of a search, only those are added that it has found and a limit hides.
pub fn insert_marked(app: &mut App, mark: Mark) -> Outcome {
    let visit = app.this_visit()?;
    let own_group = match visit.origin {
        Origin::Group(id, _) => app.groups.get(id),
        _ => None,
    };
    let marked = match own_group {
        Some(group) => group.select(group.marks.with(mark)),
        None => app.this_visit()?.having(&app.groups, mark),
    };
    let wanted = &marked - visit.summary().shown();
    let work = move |client: &Client, task: &Task| client.mirror.articles_to_list(&wanted, task);
    app.start(Kind::Open, "Reading", work, move |app, articles| {
        let noun = format!("{} article", mark.name());
        let added = format!("Added {}", counted(articles.len() as u64, &noun));
        app.insert_then(articles, |app| {
            app.say(added);
            Ok(())
        })
    })
}

fn regenerate(app: &mut App) -> Outcome {
    let listed = app.this_visit()?.summary().listed();
    let gone = app.groups.gone_among(&listed);
    let hides_threads = app.summary_settings().hide_threads;
    app.visit()?.functions = Default::default();
    let change = move |summary: &mut Summary| {
        summary.remove(&gone);
        Ok(())
    };
    app.rearrange_then("Listing", change, move |app| {
        if hides_threads { app.fold_all() } else { app.visit().map(Visit::unfold_all) }
    })
}
