//! Saving the parts of articles as files.

use std::path::PathBuf;

use regex::Regex;
use topi_core::config::Pattern;
use topi_core::files::save_file;
use topi_core::services::viewers::File;
use topi_core::{Client, Task};
use topi_mime::Part;
use topi_model::ArticleId;
use topi_model::text::counted;

use crate::app::App;
use crate::error::Outcome;
use crate::features::mime::{file_of, part};
use crate::features::process_marks::{finished, with_targets};
use crate::jobs::Kind;
use crate::overlay::Prompt;
use crate::prompts::typed_path;

/// Asks where to save the part, saves it, and tells `then` where it went.
pub fn save_then(
    app: &mut App,
    number: usize,
    then: impl Fn(&mut App, PathBuf) -> Outcome + Clone + Send + 'static,
) -> Outcome {
    let (file, message) = (file_of(app, number)?, app.pane()?.message.clone());
    let proposal =
        format!("./{}", app.client.viewers.name_of_part(part(&message, number)?, number));
    let submit = move |app: &mut App, text: &str| {
        let (file, path) = (file.clone(), typed_path(text)?);
        let work = move |client: &Client, _: &Task| {
            let File { name, content, .. } = file(client)?;
            save_file(&if path.is_dir() { path.join(name) } else { path }, &content)
        };
        app.start(Kind::Change, "Saving", work, then.clone())
    };
    Prompt::new("Save as", "file", submit).text(&proposal).open(app)
}

pub fn save(app: &mut App, number: usize) -> Outcome {
    save_then(app, number, |app, path| {
        app.say(format!("Saved {}", path.display()));
        Ok(())
    })
}

pub fn save_attachments(app: &mut App) -> Outcome {
    if !app.typing.prefix.is_given() || app.typing.prefix.number().is_some() {
        return save_parts(app, None);
    }
    let submit = |app: &mut App, text: &str| save_parts(app, Some(text.parse::<Pattern>()?.0));
    Prompt::new("Save parts whose type matches", "type", submit).text("image/").open(app)
}

/// Those whose type matches, or with no pattern the attachments.
fn save_parts(app: &mut App, types: Option<Regex>) -> Outcome {
    with_targets(app, |app, ids| ask_for_folder(app, ids, types))
}

fn ask_for_folder(app: &mut App, ids: Vec<ArticleId>, types: Option<Regex>) -> Outcome {
    let submit = move |app: &mut App, text: &str| {
        let (ids, types, folder) = (ids.clone(), types.clone(), typed_path(text)?);
        let work = move |client: &Client, task: &Task| {
            let is_wanted = |part: Part| {
                types.as_ref().map_or(part.is_attachment(), |it| it.is_match(part.mime_type()))
            };
            let mut saved = 0;
            for &id in &ids {
                task.control.check()?;
                let message =
                    client.display.for_reading(id, client.mirror.message(id, task)?, task)?;
                for (part, number) in message.parts().zip(1..).filter(|(part, _)| is_wanted(*part))
                {
                    save_file(
                        &folder.join(client.viewers.name_of_part(part, number)),
                        &part.content(),
                    )?;
                    saved += 1;
                }
            }
            let message = format!("Saved {} in {}", counted(saved, "attachment"), folder.display());
            Ok((ids.into_iter().collect(), message))
        };
        app.start(Kind::Change, "Saving", work, |app, (ids, message)| finished(app, &ids, message))
    };
    Prompt::new("Save attachments in", "file", submit).text("./").open(app)
}
