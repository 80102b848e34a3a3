//! Answering, marking and filing from a conversation.

use topi_compose::forward::ForwardStyle;
use topi_core::services::composer::{Purpose, Quote, Start};
use topi_core::{Article, Group};
use topi_model::{ArticleSet, Mark, MarkEdit};

use super::view::Conversation;
use super::{close, is_cursor_elsewhere, open};
use crate::app::App;
use crate::error::Outcome;
use crate::features::compose::begin;

fn current(app: &mut App) -> Outcome<Article> {
    Ok(app.view::<Conversation>()?.page.current().article.clone())
}

fn begin_on_current(app: &mut App, purpose: Purpose, quote: Quote) -> Outcome {
    let id = current(app)?.id;
    let group = app.groups.get(id.group).map(|group| group.name.clone());
    begin(app, Start { purpose, group, originals: vec![id], quote, ..Start::default() })
}

pub fn answer(app: &mut App, purpose: Purpose) -> Outcome {
    let group = current(app)?.id.group;
    let is_public =
        purpose == Purpose::WideReply && app.groups.get(group).is_some_and(Group::is_news);
    begin_on_current(app, if is_public { Purpose::Followup } else { purpose }, Quote::Whole)
}

pub fn forward(app: &mut App) -> Outcome {
    let is_attached = app.client.config.compose.forward_as_mime != app.typing.prefix.is_given();
    let manner = ForwardStyle { is_attached, is_decoded: !is_attached };
    begin_on_current(app, Purpose::Forward { manner, is_news: false }, Quote::Nothing)
}

/// As the account that the conversation was opened in.
pub fn compose(app: &mut App) -> Outcome {
    let group = app.view::<Conversation>()?.opened.id.group;
    let group = app.groups.get(group).map(|group| group.name.clone());
    begin(app, Start { purpose: Purpose::Mail, group, ..Start::default() })
}

pub fn toggle_star(app: &mut App) -> Outcome {
    let copies: ArticleSet = current(app)?.with_copies().collect();
    let is_starred = copies.iter().any(|id| app.groups.marks_of(id).has(Mark::Ticked));
    app.edit_marks(&copies, MarkEdit::new(Mark::Ticked, !is_starred));
    Ok(())
}

/// The list must show it, so one's own reply stands for the last message that is listed.
pub fn mark_unread(app: &mut App) -> Outcome {
    let (Some(view), visit) = (app.find_view::<Conversation>(), app.this_visit()?) else {
        return Ok(());
    };
    let (before, after) = view.page.entries.split_at(view.page.cursor + 1);
    let mut nearest = before.iter().rev().chain(after).map(|entry| &entry.article);
    let is_listed =
        |it: &&Article| it.with_copies().any(|id| visit.summary().own_ids().contains(id));
    let copies: ArticleSet =
        nearest.find(is_listed).unwrap_or(&view.page.current().article).with_copies().collect();
    app.edit_marks(&copies, MarkEdit::new(Mark::Read, false));
    app.say("Marked unread");
    close(app)
}

pub fn undo(app: &mut App) -> Outcome {
    app.view::<Conversation>()?.awaits_undo = true;
    app.undo()
}

/// Shows the conversation that undo has brought the summary's cursor back to.
pub fn follow_undo(app: &mut App) -> Outcome {
    let is_last_command = app.typing.command == "take-back-change";
    let view = app.view::<Conversation>()?;
    view.awaits_undo &= is_last_command;
    if view.awaits_undo && is_cursor_elsewhere(app).unwrap_or(false) { open(app) } else { Ok(()) }
}
