//! The features, a module each, and the one table in which they are registered.
//!
//! A feature may use the frame and other features. Its module is private to this one, so the
//! frame cannot use it.

mod about;
mod archives;
mod article;
mod binary;
mod bookmarks;
mod compaction;
mod compose;
mod config;
mod conversation;
mod crypto;
mod decoding;
mod diary;
mod documents;
mod duplicates;
mod editing;
mod expiry;
mod feeds;
mod filing;
mod folders;
mod form;
mod general;
mod grep;
mod groups;
mod invitations;
mod leaving;
mod limits;
mod links;
mod marking;
mod mime;
mod moving;
mod offline;
mod parameters;
mod patches;
mod pick;
mod places;
mod process_marks;
mod referring;
mod registry;
mod saving;
mod scoring;
mod scripting;
mod search;
mod servers;
mod sieve;
mod soup;
mod spam;
mod splitting;
mod sticky;
mod switching;
#[cfg(test)]
mod tests;
mod threads;
mod timers;
mod toggles;
mod topics;
mod trash;
mod tree;
mod triage;
mod virtual_groups;
mod washing;

use crate::hooks::Hooks;
use crate::keymap::Mode;

/// What the features keep for as long as the reader runs. The frame cannot see into it.
#[derive(Default)]
pub struct State {
    compose: compose::State,
    config: config::State,
    grep: grep::State,
    groups: groups::State,
    scoring: scoring::State,
    search: search::State,
    servers: servers::State,
    sticky: sticky::State,
    switching: switching::State,
    timers: timers::State,
    triage: triage::State,
    viewers: mime::viewers::State,
}

/// What the features keep for each open summary.
#[derive(Default)]
pub struct VisitState {
    batch: process_marks::batch::VisitState,
    binary: binary::VisitState,
    bookmarks: bookmarks::VisitState,
    duplicates: duplicates::VisitState,
    moving: moving::VisitState,
    pick: pick::VisitState,
    scoring: scoring::VisitState,
    triage: triage::VisitState,
}

pub static HOOKS: Hooks = Hooks {
    topics: &[
        general::PAGER,
        mime::ON_BUTTON,
        article::INSIDE,
        groups::READING,
        search::FROM_GROUPS,
        virtual_groups::FROM_GROUPS,
        virtual_groups::SHORTCUTS,
        search::shortcuts::FROM_GROUPS,
        groups::LISTING,
        groups::SUBSCRIBING,
        folders::FOLDERS,
        servers::FROM_GROUPS,
        servers::SERVERS,
        servers::BROWSING,
        article::PAGING,
        conversation::FROM_SUMMARY,
        conversation::READING,
        conversation::ACTING,
        conversation::PARTS,
        moving::MOVING,
        marking::MARKING,
        process_marks::PROCESS_MARKS,
        search::FROM_SUMMARY,
        search::shortcuts::FROM_SUMMARY,
        search::refining::REFINING,
        virtual_groups::FROM_SUMMARY,
        limits::LIMITS,
        threads::THREADS,
        referring::REFERRING,
        threads::SORTING,
        washing::WASHING,
        triage::TRIAGE,
        filing::FILING,
        trash::FROM_SUMMARY,
        trash::FROM_GROUPS,
        leaving::LEAVING,
        general::CURSOR,
        general::GENERAL,
        general::WINDOWS,
        about::FROM_GROUPS,
        about::FROM_SUMMARY,
        about::FROM_ARTICLE,
        about::FROM_BROWSER,
        offline::PERSISTENCE,
        offline::PLUG,
        offline::FROM_GROUPS,
        offline::FROM_SUMMARY,
        compose::FROM_GROUPS,
        compose::FROM_ARTICLE,
        compose::ANSWERING,
        compose::PASSING_ON,
        compose::REVIEW,
        compose::FIELDS,
        compose::SECURITY,
        compose::BINARY,
        compose::DRAFTS,
        compose::REOPENING,
        compose::QUEUE,
        compose::LISTS,
        compose::ADOPTING,
        crypto::CRYPTO,
        spam::SPAM,
        registry::MARKS,
        scoring::IN_SUMMARY,
        scoring::IN_GROUPS,
        scoring::REVIEWING,
        scoring::TRACING,
        expiry::FROM_GROUPS,
        expiry::FROM_SUMMARY,
        splitting::RESPOOLING,
        splitting::HISTORY,
        sieve::SIEVE,
        groups::MARKING,
        groups::SORTING,
        topics::FROM_GROUPS,
        topics::TOPICS,
        topics::SORTING,
        parameters::FROM_GROUPS,
        parameters::FROM_TOPICS,
        parameters::FROM_SUMMARY,
        parameters::LIST,
        groups::COMBINING,
        form::REVIEW,
        servers::EDITING,
        servers::AGENT,
        offline::categories::FROM_GROUPS,
        offline::categories::CATEGORIES,
        grep::FINDING,
        saving::SAVING,
        decoding::UNPACKING,
        decoding::UNPACKED,
        editing::REVIEWING,
        limits::GENERATING,
        pick::TOGGLE,
        binary::TOGGLE,
        tree::TOGGLE,
        general::TRUNCATION,
        pick::PICKING,
        binary::BINARY,
        tree::IN_TREE,
        switching::SWITCHING,
        sticky::STICKING,
        sticky::STICKY,
        marking::GENERIC_MARKING,
        washing::HIDING,
        washing::HIGHLIGHTING,
        washing::BLANKS,
        washing::HEADERS,
        washing::PICTURES,
        mime::PARTS,
        patches::FROM_GROUPS,
        patches::FROM_SUMMARY,
        patches::SERIES,
        compose::FACES,
        feeds::FEEDS,
        documents::FROM_GROUPS,
        archives::ARCHIVES,
        compaction::FROM_GROUPS,
        diary::FROM_GROUPS,
        soup::FROM_GROUPS,
        documents::FROM_SUMMARY,
        diary::FROM_SUMMARY,
        soup::FROM_SUMMARY,
        diary::FROM_MESSAGE,
        compaction::FROM_SERVERS,
        places::PLACES,
        places::FROM_SUMMARY,
        toggles::TOGGLES,
    ],
    group_modes: &[topics::minor_mode],
    summary_modes: &[compose::minor_mode, tree::minor_mode, pick::minor_mode, binary::minor_mode],
    hints: &[
        (Mode::Draft, compose::DRAFT_HINTS),
        (Mode::Tree, tree::HINTS),
        (Mode::Pick, pick::HINTS),
    ],

    started: &[
        search::started,
        timers::started,
        config::started,
        groups::started,
        compose::started,
    ],
    before_held_keys: &[triage::go_to_returned, process_marks::batch::go_on],
    tick: &[
        process_marks::batch::go_on,
        timers::run_due,
        conversation::tick,
        patches::tick,
        triage::run_due,
        scoring::score_arrivals,
        groups::batch::go_on,
        servers::call_line_functions,
        offline::categories::call_line_functions,
    ],
    deadline: &[triage::deadline, timers::deadline],
    cancelled: &[groups::batch::cancelled, process_marks::batch::cancelled],
    groups_reloaded: &[triage::list_what_failed, config::go_to_awaited_group],
    quitting: &[triage::finish_undoing, compose::quitting],

    summary_prepared: &[
        scoring::prepared,
        duplicates::prepared,
        bookmarks::prepared,
        pick::prepared,
        binary::prepared,
        tree::prepared,
    ],
    summary_entered: &[
        scoring::entered,
        spam::entered,
        groups::visits::entered,
        duplicates::entered,
        scripting::entered,
    ],
    summary_left: &[
        scoring::left,
        spam::left,
        expiry::left,
        duplicates::left,
        scripting::left,
        groups::visits::left,
    ],
    article_shown: &[
        expiry::shown,
        moving::shown,
        bookmarks::shown,
        binary::shown,
        offline::prefetch,
    ],

    line_format: &[pick::line_format],
    mode_line_field: &[scoring::mode_line_field],
    title_note: &[pick::title_note, binary::title_note],

    compose: compose::begin,
    press_button: links::press_selected,
    show_missing: referring::show_missing,
    nothing_to_undo: trash::offer_last,
    new_groups: servers::offer_new_groups,
    run_script_command: scripting::run,
};
