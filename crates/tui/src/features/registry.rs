//! The marks that follow a message from group to group.

use topi_core::{Client, Task};
use topi_model::ArticleSet;
use topi_model::text::counted;

use super::process_marks::{finished, target_set};
use crate::app::App;
use crate::choices::Switch;
use crate::error::Outcome;
use crate::jobs::Kind;
use crate::keymap::{Mode, Topic, commands};

pub const MARKS: Topic = Topic {
    title: "Registry marks",
    modes: &[Mode::Registry],
    commands: commands! {
        "mark-important" ["M M i"] "gnus-registry-set-article-Important-mark" "Mark it Important" => |app| mark(app, "Important", Switch::On);
        "mark-work" ["M M w"] "gnus-registry-set-article-Work-mark" "Mark it Work" => |app| mark(app, "Work", Switch::On);
        "mark-personal" ["M M p"] "gnus-registry-set-article-Personal-mark" "Mark it Personal" => |app| mark(app, "Personal", Switch::On);
        "mark-to-do" ["M M t"] "gnus-registry-set-article-To-Do-mark" "Mark it To-Do" => |app| mark(app, "To-Do", Switch::On);
        "mark-later" ["M M l"] "gnus-registry-set-article-Later-mark" "Mark it Later" => |app| mark(app, "Later", Switch::On);
        "unmark-important" ["M M I"] "gnus-registry-remove-article-Important-mark" "Take Important off" => |app| mark(app, "Important", Switch::Off);
        "unmark-work" ["M M W"] "gnus-registry-remove-article-Work-mark" "Take Work off" => |app| mark(app, "Work", Switch::Off);
        "unmark-personal" ["M M P"] "gnus-registry-remove-article-Personal-mark" "Take Personal off" => |app| mark(app, "Personal", Switch::Off);
        "unmark-to-do" ["M M T"] "gnus-registry-remove-article-To-Do-mark" "Take To-Do off" => |app| mark(app, "To-Do", Switch::Off);
        "unmark-later" ["M M L"] "gnus-registry-remove-article-Later-mark" "Take Later off" => |app| mark(app, "Later", Switch::Off);
        "registry-mark" ["M M m"] "gnus-registry-mark-article" "Choose among your marks; a capital takes one off" => choose;
        "registry-entry" ["M M v"] "gnus-registry-get-article-marks" "Show its groups, marks and data" => show_entry;
    },
};

fn mark(app: &mut App, name: &str, switch: Switch) -> Outcome {
    let articles = target_set(app)?;
    mark_articles(app, articles, name, switch)
}

fn mark_articles(app: &mut App, articles: ArticleSet, name: &str, switch: Switch) -> Outcome {
    let name = app.client.registry.mark_named(name)?.to_owned();
    let work = move |client: &Client, task: &Task| {
        Ok((
            client.registry.mark_articles(&articles, &name, switch == Switch::On, task)?,
            articles,
            name,
        ))
    };
    app.start(Kind::Change, "Marking", work, move |app, (changed, articles, name)| {
        let count = counted(articles.len(), "article");
        let message = if switch == Switch::On {
            format!("Marked {count} {name}")
        } else {
            format!("Took {name} off {count}")
        };
        app.on_undo(move |app| {
            let state = if switch == Switch::On {
                format!("no longer {name}")
            } else {
                format!("{name} again")
            };
            app.say(format!("Undone: {} {state}", counted(changed.len() as u64, "article")));
            app.workers.write(move |client| {
                client.registry.set_mark(&changed, &name, switch == Switch::Off)
            });
            Ok(())
        });
        finished(app, &articles, message)
    })
}

fn choose(app: &mut App) -> Outcome {
    app.client.registry.check_enabled()?;
    let articles = target_set(app)?;
    let marks = app.client.config.registry.marks.clone().into_iter();
    let marks: Vec<(String, String)> = marks.map(|(name, letter)| (letter.into(), name)).collect();
    let shown = marks.clone();
    let choices: Vec<(&str, &str)> = shown.iter().map(|(key, name)| (&**key, &**name)).collect();
    app.choose("Mark, or with a capital unmark", &choices, move |app, key| {
        let named = |key: &str| marks.iter().find(|(own, _)| own == key).map(|(_, name)| name);
        let name = named(key).or(named(&key.to_lowercase())).ok_or("There is no such mark")?;
        mark_articles(
            app,
            articles,
            name,
            if named(key).is_some() { Switch::On } else { Switch::Off },
        )
    })
}

fn show_entry(app: &mut App) -> Outcome {
    let id = app.visit()?.current()?.overview.message_id().to_owned();
    let work = move |client: &Client, task: &Task| {
        client.registry.update(task)?;
        client.registry.entry(&id)
    };
    app.start(Kind::Open, "Looking it up", work, |app, entry| {
        app.show_text("Registry", &entry.to_string())
    })
}
