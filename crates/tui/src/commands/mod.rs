//! The command table. Keys, the palette, help and `topi keys` all come from it.

pub mod about;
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
pub mod keymap;
pub mod leaving;
pub mod limits;
pub mod marking;
pub mod moving;
pub mod organising;
pub mod referring;
pub mod scoring;
pub mod scripted;
pub mod sealing;
pub mod search;
pub mod selections;
pub mod servers;
pub mod shortcuts;
pub mod spam;
pub mod threads;
pub mod trash;
pub mod undoing;
pub mod viewing;

use crate::app::{App, Outcome};
pub use general::move_by;
pub use keymap::{Binding, Lookup, available, bindings, following, look_up};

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
    Parameters "parameters",
    View "view",
    Pager "pager",
}

#[derive(Clone, Copy)]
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
    selections::SHORTCUTS,
    shortcuts::FROM_GROUPS,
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
    shortcuts::FROM_SUMMARY,
    selections::FROM_SUMMARY,
    limits::LIMITS,
    threads::THREADS,
    referring::REFERRING,
    threads::SORTING,
    article::WASHING,
    files::FILES,
    trash::FROM_SUMMARY,
    trash::FROM_GROUPS,
    leaving::LEAVING,
    general::CURSOR,
    general::GENERAL,
    general::WINDOWS,
    about::FROM_GROUPS,
    about::FROM_SUMMARY,
    about::FROM_ARTICLE,
    about::FROM_BROWSER,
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
