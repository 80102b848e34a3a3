//! Patch series: listing them, comparing versions, applying, and answering with a trailer.

mod applying;
mod copying;
mod list;
mod paint;

use ratatui::text::{Line, Span};
use topi_core::flows::series::{self, Changes, Which};
use topi_core::services::series::Change;
use topi_core::{Article, Client, Task};
use topi_display::body::LineKind;
use topi_model::text::expand_tabs;

use super::compose::review_written;
use crate::app::App;
use crate::error::Outcome;
use crate::jobs::Kind;
use crate::keymap::{Mode, Topic, commands};
use crate::theme;
use crate::view::move_by;

pub use list::tick;

pub const FROM_GROUPS: Topic = Topic {
    title: "Patches",
    modes: &[Mode::Group],
    commands: commands! {
        "list-series" ["K s"] "" "List the patch series of this group, or the marked ones" => list::open_for_groups;
    },
};

pub const FROM_SUMMARY: Topic = Topic {
    title: "Patches",
    modes: &[Mode::Summary],
    commands: commands! {
        "list-series" ["K s"] "" "List the patch series here, with their states" => list::open_for_summary;
        "apply-patches" ["K p"] "" "Apply the series with git am; C-u: this version" => apply_from_summary;
        "range-diff" ["K D"] "" "Show what changed since the version before" => |app| on_article(app, range_diff);
        "reviewed-by" ["K R"] "" "Reply to all with your Reviewed-by" => |app| on_article(app, |app, it| vouch(app, &it, "Reviewed-by"));
        "acked-by" ["K A"] "" "Reply to all with your Acked-by" => |app| on_article(app, |app, it| vouch(app, &it, "Acked-by"));
        "tested-by" ["K T"] "" "Reply to all with your Tested-by" => |app| on_article(app, |app, it| vouch(app, &it, "Tested-by"));
        "copy-message-id" ["K w"] "" "Copy the Message-ID to the clipboard" => |app| on_article(app, copying::message_id);
        "copy-archive-url" ["K u"] "" "Copy the article's URL in the archive" => |app| on_article(app, copying::url);
    },
};

pub const SERIES: Topic = Topic {
    title: "Patch series",
    modes: &[Mode::Series],
    commands: commands! {
        "read-series" ["RET", "SPC", "<right>"] "" "List its patches and their replies" => list::read;
        "next-series" ["n"] "" "To the next posting" => |app| move_by(app, app.typing.prefix.count());
        "previous-series" ["p"] "" "To the previous posting" => |app| move_by(app, -app.typing.prefix.count());
        "apply-patches" ["a", "K p"] "" "Apply this version with git am" => apply_from_list;
        "range-diff" ["d", "K D"] "" "Show what changed since the version before" => |app| on_series(app, range_diff);
        "reviewed-by" ["R", "K R"] "" "Reply with your Reviewed-by for all its patches" => |app| vouch_for_series(app, "Reviewed-by");
        "acked-by" ["A", "K A"] "" "The same with your Acked-by" => |app| vouch_for_series(app, "Acked-by");
        "tested-by" ["T", "K T"] "" "The same with your Tested-by" => |app| vouch_for_series(app, "Tested-by");
        "copy-message-id" ["w", "K w"] "" "Copy its Message-ID to the clipboard" => |app| on_series(app, copying::message_id);
        "copy-archive-url" ["u", "K u"] "" "Copy its URL in the archive" => |app| on_series(app, copying::url);
        "filter" ["/"] "" "Keep the postings that match a query" => list::ask_for_query;
        "choose-repository" ["r"] "" "Show what a repository has applied" => list::ask_for_repository;
        "refresh-series" ["g"] "" "Make the list afresh" => list::refresh;
        "exit" ["q", "<left>"] "" "Leave the list" => App::close_view;
    },
};

fn on_article(app: &mut App, act: fn(&mut App, Article) -> Outcome) -> Outcome {
    let article = app.visit()?.current()?.clone();
    act(app, article)
}

fn on_series(app: &mut App, act: fn(&mut App, Article) -> Outcome) -> Outcome {
    let article = list::current(app)?.first.clone();
    act(app, article)
}

fn apply_from_summary(app: &mut App) -> Outcome {
    let which = if app.typing.prefix.is_given() { Which::This } else { Which::Latest };
    let article = app.visit()?.current()?.clone();
    applying::apply(app, article, which, None)
}

fn apply_from_list(app: &mut App) -> Outcome {
    let article = list::current(app)?.first.clone();
    let folder = app.view::<list::SeriesList>()?.request.repository.clone();
    applying::apply(app, article, Which::This, folder)
}

fn vouch(app: &mut App, article: &Article, name: &'static str) -> Outcome {
    let id = article.id;
    review_written(app, move |client, task| series::vouch(client, id, name, task))
}

/// Only a reply to a cover letter counts for more than one patch.
fn vouch_for_series(app: &mut App, name: &'static str) -> Outcome {
    let series = list::current(app)?;
    let first = series.first.clone();
    if series.total > 1 && series.cover.as_ref().is_none_or(|cover| cover.id != first.id) {
        return Err("It has no cover letter; RET lists the patches, to answer each".into());
    }
    vouch(app, &first, name)
}

fn range_diff(app: &mut App, article: Article) -> Outcome {
    let work = move |client: &Client, task: &Task| series::changes(client, &article, task);
    app.start(Kind::Open, "Comparing", work, |app, changes| {
        let Changes { title, old_version, new_version, .. } = &changes;
        app.show_lines(&format!("v{old_version} to v{new_version}: {title}"), lines_of(&changes))
    })
}

/// The first sign tells the version and the second is the patch's own, as in `git range-diff`.
fn lines_of(changes: &Changes) -> Vec<Line<'static>> {
    let colour = |line: &str| match line.chars().next() {
        Some('+') => theme::body(LineKind::Added),
        Some('-') => theme::body(LineKind::Removed),
        Some('@') => theme::body(LineKind::HunkHeader),
        _ => theme::PLAIN,
    };
    let mut lines = Vec::new();
    for pair in &changes.pairs {
        let (style, word) = match pair.change {
            Change::Same => (theme::PLAIN, "unchanged"),
            Change::Changed => (theme::heading(), "changed"),
            Change::Added => (colour("+"), "new"),
            Change::Dropped => (colour("-"), "dropped"),
        };
        let word = Span::styled(format!("  {word}"), theme::FAINT);
        lines.push(Line::from(vec![Span::styled(pair.heading(), style), word]));
        for line in &pair.lines {
            let (sign, rest) = line.split_at(1);
            let [sign_style, style] = match sign {
                "@" => [colour(sign); 2],
                "-" => [colour(sign).patch(theme::CURSOR), colour(rest).patch(theme::FAINT)],
                "+" => [colour(sign).patch(theme::CURSOR), colour(rest).patch(theme::STRONG)],
                _ => [theme::PLAIN, colour(rest)],
            };
            let spans = [("    ".into(), theme::PLAIN), (sign.into(), sign_style)];
            let spans = spans.into_iter().chain([(expand_tabs(rest), style)]);
            lines.push(spans.map(|(text, it)| Span::styled(text, it)).collect());
        }
        lines.extend((!pair.lines.is_empty()).then(Line::default));
    }
    lines
}
