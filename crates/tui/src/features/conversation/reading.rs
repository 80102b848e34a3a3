//! Gathering the conversation, reading the messages that come into view, and marking them read.

use std::collections::BTreeMap;
use std::sync::{Arc, Weak};

use topi_core::flows::conversation;
use topi_core::{Article, Client, Group, Task};
use topi_display::preview::first_words;
use topi_display::wrapping::wrap;
use topi_mime::Message;
use topi_mime::html::Form;
use topi_model::text::safe_line;
use topi_model::{ArticleId, ArticleSet, Mark, MarkEdit};

use super::entry::{Entry, Glimpse, HEAD_LINES, Need};
use super::view::{Conversation, MAX_COLUMNS, with_identity};
use crate::app::App;
use crate::document::{Document, Pane, Surface, Wash};
use crate::error::Outcome;
use crate::features::expiry::auto_expire_changes;
use crate::group_list::GroupList;
use crate::jobs::Kind;
use crate::workers::guarded;

const MAX_JOBS: usize = 4;
/// Each is shown when all of its job are ready.
const PANES_PER_JOB: usize = 4;

/// A message to read, or to lay out again.
struct Order {
    id: ArticleId,
    message: Option<Arc<Message>>,
    wash: Wash,
}

type Read = (Option<Glimpse>, Option<Pane>);

pub fn is_unread(groups: &GroupList, article: &Article) -> bool {
    article.with_copies().any(|id| groups.is_present(id) && !groups.marks_of(id).has(Mark::Read))
}

/// Changes when mail comes or goes, but not with its marks.
fn mail_stamp(groups: &GroupList) -> u64 {
    let real = groups.all().iter().filter(|group| group.view.is_none());
    let figures =
        real.flat_map(|it| [it.marks.present.len(), it.marks.present.max().unwrap_or(0).into()]);
    figures.fold(0, |stamp: u64, figure| stamp.wrapping_mul(1_000_003).wrapping_add(figure))
}

/// Finds the rest of the conversation, and then runs `then`.
pub fn gather(
    app: &mut App,
    kind: Kind,
    then: impl FnOnce(&mut App) -> Outcome + Send + 'static,
) -> Outcome {
    let (stamp, job) = (mail_stamp(&app.groups), Arc::new(()));
    let view = app.view::<Conversation>()?;
    (view.mail_stamp, view.gathering) = (Some(stamp), Arc::downgrade(&job));
    let (identity, opened) = (Arc::downgrade(&view.identity), view.opened.clone());
    let listed = Vec::from_iter(view.page.entries.iter().map(|entry| entry.article.clone()));
    let work =
        move |client: &Client, task: &Task| conversation::gather(client, &opened, &listed, task);
    app.start(kind, "Gathering", work, move |app, mut articles| {
        drop(job);
        // A message that has been moved meanwhile is found where it is now.
        for article in &mut articles {
            article.copies.to_mut().retain(|&id| app.groups.is_present(id));
            if !app.groups.is_present(article.id) && !article.copies.is_empty() {
                article.id = article.copies.to_mut().remove(0);
            }
        }
        articles.retain(|article| app.groups.is_present(article.id));
        let Some(view) = with_identity(&mut app.views, &identity) else { return Ok(()) };
        view.is_gathered = true;
        if !articles.is_empty() {
            view.page.take(articles, |article| is_unread(&app.groups, article));
        }
        then(app)
    })
}

/// Gathers at first, and again whenever mail has come or gone.
pub fn keep_gathered(app: &mut App) -> Outcome {
    let stamp = mail_stamp(&app.groups);
    let view = app.view::<Conversation>()?;
    if view.mail_stamp == Some(stamp) || view.gathering.strong_count() > 0 {
        return Ok(());
    }
    gather(app, Kind::Quiet, |_| Ok(()))
}

/// Nothing is decrypted for a glimpse, so that no passphrase is asked for a folded message.
fn glimpse(message: &Message) -> Glimpse {
    const SEALED: [&str; 3] =
        ["multipart/encrypted", "application/pkcs7-mime", "application/x-pkcs7-mime"];
    let text = message.text_as(Form::Preview, MAX_COLUMNS.into());
    let is_sealed = !message.was_decrypted()
        && (SEALED.contains(&message.root().mime_type())
            || text.contains("-----BEGIN PGP MESSAGE"));
    if is_sealed {
        return Glimpse { first_words: "(encrypted)".into(), has_files: false };
    }
    let signed = text.trim_start().strip_prefix("-----BEGIN PGP SIGNED MESSAGE-----");
    let text = signed.and_then(|rest| rest.split_once("\n\n")).map_or(&*text, |(_, own)| own);
    Glimpse {
        first_words: first_words(text, MAX_COLUMNS.into()),
        has_files: message.parts().any(|part| part.is_attachment()),
    }
}

fn read(
    client: &Client,
    order: Order,
    need: Need,
    surface: &Surface,
    task: &Task,
) -> topi_core::Result<Read> {
    let Order { id, message, wash } = order;
    let (message, first) = match message {
        Some(message) => (message, None),
        None => {
            let stored = client.mirror.message_for_reading(id, task)?;
            if need == Need::Glimpse {
                return Ok((Some(glimpse(&stored)), None));
            }
            let message = client.display.for_reading(id, stored, task)?;
            let first = glimpse(&message);
            (Arc::new(message), Some(first))
        }
    };
    let document = Document::new(client, id.group, &message, &wash, surface, task);
    Ok((first, Some(Pane::new(id, message, wash, document))))
}

fn take_in(entry: &mut Entry, outcome: topi_core::Result<Read>, columns: u16) {
    match outcome {
        Ok((glimpse, pane)) => {
            entry.glimpse = glimpse.or(entry.glimpse.take());
            match (&mut entry.pane, pane) {
                // A command may have laid it out meanwhile, and in another way.
                (Some(old), Some(new))
                    if old.document.columns != columns && old.wash == new.wash =>
                {
                    old.replace(new.document)
                }
                (old @ None, new) => *old = new,
                _ => {}
            }
        }
        Err(topi_core::Error::Cancelled(_)) => {}
        Err(error) => {
            let reason = format!("Cannot show this message: {}", safe_line(&error.to_string()));
            entry.failure = wrap(&reason, usize::from(columns).saturating_sub(2).max(8), "");
        }
    }
}

/// Starts one job for these entries.
fn start(app: &mut App, kind: Kind, need: Need, indexes: &[usize]) -> Outcome {
    let (surface, job) = (app.surface(), Arc::new(()));
    let view = app.view::<Conversation>()?;
    let (identity, usual, columns) =
        (Arc::downgrade(&view.identity), view.wash.clone(), surface.columns);
    view.jobs.push(Arc::downgrade(&job));
    let mut orders = Vec::new();
    for &index in indexes {
        let entry = &mut view.page.entries[index];
        entry.reading = Arc::downgrade(&job);
        orders.push(Order {
            id: entry.article.id,
            message: entry.pane.as_ref().map(|pane| pane.message.clone()),
            wash: entry.pane.as_ref().map_or(&usual, |pane| &pane.wash).clone(),
        });
    }
    let is_open = identity.clone();
    let work = move |client: &Client, task: &Task| {
        let unread = orders.iter().filter(|order| order.message.is_none()).map(|order| order.id);
        if let unread = ArticleSet::from_iter(unread)
            && unread.len() > 1
        {
            // This only saves round trips. Reading tells of any failure.
            guarded(|| client.mirror.prefetch(&unread, task)).ok();
        }
        let wanted = orders.into_iter().take_while(|_| is_open.strong_count() > 0);
        let read = |order: Order| (order.id, guarded(|| read(client, order, need, &surface, task)));
        Ok(Vec::from_iter(wanted.map(read)))
    };
    app.start(kind, "Reading", work, move |app, outcomes| {
        drop(job);
        let Some(view) = with_identity(&mut app.views, &identity) else { return Ok(()) };
        view.page.change(|page| {
            for (id, outcome) in outcomes {
                if let Some(entry) = page.entries.iter_mut().find(|it| it.article.id == id) {
                    take_in(entry, outcome, columns);
                }
            }
        });
        Ok(())
    })
}

/// Reads the message at the cursor, for which the keys that are typed ahead wait.
pub fn read_current(app: &mut App) -> Outcome {
    let columns = app.article_columns();
    let page = &app.view::<Conversation>()?.page;
    if page.current().need(columns) != Some(Need::Pane) {
        return Ok(());
    }
    let (index, group) = (page.cursor, page.current().article.id.group);
    let is_remote = app.groups.get(group).is_some_and(Group::is_remote);
    start(app, if is_remote { Kind::Fetch } else { Kind::Read }, Need::Pane, &[index])
}

/// Reads what is on the screen, and a screen further each way. Each job has one group, so that a
/// slow server holds up no other.
pub fn read_in_view(app: &mut App) -> Outcome {
    let columns = app.article_columns();
    let view = app.view::<Conversation>()?;
    view.jobs.retain(|job: &Weak<()>| job.strong_count() > 0);
    let (page, room) = (&view.page, MAX_JOBS.saturating_sub(view.jobs.len()));
    let mut near = Vec::from_iter(
        page.entries_on(page.top.saturating_sub(page.height)..page.top + 2 * page.height),
    );
    near.sort_by_key(|index| index.abs_diff(page.cursor));
    let mut wanted: BTreeMap<_, Vec<usize>> = BTreeMap::new();
    for index in near {
        let entry = &page.entries[index];
        if let Some(need) = entry.need(columns) {
            wanted.entry((need, entry.article.id.group)).or_default().push(index);
        }
    }
    for ((need, _), mut indexes) in wanted.into_iter().take(room) {
        if need == Need::Pane {
            indexes.truncate(PANES_PER_JOB);
        }
        start(app, Kind::Quiet, need, &indexes)?;
    }
    Ok(())
}

/// Marks read each message whose text has come on the screen. That is no step of undo, or undo
/// after archiving would only make the next conversation unread.
pub fn mark_what_is_shown(app: &mut App) -> Outcome {
    let page = &mut app.view::<Conversation>()?.page;
    let (places, lines) = (page.places(), page.in_view());
    let mut shown = ArticleSet::default();
    for index in page.entries_on(lines.clone()) {
        // A message above may yet push it off the screen.
        let entry = &mut page.entries[index];
        if entry.is_open && entry.pane.is_none() && entry.failure.is_empty() && index >= page.cursor
        {
            break;
        }
        let is_in_view = index == page.cursor || places[index].start + HEAD_LINES < lines.end;
        if entry.open_pane().is_some() && is_in_view {
            // Copies may be found after it was first shown.
            shown |= &entry.article.with_copies().filter(|&id| entry.marked.insert(id)).collect();
        }
    }
    if shown.is_empty() {
        return Ok(());
    }
    let mut changes = app.groups.changes(&shown, MarkEdit::new(Mark::Read, true));
    changes.extend(auto_expire_changes(app, &shown));
    let unread = app.groups.unread_among(&shown);
    app.visit()?.signs.set(&unread, 'R');
    app.change_in_visit(changes);
    Ok(())
}
