//! What the frame asks of the features. Each hook runs its functions in the order given.
//!
//! The frame is everything outside `features`: the loop, the keys, the jobs, and the group list,
//! summary and article. This file is its only way to the features.

use std::time::Instant;

use topi_core::config::summary::SummaryConfig;
use topi_core::services::composer::Start;
use topi_core::{Client, NewGroups, Task};
use topi_model::{ArticleSet, GroupName};
use topi_rules::LineFormat;

use crate::ExitReport;
use crate::app::{Action, App};
use crate::error::Outcome;
use crate::keymap::{Mode, Topic};
use crate::view::Hints;
use crate::visit::Visit;

pub use crate::features::{HOOKS, State, VisitState};

type Each<F> = &'static [F];
type Prepare = fn(&Client, &mut Visit, &Task) -> topi_core::Result<()>;
type ChooseFormat = for<'a> fn(&Visit, &'a SummaryConfig) -> Option<&'a LineFormat>;
type FillField = fn(&App, &Visit, &str) -> Option<String>;

pub struct Hooks {
    /// Every command, in the order of `F1`, `topi keys` and docs/keys.md.
    pub topics: &'static [Topic],
    /// The minor modes that are on in the group list now, the innermost first.
    pub group_modes: Each<fn(&App) -> Option<Mode>>,
    /// The minor modes that are on in the summary now, the innermost first.
    pub summary_modes: Each<fn(&App) -> Option<Mode>>,
    /// What the bottom line names while a minor mode of the summary is on.
    pub hints: &'static [(Mode, Hints)],

    /// The reader has started. The screen is not taken over yet, so these may read files.
    pub started: Each<Action>,
    /// Events have been handled, and the keys that were typed ahead are about to be.
    pub before_held_keys: Each<Action>,
    /// The screen is about to be drawn. These run after every key, so they must be quick.
    pub tick: Each<Action>,
    /// When the next tick is needed, even if no event comes.
    pub deadline: Each<fn(&App) -> Option<Instant>>,
    /// `C-g` has been pressed.
    pub cancelled: Each<fn(&mut App)>,
    /// The group list has been read from the state again.
    pub groups_reloaded: Each<Action>,
    /// Every summary is left and every job has ended. The terminal has been given back.
    pub quitting: Each<fn(&mut App, &mut ExitReport)>,

    /// On the job's thread. The summary may never be shown, so these change nothing else.
    pub summary_prepared: Each<Prepare>,
    /// The new summary is the last of the visits.
    pub summary_entered: Each<Action>,
    /// A summary has been closed. Quitting closes all that are open.
    pub summary_left: Each<fn(&mut App, &Visit) -> Outcome>,
    /// An article has come into the pane. It and its copies, which are given, are marked read.
    pub article_shown: Each<fn(&mut App, &ArticleSet) -> Outcome>,

    /// A format for the summary's lines, in place of the usual one.
    pub line_format: Each<ChooseFormat>,
    /// The text of a field of the summary's mode line.
    pub mode_line_field: Each<FillField>,
    /// A word for the summary's title.
    pub title_note: Each<fn(&Visit) -> Option<&'static str>>,

    /// `topi mail`: begins a message.
    pub compose: fn(&mut App, Start) -> Outcome,
    /// Presses the article's selected button, if there is one.
    pub press_button: Action,
    /// Finds and shows the article with this Message-ID, which a sparse thread lacks.
    pub show_missing: fn(&mut App, String) -> Outcome,
    /// Undo has no step left.
    pub nothing_to_undo: Action,
    /// A news server has groups that were not there before.
    pub new_groups: fn(&mut App, &[GroupName], NewGroups),
    /// Runs the command of `init.lua` that has been typed.
    pub run_script_command: Action,
}

impl App {
    /// One that fails is reported, and does not stop the others.
    pub fn run_hooks(&mut self, hooks: Each<Action>) {
        for hook in hooks {
            let outcome = hook(self);
            self.report(outcome);
        }
    }
}
