//! Setting marks in the summary.

mod generic;

use std::ops::Range;

use topi_core::Article;
use topi_core::config::summary::GotoUnread;
use topi_model::{ArticleSet, Mark, MarkEdit};

use super::moving::{next_unread_row, same_subject, show_unread};
use super::process_marks::batch;
use super::{bookmarks, expiry};
use crate::app::{Action, App};
use crate::choices::Direction;
use crate::error::Outcome;
use crate::keymap::{Mode, Topic, commands};
use crate::prompts::ask_for_number;

pub use generic::GENERIC_MARKING;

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
        "kill-subject-and-read-on" ["k", "M k"] "gnus-summary-kill-same-subject-and-select" "Mark this subject read; show the next unread" => |app| kill_subject(app, |app| show_unread(app, Direction::Forward));
        "kill-subject" ["C-k", "M K"] "gnus-summary-kill-same-subject" "Mark this subject read" => |app| kill_subject(app, |app| move_on(app, Direction::Forward, Next::Unread));
        "kill-thread" ["T k", "C-M-k"] "gnus-summary-kill-thread" "Mark the thread read from here; C-u: unread" => kill_thread;
        "catch-up" ["M C"] "gnus-summary-catchup" "Mark every unread article listed read" => catch_up;
        "catch-up-to-here" ["M H"] "gnus-summary-catchup-to-here" "Mark those above the cursor read" => |app| sign_unread(app, 0..app.this_visit()?.row()?, 'C');
        "catch-up-from-here" ["M h"] "gnus-summary-catchup-from-here" "Mark those from the cursor on read" => |app| sign_unread(app, rows_from_cursor(app)?, 'C');
            "catch-up-all" ["M C-c"] "gnus-summary-catchup-all" "Mark all listed read, ticked and dormant too" => catch_up_all;
        "mark-region-read" ["C-w"] "gnus-summary-mark-region-as-read" "Mark the unread articles of the region read" => mark_region_read;
        "kill-below" ["M V k"] "gnus-summary-kill-below" "Mark those below a score read" => |app| by_score(app, Side::Below, 'K');
        "clear-above" ["M V c"] "gnus-summary-clear-above" "Make those above a score unread" => |app| by_score(app, Side::Above, ' ');
        "tick-above" ["M V u"] "gnus-summary-tick-above" "Tick those above a score" => |app| by_score(app, Side::Above, '!');
        "mark-above" ["M V m"] "gnus-summary-mark-above" "Give those above a score any mark" => mark_above;
        "set-bookmark" ["M b"] "gnus-summary-set-bookmark" "Have the article open where it is now" => |app| app.with_pane(bookmarks::set);
        "remove-bookmark" ["M B"] "gnus-summary-remove-bookmark" "Have it open at its start again" => bookmarks::remove;
    },
};

/// The signs that only tell how an article came to be read.
const KINDS_OF_READ: &str = "rRKXYCM";

/// Gives the articles this sign in the first column, as one step of undo.
pub fn sign_articles(app: &mut App, articles: &ArticleSet, sign: char) -> Outcome {
    if KINDS_OF_READ.contains(sign) {
        app.visit()?.signs.set(articles, sign);
    }
    let edit = match sign {
        ' ' => MarkEdit::primary(&[]),
        '!' => MarkEdit::primary(&[Mark::Read, Mark::Ticked]),
        '?' => MarkEdit::primary(&[Mark::Read, Mark::Dormant]),
        'E' => MarkEdit::primary(&[Mark::Read, Mark::Expirable]),
        '$' => MarkEdit::primary(&[Mark::Read, Mark::Spam]),
        '=' => MarkEdit::new(Mark::Unsendable, true),
        _ => MarkEdit::primary(&[Mark::Read]),
    };
    let mut changes = app.groups.changes(articles, edit);
    if "KXYCM".contains(sign) || (sign == 'r' && app.client.config.expiry.auto_expire_by_hand) {
        changes.append(&mut expiry::auto_expire_changes(app, articles));
    }
    app.change_marks(changes);
    Ok(())
}

/// Gives this sign to the articles and to their copies in other groups.
pub fn sign_with_copies(app: &mut App, articles: &ArticleSet, sign: char) -> Outcome {
    sign_articles(app, &app.this_visit()?.summary().with_copies(articles), sign)
}

/// Gives this sign to the articles on these rows and to their copies.
pub fn set_sign(app: &mut App, rows: &[usize], sign: char) -> Outcome {
    let visit = app.this_visit()?;
    let real = rows.iter().filter(|&&row| visit.is_article(row));
    let articles = real.flat_map(|&row| visit.summary().article(row).with_copies()).collect();
    sign_articles(app, &articles, sign)
}

/// Where the cursor goes after marking.
#[derive(Clone, Copy, PartialEq)]
pub enum Next {
    Line,
    /// The next unread article, or the next line if there is none.
    Unread,
}

fn move_on(app: &mut App, direction: Direction, next: Next) -> Outcome {
    if next == Next::Unread
        && app.summary_settings().goto_unread != GotoUnread::Never
        && let Some(row) = next_unread_row(app, direction)
    {
        app.visit()?.go_to(row);
    } else {
        app.visit()?.move_by(direction.sign());
    }
    Ok(())
}

pub fn mark_and_move(app: &mut App, sign: char, direction: i64) -> Outcome {
    let to_unread =
        matches!(sign, 'r' | 'E' | '$') && app.summary_settings().goto_unread == GotoUnread::True;
    put_mark(app, sign, direction, if to_unread { Next::Unread } else { Next::Line })
}

/// Marks as many as the prefix says, moving after each. With no `direction`, the cursor ends
/// where it was.
pub fn put_mark(app: &mut App, sign: char, direction: i64, next: Next) -> Outcome {
    if let Some(articles) = batch::take_all(app.visit()?) {
        return sign_with_copies(app, &articles, sign);
    }
    let count = app.typing.prefix.count() * if direction == 0 { 1 } else { direction };
    let (start, mut rows) = (app.visit()?.row()?, Vec::new());
    for _ in 0..count.unsigned_abs() {
        let visit = app.visit()?;
        let here = visit.row()?;
        rows.push(visit.current_row().unwrap_or(here));
        move_on(app, Direction::of(count), next)?;
        if app.visit()?.row()? == here {
            break;
        }
    }
    if direction == 0 {
        app.visit()?.go_to(start);
    }
    set_sign(app, &rows, sign)
}

/// Marks those of `rows` that are unread. Ticked and dormant articles are spared.
pub fn sweep(app: &mut App, rows: impl IntoIterator<Item = usize>, sign: char) -> Outcome {
    let visit = app.this_visit()?;
    let unread = app.groups.unread_among(visit.summary().shown());
    let rows: Vec<usize> =
        rows.into_iter().filter(|&row| unread.contains(visit.summary().article(row).id)).collect();
    set_sign(app, &rows, sign)
}

/// The rows of the unread articles `within` a range.
pub fn unread_rows(app: &App, within: Range<usize>) -> Outcome<Vec<usize>> {
    let summary = app.this_visit()?.summary();
    Ok(summary.rows_among(&app.groups.unread_among(summary.shown()), within, true).collect())
}

fn rows_from_cursor(app: &App) -> Outcome<Range<usize>> {
    let visit = app.this_visit()?;
    Ok(visit.row()?..visit.all_rows().end)
}

fn unread_listed(app: &App) -> Outcome<ArticleSet> {
    Ok(app.groups.unread_among(app.this_visit()?.summary().shown()))
}

/// Gives this sign to the unread articles `within` a range of rows.
fn sign_unread(app: &mut App, within: Range<usize>, sign: char) -> Outcome {
    let mark = move |app: &mut App, unread| sign_with_copies(app, &unread, sign);
    app.with_those_within(unread_listed(app)?, within, |_| true, mark)
}

pub fn catch_up(app: &mut App) -> Outcome {
    sign_with_copies(app, &unread_listed(app)?, 'C')
}

/// The unread, ticked and dormant ones among `articles`.
pub fn pending_among(app: &App, articles: &ArticleSet) -> ArticleSet {
    ArticleSet::from_groups(articles.groups().filter_map(|(id, numbers)| {
        Some((id, topi_core::Selection::Pending.of(&app.groups.get(id)?.marks) & numbers))
    }))
}

pub fn catch_up_all(app: &mut App) -> Outcome {
    sign_with_copies(app, &pending_among(app, app.this_visit()?.summary().shown()), 'C')
}

/// Using the region ends it.
pub fn take_region(app: &mut App) -> Outcome<Range<usize>> {
    let visit = app.visit()?;
    let rows = visit.region_rows().ok_or("There is no region; C-SPC starts one")?;
    visit.region = None;
    Ok(rows)
}

fn mark_region_read(app: &mut App) -> Outcome {
    let region = take_region(app)?;
    sign_unread(app, region, 'r')
}

fn kill_subject(app: &mut App, then: Action) -> Outcome {
    let kill =
        move |app: &mut App, same| sign_with_copies(app, &same, 'K').and_then(|()| then(app));
    let is_same = same_subject(app.this_visit()?)?;
    app.with_those_within(unread_listed(app)?, rows_from_cursor(app)?, is_same, kill)
}

fn kill_thread(app: &mut App) -> Outcome {
    let rows = app.this_visit()?.thread_operands(&app.client)?;
    if app.typing.prefix.is_given() {
        let sign = if app.typing.prefix.count() < 0 { '!' } else { ' ' };
        return set_sign(app, &rows, sign);
    }
    let whole = app.visit()?.subthread()?;
    let folds = app.summary_settings().hide_killed && rows.len() == whole.len();
    sweep(app, rows, 'K')?;
    if folds {
        app.visit()?.set_folded([whole.start], true);
    }
    move_on(app, Direction::Forward, Next::Unread)
}

/// Which side of a score.
#[derive(Clone, Copy, PartialEq)]
enum Side {
    Above,
    Below,
}

/// Killing spares what is not unread.
fn by_score(app: &mut App, side: Side, sign: char) -> Outcome {
    let label = if side == Side::Above { "Above the score" } else { "Below the score" };
    ask_for_number(app, label, move |app, threshold| {
        let is_beyond = move |it: &Article| {
            if side == Side::Above { it.score > threshold } else { it.score < threshold }
        };
        app.with_listed(is_beyond, move |app, beyond| {
            let due = if side == Side::Above { beyond } else { app.groups.unread_among(&beyond) };
            sign_with_copies(app, &due, sign)
        })
    })
}

fn mark_above(app: &mut App) -> Outcome {
    let choices =
        [("!", "tick"), ("?", "dormant"), ("d", "read"), ("e", "expirable"), ("u", "unread")];
    let prefix = app.typing.prefix.clone();
    app.choose("Which mark?", &choices, move |app, key| {
        let sign = match &key.to_lowercase()[..] {
            "!" => '!',
            "?" => '?',
            "d" => 'r',
            "e" => 'E',
            _ => ' ',
        };
        app.typing.prefix = prefix;
        let outcome = by_score(app, Side::Above, sign);
        app.typing.prefix = Default::default();
        outcome
    })
}
