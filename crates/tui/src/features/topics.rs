//! Commands for topics.

use topi_core::config::parameters::GroupOrder;
use topi_core::config::parameters::GroupOrder::*;
use topi_core::services::layout::{Topic as Branch, Topics};
use topi_model::GroupName;
use topi_model::text::counted;
use topi_query::{Completion, names_group};

use super::groups::{Change, Killed};
use super::{expiry, groups};
use crate::app::App;
use crate::choices::{CatchUp, Direction, Fetch, Show, Switch};
use crate::error::Outcome;
use crate::group_list::Item;
use crate::keymap::{Mode, Topic, commands};
use crate::overlay::Prompt;

pub const FROM_GROUPS: Topic = Topic {
    title: "Topics",
    modes: &[Mode::Group],
    commands: commands! {
        "toggle-topics" ["t"] "gnus-topic-mode" "List the groups by topic, or flat again" => toggle_mode;
    },
};

pub const TOPICS: Topic = Topic {
    title: "Topics",
    modes: &[Mode::Topic],
    commands: commands! {
        "fold-or-select" ["RET", "="] "gnus-topic-select-group" "Fold or unfold the topic; or enter the group" => |app| groups::enter(app, Show::Summary);
        "fold-or-read" ["SPC"] "gnus-topic-read-group" "The same, showing a group's first unread article" => |app| groups::enter(app, Show::Article);
        "create-topic" ["T n"] "gnus-topic-create-topic" "Make a topic inside this one" => create;
        "rename-topic" ["T r"] "gnus-topic-rename" "Rename this topic" => rename;
        "delete-topic" ["T DEL"] "gnus-topic-delete" "Delete this topic, if it is empty" => delete;
        "indent-topic" ["TAB", "T TAB"] "gnus-topic-indent" "Nest this topic under the one above; C-u: lift it" => |app| shift(app, if app.typing.prefix.is_given() { Nesting::Unindent } else { Nesting::Indent });
        "unindent-topic" ["M-TAB", "<backtab>"] "gnus-topic-unindent" "Lift this topic out of its parent" => |app| shift(app, Nesting::Unindent);
        "kill-topic-or-group" ["C-k"] "gnus-topic-kill-group" "Cut this topic with all in it; or kill the group" => groups::kill;
        "yank-topic-or-group" ["C-y"] "gnus-topic-yank-group" "Put back here what was last killed" => groups::yank;
        "move-to-topic" ["T m"] "gnus-topic-move-group" "Move the group to a topic" => |app| transfer_chosen(app, Transfer::Move);
        "copy-to-topic" ["T c"] "gnus-topic-copy-group" "Have it in another topic too" => |app| transfer_chosen(app, Transfer::Copy);
        "move-matching-to-topic" ["T M"] "gnus-topic-move-matching" "Move the groups that match a regexp to a topic" => |app| transfer_matching(app, Transfer::Move);
        "copy-matching-to-topic" ["T C"] "gnus-topic-copy-matching" "Have them in another topic too" => |app| transfer_matching(app, Transfer::Copy);
        "remove-from-topic" ["T D"] "gnus-topic-remove-group" "Take the group out of this topic" => remove;
        "hide-topic" ["T h"] "gnus-topic-hide-topic" "Fold this topic until topi quits; C-u: for good" => |app| fold(app, Fold::Hide, app.typing.prefix.is_given());
        "show-topic" ["T s"] "gnus-topic-show-topic" "Unfold it until topi quits; C-u: for good" => |app| fold(app, Fold::Show, app.typing.prefix.is_given());
        "toggle-empty-topics" ["T H"] "gnus-topic-toggle-display-empty-topics" "List empty topics, or hide them" => toggle_empty;
        "jump-to-topic" ["T j"] "gnus-topic-jump-to-topic" "To a topic by name" => jump;
        "next-topic" ["T M-n"] "gnus-topic-goto-next-topic" "To the next topic" => |app| to_neighbour(app, Direction::Forward);
        "previous-topic" ["T M-p"] "gnus-topic-goto-previous-topic" "To the previous topic" => |app| to_neighbour(app, Direction::Backward);
        "mark-topic" ["T #"] "gnus-topic-mark-topic" "Mark this topic's groups; C-u: not its subtopics'" => |app| groups::mark_topic(app, Switch::On);
        "unmark-topic" ["T M-#"] "gnus-topic-unmark-topic" "Take those marks off" => |app| groups::mark_topic(app, Switch::Off);
        "mark-topic-or-group" ["#"] "gnus-topic-mark-topic" "Mark the topic or group on this line" => |app| groups::mark(app, Switch::On);
        "unmark-topic-or-group" ["M-#"] "gnus-topic-unmark-topic" "Take those marks off" => |app| groups::mark(app, Switch::Off);
        "catch-up-topic" ["c"] "gnus-topic-catchup-articles" "Mark all read in the topic or group on this line" => |app| groups::catch_up(app, CatchUp::Unread);
        "get-new-mail-in-topic" ["M-g"] "gnus-topic-get-new-news-this-topic" "Look for new mail in it" => groups::check_chosen;
        "expire-topic" ["C-c C-x"] "gnus-topic-expire-articles" "Expire its old articles" => |app| groups::targets(app).and_then(|groups| expiry::expire_groups(app, &groups));
        "list-hierarchy" ["A T"] "gnus-topic-list-active" "List every group, by the sections of its name" => list_hierarchy;
    },
};

pub const SORTING: Topic = Topic {
    title: "Sorting a topic",
    modes: &[Mode::Topic],
    commands: commands! {
        "sort-topic" ["T S s"] "gnus-topic-sort-groups" "Sort its groups as configured; C-u reverses any sort" => |app| sort(app, None);
        "sort-topic-by-name" ["T S a"] "gnus-topic-sort-groups-by-alphabet" "Sort them by full name" => |app| sort(app, Some(Alphabet));
        "sort-topic-by-unread" ["T S u"] "gnus-topic-sort-groups-by-unread" "Sort them by unread articles" => |app| sort(app, Some(Unread));
        "sort-topic-by-level" ["T S l"] "gnus-topic-sort-groups-by-level" "Sort them by level" => |app| sort(app, Some(Level));
        "sort-topic-by-score" ["T S v"] "gnus-topic-sort-groups-by-score" "Sort them by score" => |app| sort(app, Some(Score));
        "sort-topic-by-rank" ["T S r"] "gnus-topic-sort-groups-by-rank" "Sort them by level, then score" => |app| sort(app, Some(Rank));
        "sort-topic-by-type" ["T S m"] "gnus-topic-sort-groups-by-method" "Sort them by the type of server" => |app| sort(app, Some(Method));
        "sort-topic-by-server" ["T S e"] "gnus-topic-sort-groups-by-server" "Sort them by server" => |app| sort(app, Some(Server));
    },
};

/// The topic that the cursor is on or in.
pub fn here(app: &App) -> Outcome<String> {
    let advice = if app.groups.is_hierarchy() {
        "l lists your own topics again"
    } else {
        "t lists the topics"
    };
    app.groups
        .enclosing_topic()
        .map(String::from)
        .ok_or_else(|| format!("No topic of yours here; {advice}").into())
}

fn reshaping(
    change: Change,
    edit: impl Fn(&mut Topics) -> topi_core::Result<()> + Send + Sync + 'static,
) -> Change {
    change.editing(move |layout| {
        // Or else they would vanish with the last topic.
        layout.shows_topics = Some(true);
        edit(&mut layout.topics)
    })
}

/// Changes the tree, and then goes to the topic `name`.
fn reshape(
    app: &mut App,
    name: &str,
    edit: impl Fn(&mut Topics) -> topi_core::Result<()> + Send + Sync + 'static,
) -> Outcome {
    reshaping(Change::default(), edit).make(app)?;
    app.groups.go_to_topic(name);
    Ok(())
}

fn toggle_mode(app: &mut App) -> Outcome {
    let shows_topics = app.groups.topics().is_none();
    if app.groups.is_hierarchy() {
        app.groups.list(crate::group_list::Listing::usual(), String::new());
    }
    let change = Change::default().editing(move |layout| {
        layout.shows_topics = Some(shows_topics);
        Ok(())
    });
    if shows_topics && app.groups.layout().topics.all().len() == 1 {
        app.say("T n makes a topic, and T m moves a group to it");
    }
    change.apply(app).map(drop)
}

#[derive(Clone, Copy, PartialEq)]
enum Fold {
    Hide,
    Show,
}

fn fold(app: &mut App, how: Fold, is_lasting: bool) -> Outcome {
    let list = &app.groups;
    let name =
        list.current_line().and_then(|line| list.topic_of(line)).ok_or("No topic here")?.to_owned();
    app.groups.go_to_topic(&name);
    let is_lasting = is_lasting && !app.groups.is_hierarchy();
    app.groups.fold(&name, (!is_lasting).then_some(how == Fold::Hide));
    if is_lasting {
        let change = Change::default().editing(move |layout| {
            layout.topics.named(&name).map(|it| it.is_folded = how == Fold::Hide)
        });
        change.apply(app)?;
    }
    Ok(())
}

pub fn toggle_fold(app: &mut App) -> Outcome {
    let item = app.groups.current_line().map(|line| line.item);
    fold(
        app,
        if matches!(item, Some(Item::Topic { is_folded: false, .. })) {
            Fold::Hide
        } else {
            Fold::Show
        },
        true,
    )
}

fn toggle_empty(app: &mut App) -> Outcome {
    let are_listed = app.groups.toggle_empty_topics();
    app.say(if are_listed { "Empty topics are listed" } else { "Empty topics are hidden" });
    Ok(())
}

fn list_hierarchy(app: &mut App) -> Outcome {
    groups::with_catalogue(
        app,
        if app.typing.prefix.is_given() { Fetch::Afresh } else { Fetch::Cached },
        |app| {
            app.groups.list_hierarchy();
            Ok(())
        },
    )
}

fn to_neighbour(app: &mut App, direction: Direction) -> Outcome {
    let is_found = groups::step(app, direction, |_, line| matches!(line.item, Item::Topic { .. }));
    if is_found { Ok(()) } else { Err("No more topics".into()) }
}

fn complete(app: &App, typed: &str) -> Completion {
    let topics = app.groups.topics().into_iter().flat_map(Topics::all);
    groups::containing(typed, topics.map(|topic| topic.name.clone()))
}

fn ask_for_topic(
    app: &mut App,
    label: String,
    action: impl Fn(&mut App, String) -> Outcome + 'static,
) -> Outcome {
    let submit = move |app: &mut App, text: &str| {
        let topics = app.groups.topics().ok_or("No topics are listed")?;
        let index = topics.find(text.trim())?;
        action(app, topics[index].name.clone())
    };
    Prompt::new(label, "topic", submit).completing(complete).open(app)
}

fn jump(app: &mut App) -> Outcome {
    ask_for_topic(app, "Topic".into(), |app, name| {
        app.groups.go_to_topic(&name);
        Ok(())
    })
}

fn create(app: &mut App) -> Outcome {
    let parent = here(app)?;
    Prompt::new(format!("New topic in {parent}"), "topic", move |app, text| {
        let (name, parent) = (text.trim().to_owned(), parent.clone());
        reshape(app, text.trim(), move |topics| topics.create(&name, &parent))
    })
    .open(app)
}

fn rename(app: &mut App) -> Outcome {
    let name = here(app)?;
    let old = name.clone();
    let submit = move |app: &mut App, text: &str| {
        let (old, new) = (old.clone(), text.trim().to_owned());
        let change = Change { renamed: Some((old.clone(), new.clone())), ..Change::default() };
        reshaping(change, move |topics| topics.rename(&old, &new)).make(app)?;
        app.groups.go_to_topic(text.trim());
        Ok(())
    };
    Prompt::new("Rename the topic to", "topic", submit).text(&name).open(app)
}

#[derive(Clone, Copy, PartialEq)]
enum Nesting {
    Indent,
    Unindent,
}

fn shift(app: &mut App, way: Nesting) -> Outcome {
    let name = here(app)?;
    let own = name.clone();
    reshape(app, &name, move |topics| {
        if way == Nesting::Indent { topics.indent(&own) } else { topics.unindent(&own) }
    })
}

fn delete(app: &mut App) -> Outcome {
    let name = here(app)?;
    let topics = &app.groups.layout().topics;
    let index = topics.find(&name)?;
    let is_there = |name: &GroupName| app.groups.find(name).is_some_and(|it| it.level.is_alive());
    if topics.subtree(index).len() > 1 || topics[index].groups.iter().any(is_there) {
        return Err(format!("{name} is not empty; C-k takes it away all the same").into());
    }
    reshaping(Change::default(), move |topics| topics.detach(&name).map(drop)).make(app)
}

pub fn kill_topic(app: &mut App) -> Outcome {
    let name = here(app)?;
    let branch = app.groups.layout().topics.clone().detach(&name)?;
    let ring = [&app.features.groups.kill_ring[..], &[Killed::Topic(branch)]].concat();
    let topics = &app.groups.layout().topics;
    let after =
        topics.find(&name).ok().and_then(|index| topics.all().get(topics.subtree(index).end));
    let next = after.map(|topic| topic.name.clone());
    app.say(format!("Cut {name}; its groups are in the root until C-y puts it back"));
    let change = Change { kill_ring: Some(ring), ..Change::default() };
    reshaping(change, move |topics| topics.detach(&name).map(drop)).make(app)?;
    if let Some(next) = &next {
        app.groups.go_to_topic(next);
    }
    Ok(())
}

/// Before the topic on this line; or from a group or the root, first inside that topic.
pub fn yank_topic(app: &mut App, change: Change, branch: Vec<Branch>) -> Outcome {
    let (here, is_on_topic) = (here(app)?, app.groups.current_topic().is_some());
    let name = branch[0].name.clone();
    let change = reshaping(change, move |topics| {
        let index = topics.find(&here)?;
        let (parent, before) = match topics.parent(index).filter(|_| is_on_topic) {
            Some(parent) => (parent, Some(index)),
            None => (index, topics.subtree(index).nth(1)),
        };
        let (parent, before) =
            (topics[parent].name.clone(), before.map(|it| topics[it].name.clone()));
        topics.attach(branch.clone(), &parent, before.as_deref())
    });
    change.make(app)?;
    app.groups.go_to_topic(&name);
    Ok(())
}

/// Each chosen group, with the topic that it is listed under.
type Chosen = Vec<(GroupName, Option<String>)>;

fn chosen(app: &mut App) -> Outcome<Chosen> {
    here(app)?;
    let (lines, list) = (app.groups.take_lines(app.typing.prefix.number())?, &app.groups);
    let entry = |line: &crate::group_list::Line| {
        Some((list.name_of(line.item)?.clone(), list.topic_of(line).map(String::from)))
    };
    Ok(lines.iter().filter_map(entry).collect())
}

fn take_out(topics: &mut Topics, groups: &Chosen) -> topi_core::Result<()> {
    groups.chunk_by(|a, b| a.1 == b.1).try_for_each(|run| {
        let names: Vec<GroupName> = run.iter().map(|(name, _)| name.clone()).collect();
        topics.remove(run[0].1.as_deref(), &names)
    })
}

#[derive(Clone, Copy, PartialEq)]
enum Transfer {
    Copy,
    Move,
}

fn transfer(app: &mut App, groups: Chosen, how: Transfer) -> Outcome {
    let what = match &groups[..] {
        [(name, _)] => name.to_string(),
        _ => counted(groups.len() as u64, "group"),
    };
    let label =
        format!("{} {what} to the topic", if how == Transfer::Copy { "Copy" } else { "Move" });
    ask_for_topic(app, label, move |app, topic| {
        let (groups, line) = (groups.clone(), app.groups.cursor);
        app.say(format!(
            "{} {what} to {topic}",
            if how == Transfer::Copy { "Copied" } else { "Moved" }
        ));
        let change = Change::default().placing(app, move |topics| {
            if how == Transfer::Move {
                take_out(topics, &groups)?;
            }
            topics.add(
                &topic,
                &groups.iter().map(|(name, _)| name.clone()).collect::<Vec<_>>(),
                None,
            )
        });
        change.make(app)?;
        // The cursor stays behind, for the next group to be sorted.
        if how == Transfer::Move {
            app.groups.move_by(line as i64 - app.groups.cursor as i64);
        }
        Ok(())
    })
}

fn transfer_chosen(app: &mut App, how: Transfer) -> Outcome {
    let groups = chosen(app)?;
    transfer(app, groups, how)
}

fn transfer_matching(app: &mut App, how: Transfer) -> Outcome {
    here(app)?;
    groups::ask_for_regexp(app, "Groups that match", move |app, regex| {
        let alive = app.groups.all().iter().filter(|group| group.level.is_alive());
        let matching = alive.filter(|group| names_group(&regex, &group.name));
        let groups: Chosen = matching.map(|group| (group.name.clone(), None)).collect();
        if groups.is_empty() { Err("No group matches".into()) } else { transfer(app, groups, how) }
    })
}

fn remove(app: &mut App) -> Outcome {
    let groups = chosen(app)?;
    Change::default().placing(app, move |topics| take_out(topics, &groups)).make(app)
}

fn sort(app: &mut App, key: Option<GroupOrder>) -> Outcome {
    let (name, all) = (here(app)?, app.groups.all());
    let topics = &app.groups.layout().topics;
    let index = topics.find(&name)?;
    let members = topics.members(all.iter().map(|group| &group.name)).swap_remove(index);
    let own = members.into_iter().map(|member| all[member].clone()).collect();
    groups::sort(app, own, key, Some(name))
}

pub fn minor_mode(app: &App) -> Option<Mode> {
    app.groups.topics().map(|_| Mode::Topic)
}
