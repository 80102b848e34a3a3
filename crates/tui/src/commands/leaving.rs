//! Leaving a summary, or starting it afresh.

use topi_model::text::counted;

use super::{Mode, Topic, commands, groups, marking};
use crate::app::{App, Outcome, inverse};
use crate::jobs::Kind;
use crate::visit::Origin;

pub const LEAVING: Topic = Topic {
    title: "Leaving",
    modes: &[Mode::Summary],
    commands: commands! {
        "exit" ["q", "Z Z", "Z Q"] "gnus-summary-exit" "Leave the summary" => exit;
        "exit-and-discard" ["Q", "Z E"] "gnus-summary-exit-no-update" "Leave, taking back the marks of this visit" => discard;
        "catch-up-and-exit" ["c", "Z c"] "gnus-summary-catchup-and-exit" "Mark the unread articles read and leave" => catch_up;
        "rescan" ["M-g", "Z G"] "gnus-summary-rescan-group" "Enter the group or search again; C-u: read ones too" => rescan;
        "keep-marks" ["Z s"] "gnus-summary-save-newsrc" "Keep the marks so far, whatever Q does later" => keep_marks;
    },
};

/// Back in the group list, the cursor goes on to the next group with unread articles.
fn exit(app: &mut App) -> Outcome {
    if let Origin::Group(..) | Origin::Virtual(..) = app.leave()?.origin
        && app.visits.is_empty()
        && let Some(next) = app.groups.next_unread(true)
    {
        app.groups.go_to(next);
    }
    Ok(())
}

fn discard(app: &mut App) -> Outcome {
    let take_back = |app: &mut App| {
        app.visit()?.is_discarded = true;
        app.leave().map(|visit| app.change_marks(inverse(&visit.changes)))
    };
    if app.visit()?.changes.is_empty() {
        take_back(app)
    } else {
        app.confirm("Take back the marks of this visit?".into(), take_back)
    }
}

fn catch_up(app: &mut App) -> Outcome {
    let shown = app.visit()?.summary().shown().clone();
    match app.groups.unread_among(&shown).len() {
        0 => exit(app),
        unread => {
            app.confirm(format!("Mark {} read and leave?", counted(unread, "article")), |app| {
                marking::catch_up(app, |visit| Ok(visit.all_rows()))?;
                exit(app)
            })
        }
    }
}

fn rescan(app: &mut App) -> Outcome {
    let selection = groups::selection(&app.typing.prefix);
    match app.visit()?.origin.clone() {
        Origin::Search { query, scope, .. } => app.search(&query, &scope),
        Origin::Virtual(id, _) => app.enter_again(id, selection),
        Origin::Group(id, _) => {
            let group = app.groups.get(id).ok_or("That group is no longer there")?.clone();
            app.start(
                Kind::Open,
                "Checking",
                |client, task| client.refresh(&[group], task),
                move |app, groups| {
                    app.enter_then(groups[0].id, selection, |app, visit| {
                        app.leave()?;
                        app.begin(visit, false)
                    })
                },
            )
        }
    }
}

fn keep_marks(app: &mut App) -> Outcome {
    app.visit()?.changes.clear();
    groups::save(app)
}
