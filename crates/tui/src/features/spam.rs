//! Marking spam, detecting it on entering a group, and learning from it on leaving.

use topi_core::services::spam::{Class, Opinion};
use topi_core::services::spam_trainer::Processed;
use topi_core::{Client, Task};
use topi_model::text::counted;
use topi_model::{ArticleSet, Mark, MarkEdit};

use super::marking;
use crate::app::App;
use crate::error::Outcome;
use crate::jobs::Kind;
use crate::keymap::{Mode, Topic, commands};
use crate::visit::Visit;

pub const SPAM: Topic = Topic {
    title: "Spam",
    modes: &[Mode::Summary],
    commands: commands! {
        "mark-spam" ["M-d", "$ $", "S x", "M s x"] "gnus-summary-mark-as-spam" "Mark it as spam" => |app| marking::mark_and_move(app, '$', 1);
        "spam-score" ["S t", "M s t"] "spam-generic-score" "Tell what the spam checks make of it" => score;
    },
};

fn score(app: &mut App) -> Outcome {
    let id = app.visit()?.current()?.id;
    let work = move |client: &Client, task: &Task| client.spam.opinions(id, task);
    app.start(Kind::Ask, "Checking for spam", work, |app, opinions| {
        let said: Vec<String> = opinions.iter().map(Opinion::to_string).collect();
        if said.is_empty() {
            return Err("No spam checks are set".into());
        }
        app.say(format!("Checked: {}", said.join(", ")));
        Ok(())
    })
}

/// Marks those that are still unread. It is no step of undo, and `Q` leaves it.
fn mark_as_spam(app: &mut App, articles: &ArticleSet) -> u64 {
    let unread = app.groups.unread_among(articles);
    app.write_marks(app.groups.changes(&unread, MarkEdit::primary(&[Mark::Read, Mark::Spam])));
    unread.len()
}

/// Marks what is new in spam groups, and has that in other groups checked while the user reads.
pub fn entered(app: &mut App) -> Outcome {
    let (client, visit) = (app.client.clone(), app.visit()?);
    let settings = &client.config.spam;
    if !settings.enabled || visit.is_search() {
        return Ok(());
    }
    let (unseen, shown) = (visit.unseen.clone(), visit.summary().shown().clone());
    let (mut spam, mut doubtful) = (ArticleSet::default(), ArticleSet::default());
    for (id, numbers) in app.groups.unread_among(&shown).groups() {
        let Some(group) = app.groups.get(id) else { continue };
        let rules = client.spam.rules(&group.name);
        let (unread, new) = (numbers.clone(), numbers & unseen.numbers_in(id));
        if rules.contents == Some(Class::Spam) {
            spam |= &group.select(if settings.mark_only_unseen_as_spam { new } else { unread });
        } else if rules.autodetects {
            doubtful |= &group.select(new);
        }
    }
    mark_as_spam(app, &spam);
    if doubtful.is_empty() {
        return Ok(());
    }
    let work = move |client: &Client, task: &Task| client.spam.detect(&doubtful, task);
    app.start(Kind::Ask, "Checking for spam", work, |app, spam| {
        // Nothing is marked behind the user's back.
        let in_view = app.visits.last().map(|visit| &spam & visit.summary().shown());
        let count = mark_as_spam(app, &in_view.unwrap_or_default());
        if count > 0 {
            app.say(format!("Marked {} as spam", counted(count, "article")));
        }
        Ok(())
    })
}

pub fn left(app: &mut App, visit: &Visit) -> Outcome {
    if !app.client.config.spam.enabled || visit.is_discarded {
        return Ok(());
    }
    let articles = visit.summary().own_ids().clone();
    let signs = visit.signs.clone();
    let work =
        move |client: &Client, task: &Task| client.spam_trainer.process(&articles, &signs, task);
    app.start(Kind::Change, "Processing spam", work, |app, processed| {
        let Processed { taught, moved, expirable } = processed;
        let counts = [(taught, "learnt"), (moved, "moved"), (expirable, "made expirable")];
        let done = counts.iter().filter(|(count, _)| *count > 0);
        let done: Vec<String> = done.map(|(count, what)| format!("{count} {what}")).collect();
        if !done.is_empty() {
            app.workers.push_now();
            app.say(format!("Spam and ham: {}", done.join(", ")));
        }
        Ok(())
    })
}
