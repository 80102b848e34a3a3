//! `I` and `L`: a new entry, in three more keys and a line of text.

use std::path::PathBuf;
use std::sync::Arc;

use topi_core::services::score_files::{NewEntry, ScoreFile, today};
use topi_core::services::scoring::{ScoreList, ScoreRequest, ScoreSource};
use topi_core::{Article, Client, Task};
use topi_lisp::Sexp;
use topi_model::text::counted;
use topi_model::{ArticleSet, Field, Overview};
use topi_rules::score::simplify;
use topi_rules::subject::without_re;

use super::changing::add_scores;
use super::visiting::{current_file, is_on_screen, start_scoring};
use super::whole_number;
use crate::app::App;
use crate::error::Outcome;
use crate::jobs::Kind;
use crate::overlay::Prompt;

/// Keys, each with its name in a score file and its meaning.
type Choices = &'static [(&'static str, &'static str, &'static str)];

const HEADERS: Choices = &[
    ("a", "from", "author"),
    ("s", "subject", "subject"),
    ("t", "thread", "this thread"),
    ("f", "followup", "author and replies"),
    ("r", "references", "references"),
    ("i", "message-id", "message-id"),
    ("x", "xref", "xref"),
    ("e", "extra", "another header"),
    ("d", "date", "date"),
    ("l", "lines", "lines"),
    ("b", "body", "body"),
    ("h", "head", "all headers"),
    ("q", "query", "search query"),
];
const TEXT_KINDS: Choices =
    &[("s", "s", "substring"), ("r", "r", "regexp"), ("e", "e", "exact"), ("f", "f", "fuzzy")];
const DATE_KINDS: Choices =
    &[("n", "at", "at"), ("b", "before", "before"), ("a", "after", "after")];
const NUMBER_KINDS: Choices = &[(">", ">", "more"), ("<", "<", "fewer"), ("=", "=", "exactly")];
const TERMS: Choices =
    &[("t", "t", "temporary"), ("p", "p", "permanent"), ("i", "i", "this visit only")];

/// The entry so far.
#[derive(Clone)]
struct Draft {
    entry: NewEntry,
    /// `None` if it is not to be stored.
    file: Option<PathBuf>,
    article: Overview,
}

/// The first is what a capital key settles for.
fn kinds_of(header: &str) -> Choices {
    match header {
        "date" => DATE_KINDS,
        "lines" => NUMBER_KINDS,
        "body" | "head" => &TEXT_KINDS[..2],
        "query" => &[],
        _ => TEXT_KINDS,
    }
}

/// Gives `then` the name that was chosen, and whether the key was a capital.
fn choose(
    app: &mut App,
    question: String,
    choices: Choices,
    then: impl FnOnce(&mut App, &'static str, bool) -> Outcome + 'static,
) -> Outcome {
    let keys: Vec<_> = choices.iter().map(|&(key, _, meaning)| (key, meaning)).collect();
    app.choose(question, &keys, move |app, key| {
        let chosen = choices.iter().find(|choice| choice.0.eq_ignore_ascii_case(key));
        match chosen {
            Some(chosen) => then(app, chosen.1, chosen.0 != key),
            None => Ok(()),
        }
    })
}

pub fn ask(app: &mut App, sign: i64) -> Outcome {
    let prefix = &app.typing.prefix;
    let score = sign * prefix.number().unwrap_or(app.client.config.score.interactive_score);
    let file = if prefix.has_symbol('a') {
        app.client.score_folder.path("all.SCORE")
    } else {
        current_file(app)?
    };
    let entry = NewEntry { day: Some(today()), ..NewEntry::new("", Sexp::nil(), "", score) };
    let mut draft =
        Draft { entry, file: Some(file), article: app.visit()?.current()?.overview.clone() };
    choose(app, format!("Score {score:+} by what?"), HEADERS, move |app, header, is_last| {
        let kinds = kinds_of(header);
        draft.entry.header = header.into();
        draft.entry.kind = kinds.first().map(|kind| kind.1).unwrap_or_default().into();
        match kinds {
            _ if is_last => ask_for_text(app, draft),
            [] => ask_for_term(app, draft),
            _ => choose(app, format!("Match {header} how?"), kinds, |app, kind, is_last| {
                draft.entry.kind = kind.into();
                if is_last { ask_for_text(app, draft) } else { ask_for_term(app, draft) }
            }),
        }
    })
}

fn ask_for_term(app: &mut App, mut draft: Draft) -> Outcome {
    choose(app, "For how long?".into(), TERMS, |app, term, _| {
        draft.entry.day.take_if(|_| term == "p");
        draft.file.take_if(|_| term == "i");
        ask_for_text(app, draft)
    })
}

fn ask_for_text(app: &mut App, draft: Draft) -> Outcome {
    if draft.entry.header == "extra" && draft.entry.extra.is_none() {
        let submit = move |app: &mut App, name: &str| {
            let mut draft = draft.clone();
            draft.entry.extra = Some(name.trim().trim_end_matches(':').into());
            if name.trim().is_empty() {
                Err("Name a header".into())
            } else {
                ask_for_text(app, draft)
            }
        };
        return Prompt::new("Which header", "header", submit).text("To").open(app);
    }
    let name = draft.entry.extra.as_ref().unwrap_or(&draft.entry.header);
    let (label, usual) = (format!("{:+} for {name}", draft.entry.score), usual_text(&draft));
    Prompt::new(label, "score match", move |app, text| add(app, draft.clone(), text))
        .text(&usual)
        .open(app)
}

/// The article's own text for the entry's header.
fn usual_text(Draft { entry, article, .. }: &Draft) -> String {
    let name = entry.extra.as_ref().unwrap_or(&entry.header).to_lowercase();
    let text = match name.as_str() {
        "lines" => return article.lines.to_string(),
        "subject" if entry.kind != "e" => without_re(article.subject()),
        "subject" => article.subject(),
        "from" | "followup" => article.get(Field::From),
        "thread" | "references" | "message-id" => article.message_id(),
        "xref" => article.get(Field::Xref),
        "date" => article.get(Field::Date),
        "to" => article.get(Field::To),
        "cc" => article.get(Field::Cc),
        "list-id" => article.get(Field::ListId),
        "newsgroups" => article.get(Field::Newsgroups),
        _ => "",
    };
    if entry.kind == "r" { topi_lisp::quote(text) } else { text.into() }
}

/// A file with only this entry, which adds 1 so that its matches show.
fn probe(entry: &NewEntry) -> Outcome<ScoreFile> {
    let empty = ScoreFile::default();
    let mut edit = empty.edit();
    edit.add(NewEntry { score: 1, ..entry.clone() });
    let mut file = edit.finish().map_err(|error| error.message)?.unwrap_or_default();
    file.levels.default_score = Some(0);
    match file.mistakes.pop() {
        Some(mistake) => Err(mistake.message.into()),
        None => Ok(file),
    }
}

fn add(app: &mut App, Draft { mut entry, file, .. }: Draft, text: &str) -> Outcome {
    entry.sought = match (entry.header.as_str(), entry.kind.as_str()) {
        ("lines", _) => Sexp::integer(whole_number(text)?),
        (_, "f") => Sexp::string(simplify(text, &app.client.config.score.fuzzy_ignore)),
        _ => Sexp::string(text),
    };
    if entry.sought.as_str().is_some_and(|text| text.trim().is_empty()) {
        return Err("Type what to match".into());
    }
    let request = ScoreRequest {
        files: ScoreSource::Given(Arc::new(probe(&entry)?)),
        ..ScoreRequest::default()
    };
    let (saved, path) = (entry.clone(), file.clone());
    let save = move |client: &Client, task: &Task| match path {
        Some(path) => client.score_files.add_entries(&path, vec![saved], task),
        None => Ok(()),
    };
    // The entry is made safe first, since finding its articles can take long.
    app.start(Kind::Change, "Saving", save, move |app, ()| {
        if app.visits.is_empty() {
            return Ok(());
        }
        let of_matched = move |articles: &[Article], matches: ScoreList, _| {
            let matched = articles.iter().zip(matches.iter()).filter(|&(_, matches)| matches > 0);
            matched.map(|(article, _)| article.id).collect()
        };
        start_scoring(app, Kind::Change, None, request, of_matched, move |app, matched| {
            apply(app, entry, file, matched)
        })
    })
}

fn apply(app: &mut App, entry: NewEntry, file: Option<PathBuf>, matched: ArticleSet) -> Outcome {
    let place = file.as_ref().map(|path| format!(", in {}", app.client.score_folder.name(path)));
    let articles = counted(matched.len(), "article");
    app.say(format!("{:+} for {articles}{}", entry.score, place.unwrap_or_default()));
    let (by_rule, ticket) = (file.is_some(), app.visit()?.features.scoring.ticket.clone());
    let back = matched.clone();
    let amount = entry.score;
    app.on_undo(move |app| {
        app.say(format!("Undone: {:+} for {articles}", entry.score));
        if let Some(path) = file {
            let opposite = vec![NewEntry { score: -entry.score, ..entry }];
            app.workers.write(move |client| {
                client.score_files.add_entries(&path, opposite, &Task::default())
            });
        }
        if is_on_screen(app, &ticket) { add_scores(app, back, -amount, by_rule) } else { Ok(()) }
    });
    add_scores(app, matched, amount, by_rule)
}
