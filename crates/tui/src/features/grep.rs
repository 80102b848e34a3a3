//! Looking for a regexp inside the articles.

use regex::Regex;
use topi_core::services::grep::GrepScope;
use topi_core::{Client, Task};
use topi_model::ArticleSet;
use topi_model::text::counted;

use super::process_marks::batch;
use crate::app::App;
use crate::choices::Direction;
use crate::error::Outcome;
use crate::jobs::Kind;
use crate::keymap::{Mode, Topic, commands};
use crate::overlay::Prompt;

pub const FINDING: Topic = Topic {
    title: "Searching inside the articles",
    modes: &[Mode::Summary],
    commands: commands! {
        "find-forward" ["M-s"] "gnus-summary-search-article-forward" "Show the next article that has a regexp" => |app| ask(app, Direction::Forward);
        "find-backward" ["M-r"] "gnus-summary-search-article-backward" "Show the previous one that has it" => |app| ask(app, Direction::Backward);
        "find-next" ["M-S"] "gnus-summary-repeat-search-article-forward" "Look onwards for the same again" => |app| find(app, Direction::Forward);
        "find-previous" ["M-R"] "gnus-summary-repeat-search-article-backward" "Look backwards for it again" => |app| find(app, Direction::Backward);
        "run-on-matches" ["&"] "gnus-summary-execute-command" "Run the next command where a header matches" => run_on_matches;
    },
};

#[derive(Default)]
pub struct State {
    /// What `M-s` last looked for.
    sought: Option<Regex>,
}

pub fn header_name(typed: &str) -> Outcome<String> {
    let line = format!("{}:", typed.trim().trim_end_matches(':'));
    let name =
        topi_model::mail::header_name(line.as_bytes()).filter(|name| name.len() + 1 == line.len());
    name.map(String::from).ok_or_else(|| "Type the name of a header, such as List-Id".into())
}

/// Asks for a regexp, and gives `then` the listed articles that have it.
pub fn ask_and_grep(
    app: &mut App,
    label: String,
    within: GrepScope,
    then: impl FnOnce(&mut App, ArticleSet) -> Outcome + Copy + Send + 'static,
) -> Outcome {
    Prompt::new(label, "limit", move |app, text| {
        let (regex, within) = (topi_query::regex(text)?, within.clone());
        let listed = app.visit()?.summary().shown().clone();
        let work =
            move |client: &Client, task: &Task| client.grep.matches(&listed, &within, &regex, task);
        app.start(Kind::Open, "Searching", work, then)
    })
    .open(app)
}

fn ask(app: &mut App, direction: Direction) -> Outcome {
    let label = if direction == Direction::Forward {
        "Find onwards (regexp)"
    } else {
        "Find backwards (regexp)"
    };
    Prompt::new(label, "find", move |app, text| {
        if !text.is_empty() {
            app.features.grep.sought = Some(topi_query::regex(text)?);
        }
        find(app, direction)
    })
    .open(app)
}

fn find(app: &mut App, direction: Direction) -> Outcome {
    let regex = app.features.grep.sought.clone().ok_or("Nothing has been looked for; M-s asks")?;
    let visit = app.visit()?;
    let here = visit.current_row().or(visit.row())?;
    let is_shown = match visit.current_pane().map(|pane| pane.find(&regex, direction)) {
        Some(true) => return Ok(()),
        found => found.is_some(),
    };
    let (summary, sought) = (visit.summary().clone(), regex.clone());
    let work = move |client: &Client, task: &Task| {
        let is_article = |&row: &usize| summary.rows()[row].placeholder.is_none();
        let rows: Vec<usize> = match direction {
            Direction::Forward => (here..summary.rows().len()).filter(is_article).collect(),
            Direction::Backward => (0..=here).rev().filter(is_article).collect(),
        };
        let ids = rows.into_iter().skip(is_shown.into()).map(|row| summary.article(row).id);
        client.grep.first_match(&Vec::from_iter(ids), &sought, task)
    };
    app.start(Kind::Open, "Searching", work, move |app, found| {
        let id = found.ok_or_else(|| format!("No more articles have {regex}"))?;
        app.visit()?.go_to_article(id);
        app.with_pane(move |app| {
            let pane = app.pane()?;
            pane.found = (direction == Direction::Backward).then_some(pane.document.lines.len());
            if !pane.find(&regex, direction) {
                app.say("It is in a header or part that is not shown; t shows all headers");
            }
            Ok(())
        })
    })
}

/// As in Gnus, from the cursor on; with a prefix, up to it.
fn run_on_matches(app: &mut App) -> Outcome {
    let backward = app.typing.prefix.is_given();
    let then = move |app: &mut App, found: ArticleSet| {
        let visit = app.visit()?;
        let rows = if backward { 0..visit.row()? + 1 } else { visit.row()?..visit.all_rows().end };
        let found = visit.ids(visit.summary().rows_among(&found, rows, true));
        if found.is_empty() {
            return Err("No articles match".into());
        }
        app.say(format!("The next command runs on {}", counted(found.len(), "article")));
        batch::choose(app, &found)
    };
    Prompt::new("Header (none for the whole article)", "header", move |app, text| {
        let within = match &text.trim().to_lowercase()[..] {
            "" => GrepScope::Whole,
            "body" => GrepScope::Body,
            name => GrepScope::Header(header_name(name)?),
        };
        ask_and_grep(app, "Matching (regexp)".into(), within, then)
    })
    .open(app)
}
