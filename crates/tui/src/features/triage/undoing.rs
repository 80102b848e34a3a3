//! Having each act recorded in order, and taking it back.

use std::sync::Arc;

use parking_lot::Mutex;
use topi_core::services::triage::{Done, Plan};
use topi_core::{Article, Client, Group, Incoming, Reach, Task};
use topi_model::{ArticleId, ArticleSet, Control};

use super::show_article_at_cursor;
use crate::ExitReport;
use crate::app::App;
use crate::error::{CommandError, Outcome};
use crate::jobs::Kind;
use crate::rearranging::FEW;
use crate::successors::{Succession, Successors};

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
            Progress::Failed => {
                let present = Group::articles_of(app.groups.all());
                put_back(app, Returned::new(&step, &app.undo.successors, &present));
            }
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
    let mut successors = app.undo.successors.clone();
    let work = move |client: &Client, task: &Task| {
        step.outcome.lock().1.renumber(|group, numbers| successors.renumber(group, numbers));
        let mut back = Vec::new();
        let outcome = crate::workers::guarded(|| step.take_back(client, &mut back, task));
        let succession = Succession::new(&back);
        successors.add(succession.clone());
        let mut present = Group::articles_of(&client.mirror.groups().unwrap_or_default());
        present.extend(back.iter().map(|(_, new)| new.id));
        Ok((Returned::new(&step, &successors, &present), succession, step, outcome))
    };
    app.start(Kind::Change, "Undoing", work, |app, (returned, succession, step, outcome)| {
        app.features.triage.is_undoing = false;
        app.workers.push_now();
        app.undo.successors.add(succession);
        put_back(app, returned);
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

/// The articles of a step that are in their folders again.
struct Returned {
    /// Each with the id that it had.
    pairs: Vec<(ArticleId, Article)>,
    olds: ArticleSet,
    /// Made beforehand for the list that is to get them all, since they may be very many.
    all: Option<Incoming>,
}

impl Returned {
    fn new(step: &Step, successors: &Successors, present: &ArticleSet) -> Self {
        let mut pairs = Vec::new();
        for old in step.articles.iter() {
            let id = successors.latest(old.id);
            if present.contains(id) {
                let copies = old.copies.iter().map(|&copy| successors.latest(copy)).collect();
                pairs.push((old.id, Article { id, copies, ..old.clone() }));
            }
        }
        let all = Some(Incoming::new(pairs.iter().map(|(_, new)| new.clone()).collect()));
        Self { olds: pairs.iter().map(|&(old, _)| old).collect(), all, pairs }
    }
}

/// Lists articles where they were listed.
fn put_back(app: &mut App, mut returned: Returned) {
    for visit in app.all_visits() {
        let own = &visit.features.triage.dismissed & &returned.olds;
        visit.features.triage.dismissed -= &own;
        let is_here = |(old, new): &&(ArticleId, Article)| {
            own.contains(*old) || (own.is_empty() && visit.summary().row_of(new.id).is_some())
        };
        let here = returned.pairs.iter().filter(is_here).map(|(_, new)| new);
        let first = here.clone().next().map(|article| article.id);
        if !own.is_empty() {
            let all = returned.all.take_if(|_| own == returned.olds);
            let articles = all.unwrap_or_else(|| Incoming::new(here.cloned().collect()));
            visit.put_back(articles);
        }
        visit.features.triage.returning = first;
    }
    if returned.pairs.len() >= FEW {
        app.jobs.drop_later(returned);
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
