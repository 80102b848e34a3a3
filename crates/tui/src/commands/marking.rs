//! Setting marks in the summary.

use topi_model::{ArticleSet, Mark, MarkEdit};
use topi_rules::subject::without_re;

use super::moving::{next_unread_row, show_unread};
use super::{Mode, Topic, commands};
use crate::app::{App, Outcome};
use crate::visit::Visit;

pub const MARKING: Topic = Topic {
    title: "Marking",
    modes: &[Mode::Summary],
    commands: commands! {
        "mark-read" ["d", "M d", "M r"] "gnus-summary-mark-as-read-forward" "Mark it read" => |app| mark_and_move(app, 'r', 1);
        "mark-read-backward" ["D"] "gnus-summary-mark-as-read-backward" "Mark it read and move up" => |app| mark_and_move(app, 'r', -1);
        "tick" ["!", "u", "M t", "M !"] "gnus-summary-tick-article-forward" "Tick it, to keep it in view" => |app| mark_and_move(app, '!', 1);
        "mark-dormant" ["?", "M ?"] "gnus-summary-mark-as-dormant" "Hide it until someone replies" => |app| mark_and_move(app, '?', 1);
        "mark-expirable" ["E", "M e", "M x"] "gnus-summary-mark-as-expirable" "Mark it read and expirable" => |app| mark_and_move(app, 'E', 1);
        "mark-unread" ["M-u", "M c", "M SPC"] "gnus-summary-clear-mark-forward" "Make it unread" => |app| mark_and_move(app, ' ', 1);
        "kill-subject-and-read-on" ["k", "M k"] "gnus-summary-kill-same-subject-and-select" "Mark this subject read; show the next unread" => |app| kill_subject(app).and_then(|()| show_unread(app, true));
        "kill-subject" ["C-k", "M K"] "gnus-summary-kill-same-subject" "Mark this subject read" => |app| kill_subject(app).and_then(|()| move_on(app, true, true));
        "kill-thread" ["T k", "C-M-k"] "gnus-summary-kill-thread" "Mark the thread read from here; C-u: unread" => kill_thread;
        "catch-up" ["M C"] "gnus-summary-catchup" "Mark every unread article listed read" => |app| catch_up(app, |visit| Ok(visit.all_rows()));
        "catch-up-to-here" ["M H"] "gnus-summary-catchup-to-here" "Mark those above the cursor read" => |app| catch_up(app, |visit| Ok(0..visit.row()?));
        "catch-up-from-here" ["M h"] "gnus-summary-catchup-from-here" "Mark those from the cursor on read" => |app| catch_up(app, |visit| Ok(visit.row()?..visit.all_rows().end));
    },
};

pub const PROCESS_MARKS: Topic = Topic {
    title: "Acting on several articles",
    modes: &[Mode::Summary],
    commands: commands! {
        "pick" ["#", "M P p", "M #"] "gnus-summary-mark-as-processable" "Mark it for saving, copying, moving or M-&" => |app| pick(app, true);
        "unpick" ["M-#", "M P u", "M M-#"] "gnus-summary-unmark-as-processable" "Take that mark off" => |app| pick(app, false);
        "pick-thread" ["T #", "M P t"] "gnus-uu-mark-thread" "Put it on the thread from here" => |app| pick_rows(app, Visit::subthread);
        "pick-all" ["M P b"] "gnus-uu-mark-buffer" "Put it on every article listed" => |app| pick_rows(app, |visit| Ok(visit.all_rows()));
        "unpick-all" ["M P U"] "gnus-summary-unmark-all-processable" "Take it off every article" => |app| app.visit().map(|visit| visit.marked = ArticleSet::default());
        "mark-picked" ["M-&"] "gnus-summary-universal-argument" "Apply the next marking key to those articles" => on_marked;
    },
};

type Rows = fn(&Visit) -> Outcome<std::ops::Range<usize>>;

/// Gives the rows, and their copies elsewhere, this sign in the first column.
fn set_sign(app: &mut App, rows: &[usize], sign: char) -> Outcome {
    let visit = app.visit()?;
    let articles: ArticleSet =
        rows.iter().flat_map(|&row| visit.summary().article(row).with_copies()).collect();
    if "rKC".contains(sign) {
        visit.signs.extend(articles.iter().map(|id| (id, sign)));
    }
    let marks: &[Mark] = match sign {
        ' ' => &[],
        '!' => &[Mark::Read, Mark::Ticked],
        '?' => &[Mark::Read, Mark::Dormant],
        'E' => &[Mark::Read, Mark::Expirable],
        _ => &[Mark::Read],
    };
    app.edit_marks(&articles, MarkEdit::primary(marks));
    Ok(())
}

/// To the next unread article if there is one and `to_unread`, else to the next line.
fn move_on(app: &mut App, forward: bool, to_unread: bool) -> Outcome {
    let unread = next_unread_row(app, forward).filter(|_| to_unread);
    let visit = app.visit()?;
    match unread {
        Some(row) => visit.go_to(row),
        None => visit.move_by(if forward { 1 } else { -1 }),
    }
    Ok(())
}

fn mark_and_move(app: &mut App, sign: char, direction: i64) -> Outcome {
    if app.typing.on_marked {
        let visit = app.visit()?;
        let rows = visit.marked_rows();
        visit.marked = ArticleSet::default();
        return set_sign(app, &rows, sign);
    }
    let count = direction * app.typing.prefix.count();
    let mut rows = Vec::new();
    for _ in 0..count.unsigned_abs() {
        let row = app.visit()?.row()?;
        if rows.last() == Some(&row) {
            break;
        }
        rows.push(row);
        move_on(app, count > 0, matches!(sign, 'r' | 'E'))?;
    }
    set_sign(app, &rows, sign)
}

/// Marks those of `rows` that are unread. Ticked and dormant articles are spared.
pub fn sweep(app: &mut App, rows: impl IntoIterator<Item = usize>, sign: char) -> Outcome {
    let visit = app.visits.last().ok_or("No summary is open")?;
    let unread = app.groups.unread_among(visit.summary().shown());
    let rows: Vec<usize> =
        rows.into_iter().filter(|&row| unread.contains(visit.summary().article(row).id)).collect();
    set_sign(app, &rows, sign)
}

pub fn catch_up(app: &mut App, rows: Rows) -> Outcome {
    let rows = rows(app.visit()?)?;
    sweep(app, rows, 'C')
}

fn kill_subject(app: &mut App) -> Outcome {
    let visit = app.visit()?;
    let subject_of = |row| without_re(visit.summary().article(row).overview.subject());
    let here = visit.row()?;
    let rows: Vec<usize> =
        visit.all_rows().skip(here).filter(|&row| subject_of(row) == subject_of(here)).collect();
    sweep(app, rows, 'K')
}

fn kill_thread(app: &mut App) -> Outcome {
    let rows = app.visit()?.subthread()?;
    if app.typing.prefix.is_given() {
        let sign = if app.typing.prefix.count() < 0 { '!' } else { ' ' };
        return set_sign(app, &Vec::from_iter(rows), sign);
    }
    sweep(app, rows.clone(), 'K')?;
    app.visit()?.set_folded([rows.start], true);
    move_on(app, true, true)
}

fn pick(app: &mut App, on: bool) -> Outcome {
    let count = app.typing.prefix.count();
    let visit = app.visit()?;
    for _ in 0..count.unsigned_abs().min(visit.lines().len() as u64) {
        let id = visit.current()?.id;
        if on {
            visit.marked.insert(id);
        } else {
            visit.marked.remove(id);
        }
        visit.move_by(count.signum());
    }
    Ok(())
}

fn pick_rows(app: &mut App, rows: Rows) -> Outcome {
    let visit = app.visit()?;
    visit.marked |= &visit.ids(rows(visit)?);
    Ok(())
}

fn on_marked(app: &mut App) -> Outcome {
    if app.visit()?.marked.is_empty() {
        return Err("No article is marked with #".into());
    }
    app.typing.on_marked = true;
    Ok(())
}
