//! Writing and sending.

mod accounts;
mod drafts;
mod faces;
mod fields;
mod lists;
mod review;
mod screen;
mod sending;
mod starting;

use std::sync::{Arc, Weak};

use topi_compose::Enclosure;
use topi_core::services::composer::{Purpose, Start};
use topi_core::services::draft_store::DraftId;
use topi_model::{ArticleId, GroupName};

use crate::app::App;
use crate::error::Outcome;
use crate::keymap::Mode;
use screen::ReviewScreen;

pub use accounts::{as_account, ask_for_address};
pub use drafts::{DRAFT_HINTS, DRAFTS, QUEUE, REOPENING};
pub use faces::FACES;
pub use fields::{BINARY, FIELDS, SECURITY};
pub use lists::{ADOPTING, LISTS};
pub use review::REVIEW;
pub use sending::quitting;
pub use starting::{ANSWERING, FROM_ARTICLE, FROM_GROUPS, PASSING_ON, begin, review_written};

#[derive(Default)]
pub struct State {
    /// The message that was last sent or put aside.
    last: Option<DraftId>,
    /// Some message has been handed to the queue in this run.
    has_sent: bool,
    /// The wait for the next message that is due, which ends when this is replaced.
    alarm: Arc<()>,
    /// What TAB offers for an address.
    people: Vec<String>,
    /// So many of the first `people` have been written to.
    written_to: usize,
    /// What the contacts command has found for the start of a name.
    looked_up: std::collections::BTreeMap<String, Vec<String>>,
}

impl State {
    fn new_alarm(&mut self) -> Weak<()> {
        self.alarm = Arc::default();
        Arc::downgrade(&self.alarm)
    }
}

pub fn started(app: &mut App) -> Outcome {
    sending::set_alarm(app)
}

fn current_article(app: &App) -> Option<ArticleId> {
    Some(app.visits.last()?.current().ok()?.id)
}

/// The real group of the article at the cursor, also in a search.
fn current_group(app: &App) -> Option<GroupName> {
    Some(app.groups.get(current_article(app)?.group)?.name.clone())
}

/// The server of the article or group at the cursor, or of the group that is open and empty.
fn current_server(app: &App) -> Option<String> {
    let group = match app.visits.last() {
        Some(visit) => {
            current_group(app).or_else(|| Some(app.groups.get(visit.group_id()?)?.name.clone()))
        }
        None => app.groups.current().ok().map(|group| group.name.clone()),
    };
    group.map(|it| it.server)
}

pub fn minor_mode(app: &App) -> Option<Mode> {
    let group = current_article(app).and_then(|id| app.groups.get(id.group));
    let is_unsent = group.is_some_and(|it| app.client.server_drafts.holds_drafts(it));
    Some(if is_unsent { Mode::Draft } else { Mode::MailingList })
}

/// Starts a mail to an address, or as a `mailto:` URL says.
pub fn write_to(app: &mut App, target: &str) -> Outcome {
    begin(
        app,
        Start { group: current_group(app), about: current_article(app), ..Start::to(target) },
    )
}

/// Puts a ready-made answer on the review screen.
pub fn reply_with_part(
    app: &mut App,
    original: ArticleId,
    to: &str,
    subject: &str,
    text: &str,
    part: Enclosure,
) -> Outcome {
    let group = app.groups.get(original.group).map(|group| group.name.clone());
    let mut start =
        Start { purpose: Purpose::Reply, group, originals: vec![original], ..Start::default() };
    start.given.set("To", to);
    start.given.set("Subject", subject);
    start.given.body = text.into();
    start.given.enclose(part);
    starting::begin_in_review(app, vec![start])
}

/// A header of the message on the review screen.
pub fn header(app: &mut App, name: &str) -> Outcome<Option<String>> {
    let values: Vec<_> = app.view::<ReviewScreen>()?.writing.draft.all(name).collect();
    Ok((!values.is_empty()).then(|| values.join(", ")))
}

/// An empty value takes the header away.
pub fn set_header(app: &mut App, name: &str, value: &str) -> Outcome {
    review::change(app, |draft| draft.set_or_remove(name, value))
}
