//! Between the editor and the queue: saving, editing again, leaving.

use std::path::PathBuf;

use topi_compose::Draft;
use topi_compose::addresses::format_mailbox;
use topi_core::services::drafts::Writing;
use topi_core::services::finisher::Review;
use topi_core::{Client, Task};
use topi_model::text::keep_start;

use super::screen::ReviewScreen;
use super::sending;
use crate::app::App;
use crate::error::Outcome;
use crate::handover::editor;
use crate::jobs::Kind;
use crate::keymap::{Mode, Topic, commands};
use crate::view::{move_by, page};

pub const REVIEW: Topic = Topic {
    title: "Sending it",
    modes: &[Mode::Message],
    commands: commands! {
        "send" ["C-c C-c", "y"] "message-send-and-exit" "Send it; C-u: post on this server; 0: ask where" => sending::send;
        "send-later" ["C-c C-j", "j"] "gnus-delay-article" "Send it at a later time" => sending::delay;
        "edit" ["e"] "" "Back to the editor" => edit_again;
        "save-draft" ["C-x C-s"] "save-buffer" "Save it among the drafts" => save;
        "postpone" ["C-c C-d", "P"] "message-dont-send" "Keep it as a draft, and leave" => postpone;
        "discard" ["C-c C-k"] "message-kill-buffer" "Throw it away" => ask_to_discard;
        "leave" ["q"] "" "Leave, and say whether to keep it" => leave;
        "page-forward" ["SPC"] "" "The next page" => |app| move_by(app, page(app));
        "page-back" ["DEL"] "" "Back a page" => |app| move_by(app, -page(app));
    },
};

/// What a question calls a message. It leaves room for the rest of the question.
pub fn named(subject: &str) -> String {
    match keep_start(subject, 32) {
        "" => "the message without a subject".into(),
        start if start == subject => format!("\"{subject}\""),
        start => format!("\"{}…\"", start.trim_end()),
    }
}

/// What a question calls the message on the screen.
pub fn name(app: &mut App) -> Outcome<String> {
    Ok(named(app.view::<ReviewScreen>()?.writing.draft.get("Subject").unwrap_or_default()))
}

/// The screen, unless it is being saved. Otherwise that could overwrite what comes after it.
pub fn settled(app: &mut App) -> Outcome<&mut ReviewScreen> {
    Some(app.view::<ReviewScreen>()?)
        .filter(|it| !it.is_saving)
        .ok_or_else(|| "The draft is still being saved".into())
}

/// Closes the screen, and gives what was on it.
pub fn take(app: &mut App) -> Outcome<(Writing, Review)> {
    let screen = settled(app)?;
    let shown = (screen.writing.clone(), screen.review.clone());
    app.features.compose.last = Some(shown.0.id().clone());
    app.close_view().map(|()| shown)
}

pub fn load_people(app: &mut App) -> Outcome {
    app.features.compose.looked_up.clear();
    let work = |client: &Client, _: &Task| {
        let (people, written_to) = client.contacts.address_book().unwrap_or_default();
        Ok((people.iter().map(format_mailbox).collect(), written_to))
    };
    app.start(Kind::Quiet, "", work, |app, (people, written_to)| {
        (app.features.compose.people, app.features.compose.written_to) = (people, written_to);
        Ok(())
    })
}

pub fn open(app: &mut App, writing: Writing, review: Review) -> Outcome {
    load_people(app)?;
    app.open_view(ReviewScreen::new(writing, review))
}

/// Saves the draft, and finds what sending it would do.
pub fn saved(client: &Client, mut writing: Writing, task: &Task) -> (Writing, Review) {
    client.drafts.complete_headers(&mut writing.draft, task);
    if let Err(error) = client.composer.follow_sender(&mut writing, task) {
        task.tell("Gcc", error);
    }
    if let Err(error) = client.drafts.save(&writing, task) {
        task.tell("Not saved", error);
    }
    let review = client.finisher.review(&writing);
    (writing, review)
}

/// One save runs at a time, and is followed by another if the draft has changed meanwhile.
fn store(app: &mut App) -> Outcome {
    let screen = app.view::<ReviewScreen>()?;
    if std::mem::replace(&mut screen.is_saving, true) {
        return Ok(());
    }
    let (writing, revision) = (screen.writing.clone(), screen.revision);
    let work = move |client: &Client, task: &Task| Ok(saved(client, writing, task));
    app.start(Kind::Change, "Saving", work, move |app, (writing, review)| {
        let Some(screen) =
            app.views_of::<ReviewScreen>().find(|it| it.writing.id() == writing.id())
        else {
            return Ok(());
        };
        screen.is_saving = false;
        if screen.revision != revision {
            return store(app);
        }
        screen.show(writing, review);
        Ok(())
    })
}

pub fn change(app: &mut App, edit: impl FnOnce(&mut Draft)) -> Outcome {
    let screen = app.view::<ReviewScreen>()?;
    edit(&mut screen.writing.draft);
    screen.revision += 1;
    store(app)
}

fn save(app: &mut App) -> Outcome {
    app.say("Saved among the drafts");
    store(app)
}

/// Where the cursor should start: on the first header that wants filling in, or in the text.
fn first_line_to_edit(draft: &Draft) -> usize {
    let head = draft.head_text();
    head.lines().position(|line| line.ends_with(": ")).unwrap_or(head.lines().count()) + 1
}

/// Runs the editor on `file`, and then shows the review screen, however the editor ended.
pub fn edit(app: &mut App, mut writing: Writing, file: PathBuf) -> Outcome {
    app.features.compose.last = Some(writing.id().clone());
    let line = Some(first_line_to_edit(&writing.draft));
    app.hand_over(editor(&file, line, writing.is_private())?, move |app, ended| {
        let work = move |client: &Client, task: &Task| {
            client.drafts.take_edited(&mut writing, task);
            let account = writing.account().map(String::from);
            task.tolerate("Gcc", client.composer.follow_sender(&mut writing, task))?;
            if writing.account() != account.as_deref() {
                return Ok(saved(client, writing, task));
            }
            let review = client.finisher.review(&writing);
            Ok((writing, review))
        };
        app.start(Kind::Change, "Saving", work, |app, (writing, review)| {
            open(app, writing, review)?;
            ended.map_err(|reason| {
                format!("{reason}; this is the draft as it was last saved").into()
            })
        })
    })
}

/// Edits the draft that `obtain` gives.
pub fn edit_from(
    app: &mut App,
    obtain: impl FnOnce(&Client, &Task) -> topi_core::Result<Writing> + Send + 'static,
) -> Outcome {
    let work = move |client: &Client, task: &Task| {
        let writing = obtain(client, task)?;
        let file = client.drafts.file_to_edit(&writing, task)?;
        Ok((writing, file))
    };
    app.start(Kind::Change, "Preparing", work, |app, (writing, file)| edit(app, writing, file))
}

fn edit_again(app: &mut App) -> Outcome {
    let writing = settled(app)?.writing.clone();
    let work = move |client: &Client, task: &Task| {
        Ok((client.drafts.file_to_edit(&writing, task)?, writing))
    };
    app.start(Kind::Change, "Preparing", work, |app, (file, writing)| {
        take(app)?;
        edit(app, writing, file)
    })
}

/// The screen stays if the draft cannot be stored.
fn postpone(app: &mut App) -> Outcome {
    let writing = settled(app)?.writing.clone();
    let work = move |client: &Client, task: &Task| {
        client.drafts.save(&writing, task)?;
        Ok(client.finisher.review(&writing).is_in_memory_only)
    };
    app.start(Kind::Change, "Saving", work, |app, is_in_memory_only| {
        if is_in_memory_only { ask_where_to_keep(app) } else { leave_as_draft(app) }
    })
}

fn leave_as_draft(app: &mut App) -> Outcome {
    take(app)?;
    app.say("Kept among the drafts; C-c C-z opens it again");
    push_drafts(app)
}

/// Brings the Drafts folders on the servers up to date.
pub fn push_drafts(app: &mut App) -> Outcome {
    let work = |client: &Client, task: &Task| client.server_drafts.push(task);
    app.start(Kind::Send, "Saving", work, |app, folders| {
        for folder in &folders {
            app.workers.checker(folder)();
        }
        Ok(())
    })
}

fn ask_where_to_keep(app: &mut App) -> Outcome {
    let question = format!("You have no key to encrypt {} to", name(app)?);
    let choices = [("m", "keep it in memory, until you log out"), ("c", "store it in clear")];
    app.choose(question, &choices, |app, key| {
        if !key.eq_ignore_ascii_case("c") {
            return leave_as_draft(app);
        }
        settled(app)?.writing.allow_storing_in_clear();
        postpone(app)
    })
}

fn ask_to_discard(app: &mut App) -> Outcome {
    let how = if settled(app)?.review.goes_for_good { " for good" } else { "" };
    let question = format!("Throw {} away{how}?", name(app)?);
    app.confirm(question, discard)
}

fn discard(app: &mut App) -> Outcome {
    let (writing, _) = take(app)?;
    app.features.compose.last = None;
    let work = move |client: &Client, task: &Task| {
        // The server hears of it from the journal, so that keys do not wait for it.
        client.server_drafts.discard(writing, &task.within(topi_core::Reach::None))
    };
    app.start(Kind::Change, "Deleting", work, |app, is_trashed| {
        app.workers.push_now();
        app.say(if is_trashed { "Thrown away, into the trash" } else { "Thrown away for good" });
        Ok(())
    })
}

fn leave(app: &mut App) -> Outcome {
    let is_final = settled(app)?.review.goes_for_good;
    let discarding = if is_final { "discard it for good" } else { "discard it, into the trash" };
    let choices = [("p", "postpone: keep it as a draft"), ("d", discarding)];
    let question = format!("Not sent yet: {}", name(app)?);
    app.choose(question, &choices, |app, key| {
        if key.eq_ignore_ascii_case("d") { discard(app) } else { postpone(app) }
    })
}
