//! Folding threads, moving among them, and their order.

use topi_rules::{Sort, SortKey, Threading};

use super::{Mode, Topic, commands};
use crate::app::{App, Outcome};

pub const THREADS: Topic = Topic {
    title: "Threads",
    modes: &[Mode::Summary],
    commands: commands! {
        "next-thread" ["T n", "C-M-n", "C-M-f", "M-<down>"] "gnus-summary-next-thread" "To the next thread" => |app| to_thread(app, 1);
        "previous-thread" ["T p", "C-M-p", "C-M-b", "M-<up>"] "gnus-summary-prev-thread" "To the previous thread" => |app| to_thread(app, -1);
        "top-of-thread" ["T o"] "gnus-summary-top-thread" "To the top of this thread" => |app| up(app, usize::MAX);
        "up-thread" ["T u", "C-M-u"] "gnus-summary-up-thread" "To the article above in the thread" => |app| up(app, 1);
        "down-thread" ["T d"] "gnus-summary-down-thread" "To the first reply" => down;
        "fold-thread" ["T h", "C-M-h"] "gnus-summary-hide-thread" "Fold the thread from here" => fold;
        "unfold-thread" ["T s", "C-M-s"] "gnus-summary-show-thread" "Unfold it" => unfold;
        "fold-all-threads" ["T H"] "gnus-summary-hide-all-threads" "Fold every thread" => |app| fold_all(app, true);
        "unfold-all-threads" ["T S"] "gnus-summary-show-all-threads" "Unfold every thread" => |app| fold_all(app, false);
        "toggle-threads" ["T T", "C-M-t"] "gnus-summary-toggle-threads" "List with or without threads" => |app| rethread(app, |old| Threading { threads: !old.threads, ..old });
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
        // A terminal sends RET for Gnus' C-m.
        "sort-by-latest" ["C-c C-s RET C-d"] "gnus-summary-sort-by-most-recent-date" "The thread with the latest article first" => |app| sort(app, SortKey::MostRecentDate);
    },
};

fn to_thread(app: &mut App, direction: i64) -> Outcome {
    let count = direction * app.typing.prefix.count();
    let visit = app.visit()?;
    for _ in 0..count.unsigned_abs() {
        let root_of = |row| visit.ancestry(row).last();
        let root = root_of(visit.row()?).unwrap_or(0);
        let next = match count {
            1.. => {
                Some(visit.summary().rows()[root].end).filter(|row| visit.all_rows().contains(row))
            }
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
    let visit = app.visit()?;
    visit.go_to(visit.subthread()?.nth(1).ok_or("No replies")?);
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

fn fold_all(app: &mut App, folded: bool) -> Outcome {
    let visit = app.visit()?;
    let rows: Vec<usize> =
        visit.all_rows().filter(|&row| !folded || visit.summary().rows()[row].depth == 0).collect();
    visit.set_folded(rows, folded);
    Ok(())
}

fn rethread(app: &mut App, change: impl FnOnce(Threading) -> Threading) -> Outcome {
    app.visit()
        .map(|visit| visit.rearrange(|summary| summary.set_threading(change(summary.threading()))))
}

fn sort(app: &mut App, key: SortKey) -> Outcome {
    let sort = Sort { key, reverse: app.typing.prefix.is_given() };
    rethread(app, |old| Threading { sort, ..old })
}
