//! More of the summary: its minor modes, acting on many articles, saving and unpacking them.

pub mod batch;
pub mod calls;
mod duplicates;
pub mod editing;
pub mod finding;
mod generic;
pub mod inserting;
mod modes;
pub mod process;
mod saving;
mod sticky;
mod switching;
mod unpacking;

use std::collections::HashMap;

use regex::Regex;
use topi_core::config::summary::{Direction, SummaryConfig};
use topi_core::scripting::{Value, json};
use topi_core::{Client, Result, Task};
use topi_model::{ArticleId, ArticleSet, GroupId};
use topi_rules::{FalseRoot, ListTags, Sparse, Threading};

use super::{Mode, Topic};
use crate::app::{App, Outcome};
use crate::jobs::Kind;
use crate::overlay::Prompt;
use crate::visit::{Origin, Visit};
pub use batch::{idle, run_on_marked};
pub use editing::{replace, replace_for_good};

pub const TOPICS: &[Topic] = &[
    finding::FINDING,
    saving::SAVING,
    unpacking::UNPACKING,
    unpacking::UNPACKED,
    editing::REVIEWING,
    inserting::GENERATING,
    modes::MODES,
    modes::PICKING,
    modes::BINARY,
    modes::IN_TREE,
    switching::SWITCHING,
    sticky::STICKING,
    sticky::STICKY,
    generic::GENERIC_MARKING,
];

/// What the reader keeps for this.
#[derive(Default)]
pub struct Kept {
    /// Summaries that are open, but put aside for the group list.
    pub parked: Vec<Visit>,
    /// The summary that was last left, if the settings keep that.
    pub dead: Option<Visit>,
    sticky: Vec<sticky::Sticky>,
    /// What `M-s` last looked for.
    sought: Option<Regex>,
    /// What an article has become by being edited or brought back.
    successors: HashMap<ArticleId, ArticleId>,
}

impl Kept {
    /// The id that an article has now.
    pub fn latest(&self, id: ArticleId) -> ArticleId {
        std::iter::successors(Some(id), |id| self.successors.get(id).copied()).last().unwrap_or(id)
    }

    pub fn has_successors(&self) -> bool {
        !self.successors.is_empty()
    }
}

/// What a visit keeps for this.
#[derive(Default)]
pub struct OfVisit {
    /// If the group has any of its own.
    pub settings: Option<Box<SummaryConfig>>,
    /// The articles shown, the latest last.
    pub history: Vec<ArticleId>,
    pub bookmarks: HashMap<String, u32>,
    /// What is taken off subjects, in each group that is listed.
    pub list_tags: HashMap<GroupId, ListTags>,
    pub batch: Option<batch::Batch>,
    pub calls: calls::Calls,
    pub is_picking: bool,
    pub is_binary: bool,
    pub tree: Option<Direction>,
    pub is_in_tree: bool,
    pub wraps_lines: bool,
    /// For the command that follows `M-&` or `&`.
    chosen: Vec<ArticleId>,
    mark_stack: Vec<ArticleSet>,
    duplicates: ArticleSet,
    /// Binary mode leaves the next article as it is.
    shows_plainly: bool,
}

pub fn prepare(client: &Client, visit: &mut Visit, task: &Task) -> Result<()> {
    if let Origin::Virtual(_, scope) = &visit.origin
        && let Some(name) = topi_model::GroupName::parse(&scope.label)
        && let Some(own) = task.tolerate(&name, client.own_summary_settings(&name))?.flatten()
    {
        visit.rearrange(|summary| summary.set_threading(own.threading()));
        visit.handling.settings = Some(Box::new(own));
    }
    let settings = visit.settings(client).clone();
    let crossposts = client.crossposts()?;
    let mut arranged = Ok(());
    visit.arrange_afresh(|summary| {
        if settings.false_root == FalseRoot::Dummy || settings.sparse_threads != Sparse::Off {
            let (false_root, sparse) = (settings.false_root, settings.sparse_threads);
            let dummy_for_all = settings.false_root_always;
            summary.set_threading(Threading {
                false_root,
                dummy_for_all,
                sparse,
                ..summary.threading()
            });
        }
        summary.add_copies(&crossposts);
        arranged = client.arrange_by(&settings, summary, task);
    });
    arranged?;
    let is_group = !matches!(visit.origin, Origin::Search { .. });
    if settings.suppress_duplicates && is_group {
        visit.handling.duplicates = client.duplicates(visit.summary().articles())?;
    }
    let list_tags =
        visit.summary().shown().groups().map(|(id, _)| (id, client.list_tags(id))).collect();
    visit.handling.bookmarks = client.bookmarks(visit.summary().articles())?;
    let own = &mut visit.handling;
    own.list_tags = list_tags;
    (own.is_picking, own.is_binary) = (settings.pick && is_group, settings.binary);
    own.tree = settings.tree.then_some(settings.tree_direction);
    Ok(())
}

pub fn entered(app: &mut App) -> Outcome {
    duplicates::suppress(app)?;
    let argument = described(app, app.this_visit()?);
    run_hook(app, "summary-enter", Kind::Ask, argument)
}

pub fn left(app: &mut App, visit: &Visit) -> Outcome {
    duplicates::remember(app, visit);
    let argument = described(app, visit);
    run_hook(app, "summary-exit", Kind::Send, argument)
}

/// An article has come into the pane.
pub fn shown(app: &mut App) -> Outcome {
    let id = app.pane()?.id;
    let visit = app.visit()?;
    if visit.handling.history.last() != Some(&id) {
        visit.handling.history.push(id);
    }
    let article = visit.current().ok().filter(|article| article.id == id);
    let bookmark = article.and_then(|it| visit.handling.bookmarks.get(it.overview.message_id()));
    let (line, is_plain) = (bookmark.copied(), std::mem::take(&mut visit.handling.shows_plainly));
    let is_binary = visit.handling.is_binary && !is_plain;
    if let Some(line) = line {
        let pane = app.pane()?;
        pane.top = (line as usize).min(pane.document.lines.len().saturating_sub(1));
    }
    if is_binary { unpacking::unpack_whatever_is_there(app) } else { Ok(()) }
}

/// `C-g`.
pub fn cancelled(app: &mut App) {
    let is_asking = app.overlay.is_some();
    if let Some(visit) = app.visits.last_mut() {
        visit.handling.batch = None;
        visit.region.take_if(|_| !is_asking);
    }
}

/// The keymaps that lie over the usual ones now.
pub fn minor_modes(app: &App) -> Vec<Mode> {
    let Some(visit) = app.visits.last() else { return Vec::new() };
    let modes = [
        (visit.is_in_tree(), Mode::Tree),
        (visit.handling.is_picking, Mode::Pick),
        (visit.handling.is_binary, Mode::Binary),
    ];
    modes.into_iter().filter(|(is_on, _)| *is_on).map(|(_, mode)| mode).collect()
}

/// A group's name, or a search's query.
pub fn name_of(app: &App, visit: &Visit) -> String {
    match &visit.origin {
        Origin::Group(id, _) => match app.groups.get(*id) {
            Some(group) if group.is_ad_hoc() && group.name.name.contains("://") => {
                group.name.name.clone()
            }
            Some(group) if group.is_ad_hoc() => group.name.name.rsplit('/').take(1).collect(),
            Some(group) => group.name.to_string(),
            None => "(gone)".into(),
        },
        Origin::Virtual(_, scope) => scope.label.clone(),
        Origin::Search { query, .. } if query.is_empty() => "*".into(),
        Origin::Search { query, .. } => query.clone(),
    }
}

/// A summary as Lua sees it.
fn described(app: &App, visit: &Visit) -> Value {
    let shown = visit.summary().shown();
    let kind = if matches!(visit.origin, Origin::Search { .. }) { "query" } else { "group" };
    json!({
        kind: name_of(app, visit),
        "listed": shown.len(),
        "unread": app.groups.unread_among(shown).len(),
        "discarded": visit.is_discarded,
    })
}

fn run_hook(app: &mut App, name: &'static str, kind: Kind, argument: Value) -> Outcome {
    if !app.client.has_hook(name) {
        return Ok(());
    }
    let work =
        move |client: &Client, task: &Task| Ok(client.run_hook(name, || vec![argument], task));
    app.start(kind, "Running a hook", work, |_, _| Ok(()))
}

/// The numeric prefix, or else what the user then types.
pub fn ask_for_number(
    app: &mut App,
    label: &str,
    act: impl Fn(&mut App, i64) -> Outcome + 'static,
) -> Outcome {
    if let Some(number) = app.typing.prefix.number() {
        return act(app, number);
    }
    let submit = move |app: &mut App, text: &str| {
        act(app, text.trim().parse().map_err(|_| "Type a whole number")?)
    };
    Prompt::new(label, "number", submit).open(app)
}
