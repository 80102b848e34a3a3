//! Choosing the articles that a command acts on, and taking them to other groups.

use std::path::{Path, PathBuf};

use topi_core::handling::Filed;
use topi_core::{Article, Client, Filing, Group, Reach, Task, expand_home};

use topi_model::text::counted;
use topi_model::{ArticleId, ArticleSet};

use super::groups::ask_for_group;
use super::handling::editing;
use super::{Mode, Topic, commands};
use crate::app::{App, Outcome};
use crate::jobs::Kind;
use crate::overlay::Overlay;
use crate::rearranging::Substitution;

pub const FILES: Topic = Topic {
    title: "Filing and editing",
    modes: &[Mode::Summary],
    commands: commands! {
        "copy-article" ["B c"] "gnus-summary-copy-article" "Copy it to another group" => |app| transfer(app, "Copy", |app, articles, to| file(app, articles, Filing::Copy(to.name)));
        "move-article" ["B m"] "gnus-summary-move-article" "Move it to another group" => |app| transfer(app, "Move", |app, articles, to| file(app, articles, Filing::Move(to.name)));
        "crosspost-article" ["B B"] "gnus-summary-crosspost-article" "Copy it, and have the copy share its marks" => |app| transfer(app, "Crosspost", crosspost);
        "delete-article" ["B DEL"] "gnus-summary-delete-article" "Delete it" => delete;
        "edit-article" ["e", "B w"] "gnus-summary-edit-article" "Edit it as it is stored" => editing::edit;
        "create-article" ["B I"] "gnus-summary-create-article" "Write an article straight into this group" => editing::create;
        "import-article" ["B i"] "gnus-summary-import-article" "Add the mail or text of a file to this group" => editing::import;
        "was-it-posted" ["B p"] "gnus-summary-article-posted-p" "Say whether a news server has it too" => was_it_posted;
    },
};

pub fn typed_path(text: &str) -> Outcome<PathBuf> {
    if text.is_empty() { Err("Type a path".into()) } else { Ok(expand_home(Path::new(text))) }
}

/// Process/prefix. This ends the region; [`finished`] uses up the process marks.
pub fn targets(app: &mut App) -> Outcome<Vec<ArticleId>> {
    Ok(target_articles(app)?.iter().map(|article| article.id).collect())
}

pub fn target_articles(app: &mut App) -> Outcome<Vec<Article>> {
    let prefix = app.typing.prefix.clone();
    let visit = app.visit()?;
    let rows = visit.target_rows(&prefix)?;
    visit.region = None;
    Ok(rows.into_iter().map(|row| visit.summary().article(row).clone()).collect())
}

/// Tells what was done, and uses up the process marks.
pub fn finished(app: &mut App, articles: &ArticleSet, message: String) -> Outcome {
    app.all_visits().for_each(|visit| visit.use_marks(articles));
    app.say(message);
    Ok(())
}

/// Records the filing, which hides what leaves at once. Servers are told in the background.
fn file(app: &mut App, articles: ArticleSet, filing: Filing) -> Outcome {
    let work = move |client: &Client, task: &Task| {
        client.file_undoably(&articles, filing, &task.within(Reach::None))
    };
    app.start(Kind::Change, "Filing", work, report)
}

fn crosspost(app: &mut App, articles: ArticleSet, to: Group) -> Outcome {
    let work = move |client: &Client, task: &Task| {
        Ok((client.crosspost(&articles, &to, task)?, client.crossposts()?))
    };
    app.start(Kind::Change, "Filing", work, |app, (filed, crossposts)| {
        app.all_visits().for_each(|visit| visit.add_copies(&crossposts));
        report(app, filed)
    })
}

fn report(app: &mut App, filed: Filed) -> Outcome {
    app.workers.push_now();
    let count = counted(filed.articles.len(), "article");
    let message = match &filed.filing {
        Filing::Copy(to) => format!("Copied {count} to {to}"),
        Filing::Move(to) => format!("Moved {count} to {to}"),
        Filing::Delete if filed.can_be_undone => format!("Deleted {count}"),
        Filing::Delete => format!("Deleted {count}, too much to be undone"),
    };
    finished(app, &filed.articles, message)?;
    if !filed.articles.is_empty() {
        app.on_undo(|app| take_back(app, filed));
    }
    Ok(())
}

fn take_back(app: &mut App, filed: Filed) -> Outcome {
    if !filed.can_be_undone {
        return Err("That deletion was too large to be undone".into());
    }
    let large = if filed.filing.removes() { app.large_summaries() } else { Vec::new() };
    let work = move |client: &Client, task: &Task| {
        Ok((client.take_back(&filed, task).map(|back| Substitution::new(back, large)), filed))
    };
    app.start(Kind::Change, "Undoing", work, |app, (outcome, filed)| {
        let back = match outcome {
            Ok(back) => back,
            Err(error) => {
                app.on_undo(|app| take_back(app, filed));
                return Err(format!("Not undone: {error}"));
            }
        };
        let count = counted(back.pairs.len() as u64, "article");
        if filed.filing.removes() {
            editing::substitute(app, back);
            app.say(format!("Brought {count} back"));
        } else {
            app.say(format!("Took back the copying of {count}"));
        }
        Ok(())
    })
}

/// Asks for the group, offering that of the first `[[save.rule]]` that the article matches.
fn transfer(app: &mut App, verb: &str, act: fn(&mut App, ArticleSet, Group) -> Outcome) -> Outcome {
    let ids = targets(app)?;
    let label = format!("{verb} {} to", counted(ids.len() as u64, "article"));
    let (first, articles) = (ids[0], ArticleSet::from_iter(ids));
    let ask = move |app: &mut App, offered: Option<String>| {
        ask_for_group(app, label, move |app, to| act(app, articles.clone(), to))?;
        if let (Some(Overlay::Prompt(prompt)), Some(name)) = (&mut app.overlay, offered) {
            prompt.editor.set(&name);
        }
        Ok(())
    };
    if app.client.config.save.rule.iter().all(|rule| rule.group.is_none()) {
        return ask(app, None);
    }
    let work = move |client: &Client, task: &Task| {
        Ok(client.save_rules(first, task)?.iter().find_map(|rule| rule.group.clone()))
    };
    app.start(Kind::Open, "Reading", work, ask)
}

fn delete(app: &mut App) -> Outcome {
    let articles: ArticleSet = targets(app)?.into_iter().collect();
    app.confirm(format!("Delete {} for good?", counted(articles.len(), "article")), |app| {
        file(app, articles, Filing::Delete)
    })
}

fn was_it_posted(app: &mut App) -> Outcome {
    let message_id = app.visit()?.current()?.overview.message_id().to_owned();
    super::folders::ask_server(app, "Asking", move |client, task| {
        Ok(match client.find_on_news_servers(&message_id, task)? {
            Some(_) => "It was posted too".into(),
            None => "No news server has it".into(),
        })
    })
}
