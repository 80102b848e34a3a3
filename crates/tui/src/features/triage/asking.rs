//! Asking until when to snooze, and which tag is meant.

use std::collections::BTreeSet;

use jiff::ZonedDateTime;
use topi_compose::delay::format_due;
use topi_core::Article;
use topi_core::services::triage::{Act, parse_when};
use topi_query::Completion;

use super::carry_out;
use crate::app::{Action, App};
use crate::error::Outcome;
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

pub fn ask_until_when(app: &mut App, articles: Vec<Article>, then: Action) -> Outcome {
    let choices =
        Vec::from_iter(TIMES.into_iter().map(|(key, _, label)| (key, label)).chain([OTHER]));
    app.choose("Snooze until", &choices, move |app, key| {
        match TIMES.iter().find(|(own, ..)| own.eq_ignore_ascii_case(key)) {
            Some((_, when, _)) => carry_out(app, Act::snooze(when)?, articles, then),
            None => ask_for_time(app, articles, then),
        }
    })
}

fn ask_for_time(app: &mut App, articles: Vec<Article>, then: Action) -> Outcome {
    let submit = move |app: &mut App, typed: &str| {
        carry_out(app, Act::snooze(typed)?, articles.clone(), then)
    };
    let show_time = |_: &mut App, prompt: &mut Prompt| {
        prompt.note = Some(match parse_when(prompt.editor.text(), &ZonedDateTime::now()) {
            Ok(due) => format_due(due.as_second()),
            Err(_) => "Such as 3h, 2 days, 18:00, fri 9:00 or 2030-03-10".into(),
        });
    };
    Prompt::new("Snooze until", "snooze", submit).on_change(show_time).open(app)
}

/// The tags that any of the articles has.
fn tags_of(app: &App, articles: &[Article]) -> Vec<String> {
    let mut tags = BTreeSet::new();
    for id in articles.iter().flat_map(Article::with_copies) {
        tags.extend(
            app.groups.get(id.group).into_iter().flat_map(|it| it.marks.shown_tags(id.number)),
        );
    }
    tags.into_iter().map(String::from).collect()
}

fn complete_tag(app: &App, typed: &str) -> Completion {
    let start = usize::from(typed.starts_with('-'));
    let begun = typed[start..].to_lowercase();
    let known = app.groups.all().iter().flat_map(|group| group.marks.tags.keys());
    let fitting = BTreeSet::from_iter(known.filter(|tag| tag.to_lowercase().starts_with(&begun)));
    Completion { start, choices: fitting.into_iter().cloned().collect() }
}

fn untag(app: &mut App, typed: &str, articles: &[Article], then: Action) -> Outcome {
    let has_it = |id: topi_model::ArticleId| {
        let tags = app.groups.get(id.group).map(|group| group.marks.tags_of(id.number));
        tags.unwrap_or_default().iter().any(|tag| tag.eq_ignore_ascii_case(typed.trim()))
    };
    let act = Act::untag(typed)?;
    if !articles.iter().flat_map(Article::with_copies).any(has_it) {
        return Err(format!("There is no tag {} here", typed.trim()).into());
    }
    carry_out(app, act, articles.to_vec(), then)
}

pub fn ask_for_tag(app: &mut App, articles: Vec<Article>, then: Action) -> Outcome {
    let tags = tags_of(app, &articles);
    let submit = move |app: &mut App, typed: &str| match typed.strip_prefix('-') {
        Some(name) => untag(app, name, &articles, then),
        None => carry_out(app, Act::tag(typed)?, articles.clone(), then),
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

pub fn ask_for_old_tag(app: &mut App, articles: Vec<Article>, then: Action) -> Outcome {
    let tags = tags_of(app, &articles);
    match &tags[..] {
        [] => Err("There is no tag here".into()),
        [only] => untag(app, only, &articles, then),
        _ => {
            let submit = move |app: &mut App, typed: &str| untag(app, typed, &articles, then);
            let mut prompt =
                Prompt::new("Take off the tag", "tag", submit).completing(complete_tag);
            prompt.note = Some(format!("It has [{}]", tags.join("] [")));
            prompt.open(app)
        }
    }
}
