//! Going straight to a folder, or to the mail of one kind in all accounts.

use topi_query::Completion;

use super::{groups, leaving, search};
use crate::app::App;
use crate::choices::Direction;
use crate::error::Outcome;
use crate::group_list::folders;
use crate::keymap::{Mode, Topic, commands};
use crate::overlay::Prompt;
use crate::visit::Focus;

pub const PLACES: Topic = Topic {
    title: "Going to a folder",
    modes: &[Mode::Group, Mode::Summary],
    commands: commands! {
        "go-to-inbox" [] "" "The inbox of all accounts" => inbox;
        "go-to-starred" [] "" "The ticked mail of all accounts" => |app| list(app, "is:starred");
        "go-to-sent" [] "" "The sent mail of all accounts" => |app| list(app, "in:sent");
        "go-to-drafts" [] "" "The drafts of all accounts" => |app| list(app, "in:drafts");
        "go-to-archive" [] "" "The archives of all accounts" => |app| list(app, "in:archive");
        "go-to-snoozed" [] "" "The snoozed mail of all accounts" => |app| list(app, "is:snoozed");
        "go-to-trash" [] "" "The trash of all accounts" => |app| list(app, "in:trash");
        "go-to-junk" [] "" "The junk of all accounts" => |app| list(app, "in:junk");
        "go-to-folder" [] "" "Enter a group by a part of its name" => by_name;
    },
};

pub const FROM_SUMMARY: Topic = Topic {
    title: "Going to a folder",
    modes: &[Mode::Summary],
    commands: commands! {
        "next-folder" [] "" "Enter the next folder of the sidebar" => |app| neighbour(app, Direction::Forward);
        "previous-folder" [] "" "Enter the previous one" => |app| neighbour(app, Direction::Backward);
        "back" [] "" "Hide the article, or else leave the summary" => back;
        "get-new-mail" [] "" "Look for new mail now" => groups::check_all;
    },
};

fn inbox(app: &mut App) -> Outcome {
    match app.unified_inbox() {
        Some(inbox) => app.switch_to(inbox.id),
        None => list(app, "in:inbox"),
    }
}

fn list(app: &mut App, query: &str) -> Outcome {
    app.search(query, &search::everywhere(app))
}

fn by_name(app: &mut App) -> Outcome {
    let enter = |app: &mut App, typed: &str| {
        let Completion { choices, .. } = groups::complete_group(app, typed.trim());
        let name = match &choices[..] {
            [only] => only,
            _ => typed.trim(),
        };
        app.switch_to(app.groups.named(name)?.id)
    };
    Prompt::new("Folder", "group", enter).completing(groups::complete_group).open(app)
}

fn neighbour(app: &mut App, direction: Direction) -> Outcome {
    let ids = Vec::from_iter(folders::entries(app).iter().filter_map(folders::Entry::group_id));
    let next = match ids.iter().position(|&id| app.is_open_folder(id)) {
        Some(open) => open.checked_add_signed(direction.sign() as isize),
        None => Some(0),
    };
    app.switch_to(*next.and_then(|next| ids.get(next)).ok_or("No more folders")?)
}

fn back(app: &mut App) -> Outcome {
    let visit = app.visit()?;
    if visit.open_pane().is_some() {
        visit.focus = Focus::SummaryAlone;
        return Ok(());
    }
    let group = visit.group_id();
    leaving::exit(app)?;
    if let Some(group) = group {
        app.groups.go_to(group);
    }
    Ok(())
}
