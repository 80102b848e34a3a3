//! Editing stored articles, and adding new ones to a group.

use std::sync::Arc;

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use tempfile::TempPath;
use topi_core::services::saver::TextForm;
use topi_core::{Client, Filing, Result, Task};
use topi_model::mail::charset::{decode_saved, decode_unlabelled, is_marked_unicode};
use topi_model::text::counted;
use topi_model::{ArticleId, ArticleSet, GroupName};

use super::diary::reschedule;
use crate::app::App;
use crate::error::{CommandError, JobError, Outcome};
use crate::jobs::Kind;
use crate::keymap::{Mode, Topic, commands};
use crate::overlay::Prompt;
use crate::prompts::typed_path;
use crate::rearranging::{FEW, Substitution};
use crate::view::{Hints, Pager, View, move_by, page};
use crate::visit::Origin;

pub const REVIEWING: Topic = Topic {
    title: "The edited article",
    modes: &[Mode::ArticleEdit],
    commands: commands! {
        "keep-edit" ["C-c C-c"] "gnus-article-edit-done" "Store the article as it is now" => store;
        "edit-again" ["e"] "" "Back to the editor" => |app| app.view::<Review>().map(|it| it.draft.clone()).and_then(|draft| run_editor(app, draft));
        "set-schedule" ["C-c C-f d"] "gnus-diary-check-message" "Give it the headers of a diary event" => set_schedule;
        "drop-edit" ["C-c C-k", "q"] "gnus-article-edit-exit" "Leave everything as it was" => |app| app.confirm("Drop these changes?".into(), App::close_view);
        "page-forward" ["SPC"] "" "The next page" => |app| move_by(app, page(app));
        "page-back" ["DEL"] "" "Back a page" => |app| move_by(app, -page(app));
    },
};

#[derive(Clone)]
enum Target {
    Article(ArticleId),
    Group(GroupName),
}

/// The editor gets bytes, since a stored article need not be in any one charset.
struct Draft {
    target: Target,
    original: Vec<u8>,
    file: TempPath,
}

struct Review {
    draft: Arc<Draft>,
    edited: Vec<u8>,
    page: Pager,
}

impl View for Review {
    fn modes(&self, _: &App) -> Vec<Mode> {
        vec![Mode::ArticleEdit, Mode::View]
    }

    fn hints(&self, _: &App) -> Hints {
        &[("C-c C-c", "store"), ("e", "edit"), ("q", "drop")]
    }

    fn paint(&mut self, app: &mut App, area: Rect, buffer: &mut Buffer) -> (String, String) {
        self.page.paint(app, area, buffer);
        let title = match &self.draft.target {
            Target::Article(id) => format!("Article {}, edited", id.number),
            Target::Group(name) => format!("New article for {name}"),
        };
        (title, "not stored yet".into())
    }

    fn move_by(&mut self, app: &mut App, lines: i64, height: u16) {
        self.page.move_by(app, lines, height);
    }
}

fn start_editing(
    app: &mut App,
    target: Target,
    text: impl FnOnce(&Client, &Task) -> Result<Vec<u8>> + Send + 'static,
) -> Outcome {
    let work = move |client: &Client, task: &Task| {
        let original = text(client, task)?;
        let file = tempfile::Builder::new().prefix("topi-").suffix(".eml").tempfile();
        let file = file.map_err(JobError::EditorFile)?.into_temp_path();
        std::fs::write(&file, &original).map_err(JobError::EditorFile)?;
        Ok(Arc::new(Draft { target, original, file }))
    };
    app.start(Kind::Open, "Reading", work, run_editor)
}

fn run_editor(app: &mut App, draft: Arc<Draft>) -> Outcome {
    let path = draft.file.to_path_buf();
    app.edit_file(&path, None, move |app, outcome| outcome.and_then(|()| review(app, draft, None)))
}

/// Shows what the draft's file holds, after putting any `revised` text in it.
fn review(app: &mut App, draft: Arc<Draft>, revised: Option<Vec<u8>>) -> Outcome {
    let (path, columns) = (draft.file.to_path_buf(), app.size.width);
    let work = move |_: &Client, _: &Task| {
        if let Some(bytes) = revised {
            std::fs::write(&path, bytes).map_err(JobError::EditorFile)?;
        }
        let mut edited = std::fs::read(&path).map_err(JobError::EditorFile)?;
        if is_marked_unicode(&edited) {
            edited = decode_saved(&edited).into();
        }
        let text = decode_unlabelled(&edited, None).replace("\r\n", "\n");
        Ok((Pager::of_text("", &text, columns), edited))
    };
    app.start(Kind::Change, "Reading", work, |app, (page, edited)| {
        close_review(app);
        if edited == draft.original {
            app.say("Nothing was changed");
            return Ok(());
        }
        app.open_view(Review { draft, edited, page })
    })
}

fn set_schedule(app: &mut App) -> Outcome {
    let edited = app.view::<Review>()?.edited.clone();
    reschedule(app, edited, |app, revised| {
        let draft = app.view::<Review>()?.draft.clone();
        review(app, draft, Some(revised))
    })
}

fn close_review(app: &mut App) {
    if app.view::<Review>().is_ok() {
        app.views.pop();
    }
}

pub fn edit(app: &mut App) -> Outcome {
    let id = app.visit()?.current()?.id;
    start_editing(app, Target::Article(id), move |client, task| {
        client.mirror.filer().check(&ArticleSet::from_iter([id]), &Filing::Delete)?;
        client.saver.written_out(id, TextForm::Raw, task)
    })
}

/// The summary's own group, or else that of the article at the cursor.
fn writable_group(app: &App) -> Outcome<GroupName> {
    let visit = app.this_visit()?;
    let id = if let Origin::Group(id, _) = visit.origin { id } else { visit.current()?.id.group };
    let group = app.groups.get(id).ok_or(CommandError::GroupGone)?;
    if group.is_writable() {
        Ok(group.name.clone())
    } else {
        Err(format!("{} is read-only", group.name).into())
    }
}

pub fn create(app: &mut App) -> Outcome {
    let target = Target::Group(writable_group(app)?);
    start_editing(app, target, |client, _| Ok(client.editor.new_article_head("").into()))
}

pub fn import(app: &mut App) -> Outcome {
    let group = writable_group(app)?;
    Prompt::new(format!("Import into {group} the file"), "file", move |app, text| {
        let (group, path) = (group.clone(), typed_path(text)?);
        let work =
            move |client: &Client, task: &Task| client.editor.import_file(&group, &path, task);
        app.start(Kind::Change, "Importing", work, |app, count| {
            app.say(format!("Imported {}", counted(count, "article")));
            Ok(())
        })
    })
    .open(app)
}

/// The review stays until the article is safe.
fn store(app: &mut App) -> Outcome {
    if app.jobs.is_busy() {
        return Err("Still at work; C-g stops".into());
    }
    let review = app.view::<Review>()?;
    let edited = review.edited.clone();
    match review.draft.target.clone() {
        Target::Article(id) => replace(app, id, "The edited article is stored", |_, _| Ok(edited)),
        Target::Group(name) => {
            let work = move |client: &Client, task: &Task| {
                client.editor.create_article(&name, edited, task)
            };
            app.start(Kind::Change, "Storing", work, |app, ()| {
                close_review(app);
                app.say("The new article is stored");
                Ok(())
            })
        }
    }
}

/// Puts what `new_bytes` gives in the place of a stored article, as one step of undo. The old
/// version goes to the trash.
pub fn replace(
    app: &mut App,
    id: ArticleId,
    message: impl Into<String>,
    new_bytes: impl FnOnce(&Client, &Task) -> Result<Vec<u8>> + Send + 'static,
) -> Outcome {
    replace_then(app, id, Filing::Delete, message.into(), new_bytes, put_back_on_undo)
}

/// Replaces a stored article and keeps the old version out of the trash. Only undo has it.
pub fn replace_for_good(
    app: &mut App,
    id: ArticleId,
    message: impl Into<String>,
    new_bytes: impl FnOnce(&Client, &Task) -> Result<Vec<u8>> + Send + 'static,
) -> Outcome {
    replace_then(app, id, Filing::Purge, message.into(), new_bytes, put_back_on_undo)
}

fn put_back_on_undo(app: &mut App, id: ArticleId, old: Vec<u8>) {
    app.on_undo(move |app| {
        let (latest, message) = (app.undo.successors.latest(id), "The article is as it was".into());
        replace_then(app, latest, Filing::Delete, message, |_, _| Ok(old), |_, _, _| {})
    })
}

/// `then` gets the new article's id and the old bytes.
fn replace_then(
    app: &mut App,
    id: ArticleId,
    removal: Filing,
    message: String,
    new_bytes: impl FnOnce(&Client, &Task) -> Result<Vec<u8>> + Send + 'static,
    then: fn(&mut App, ArticleId, Vec<u8>),
) -> Outcome {
    let large = app.large_summaries();
    let work = move |client: &Client, task: &Task| {
        let old = client.saver.written_out(id, TextForm::Raw, task)?;
        let new = client.editor.replace_article(id, new_bytes(client, task)?, &removal, task)?;
        Ok((new.id, old, Substitution::new(vec![(id, new)], large)))
    };
    app.start(Kind::Change, "Storing", work, move |app, (new, old, substitution)| {
        close_review(app);
        then(app, new, old);
        let was_shown = app.pane().is_ok_and(|pane| pane.id == id);
        substitute(app, substitution);
        app.say(message);
        if was_shown { app.show_article() } else { Ok(()) }
    })
}

/// In every summary, each article takes the place of the one with the id before it.
pub fn substitute(app: &mut App, mut substitution: Substitution) {
    let before = app.large_summaries();
    app.undo.successors.add(substitution.succession.clone());
    for visit in app.all_visits() {
        let current = visit.current().map(|article| article.id).ok();
        substitution.make_in(visit);
        visit.unseen -= &substitution.new_ids;
        let shown = visit.summary().shown() & &substitution.new_ids;
        if let Origin::Group(group, fetched) = &mut visit.origin {
            fetched.add(&shown.numbers_in(*group));
        }
        if let Some(new) = current.and_then(|id| substitution.succession.of(id)) {
            visit.go_to_article(new);
        }
    }
    if substitution.pairs.len() >= FEW {
        app.jobs.drop_later(substitution);
    }
    for snapshot in before {
        app.drop_summary(snapshot.before);
    }
}
