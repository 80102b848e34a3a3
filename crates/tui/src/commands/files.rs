//! Attachments, and taking articles elsewhere.

use std::path::{Path, PathBuf};

use topi_core::{Client, Filing, Reach, Task, expand_home, save_file};
use topi_model::mail::{Message, Part};
use topi_model::text::counted;
use topi_model::{ArticleId, ArticleSet, GroupName, Mark, MarkEdit};

use super::groups::ask_for_group;
use super::{Mode, Topic, commands};
use crate::app::{App, Outcome};
use crate::jobs::Kind;
use crate::overlay::Prompt;

pub const FILES: Topic = Topic {
    title: "Attachments, saving and filing",
    modes: &[Mode::Summary],
    commands: commands! {
        "view-part" ["K v", "b"] "gnus-article-view-part" "Show or hide a text part; N: part N" => |app| with_part(app, view);
        "save-part" ["K o"] "gnus-article-save-part" "Save an attachment; N: part N" => save_part;
        "save-attachments" ["X m"] "gnus-summary-save-parts" "Save every attachment in a folder" => save_attachments;
        "save-article" ["o", "O o"] "gnus-summary-save-article" "Append it to an mbox file" => save_articles;
        "copy-article" ["B c"] "gnus-summary-copy-article" "Copy it to another group" => |app| transfer(app, "Copy", Filing::Copy);
        "move-article" ["B m"] "gnus-summary-move-article" "Move it to another group" => |app| transfer(app, "Move", Filing::Move);
        "delete-article" ["B DEL"] "gnus-summary-delete-article" "Delete it for good" => delete;
        "complete-article" ["A C"] "gnus-summary-show-complete-article" "Fetch the attachments left on the server" => |app| app.with_pane(|app| app.complete_pane(|_| Ok(())));
    },
};

fn part(message: &Message, number: usize) -> Outcome<Part<'_>> {
    message.parts().nth(number.wrapping_sub(1)).ok_or_else(|| format!("There is no part {number}"))
}

/// The part that the prefix names, or the selected one, or the only one; failing that, asks.
fn with_part(app: &mut App, action: fn(&mut App, usize) -> Outcome) -> Outcome {
    let given = app.typing.prefix.number().map(|number| number.unsigned_abs() as usize);
    app.with_pane(move |app| {
        let pane = app.pane()?;
        let mut candidates: Vec<usize> =
            pane.document.buttons.iter().map(|button| button.part).collect();
        if candidates.is_empty() {
            candidates.extend(1..=pane.message.parts().count());
        }
        if let Some(number) =
            given.or(pane.selected_part()).or((candidates.len() == 1).then(|| candidates[0]))
        {
            return action(app, number);
        }
        let numbers: Vec<String> = candidates.iter().map(usize::to_string).collect();
        let submit = move |app: &mut App, text: &str| {
            action(app, text.trim().parse().map_err(|_| "Type the number of a part")?)
        };
        Prompt::new(format!("Part ({})", numbers.join(", ")), "part", submit).open(app)
    })
}

fn view(app: &mut App, number: usize) -> Outcome {
    let pane = app.pane()?;
    let part = part(&pane.message, number)?;
    if !part.is_text() {
        return Err(format!("Part {number} is {}, not text; K o saves it", part.mime_type()));
    }
    if !pane.wash.toggled_parts.remove(&number) {
        pane.wash.toggled_parts.insert(number);
    }
    app.lay_out_again()
}

pub fn press_button(app: &mut App) -> Outcome {
    with_part(app, |app, number| {
        if part(&app.pane()?.message, number)?.is_text() {
            view(app, number)
        } else {
            save(app, number)
        }
    })
}

pub fn save_part(app: &mut App) -> Outcome {
    with_part(app, save)
}

fn typed_path(text: &str) -> Outcome<PathBuf> {
    if text.is_empty() { Err("Type a path".into()) } else { Ok(expand_home(Path::new(text))) }
}

fn save(app: &mut App, number: usize) -> Outcome {
    if app.pane()?.message.is_abridged {
        return app.complete_pane(move |app| save(app, number));
    }
    let message = app.pane()?.message.clone();
    let name = part(&message, number)?.name_for_saving(number);
    let proposal = format!("./{name}");
    let submit = move |app: &mut App, text: &str| {
        let (message, path, name) = (message.clone(), typed_path(text)?, name.clone());
        let work = move |_: &Client, _: &Task| {
            let content = part(&message, number).map(Part::content).unwrap_or_default();
            save_file(&if path.is_dir() { path.join(name) } else { path }, &content)
        };
        app.start(Kind::Change, "Saving", work, |app, path| {
            app.say(format!("Saved {}", path.display()));
            Ok(())
        })
    };
    Prompt::new("Save as", "file", submit).text(&proposal).open(app)
}

pub fn targets(app: &mut App) -> Outcome<Vec<ArticleId>> {
    let prefix = app.typing.prefix.clone();
    app.visit()?.targets(&prefix)
}

/// Tells what was done, and uses up the process marks.
fn finished(app: &mut App, articles: &ArticleSet, message: String) -> Outcome {
    app.visits.iter_mut().for_each(|visit| visit.marked -= articles);
    app.say(message);
    Ok(())
}

fn save_attachments(app: &mut App) -> Outcome {
    let ids = targets(app)?;
    let submit = move |app: &mut App, text: &str| {
        let (ids, folder) = (ids.clone(), typed_path(text)?);
        let work = move |client: &Client, task: &Task| {
            let mut saved = 0;
            for &id in &ids {
                task.control.check()?;
                for (part, number) in client
                    .message(id, task)?
                    .parts()
                    .zip(1..)
                    .filter(|(part, _)| part.is_attachment())
                {
                    save_file(&folder.join(part.name_for_saving(number)), &part.content())?;
                    saved += 1;
                }
            }
            Ok((
                ids.into_iter().collect(),
                format!("Saved {} in {}", counted(saved, "attachment"), folder.display()),
            ))
        };
        app.start(Kind::Change, "Saving", work, |app, (ids, message)| finished(app, &ids, message))
    };
    Prompt::new("Save attachments in", "file", submit).text("./").open(app)
}

fn save_articles(app: &mut App) -> Outcome {
    let ids = targets(app)?;
    let label = format!("Append {} to mbox", counted(ids.len() as u64, "article"));
    let submit = move |app: &mut App, text: &str| {
        let (ids, mbox) = (ids.clone(), typed_path(text)?);
        let work = move |client: &Client, task: &Task| {
            for &id in &ids {
                task.control.check()?;
                client.save_article(id, &mbox, task)?;
            }
            let ids: ArticleSet = ids.into_iter().collect();
            client.edit_marks(&ids, MarkEdit::new(Mark::Saved, true))?;
            let message = format!("Saved {} in {}", counted(ids.len(), "article"), mbox.display());
            Ok((ids, message))
        };
        app.start(Kind::Change, "Saving", work, |app, (ids, message)| finished(app, &ids, message))
    };
    Prompt::new(label, "file", submit).open(app)
}

/// Records the filing, which hides what leaves at once. Servers are told in the background.
fn file(app: &mut App, articles: ArticleSet, filing: Filing) -> Outcome {
    let work = move |client: &Client, task: &Task| {
        let done = client.file(&articles, &filing, &task.within(Reach::None));
        let count = counted(done.as_ref().map_or(0, ArticleSet::len), "article");
        Ok((
            done?,
            match filing {
                Filing::Copy(to) => format!("Copied {count} to {to}"),
                Filing::Move(to) => format!("Moved {count} to {to}"),
                Filing::Delete => format!("Deleted {count}"),
            },
        ))
    };
    app.start(Kind::Change, "Filing", work, |app, (articles, message)| {
        app.workers.push_now();
        finished(app, &articles, message)
    })
}

fn transfer(app: &mut App, verb: &str, filing: fn(GroupName) -> Filing) -> Outcome {
    let articles: ArticleSet = targets(app)?.into_iter().collect();
    ask_for_group(
        app,
        format!("{verb} {} to", counted(articles.len(), "article")),
        move |app, to| file(app, articles.clone(), filing(to.name)),
    )
}

fn delete(app: &mut App) -> Outcome {
    let articles: ArticleSet = targets(app)?.into_iter().collect();
    app.confirm(format!("Delete {} for good?", counted(articles.len(), "article")), |app| {
        file(app, articles, Filing::Delete)
    })
}
