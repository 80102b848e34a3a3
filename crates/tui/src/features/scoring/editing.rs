//! Editing score files and kill files. A score file is changed as a copy, in `$EDITOR` and on a
//! screen that lists its rules and mistakes, and is written only when the user says so.

use std::io::Write;
use std::path::PathBuf;

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use topi_core::services::score_files::{ScoreFile, today};
use topi_core::services::scoring::ScoreReason;
use topi_core::{Client, Group, Task};
use topi_model::text::counted;
use topi_rules::score::{Edit, date_of_day, kill};
use topi_system::text_file;

use super::rescoring::ByHand;
use super::table::{Row, Table};
use super::{rescoring, with_number};
use crate::app::App;
use crate::error::{CommandError, Outcome};
use crate::jobs::Kind;
use crate::keymap::{Mode, Topic, commands};
use crate::view::{Hints, View};

const NEW_SCORE_FILE: &str = ";; A rule is (\"header\" (MATCH SCORE DAY TYPE) ...). For example:\n\
    ;;   (\"from\" (\"ann@example.org\" 100))\n\
    ;;   (\"subject\" (\"^\\\\[bot\\\\]\" -500 nil r))\n(\n )\n";
const NEW_KILL_FILE: &str = ";; (gnus-kill \"Subject\" \"regexp\") marks articles read.\n\
    ;; (gnus-expunge \"X\") hides them too.\n";

pub const REVIEWING: Topic = Topic {
    title: "Score file",
    modes: &[Mode::Score],
    commands: commands! {
        "save-scores" ["C-c C-c"] "gnus-score-edit-exit" "Save the file and apply it" => |app| save(app, IfChanged::Ask);
        "edit-text" ["e", "RET"] "" "Edit the file, at this rule" => edit_at_cursor;
        "set-rule-score" ["s"] "" "Change this rule's score" => |app| with_number(app, "Score", |app, score| change_rule(app, |edit, rule| edit.set_score(rule, score)));
        "date-rule" ["C-c C-d", "t"] "gnus-score-edit-insert-date" "Give this rule today's date: it is temporary" => |app| change_rule(app, |edit, rule| edit.set_day(rule, Some(today())));
        "keep-rule" ["p"] "" "Make this rule permanent" => |app| change_rule(app, |edit, rule| edit.set_day(rule, None));
        "delete-rule" ["k", "C-k"] "" "Delete this rule" => |app| change_rule(app, |edit, rule| edit.remove(rule));
        "format-file" ["C-c C-p"] "gnus-score-pretty-print" "Lay the file out afresh, a rule to a line" => pretty_print;
        "abandon-scores" ["q", "C-c C-k"] "" "Leave the file as it was" => abandon;
    },
};

struct Review {
    path: PathBuf,
    /// As it was on the disk.
    original: String,
    text: String,
    /// `None` while the text cannot be read.
    file: Option<ScoreFile>,
    /// The mistakes, then the rules.
    table: Table,
    first_rule: usize,
}

impl Review {
    fn set_text(&mut self, text: String) {
        let parsed = ScoreFile::parse(&text);
        let remark = |error: &topi_lisp::Error, is_error| Row::Remark {
            text: error.to_string(),
            line: error.at.line,
            is_error,
        };
        self.table.rows = match &parsed {
            Err(error) => vec![remark(error, true)],
            Ok(file) => {
                let mistakes = file.mistakes.iter().map(|it| remark(it, true));
                mistakes.chain(file.remarks.iter().map(|it| remark(it, false))).collect()
            }
        };
        self.first_rule = self.table.rows.len();
        self.table.rows.extend(parsed.iter().flat_map(|file| &file.entries).map(|entry| {
            let date =
                entry.day.map(|day| date_of_day(day).map_or(day.to_string(), |it| it.to_string()));
            Row::Rule(ScoreReason::of_entry(entry, &self.path), date.unwrap_or("permanent".into()))
        }));
        self.table.move_by(0);
        (self.text, self.file) = (text, parsed.ok());
    }

    fn readable(&self) -> Outcome<&ScoreFile> {
        self.file.as_ref().ok_or_else(|| "The file cannot be read as it is; e edits it".into())
    }
}

impl View for Review {
    fn modes(&self, _: &App) -> Vec<Mode> {
        vec![Mode::Score, Mode::View]
    }

    fn hints(&self, _: &App) -> Hints {
        &[
            ("C-c C-c", "save"),
            ("q", "leave"),
            ("e", "edit"),
            ("s", "score"),
            ("k", "delete"),
            ("t/p", "temporary/permanent"),
        ]
    }

    fn paint(&mut self, app: &mut App, area: Rect, buffer: &mut Buffer) -> (String, String) {
        self.table.paint("matched", "No rules yet; e opens the editor.", area, buffer);
        let mut details = vec![counted((self.table.rows.len() - self.first_rule) as u64, "rule")];
        let levels = self.file.as_ref().map(|file| file.levels).unwrap_or_default();
        details.extend(levels.mark_below.map(|score| format!("mark below {score}")));
        details.extend(levels.expunge_below.map(|score| format!("expunge below {score}")));
        details.extend((self.text != self.original).then(|| "not saved".into()));
        let name = app.client.score_folder.name(&self.path);
        (topi_model::text::safe_line(&name).into(), details.join(", "))
    }

    fn move_by(&mut self, _: &mut App, lines: i64, _: u16) {
        self.table.move_by(lines);
    }
}

/// Reads a file, and gives `then` its path and text.
fn read(
    app: &mut App,
    path: impl FnOnce(&Client) -> PathBuf + Send + 'static,
    then: impl FnOnce(&mut App, PathBuf, String) -> Outcome + Send + 'static,
) -> Outcome {
    let work = |client: &Client, _: &Task| {
        let path = path(client);
        Ok((client.score_files.text(&path)?, path))
    };
    app.start(Kind::Open, "Reading", work, |app, (text, path)| then(app, path, text))
}

/// Lists the file's rules, then runs `then`.
pub fn review(
    app: &mut App,
    path: PathBuf,
    then: impl FnOnce(&mut App) -> Outcome + Send + 'static,
) -> Outcome {
    read(
        app,
        |_| path,
        |app, path, text| {
            if path.to_string_lossy().ends_with("KILL") {
                return edit_kill_text(app, path, &text);
            }
            let (original, table) = (text.clone(), Table::default());
            let mut review =
                Review { path, original, text: String::new(), file: None, table, first_rule: 0 };
            review.set_text(text);
            app.open_view(review)?;
            then(app)
        },
    )
}

pub fn edit(app: &mut App, path: PathBuf, line: Option<usize>) -> Outcome {
    review(app, path, move |app| run_editor(app, line))
}

fn edit_at_cursor(app: &mut App) -> Outcome {
    let line = match app.view::<Review>()?.table.current() {
        Some(Row::Rule(rule, _)) => rule.line,
        Some(Row::Remark { line, .. }) => Some(*line),
        None => None,
    };
    run_editor(app, line.map(|line| line as usize))
}

fn run_editor(app: &mut App, line: Option<usize>) -> Outcome {
    let text = app.view::<Review>()?.text.to_string();
    edit_bytes(app, if text.is_empty() { NEW_SCORE_FILE } else { &text }.as_bytes(), line)
}

fn edit_bytes(app: &mut App, bytes: &[u8], line: Option<usize>) -> Outcome {
    let mut file = tempfile::Builder::new()
        .prefix("topi-")
        .suffix(".el")
        .tempfile()
        .map_err(CommandError::EditorFile)?;
    file.write_all(bytes).map_err(CommandError::EditorFile)?;
    let copy = file.into_temp_path();
    let path = copy.to_path_buf();
    app.edit_file(&path, line, move |app, edited| {
        edited?;
        let bytes = std::fs::read(&copy).map_err(CommandError::EditorFile)?;
        let text = match text_file::decode_emacs(&bytes) {
            Ok(text) => text,
            Err(error) => {
                app.report(Err(error.into()));
                let again = move |app: &mut App| edit_bytes(app, &bytes, line);
                return app.confirm("Edit it again?".into(), again);
            }
        };
        let review = app.view::<Review>()?;
        if text != NEW_SCORE_FILE {
            review.set_text(text);
        }
        if review.first_rule > 0 {
            review.table.cursor.line = 0;
        }
        Ok(())
    })
}

fn change_rule(app: &mut App, change: impl FnOnce(&mut Edit, usize)) -> Outcome {
    let review = app.view::<Review>()?;
    let rule = review.table.current().and(review.table.cursor.line.checked_sub(review.first_rule));
    let mut edit = review.readable()?.edit();
    change(&mut edit, rule.ok_or("No rule here")?);
    if let Some(file) = edit.finish()? {
        review.set_text(file.text().into());
    }
    Ok(())
}

pub fn pretty_print(app: &mut App) -> Outcome {
    let lay_out = |app: &mut App| {
        let review = app.view::<Review>()?;
        review.set_text(review.readable()?.pretty());
        app.say("Laid out afresh");
        Ok(())
    };
    if app.view::<Review>()?.readable()?.has_comments() {
        app.confirm("That drops the file's comments. Go on?".into(), lay_out)
    } else {
        lay_out(app)
    }
}

fn abandon(app: &mut App) -> Outcome {
    let review = app.view::<Review>()?;
    if review.text == review.original {
        app.close_view()
    } else {
        app.confirm("Drop your changes to the file?".into(), App::close_view)
    }
}

/// What saving does if the file has changed since it was read.
#[derive(Clone, Copy, PartialEq)]
enum IfChanged {
    Ask,
    Overwrite,
}

fn save(app: &mut App, if_changed: IfChanged) -> Outcome {
    let review = app.view::<Review>()?;
    review.readable()?;
    let (path, text) = (review.path.clone(), review.text.clone());
    let expected = (if_changed == IfChanged::Ask).then(|| review.original.clone());
    let saved = path.clone();
    let work = move |client: &Client, task: &Task| {
        client.score_files.save_text(&path, &text, expected.as_deref(), task)
    };
    app.start(Kind::Change, "Saving", work, move |app, is_saved| {
        if !is_saved {
            let question = "The file has changed since it was read. Save over it?";
            return app.confirm(question.into(), |app| save(app, IfChanged::Overwrite));
        }
        if app.view::<Review>().is_ok() {
            app.close_view()?;
        }
        apply_saved(app, &saved)
    })
}

fn apply_saved(app: &mut App, path: &std::path::Path) -> Outcome {
    let told = format!("Saved {}", app.client.score_folder.name(path));
    if app.visits.is_empty() {
        app.say(told);
        return Ok(());
    }
    rescoring::rescore(app, ByHand::Keep, told)
}

/// Edits a group's kill file, or with no group the one for all groups.
pub fn edit_kill_file(app: &mut App, group: Option<Group>) -> Outcome {
    if group.as_ref().is_some_and(|group| group.view.is_some()) {
        return Err("Articles here go by the kill files of their real groups".into());
    }
    let path = move |client: &Client| match &group {
        Some(group) => client.score_files.own_file(group, "KILL"),
        None => client.score_folder.path("KILL"),
    };
    read(app, path, |app, path, text| edit_kill_text(app, path, &text))
}

fn edit_kill_text(app: &mut App, path: PathBuf, text: &str) -> Outcome {
    let before = if text.is_empty() { NEW_KILL_FILE } else { text }.replace("\r\n", "\n");
    app.edit_text(".el", &before.clone(), move |app, text| {
        if text == before {
            app.say("The kill file is as it was");
            return Ok(());
        }
        let file = kill::parse(text)?;
        if let Some(mistake) = file.mistakes.into_iter().next() {
            return Err(mistake.into());
        }
        let (path, text) = (path.clone(), text.to_owned());
        let work = move |client: &Client, task: &Task| {
            client.score_files.save_text(&path, &text, None, task).map(|_| path)
        };
        app.start(Kind::Change, "Saving", work, |app, path| apply_saved(app, &path))
    })
}
