//! Everything on the screen, and the events that change it.

use std::collections::{BTreeMap, HashMap, VecDeque};
use std::sync::Arc;
use std::sync::mpsc::{Receiver, Sender};

use ratatui::layout::Rect;
use topi_core::{Client, Group};
use topi_model::text::safe_line;
use topi_model::{ArticleSet, MarkChange, MarkEdit, Progress};
use topi_query::Vocabulary;

use crate::commands::{self, Mode};
use crate::group_list::GroupList;
use crate::input::Typing;
use crate::jobs::Jobs;
use crate::overlay::Overlay;
use crate::panel::{Browser, Cursor};
use crate::terminal::Request;
use crate::visit::Visit;
use crate::workers::{Role, Workers};

pub const SEARCH_HISTORY: &str = "search";
const UNDO_STEPS: usize = 2000;

pub enum Event {
    Input(crossterm::event::Event),
    /// The state, and how many of the screen's writes it includes.
    Groups(Vec<Group>, u64),
    /// How far a worker is; `None` when it rests.
    Progress(Role, Option<Progress>),
    Notice(String),
    Problem(String),
    /// A problem that is worth telling even after the screen has gone.
    NotSaved(String),
    /// Something to do on the screen's thread.
    Call(Box<dyn FnOnce(&mut App) + Send>),
    Quit,
}

/// A command fails with what to tell the user.
pub type Outcome<T = ()> = Result<T, String>;

pub struct Notice {
    pub text: String,
    pub is_error: bool,
}

enum Undo {
    Marks(Vec<MarkChange>),
    Other(Box<dyn FnOnce(&mut App) -> Outcome>),
}

pub struct App {
    pub client: Arc<Client>,
    pub workers: Workers,
    pub jobs: Jobs,
    pub typing: Typing,
    pub groups: GroupList,
    /// The open summaries. The last is on the screen, and leaving it uncovers the one before.
    pub visits: Vec<Visit>,
    /// The results for the query being typed.
    pub preview: Option<Visit>,
    /// The list of servers if it is open, and over it that of a server's groups.
    pub server_list: Option<Cursor>,
    pub browser: Option<Browser>,
    /// Screens that lie over all of those. The last is shown.
    pub views: Vec<Box<dyn crate::view::View>>,
    pub overlay: Option<Overlay>,
    /// Questions from the background, which wait until the user is not in the middle of something.
    pub waiting_overlays: VecDeque<Overlay>,
    pub notice: Option<Notice>,
    pub background: BTreeMap<Role, Progress>,
    pub history: HashMap<&'static str, Vec<String>>,
    pub vocabulary: Vocabulary,
    pub size: Rect,
    /// The layout that the user has asked for, whatever the width.
    pub is_wide: Option<bool>,
    pub timers: crate::timers::Timers,
    pub terminal_request: Option<Request>,
    pub is_quitting: bool,
    /// Having quit, it starts again and so reads its configuration afresh.
    pub is_restarting: bool,
    /// Why the reader could not start as asked.
    pub fatal: Option<topi_core::Error>,
    pub composing: commands::composing::Kept,
    pub scoring: commands::scoring::Kept,
    pub organising: commands::organising::Kept,
    pub handling: commands::handling::Kept,
    pub viewing: commands::viewing::Kept,

    undo: Vec<Undo>,
}

impl App {
    pub fn new(client: Arc<Client>, events: Sender<Event>) -> topi_core::Result<Self> {
        let asking = events.clone();
        client.set_password_prompt(move |account| {
            let ((sender, answer), account) = (std::sync::mpsc::channel(), account.to_owned());
            asking
                .send(Event::Call(Box::new(move |app| app.ask_for_password(&account, sender))))
                .ok()?;
            answer.recv().ok()
        });
        Ok(Self {
            workers: Workers::start(&client, &events),
            jobs: Jobs::new(events),
            typing: Typing::default(),
            groups: GroupList::new(client.listed_groups()?),
            visits: Vec::new(),
            preview: None,
            server_list: None,
            browser: None,
            views: Vec::new(),
            overlay: None,
            waiting_overlays: VecDeque::new(),
            notice: None,
            background: BTreeMap::new(),
            history: HashMap::from([(SEARCH_HISTORY, client.history(SEARCH_HISTORY)?)]),
            vocabulary: Vocabulary::default(),
            size: Rect::default(),
            is_wide: None,
            timers: crate::timers::Timers::new(&client.config.timer),
            terminal_request: None,
            is_quitting: false,
            is_restarting: false,
            fatal: None,
            composing: Default::default(),
            scoring: Default::default(),
            organising: Default::default(),
            handling: Default::default(),
            viewing: Default::default(),

            undo: Vec::new(),
            client,
        })
    }

    pub fn handle(&mut self, event: Event) {
        match event {
            Event::Input(input) => self.receive(input),
            // One that lacks a write already shown would make the screen flicker back.
            Event::Groups(groups, writes) if writes == self.workers.writes() => {
                self.groups.replace(groups);
                commands::organising::refreshed(self);
                self.take_in_arrivals();
            }
            Event::Groups(..) => {}
            Event::Progress(role, Some(progress)) => drop(self.background.insert(role, progress)),
            Event::Progress(role, None) => drop(self.background.remove(&role)),
            Event::Notice(notice) => self.say(notice),
            Event::Problem(problem) | Event::NotSaved(problem) => self.complain(problem),
            Event::Call(call) => call(self),
            Event::Quit => self.is_quitting = true,
        }
    }

    /// Lets every change reach the disk. Gives what went wrong, and what to know besides.
    pub fn finish(&mut self, inbox: Receiver<Event>) -> (Vec<String>, Vec<String>) {
        self.visits.append(&mut self.handling.parked);
        while self.leave().is_ok() {}
        self.workers.barrier().wait();
        let unsaved =
            |event| if let Event::NotSaved(problem) = event { Some(problem) } else { None };
        let mut problems: Vec<String> = inbox.try_iter().filter_map(unsaved).collect();
        // With these gone, nothing can wait for a password any more.
        drop((inbox, self.overlay.take(), std::mem::take(&mut self.waiting_overlays)));
        problems.append(&mut self.jobs.finish());
        let (mut unsent, queued) = commands::composing::finish(self);
        problems.append(&mut unsent);
        let (mut late, notices) = self.workers.finish();
        problems.append(&mut late);
        (problems, [queued, notices].concat())
    }

    /// The keymaps in force, the innermost first.
    pub fn modes(&self) -> Vec<Mode> {
        if let Some(view) = self.views.last() {
            return [view.modes(), vec![Mode::View]].concat();
        }
        let summary = || {
            let minor =
                [commands::composing::minor_modes(self), commands::handling::minor_modes(self)];
            [
                minor.concat(),
                vec![Mode::Summary, Mode::AgentSummary, Mode::Registry, Mode::MairixSummary],
            ]
            .concat()
        };
        match self.visits.last().map(Visit::focused_pane) {
            None if self.browser.is_some() => vec![Mode::Browse],
            None if self.server_list.is_some() => vec![Mode::Server, Mode::AgentServer],
            None => [
                commands::organising::minor_modes(self),
                vec![Mode::Group, Mode::AgentGroup, Mode::MairixGroup],
            ]
            .concat(),
            Some(None) => summary(),
            Some(Some(pane)) if pane.selected_part().is_some() => {
                [vec![Mode::Button, Mode::Article], summary()].concat()
            }
            Some(Some(_)) => [vec![Mode::Article], summary()].concat(),
        }
    }

    pub fn visit(&mut self) -> Outcome<&mut Visit> {
        self.visits.last_mut().ok_or_else(|| "No summary is open".into())
    }

    pub fn say(&mut self, text: impl AsRef<str>) {
        self.notice = Some(Notice { text: safe_line(text.as_ref()).into(), is_error: false });
    }

    /// For news from the background, which must not wipe out the answer to a key.
    pub fn mention(&mut self, text: impl AsRef<str>) {
        match &mut self.notice {
            Some(notice) => notice.text = format!("{}. {}", notice.text, safe_line(text.as_ref())),
            None => self.say(text),
        }
    }

    pub fn complain(&mut self, text: impl AsRef<str>) {
        self.notice = Some(Notice { text: safe_line(text.as_ref()).into(), is_error: true });
    }

    pub fn report(&mut self, outcome: Outcome) {
        if let Err(message) = outcome {
            self.complain(message);
        }
    }

    /// Shows the changes at once and has them recorded. They are not part of any undo.
    pub fn write_marks(&mut self, changes: Vec<MarkChange>) {
        if !changes.is_empty() {
            changes.iter().for_each(|change| self.groups.apply(change));
            self.workers.write(move |client| client.change_marks(&changes));
        }
    }

    /// One step of undo, and part of what `Q` takes back.
    pub fn change_marks(&mut self, changes: Vec<MarkChange>) {
        if !changes.is_empty() {
            self.remember(Undo::Marks(inverse(&changes)));
            self.change_in_visit(changes);
        }
    }

    fn change_in_visit(&mut self, changes: Vec<MarkChange>) {
        if let Some(visit) = self.visits.last_mut() {
            visit.changes.extend(changes.iter().cloned());
        }
        self.write_marks(changes);
    }

    pub fn edit_marks(&mut self, articles: &ArticleSet, edit: MarkEdit) {
        self.change_marks(self.groups.changes(articles, edit));
    }

    /// Makes `take_back` the next step of undo. It has to say what it has undone.
    pub fn on_undo(&mut self, take_back: impl FnOnce(&mut Self) -> Outcome + 'static) {
        self.remember(Undo::Other(Box::new(take_back)));
    }

    pub fn restart(&mut self) -> Outcome {
        (self.is_quitting, self.is_restarting) = (true, true);
        Ok(())
    }

    fn remember(&mut self, step: Undo) {
        if self.undo.len() == UNDO_STEPS {
            self.undo.remove(0);
        }
        self.undo.push(step);
    }

    pub fn undo(&mut self) -> Outcome {
        match self.undo.pop() {
            None => commands::trash::offer_last(self),
            Some(Undo::Marks(changes)) => {
                let changes = commands::undoing::follow_articles(self, changes);
                let told = commands::undoing::describe_marks(self, &changes);
                self.change_in_visit(changes);
                told.map(|text| self.say(text))
            }
            Some(Undo::Other(take_back)) => take_back(self),
        }
    }
}

/// The changes that take these back.
pub fn inverse(changes: &[MarkChange]) -> Vec<MarkChange> {
    changes.iter().rev().map(MarkChange::inverse).collect()
}
