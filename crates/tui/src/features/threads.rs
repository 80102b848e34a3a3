//! Folding threads, moving among them, and their order.

use std::collections::BTreeSet;
use std::sync::Arc;

use topi_core::Summary;
use topi_model::text::counted;
use topi_rules::{Sort, SortKey, Threading};

use super::process_marks::with_picked;
use crate::app::App;
use crate::choices::Direction;
use crate::error::Outcome;
use crate::keymap::{Mode, Topic, commands};
use crate::visit::Visit;

pub const THREADS: Topic = Topic {
    title: "Threads",
    modes: &[Mode::Summary],
    commands: commands! {
        "next-thread" ["T n", "C-M-n", "C-M-f", "M-<down>"] "gnus-summary-next-thread" "To the next thread" => |app| to_thread(app, 1);
        "previous-thread" ["T p", "C-M-p", "C-M-b", "M-<up>"] "gnus-summary-prev-thread" "To the previous thread" => |app| to_thread(app, -1);
        "top-of-thread" ["T o"] "gnus-summary-top-thread" "To the top of this thread" => |app| up(app, usize::MAX);
        "up-thread" ["T u", "C-M-u"] "gnus-summary-up-thread" "To the article above in the thread" => |app| up(app, app.typing.prefix.count().unsigned_abs() as usize);
        "down-thread" ["T d"] "gnus-summary-down-thread" "To the first reply" => down;
        "fold-thread" ["T h", "C-M-h"] "gnus-summary-hide-thread" "Fold the thread from here" => fold;
        "unfold-thread" ["T s", "C-M-s"] "gnus-summary-show-thread" "Unfold it" => unfold;
        "fold-all-threads" ["T H"] "gnus-summary-hide-all-threads" "Fold every thread" => App::fold_all;
        "unfold-all-threads" ["T S"] "gnus-summary-show-all-threads" "Unfold every thread" => |app| app.visit().map(Visit::unfold_all);
        "toggle-threads" ["T T", "C-M-t"] "gnus-summary-toggle-threads" "List with or without threads" => toggle_threads;
        "raise-thread" ["T i"] "gnus-summary-raise-thread" "Raise the scores of the thread from here; N: by N" => |app| change_scores(app, 1);
        "lower-thread" ["T l", "C-M-l"] "gnus-summary-lower-thread" "Lower them" => |app| change_scores(app, -1);
        "rethread" ["T t"] "gnus-summary-rethread-current" "Thread this thread by its References alone" => rethread_current;
        "reparent" ["T ^"] "gnus-summary-reparent-thread" "Hang it under the marked article, or the one above" => reparent;
        "adopt-marked" ["T M-^"] "gnus-summary-reparent-children" "Hang the marked articles under it" => adopt_marked;
    },
};

pub const SORTING: Topic = Topic {
    title: "Sorting (C-u reverses)",
    modes: &[Mode::Summary],
    commands: commands! {
        "sort-by-date" ["C-c C-s C-d"] "gnus-summary-sort-by-date" "By date" => |app| sort(app, SortKey::Date);
        "sort-by-number" ["C-c C-s C-n"] "gnus-summary-sort-by-number" "By arrival" => |app| sort(app, SortKey::Number);
        "sort-by-author" ["C-c C-s C-a"] "gnus-summary-sort-by-author" "By author" => |app| sort(app, SortKey::Author);
        "sort-by-recipient" ["C-c C-s C-t"] "gnus-summary-sort-by-recipient" "By recipient" => |app| sort(app, SortKey::Recipient);
        "sort-by-subject" ["C-c C-s C-s"] "gnus-summary-sort-by-subject" "By subject" => |app| sort(app, SortKey::Subject);
        "sort-by-lines" ["C-c C-s C-l"] "gnus-summary-sort-by-lines" "By number of lines" => |app| sort(app, SortKey::Lines);
        "sort-by-size" ["C-c C-s C-c"] "gnus-summary-sort-by-chars" "By size" => |app| sort(app, SortKey::Chars);
        // A terminal sends RET for Gnus' C-m, and TAB for its C-i.
        "sort-by-latest" ["C-c C-s RET C-d"] "gnus-summary-sort-by-most-recent-date" "The thread with the latest article first" => |app| sort(app, SortKey::MostRecentDate);
        "sort-by-latest-number" ["C-c C-s RET C-n"] "gnus-summary-sort-by-most-recent-number" "The thread with the last arrival first" => |app| sort(app, SortKey::MostRecentNumber);
        "sort-by-score" ["C-c C-s TAB"] "gnus-summary-sort-by-score" "The highest score first" => |app| sort(app, SortKey::Score);
        "sort-by-total-score" ["C-c C-s t"] "" "The thread with the highest sum of scores first" => |app| sort(app, SortKey::TotalScore);
        "shuffle" ["C-c C-s r"] "" "At random" => shuffle;
        "sort-as-configured" ["C-c C-s C-o"] "gnus-summary-sort-by-original" "In the configured order" => sort_as_configured;
    },
};

fn to_thread(app: &mut App, direction: i64) -> Outcome {
    let count = direction * app.typing.prefix.count();
    let visit = app.visit()?;
    for _ in 0..count.unsigned_abs() {
        let root_of = |row| visit.ancestry(row).last();
        let root = root_of(visit.row()?).unwrap_or(0);
        let next = match count {
            1.. => Some(visit.summary().rows()[root].end())
                .filter(|row| visit.all_rows().contains(row)),
            _ => root.checked_sub(1).and_then(root_of),
        };
        visit.go_to(next.ok_or("No more threads")?);
    }
    Ok(())
}

fn up(app: &mut App, levels: usize) -> Outcome {
    let visit = app.visit()?;
    let row = visit.ancestry(visit.row()?).skip(1).take(levels).last();
    visit.go_to(row.ok_or("This is the top of the thread")?);
    Ok(())
}

fn down(app: &mut App) -> Outcome {
    for _ in 0..app.typing.prefix.count().unsigned_abs() {
        let visit = app.visit()?;
        visit.go_to(visit.subthread()?.nth(1).ok_or("No replies")?);
    }
    Ok(())
}

/// On an article with no replies in view, this folds the whole thread.
fn fold(app: &mut App) -> Outcome {
    let visit = app.visit()?;
    let rows = visit.subthread()?;
    let is_open = rows.len() > 1 && !visit.is_folded(rows.start);
    visit.set_folded(
        if is_open { Some(rows.start) } else { visit.ancestry(rows.start).last() },
        true,
    );
    Ok(())
}

fn unfold(app: &mut App) -> Outcome {
    let visit = app.visit()?;
    visit.set_folded(visit.subthread()?, false);
    Ok(())
}

fn rethread(app: &mut App, change: impl FnOnce(Threading) -> Threading) -> Outcome {
    let threading = change(app.visit()?.summary().threading());
    app.rearrange("Sorting", move |summary| {
        summary.set_threading(threading);
        Ok(())
    })
}

fn sort(app: &mut App, key: SortKey) -> Outcome {
    let sort = Sort { key, reverse: app.typing.prefix.is_given() };
    rethread(app, |old| Threading { sort, ..old })
}

pub fn shuffle(app: &mut App) -> Outcome {
    let sort = Sort { key: SortKey::Random, reverse: false };
    rethread(app, |old| Threading { sort, seed: fastrand::u64(..), ..old })
}

fn sort_as_configured(app: &mut App) -> Outcome {
    let threads = app.visit()?.summary().threading().threads;
    let (mut sort, ties) = app.summary_settings().order(threads);
    sort.reverse ^= app.typing.prefix.is_given();
    rethread(app, |old| Threading { sort, ties, ..old })
}

/// Each way of listing has its own order, unless the user has chosen one for this visit.
fn toggle_threads(app: &mut App) -> Outcome {
    let (old, settings) = (app.this_visit()?.summary().threading(), app.summary_settings());
    let mut new = Threading { threads: !old.threads, ..old };
    if (old.sort, old.ties) == settings.order(old.threads) {
        (new.sort, new.ties) = settings.order(new.threads);
    }
    rethread(app, |_| new)
}

fn change_scores(app: &mut App, direction: i64) -> Outcome {
    let amount = app.typing.prefix.number().unwrap_or(app.client.config.score.interactive_score);
    let step = amount.saturating_mul(direction);
    let rows = app.this_visit()?.thread_operands(&app.client)?;
    let visit = app.visit()?;
    let thread = visit.ids(rows);
    let raised = visit.summary().among(&thread).map(|it| (it.id, it.score.saturating_add(step)));
    let scores = raised.collect();
    app.say(format!("{step:+} for {}", counted(thread.len(), "article")));
    crate::features::scoring::change_scores(app, scores)
}

/// Each is a Message-ID and that of its parent.
type Parents = Arc<[(String, Option<String>)]>;

fn set_parents(app: &mut App, parents: Parents) {
    for visit in app.all_visits() {
        let parents = parents.clone();
        visit.rearrange_soon(move |summary| summary.choose_parents(parents.iter().cloned()));
    }
    app.workers.write(move |client| client.annotations.choose_parents(&parents));
}

/// The new parents of `children`, and those that they had. `None` if that would close a loop.
fn rehanging(summary: &Summary, children: &[usize], parent: Option<usize>) -> Option<[Parents; 2]> {
    let lineage = std::iter::successors(parent, |&row| summary.rows()[row].parent());
    let lineage = BTreeSet::from_iter(lineage);
    if children.iter().any(|row| lineage.contains(row)) {
        return None;
    }
    let message_id = |row| summary.article(row).overview.message_id().to_owned();
    let with_parent = |child: String| {
        let before = summary.chosen_parent(&child).map(String::from);
        ((child.clone(), parent.map(message_id)), (child, before))
    };
    let (parents, before): (Vec<_>, Vec<_>) =
        children.iter().map(|&row| with_parent(message_id(row))).unzip();
    Some([parents.into(), before.into()])
}

/// The articles are not altered: the choice is kept in the state.
fn hang(app: &mut App, rehanging: Option<[Parents; 2]>) -> Outcome {
    let [parents, before] =
        rehanging.ok_or("An article cannot hang under itself or its own reply")?;
    set_parents(app, parents);
    app.on_undo(move |app| {
        set_parents(app, before);
        app.say("Undone: the thread is as it was");
        Ok(())
    });
    Ok(())
}

fn reparent(app: &mut App) -> Outcome {
    let visit = app.visit()?;
    let picked = visit.picked();
    if picked.len() > 1 {
        return Err("Mark just one article with # as the parent".into());
    }
    let above = || visit.find(Direction::Backward, |_| true);
    let parent = visit.rows_among(&picked).next().or_else(above);
    let parent = parent.ok_or("No article is above this one")?;
    let change = rehanging(visit.summary(), &[visit.current_row()?], Some(parent));
    hang(app, change)?;
    app.visit().map(Visit::clear_marks)
}

fn adopt_marked(app: &mut App) -> Outcome {
    let visit = app.visit()?;
    let parent = visit.current_row()?;
    if visit.picked().is_empty() {
        return Err("No article is marked with #".into());
    }
    let find = move |summary: &Summary, rows: Vec<usize>| rehanging(summary, &rows, Some(parent));
    with_picked(app, find, |app, change| {
        hang(app, change)?;
        app.visit().map(Visit::clear_marks)
    })
}

/// In a list without threads, this limits to the one thread and shows it as that.
fn rethread_current(app: &mut App) -> Outcome {
    let visit = app.visit()?;
    let (old, id) = (visit.summary().threading(), visit.summary().article(visit.row()?).id);
    if old.threads {
        let rows: Vec<usize> = visit.thread()?.filter(|&row| visit.is_article(row)).collect();
        let change = rehanging(visit.summary(), &rows, None);
        return hang(app, change);
    }
    app.rearrange("Sorting", move |summary| {
        summary.set_threading(Threading { threads: true, ..old });
        let rows = summary.row_of(id).map(|row| summary.thread_of(row)).unwrap_or_default();
        summary.push_limit(rows.map(|row| summary.article(row).id).collect());
        Ok(())
    })
}
