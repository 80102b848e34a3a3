//! The commands that begin a message.

use topi_compose::forward::ForwardStyle;
use topi_core::services::composer::{Purpose, Quote, Start};
use topi_core::services::drafts::Writing;
use topi_core::{Client, Task};
use topi_model::text::counted;
use topi_model::{ArticleId, GroupName};

use super::sending::Trigger;
use super::{as_account, current_group, current_server, fields, review, sending};
use crate::app::App;
use crate::error::{JobError, Outcome};
use crate::features::groups::ask_for_group;
use crate::features::process_marks::{Extent, target_rows, with_chosen, with_series, with_targets};
use crate::features::referring::find_then;
use crate::jobs::Kind;
use crate::key::Prefix;
use crate::keymap::{Mode, Topic, commands};
use crate::overlay::Prompt;

pub const FROM_GROUPS: Topic = Topic {
    title: "Writing",
    modes: &[Mode::Group],
    commands: commands! {
        "mail" ["m"] "gnus-group-mail" "Write a mail; C-u: in this group's style; 1: ask" => |app| fresh(app, Purpose::Mail);
        "post" ["a"] "gnus-group-post-news" "Write an article; C-u: to this group; 1: ask" => |app| fresh(app, Purpose::Post);
        "post-news" ["i"] "gnus-group-news" "The same, as news even in a mail group" => |app| fresh(app, Purpose::News);
    },
};

pub const FROM_ARTICLE: Topic = Topic {
    title: "Answering what is selected",
    modes: &[Mode::Article],
    commands: commands! {
        "reply-with-original" ["R"] "gnus-article-reply-with-original" "Reply, quoting the selection or all" => |app| quoting(app, Purpose::Reply);
        "wide-reply-with-original" ["S W"] "gnus-article-wide-reply-with-original" "Reply to all, quoting the selection or all" => |app| quoting(app, Purpose::WideReply);
        "followup-with-original" ["F"] "gnus-article-followup-with-original" "Follow up, quoting the selection or all" => |app| quoting(app, Purpose::Followup);
    },
};

pub const ANSWERING: Topic = Topic {
    title: "Writing and answering",
    modes: &[Mode::Summary],
    commands: commands! {
        "mail" ["m", "S m"] "gnus-summary-mail-other-window" "Write a mail; C-u: not in this group's style" => |app| fresh(app, Purpose::Mail);
        "post" ["a", "S p"] "gnus-summary-post-news" "Write to this group or list" => |app| fresh(app, Purpose::Post);
        "post-news" ["S i"] "gnus-summary-news-other-window" "The same, as news even in a mail group" => |app| fresh(app, Purpose::News);
        "post-binary" ["S u"] "gnus-uu-post-news" "Post a file, uuencoded, as a series" => |app| fresh(app, Purpose::Binary);
        "reply" ["r", "S r"] "gnus-summary-reply" "Reply to the author" => |app| plain(app, Purpose::Reply);
        "reply-with-original" ["R", "S R"] "gnus-summary-reply-with-original" "Reply to the author, quoting" => |app| quoting(app, Purpose::Reply);
        "wide-reply" ["S w"] "gnus-summary-wide-reply" "Reply to all" => |app| plain(app, Purpose::WideReply);
        "wide-reply-with-original" ["S W"] "gnus-summary-wide-reply-with-original" "Reply to all, quoting" => |app| quoting(app, Purpose::WideReply);
        "very-wide-reply" ["S v"] "gnus-summary-very-wide-reply" "Reply to all of every marked article" => |app| on_targets(app, Purpose::VeryWideReply, Quote::Nothing);
        "very-wide-reply-with-original" ["S V"] "gnus-summary-very-wide-reply-with-original" "The same, quoting" => |app| quoting(app, Purpose::VeryWideReply);
        "reply-to-list" ["S L"] "gnus-summary-reply-to-list-with-original" "Reply to the list alone, quoting" => |app| quoting(app, Purpose::ListReply);
        "reply-to-from" ["S B r"] "gnus-summary-reply-broken-reply-to" "Reply, ignoring Reply-To" => |app| plain(app, Purpose::ReplyToFrom);
        "reply-to-from-with-original" ["S B R"] "gnus-summary-reply-broken-reply-to-with-original" "The same, quoting" => |app| quoting(app, Purpose::ReplyToFrom);
        "followup" ["f", "S f"] "gnus-summary-followup" "Answer in the newsgroup, or to all in mail" => |app| plain(app, Purpose::Followup);
        "followup-with-original" ["F", "S F"] "gnus-summary-followup-with-original" "The same, quoting" => |app| quoting(app, Purpose::Followup);
        "followup-by-news" ["S n"] "gnus-summary-followup-to-mail" "Answer a mail with an article" => |app| plain(app, Purpose::FollowupByNews);
        "followup-by-news-with-original" ["S N"] "gnus-summary-followup-to-mail-with-original" "The same, quoting" => |app| quoting(app, Purpose::FollowupByNews);
        "complain-of-crossposting" ["S M-c"] "gnus-summary-mail-crosspost-complaint" "Ask the author to crosspost less" => |app| with_targets(app, complain);
        "quote-into-draft" ["S y"] "gnus-summary-yank-message" "Quote it in the draft that was put aside" => |app| with_targets(app, quote_into_draft);
    },
};

pub const PASSING_ON: Topic = Topic {
    title: "Forwarding, resending and withdrawing",
    modes: &[Mode::Summary],
    commands: commands! {
        "forward" ["C-c C-f", "S o m"] "gnus-summary-mail-forward" "Forward by mail; C-u: attached; 1 to 4: how" => |app| forward(app, Medium::Mail);
        "forward-to-group" ["S o p"] "gnus-summary-post-forward" "Forward to a newsgroup" => |app| forward(app, Medium::News);
        "forward-digest" ["S O m"] "gnus-uu-digest-mail-forward" "Mail the marked articles as a digest" => |app| digest(app, Medium::Mail);
        "forward-digest-to-group" ["S O p"] "gnus-uu-digest-post-forward" "Post the marked articles as a digest" => |app| digest(app, Medium::News);
        "resend" ["S D r"] "gnus-summary-resend-message" "Send it on, unchanged" => |app| with_targets(app, resend);
        "resend-edited" ["S D e"] "gnus-summary-resend-message-edit" "Edit it as a new message" => |app| plain(app, Purpose::EditAgain);
        "resend-bounced" ["S D b"] "gnus-summary-resend-bounced-mail" "Edit what this bounce returns; C-u: show its parent" => bounce;
        "cancel-article" ["C", "S c"] "gnus-summary-cancel-article" "Cancel your article; M-i a: where posts go" => |app| with_targets(app, cancel);
        "supersede-article" ["S s"] "gnus-summary-supersede-article" "Replace your article by a new version" => |app| plain(app, Purpose::Supersede);
    },
};

/// Opens the editor, and after it the review screen.
pub fn begin(app: &mut App, start: Start) -> Outcome {
    let work = move |client: &Client, task: &Task| {
        let writing = client.composer.start(&start, task)?;
        Ok((client.drafts.file_to_edit(&writing, task)?, writing))
    };
    as_account(app, Kind::Change, "Preparing", work, |app, (file, writing)| {
        review::edit(app, writing, file)
    })
}

/// Begins messages on review screens, with no editor. Dealing with one uncovers the next.
pub fn begin_in_review(app: &mut App, starts: Vec<Start>) -> Outcome {
    let work = move |client: &Client, task: &Task| {
        let begun = starts
            .iter()
            .map(|start| Ok(review::saved(client, client.composer.start(start, task)?, task)));
        begun.collect::<topi_core::Result<Vec<_>>>()
    };
    as_account(app, Kind::Change, "Preparing", work, |app, begun| {
        begun.into_iter().rev().try_for_each(|(writing, it)| review::open(app, writing, it))
    })
}

/// Puts the message that `write` makes on the review screen, with no editor.
pub fn review_written(
    app: &mut App,
    write: impl FnOnce(&Client, &Task) -> topi_core::Result<Writing> + Clone + Send + 'static,
) -> Outcome {
    let work = |client: &Client, task: &Task| Ok(review::saved(client, write(client, task)?, task));
    as_account(app, Kind::Change, "Preparing", work, |app, (writing, it)| {
        review::open(app, writing, it)
    })
}

/// A summary's group counts unless there is a prefix, and the group list's only if there is.
/// Its account counts either way.
fn fresh(app: &mut App, purpose: Purpose) -> Outcome {
    let begin_in = move |app: &mut App, group: Option<GroupName>| {
        let account = current_server(app).filter(|_| group.is_none());
        begin(app, Start { purpose, group, account, ..Start::default() })
    };
    let group = match (app.visits.is_empty(), app.typing.prefix.is_given()) {
        _ if app.typing.prefix.number() == Some(1) => {
            return ask_for_group(app, "Group", move |app, group| begin_in(app, Some(group.name)));
        }
        (true, true) => Some(app.groups.current()?.name.clone()),
        (false, false) => current_group(app),
        _ => None,
    };
    begin_in(app, group)
}

fn group_of(app: &App, id: ArticleId) -> Option<GroupName> {
    app.groups.get(id.group).map(|group| group.name.clone())
}

pub fn use_up_marks(app: &mut App, articles: &[ArticleId]) {
    let articles = articles.iter().copied().collect();
    for visit in &mut app.visits {
        visit.marked -= &articles;
    }
}

fn begin_on(app: &mut App, purpose: Purpose, originals: Vec<ArticleId>, quote: Quote) -> Outcome {
    let group = originals.first().and_then(|&id| group_of(app, id));
    let is_private_answer = matches!(
        purpose,
        Purpose::Reply | Purpose::ReplyToFrom | Purpose::WideReply | Purpose::VeryWideReply
    );
    let is_doubtful = is_private_answer
        && app.client.config.compose.confirm_mail_reply_to_news
        && group.as_ref().is_some_and(|group| app.client.composer.is_newsgroup(group));
    let start = Start { purpose, group, originals, quote, ..Start::default() };
    if is_doubtful {
        app.confirm("This is news, which f answers. Reply by mail?".into(), |app| begin(app, start))
    } else {
        begin(app, start)
    }
}

fn plain(app: &mut App, purpose: Purpose) -> Outcome {
    let id = app.visit()?.current()?.id;
    begin_on(app, purpose, vec![id], Quote::Nothing)
}

/// With a prefix, the article that the returned message answered is shown first. It may have a
/// better address.
fn bounce(app: &mut App) -> Outcome {
    if !app.typing.prefix.is_given() {
        return plain(app, Purpose::Bounce);
    }
    let id = app.visit()?.current()?.id;
    let work = move |client: &Client, task: &Task| {
        let returned = topi_compose::forward::bounced_message(&client.mirror.message(id, task)?);
        Ok(returned.and_then(|message| message.head().references().pop()))
    };
    app.start(Kind::Open, "Reading", work, move |app, parent| {
        let parent = parent.ok_or("This article returns no reply")?;
        find_then(app, vec![parent], "What it answered is not in any group", move |app| {
            app.confirm("It answered this article. Edit it now?".into(), move |app| {
                begin_on(app, Purpose::Bounce, vec![id], Quote::Nothing)
            })
        })
    })
}

fn on_targets(app: &mut App, purpose: Purpose, quote: Quote) -> Outcome {
    with_targets(app, move |app, originals| {
        use_up_marks(app, &originals);
        begin_on(app, purpose, originals, quote)
    })
}

/// Picked conversations may be with different people, so one answer must not quote them all.
fn on_newest_target(app: &mut App, purpose: Purpose) -> Outcome {
    with_chosen(app, Extent::Article, move |app, picked| {
        app.visits.iter_mut().for_each(|visit| visit.marked -= &picked.ids);
        let newest = picked.articles.iter().max_by_key(|it| it.overview.date).map(|it| it.id);
        begin_on(app, purpose, Vec::from_iter(newest), Quote::Whole)
    })
}

fn quoting(app: &mut App, purpose: Purpose) -> Outcome {
    let visit = app.visit()?;
    match visit.focused_pane().map(|pane| (pane.id, pane.selected_text())) {
        Some((id, selection)) => {
            begin_on(app, purpose, vec![id], selection.map_or(Quote::Whole, Quote::Selection))
        }
        None if app.summary_settings().conversations => on_newest_target(app, purpose),
        None => on_targets(app, purpose, Quote::Whole),
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Medium {
    Mail,
    News,
}

fn forward(app: &mut App, medium: Medium) -> Outcome {
    let prefix = &app.typing.prefix;
    let (is_attached, is_decoded) = match prefix.number() {
        Some(1) => (false, true),
        Some(2) => (true, false),
        Some(3) => (true, true),
        Some(4) => (false, false),
        _ => {
            let is_attached = app.client.config.compose.forward_as_mime != prefix.is_given();
            (is_attached, !is_attached)
        }
    };
    let visit = app.visit()?;
    let rows = target_rows(visit, &Prefix::default())?;
    let originals = Vec::from_iter(rows.into_iter().map(|row| visit.summary().article(row).id));
    use_up_marks(app, &originals);
    begin_on(
        app,
        Purpose::Forward {
            manner: ForwardStyle { is_attached, is_decoded },
            is_news: medium == Medium::News,
        },
        originals,
        Quote::Nothing,
    )
}

/// With nothing marked, the series at the cursor is meant.
fn digest(app: &mut App, medium: Medium) -> Outcome {
    let (purpose, has_prefix) =
        (Purpose::Digest { is_news: medium == Medium::News }, app.typing.prefix.is_given());
    if has_prefix || !app.visit()?.picked().is_empty() {
        return on_targets(app, purpose, Quote::Nothing);
    }
    with_series(app, move |app, series| {
        begin_on(app, purpose, series.iter().collect(), Quote::Nothing)
    })
}

fn complain(app: &mut App, originals: Vec<ArticleId>) -> Outcome {
    use_up_marks(app, &originals);
    let start = |&id: &ArticleId| Start {
        purpose: Purpose::Complaint,
        group: group_of(app, id),
        originals: vec![id],
        ..Start::default()
    };
    let starts = originals.iter().map(start).collect();
    begin_in_review(app, starts)
}

fn quote_into_draft(app: &mut App, articles: Vec<ArticleId>) -> Outcome {
    use_up_marks(app, &articles);
    review::edit_from(app, move |client, task| {
        let id = client.drafts.latest().ok_or(JobError::NoDraft)?;
        let mut writing = client.drafts.reopen(&id, task)?;
        client.composer.quote_into(&mut writing, &articles, task)?;
        Ok(writing)
    })
}

fn resend(app: &mut App, articles: Vec<ArticleId>) -> Outcome {
    let label = format!("Resend {} to", counted(articles.len() as u64, "article"));
    let submit = move |app: &mut App, to: &str| {
        topi_compose::addresses::parse("Resent-To", to)?;
        use_up_marks(app, &articles);
        let (articles, to) = (articles.clone(), to.to_owned());
        let checked = articles.clone();
        // Every address is known before the first goes, so that none goes twice.
        let check = move |client: &Client, task: &Task| {
            checked.iter().try_for_each(|&id| client.outbox.check_resender(id, task))
        };
        as_account(app, Kind::Change, "Preparing", check, move |app, ()| {
            sending::run(app, Trigger::User, move |client, task| {
                articles
                    .iter()
                    .map(|&id| client.outbox.resend_article(id, &to, true, task))
                    .collect()
            })
        })
    };
    review::load_people(app)?;
    fields::for_people(Prompt::new(label, "To", submit)).open(app)
}

fn cancel(app: &mut App, articles: Vec<ArticleId>) -> Outcome {
    let on_own_server = !app.typing.prefix.has_symbol('a');
    app.confirm(
        format!("Cancel {} for all readers?", counted(articles.len() as u64, "article")),
        move |app| {
            use_up_marks(app, &articles);
            sending::run(app, Trigger::User, move |client, task| {
                articles
                    .iter()
                    .map(|&id| client.outbox.cancel_article(id, on_own_server, task))
                    .collect()
            })
        },
    )
}
