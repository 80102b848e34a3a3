//! Commands of the group list: moving about, entering groups, and checking them.

pub mod batch;
mod change;
mod checking;
mod listing;
mod marking;
mod sorting;
mod subscribing;
pub mod visits;

use std::path::Path;

use topi_core::flows::summary::open;
use topi_core::{Client, GUIDE, Group, Selection, Task};
use topi_model::text::counted;
use topi_model::{ArticleSet, GroupId, Mark, MarkEdit, MarkSet};
use topi_query::Completion;
use topi_rules::GroupLine;

use super::expiry;
use super::general::quit;
use super::topics::toggle_fold;
use crate::app::App;
use crate::choices::{CatchUp, Direction, Fetch, Show};
use crate::error::Outcome;
use crate::group_list::{GroupList, Item, Line};
use crate::jobs::Kind;
use crate::key::Prefix;
use crate::keymap::{Mode, Topic, commands};
use crate::opening::{prepare, visit_of};
use crate::overlay::Prompt;
use crate::terminal::Request;
use crate::visit::{Scope, Visit, describe};
use checking::{check_up_to, get_new_mail};
use visits::enter_in_passing;

pub use change::{Change, Killed};
pub use checking::{check_all, check_chosen, check_server, save};
pub use listing::{COMBINING, LISTING, with_catalogue};
pub use marking::{MARKING, mark, mark_topic};
pub use sorting::{SORTING, sort};
pub use subscribing::{SUBSCRIBING, kill, place_here, subscribe_to, toggle_names, yank};

pub const READING: Topic = Topic {
    title: "Reading",
    modes: &[Mode::Group],
    commands: commands! {
        "read-group" ["SPC"] "gnus-group-read-group" "Enter the group and show its first unread article" => |app| enter(app, Show::Article);
        "select-group" ["RET", "=", "<right>"] "gnus-group-select-group" "Enter the group; C-u: all articles, N: the newest N" => |app| enter(app, Show::Summary);
        "select-unscored" ["M-RET"] "gnus-group-quick-select-group" "Enter it with no scoring" => enter_unscored;
        "select-with-hidden" ["M-SPC"] "gnus-group-visible-select-group" "Enter it, listing dormant and expunged articles too" => enter_with_hidden;
        "select-in-passing" ["G RET", "C-M-RET"] "gnus-group-select-group-ephemerally" "Enter it unthreaded, and keep no marks" => enter_in_passing;
        "next-unread-group" ["n"] "gnus-group-next-unread-group" "To the next group with unread articles" => |app| to_unread(app, Direction::Forward, Levels::Any);
        "previous-unread-group" ["p", "DEL"] "gnus-group-prev-unread-group" "To the previous group with unread articles" => |app| to_unread(app, Direction::Backward, Levels::Any);
        "next-group" ["N"] "gnus-group-next-group" "To the next group" => |app| to_neighbour(app, Direction::Forward);
        "previous-group" ["P"] "gnus-group-prev-group" "To the previous group" => |app| to_neighbour(app, Direction::Backward);
        "next-at-level" ["M-n"] "gnus-group-next-unread-group-same-level" "To the next unread group at this level or lower" => |app| to_unread(app, Direction::Forward, Levels::SameOrLower);
        "previous-at-level" ["M-p"] "gnus-group-prev-unread-group-same-level" "To the previous one" => |app| to_unread(app, Direction::Backward, Levels::SameOrLower);
        "first-unread-group" ["."] "gnus-group-first-unread-group" "To the first group with unread articles" => |app| to_line(app, |list| list.lines().iter().position(|line| list.has_unread(line)));
        "best-unread-group" [","] "gnus-group-best-unread-group" "To the unread group with the lowest level" => |app| to_line(app, |list| list.best_unread(|_| true));
        "jump-to-group" ["j"] "gnus-group-jump-to-group" "To a group by name, even a hidden one" => jump;
        "catch-up" ["c"] "gnus-group-catchup-current" "Mark all read, except ticked and dormant" => |app| catch_up(app, CatchUp::Unread);
        "catch-up-all" ["C"] "gnus-group-catchup-current-all" "Mark all read, ticked and dormant too" => |app| catch_up(app, CatchUp::All);
        "clear-marks" ["M-c"] "gnus-group-clear-data" "Take every mark off, so that all is unread" => clear_marks;
        "get-new-mail" ["g"] "gnus-group-get-new-news" "Look for new mail now; N: up to that level" => get_new_mail;
        "get-new-mail-here" ["M-g"] "gnus-group-get-new-news-this-group" "Look for new mail in this group" => check_chosen;
        "check-every-group" ["C-c M-g"] "gnus-activate-all-groups" "Look in zombie and killed groups too" => |app| check_up_to(app, 9);
        "save" ["s"] "gnus-group-save-newsrc" "Write any waiting marks to their stores" => save;
        "guide" ["G h"] "gnus-group-make-help-group" "Open the built-in guide" => open_guide;
        "restart" ["R"] "gnus-group-restart" "Disconnect and start afresh" => App::restart;
        "to-shell" ["z"] "gnus-group-suspend" "Return to the shell for a while" => |app| { app.terminal_request = Some(Request::Suspend); Ok(()) };
        "quit" ["q"] "gnus-group-exit" "Quit" => quit;
        "quit-at-once" ["Q"] "gnus-group-quit" "Quit; the same, since marks are always saved" => quit;
    },
};

const NO_MORE_UNREAD: &str = "No more groups with unread articles";

#[derive(Default)]
pub struct State {
    /// The latest last.
    pub kill_ring: Vec<Killed>,
    /// The level last given to `l` or `g`, with `permanent-levels`.
    lasting_level: Option<u8>,
    /// The marks made in this group's summary are not kept.
    in_passing: Option<GroupId>,
    batch: Option<batch::Batch>,
}

/// Fetches the descriptions, if the line format shows them.
pub fn started(app: &mut App) -> Outcome {
    if GroupLine::shows(&app.client.config.groups.line_format, &["D", "o", "O"]) {
        with_catalogue(app, Fetch::Cached, |_| Ok(()))?;
    }
    Ok(())
}

/// What a prefix asks to see of a group.
pub fn selection(prefix: &Prefix) -> Option<Selection> {
    match prefix.number() {
        Some(count @ 1..) => Some(Selection::Newest(count as u64)),
        Some(count @ ..=-1) => Some(Selection::Oldest(count.unsigned_abs())),
        _ => prefix.is_given().then_some(Selection::All),
    }
}

/// The group at the cursor, which from now on inherits from the topic it is listed under.
pub fn group_to_enter(app: &App) -> Outcome<Group> {
    let group = app.groups.current()?;
    if let Some(topic) = app.groups.enclosing_topic() {
        app.client.layout.inherit_through(&group.name, topic);
    }
    Ok(group.clone())
}

/// On a topic's line, this folds or unfolds it.
pub fn enter(app: &mut App, show: Show) -> Outcome {
    match app.groups.current_line().map(|line| line.item) {
        Some(Item::Topic { .. }) => toggle_fold(app),
        Some(Item::Unvisited(index)) => {
            let name = app.groups.catalogue()[index].0.to_string();
            enter_source(app, name, selection(&app.typing.prefix), show)
        }
        _ => app.enter(group_to_enter(app)?.id, selection(&app.typing.prefix), show),
    }
}

/// Enters a group by its name, URL or path, whether or not it is listed.
pub fn enter_source(
    app: &mut App,
    source: String,
    selection: Option<Selection>,
    show: Show,
) -> Outcome {
    let source = topi_system::paths::expand_home(Path::new(&source));
    app.start(
        Kind::Open,
        "Opening",
        move |client, task| client.sources.resolve_listed(&source, task),
        move |app, group| app.enter(group.id, selection, show),
    )
}

/// A virtual group's articles are scored all the same.
pub fn unscored_visit(
    client: &Client,
    group: &Group,
    selection: Option<Selection>,
    task: &Task,
) -> topi_core::Result<Visit> {
    let visit = visit_of(client, open::unscored(client, group, selection, task)?)?;
    if group.view.is_some() { prepare(client, visit, task) } else { Ok(visit) }
}

fn enter_unscored(app: &mut App) -> Outcome {
    let (group, selection) = (group_to_enter(app)?, selection(&app.typing.prefix));
    let work = move |client: &Client, task: &Task| unscored_visit(client, &group, selection, task);
    app.start(Kind::Open, "Opening", work, |app, visit| app.begin(visit, Show::Summary))
}

fn enter_with_hidden(app: &mut App) -> Outcome {
    app.enter_then(group_to_enter(app)?.id, selection(&app.typing.prefix), |app, mut visit| {
        visit.rearrange(|summary| {
            summary.expunge(&ArticleSet::default());
            summary.push_limit(summary.articles().iter().map(|article| article.id).collect());
        });
        app.begin(visit, Show::Summary)
    })
}

fn to_line(app: &mut App, find: impl Fn(&GroupList) -> Option<usize>) -> Outcome {
    app.groups.cursor = find(&app.groups).ok_or(NO_MORE_UNREAD)?;
    Ok(())
}

/// To the next line that passes `test`, as often as the prefix says. False if they run out.
pub fn step(app: &mut App, direction: Direction, test: impl Fn(&GroupList, &Line) -> bool) -> bool {
    let (count, list) = (app.typing.prefix.count(), &mut app.groups);
    (0..count.unsigned_abs()).all(|_| {
        let next = list.find_line(direction.times(count), |line| test(list, line));
        next.map(|line| list.cursor = line).is_some()
    })
}

fn to_neighbour(app: &mut App, direction: Direction) -> Outcome {
    step(app, direction, |list, line| list.name_of(line.item).is_some());
    Ok(())
}

#[derive(Clone, Copy, PartialEq)]
enum Levels {
    Any,
    SameOrLower,
}

fn to_unread(app: &mut App, direction: Direction, levels: Levels) -> Outcome {
    let limit = app
        .groups
        .current()
        .ok()
        .filter(|_| levels == Levels::SameOrLower)
        .map(|group| group.level);
    let is_within = |group: &Group| limit.is_none_or(|limit| group.level <= limit);
    let suits = |list: &GroupList, line: &Line| {
        list.has_unread(line) && list.group_of(line).is_some_and(is_within)
    };
    if step(app, direction, suits) { Ok(()) } else { Err(NO_MORE_UNREAD.into()) }
}

/// Offers the names that contain what has been typed.
pub fn containing(typed: &str, names: impl Iterator<Item = String>) -> Completion {
    let typed = typed.to_lowercase();
    Completion {
        start: 0,
        choices: names.filter(|name| name.to_lowercase().contains(&typed)).collect(),
    }
}

pub fn complete_group(app: &App, typed: &str) -> Completion {
    containing(typed, app.groups.all().iter().map(|group| group.name.to_string()))
}

/// Asks for a group by name.
pub fn ask_for_group(
    app: &mut App,
    label: impl Into<String>,
    action: impl Fn(&mut App, Group) -> Outcome + 'static,
) -> Outcome {
    let submit =
        move |app: &mut App, name: &str| action(app, app.groups.named(name.trim())?.clone());
    Prompt::new(label, "group", submit).completing(complete_group).open(app)
}

/// Asks for a regexp, in which letter case does not matter.
pub fn ask_for_regexp(
    app: &mut App,
    label: &str,
    action: impl Fn(&mut App, regex::Regex) -> Outcome + 'static,
) -> Outcome {
    let submit = move |app: &mut App, text: &str| {
        action(app, topi_query::group_pattern(&format!("/{text}/"))?)
    };
    Prompt::new(label, "regexp", submit).open(app)
}

fn jump(app: &mut App) -> Outcome {
    ask_for_group(app, "Group", |app, group| {
        app.groups.go_to(group.id);
        Ok(())
    })
}

pub fn targets(app: &mut App) -> Outcome<Vec<Group>> {
    app.groups.take_targets(app.typing.prefix.number())
}

/// What `pick` gives of each group, through any virtual ones.
fn articles_in(
    app: &App,
    groups: &[Group],
    pick: impl Fn(&Group) -> topi_model::NumberSet,
) -> ArticleSet {
    let scope = Scope::of(groups);
    let real = scope.groups.iter().filter_map(|&id| app.groups.get(id));
    let articles = ArticleSet::from_groups(real.map(|group| (group.id, pick(group))));
    scope.only.map(|only| &only & &articles).unwrap_or(articles)
}

pub fn catch_up(app: &mut App, which: CatchUp) -> Outcome {
    let groups = targets(app)?;
    let articles = articles_in(app, &groups, |group| {
        if which == CatchUp::All {
            Selection::Pending.of(&group.marks)
        } else {
            group.marks.unread()
        }
    });
    if articles.is_empty() {
        return Err("Nothing to catch up on".into());
    }
    app.confirm(
        format!("Mark {} in {} read?", counted(articles.len(), "article"), describe(&groups)),
        move |app| {
            let kept = MarkSet::of(&[Mark::Ticked, Mark::Dormant]);
            let mut changes =
                app.groups.changes(&articles, MarkEdit { add: Mark::Read.into(), remove: kept });
            changes.extend(expiry::auto_expire_changes(app, &articles));
            app.change_marks(changes);
            if let Some(next) = app.groups.next_unread(Direction::Forward) {
                app.groups.go_to(next);
            }
            Ok(())
        },
    )
}

fn clear_marks(app: &mut App) -> Outcome {
    use Mark::{Dormant, Expirable, Forwarded, Listed, Read, Replied, Saved, Ticked};
    let groups = targets(app)?;
    let articles = articles_in(app, &groups, |group| group.marks.present.clone());
    let remove =
        MarkSet::of(&[Read, Ticked, Dormant, Expirable, Replied, Forwarded, Saved, Listed]);
    let count = counted(articles.len(), "article");
    app.confirm(format!("Take every mark off {count} in {}?", describe(&groups)), move |app| {
        app.edit_marks(&articles, MarkEdit { add: MarkSet::NONE, remove });
        Ok(())
    })
}

fn open_guide(app: &mut App) -> Outcome {
    app.start(
        Kind::Open,
        "Opening",
        |client, task| client.sources.resolve(Path::new(GUIDE), task),
        |app, groups| {
            app.groups.go_to(groups[0].id);
            app.enter(groups[0].id, Some(Selection::All), Show::Article)
        },
    )
}
