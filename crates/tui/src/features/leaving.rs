//! Leaving a summary, or starting it afresh.

use topi_model::text::counted;

use super::{groups, marking};
use crate::app::App;
use crate::choices::{CatchUp, Direction, Show};
use crate::error::{CommandError, Outcome};
use crate::jobs::Kind;
use crate::keymap::{Mode, Topic, commands};
use crate::undo::inverse;
use crate::visit::{Origin, Visit};

pub const LEAVING: Topic = Topic {
    title: "Leaving",
    modes: &[Mode::Summary],
    commands: commands! {
        "exit" ["q", "Z Z", "Z Q"] "gnus-summary-exit" "Leave the summary" => exit;
        "exit-and-discard" ["Q", "Z E"] "gnus-summary-exit-no-update" "Leave, taking back the marks of this visit" => discard;
        "catch-up-and-exit" ["c", "Z c"] "gnus-summary-catchup-and-exit" "Mark the unread articles read and leave" => |app| catch_up(app, CatchUp::Unread, exit);
        "rescan" ["M-g", "Z G"] "gnus-summary-rescan-group" "Enter the group or search again; C-u: read ones too" => rescan;
        "keep-marks" ["Z s"] "gnus-summary-save-newsrc" "Keep the marks so far, whatever Q does later" => keep_marks;
        "catch-up-all-and-exit" ["Z C"] "gnus-summary-catchup-all-and-exit" "Mark all read, ticked and dormant too, and leave" => |app| catch_up(app, CatchUp::All, exit);
        "catch-up-and-go-on" ["Z n"] "gnus-summary-catchup-and-goto-next-group" "Mark the unread read; enter the next group" => |app| catch_up(app, CatchUp::Unread, |app| to_group(app, Direction::Forward));
        "catch-up-and-go-back" ["Z p"] "gnus-summary-catchup-and-goto-prev-group" "Mark the unread read; enter the previous group" => |app| catch_up(app, CatchUp::Unread, |app| to_group(app, Direction::Backward));
        "next-group" ["Z N"] "gnus-summary-next-group" "Enter the next group with unread articles" => |app| to_group(app, Direction::Forward);
        "previous-group" ["Z P"] "gnus-summary-prev-group" "Enter the previous one" => |app| to_group(app, Direction::Backward);
        "enter-again" ["Z R", "C-x C-s"] "gnus-summary-reselect-current-group" "Leave and enter again; C-u: read ones too" => enter_again;
    },
};

/// Back in the group list, the cursor goes on to the next group with unread articles.
pub fn exit(app: &mut App) -> Outcome {
    let mut visit = app.leave()?;
    let is_group = matches!(visit.origin, Origin::Group(..) | Origin::Virtual(..));
    if visit.settings(&app.client).keep_dead {
        // What this visit has done is settled, and is not to be learnt from or taken back again.
        (visit.signs, visit.changes, visit.awaits) = Default::default();
        app.features.switching.dead = Some(visit);
    }
    if is_group
        && app.visits.is_empty()
        && let Some(next) = app.groups.next_unread(Direction::Forward)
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

fn catch_up(app: &mut App, which: CatchUp, then: fn(&mut App) -> Outcome) -> Outcome {
    let shown = app.this_visit()?.summary().shown();
    let affected = if which == CatchUp::All {
        marking::pending_among(app, shown)
    } else {
        app.groups.unread_among(shown)
    };
    if affected.is_empty() {
        return then(app);
    }
    app.confirm(
        format!("Mark {} read and leave?", counted(affected.len(), "article")),
        move |app| {
            match which {
                CatchUp::All => marking::catch_up_all(app)?,
                CatchUp::Unread => marking::catch_up(app)?,
            }
            then(app)
        },
    )
}

fn to_group(app: &mut App, direction: Direction) -> Outcome {
    if let Origin::Group(id, _) | Origin::Virtual(id, _) = app.leave()?.origin {
        app.groups.go_to(id);
    }
    let Some(next) = app.groups.next_unread(direction) else {
        app.say("No more groups have unread articles");
        return Ok(());
    };
    app.groups.go_to(next);
    app.enter(next, None, Show::Summary)
}

/// Unlike `M-g`, this does not wait for a server.
fn enter_again(app: &mut App) -> Outcome {
    let (Origin::Group(id, _) | Origin::Virtual(id, _)) = app.visit()?.origin else {
        return rescan(app);
    };
    app.enter_then(id, groups::selection(&app.typing.prefix), begin_instead)
}

/// The cursor stays on its article, if that is still listed.
fn begin_instead(app: &mut App, visit: Visit) -> Outcome {
    let current = app.leave()?.current().map(|article| article.id);
    app.begin(visit, Show::Summary)?;
    app.visit().map(|visit| drop(current.map(|id| visit.go_to_article(id))))
}

fn rescan(app: &mut App) -> Outcome {
    let selection = groups::selection(&app.typing.prefix);
    match app.visit()?.origin.clone() {
        Origin::Search { .. } if app.this_visit()?.findings.like.is_some() => Ok(()),
        Origin::Search { query, scope, .. } => app.search(&query, &scope),
        Origin::Virtual(id, _) => app.enter_again(id, selection),
        Origin::Group(id, _) => {
            let group = app.groups.get(id).ok_or(CommandError::GroupGone)?.clone();
            app.start(
                Kind::Open,
                "Checking",
                |client, task| {
                    let groups = [group];
                    client.feeds.fetch_collected(&groups, task)?;
                    client.mirror.refresh(&groups, task)
                },
                move |app, groups| {
                    app.enter_then(groups[0].id, selection, |app, visit| {
                        app.leave()?;
                        app.begin(visit, Show::Summary)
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
