//! The first words and the attachments of the articles in view.
//!
//! They are read in a job, so a line lacks them until that has answered. What is on this machine
//! is read first, and does not wait for what must be fetched.

use std::collections::HashMap;
use std::sync::Arc;

use topi_core::services::previews::Preview;
use topi_core::{Client, Reach, Task};
use topi_model::{ArticleId, ArticleSet};

use crate::app::App;
use crate::error::Outcome;
use crate::jobs::Kind;
use crate::visit::Visit;

/// Of a longer conversation, only the last articles are looked at for attachments.
const ARTICLES_OF_A_LINE: usize = 8;

/// One way of getting previews.
#[derive(Default)]
struct Pass {
    asked: ArticleSet,
    /// A job that is at work has a copy.
    ticket: Arc<()>,
}

#[derive(Default)]
pub struct Previews {
    known: HashMap<ArticleId, Preview>,
    local: Pass,
    remote: Pass,
}

impl Pass {
    fn is_busy(&self) -> bool {
        Arc::strong_count(&self.ticket) > 1
    }
}

impl Previews {
    pub fn get(&self, id: ArticleId) -> Option<&Preview> {
        self.known.get(&id)
    }
}

impl App {
    pub fn shows_previews(&self, visit: &Visit) -> bool {
        !visit.has_sought_words()
            && visit.settings(&self.client).preview != self.is_preview_switched
    }

    /// How many lines of the screen each line of the summary takes, unless it wraps.
    pub fn line_height(&self, visit: &Visit) -> u16 {
        if self.shows_previews(visit) || self.shows_snippets(visit) { 2 } else { 1 }
    }
}

/// The articles of the lines in view whose previews are not known.
fn lacking(visit: &Visit, height: usize) -> ArticleSet {
    let mut lacking = ArticleSet::default();
    for row in visit.lines().rows_from(visit.top).take(height) {
        let rows = visit.rows_of_line(row).rev().take(ARTICLES_OF_A_LINE);
        let articles = rows.map(|row| visit.summary().article(row));
        let ids = articles.chain([visit.article_of_line(row)]).map(|article| article.id);
        lacking.extend(ids.filter(|&id| visit.previews.get(id).is_none()));
    }
    lacking
}

/// Starts reading the previews that the summary on the screen lacks.
pub fn keep_up(app: &mut App, height: usize) -> Outcome {
    let Some(visit) = app.preview.as_ref().or(app.visits.last()) else { return Ok(()) };
    let is_wanted =
        app.shows_previews(visit) || visit.line_format(&app.client).has_field("attachment");
    if !is_wanted || visit.previews.local.is_busy() {
        return Ok(());
    }
    let lacking = lacking(visit, height);
    let may_fetch = app.preview.is_none() && app.client.mirror.servers.is_plugged();
    let Some(visit) = app.preview.as_mut().or(app.visits.last_mut()) else { return Ok(()) };
    let Previews { local, remote, .. } = &mut visit.previews;
    let (pass, reach) = if !(&lacking - &local.asked).is_empty() {
        (local, Reach::None)
    } else if may_fetch && !remote.is_busy() {
        (remote, Reach::All)
    } else {
        return Ok(());
    };
    let wanted = &lacking - &pass.asked;
    if wanted.is_empty() {
        return Ok(());
    }
    pass.asked |= &wanted;
    let ticket = pass.ticket.clone();
    let work = move |client: &Client, task: &Task| client.previews.of(&wanted, &task.within(reach));
    app.start(Kind::Quiet, "", work, move |app, found| {
        let visits = app.preview.iter_mut().chain(&mut app.visits).chain(&mut app.parked);
        let mut all = visits.map(|visit| &mut visit.previews);
        let has_ticket = |pass: &Pass| Arc::ptr_eq(&pass.ticket, &ticket);
        if let Some(previews) = all.find(|it| has_ticket(&it.local) || has_ticket(&it.remote)) {
            previews.known.extend(found);
        }
        Ok(())
    })
}
