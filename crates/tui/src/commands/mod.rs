//! The command table. Keys, the palette, help and `topi keys` all come from it.

pub mod agent;
pub mod article;
pub mod composing;
pub mod exchanging;
pub mod files;
pub mod folders;
pub mod general;
pub mod groups;
pub mod handling;
pub mod intake;
pub mod leaving;
pub mod limits;
pub mod marking;
pub mod moving;
pub mod organising;
pub mod referring;
pub mod scoring;
pub mod sealing;
pub mod search;
pub mod selections;
pub mod servers;
pub mod spam;
pub mod threads;
pub mod viewing;

use std::collections::BTreeMap;

use crate::app::{App, Outcome};
pub use general::move_by;

/// Each keymap, with its name in Gnus' key table.
macro_rules! modes {
    ($($mode:ident $name:literal,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Mode { $($mode),* }

        impl Mode {
            pub const ALL: &[Self] = &[$(Self::$mode),*];

            pub fn name(self) -> &'static str {
                match self { $(Self::$mode => $name),* }
            }
        }
    };
}

modes! {
    Group "group",
    Summary "summary",
    Article "article",
    Button "mime-button",
    Server "server",
    Browse "browse",
    AgentGroup "agent-group",
    AgentSummary "agent-summary",
    AgentServer "agent-server",
    Topic "topic",
    Category "category",
    Pick "pick",
    Binary "binary",
    Tree "tree",
    Sticky "sticky",
    ArticleEdit "article-edit",
    EditForm "edit-form",
    Message "message",
    UuPost "uu-post",
    Draft "draft",
    MailingList "mailing-list",
    Score "score",
    ScoreTrace "score-trace",
    Registry "registry",
    MairixGroup "mairix-group",
    MairixSummary "mairix-summary",
    Decoded "decoded",
    View "view",
    Pager "pager",
}

pub struct Command {
    pub name: &'static str,
    /// The usual one first.
    pub keys: &'static [&'static str],
    /// The Gnus command it stands for, or empty.
    pub gnus: &'static str,
    pub help: &'static str,
    pub run: fn(&mut App) -> Outcome,
}

/// Commands that belong together, and the views they work in.
pub struct Topic {
    pub title: &'static str,
    pub modes: &'static [Mode],
    pub commands: &'static [Command],
}

/// `name [keys] "gnus-command" "Help" => action;` for each command.
macro_rules! commands {
    ($($name:literal $keys:tt $gnus:literal $help:literal => $run:expr;)*) => {
        &[$($crate::commands::Command { name: $name, keys: &$keys, gnus: $gnus, help: $help, run: $run }),*]
    };
}
pub(crate) use commands;

const BASICS: &[Topic] = &[
    crate::view::PAGER,
    article::ON_BUTTON,
    article::INSIDE,
    groups::READING,
    search::FROM_GROUPS,
    selections::FROM_GROUPS,
    groups::LISTING,
    groups::SUBSCRIBING,
    folders::FOLDERS,
    servers::FROM_GROUPS,
    servers::SERVERS,
    servers::BROWSING,
    article::PAGING,
    moving::MOVING,
    marking::MARKING,
    marking::PROCESS_MARKS,
    search::FROM_SUMMARY,
    selections::FROM_SUMMARY,
    limits::LIMITS,
    threads::THREADS,
    referring::REFERRING,
    threads::SORTING,
    article::WASHING,
    files::FILES,
    leaving::LEAVING,
    general::CURSOR,
    general::GENERAL,
    agent::PERSISTENCE,
    agent::PLUG,
    agent::FROM_GROUPS,
    agent::FROM_SUMMARY,
];

const TOPICS: &[&[Topic]] = &[
    BASICS,
    composing::TOPICS,
    sealing::TOPICS,
    spam::TOPICS,
    scoring::TOPICS,
    intake::TOPICS,
    organising::TOPICS,
    handling::TOPICS,
    viewing::TOPICS,
    exchanging::TOPICS,
];

fn of_mode(mode: Mode) -> impl Iterator<Item = (&'static str, &'static Command)> {
    let topics = TOPICS.iter().copied().flatten().filter(move |topic| topic.modes.contains(&mode));
    topics.flat_map(|topic| topic.commands.iter().map(|command| (topic.title, command)))
}

/// The commands of these views, with their topics' titles.
pub fn available(modes: &[Mode]) -> impl Iterator<Item = (&'static str, &'static Command)> {
    modes.iter().flat_map(|&mode| of_mode(mode))
}

pub enum Lookup {
    Command(&'static Command),
    Prefix,
    Unbound,
}

pub fn look_up(modes: &[Mode], keys: &str) -> Lookup {
    match available(modes).find(|(_, command)| command.keys.contains(&keys)) {
        Some((_, command)) => Lookup::Command(command),
        None if following(modes, &format!("{keys} ")).is_empty() => Lookup::Unbound,
        None => Lookup::Prefix,
    }
}

/// The keys that may come after `typed`, each with its command's name or `…` if more must follow.
pub fn following(modes: &[Mode], typed: &str) -> BTreeMap<&'static str, &'static str> {
    let mut next = BTreeMap::new();
    for (_, command) in available(modes) {
        for rest in command.keys.iter().filter_map(|keys| keys.strip_prefix(typed)) {
            let (key, meaning) =
                rest.split_once(' ').map_or((rest, command.name), |(key, _)| (key, "…"));
            next.entry(key).or_insert(meaning);
        }
    }
    next
}

/// One row of the key table.
#[derive(serde::Serialize)]
pub struct Binding {
    pub mode: &'static str,

    pub key: &'static str,
    pub command: &'static str,
    pub gnus_command: Option<&'static str>,
    pub help: &'static str,
}

pub fn bindings() -> Vec<Binding> {
    let mut table = Vec::new();
    for &mode in Mode::ALL {
        for (_, command) in of_mode(mode) {
            table.extend(command.keys.iter().map(|key| Binding {
                mode: mode.name(),
                key,
                command: command.name,
                gnus_command: Some(command.gnus).filter(|name| !name.is_empty()),
                help: command.help,
            }));
        }
    }
    table
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    #[test]
    fn no_key_or_name_hides_another() {
        for &mode in Mode::ALL {
            let (mut names, mut keys) = (HashSet::new(), HashSet::new());
            for (_, command) in of_mode(mode) {
                assert!(names.insert(command.name), "{} twice", command.name);
                assert!(
                    command.help.len() <= 56,
                    "the help of {} does not fit 80 columns",
                    command.name
                );
                command.keys.iter().for_each(|key| assert!(keys.insert(*key), "{key} twice"));
            }
            for key in &keys {
                assert!(
                    !keys.iter().any(|other| other.starts_with(&format!("{key} "))),
                    "{key} is also a prefix"
                );
            }
        }
    }
}
