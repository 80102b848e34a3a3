//! Adding events to the diary, and seeing what is to come.

use topi_compose::Finished;
use topi_core::services::diary::{Event, SCHEDULE_ORDER, header_names, headers_for};
use topi_core::{Client, Task};
use topi_model::GroupName;
use topi_model::mail::{Head, split_head};

use super::compose::{header, set_header};
use crate::app::App;
use crate::error::Outcome;
use crate::jobs::Kind;
use crate::keymap::{Mode, Topic, commands};
use crate::overlay::Prompt;

pub const FROM_GROUPS: Topic = Topic {
    title: "The diary and SOUP",
    modes: &[Mode::Group],
    commands: commands! {
        "agenda" ["G @"] "" "List the diary's coming events" => agenda;
        "add-event" ["G +"] "" "Add an event to the diary" => add_event;
    },
};

pub const FROM_SUMMARY: Topic = Topic {
    title: "Digests, the diary and SOUP",
    modes: &[Mode::Summary],
    commands: commands! {
        "put-in-diary" ["B +"] "" "Copy it to the diary, with a schedule" => schedule_article;
    },
};

pub const FROM_MESSAGE: Topic = Topic {
    title: "The diary",
    modes: &[Mode::Message],
    commands: commands! {
        "set-schedule" ["C-c C-f d"] "gnus-diary-check-message" "Give it the headers of a diary event" => set_schedule;
    },
};

fn agenda(app: &mut App) -> Outcome {
    let work = |client: &Client, task: &Task| {
        client.diary.group(None, task).and_then(|_| client.diary.agenda(task))
    };
    app.start(Kind::Open, "Opening", work, |app, events| {
        if events.is_empty() {
            return Err("No events are to come; G + adds one".into());
        }
        app.show_text("Diary", &events.iter().map(|event| event.line() + "\n").collect::<String>())
    })
}

/// `then` is given a sound schedule.
fn ask_when(
    app: &mut App,
    start: &str,
    then: impl Fn(&mut App, &str) -> Outcome + 'static,
) -> Outcome {
    let submit = move |app: &mut App, when: &str| {
        headers_for(when)?;
        then(app, when)
    };
    let mut prompt = Prompt::new("When", "schedule", submit).text(start);
    prompt.note = Some(format!("2027-03-14 18:30, or {SCHEDULE_ORDER}; * is any"));
    prompt.open(app)
}

/// `add` puts the event in a group: `here`, or else the first diary's first.
fn add(
    app: &mut App,
    here: Option<String>,
    add: impl FnOnce(&Client, &GroupName, &Task) -> topi_core::Result<jiff::Timestamp> + Send + 'static,
) -> Outcome {
    let work = move |client: &Client, task: &Task| {
        let group = client.diary.group(here.as_deref(), task)?;
        Ok(format!("Added to {group}, for {}", Event::format_time(add(client, &group, task)?)))
    };
    app.start_and_say(Kind::Change, "Adding", work)
}

fn add_event(app: &mut App) -> Outcome {
    let here = app.groups.current().ok().filter(|it| it.is_diary()).map(|it| it.name.to_string());
    let submit = move |app: &mut App, subject: &str| {
        let (here, subject) = (here.clone(), subject.trim().to_owned());
        ask_when(app, "", move |app, when| {
            let (subject, when) = (subject.clone(), when.to_owned());
            add(app, here.clone(), move |client, to, task| {
                client.diary.add_event(to, &subject, &when, task)
            })
        })
    };
    Prompt::new("Event", "event", submit).open(app)
}

fn schedule_article(app: &mut App) -> Outcome {
    let id = app.visit()?.current()?.id;
    ask_when(app, "", move |app, when| {
        let when = when.to_owned();
        add(app, None, move |client, to, task| client.diary.schedule_article(id, to, &when, task))
    })
}

/// Asks for the schedule anew, starting from the `values` of its headers.
fn revise(
    app: &mut App,
    values: &[Option<String>],
    then: impl Fn(&mut App, Vec<(String, String)>) -> Outcome + 'static,
) -> Outcome {
    let word = |value: &Option<String>| value.as_deref().unwrap_or("*").replace(' ', "");
    let has_any = values.iter().any(Option::is_some);
    let start = values.iter().filter(|_| has_any).map(word).collect::<Vec<_>>().join(" ");
    ask_when(app, &start, move |app, when| {
        then(app, headers_for(when).map_err(|error| error.to_string())?)
    })
}

fn set_schedule(app: &mut App) -> Outcome {
    let values: Vec<_> =
        header_names().iter().map(|name| header(app, name)).collect::<Outcome<_>>()?;
    revise(app, &values, |app, headers| {
        headers.iter().try_for_each(|(name, value)| set_header(app, name, value))
    })
}

/// Asks for a stored message's schedule anew, and gives `then` the message with the new headers.
pub fn reschedule(
    app: &mut App,
    message: Vec<u8>,
    then: fn(&mut App, Vec<u8>) -> Outcome,
) -> Outcome {
    let head = Head::new(split_head(&message).0, None);
    let values: Vec<_> = header_names().iter().map(|name| head.text(name)).collect();
    revise(app, &values, move |app, headers| {
        let mut revised = Finished::new(&message);
        headers.iter().rev().try_for_each(|(name, value)| revised.set(name, value))?;
        then(app, revised.to_bytes())
    })
}
