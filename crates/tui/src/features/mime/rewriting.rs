//! Taking parts out of a stored article, and putting others in.

use std::sync::Arc;

use topi_core::services::viewers::type_of_name;
use topi_core::{Client, Error, Task};
use topi_display::rewriting::{Entity, as_multipart, with_entity};
use topi_mime::{Message, Part};
use topi_model::ArticleId;

use super::part;
use crate::app::App;
use crate::error::{CommandError, JobError, Outcome};
use crate::features::editing;
use crate::features::saving::parts::save_then;
use crate::jobs::Kind;
use crate::overlay::Prompt;
use crate::prompts::typed_path;

/// The article, if that part of it can be changed.
fn changeable(app: &mut App, number: usize) -> Outcome<ArticleId> {
    let pane = app.pane()?;
    if !pane.message.seals.is_empty() {
        return Err("A signed or encrypted article cannot be changed".into());
    }
    part(&pane.message, number)?
        .span()
        .map(|_| pane.id)
        .ok_or(CommandError::Core(JobError::NestedPart.into()))
}

fn exchange(
    app: &mut App,
    id: ArticleId,
    number: usize,
    done: &'static str,
    entity: impl FnOnce(Part) -> topi_core::Result<Entity> + Send + 'static,
) -> Outcome {
    editing::replace(app, id, done, move |client: &Client, task: &Task| {
        let message = client.mirror.message(id, task)?;

        let part = message.part(number).ok_or(JobError::NestedPart)?;
        with_entity(&message, part, &entity(part)?).ok_or(JobError::NestedPart.into())
    })
}

pub fn delete(app: &mut App, number: usize) -> Outcome {
    let id = changeable(app, number)?;
    let subject = app.pane()?.message.head().text("subject").unwrap_or_default();
    let name = topi_core::describe_articles(&[id].into_iter().collect(), &subject, &[]);
    app.confirm(format!("Delete part {number} from {name}?"), move |app| {
        exchange(app, id, number, "Deleted the part", |part| Ok(Entity::deleted(part)))
    })
}

pub fn strip(app: &mut App, number: usize) -> Outcome {
    let id = changeable(app, number)?;
    save_then(app, number, move |app, path| {
        let path = std::path::absolute(&path).unwrap_or(path);
        exchange(app, id, number, "Saved the part and took it out", move |part| {
            Ok(Entity::stored_at(part, &path.to_string_lossy()))
        })
    })
}

pub fn replace(app: &mut App, number: usize) -> Outcome {
    let id = changeable(app, number)?;
    let submit = move |app: &mut App, text: &str| {
        let path = typed_path(text)?;
        exchange(app, id, number, "Replaced the part", move |_| {
            let content = std::fs::read(&path)
                .map_err(|source| Error::Read { path: path.clone(), source })?;
            let name = path.file_name().unwrap_or_default().to_string_lossy();
            Ok(Entity::file(&name, &type_of_name(&name), &content))
        })
    };
    Prompt::new(format!("Replace part {number} with the file"), "file", submit).open(app)
}

/// Only the view changes.
pub fn repair(app: &mut App) -> Outcome {
    app.with_pane(|app| {
        let id = app.pane()?.id;
        let work = move |client: &Client, task: &Task| {
            let repaired = as_multipart(&client.mirror.message(id, task)?);
            let repaired = repaired.ok_or(JobError::NoBoundary)?;
            client.display.for_reading(id, Message::parse(repaired, None), task)
        };
        app.start(Kind::Read, "Reading", work, |app, message| {
            let wash = app.usual_wash.clone();
            let pane = app.pane()?;
            (pane.message, pane.wash) = (Arc::new(message), wash);
            app.lay_out_again()
        })
    })
}
