//! Asking for a number or a path.

use std::path::{Path, PathBuf};

use topi_core::{Client, Task};
use topi_query::Completion;
use topi_system::paths::expand_home;

use crate::app::App;
use crate::error::Outcome;
use crate::jobs::Kind;
use crate::overlay::Prompt;

const MAX_CHOICES: usize = 200;

/// The numeric prefix, or else what the user then types.
pub fn ask_for_number(
    app: &mut App,
    label: &str,
    act: impl Fn(&mut App, i64) -> Outcome + 'static,
) -> Outcome {
    if let Some(number) = app.typing.prefix.number() {
        return act(app, number);
    }
    let submit = move |app: &mut App, text: &str| {
        act(app, text.trim().parse().map_err(|_| "Type a whole number")?)
    };
    Prompt::new(label, "number", submit).open(app)
}

pub fn typed_path(text: &str) -> Outcome<PathBuf> {
    if text.is_empty() { Err("Type a path".into()) } else { Ok(expand_home(Path::new(text))) }
}

/// A prompt in which TAB completes paths.
pub fn path_prompt(
    app: &mut App,
    label: &str,
    submit: impl Fn(&mut App, &str) -> Outcome + 'static,
) -> Prompt {
    app.folder_listings.clear();
    Prompt::new(label, "file", submit).completing(files).on_change(list_folder)
}

/// Reads the folder that is being typed in the background, so that TAB has its files at hand.
fn list_folder(app: &mut App, prompt: &mut Prompt) {
    let text = prompt.editor.text();
    let folder = text[..text.rfind('/').map_or(0, |slash| slash + 1)].to_owned();
    let work = move |_: &Client, _: &Task| {
        let path = expand_home(Path::new(if folder.is_empty() { "." } else { &folder }));
        let completion = |entry: std::fs::DirEntry| {
            let slash = if entry.path().is_dir() { "/" } else { "" };
            Some(format!(
                "{folder}{}{slash}",
                entry.file_name().to_str().filter(|it| !it.contains(char::is_control))?
            ))
        };
        let mut files: Vec<String> =
            path.read_dir().into_iter().flatten().flatten().filter_map(completion).collect();
        files.sort();
        Ok((folder, files))
    };
    let started = app.start(Kind::Quiet, "", work, |app, (folder, files)| {
        app.folder_listings.insert(folder, files);
        Ok(())
    });
    app.report(started);
}

fn files(app: &App, typed: &str) -> Completion {
    let folder = &typed[..typed.rfind('/').map_or(0, |slash| slash + 1)];
    let listed = app.folder_listings.get(folder).into_iter().flatten();
    let choices = listed.filter(|it| it.starts_with(typed)).take(MAX_CHOICES).cloned().collect();
    Completion { start: 0, choices }
}
