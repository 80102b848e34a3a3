//! Going from article to article.

use super::{Mode, Topic, commands};
use crate::app::{App, Outcome};
use crate::visit::Origin;

pub const MOVING: Topic = Topic {
    title: "Moving",
    modes: &[Mode::Summary],
    commands: commands! {
        "next-unread" ["n", "G n"] "gnus-summary-next-unread-article" "Show the next unread article" => |app| show_unread(app, true);
        "previous-unread" ["p", "G p"] "gnus-summary-prev-unread-article" "Show the previous unread article" => |app| show_unread(app, false);
        "next-article" ["N", "G N"] "gnus-summary-next-article" "Show the next article" => |app| show_neighbour(app, true);
        "previous-article" ["P", "G P"] "gnus-summary-prev-article" "Show the previous article" => |app| show_neighbour(app, false);
        "first-unread" [".", "G f"] "gnus-summary-first-unread-article" "Show the first unread article" => first_unread;
        "last-shown" ["l", "G l"] "gnus-summary-goto-last-article" "Show the article shown before this one" => last_shown;
        "to-next-unread" ["M-n", "G M-n"] "gnus-summary-next-unread-subject" "To the next unread article, without showing it" => |app| to_unread(app, true);
        "to-previous-unread" ["M-p", "G M-p"] "gnus-summary-prev-unread-subject" "To the previous unread one, without showing it" => |app| to_unread(app, false);
    },
};

const NO_MORE_UNREAD: &str = "No more unread articles";

pub fn next_unread_row(app: &App, forward: bool) -> Option<usize> {
    app.visits.last()?.find(forward, |article| app.groups.is_unread(article.id))
}

fn show_row(app: &mut App, row: usize) -> Outcome {
    app.visit()?.go_to(row);
    app.show_article()
}

fn to_unread(app: &mut App, forward: bool) -> Outcome {
    let row = next_unread_row(app, forward).ok_or(NO_MORE_UNREAD)?;
    app.visit().map(|visit| visit.go_to(row))
}

/// Past the last one, this offers the next group, and repeating the key accepts.
pub fn show_unread(app: &mut App, forward: bool) -> Outcome {
    if let Some(row) = next_unread_row(app, forward) {
        return show_row(app, row);
    }
    let is_from_list = matches!(&app.visits[..], [visit] if matches!(visit.origin, Origin::Group(..) | Origin::Virtual(..)));
    let next = app
        .groups
        .next_unread(forward)
        .filter(|_| is_from_list)
        .and_then(|id| app.groups.get(id))
        .cloned();
    match next {
        Some(group) if app.typing.offered == Some(group.id) => {
            app.leave()?;
            app.groups.go_to(group.id);
            return app.enter(group.id, None, true);
        }
        Some(group) => {
            app.typing.offer = Some(group.id);
            app.say(format!("{NO_MORE_UNREAD}; the same key again goes on to {}", group.name));
        }
        None => app.say(format!("{NO_MORE_UNREAD}; q leaves")),
    }
    Ok(())
}

fn show_neighbour(app: &mut App, forward: bool) -> Outcome {
    let visit = app.visits.last().ok_or("No summary is open")?;
    let row = visit
        .find(forward, |article| app.groups.is_present(article.id))
        .ok_or("No more articles")?;
    show_row(app, row)
}

fn first_unread(app: &mut App) -> Outcome {
    let visit = app.visits.last().ok_or("No summary is open")?;
    let row = visit.all_rows().find(|&row| app.groups.is_unread(visit.summary().article(row).id));
    show_row(app, row.ok_or("No unread articles")?)
}

fn last_shown(app: &mut App) -> Outcome {
    let visit = app.visit()?;
    let row = visit
        .previous
        .and_then(|id| visit.summary().row_of(id))
        .ok_or("No earlier article is listed")?;
    show_row(app, row)
}
