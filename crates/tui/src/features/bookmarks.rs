//! Having an article open at the line where the user left off.

use std::collections::HashMap;

use topi_core::{Client, Task};
use topi_model::ArticleSet;

use crate::app::App;
use crate::error::Outcome;
use crate::visit::Visit;

#[derive(Default)]
pub struct VisitState {
    /// By Message-ID.
    lines: HashMap<String, u32>,
}

pub fn prepared(client: &Client, visit: &mut Visit, _: &Task) -> topi_core::Result<()> {
    visit.features.bookmarks.lines = client.annotations.bookmarks(visit.summary().articles())?;
    Ok(())
}

pub fn shown(app: &mut App, _: &ArticleSet) -> Outcome {
    let id = app.pane()?.id;
    let visit = app.visit()?;
    if let Ok(article) = visit.current()
        && article.id == id
        && let Some(&line) = visit.features.bookmarks.lines.get(article.overview.message_id())
    {
        let pane = app.pane()?;
        pane.top = (line as usize).min(pane.document.lines.len().saturating_sub(1));
    }
    Ok(())
}

pub fn set(app: &mut App) -> Outcome {
    let line = app.pane()?.top as u32;
    let visit = app.visit()?;
    let message_id = visit.current()?.overview.message_id().to_owned();
    visit.features.bookmarks.lines.insert(message_id.clone(), line);
    app.workers.write(move |client| client.annotations.set_bookmark(&message_id, Some(line)));
    app.say("The article will open here");
    Ok(())
}

pub fn remove(app: &mut App) -> Outcome {
    let visit = app.visit()?;
    let message_id = visit.current()?.overview.message_id().to_owned();
    visit.features.bookmarks.lines.remove(&message_id).ok_or("This article has no bookmark")?;
    app.workers.write(move |client| client.annotations.set_bookmark(&message_id, None));
    app.say("The bookmark is gone");
    Ok(())
}
