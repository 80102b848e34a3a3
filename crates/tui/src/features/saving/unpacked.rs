//! Saving the files that were unpacked from articles, and a series as it is.

use std::ops::Range;
use std::sync::Arc;

use topi_core::services::unpacker::save_unpacked;
use topi_core::{Client, Task};
use topi_decode::Unpacked;
use topi_model::text::counted;

use crate::app::{Action, App};
use crate::error::Outcome;
use crate::features::process_marks::{Chosen, finished};
use crate::jobs::Kind;
use crate::overlay::Prompt;
use crate::prompts::typed_path;

/// Asks for a folder, saves that `range` of the files in it, and runs `then`.
pub fn save_files(
    app: &mut App,
    files: Arc<[Unpacked]>,
    range: Range<usize>,
    then: Action,
) -> Outcome {
    let label = format!("Save {} in folder", counted(range.len() as u64, "file"));
    let submit = move |app: &mut App, text: &str| {
        let folder = if text.is_empty() { ".".into() } else { typed_path(text)? };
        let (files, range) = (files.clone(), range.clone());
        let work = move |_: &Client, _: &Task| {
            Ok(match &save_unpacked(&files[range], &folder)?[..] {
                [path] => path.display().to_string(),
                paths => format!("{} in {}", counted(paths.len() as u64, "file"), folder.display()),
            })
        };
        app.start(Kind::Change, "Saving", work, move |app, place| {
            app.say(format!("Saved {place}"));
            then(app)
        })
    };
    Prompt::new(label, "file", submit).text("./").open(app)
}

pub fn save_series(app: &mut App, Chosen { articles, ids, .. }: Chosen) -> Outcome {
    let label = format!("Save {} as", counted(ids.len(), "article"));
    let submit = move |app: &mut App, text: &str| {
        let (articles, ids, path) = (articles.clone(), ids.clone(), typed_path(text)?);
        let work = move |client: &Client, task: &Task| {
            client.unpacker.save_series(articles.to_vec(), &path, task)
        };
        app.start(Kind::Change, "Saving", work, move |app, path| {
            finished(app, &ids, format!("Saved {}", path.display()))
        })
    };
    Prompt::new(label, "file", submit).open(app)
}
