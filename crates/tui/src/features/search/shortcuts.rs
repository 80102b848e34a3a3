//! Searching without typing a query: from the article at hand, or field by field.

use topi_core::Definition;
use topi_model::mail::Mailbox;
use topi_model::{ArticleSet, Field, Mark, MarkEdit, Overview};
use topi_rules::subject::without_re;

use super::{ask, everywhere, search_all};
use crate::app::App;
use crate::error::Outcome;
use crate::features::virtual_groups;
use crate::keymap::{Mode, Topic, commands};
use crate::overlay::Prompt;

pub const FROM_GROUPS: Topic = Topic {
    title: "Searching",
    modes: &[Mode::Group, Mode::MairixGroup],
    commands: commands! {
        "search-everything" ["G b s"] "nnmairix-search" "Search all mail" => search_all;
        "search-by-fields" ["G b i"] "nnmairix-search-interactive" "Search all mail, asking for field after field" => |app| ask_for_field(app, 0, String::new());
        "search-by-menu" ["G b m"] "nnmairix-widget-search" "Search all mail, picking fields from a menu" => |app| menu(app, String::new());
    },
};

pub const FROM_SUMMARY: Topic = Topic {
    title: "Searching",
    modes: &[Mode::Summary, Mode::MairixSummary],
    commands: commands! {
        "search-thread" ["$ t"] "nnmairix-search-thread-this-article" "Search all mail for this thread" => |app| search_like(app, "t");
        "search-sender" ["$ f"] "nnmairix-search-from-this-article" "Search all mail for this sender" => |app| search_like(app, "f");
        "search-like-this" ["$ m"] "nnmairix-widget-search-from-this-article" "Start a query from one of its headers" => |app| choose_header(app, |app, query| ask(app, everywhere(app), &format!("{query} ")));
        "keep-like-this" ["$ g"] "nnmairix-create-search-group-from-message" "Keep a search for one of its headers as a group" => |app| choose_header(app, |app, query| virtual_groups::ask_for_name(app, Definition { query, ..Definition::default() }));
        "to-original" ["$ o"] "nnmairix-goto-original-article" "Go to the article in its own group" => crate::features::referring::warp;
        "untick-original" ["$ u"] "nnmairix-remove-tick-mark-original-article" "Take the tick off it, wherever it is" => untick;
    },
};

/// Each with its letter in the menu.
const FIELDS: [(&str, &str); 6] = [
    ("f", "from"),
    ("r", "recipient"),
    ("s", "subject"),
    ("b", "body"),
    ("a", "after"),
    ("e", "before"),
];
const LIKE_HEADERS: [(&str, &str); 5] =
    [("f", "sender"), ("r", "recipient"), ("s", "subject"), ("l", "list"), ("t", "thread")];

/// Nothing for an empty value.
pub(super) fn term(key: &str, value: &str) -> String {
    let value = value.trim().replace('\\', "\\\\").replace('"', "\\\"");
    if value.is_empty() { value } else { format!("{key}:\"{value}\" ") }
}

fn query_like(overview: &Overview, letter: &str) -> Outcome<String> {
    let query = match letter.to_lowercase().as_str() {
        "f" => term("from", &overview.author().address),
        "r" => term("recipient", &Mailbox::parse_author(overview.get(Field::To)).address),
        "s" => term("subject", without_re(overview.subject())),
        "l" => term("list", overview.get(Field::ListId)),
        _ => term("id", overview.message_id()) + "thread:t",
    };
    if query.is_empty() {
        Err("This article lacks that header".into())
    } else {
        Ok(query.trim_end().into())
    }
}

fn search_like(app: &mut App, letter: &str) -> Outcome {
    let query = query_like(&app.visit()?.current()?.overview, letter)?;
    app.search(&query, &everywhere(app))
}

fn choose_header(app: &mut App, then: fn(&mut App, String) -> Outcome) -> Outcome {
    let overview = app.visit()?.current()?.overview.clone();
    app.choose("Articles with the same", &LIKE_HEADERS, move |app, letter| {
        then(app, query_like(&overview, letter)?)
    })
}

fn ask_for_field(app: &mut App, index: usize, query: String) -> Outcome {
    let Some((_, key)) = FIELDS.get(index) else { return ask(app, everywhere(app), &query) };
    Prompt::new(format!("{key} (RET skips)"), "field", move |app, value| {
        ask_for_field(app, index + 1, query.clone() + &term(key, value))
    })
    .open(app)
}

fn menu(app: &mut App, query: String) -> Outcome {
    let choices = [&FIELDS[..], &[("t", "whole threads"), ("RET", "search")]].concat();
    app.choose(format!("Query: {query}"), &choices, move |app, letter| {
        match FIELDS.iter().find(|(own, _)| own.eq_ignore_ascii_case(letter)) {
            Some((_, key)) => Prompt::new(*key, "field", move |app, value| {
                menu(app, query.clone() + &term(key, value))
            })
            .open(app),
            None if letter == "RET" => app.search(&query, &everywhere(app)),
            None => menu(app, query + "thread:t "),
        }
    })
}

fn untick(app: &mut App) -> Outcome {
    let copies: ArticleSet = app.visit()?.current()?.with_copies().collect();
    app.edit_marks(&copies, MarkEdit::new(Mark::Ticked, false));
    Ok(())
}
