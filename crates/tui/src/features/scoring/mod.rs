//! Scoring: its keys, and the screens that show score files.

mod changing;
mod editing;
mod entering;
mod leaving;
mod rescoring;
mod table;
mod tracing;
mod visiting;

pub use changing::change_scores;
pub use editing::REVIEWING;
pub use leaving::left;
pub use rescoring::score_arrivals;
pub use tracing::TRACING;
pub use visiting::{VisitState, entered, mode_line_field, prepared};

use crate::app::App;
use crate::error::Outcome;
use crate::jobs::Kind;
use crate::keymap::{Mode, Topic, commands};
use crate::overlay::Prompt;
use rescoring::ByHand;

pub const IN_SUMMARY: Topic = Topic {
    title: "Scoring",
    modes: &[Mode::Summary],
    commands: commands! {
        "increase-score" ["I"] "gnus-summary-increase-score" "Add a rule that raises articles like this one" => |app| entering::ask(app, 1);
        "lower-score" ["L"] "gnus-summary-lower-score" "Add a rule that lowers articles like this one" => |app| entering::ask(app, -1);
        "set-score" ["V s"] "gnus-summary-set-score" "Set this article's score by hand" => set_score;
        "show-score" ["V S"] "gnus-summary-current-score" "Show its score; C-u: that of the thread from here" => show_score;
        "trace-score" ["V t"] "gnus-score-find-trace" "Tell why it has its score" => tracing::trace;
        "list-score-words" ["V w"] "gnus-score-find-favorite-words" "List the words that are scored on" => tracing::words;
        "rescore" ["V R"] "gnus-summary-rescore" "Score again, forgetting scores set by hand" => |app| rescoring::rescore(app, ByHand::Forget, "Rescored".into());
        "change-score-file" ["V c"] "gnus-score-change-score-file" "Choose the file that new rules go to" => change_file;
        "edit-current-scores" ["V e"] "gnus-score-edit-current-scores" "Edit the file that new rules go to" => |app| editing::edit(app, visiting::current_file(app)?, None);
        "edit-score-file" ["V f"] "gnus-score-edit-file" "Edit any score file" => |app| ask_for_file(app, "Edit score file", |app, path| editing::edit(app, path, None));
        "customize-scores" ["V C"] "gnus-score-customize" "Go through the rules of the current file" => |app| editing::review(app, visiting::current_file(app)?, |_| Ok(()));
        "flush-score-cache" ["V F"] "gnus-score-flush-cache" "Have every score file read again" => flush;
        "set-mark-below" ["V m"] "gnus-score-set-mark-below" "Set the score below which articles are read" => |app| set_threshold(app, "Mark below", "mark");
        "set-expunge-below" ["V x"] "gnus-score-set-expunge-below" "Set the score below which articles are hidden" => |app| set_threshold(app, "Expunge below", "expunge");
        "edit-local-kill-file" ["M-k"] "gnus-summary-edit-local-kill" "Edit this group's kill file" => |app| editing::edit_kill_file(app, Some(visiting::current_group(app)?));
        "edit-global-kill-file" ["M-K"] "gnus-summary-edit-global-kill" "Edit the kill file of all groups" => |app| editing::edit_kill_file(app, None);
    },
};

pub const IN_GROUPS: Topic = Topic {
    title: "Scoring",
    modes: &[Mode::Group],
    commands: commands! {
        "edit-all-scores" ["W e"] "gnus-score-edit-all-score" "Edit the score file of all groups" => |app| editing::edit(app, app.client.score_folder.path("all.SCORE"), None);
        "flush-score-cache" ["W f"] "gnus-score-flush-cache" "Have every score file read again" => flush;
        "edit-local-kill-file" ["M-k"] "gnus-group-edit-local-kill" "Edit this group's kill file" => |app| editing::edit_kill_file(app, Some(app.groups.current()?.clone()));
        "edit-global-kill-file" ["M-K"] "gnus-group-edit-global-kill" "Edit the kill file of all groups" => |app| editing::edit_kill_file(app, None);
    },
};

#[derive(Default)]
pub struct State {
    /// What TAB offers where a score file is asked for.
    file_names: Vec<String>,
}

fn whole_number(text: &str) -> Outcome<i64> {
    text.trim().parse().map_err(|_| "Type a whole number".into())
}

/// The numeric prefix, or else the answer to a question.
fn with_number(
    app: &mut App,
    label: &str,
    then: impl Fn(&mut App, i64) -> Outcome + 'static,
) -> Outcome {
    match app.typing.prefix.number() {
        Some(number) => then(app, number),
        None => {
            Prompt::new(label, "score", move |app, text| then(app, whole_number(text)?)).open(app)
        }
    }
}

fn set_score(app: &mut App) -> Outcome {
    let id = app.visit()?.current()?.id;
    with_number(app, "Score", move |app, score| {
        app.say(format!("Score {score}"));
        change_scores(app, vec![(id, score)])
    })
}

fn show_score(app: &mut App) -> Outcome {
    let is_of_thread = app.typing.prefix.is_given();
    let visit = app.visit()?;
    let text = if is_of_thread {
        let ids = visit.ids(visit.subthread()?);
        let thread = visit.summary().among(&ids);
        format!("Thread score {}", thread.map(|it| it.score).fold(0, i64::saturating_add))
    } else {
        format!("Score {}", visit.current()?.score)
    };
    app.say(text);
    Ok(())
}

fn ask_for_file(
    app: &mut App,
    label: &'static str,
    then: fn(&mut App, std::path::PathBuf) -> Outcome,
) -> Outcome {
    let complete = |app: &App, typed: &str| {
        let names = app.features.scoring.file_names.iter().filter(|name| name.starts_with(typed));
        topi_query::Completion { start: 0, choices: names.cloned().collect() }
    };
    let submit = move |app: &mut App, name: &str| match name.trim() {
        "" => Err("Name a file, such as all.SCORE".into()),
        name if name.ends_with("KILL") => Err("That is a kill file; M-k and M-K edit those".into()),
        name => then(app, app.client.score_folder.path(name)),
    };
    let list =
        |client: &topi_core::Client, _: &topi_core::Task| Ok(client.score_folder.file_names());
    app.start(Kind::Open, "Reading", list, move |app, names| {
        app.features.scoring.file_names =
            names.into_iter().filter(|it| !it.ends_with("KILL")).collect();
        Prompt::new(label, "score file", submit).completing(complete).open(app)
    })
}

fn change_file(app: &mut App) -> Outcome {
    ask_for_file(app, "Score file for new rules", |app, path| {
        app.say(format!("New rules go to {}", app.client.score_folder.name(&path)));
        app.client.score_files.set_current(&path);
        app.visit()?.features.scoring.current_file = Some(path);
        Ok(())
    })
}

fn flush(app: &mut App) -> Outcome {
    let work = |client: &topi_core::Client, _: &topi_core::Task| {
        client.score_files.flush();
        Ok(())
    };
    app.start(Kind::Change, "Flushing", work, |app, ()| {
        app.say("Score files will be read again");
        Ok(())
    })
}

fn set_threshold(app: &mut App, label: &'static str, atom: &'static str) -> Outcome {
    let path = visiting::current_file(app)?;
    with_number(app, label, move |app, score| {
        let (path, told) =
            (path.clone(), format!("{label} {score}, in {}", app.client.score_folder.name(&path)));
        app.start(
            Kind::Change,
            "Saving",
            move |client, task| {
                client.score_files.edit(&path, |_, edit| edit.set_atom(atom, score), task)
            },
            |app, ()| rescoring::rescore(app, ByHand::Keep, told),
        )
    })
}
