//! Having each act recorded in order, and taking it back.

use std::collections::HashMap;
use std::sync::Arc;

use parking_lot::Mutex;
use topi_core::services::triage::{Done, Plan};
use topi_core::{Article, Client, Reach, Task};
use topi_model::{ArticleId, ArticleSet, Control};

use super::show_article_at_cursor;
use crate::ExitReport;
use crate::app::App;
use crate::error::{CommandError, Outcome};
use crate::jobs::Kind;

#[derive(Clone, Copy, Default, PartialEq)]
enum Progress {
    #[default]
    Waiting,
    Recorded,
    Failed,
}

/// One act, which the screen and the writer share.
#[derive(Clone)]
pub struct Step {
    articles: Arc<[Article]>,
    /// What messages call the articles.
    name: String,
    outcome: Arc<Mutex<(Progress, Done)>>,
}

impl Step {
    fn progress(&self) -> Progress {
        self.outcome.lock().0
    }

    /// The lock is not held meanwhile, since the screen's thread takes it too.
    fn take_back(
        &self,
        client: &Client,
        back: &mut Vec<(ArticleId, Article)>,
        task: &Task,
    ) -> topi_core::Result<()> {
        let mut done = std::mem::take(&mut self.outcome.lock().1);
        let outcome = client.triage.take_back(&mut done, back, task);
        self.outcome.lock().1 = done;
        outcome
    }
}

/// Hands the plan to the writer, and makes it the next step of undo.
pub fn record(app: &mut App, plan: Plan, articles: Arc<[Article]>, name: String) {
    let step = Step { articles, name, outcome: Arc::default() };
    let shared = step.outcome.clone();
    app.workers.write(move |client| {
        let mut done = Done::default();
        let outcome = client.triage.record(&plan, &mut done, &Task::default());
        *shared.lock() =
            (if outcome.is_ok() { Progress::Recorded } else { Progress::Failed }, done);
        outcome
    });
    app.features.triage.unrecorded.push(step.clone());
    remember(app, step);
}

fn remember(app: &mut App, step: Step) {
    app.on_undo(|app| {
        app.features.triage.undoing.push_back(step);
        undo_next(app)
    });
}

/// Lists again the articles of the acts that could not be recorded. The writer has told why.
pub fn list_what_failed(app: &mut App) -> Outcome {
    for step in std::mem::take(&mut app.features.triage.unrecorded) {
        match step.progress() {
            Progress::Waiting => app.features.triage.unrecorded.push(step),
            Progress::Recorded => {}
            Progress::Failed => put_back(app, &step, HashMap::new()),
        }
    }
    Ok(())
}

fn undo_next(app: &mut App) -> Outcome {
    let state = &mut app.features.triage;
    if state.is_undoing {
        return Ok(());
    }
    let Some(step) = state.undoing.pop_front() else { return Ok(()) };
    state.is_undoing = true;
    step.outcome.lock().1.renumber(|id| app.undo.latest(id));
    let work = move |client: &Client, task: &Task| {
        let mut back = Vec::new();
        let outcome = crate::workers::guarded(|| step.take_back(client, &mut back, task));
        Ok((step, back, outcome))
    };
    app.start(Kind::Change, "Undoing", work, |app, (step, back, outcome)| {
        app.features.triage.is_undoing = false;
        app.workers.push_now();
        for (old, new) in &back {
            app.undo.note_successor(*old, new.id);
        }
        put_back(app, &step, back.into_iter().collect());
        if let Err(source) = outcome {
            // The steps before it may count on it, so they wait too.
            let later = std::mem::take(&mut app.features.triage.undoing);
            for step in later.into_iter().rev().chain([step]) {
                remember(app, step);
            }
            return Err(CommandError::Caused { consequence: "Not undone".into(), source });
        }
        app.say(format!("Undone: {}", step.name));
        undo_next(app)
    })
}

/// Takes back, without the screen, the steps whose turn had not come when the user quit.
pub fn finish_undoing(app: &mut App, report: &mut ExitReport) {
    let task = Task::new(Control::default(), Reach::None);
    for step in std::mem::take(&mut app.features.triage.undoing) {
        if let Err(error) = step.take_back(&app.client, &mut Vec::new(), &task) {
            report.problems.push(format!("not undone: {}: {error}", step.name));
        }
    }
}

/// Lists a step's articles where they were listed. `back` has those that were filed, by old id.
fn put_back(app: &mut App, step: &Step, back: HashMap<ArticleId, Article>) {
    let mut returned = Vec::new();
    for old in step.articles.iter() {
        let id = app.undo.latest(old.id);
        if back.contains_key(&old.id) || app.groups.is_present(id) {
            let copies = old.copies.iter().map(|&copy| app.undo.latest(copy)).collect();
            returned.push((old.id, Article { id, copies, ..old.clone() }));
        }
    }
    for visit in app.all_visits() {
        let dismissed = &mut visit.features.triage.dismissed;
        let own = returned.iter().filter(|(old, _)| dismissed.contains(*old));
        let (ids, articles): (ArticleSet, Vec<Article>) = own.cloned().unzip();
        *dismissed -= &ids;
        let is_listed = |it: &&Article| visit.summary().row_of(it.id).is_some();
        let first = articles.first().or(returned.iter().map(|it| &it.1).find(is_listed));
        visit.features.triage.returning = first.map(|article| article.id);
        if !articles.is_empty() {
            visit.put_back(topi_core::Incoming::new(articles));
        }
    }
}

/// Puts the cursor on what has come back. In a long list that takes a moment to be listed.
pub fn go_to_returned(app: &mut App) -> Outcome {
    let Some(visit) = app.visits.last_mut() else { return Ok(()) };
    let Some(id) = visit.features.triage.returning.filter(|_| visit.due.is_empty()) else {
        return Ok(());
    };
    visit.features.triage.returning = None;
    let Some(row) = visit.summary().row_of(id) else { return Ok(()) };
    let line = visit.ancestry(row).filter(|&up| visit.is_folded(up)).last().unwrap_or(row);
    visit.go_to(line);
    show_article_at_cursor(app)
}
