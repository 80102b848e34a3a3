//! Making and changing virtual groups.

use topi_core::{Client, Definition, Group, Summary, Task};
use topi_model::text::counted;

use super::groups::ask_for_group;
use super::process_marks::with_picked;
use super::search::{SEARCH_HISTORY, chosen_scope, everywhere, query_prompt};
use crate::app::App;
use crate::error::Outcome;
use crate::jobs::Kind;
use crate::keymap::{Mode, Topic, commands};
use crate::overlay::Prompt;
use crate::visit::{Origin, Scope};

pub const FROM_GROUPS: Topic = Topic {
    title: "Search groups and combined groups",
    modes: &[Mode::Group],
    commands: commands! {
        "make-search-group" ["G g"] "gnus-group-make-search-group" "Keep a search of this group, or the marked ones" => make;
        "make-kibozed-group" ["G k"] "gnus-group-make-kiboze-group" "Keep what a score file raises, as a group" => kiboze;
        "make-function-group" ["G L"] "" "Keep what a Lua function names, as a group" => from_function;
        "make-combined-group" ["G V"] "gnus-group-make-empty-virtual" "Combine this group, or the marked ones, in a new one" => combine;
        "add-to-combined-group" ["G v"] "gnus-group-add-to-virtual" "Add this group to a combined one" => add;
    },
};

pub const SHORTCUTS: Topic = Topic {
    title: FROM_GROUPS.title,
    modes: &[Mode::Group, Mode::MairixGroup],
    commands: commands! {
        "make-search-group-of-all" ["G b g"] "nnmairix-create-search-group" "Keep a search of all mail" => |app| ask_for_query(app, everywhere(app));
        "edit-query" ["G b q"] "nnmairix-group-change-query-this-group" "Change this search group's query" => edit_query;
        "toggle-whole-threads" ["G b t"] "nnmairix-group-toggle-threads-this-group" "Have it list whole threads, or only the hits" => |app| toggle_term(app, "thread:t");
        "toggle-rescan" ["G b a"] "nnmairix-group-toggle-allowfast-this-group" "Have it search again by itself, or only on M-g" => toggle_rescan;
        "update-search-programs" ["G b u"] "nnmairix-update-database" "Run the indexers of the search programs" => update_programs;
        "toggle-read-hits" ["G b r"] "nnmairix-group-toggle-readmarks-this-group" "Have it list only unread hits, or read ones too" => |app| toggle_term(app, "mark:unread");
        "search-afresh" ["G b d"] "nnmairix-group-delete-recreate-this-group" "Forget its hits, and search again" => |app| with_query(app).and_then(|(name, definition)| save(app, name, definition, false));
        "deliver-marks" ["G b o"] "nnmairix-propagate-marks" "Carry waiting marks to the real articles' servers" => crate::features::groups::save;
    },
};

pub const FROM_SUMMARY: Topic = Topic {
    title: "Search groups",
    modes: &[Mode::Summary],
    commands: commands! {
        "keep-results" ["G g"] "gnus-summary-goto-subject" "Keep results or marked articles; else to a number" => keep;
    },
};

fn definition_of(app: &App, query: &str, scope: &Scope) -> Outcome<Definition> {
    if scope.only.is_some() {
        return Err(
            "A search inside a search group cannot be kept; G b q edits that one's query".into()
        );
    }

    let named =
        scope.groups.iter().filter(|_| !scope.is_open_ended).filter_map(|&id| app.groups.get(id));
    Ok(Definition {
        query: query.trim().into(),
        groups: named.map(|group| group.name.to_string()).collect(),
        servers: scope.server.iter().cloned().collect(),
        topics: Vec::from_iter(scope.is_topic.then(|| scope.label.clone())),
        ..Definition::default()
    })
}

/// `is_new` ones rescan by themselves if that is quick.
fn save(app: &mut App, name: String, mut definition: Definition, is_new: bool) -> Outcome {
    let work = move |client: &Client, task: &Task| {
        definition.rescan |= is_new && client.virtual_groups.is_quick_to_rescan(&definition)?;
        client.virtual_groups.save_search(&name, &definition, task)
    };
    app.start(Kind::Change, "Searching", work, |app, group| {
        app.groups.go_to(group.id);
        let is_by_hand = group.view.as_ref().is_some_and(|view| {
            !view.is_combined() && view.definition.as_ref().is_some_and(|it| !it.rescan)
        });
        let advice = if is_by_hand { "; M-g searches again" } else { "" };
        app.say(format!(
            "{} has {}{advice}",
            group.name,
            counted(group.marks.present.len(), "article")
        ));
        Ok(())
    })
}

pub fn ask_for_name(app: &mut App, definition: Definition) -> Outcome {
    let submit = move |app: &mut App, name: &str| {
        let name = name.trim().trim_start_matches("search:");
        if app.groups.named(&format!("search:{name}")).is_ok() {
            return Err(format!("There is a group search:{name} already").into());
        }
        save(app, name.into(), definition.clone(), true)
    };
    Prompt::new("Name of the new group", "group", submit).open(app)
}

fn ask_for_query(app: &mut App, scope: Scope) -> Outcome {
    let prompt = Prompt::new(
        format!("Keep a search of {}", scope.label),
        SEARCH_HISTORY,
        move |app, text| ask_for_name(app, definition_of(app, text, &scope)?),
    );
    query_prompt(app, prompt, |_, _| {})
}

fn make(app: &mut App) -> Outcome {
    let scope = chosen_scope(app)?;
    ask_for_query(app, scope)
}

fn combine(app: &mut App) -> Outcome {
    let scope = chosen_scope(app)?;
    ask_for_name(app, definition_of(app, "", &scope)?)
}

/// A list of everywhere passes over Trash and Junk, so those that hold its articles are named.
fn fixed_list(
    app: &App,
    message_ids: Vec<String>,
    articles: &topi_model::ArticleSet,
) -> Definition {
    let holding = articles.groups().filter_map(|(id, _)| app.groups.get(id));
    let groups =
        Vec::from_iter(holding.filter(|it| it.is_discarded()).map(|it| it.name.to_string()));
    let servers =
        if groups.is_empty() { Vec::new() } else { app.client.search_scope.searched_servers() };
    Definition { message_ids: Some(message_ids), groups, servers, ..Definition::default() }
}

fn keep(app: &mut App) -> Outcome {
    let visit = app.visit()?;
    let picked = visit.picked();
    if !picked.is_empty() {
        let message_ids = |summary: &Summary, rows: Vec<usize>| {
            rows.into_iter().map(|row| summary.article(row).overview.message_id().into()).collect()
        };
        return with_picked(app, message_ids, move |app, ids| {
            ask_for_name(app, fixed_list(app, ids, &picked))
        });
    }
    let definition = match visit.origin.clone() {
        _ if visit.findings.like.is_some() => return Err("Pick the messages to keep first".into()),
        Origin::Search { query, scope, .. } => definition_of(app, &query, &scope)?,
        _ => return crate::features::moving::to_number(app),
    };
    ask_for_name(app, definition)
}

fn saved(group: &Group) -> Outcome<Definition> {
    let definition = group.view.as_ref().and_then(|view| view.definition.clone());
    definition.ok_or_else(|| format!("{} is not a saved search", group.name).into())
}

fn with_query(app: &App) -> Outcome<(String, Definition)> {
    let group = app.groups.current()?;
    let definition = Some(saved(group)?)
        .filter(|it| it.message_ids.is_none())
        .ok_or("A fixed list has no query")?;
    Ok((group.name.name.clone(), definition))
}

fn edit_query(app: &mut App) -> Outcome {
    let (name, definition) = with_query(app)?;
    let old = definition.query.clone();
    let prompt = Prompt::new(format!("Query of {name}"), SEARCH_HISTORY, move |app, text| {
        save(
            app,
            name.clone(),
            Definition { query: text.trim().into(), ..definition.clone() },
            false,
        )
    });
    query_prompt(app, prompt.text(&old), |_, _| {})
}

/// Puts `term` before the query, or takes it out.
fn toggle_term(app: &mut App, term: &str) -> Outcome {
    let (name, definition) = with_query(app)?;
    let old = format!(" {} ", definition.query);
    let without = old.replacen(&format!(" {term} "), " ", 1);
    let query = if without == old { format!("{term}{old}") } else { without };
    save(app, name, Definition { query: query.trim().into(), ..definition }, false)
}

fn kiboze(app: &mut App) -> Outcome {
    let submit = |app: &mut App, pattern: &str| {
        let patterns = vec![pattern.trim().to_owned()];
        topi_query::group_pattern(&patterns[0])?;
        Prompt::new("Score file", "score file", move |app, file| {
            ask_for_name(
                app,
                Definition {
                    score_file: Some(file.trim().into()),
                    patterns: patterns.clone(),
                    ..Definition::default()
                },
            )
        })
        .open(app)
    };
    Prompt::new("From the groups (glob or /regexp/)", "group", submit).text("*").open(app)
}

fn from_function(app: &mut App) -> Outcome {
    Prompt::new("Function and arguments", "function", |app, text| {
        let words = shlex::split(text)
            .filter(|words| !words.is_empty())
            .ok_or("Type the name of a function of init.lua")?;
        ask_for_name(app, Definition { function: Some(words), ..Definition::default() })
    })
    .open(app)
}

fn toggle_rescan(app: &mut App) -> Outcome {
    let group = app.groups.current()?;
    let (name, definition) = (group.name.name.clone(), saved(group)?);
    save(app, name, Definition { rescan: !definition.rescan, ..definition }, false)
}

fn add(app: &mut App) -> Outcome {
    let scope = Scope::of(&app.groups.take_targets(None)?);
    let added = definition_of(app, "", &scope)?.groups;
    ask_for_group(app, format!("Add {} to", scope.label), move |app, group| {
        let mut definition = saved(&group)?;
        if definition.looks_everywhere() {
            return Err(format!("{} looks everywhere already", group.name).into());
        }
        definition.groups.retain(|name| !added.contains(name));
        definition.groups.extend(added.clone());
        save(app, group.name.name, definition, false)
    })
}

fn update_programs(app: &mut App) -> Outcome {
    app.start_and_say(Kind::Ask, "Indexing", |client, task| {
        Ok(match client.search.update_programs(&client.mirror.groups()?, true, task)?.indexers {
            0 => "No server has a search program".into(),
            count => format!("Ran {}", counted(count, "indexer")),
        })
    })
}
