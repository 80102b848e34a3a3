//! A whole conversation on one page, over the summary that lists it.

mod acting;
mod entry;
mod moving;
mod page;
mod paint;
mod reading;
mod view;

use std::sync::{Arc, Weak};

use topi_core::flows::conversation::in_order;
use topi_core::services::composer::Purpose;
use topi_display::Treatment;

use self::entry::Entry;
use self::page::Page;
use self::view::Conversation;
use super::triage::Verb;
use super::{crypto, invitations, mime, saving, washing};
use crate::app::App;
use crate::choices::Direction::{self, Backward, Forward};
use crate::document::Wash;
use crate::draw::Areas;
use crate::error::Outcome;
use crate::keymap::{Mode, Topic, commands};
use crate::overlay::Help;
use crate::view::{FAR, move_by, page};

pub const FROM_SUMMARY: Topic = Topic {
    title: "Reading",
    modes: &[Mode::Summary],
    commands: commands! {
        "show-conversation" ["A v"] "" "Show the whole conversation on one page" => open;
    },
};

pub const READING: Topic = Topic {
    title: "Reading a conversation",
    modes: &[Mode::Conversation],
    commands: commands! {
        "scroll-down" ["j"] "" "Down a line, or on to the next message" => |app| move_by(app, app.typing.prefix.count());
        "scroll-up" ["k"] "" "Up a line, or back to the previous message" => |app| move_by(app, -app.typing.prefix.count());
        "page-forward" ["SPC"] "" "The next page" => moving::page_forward;
        "page-back" ["DEL"] "" "Back a page" => |app| move_by(app, -page(app));
        "first-message" ["g g", "<"] "" "To the top" => |app| move_by(app, -FAR);
        "last-message" ["G", ">"] "" "To the bottom" => |app| move_by(app, FAR);
        "next-message" ["n"] "" "To the next message" => |app| moving::to_message(app, Forward);
        "previous-message" ["p"] "" "To the previous message" => |app| moving::to_message(app, Backward);
        "fold-message" ["o"] "" "Fold the message to a line, or unfold it" => moving::toggle_fold;
        "unfold-all" [";"] "" "Unfold every message" => moving::unfold_all;
        "fold-all" [","] "" "Fold every message" => moving::fold_all;
        "toggle-quotes" ["."] "" "Show all quotes and signatures, or fold them" => moving::toggle_quotes;
        "toggle-details" ["h"] "" "Show the addresses and the date in full, or not" => toggle_details;
        "toggle-source" ["H"] "" "Show the message as it is stored, or not" => toggle_source;
        "next-conversation" ["J"] "" "The next conversation in the list" => |app| open_neighbour(app, Forward);
        "previous-conversation" ["K"] "" "The previous conversation" => |app| open_neighbour(app, Backward);
        "close-conversation" ["u", "q", "ESC", "<left>"] "" "Back to the list" => close;
        "search-all" ["/"] "" "Go back, and search all mail" => |app| close(app).and_then(|()| app.run_named("search-all"));
        "list-keys" ["?"] "" "These keys" => Help::open;
    },
};

pub const ACTING: Topic = Topic {
    title: "Answering and filing",
    modes: &[Mode::Conversation],
    commands: commands! {
        "reply" ["r"] "" "Reply to this message" => |app| acting::answer(app, Purpose::Reply);
        "reply-to-all" ["a"] "" "Reply to all; in a newsgroup, follow up" => |app| acting::answer(app, Purpose::WideReply);
        "forward" ["f"] "" "Forward this message" => acting::forward;
        "compose" ["c"] "" "Write a new message" => acting::compose;
        "toggle-star" ["s"] "" "Star this message, or take the star off" => acting::toggle_star;
        "mark-unread" ["U"] "" "Mark this message unread, and go back" => acting::mark_unread;
        "archive" ["e"] "" "Archive the conversation, and show the next" => |app| acting::file(app, Verb::Archive);
        "trash" ["#"] "" "Put all of it in the trash, your replies too" => |app| acting::file(app, Verb::Trash);
        "junk" ["!"] "" "Move it to Junk" => |app| acting::file(app, Verb::Junk);
        "snooze" ["b"] "" "Put it away until a time" => |app| acting::file(app, Verb::Snooze);
        "tag" ["l"] "" "Put a tag on it" => |app| acting::file(app, Verb::Tag);
        "untag" ["-"] "" "Take a tag off it" => |app| acting::file(app, Verb::Untag);
        "mute-thread" ["m"] "" "Keep it out of the inbox from now on" => |app| acting::file(app, Verb::Mute);
        "unmute-thread" ["M"] "" "Let it into the inbox again" => |app| acting::file(app, Verb::Unmute);
        "move-to-inbox" ["Y"] "" "Move it back to the inbox" => |app| acting::file(app, Verb::MoveToInbox);
        "unsubscribe" ["X"] "" "Leave its mailing list, and archive it" => |app| acting::file(app, Verb::Unsubscribe);
        "undo" ["z", "C-_"] "" "Undo, and show what that brings back" => acting::undo;
    },
};

pub const PARTS: Topic = Topic {
    title: "Links, attachments and encryption",
    modes: &[Mode::Conversation],
    commands: commands! {
        "next-button" ["TAB"] "" "To the next link, attachment or quote" => |app| moving::to_button(app, Forward);
        "previous-button" ["<backtab>", "M-TAB"] "" "To the previous one" => |app| moving::to_button(app, Backward);
        "press" ["RET"] "" "Open what is selected; else fold or unfold" => moving::press;
        "open-part" ["O"] "" "Open the attachment in another program" => |app| mime::with_part(app, mime::viewers::open);
        "save-part" ["S"] "" "Save the attachment" => |app| mime::with_part(app, saving::parts::save);
        "pipe-part" ["|"] "" "Give the attachment to a command" => |app| mime::with_part(app, mime::viewers::pipe);
        "complete-article" ["A"] "" "Fetch the attachments left on the server" => |app| app.complete_pane(|_| Ok(()));
        "browse-html" ["B"] "" "Open the HTML in a browser" => mime::viewers::browse_html;
        "next-alternative" ["t"] "" "Switch between the plain text and the HTML" => mime::next_alternative;
        "remote-images" ["I"] "" "Load the message's images from the web" => load_images;
        "answer-invitation" ["i"] "" "Accept or decline the invitation" => invitations::choose_answer;
        "verify-and-decrypt" ["W s"] "" "Check its signatures and decrypt all of it" => crypto::verify_and_decrypt;
    },
};

/// Opens the conversation at the summary's cursor, in the place of any that is open. From a line
/// that stands for several messages, it opens at the first unread one, or else at the newest.
fn open(app: &mut App) -> Outcome {
    let visit = app.this_visit()?;
    if visit.missing_id().is_some() && !app.is_covered() {
        return app.show_article();
    }
    let rows = visit.thread()?.filter(|&row| visit.is_article(row));
    let mut listed = in_order(rows.map(|row| visit.summary().article(row).clone()).collect());
    let at_cursor = visit.ids(visit.rows_at_cursor()?);
    let meant = || listed.iter().filter(|article| at_cursor.contains(article.id));
    let first_unread = meant().find(|article| reading::is_unread(&app.groups, article));
    let opened = match first_unread.or(meant().next_back()) {
        Some(article) => article.clone(),
        None => visit.current()?.clone(),
    };
    listed.retain(|article| article.id == opened.id || app.groups.is_present(article.id));
    let is_new = reading::is_unread(&app.groups, &opened);
    let first = Entry { is_open: true, ..Entry::new(opened.clone(), is_new) };
    let mut page = Page::new(first, Areas::of(app).body.height.into());
    if !listed.is_empty() {
        page.take(listed, |article| reading::is_unread(&app.groups, article));
    }
    let mut wash = Wash { is_headless: true, ..app.usual_wash.clone() };
    wash.switched.extend([
        (Treatment::HideCitation, true),
        (Treatment::HideSignature, true),
        (Treatment::BreakPages, false),
    ]);
    app.jobs.abandon_view();
    app.replace_view(Conversation {
        page,
        opened,
        wash,
        identity: Arc::default(),
        jobs: Vec::new(),
        gathering: Weak::new(),
        mail_stamp: None,
        is_gathered: false,
        awaits_undo: false,
    })?;
    reading::read_current(app)
}

fn close(app: &mut App) -> Outcome {
    app.view::<Conversation>()?;
    app.jobs.abandon_view();
    app.close_view()
}

/// Whether the summary's cursor is on another conversation than the one that is shown.
fn is_cursor_elsewhere(app: &App) -> Outcome<bool> {
    let (visit, view) = (app.this_visit()?, app.find_view::<Conversation>());
    let mut articles = visit.thread()?.map(|row| visit.summary().article(row));
    Ok(!articles.any(|article| view.is_some_and(|view| view.has(article))))
}

/// In a list that shows every message, the cursor goes to the first unread one of the thread.
fn open_neighbour(app: &mut App, direction: Direction) -> Outcome {
    let start = app.visit()?.cursor();
    // The list may have lost this conversation, and its cursor be on the next one already.
    let mut has_arrived = direction == Forward && is_cursor_elsewhere(app)?;
    while !has_arrived {
        let visit = app.visit()?;
        let (thread, line) = (visit.thread()?, visit.cursor());
        visit.move_by(direction.sign());
        if visit.cursor() == line {
            visit.move_by(start as i64 - line as i64);
            let end = if direction == Forward { "last" } else { "first" };
            return Err(format!("This is the {end} conversation in the list").into());
        }
        has_arrived = !thread.contains(&visit.row()?) && is_cursor_elsewhere(app)?;
    }
    let visit = app.this_visit()?;
    let thread = visit.thread()?;
    if !visit.is_folded(thread.start) {
        let rows = || thread.clone().filter(|&row| visit.is_article(row));
        let is_unread =
            |&row: &usize| reading::is_unread(&app.groups, visit.summary().article(row));
        let row = rows().find(is_unread).or(rows().next()).unwrap_or(thread.start);
        app.visit()?.go_to(row);
    }
    open(app)
}

fn toggle_details(app: &mut App) -> Outcome {
    washing::change(app, |pane| pane.wash.is_headless ^= true)
}

fn toggle_source(app: &mut App) -> Outcome {
    app.pane()?.wash.raw ^= true;
    if app.pane()?.wash.raw { app.complete_pane(App::lay_out_again) } else { app.lay_out_again() }
}

fn load_images(app: &mut App) -> Outcome {
    washing::change(app, |pane| {
        pane.wash
            .switched
            .extend([Treatment::Images, Treatment::RemoteImages].map(|it| (it, true)));
    })
}

pub fn tick(app: &mut App) -> Outcome {
    let height = Areas::of(app).body.height;
    let Ok(view) = app.view::<Conversation>() else { return Ok(()) };
    view.page.fit(height.into());
    acting::follow_undo(app)?;
    reading::keep_gathered(app)?;
    reading::read_in_view(app)?;
    reading::mark_what_is_shown(app)
}
