//! A summary's scores, from entering it on.

use std::path::PathBuf;
use std::sync::Arc;

use topi_core::services::scoring::{Judgement, ScoreList, ScoreRequest, Scoring};
use topi_core::{Article, Client, Group, Summary, Task};
use topi_model::text::safe_line;
use topi_model::{ArticleId, ArticleSet, GroupId, Mark, MarkEdit};
use topi_rules::only_read;

use crate::app::App;
use crate::choices::Direction;
use crate::error::{CommandError, JobError, Outcome};
use crate::features::expiry::auto_expire_changes;
use crate::features::moving::next_unread_row;
use crate::jobs::Kind;
use crate::visit::Visit;

pub type Scores = Vec<(ArticleId, i64)>;
/// What the rules gave, where that is not 0. Any other score was set by hand.
pub(super) type ByRules = foldhash::HashMap<ArticleId, i64>;

#[derive(Default)]
pub struct VisitState {
    /// By this a job finds the visit again.
    pub(super) ticket: Arc<()>,
    pub(super) found: Arc<Scoring>,
    pub(super) by_rules: Arc<ByRules>,
    pub(super) scored: ArticleSet,
    /// How many articles the summary had at the last look. `None` if it was entered unscored.
    pub(super) counted: Option<usize>,
    /// The articles that were too low at the last look. One that is then made unread stays so.
    pub(super) low: ArticleSet,
    pub(super) current_file: Option<PathBuf>,
}

impl VisitState {
    /// Where new entries go while an article of this group is at the cursor.
    pub fn file_for(&self, group: GroupId) -> Option<&PathBuf> {
        self.current_file.as_ref().or(self.found.groups.get(&group).map(|rules| &rules.score_file))
    }

    pub(super) fn by_hand(&self, article: &Article) -> i64 {
        by_hand(&self.by_rules, article)
    }
}

/// The part of an article's score that no rule has given.
pub(super) fn by_hand(by_rules: &ByRules, article: &Article) -> i64 {
    article.score.saturating_sub(by_rules.get(&article.id).copied().unwrap_or(0))
}

/// Records what the rules have given these articles.
pub(super) fn record(
    by_rules: &mut ByRules,
    scores: impl Iterator<Item = (ArticleId, i64)>,
    found: &Scoring,
) {
    for (id, score) in scores {
        match found.overruled.get(&id).copied().unwrap_or(score) {
            0 => by_rules.remove(&id),
            score => by_rules.insert(id, score),
        };
    }
}

pub(super) fn request(visit: &Visit) -> ScoreRequest {
    ScoreRequest { is_summary: !visit.is_search(), ..ScoreRequest::default() }
}

pub(super) fn current_group(app: &App) -> Outcome<Group> {
    let id = app.this_visit()?.current()?.id.group;
    app.groups.get(id).cloned().ok_or(CommandError::GroupGone)
}

/// Where new entries go.
pub(super) fn current_file(app: &App) -> Outcome<PathBuf> {
    let visit = app.this_visit()?;
    let file = visit.features.scoring.file_for(visit.current()?.id.group);
    file.cloned().ok_or_else(|| "Scoring is turned off here".into())
}

pub(super) fn ticked(groups: &[Group]) -> ArticleSet {
    ArticleSet::from_groups(groups.iter().map(|group| (group.id, group.marks.with(Mark::Ticked))))
}

/// Looks only at the articles whose scores have `changed`, if those are known and that will do.
/// Of the others, those that were `low` stay so.
pub(super) fn judge(
    summary: &Summary,
    found: &Scoring,
    low: &ArticleSet,
    changed: Option<&ArticleSet>,
) -> Judgement {
    match changed.filter(|_| !found.judges_threads()) {
        Some(changed) => {
            let mut judgement = found.judge(&Vec::from_iter(summary.among(changed).cloned()));
            judgement.low |= &(low - changed);
            judgement
        }
        None => found.judge(summary.articles()),
    }
}

pub(super) fn judge_visit(visit: &Visit, changed: Option<&ArticleSet>) -> Judgement {
    judge(visit.summary(), &visit.features.scoring.found, &visit.features.scoring.low, changed)
}

/// Hides what scores too low, except `spared`. A summary is never left with nothing to show.
pub(super) fn expunge(visit: &mut Visit, judgement: &Judgement, spared: &ArticleSet) {
    if visit.is_search() {
        return;
    }
    let hidden = &judgement.expunged - spared;
    if !hidden.is_empty() && !(visit.summary().shown() - &hidden).is_empty() {
        visit.rearrange_soon(move |summary| summary.expunge(&hidden));
    }
}

/// Notes what the rules have given, so that scores set by hand can be told from that.
pub fn prepared(_: &Client, visit: &mut Visit, _: &Task) -> topi_core::Result<()> {
    let Some(found) = visit.scoring.take() else { return Ok(()) };
    let (articles, mut by_rules) = (visit.summary().articles(), ByRules::default());
    record(&mut by_rules, articles.iter().map(|article| (article.id, article.score)), &found);
    visit.features.scoring = VisitState {
        found: Arc::new(found),
        by_rules: Arc::new(by_rules),
        scored: visit.summary().own_ids().clone(),
        counted: Some(articles.len()),
        ..VisitState::default()
    };
    Ok(())
}

pub fn entered(app: &mut App) -> Outcome {
    keep_up(app)?;
    let judgement = judge_visit(app.visit()?, None);
    apply_thresholds(app, judgement)?;
    let visit = app.visit()?;
    if visit.current().is_ok_and(|start| visit.features.scoring.low.contains(start.id))
        && let Some(row) = next_unread_row(app, Direction::Forward)
            .or_else(|| next_unread_row(app, Direction::Backward))
    {
        app.visit()?.go_to(row);
    }
    Ok(())
}

/// Has the files learn which of their entries have matched.
pub(super) fn keep_up(app: &mut App) -> Outcome {
    let visit = app.visit()?;
    let upkeep = std::mem::take(&mut Arc::make_mut(&mut visit.features.scoring.found).upkeep);
    if !upkeep.is_empty() && !visit.is_search() {
        write(app, |client, task| client.score_learner.keep_up(upkeep, task));
    }
    Ok(())
}

/// Runs `work` on the writer's thread, which quitting waits for.
pub(super) fn write(
    app: &mut App,
    work: impl FnOnce(&Client, &Task) -> topi_core::Result<()> + Send + 'static,
) {
    app.workers.write(|client| {
        let task = Task::default();
        work(client, &task)?;
        match task.take_problems().pop() {
            Some(problem) => Err(JobError::Partial(problem).into()),
            None => Ok(()),
        }
    });
}

/// Marks read the articles whose scores have become too low, and unread again those that have
/// recovered.
pub(super) fn apply_thresholds(app: &mut App, mut judgement: Judgement) -> Outcome {
    let Some(visit) = app.visits.last_mut().filter(|visit| !visit.is_search()) else {
        return Ok(());
    };
    judgement.low |= &judgement.killed;
    let fallen = app.groups.unread_among(&(&judgement.low - &visit.features.scoring.low));
    let mut by_score = visit.signs.having('X');
    by_score |= &visit.signs.having('Y');
    let recovered = &by_score & &(&visit.features.scoring.low - &judgement.low);
    let untouched = |(id, numbers)| Some((id, numbers & &only_read(&app.groups.get(id)?.marks)));
    let risen = ArticleSet::from_groups(recovered.groups().filter_map(untouched));
    visit.signs.set(&fallen, 'Y');
    visit.signs.set(&(&fallen & &judgement.killed), 'X');
    visit.signs.remove(&risen);
    visit.features.scoring.low = judgement.low;
    let (fallen, risen) =
        (visit.summary().with_copies(&fallen), visit.summary().with_copies(&risen));
    let mut changes = app.groups.changes(&fallen, MarkEdit::new(Mark::Read, true));
    changes.extend(auto_expire_changes(app, &fallen));
    changes.extend(app.groups.changes(&risen, MarkEdit::new(Mark::Read, false)));
    // They follow from the scores, so they are no step of undo; but Q takes them back.
    app.visit()?.changes.extend(changes.iter().cloned());
    app.write_marks(changes);
    Ok(())
}

pub(super) fn is_on_screen(app: &App, ticket: &Arc<()>) -> bool {
    app.visits.last().is_some_and(|visit| Arc::ptr_eq(&visit.features.scoring.ticket, ticket))
}

/// Scores some articles on a job, or else all, and has `digest` there pick out what the screen needs.
/// `then` runs only if their summary is still the one on the screen.
pub(super) fn start_scoring<T: Send + 'static>(
    app: &mut App,
    kind: Kind,
    only: Option<Vec<Article>>,
    request: ScoreRequest,
    digest: impl FnOnce(&[Article], ScoreList, Scoring) -> T + Send + 'static,
    then: impl FnOnce(&mut App, T) -> Outcome + Send + 'static,
) -> Outcome {
    let visit = app.visit()?;
    let (ticket, all) =
        (visit.features.scoring.ticket.clone(), only.is_none().then(|| visit.summary().clone()));
    let work = move |client: &Client, task: &Task| {
        let articles =
            only.as_deref().or(all.as_deref().map(Summary::articles)).unwrap_or_default();
        let mut found = client.scoring.scoring_of(articles, &request, task)?;
        Ok(digest(articles, std::mem::take(&mut found.scores), found))
    };
    app.start(kind, "Scoring", work, move |app, digest| {
        if is_on_screen(app, &ticket) { then(app, digest) } else { Ok(()) }
    })
}

/// `%s`: the score file that new rules go to.
pub fn mode_line_field(app: &App, visit: &Visit, field: &str) -> Option<String> {
    if field != "s" {
        return None;
    }
    let file = visit.article_in_view().and_then(|it| visit.features.scoring.file_for(it.id.group));
    Some(file.map(|path| safe_line(&app.client.score_folder.name(path)).into()).unwrap_or_default())
}
