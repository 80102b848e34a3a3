//! Handing a message to the queue, and running the queue in the background.

use std::time::Duration;

use topi_compose::{UUENCODE, delay};
use topi_core::services::draft_store::{DraftId, Stage};
use topi_core::services::finisher::When;
use topi_core::services::outbox::{Failure, Outgoing, Queued, Sent, Settlement};
use topi_core::{Client, Task};
use topi_model::text::counted;
use topi_query::Completion;

use super::{accounts, drafts, fields, review};
use crate::ExitReport;
use crate::app::App;
use crate::error::{CommandError, Outcome};
use crate::jobs::Kind;
use crate::overlay::Prompt;

/// After a try that failed.
const RETRY_SECONDS: i64 = 60;
const TICK: Duration = Duration::from_millis(200);

pub fn now() -> i64 {
    jiff::Timestamp::now().as_second()
}

pub fn send(app: &mut App) -> Outcome {
    let when = When::In(app.client.config.compose.take_back_seconds);
    let prefix = app.typing.prefix.clone();
    let has_choice = app.client.config.compose.post_method.all().len() > 1;
    let composer = app.client.composer.clone();
    let writing = &mut review::settled(app)?.writing;
    if writing.draft.is_news() && !writing.group().is_some_and(|it| composer.posts_to_forum(it)) {
        if prefix.number() == Some(0) || (has_choice && !prefix.is_given()) {
            return ask_where_to_post(app, when);
        }
        if prefix.is_given() {
            writing.set_post_method("current");
        }
    }
    confirm(app, when)
}

fn ask_where_to_post(app: &mut App, when: When) -> Outcome {
    fn methods(app: &App, typed: &str) -> Completion {
        let listed = app.client.config.compose.post_method.all();
        let mut choices =
            if listed.len() > 1 { listed.into() } else { app.client.transports.post_methods() };
        choices.retain(|name| name.starts_with(typed));
        Completion { start: 0, choices }
    }
    let submit = move |app: &mut App, name: &str| {
        review::settled(app)?.writing.set_post_method(name.trim());
        confirm(app, when)
    };
    Prompt::new("Post on", "post method", submit).completing(methods).open(app)
}

pub fn delay(app: &mut App) -> Outcome {
    let submit = |app: &mut App, text: &str| {
        let settings = &app.client.config.compose;
        let text = if text.trim().is_empty() { &settings.delay_default } else { text };
        let due = delay::due(text, &jiff::ZonedDateTime::now(), settings.delay_default_hour)?;
        confirm(app, When::At(due))
    };
    let label = format!("Send when ({})", app.client.config.compose.delay_default);
    let mut prompt = Prompt::new(label, "delay", submit);
    prompt.hints = &[("2h 3d 1w", "from now"), ("17:30", "a time"), ("2031-05-20", "a day")];
    prompt.open(app)
}

/// Asks first if something looks wrong.
fn confirm(app: &mut App, when: When) -> Outcome {
    let screen = review::settled(app)?;
    if screen.writing.is_binary() && screen.writing.draft.get(UUENCODE).is_none() {
        return fields::choose_binary(app);
    }
    let writing = screen.writing.clone();
    // A file or a server may have come or gone since the screen was drawn.
    let work = move |client: &Client, _: &Task| Ok(client.finisher.review(&writing));
    app.start(Kind::Change, "Checking", work, move |app, review| {
        let screen = review::settled(app)?;
        screen.show(screen.writing.clone(), review.clone());
        let name = review::name(app)?;
        match (review.mistake, &review.warnings[..]) {
            (Some(mistake), _) => Err(format!("Not sent: {mistake}").into()),
            _ if review.needs_way => {
                accounts::choose_way(app, "This sender has no way to send. Use another's")
            }
            (None, []) => enqueue(app, when),
            (None, warnings) => {
                let which = if warnings.len() == 1 { "this warning" } else { "these warnings" };
                // They are at the top of the screen.
                review::settled(app)?.top = 0;
                app.confirm(format!("Send {name} in spite of {which}?"), move |app| {
                    enqueue(app, when)
                })
            }
        }
    })
}

/// The screen closes at once, and comes back if the message cannot be made.
fn enqueue(app: &mut App, when: When) -> Outcome {
    let (writing, review) = review::take(app)?;
    app.features.compose.has_sent = true;
    let work = move |client: &Client, task: &Task| {
        let queued = client.finisher.finish(&writing, when, task);
        let is_to_go = |id: &DraftId| {
            client.outbox.outgoing().iter().all(|it| it.id != *id || it.due.is_some())
        };
        Ok(queued.map(|id| (is_to_go(&id), id)).map_err(|error| Box::new((error, writing))))
    };
    app.start(Kind::Send, "Preparing", work, move |app, queued| {
        let (is_to_go, id) = match queued.map_err(|failed| *failed) {
            Ok(queued) => queued,
            Err((error, writing)) => {
                review::open(app, writing, review)?;
                return Err(CommandError::Caused { consequence: "Not sent".into(), source: error });
            }
        };
        match when {
            _ if !is_to_go => app.say("Queued; J S in the group list sends the queue"),
            When::At(due) => app.say(format!("It will go on {}", delay::format_due(due))),
            When::In(0) => return send_one(app, id, None),
            When::In(seconds) => app.say(format!("Sending in {seconds} s; C-c C-z takes it back")),
        }
        app.on_undo(move |app| drafts::reopen(app, id));
        // While it stands in Drafts, it looks as if deleting it there would stop it.
        review::push_drafts(app)?;
        set_alarm(app)
    })
}

/// Waits for the next message that is due, or for being plugged in, and then runs the queue.
pub fn set_alarm(app: &mut App) -> Outcome {
    let alarm = app.features.compose.new_alarm();
    let work = move |client: &Client, task: &Task| {
        let earliest = now() + 1;
        let next_try = |it: &Outgoing| {
            Some(it.due?.max(if it.problem.is_some() { now() + RETRY_SECONDS } else { earliest }))
        };
        let Some(due) = client.outbox.outgoing().iter().filter_map(next_try).min() else {
            return Ok(None);
        };
        let mut was_plugged = client.mirror.servers.is_plugged();
        while now() < due
            && (std::mem::replace(&mut was_plugged, client.mirror.servers.is_plugged())
                || !was_plugged)
        {
            if alarm.strong_count() == 0 || task.control.check().is_err() {
                return Ok(None);
            }
            std::thread::sleep(TICK);
        }
        // Mail that waited for the network need not wait any longer.
        Ok(Some(if now() < due { Queued::Due } else { Queued::Rested }))
    };
    app.start(Kind::Quiet, "", work, |app, which| {
        let Some(which) = which else { return Ok(()) };
        run(app, Trigger::Alarm, move |client, task| client.outbox.send_queue(which, true, task))
    })
}

pub fn send_one(app: &mut App, id: DraftId, settlement: Option<Settlement>) -> Outcome {
    run(app, Trigger::User, move |client, task| {
        Ok(vec![client.outbox.send_now(&id, settlement, task)?])
    })
}

/// What has set off the sending.
#[derive(Clone, Copy, PartialEq)]
pub enum Trigger {
    User,
    Alarm,
}

/// Sends in the background, and tells how it went. After an alarm, a message that
/// goes on waiting is not mentioned again.
pub fn run(
    app: &mut App,
    trigger: Trigger,
    send: impl FnOnce(&Client, &Task) -> topi_core::Result<Vec<Sent>> + Send + 'static,
) -> Outcome {
    let work = move |client: &Client, task: &Task| {
        let waiting: Vec<_> = client
            .outbox
            .outgoing()
            .into_iter()
            .filter(|it| it.problem.is_some())
            .map(|it| it.id)
            .collect();
        let is_news = |sent: &Sent| {
            trigger == Trigger::User || !sent.is_queued || !waiting.contains(&sent.id)
        };
        Ok(send(client, task).map(|tries| tries.into_iter().filter(is_news).collect::<Vec<_>>()))
    };
    app.start(Kind::Send, "Sending", work, move |app, tries| {
        set_alarm(app)?;
        let tries = tries?;
        if tries.is_empty() && trigger == Trigger::User {
            app.say("There is nothing to send");
        }
        tell_of(app, &tries)
    })
}

fn tell_of(app: &mut App, tries: &[Sent]) -> Outcome {
    app.workers.push_now();
    for group in tries.iter().flat_map(|sent| &sent.groups) {
        app.workers.checker(group)();
    }
    let gone: Vec<&Sent> = tries.iter().filter(|sent| sent.failure.is_none()).collect();
    match gone[..] {
        [] => {}
        [sent] if sent.recipients.is_empty() && sent.server.is_some() => {
            app.say(format!("Posted: {}", sent.subject))
        }
        [sent] => app.say(format!("Sent: {}", sent.subject)),
        _ => app.say(format!("Sent {}", counted(gone.len() as u64, "message"))),
    }
    let mut outcome = Ok(());
    for sent in tries {
        match &sent.failure {
            None => {}
            Some(Failure::Deferred(reason)) => {
                app.say(format!("Queued, to be tried again: {reason}"))
            }
            Some(Failure::Unknown(_)) => ask_to_settle(app, sent)?,
            Some(reason) => {
                app.features.compose.last = Some(sent.id.clone());
                outcome = Err(format!("Not sent: {reason}. C-c C-z opens the draft").into());
            }
        }
    }
    outcome
}

/// The answers are digits, since the question may come up while the user is typing on.
fn ask_to_settle(app: &mut App, sent: &Sent) -> Outcome {
    let (id, busy_with) = (sent.id.clone(), app.overlay.take());
    let choices = [
        ("1", "keep it as a draft, to decide later"),
        ("2", "it has arrived"),
        ("3", "send it again"),
    ];
    let question = format!("It is not known whether the server took \"{}\"", sent.subject);
    app.choose(question, &choices, move |app, key| match key {
        "2" => send_one(app, id, Some(Settlement::Arrived)),
        "3" => send_one(app, id, Some(Settlement::Lost)),
        _ => Ok(()),
    })?;
    app.waiting_overlays.extend(std::mem::replace(&mut app.overlay, busy_with));
    Ok(())
}

/// Sends what could still be taken back.
pub fn quitting(app: &mut App, report: &mut ExitReport) {
    if !app.features.compose.has_sent {
        return;
    }
    let (client, task) = (&app.client, Task::default());
    let is_queued = |it: &Outgoing| it.stage == Stage::Queue && !it.is_held;
    for waiting in client
        .outbox
        .outgoing()
        .iter()
        .filter(|it| is_queued(it) && it.due.is_some() && it.problem.is_none())
    {
        match client.outbox.send_now(&waiting.id, None, &task).and_then(Sent::or_failed) {
            Ok(_) => {}
            Err(error) if error.kind() == topi_core::ErrorKind::NotFound => {}
            Err(error) => task.note(format!("\"{}\"", waiting.subject), error),
        }
    }
    let left = client.outbox.outgoing().iter().filter(|it| is_queued(it)).count() as u64;
    if left > 0 {
        task.tell(
            "queue",
            format!("{} not sent yet; topi queue --send sends that", counted(left, "message")),
        );
    }
    report.take_from(&task);
}
