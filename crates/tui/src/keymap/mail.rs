//! The mail keymap, in the manner of Gmail and aerc. It keeps none of Gnus' keys in the two lists,
//! so that a slip cannot catch up or expire. Every command is still there by its name.

use super::{Mode, Table, look_up};
use crate::keymap::Lookup;

/// Keys, the usual one first; a command; and its help in the words of mail.
type Row = (&'static [&'static str], &'static str, &'static str);

const MOVING: &[Row] = &[
    (&["j", "<down>"], "next-line", "Down a line"),
    (&["k", "<up>"], "previous-line", "Up a line"),
    (&["g g", "<home>"], "first-line", "To the top"),
    (&["G", "<end>"], "last-line", "To the bottom"),
];

const READING: &[Row] = &[
    (&["RET", "o", "<right>"], "show-conversation", "Read the conversation"),
    (&["q", "u", "<left>"], "back", "Close the pane or the results; list the folders"),
    (&["TAB"], "toggle-fold", "List the conversation's messages, or fold them"),
    (&["V"], "toggle-pane", "Open the reading pane, or close it"),
    (&["SPC"], "next-page", "Page down in the reading pane"),
    (&["DEL"], "previous-page", "Page up in it"),
    (&["h"], "enter-article", "Move into it, for its links and attachments"),
    (&["H"], "toggle-headers", "Show all headers in it"),
    (&["P"], "toggle-preview", "Show the first words under each line, or not"),
    (&["O"], "choose-order", "Sort the list"),
];

const TRIAGE: &[Row] = &[
    (&["e"], "archive", "Archive"),
    (&["#", "d"], "trash", "Move to the trash"),
    (&["!"], "junk", "Move to the junk folder"),
    (&["b"], "snooze", "Snooze: away until a time that you name"),
    (&["l"], "tag", "Tag"),
    (&["-"], "untag", "Take a tag off"),
    (&["m"], "mute-thread", "Mute: archive it, and all later replies"),
    (&["M"], "unmute-thread", "Let its replies into the inbox again"),
    (&["X"], "unsubscribe", "Unsubscribe from its list"),
    (&["Y"], "move-to-inbox", "Move back to the inbox"),
    (&["E"], "archive-thread", "Archive the whole of an unfolded conversation"),
    (&["D"], "trash-thread", "Move the whole of it to the trash"),
    (&["v"], "move-article", "Move to a folder"),
    (&["y"], "copy-article", "Copy to a folder"),
    (&["s"], "toggle-star", "Star, or take the star off"),
    (&["I"], "set-read", "Mark read"),
    (&["U"], "set-unread", "Mark unread"),
    (&["z", "C-_"], "undo", "Undo, as often as you like"),
    (&["x"], "toggle-pick", "Pick it for the next action, or unpick it"),
    (&["* a"], "pick-all", "Pick all"),
    (&["* n"], "unpick-all", "Pick none"),
    (&["* /"], "pick-matching", "Pick what a search matches"),
    (&["S"], "save-attachments", "Save the attachments"),
    (&["|"], "pipe-article", "Give the message to a program"),
];

const WRITING: &[Row] = &[
    (&["c"], "mail", "Write a new message"),
    (&["C-c C-z"], "take-back", "Take back a message that is about to go"),
];

const ANSWERING: &[Row] = &[
    (&["r"], "reply-with-original", "Reply"),
    (&["a"], "wide-reply-with-original", "Reply to all"),
    (&["f"], "forward", "Forward"),
    (&["i"], "answer-invitation", "Answer an invitation"),
];

const SEARCHING: &[Row] = &[(&["/"], "search-all", "Search all mail")];

const NARROWING: &[Row] = &[
    (&["F"], "search", "Search this folder; in results, edit the search"),
    (&["\\"], "narrow", "Narrow the results by sender, folder, year or the like"),
    (
        &["1", "2", "3", "4", "5", "6", "7", "8", "9"],
        "narrow-by-digit",
        "The same, by a digit beside the results",
    ),
    (&["C"], "search-corrected", "Search again with the spelling that is offered"),
    (&["~"], "search-similar", "List the messages that are most like this one"),
    (&["L"], "limit-to-query", "List only what matches"),
    (&["A"], "pop-limit", "List all again"),
    (&["+"], "keep-results", "Keep the results as a folder"),
];

const FOLDERS: &[Row] = &[
    (&["g i"], "go-to-inbox", "The inbox"),
    (&["g s"], "go-to-starred", "Starred mail"),
    (&["g t"], "go-to-sent", "Sent mail"),
    (&["g d"], "go-to-drafts", "Drafts"),
    (&["g a"], "go-to-archive", "The archive"),
    (&["g b"], "go-to-snoozed", "Snoozed mail"),
    (&["g #"], "go-to-trash", "The trash"),
    (&["g !"], "go-to-junk", "Junk"),
    (&["g l"], "go-to-folder", "Any folder, by a part of its name"),
    (&["R", "<f5>"], "get-new-mail", "Look for new mail now"),
];

const NEIGHBOURS: &[Row] = &[
    (&["J"], "next-folder", "The next folder"),
    (&["K"], "previous-folder", "The previous folder"),
];

const FOLDER_LIST: &[Row] = &[
    (&["RET", "o", "<right>"], "select-group", "Open the folder"),
    (&["n"], "make-group", "Make a folder"),
    (&["r"], "rename-group", "Rename it"),
    (&["#"], "delete-group", "Delete it, after a question"),
    (&["I"], "catch-up", "Mark all in it read"),
    (&["E"], "empty-trash", "Empty the trash, after a question"),
    (&["z", "C-_"], "undo", "Undo"),
    (&["^"], "servers", "The accounts and their connections"),
    (&["g h"], "guide", "A short guide"),
    (&["q"], "quit", "Quit"),
];

const GENERAL: &[Row] = &[
    (&["?", "<f1>"], "help", "These keys"),
    (&[":", "M-x"], "run-command", "Any command, by a few letters of its name"),
    (&["Q", "C-x C-c"], "quit-topi", "Quit"),
];

const TOPICS: &[(&[Mode], &str, &[Row])] = &[
    (&[Mode::Group], "The list of folders", FOLDER_LIST),
    (&[Mode::Summary], "Reading", READING),
    (&[Mode::Summary], "Acting on mail", TRIAGE),
    (&[Mode::Summary], "Writing", ANSWERING),
    (&[Mode::Summary, Mode::Group], "Writing", WRITING),
    (&[Mode::Summary, Mode::Group], "Searching", SEARCHING),
    (&[Mode::Summary], "Searching", NARROWING),
    (&[Mode::Summary, Mode::Group], "Going to a folder", FOLDERS),
    (&[Mode::Summary], "Going to a folder", NEIGHBOURS),
    (&[Mode::Summary, Mode::Group], "The cursor", MOVING),
    (&[Mode::Summary, Mode::Group], "Everywhere", GENERAL),
    (
        &[Mode::Topic],
        "Topics",
        &[(&["RET"], "fold-or-select", "Fold the topic, or open the folder")],
    ),
    (&[Mode::Draft], "Drafts", &[(&["RET", "o"], "edit-draft", "Go on writing it")]),
];

/// Single keys of other screens. An empty name leaves the key to the screen beneath.
const OTHERS: &[(Mode, &[(&str, &str)])] = &[
    (Mode::Article, &[("s", ""), ("R", ""), ("F", ""), ("S", ""), ("q", "leave-article")]),
    (
        Mode::View,
        &[("j", "next-line"), ("k", "previous-line"), ("?", "help"), (":", "run-command")],
    ),
];

/// The modes that lose their keys.
const CLEARED: [Mode; 10] = [
    Mode::Group,
    Mode::Topic,
    Mode::AgentGroup,
    Mode::MairixGroup,
    Mode::Summary,
    Mode::AgentSummary,
    Mode::Registry,
    Mode::MairixSummary,
    Mode::MailingList,
    Mode::Draft,
];
/// The commands that keep theirs.
const KEPT: [&str; 5] = ["next-screen", "previous-screen", "stop", "redraw", "suspend"];

/// Commands, and what the bottom line calls each.
type Hints = &'static [(&'static str, &'static str)];

const IN_FOLDERS: Hints = &[
    ("select-group", "open"),
    ("mail", "write"),
    ("search-all", "search"),
    ("go-to-inbox", "inbox"),
    ("quit", "quit"),
    ("help", "help"),
];
const IN_LIST: Hints = &[
    ("show-conversation", "read"),
    ("archive", "archive"),
    ("reply-with-original", "reply"),
    ("mail", "write"),
    ("search-all", "search"),
    ("help", "help"),
    ("back", "folders"),
    ("trash", "trash"),
    ("snooze", "snooze"),
    ("tag", "tag"),
    ("undo", "undo"),
];
const IN_RESULTS: Hints = &[
    ("show-conversation", "read"),
    ("narrow", "narrow"),
    ("search", "edit search"),
    ("back", "back"),
    ("help", "help"),
    ("archive", "archive"),
    ("search-similar", "similar"),
    ("keep-results", "keep"),
];
const IN_DRAFTS: Hints =
    &[("edit-draft", "edit"), ("trash", "discard"), ("back", "back"), ("help", "help")];

pub(super) fn apply(table: &mut Table) {
    const SOUND: &str = "the mail keymap names only commands that exist";
    for mode in CLEARED {
        for (_, command) in &mut table.0[mode as usize] {
            if !KEPT.contains(&command.name) {
                command.keys = &[];
            }
        }
    }
    // Each goes to the front, so the help has them in the order given here.
    for &(modes, title, rows) in TOPICS.iter().rev() {
        for (&mode, &(keys, name, help)) in
            modes.iter().flat_map(|mode| rows.iter().rev().map(move |row| (mode, row)))
        {
            for key in keys.iter().rev() {
                table.bind(mode, key, name).expect(SOUND);
            }
            let own = &mut table.0[mode as usize];
            let (_, mut command) =
                own.remove(own.iter().position(|(_, it)| it.name == name).expect(SOUND));
            command.help = help;
            own.insert(0, (title, command));
        }
    }
    for &(mode, keys) in OTHERS {
        for (key, name) in keys {
            table.bind(mode, key, name).expect(SOUND);
        }
    }
}

/// The keys and words for the bottom line. `None` on a screen that the keymap leaves as it is.
pub fn hints(modes: &[Mode], is_search: bool) -> Option<Vec<(&'static str, &'static str)>> {
    let hints = match modes.iter().find(|mode| !matches!(mode, Mode::Topic | Mode::MailingList))? {
        Mode::Group => IN_FOLDERS,
        Mode::Summary if is_search => IN_RESULTS,
        Mode::Summary => IN_LIST,
        Mode::Draft => IN_DRAFTS,
        _ => return None,
    };
    let key_of = |name| {
        let runs =
            |key: &&str| matches!(look_up(modes, key), Lookup::Command(it) if it.name == name);
        super::named(modes, name)?.keys.iter().copied().find(runs)
    };
    Some(hints.iter().filter_map(|&(name, label)| Some((key_of(name)?, label))).collect())
}
