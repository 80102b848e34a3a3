//! Clearing an inbox, a key to a message. The list changes at once, and the stores follow.

mod asking;
mod due;
mod undoing;
mod unsubscribing;

use std::collections::VecDeque;

use topi_core::services::triage::{Act, Plan};
use topi_core::{Client, Task, describe_articles};
use topi_model::{ArticleId, ArticleSet};

use self::undoing::Step;
use super::process_marks::{Chosen, Extent, with_chosen};
use crate::app::{Action, App};
use crate::error::Outcome;
use crate::jobs::Kind;
use crate::keymap::{Mode, Topic, commands, key_of};
use crate::rearranging::FEW;
use crate::visit::Focus;

pub use due::{deadline, run_due};
pub use undoing::{finish_undoing, go_to_returned, list_what_failed};

pub const TRIAGE: Topic = Topic {
    title: "Triage",
    modes: &[Mode::Summary],
    commands: commands! {
        "archive" ["; e"] "" "Move it to its account's Archive" => |app| on(app, Verb::Archive, Extent::Line);
        "trash" ["; #"] "" "Put it in the trash, without a question" => |app| on(app, Verb::Trash, Extent::Line);
        "junk" ["; !"] "" "Move it to its account's Junk" => |app| on(app, Verb::Junk, Extent::Line);
        "snooze" ["; b"] "" "Put it away until a time" => |app| on(app, Verb::Snooze, Extent::Line);
        "tag" ["; l"] "" "Put a tag on it" => |app| on(app, Verb::Tag, Extent::Line);
        "untag" ["; L"] "" "Take a tag off it" => |app| on(app, Verb::Untag, Extent::Line);
        "move-to-inbox" ["; i"] "" "Move it back to its account's inbox" => |app| on(app, Verb::MoveToInbox, Extent::Line);
        "mute-thread" ["; m"] "" "Keep its thread out of the inbox" => |app| on(app, Verb::Mute, Extent::Thread);
        "unmute-thread" ["; M"] "" "Let its thread into the inbox again" => |app| on(app, Verb::Unmute, Extent::Thread);
        "unsubscribe" ["; u"] "" "Leave its mailing list, and archive it" => |app| on(app, Verb::Unsubscribe, Extent::Line);
        "archive-thread" ["; t e"] "" "Archive its whole thread" => |app| on(app, Verb::Archive, Extent::Thread);
        "trash-thread" ["; t #"] "" "Put its whole thread in the trash" => |app| on(app, Verb::Trash, Extent::Thread);
        "junk-thread" ["; t !"] "" "Move its whole thread to Junk" => |app| on(app, Verb::Junk, Extent::Thread);
        "snooze-thread" ["; t b"] "" "Put its whole thread away until a time" => |app| on(app, Verb::Snooze, Extent::Thread);
        "tag-thread" ["; t l"] "" "Put a tag on its whole thread" => |app| on(app, Verb::Tag, Extent::Thread);
    },
};

#[derive(Default)]
pub struct State {
    /// The steps that the writer has yet to record.
    unrecorded: Vec<Step>,
    /// The steps that are being taken back, one at a time and in this order.
    undoing: VecDeque<Step>,
    is_undoing: bool,
    due: due::State,
}

#[derive(Default)]
pub struct VisitState {
    /// What has been taken off this list.
    dismissed: ArticleSet,
    /// The cursor goes to this article once it is listed again.
    returning: Option<ArticleId>,
}

/// What a key asks for. Some need an answer before they are an [`Act`].
#[derive(Clone, Copy)]
pub enum Verb {
    Archive,
    Trash,
    Junk,
    MoveToInbox,
    Snooze,
    Tag,
    Untag,
    Mute,
    Unmute,
    Unsubscribe,
}

fn on(app: &mut App, verb: Verb, extent: Extent) -> Outcome {
    with_chosen(app, extent, move |app, chosen| triage(app, verb, chosen, |_| Ok(())))
}

/// Does `verb` to the articles, which need not be listed, after asking what it has to. `then` runs
/// once the list has changed and its cursor has moved on.
pub fn triage(app: &mut App, verb: Verb, chosen: Chosen, then: Action) -> Outcome {
    let act = match verb {
        Verb::Archive => Act::Archive,
        Verb::Trash => Act::Trash,
        Verb::Junk => Act::Junk,
        Verb::MoveToInbox => Act::MoveToInbox,
        Verb::Mute => Act::Mute,
        Verb::Unmute => Act::Unmute,
        Verb::Snooze => return asking::ask_until_when(app, chosen, then),
        Verb::Tag => return asking::ask_for_tag(app, chosen, then),
        Verb::Untag => return asking::ask_for_old_tag(app, chosen, then),
        Verb::Unsubscribe => return unsubscribing::offer(app, chosen, then),
    };
    carry_out(app, act, chosen, then)
}

fn carry_out(app: &mut App, act: Act, chosen: Chosen, then: Action) -> Outcome {
    if chosen.articles.len() < FEW {
        let plan = app.client.triage.plan(act, &chosen.articles, app.groups.all())?;
        return follow(app, plan, chosen, then);
    }
    let groups = app.groups.all().to_vec();
    let work = move |client: &Client, _: &Task| {
        Ok((client.triage.plan(act, &chosen.articles, &groups)?, chosen))
    };
    app.start(Kind::Change, "Filing", work, move |app, (plan, it)| follow(app, plan, it, then))
}

fn follow(app: &mut App, plan: Plan, chosen: Chosen, then: Action) -> Outcome {
    if plan.articles.is_empty() {
        return Err(why_not(&plan.act).into());
    }
    let Chosen { articles, ids, .. } = chosen;
    let name = describe_articles(&ids, articles[0].overview.subject(), &[]);
    if let Act::Snooze(due) = plan.act {
        due::expect(app, due);
    }
    let (told, is_covered) = (describe(&plan, &name), app.is_covered());
    if let Ok(visit) = app.visit() {
        let has_picks = !(&visit.marked & &ids).is_empty();
        visit.use_marks(&ids);
        visit.features.triage.returning = None;
        if plan.dismisses() {
            visit.features.triage.dismissed |= &(&ids & visit.summary().own_ids());
            visit.take_out(&ids);
        } else if !has_picks && !is_covered {
            visit.move_by(1);
        }
    }
    undoing::record(app, plan, articles, name);
    then(app)?;
    app.say(format!("{told}. {} undoes", key_of(&app.modes(), "undo")));
    show_article_at_cursor(app)
}

/// Has an open pane follow the cursor. That this marks an article read is no step of its own.
fn show_article_at_cursor(app: &mut App) -> Outcome {
    let is_covered = app.is_covered();
    let Some(visit) = app.visits.last_mut().filter(|it| it.open_pane().is_some()) else {
        return Ok(());
    };
    match visit.current().map(|article| article.id) {
        _ if is_covered || visit.current_pane().is_some() => Ok(()),
        Ok(id) => {
            app.undo.attach_reading_of(id);
            app.show_article()
        }
        Err(_) => {
            visit.focus = Focus::SummaryAlone;
            app.jobs.abandon_view();
            Ok(())
        }
    }
}

fn describe(plan: &Plan, name: &str) -> String {
    match &plan.act {
        Act::Archive => format!("Archived {name}"),
        Act::Trash => format!("Put {name} in the trash"),
        Act::Junk => format!("Moved {name} to Junk"),
        Act::MoveToInbox => format!("Moved {name} to the inbox"),
        Act::Snooze(due) => format!("Snoozed until {}", topi_compose::delay::format_due(*due)),
        Act::Tag(tag) => format!("Put [{tag}] on {name}"),
        Act::Untag(tag) => format!("Took [{tag}] off {name}"),
        Act::Mute => "Muted: the thread's mail will skip the inbox".into(),
        Act::Unmute => "Unmuted: the thread's mail will come to the inbox".into(),
    }
}

fn why_not(act: &Act) -> &'static str {
    match act {
        Act::Archive => "That is archived already",
        Act::Trash => "That is in the trash already; the command delete-for-good removes it",
        Act::Junk => "That is in Junk already",
        Act::MoveToInbox => "That is in the inbox already",
        _ => "No article here",
    }
}
