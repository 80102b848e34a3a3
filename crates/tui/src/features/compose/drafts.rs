//! The groups of unsent messages.

use topi_core::services::draft_store::{DraftId, Stage};
use topi_core::services::outbox::Queued;
use topi_core::{Client, Task};
use topi_model::text::counted;
use topi_model::{ArticleId, ArticleSet, Mark, MarkEdit};

use super::sending::Trigger;
use super::starting::use_up_marks;
use super::{review, sending};
use crate::app::App;
use crate::error::Outcome;
use crate::features::process_marks::with_targets;
use crate::jobs::Kind;
use crate::keymap::{Mode, Topic, commands};
use crate::view::Hints;
use crate::visit::Focus;

pub const DRAFTS: Topic = Topic {
    title: "Drafts",
    modes: &[Mode::Draft],
    commands: commands! {
        "edit-draft" ["D e", "e"] "gnus-draft-edit-message" "Go on writing it" => edit;
        "send-draft" ["D s"] "gnus-draft-send-message" "Send it as it is" => |app| with_targets(app, send);
        "send-all-drafts" ["D S"] "gnus-draft-send-all-messages" "Send all that are not held back" => send_all;
        "hold-draft" ["D t"] "gnus-draft-toggle-sending" "Hold it back from sending, or let it go" => |app| with_targets(app, toggle_sending);
    },
};

pub const DRAFT_HINTS: Hints = &[
    ("e", "edit"),
    ("D s", "send"),
    ("D t", "hold"),
    ("B DEL", "delete"),
    ("q", "back"),
    ("F1", "help"),
];

pub const REOPENING: Topic = Topic {
    title: "The last message",
    modes: &[Mode::Group, Mode::Summary],
    commands: commands! {
        "take-back" ["C-c C-z"] "" "Take back the message just sent, or open the last draft" => take_back;
    },
};

pub const QUEUE: Topic = Topic {
    title: "The outgoing queue",
    modes: &[Mode::AgentGroup],
    commands: commands! {
        "send-queue" ["J S"] "gnus-group-send-queue" "Send what waits in the queue" => send_queue;
    },
};

/// Puts an unsent message on the review screen.
pub fn reopen(app: &mut App, id: DraftId) -> Outcome {
    let work = move |client: &Client, task: &Task| {
        let was_to_go =
            client.outbox.outgoing().iter().any(|it| it.id == id && it.stage != Stage::Drafts);
        Ok((review::saved(client, client.drafts.reopen(&id, task)?, task), was_to_go))
    };
    app.start(Kind::Change, "Opening", work, |app, ((writing, review), was_to_go)| {
        review::open(app, writing, review)?;
        if was_to_go {
            let name = review::name(app)?;
            app.say(format!("Took back {name}; it is a draft again"));
        }
        Ok(())
    })
}

fn take_back(app: &mut App) -> Outcome {
    if let Some(id) = app.features.compose.last.clone() {
        return reopen(app, id);
    }
    let work = |client: &Client, _: &Task| Ok(client.drafts.latest());
    app.start(Kind::Change, "Opening", work, |app, id| reopen(app, id.ok_or("There is no draft")?))
}

fn edit(app: &mut App) -> Outcome {
    let visit = app.visit()?;
    let id = visit.current()?.id;
    // It would go on showing the old text.
    (visit.pane, visit.focus) = (None, Focus::SummaryAlone);
    review::edit_from(app, move |client, task| {
        client.drafts.reopen(&client.server_drafts.draft_of(id, task)?, task)
    })
}

fn send(app: &mut App, drafts: Vec<ArticleId>) -> Outcome {
    use_up_marks(app, &drafts);
    sending::run(app, Trigger::User, move |client, task| {
        let mut tries = Vec::new();
        for &id in &drafts {
            task.control.check()?;
            let sent = client
                .server_drafts
                .draft_of(id, task)
                .and_then(|id| client.outbox.send_now(&id, None, task));
            tries.extend(if drafts.len() == 1 {
                Some(sent?)
            } else {
                task.tolerate(format!("draft {}", id.number), sent)?
            });
        }
        Ok(tries)
    })
}

fn send_all(app: &mut App) -> Outcome {
    let shown = app.visit()?.summary().shown().clone();
    let is_sendable = |id: &ArticleId| {
        app.groups.get(id.group).is_some_and(|group| app.client.server_drafts.holds_drafts(group))
            && app.groups.is_present(*id)
            && !app.groups.marks_of(*id).has(Mark::Unsendable)
    };
    let drafts: Vec<_> = shown.iter().filter(is_sendable).collect();
    let mut groups = Vec::from_iter(drafts.iter().filter_map(|id| app.groups.get(id.group)));
    groups.dedup_by_key(|group| group.id);
    let groups = Vec::from_iter(groups.iter().map(|group| group.name.to_string())).join(", ");
    if drafts.is_empty() {
        return Err("There is nothing to send".into());
    }
    let question = format!("Send {} from {groups}?", counted(drafts.len() as u64, "message"));
    app.confirm(question, |app| send(app, drafts))
}

fn toggle_sending(app: &mut App, drafts: Vec<ArticleId>) -> Outcome {
    let holds = drafts.first().is_some_and(|&id| !app.groups.marks_of(id).has(Mark::Unsendable));
    use_up_marks(app, &drafts);
    app.edit_marks(
        &drafts.into_iter().collect::<ArticleSet>(),
        MarkEdit::new(Mark::Unsendable, holds),
    );
    app.say(if holds { "Held back" } else { "No longer held back" });
    // The queue looks at the store of drafts, which has the mark only once it has been carried there.
    let work =
        |client: &Client, task: &Task| client.mirror.push(&task.within(topi_core::Reach::None));
    app.start(Kind::Change, "Saving", work, |app, ()| sending::set_alarm(app))
}

fn send_queue(app: &mut App) -> Outcome {
    let send = |app: &mut App| {
        app.client.clear_failures();
        sending::run(app, Trigger::User, |client, task| {
            client.outbox.send_queue(Queued::All, true, task)
        })
    };
    if app.client.mirror.servers.is_plugged() {
        return send(app);
    }
    app.confirm("Plug in, and send the queue?".into(), move |app| {
        app.features.compose.new_alarm();
        app.client.set_plugged(true);
        app.workers.check_now();
        send(app)
    })
}
