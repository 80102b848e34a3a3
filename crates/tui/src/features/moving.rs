//! Going from article to article.

use topi_core::config::summary::NextGroup;
use topi_core::{Article, Client, Summary, Task};
use topi_model::{ArticleId, ArticleSet, Overview, TextReader};
use topi_rules::subject::without_re;

use crate::app::App;
use crate::choices::{Direction, Show};
use crate::error::Outcome;
use crate::jobs::Kind;
use crate::keymap::{Mode, Topic, commands};
use crate::prompts::ask_for_number;
use crate::visit::{Origin, Visit};

pub const MOVING: Topic = Topic {
    title: "Moving",
    modes: &[Mode::Summary],
    commands: commands! {
        "next-unread" ["n", "G n"] "gnus-summary-next-unread-article" "Show the next unread article" => |app| show_unread(app, Direction::Forward);
        "previous-unread" ["p", "G p"] "gnus-summary-prev-unread-article" "Show the previous unread article" => |app| show_unread(app, Direction::Backward);
        "next-article" ["N", "G N"] "gnus-summary-next-article" "Show the next article" => |app| show_neighbour(app, Direction::Forward);
        "previous-article" ["P", "G P"] "gnus-summary-prev-article" "Show the previous article" => |app| show_neighbour(app, Direction::Backward);
        "first-unread" [".", "G f"] "gnus-summary-first-unread-article" "Show the first unread article" => first_unread;
        "last-shown" ["l", "G l"] "gnus-summary-goto-last-article" "Show the article shown before this one" => last_shown;
        "to-next-unread" ["M-n", "G M-n"] "gnus-summary-next-unread-subject" "To the next unread article, without showing it" => |app| to_unread(app, Direction::Forward);
        "to-previous-unread" ["M-p", "G M-p"] "gnus-summary-prev-unread-subject" "To the previous unread one, without showing it" => |app| to_unread(app, Direction::Backward);
        "next-same-subject" ["G C-n"] "gnus-summary-next-same-subject" "Show the next article with this subject" => |app| show_same_subject(app, Direction::Forward);
        "previous-same-subject" ["G C-p"] "gnus-summary-prev-same-subject" "Show the previous one with this subject" => |app| show_same_subject(app, Direction::Backward);
        "best-unread" [",", "G b"] "gnus-summary-best-unread-article" "Show the unread article with the best score" => best_unread;
        "back-in-history" ["G o"] "gnus-summary-pop-article" "Go back through the articles shown" => back_in_history;
        "to-number" ["G J"] "gnus-summary-goto-subject" "To a listed article by number, without showing it" => to_number;
    },
};

const NO_MORE_UNREAD: &str = "No more unread articles";

#[derive(Default)]
pub struct VisitState {
    /// The articles that have been shown, the latest last.
    history: Vec<ArticleId>,
}

pub fn shown(app: &mut App, _: &ArticleSet) -> Outcome {
    let id = app.pane()?.id;
    let history = &mut app.visit()?.features.moving.history;
    if history.last() != Some(&id) {
        history.push(id);
    }
    Ok(())
}

pub fn next_unread_row(app: &App, direction: Direction) -> Option<usize> {
    let visit = app.visits.last()?;
    visit.onward_among(direction, &app.groups.unread_among(visit.summary().shown())).next()
}

fn show_row(app: &mut App, row: usize) -> Outcome {
    app.visit()?.go_to(row);
    app.show_article()
}

fn to_unread(app: &mut App, direction: Direction) -> Outcome {
    let count = app.typing.prefix.count();
    for _ in 0..count.unsigned_abs() {
        let row = next_unread_row(app, direction.times(count)).ok_or(NO_MORE_UNREAD)?;
        app.visit()?.go_to(row);
    }
    Ok(())
}

/// Tells whether an article has the subject of the one at the cursor.
pub fn same_subject(visit: &Visit) -> Outcome<impl Fn(&Article) -> bool + use<>> {
    let own = &visit.summary().article(visit.row()?).overview;
    // Equal subjects have equal keys, which are compared without reading a text.
    let key = |overview: &Overview| overview.links().subject().map(|key| key.hash);
    let (own_key, subject) = (key(own), without_re(own.subject()).to_owned());
    let texts = TextReader::default();
    Ok(move |Article { overview, .. }: &Article| {
        key(overview) == own_key && without_re(texts.whole(overview).subject()) == subject
    })
}

fn same_subject_unread_row(app: &App, direction: Direction) -> Option<usize> {
    let visit = app.visits.last()?;
    let (is_same, summary) = (same_subject(visit).ok()?, visit.summary());
    let unread = app.groups.unread_among(summary.shown());
    visit.onward_among(direction, &unread).find(|&row| is_same(summary.article(row)))
}

fn show_same_subject(app: &mut App, direction: Direction) -> Outcome {
    let visit = app.this_visit()?;
    let (is_same, gone) = (same_subject(visit)?, app.groups.gone_among(&visit.summary().listed()));
    let rows = visit.past_cursor(direction);
    let nearest = move |summary: &Summary| {
        let row = summary.find(rows, direction == Direction::Forward, |it| {
            is_same(it) && !gone.contains(it.id)
        })?;
        Some(summary.article(row).id)
    };
    app.inspect_summary(nearest, |app, id| {
        let summary = app.this_visit()?.summary();
        show_row(
            app,
            id.and_then(|id| summary.row_of(id)).ok_or("No more articles with this subject")?,
        )
    })
}

/// Past the last one, this offers the next group, and repeating the key accepts.
pub fn show_unread(app: &mut App, direction: Direction) -> Outcome {
    let settings = app.summary_settings();
    let preferred =
        settings.auto_select_same.then(|| same_subject_unread_row(app, direction)).flatten();
    let visit = app.this_visit()?;
    let is_due = |&row: &usize| app.groups.is_unread(visit.summary().article(row).id);
    let current = visit.current_row().ok().filter(|_| settings.check_current).filter(is_due);
    if let Some(row) = current.or(preferred).or_else(|| next_unread_row(app, direction)) {
        return show_row(app, row);
    }
    let going_on = settings.auto_select_next;
    let is_quiet = going_on == NextGroup::Quietly
        || (going_on == NextGroup::AlmostQuietly
            && visit.find(Direction::Forward, |_| true).is_none());
    let is_from_list = matches!(&app.visits[..], [visit] if matches!(visit.origin, Origin::Group(..) | Origin::Virtual(..)));
    let next = app
        .groups
        .next_unread(direction)
        .filter(|_| is_from_list && going_on != NextGroup::Off)
        .and_then(|id| app.groups.get(id))
        .cloned();
    match next {
        Some(group) if app.typing.offered == Some(group.id) || is_quiet => {
            app.leave()?;
            app.groups.go_to(group.id);
            return app.enter(group.id, None, Show::Article);
        }
        Some(group) => {
            app.typing.offer = Some(group.id);
            app.say(format!("{NO_MORE_UNREAD}; the same key again goes on to {}", group.name));
        }
        None => app.say(format!("{NO_MORE_UNREAD}; q leaves")),
    }
    Ok(())
}

fn show_neighbour(app: &mut App, direction: Direction) -> Outcome {
    match app.this_visit()?.find(direction, |article| app.groups.is_present(article.id)) {
        Some(row) => show_row(app, row),
        None => extend(app, beyond_the_list(app, direction).ok_or("No more articles")?),
    }
}

/// The group's next article after the highest that is fetched, or before the lowest.
fn beyond_the_list(app: &App, direction: Direction) -> Option<ArticleId> {
    let visit = app.visits.last().filter(|visit| visit.summary().limit_depth() == 0)?;
    let Origin::Group(id, _) = visit.origin else { return None };
    let (present, fetched) =
        (&app.groups.get(id)?.marks.present, visit.summary().fetched().numbers_in(id));
    let number = match direction {
        Direction::Forward => present.range(fetched.max()?.checked_add(1)?..).next(),
        Direction::Backward => present.range(..fetched.min()?).next_back(),
    };
    Some(ArticleId::new(id, number?)).filter(|_| app.summary_settings().auto_extend)
}

fn extend(app: &mut App, id: ArticleId) -> Outcome {
    let work = move |client: &Client, task: &Task| {
        client.mirror.articles(&ArticleSet::from_iter([id]), task)
    };
    app.start(Kind::Open, "Reading", work, move |app, articles| {
        app.insert_then(articles, move |app| {
            let row = app.visit()?.summary().row_of(id).ok_or("The article has gone")?;
            show_row(app, row)
        })
    })
}

fn best_unread(app: &mut App) -> Outcome {
    let visit = app.this_visit()?;
    let row = visit.best_row(&app.groups.unread_among(visit.summary().shown()));
    show_row(app, row.ok_or("No unread articles")?)
}

fn back_in_history(app: &mut App) -> Outcome {
    let visit = app.visit()?;
    let shown = visit.pane.as_ref().map(|pane| pane.id);
    while let Some(id) = visit.features.moving.history.pop() {
        if Some(id) != shown && visit.go_to_article(id) {
            return app.show_article();
        }
    }
    Err("No earlier article is listed".into())
}

pub fn to_number(app: &mut App) -> Outcome {
    ask_for_number(app, "Article number", |app, number| {
        let visit = app.visit()?;
        let summary = visit.summary();
        let row_in = |(group, _)| summary.row_of(ArticleId::new(group, number.try_into().ok()?));
        let row = summary.shown().groups().filter_map(row_in).min();
        visit.go_to(row.ok_or_else(|| format!("Article {number} is not listed; j fetches it"))?);
        Ok(())
    })
}

fn first_unread(app: &mut App) -> Outcome {
    let visit = app.this_visit()?;
    let row = visit.rows_among(&app.groups.unread_among(visit.summary().shown())).next();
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
