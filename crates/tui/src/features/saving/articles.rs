//! Saving, piping and printing articles.

use std::collections::BTreeSet;
use std::path::PathBuf;

use topi_core::config::summary::{Prompting, SaveFormat};
use topi_core::services::saver::TextForm;
use topi_core::typed::{command_of, command_words};
use topi_core::{Client, Task};
use topi_model::text::counted;
use topi_model::{ArticleId, ArticleSet, Mark, MarkEdit};

use crate::app::App;
use crate::error::Outcome;
use crate::features::process_marks::{Chosen, Extent, finished, with_chosen, with_targets};
use crate::jobs::Kind;
use crate::keymap::{Mode, Topic, commands};
use crate::overlay::Prompt;
use crate::prompts::typed_path;

pub const SAVING: Topic = Topic {
    title: "Saving, piping and printing",
    modes: &[Mode::Summary],
    commands: commands! {
        "save-article" ["o", "O o"] "gnus-summary-save-article" "Append it to an mbox, or save it as configured" => |app| save(app, app.client.config.save.format);
        "save-in-mbox" ["O m", "C-o"] "gnus-summary-save-article-mail" "Append it to an mbox" => |app| save(app, SaveFormat::Mbox);
        "save-in-rmail" ["O r"] "gnus-summary-save-article-rmail" "Append it to an Rmail file, mbox or Babyl" => |app| save(app, SaveFormat::Rmail);
        "save-in-folder" ["O h"] "gnus-summary-save-article-folder" "Add it to an MH folder" => |app| save(app, SaveFormat::Mh);
        "save-as-text" ["O f"] "gnus-summary-save-article-file" "Append it to a file, decoded" => |app| save(app, SaveFormat::File);
        "write-as-text" ["O F"] "gnus-summary-write-article-file" "Write it over a file, decoded" => |app| save(app, SaveFormat::Write);
        "save-body" ["O b"] "gnus-summary-save-article-body-file" "Append its decoded body to a file" => |app| save(app, SaveFormat::Body);
        "pipe-article" ["|", "O p"] "gnus-summary-pipe-output" "Give it to a program; M-i r: raw, M-i a: all headers" => |app| with_targets(app, pipe);
        "print-article" ["A P"] "gnus-summary-print-article" "Print it" => |app| with_targets(app, print);
        "muttprint" ["O P"] "gnus-summary-muttprint" "Print it with muttprint" => |app| with_targets(app, muttprint);
    },
};

fn save(app: &mut App, format: SaveFormat) -> Outcome {
    with_chosen(app, Extent::Article, move |app, chosen| match app.client.config.save.prompt {
        Prompting::Never => save_in(app, chosen, format, None, None),
        _ => ask_for_name(app, chosen, 0, format),
    })
}

/// Asks for the chosen articles from the index `next` on, or for that one alone.
fn ask_for_name(app: &mut App, all: Chosen, next: usize, format: SaveFormat) -> Outcome {
    let first = all.articles[next].clone();
    let (chosen, later) = if app.client.config.save.prompt == Prompting::Always {
        let later = Some((all, next + 1)).filter(|(all, next)| *next < all.articles.len());
        (Chosen::from_iter([first.clone()]), later)
    } else {
        (all, None)
    };
    let work = move |client: &Client, task: &Task| {
        let mut names = client.saver.names(&first, format, task)?;
        names.extend(client.saver.archive_name(first.id, task));
        Ok(names)
    };
    app.start(Kind::Open, "Reading", work, move |app, names| {
        let count = counted(chosen.ids.len(), "article");
        let label = match format {
            SaveFormat::Mbox | SaveFormat::Rmail => format!("Append {count} to mbox"),
            SaveFormat::Mh => format!("Add {count} to MH folder"),
            SaveFormat::File | SaveFormat::Body => format!("Append {count} to file"),
            SaveFormat::Write => format!("Write {count} over file"),
        };
        let offered = names.iter().rev().map(|name| name.display().to_string());
        let history = app.history.entry("file").or_default();
        for name in offered {
            history.retain(|entry| *entry != name);
            history.push(name);
        }
        let note = format!("RET alone takes {}; M-p goes through other names.", names[0].display());
        let mut prompt = Prompt::new(label, "file", move |app, text| {
            let path = if text.is_empty() { names[0].clone() } else { typed_path(text)? };
            save_in(app, chosen.clone(), format, Some(path), later.clone())
        });
        prompt.note = Some(note);
        prompt.open(app)
    })
}

/// With no `path`, each goes where its own name says. Then a name is asked for those left for `later`.
fn save_in(
    app: &mut App,
    Chosen { articles, ids, .. }: Chosen,
    format: SaveFormat,
    path: Option<PathBuf>,
    later: Option<(Chosen, usize)>,
) -> Outcome {
    let work = move |client: &Client, task: &Task| {
        let mut places = BTreeSet::new();
        let batch = if path.is_some() { articles.len() } else { 1 };
        for articles in articles.chunks(batch) {
            let path = match &path {
                Some(path) => path.clone(),
                None => client.saver.names(&articles[0], format, task)?.remove(0),
            };
            places.insert(client.saver.save(articles, format, &path, task)?);
            let saved = articles.iter().map(|article| article.id).collect();
            client.mirror.edit_marks(&saved, MarkEdit::new(Mark::Saved, true))?;
        }
        Ok(match places.first().filter(|_| places.len() == 1) {
            Some(path) => path.display().to_string(),
            None => counted(places.len() as u64, "file"),
        })
    };
    app.start(Kind::Change, "Saving", work, move |app, place| {
        finished(app, &ids, format!("Saved {} in {place}", counted(ids.len(), "article")))?;
        later.map_or(Ok(()), |(all, next)| ask_for_name(app, all, next, format))
    })
}

fn form(app: &App) -> TextForm {
    match &app.typing.prefix {
        prefix if prefix.has_symbol('r') => TextForm::Raw,
        prefix if prefix.has_symbol('a') => TextForm::AllHeaders,
        _ => TextForm::UsualHeaders,
    }
}

/// Runs `action` on each article in turn, and shows what they all print.
fn feed(
    app: &mut App,
    ids: Vec<ArticleId>,
    form: TextForm,
    verb: &'static str,
    action: impl Fn(&Client, &[u8], &Task) -> topi_core::Result<String> + Send + 'static,
) -> Outcome {
    let all: ArticleSet = ids.iter().copied().collect();
    let work = move |client: &Client, task: &Task| {
        let mut printed = String::new();
        for (&id, done) in ids.iter().zip(0..) {
            task.control.step("Running", done, ids.len() as u64)?;
            printed += &action(client, &client.saver.written_out(id, form, task)?, task)?;
        }
        Ok(printed)
    };
    app.start(Kind::Change, "Running", work, move |app, printed| {
        finished(app, &all, format!("{verb} {}", counted(all.len(), "article")))?;
        if printed.trim().is_empty() { Ok(()) } else { app.show_text("Output", &printed) }
    })
}

fn pipe(app: &mut App, ids: Vec<ArticleId>) -> Outcome {
    let (form, lends_terminal) = (form(app), app.typing.prefix.has_symbol('t'));
    let label = format!("Pipe {} to", counted(ids.len() as u64, "article"));
    let submit = move |app: &mut App, text: &str| {
        let words = command_words(text)?;
        if lends_terminal {
            return pipe_on_terminal(app, ids.clone(), form, words);
        }
        let run = move |client: &Client, text: &[u8], task: &Task| {
            client.programs.run_filter(command_of(&words), text, task)
        };
        feed(app, ids.clone(), form, "Piped", run)
    };
    Prompt::new(label, "command", submit).open(app)
}

/// One run of the program gets them all.
fn pipe_on_terminal(
    app: &mut App,
    ids: Vec<ArticleId>,
    form: TextForm,
    words: Vec<String>,
) -> Outcome {
    let all: ArticleSet = ids.iter().copied().collect();
    let work = move |client: &Client, task: &Task| {
        let texts: topi_core::Result<Vec<_>> =
            ids.iter().map(|&id| client.saver.written_out(id, form, task)).collect();
        client.programs.input_file(&texts?.join(&b'\n'))
    };
    app.start(Kind::Open, "Reading", work, move |app, input| {
        let mut command = command_of(&words);
        command.stdin(input);
        app.hand_over(command, move |app, outcome| {
            outcome.and_then(|()| {
                finished(app, &all, format!("Piped {}", counted(all.len(), "article")))
            })
        })
    })
}

fn print(app: &mut App, ids: Vec<ArticleId>) -> Outcome {
    let form = form(app);
    feed(app, ids, form, "Printed", |client, text, task| {
        client.programs.print(text, task).map(|()| String::new())
    })
}

fn muttprint(app: &mut App, ids: Vec<ArticleId>) -> Outcome {
    let form = form(app);
    feed(app, ids, form, "Printed", |client, text, task| {
        let words =
            client.config.save.muttprint_command.clone().unwrap_or(vec!["muttprint".into()]);
        client.programs.run_filter(client.config.folder.command(&words), text, task)
    })
}
