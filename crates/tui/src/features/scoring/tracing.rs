//! Why an article has its score, and which words count.

use std::path::PathBuf;

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use topi_core::services::scoring::{ScoreReason, ScoreRequest};
use topi_core::{Client, Task};

use super::table::{Row, Table};
use super::{editing, visiting};
use crate::app::App;
use crate::error::Outcome;
use crate::jobs::Kind;
use crate::keymap::{Mode, Topic, commands};
use crate::view::{Hints, View};

pub const TRACING: Topic = Topic {
    title: "Score trace",
    modes: &[Mode::ScoreTrace],
    commands: commands! {
        "edit-rule" ["e", "RET"] "gnus-score-edit-file-at-point" "Edit the file that this rule is in" => |app| take_place(app).and_then(|(path, line)| editing::edit(app, path, line));
        "format-file" ["f"] "gnus-score-pretty-print" "Lay that file out afresh" => |app| take_place(app).and_then(|(path, _)| editing::review(app, path, editing::pretty_print));
        "close" ["q", "<left>"] "" "Close this page" => App::close_view;
    },
};

struct Trace {
    title: String,
    details: String,
    table: Table,
}

impl View for Trace {
    fn modes(&self, _: &App) -> Vec<Mode> {
        vec![Mode::ScoreTrace, Mode::View]
    }

    fn hints(&self, _: &App) -> Hints {
        &[("e", "edit the rule"), ("f", "format its file"), ("q", "close")]
    }

    fn paint(&mut self, _: &mut App, area: Rect, buffer: &mut Buffer) -> (String, String) {
        self.table.paint("file", "No rule applies.", area, buffer);
        (self.title.clone(), self.details.clone())
    }

    fn move_by(&mut self, _: &mut App, lines: i64, _: u16) {
        self.table.move_by(lines);
    }
}

fn show(app: &mut App, title: String, details: String, reasons: Vec<ScoreReason>) -> Outcome {
    let row = |reason: ScoreReason| {
        let name = reason.file.as_ref().and_then(|path| path.file_name()).unwrap_or_default();
        let line = reason.line.map(|line| format!(":{line}")).unwrap_or_default();
        let place = format!("{}{line}", name.display());
        Row::Rule(reason, place)
    };
    let table = Table { rows: reasons.into_iter().map(row).collect(), ..Table::default() };
    app.open_view(Trace { title, details, table })
}

pub fn trace(app: &mut App) -> Outcome {
    let visit = app.visit()?;
    let (article, summary) = (visit.current()?.clone(), visit.summary().clone());
    let request = ScoreRequest { traced: Some(article.id), ..visiting::request(visit) };
    let work = move |client: &Client, task: &Task| {
        client.scoring.trace_score(summary.articles(), &request, task)
    };
    app.start(Kind::Open, "Scoring", work, move |app, mut reasons| {
        let rest = reasons.iter().fold(article.score, |rest, it| rest.saturating_sub(it.score));
        reasons.extend((rest != 0).then(|| ScoreReason::other("by hand", "in this visit", rest)));
        show(app, format!("Score {}", article.score), article.overview.subject().into(), reasons)
    })
}

pub fn words(app: &mut App) -> Outcome {
    let group = visiting::current_group(app)?;
    let name = group.name.to_string();
    let work = move |client: &Client, task: &Task| {
        let mut words = Vec::new();
        for loaded in client.score_files.rules(&group, task)?.files {
            let entries = loaded.file.entries.iter().filter(|entry| entry.is_word());
            words.extend(entries.map(|entry| ScoreReason::of_entry(entry, &loaded.path)));
        }
        words.sort_by_key(|word| std::cmp::Reverse(word.score));
        Ok(words)
    };
    app.start(Kind::Open, "Reading", work, |app, words| {
        show(app, "Scored words".into(), name, words)
    })
}

/// Closes the trace, which the change would make stale, and gives the place of its current rule.
fn take_place(app: &mut App) -> Outcome<(PathBuf, Option<usize>)> {
    let Some(Row::Rule(ScoreReason { file: Some(path), line, .. }, _)) =
        app.view::<Trace>()?.table.current()
    else {
        return Err("This is in no file".into());
    };
    let place = (path.clone(), line.map(|line| line as usize));
    app.close_view().map(|()| place)
}
