//! Asking until when to snooze, and which tag is meant.

use std::collections::BTreeSet;

use jiff::ZonedDateTime;
use topi_compose::delay::format_due;
use topi_core::services::triage::{Act, parse_when};
use topi_model::is_bookkeeping;
use topi_query::Completion;

use super::carry_out;
use crate::app::{Action, App};
use crate::error::Outcome;
use crate::features::process_marks::Chosen;
use crate::overlay::Prompt;

/// Each key, the time that it stands for, and what the menu calls that.
const TIMES: [(&str, &str, &str); 5] = [
    ("l", "later", "in 3 hours"),
    ("e", "evening", "at 18:00"),
    ("t", "tomorrow", "tomorrow"),
    ("w", "weekend", "Saturday"),
    ("n", "next week", "Monday"),
];
const OTHER: (&str, &str) = ("o", "other…");

pub fn ask_until_when(app: &mut App, chosen: Chosen, then: Action) -> Outcome {
    let choices =
        Vec::from_iter(TIMES.into_iter().map(|(key, _, label)| (key, label)).chain([OTHER]));
    app.choose("Snooze until", &choices, move |app, key| {
        match TIMES.iter().find(|(own, ..)| own.eq_ignore_ascii_case(key)) {
            Some((_, when, _)) => carry_out(app, Act::snooze(when)?, chosen, then),
            None => ask_for_time(app, chosen, then),
        }
    })
}

fn ask_for_time(app: &mut App, chosen: Chosen, then: Action) -> Outcome {
    let submit =
        move |app: &mut App, typed: &str| carry_out(app, Act::snooze(typed)?, chosen.clone(), then);
    let show_time = |_: &mut App, prompt: &mut Prompt| {
        prompt.note = Some(match parse_when(prompt.editor.text(), &ZonedDateTime::now()) {
            Ok(due) => format_due(due.as_second()),
            Err(_) => "Such as 3h, 2 days, 18:00, fri 9:00 or 2030-03-10".into(),
        });
    };
    Prompt::new("Snooze until", "snooze", submit).on_change(show_time).open(app)
}

/// The tags that any of the articles has.
fn tags_of(app: &App, chosen: &Chosen) -> Vec<String> {
    let tags = BTreeSet::from_iter(all_tags_of(app, chosen).filter(|tag| !is_bookkeeping(tag)));
    tags.into_iter().map(String::from).collect()
}

/// Like [`tags_of`], with the keywords that mean nothing to people, and with repeats.
fn all_tags_of<'a>(app: &'a App, chosen: &'a Chosen) -> impl Iterator<Item = &'a str> {
    let groups = chosen.with_copies.groups().filter_map(|(id, it)| Some((app.groups.get(id)?, it)));
    groups.flat_map(|(group, numbers)| {
        let own = group.marks.tags.iter().filter(|(_, tagged)| !tagged.is_disjoint(numbers));
        own.map(|(tag, _)| tag.as_str())
    })
}

fn complete_tag(app: &App, typed: &str) -> Completion {
    let start = usize::from(typed.starts_with('-'));
    let begun = typed[start..].to_lowercase();
    let known = app.groups.all().iter().flat_map(|group| group.marks.tags.keys());
    let fitting = BTreeSet::from_iter(known.filter(|tag| tag.to_lowercase().starts_with(&begun)));
    Completion { start, choices: fitting.into_iter().cloned().collect() }
}

fn untag(app: &mut App, typed: &str, chosen: &Chosen, then: Action) -> Outcome {
    let act = Act::untag(typed)?;
    if !all_tags_of(app, chosen).any(|tag| tag.eq_ignore_ascii_case(typed.trim())) {
        return Err(format!("There is no tag {} here", typed.trim()).into());
    }
    carry_out(app, act, chosen.clone(), then)
}

pub fn ask_for_tag(app: &mut App, chosen: Chosen, then: Action) -> Outcome {
    let tags = tags_of(app, &chosen);
    let submit = move |app: &mut App, typed: &str| match typed.strip_prefix('-') {
        Some(name) => untag(app, name, &chosen, then),
        None => carry_out(app, Act::tag(typed)?, chosen.clone(), then),
    };
    let mut prompt = Prompt::new("Tag", "tag", submit).completing(complete_tag);
    prompt.note = Some(match tags.first() {
        Some(first) => {
            format!("It has [{}]. Type a name, or -{first} to take that off", tags.join("] ["))
        }
        None => "Type a name; TAB offers those in use".into(),
    });
    prompt.open(app)
}

pub fn ask_for_old_tag(app: &mut App, chosen: Chosen, then: Action) -> Outcome {
    let tags = tags_of(app, &chosen);
    match &tags[..] {
        [] => Err("There is no tag here".into()),
        [only] => untag(app, only, &chosen, then),
        _ => {
            let submit = move |app: &mut App, typed: &str| untag(app, typed, &chosen, then);
            let mut prompt =
                Prompt::new("Take off the tag", "tag", submit).completing(complete_tag);
            prompt.note = Some(format!("It has [{}]", tags.join("] [")));
            prompt.open(app)
        }
    }
}
