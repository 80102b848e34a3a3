//! The steps that `C-_` takes back.

use topi_model::text::counted;
use topi_model::{ArticleId, ArticleSet, Mark, MarkChange};

use crate::app::App;
use crate::error::Outcome;
use crate::hooks::HOOKS;
use crate::successors::Successors;

const MAX_STEPS: usize = 2000;

enum Step {
    Marks(Vec<MarkChange>),
    /// Marks that are taken back together with the step before them.
    Attached(Vec<MarkChange>),
    Other(Box<dyn FnOnce(&mut App) -> Outcome>),
}

#[derive(Default)]
pub struct Undo {
    /// The latest last.
    steps: Vec<Step>,
    pub successors: Successors,
    /// The article that is being shown as a part of the latest step.
    attaches: Option<ArticleId>,
}

impl Undo {
    fn push(&mut self, step: Step) {
        self.attaches = None;
        if self.steps.len() == MAX_STEPS {
            self.steps.remove(0);
        }
        self.steps.push(step);
    }

    /// Makes a step that takes these changes back.
    pub fn push_marks(&mut self, made: &[MarkChange]) {
        let reads = |id: ArticleId| {
            let is_its = |it: &MarkChange| it.group == id.group && it.numbers.contains(id.number);
            made.iter().all(|it| it.mark == Mark::Read && it.on) && made.iter().any(is_its)
        };
        let step = if self.attaches.is_some_and(reads) { Step::Attached } else { Step::Marks };
        self.push(step(inverse(made)));
    }

    /// If showing this article marks it read, that becomes a part of the latest step.
    pub fn attach_reading_of(&mut self, id: ArticleId) {
        self.attaches = Some(id).filter(|_| !self.steps.is_empty());
    }

    pub fn attaches_reading_of(&self, id: ArticleId) -> bool {
        self.attaches == Some(id)
    }

    fn renumber(&self, changes: &mut [MarkChange]) {
        for change in changes {
            self.successors.renumber(change.group, &mut change.numbers);
        }
    }
}

impl App {
    /// Makes `take_back` the next step of undo. It has to say what it has undone.
    pub fn on_undo(&mut self, take_back: impl FnOnce(&mut Self) -> Outcome + 'static) {
        self.undo.push(Step::Other(Box::new(take_back)));
    }

    pub fn undo(&mut self) -> Outcome {
        match self.undo.steps.pop() {
            None => (HOOKS.nothing_to_undo)(self),
            Some(Step::Marks(mut changes)) => {
                self.undo.renumber(&mut changes);
                let told = describe_marks(self, &changes);
                self.change_in_visit(changes);
                told.map(|text| self.say(text))
            }
            Some(Step::Attached(mut changes)) => {
                self.undo.renumber(&mut changes);
                self.change_in_visit(changes);
                self.undo()
            }
            Some(Step::Other(take_back)) => take_back(self),
        }
    }
}

/// The changes that take these back.
pub fn inverse(changes: &[MarkChange]) -> Vec<MarkChange> {
    changes.iter().rev().map(MarkChange::inverse).collect()
}

/// What the changes are about to do, told by the mark that matters most.
fn describe_marks(app: &App, changes: &[MarkChange]) -> Outcome<String> {
    let reached = |mark, on| {
        let meant = changes.iter().filter(|it| (it.mark, it.on) == (mark, on));
        let mut articles = ArticleSet::default();
        for (change, group) in meant.filter_map(|it| Some((it, app.groups.get(it.group)?))) {
            articles |= &group.select(&change.numbers & &group.marks.present);
        }
        articles.len()
    };
    let telling = Mark::ALL.into_iter().filter(|&mark| mark != Mark::Read).chain([Mark::Read]);
    let cases = telling.flat_map(|mark| [(mark, true), (mark, false)]);
    let (count, mark, on) = cases
        .map(|(mark, on)| (reached(mark, on), mark, on))
        .rev()
        .max_by_key(|(count, ..)| *count)
        .filter(|(count, ..)| *count > 0)
        .ok_or("Nothing was undone: the articles that were marked have left their group")?;
    let state = match (mark, on) {
        (Mark::Read, false) => "unread again".into(),
        (_, true) => format!("{} again", mark.name()),
        (_, false) => format!("no longer {}", mark.name()),
    };
    Ok(format!("Undone: {} {state}", counted(count, "article")))
}
