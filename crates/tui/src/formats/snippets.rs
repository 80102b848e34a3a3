//! The snippets of the hits in view. They are made in a job, so a line lacks its own until then.

use std::sync::Arc;

use topi_core::flows::find;
use topi_core::{Client, Task};

use crate::app::App;
use crate::error::Outcome;
use crate::jobs::Kind;
use crate::visit::Visit;

impl App {
    /// An open pane shows the words in their place, and leaves the list no room.
    pub fn shows_snippets(&self, visit: &Visit) -> bool {
        visit.has_sought_words()
            && visit.open_pane().is_none()
            && visit.settings(&self.client).snippets != self.is_preview_switched
    }
}

/// Starts making the snippets that the results on the screen lack.
pub fn keep_up(app: &mut App, height: usize) -> Outcome {
    let visit = app.preview.as_ref().or(app.visits.last());
    let Some(visit) = visit.filter(|visit| app.shows_snippets(visit)) else { return Ok(()) };
    let findings = &visit.findings;
    let rows = visit.lines().rows_from(visit.top).take(height);
    let mut ids = Vec::from_iter(rows.map(|row| visit.article_of_line(row).id));
    ids.retain(|id| !findings.snippets.contains_key(id));
    if ids.is_empty() || Arc::strong_count(&findings.ticket) > 1 {
        return Ok(());
    }
    let (words, ticket) = (findings.words.clone(), findings.ticket.clone());
    let work = move |client: &Client, task: &Task| {
        // What cannot be read now is not asked for again.
        let mut snippets = find::snippets(client, &ids, &words, task).unwrap_or_default();
        snippets.resize(ids.len(), None);
        Ok(Vec::from_iter(ids.into_iter().zip(snippets)))
    };
    app.start(Kind::Quiet, "", work, move |app, snippets| {
        let mut visits = app.preview.iter_mut().chain(&mut app.visits).chain(&mut app.parked);
        if let Some(visit) = visits.find(|visit| Arc::ptr_eq(&visit.findings.ticket, &ticket)) {
            visit.findings.snippets.extend(snippets);
        }
        Ok(())
    })
}
