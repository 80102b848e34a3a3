//! Topics, parameters and the upkeep of groups and servers.

mod categories;
mod change;
mod configuring;
mod form;
mod parameters;
mod supplying;
mod topics;

use std::collections::{HashSet, VecDeque};
use std::sync::Arc;

use topi_core::{Client, Task};
use topi_model::{GroupId, GroupName, Mark, MarkEdit};

use super::{Command, Mode, Topic, groups, servers};
use crate::app::{App, Outcome, inverse};
use crate::jobs::Kind;
use crate::key::Prefix;

use crate::visit::{Origin, Visit};
pub use change::{Change, Killed};
pub use configuring::{Screen, change_config, edit_entry, reconfigure};
pub use supplying::{LineKind, Supplied};
pub use topics::{kill_topic, toggle_fold, yank_topic};

pub const TOPICS: &[Topic] = &[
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
    categories::FROM_GROUPS,
    categories::CATEGORIES,
];

/// What the reader keeps for this.
#[derive(Default)]
pub struct Kept {
    /// The latest last.
    pub kill_ring: Vec<Killed>,
    pub lasting_level: Option<u8>,
    /// Servers that the user has shut out.
    pub denied: HashSet<String>,
    pub supplied: Supplied,
    pub configuring: configuring::History,
    /// The cursor goes to this group as soon as it is there.
    awaited: Option<GroupName>,
    /// The marks made in this group's summary are not kept.
    in_passing: Option<GroupId>,
    round: Option<Round>,
    /// How many groups there were when their parameters were last looked at.
    known_groups: usize,
}

/// What `M-&` has yet to do.
struct Round {
    run: fn(&mut App) -> Outcome,
    prefix: Prefix,
    groups: VecDeque<GroupId>,
}

pub fn started(app: &mut App) -> Outcome {
    app.groups.begin(app.client.layout(), &app.client.config);
    configuring::resume(app)?;
    refreshed(app);
    supplying::start(app)
}

/// The list has been given the state afresh.
pub fn refreshed(app: &mut App) {
    let (layout, count) = (app.client.layout(), app.groups.all().len());
    let has_other_groups = std::mem::replace(&mut app.organising.known_groups, count) != count;
    if has_other_groups || !Arc::ptr_eq(&layout, app.groups.layout()) {
        app.groups.set_layout(layout, &app.client.config);
    }
    if let Some(id) = app.organising.awaited.as_ref().and_then(|it| Some(app.groups.find(it)?.id)) {
        app.organising.awaited = None;
        app.groups.go_to(id);
    }
}

/// A batch of events has been handled.
pub fn settled(app: &mut App) {
    go_round(app);
    let outcome = supplying::keep_up(app);
    app.report(outcome);
}

/// `C-g` has been pressed.
pub fn cancelled(app: &mut App) {
    app.organising.round = None;
    app.groups.end_region();
}

/// `M-&` came before a command of the group list.
pub fn run_on_marked(app: &mut App, command: &Command) -> Outcome {
    let groups = app.groups.take_targets(None)?.iter().map(|group| group.id).collect();
    app.organising.round =
        Some(Round { run: command.run, prefix: app.typing.prefix.clone(), groups });
    Ok(())
}

/// Goes on to the next group whenever the command is done with the last.
fn go_round(app: &mut App) {
    let is_free = |app: &App| {
        let is_busy = app.overlay.is_some() || app.terminal_request.is_some() || app.jobs.is_busy();
        !is_busy && !app.is_quitting && app.modes().contains(&Mode::Group)
    };
    while app.organising.round.is_some() && is_free(app) {
        let Some(mut round) = app.organising.round.take() else { break };
        let Some(id) = round.groups.pop_front() else { break };
        let (run, typed) =
            (round.run, std::mem::replace(&mut app.typing.prefix, round.prefix.clone()));
        app.organising.round = Some(round);
        app.groups.go_to(id);
        let outcome = if app.groups.get(id).is_some() { run(app) } else { Ok(()) };
        app.typing.prefix = typed;
        app.report(outcome);
    }
}

pub fn enter_in_passing(app: &mut App) -> Outcome {
    let (group, selection) = (groups::group_to_enter(app)?, groups::selection(&app.typing.prefix));
    let id = group.id;
    let work = move |client: &Client, task: &Task| {
        let mut visit = groups::unscored_visit(client, &group, selection, task)?;
        let mut threading = visit.summary().threading();
        threading.threads = false;
        visit.rearrange(|summary| summary.set_threading(threading));
        visit.is_discarded = true;
        Ok(visit)
    };
    app.start(Kind::Open, "Opening", work, move |app, visit| {
        app.organising.in_passing = Some(id);
        app.begin(visit, false).inspect_err(|_| app.organising.in_passing = None)?;
        app.say("Marks made here are not kept");
        Ok(())
    })
}

/// The group whose summary this is, unless it is a search's.
fn group_of(app: &App, visit: &Visit) -> Option<topi_core::Group> {
    match visit.origin {
        Origin::Group(id, _) | Origin::Virtual(id, _) => app.groups.get(id).cloned(),
        _ => None,
    }
}

pub fn entered(app: &mut App) -> Outcome {
    let group = app.visits.last().and_then(|visit| group_of(app, visit));
    let is_noted = |group: &topi_core::Group| {
        !group.is_ad_hoc() && app.organising.in_passing != Some(group.id)
    };
    if let Some(name) = group.filter(is_noted).map(|group| group.name) {
        let now = jiff::Timestamp::now().as_second();
        app.workers.write(move |client| {
            client.edit_layout(|layout| {
                layout.notes_mut(&name).entered = Some(now);
                Ok(())
            })
        });
    }
    Ok(())
}

pub fn left(app: &mut App, visit: &Visit) -> Outcome {
    let Some(group) = group_of(app, visit) else { return Ok(()) };
    if app.organising.in_passing.take_if(|id| *id == group.id).is_some() {
        let mut changes = inverse(&visit.changes);
        changes.extend(app.groups.changes(&visit.unseen, MarkEdit::new(Mark::Listed, false)));
        app.write_marks(changes);
    } else if app.client.config.groups.bubble && !visit.is_discarded {
        let raise = Change::default().editing(move |layout| {
            let score = &mut layout.notes_mut(&group.name).score;
            *score = score.saturating_add(1);
            Ok(())
        });
        raise.apply(app)?;
    }
    Ok(())
}

/// The keymaps that lie over the usual ones now.
pub fn minor_modes(app: &App) -> Vec<Mode> {
    app.groups.topics().map(|_| Mode::Topic).into_iter().collect()
}
