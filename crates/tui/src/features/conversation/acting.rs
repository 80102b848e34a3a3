//! Answering, marking and filing from a conversation.

use topi_compose::forward::ForwardStyle;
use topi_core::services::composer::{Purpose, Quote, Start};
use topi_core::{Article, Group};
use topi_model::{ArticleId, ArticleSet, Mark, MarkEdit};
use topi_query::FolderRole;

use super::reading::gather;
use super::view::Conversation;
use super::{close, is_cursor_elsewhere, open};
use crate::app::App;
use crate::error::{CommandError, Outcome};
use crate::features::compose::begin;
use crate::features::triage::{Verb, triage};
use crate::jobs::Kind;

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

/// What `verb` reaches of the conversation. Another account's mail is reached only if the summary
/// lists it, and putting away leaves alone what the user has filed in other folders.
fn reached_by(app: &App, verb: Verb) -> Outcome<Vec<Article>> {
    let (visit, view) =
        (app.this_visit()?, app.find_view::<Conversation>().ok_or("No conversation is shown")?);
    let home = app.groups.get(view.opened.id.group).ok_or(CommandError::GroupGone)?;
    let is_listed = |id: ArticleId| visit.summary().own_ids().contains(id);
    let is_reached = |&id: &ArticleId| {
        let Some(group) = app.groups.get(id.group).filter(|_| app.groups.is_present(id)) else {
            return false;
        };
        let is_filed = group.id != home.id && group.place() != Some(FolderRole::Inbox);
        let takes_filed = matches!(verb, Verb::Trash | Verb::Tag | Verb::Untag);
        // Junk may refer to a real thread, which must not go with it.
        let is_near = group.name.server == home.name.server && !home.is_discarded();
        is_listed(id) || group.id == home.id || (is_near && (takes_filed || !is_filed))
    };
    let mut articles = Vec::new();
    for article in view.page.entries.iter().map(|entry| &entry.article) {
        // A copy with a line of its own is an article of its own, so that the line goes too.
        let (mut own, mut copies): (Vec<_>, Vec<_>) =
            article.with_copies().filter(is_reached).partition(|&id| is_listed(id));
        if own.is_empty() {
            own.extend(copies.pop());
        }
        for id in own {
            articles.push(Article { id, copies: copies.drain(..).collect(), ..article.clone() });
        }
    }
    Ok(articles)
}

/// Shows the conversation that the summary has moved on to, if it has.
fn advance(app: &mut App) -> Outcome {
    match is_cursor_elsewhere(app) {
        Ok(false) => Ok(()),
        Ok(true) => open(app),
        Err(_) => close(app),
    }
}

/// Does `verb` to the conversation, once all of that is known.
pub fn file(app: &mut App, verb: Verb) -> Outcome {
    let act = move |app: &mut App| match reached_by(app, verb)? {
        articles if articles.is_empty() => Err("These messages have left their folders".into()),
        articles => triage(app, verb, articles.into_iter().collect(), advance),
    };
    if app.view::<Conversation>()?.is_gathered { act(app) } else { gather(app, Kind::Open, act) }
}

pub fn undo(app: &mut App) -> Outcome {
    app.view::<Conversation>()?.awaits_undo = true;
    app.undo()
}

/// Shows the conversation that undo has brought the summary's cursor back to.
pub fn follow_undo(app: &mut App) -> Outcome {
    let is_last_command = app.typing.command == "undo";
    let view = app.view::<Conversation>()?;
    view.awaits_undo &= is_last_command;
    if view.awaits_undo && is_cursor_elsewhere(app).unwrap_or(false) { open(app) } else { Ok(()) }
}
