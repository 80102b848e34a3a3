//! Everything on the screen, and the events that change it.

use std::collections::{BTreeMap, HashMap, VecDeque};
use std::sync::Arc;
use std::sync::mpsc::{Receiver, Sender};
use std::time::Instant;

use ratatui::layout::Rect;
use topi_core::{Client, Group};
use topi_model::text::safe_line;
use topi_model::{ArticleSet, MarkChange, MarkEdit, Progress};

use crate::document::{Images, Wash};
use crate::draw::Windows;
use crate::error::{CommandError, Outcome};
use crate::formats::lists::ListFunctions;
use crate::group_list::GroupList;
use crate::hooks::{HOOKS, State};
use crate::input::Typing;
use crate::jobs::Jobs;
use crate::overlay::Overlay;
use crate::terminal::Request;
use crate::undo::Undo;
use crate::view::View;
use crate::visit::Visit;
use crate::workers::{Role, Workers};
use crate::{ExitReport, formats};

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

/// What a command or a hook does.
pub type Action = fn(&mut App) -> Outcome;

pub struct Notice {
    pub text: String,
    pub is_error: bool,
    is_from_background: bool,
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
    /// Summaries that are open, but put aside for the group list.
    pub parked: Vec<Visit>,
    /// The screens besides the group list and the summaries, from the bottom up.
    pub views: Vec<Box<dyn View>>,
    pub overlay: Option<Overlay>,
    /// Questions from the background, which wait until the user is not in the middle of something.
    pub waiting_overlays: VecDeque<Overlay>,
    pub notice: Option<Notice>,
    pub background: BTreeMap<Role, Progress>,
    pub history: HashMap<&'static str, Vec<String>>,
    /// What TAB offers for a path, by the folder that has been typed.
    pub folder_listings: HashMap<String, Vec<String>>,
    pub size: Rect,
    /// The layout that the user has asked for, whatever the width.
    pub windows: Option<Windows>,
    /// The user has turned the lines of preview on or off, against the settings.
    pub is_preview_switched: bool,
    pub last_input: Instant,
    pub terminal_request: Option<Request>,
    pub is_quitting: bool,
    /// Having quit, it starts again and so reads its configuration afresh.
    pub is_restarting: bool,
    /// Why the reader could not start as asked.
    pub fatal: Option<topi_core::Error>,
    pub list_functions: ListFunctions,
    /// How an article is shown at first.
    pub usual_wash: Wash,
    pub images: Images,
    pub undo: Undo,
    pub features: State,
}

impl App {
    pub fn new(client: Arc<Client>, events: Sender<Event>) -> topi_core::Result<Self> {
        let asking = events.clone();
        client.mirror.servers.set_password_prompt(move |account| {
            let ((sender, answer), account) = (std::sync::mpsc::channel(), account.to_owned());
            asking
                .send(Event::Call(Box::new(move |app| app.ask_for_password(&account, sender))))
                .ok()?;
            answer.recv().ok()
        });
        let mut groups = GroupList::new(client.virtual_groups.listed_groups()?);
        groups.begin(client.layout.current(), &client.config);
        Ok(Self {
            workers: Workers::start(&client, &events),
            jobs: Jobs::new(events),
            typing: Typing::default(),
            groups,
            visits: Vec::new(),
            preview: None,
            parked: Vec::new(),
            views: Vec::new(),
            overlay: None,
            waiting_overlays: VecDeque::new(),
            notice: None,
            background: BTreeMap::new(),
            history: HashMap::new(),
            folder_listings: HashMap::new(),
            size: Rect::default(),
            windows: None,
            is_preview_switched: false,
            last_input: Instant::now(),
            terminal_request: None,
            is_quitting: false,
            is_restarting: false,
            fatal: None,
            list_functions: ListFunctions::new(&client.config),
            usual_wash: Wash::default(),
            images: Images::new(),
            undo: Undo::default(),
            features: State::default(),
            client,
        })
    }

    pub fn handle(&mut self, event: Event) {
        match event {
            Event::Input(input) => self.receive(input),
            // One that lacks a write already shown would make the screen flicker back.
            Event::Groups(groups, writes) if writes == self.workers.writes() => self.reload(groups),
            Event::Groups(..) => {}
            Event::Progress(role, Some(progress)) => drop(self.background.insert(role, progress)),
            Event::Progress(role, None) => drop(self.background.remove(&role)),
            Event::Notice(notice) => self.say(notice),
            Event::Problem(problem) => self.mention_problem(&problem),
            Event::NotSaved(problem) => self.complain(problem),
            Event::Call(call) => call(self),
            Event::Quit => self.is_quitting = true,
        }
    }

    fn reload(&mut self, groups: Vec<Group>) {
        let has_other_groups = groups.len() != self.groups.all().len();
        self.groups.replace(groups);
        let layout = self.client.layout.current();
        if has_other_groups || !Arc::ptr_eq(&layout, self.groups.layout()) {
            self.groups.set_layout(layout, &self.client.config);
        }
        self.run_hooks(HOOKS.groups_reloaded);
        self.take_in_arrivals();
    }

    /// Does what is due between handling events and drawing.
    pub fn tick(&mut self) {
        self.run_hooks(HOOKS.before_held_keys);
        self.release_held_input();
        self.raise_waiting_overlay();
        self.run_hooks(HOOKS.tick);
        self.run_hooks(&[
            Self::start_due_changes,
            Self::keep_pane_at_cursor,
            formats::lists::keep_up,
        ]);
    }

    /// Lets every change reach the disk.
    pub fn finish(&mut self, inbox: Receiver<Event>) -> ExitReport {
        self.visits.append(&mut self.parked);
        while self.leave().is_ok() {}
        self.workers.barrier().wait();
        let mut report = ExitReport::default();
        for event in inbox.try_iter() {
            if let Event::NotSaved(problem) = event {
                report.problems.push(problem);
            }
        }
        // With these gone, nothing can wait for a password any more.
        drop((inbox, self.overlay.take(), std::mem::take(&mut self.waiting_overlays)));
        report.problems.append(&mut self.jobs.finish());
        for hook in HOOKS.quitting {
            hook(self, &mut report);
        }
        self.workers.finish(&mut report);
        report
    }

    pub fn visit(&mut self) -> Outcome<&mut Visit> {
        self.visits.last_mut().ok_or(CommandError::NoSummary)
    }

    pub fn say(&mut self, text: impl AsRef<str>) {
        self.notice = Some(Notice {
            text: safe_line(text.as_ref()).into(),
            is_error: false,
            is_from_background: false,
        });
    }

    /// For news from the background, which must not wipe out the answer to a key.
    pub fn mention(&mut self, text: impl AsRef<str>) {
        match &mut self.notice {
            Some(notice) => notice.text = format!("{}. {}", notice.text, safe_line(text.as_ref())),
            None => self.say(text),
        }
    }

    pub fn complain(&mut self, text: impl AsRef<str>) {
        self.notice = Some(Notice {
            text: safe_line(text.as_ref()).into(),
            is_error: true,
            is_from_background: false,
        });
    }

    /// A problem from the background goes after the reason why a key has failed, not in its place.
    fn mention_problem(&mut self, problem: &str) {
        let text = String::from(safe_line(problem));
        match &mut self.notice {
            Some(notice) if notice.is_error && !notice.is_from_background => {
                if !notice.text.contains(&text) {
                    notice.text = format!("{}. {text}", notice.text);
                }
            }
            _ => self.notice = Some(Notice { text, is_error: true, is_from_background: true }),
        }
    }

    pub fn report(&mut self, outcome: Outcome) {
        if let Err(error) = outcome {
            self.complain(error.to_string());
        }
    }

    /// Shows the changes at once and has them recorded. They are not part of any undo.
    pub fn write_marks(&mut self, changes: Vec<MarkChange>) {
        if !changes.is_empty() {
            for change in &changes {
                self.groups.apply(change);
            }
            self.workers.write(move |client| client.mirror.change_marks(&changes));
        }
    }

    /// One step of undo, and part of what `Q` takes back.
    pub fn change_marks(&mut self, changes: Vec<MarkChange>) {
        if !changes.is_empty() {
            self.undo.push_marks(&changes);
            self.change_in_visit(changes);
        }
    }

    /// Part of what `Q` takes back, but no step of undo.
    pub fn change_in_visit(&mut self, changes: Vec<MarkChange>) {
        if let Some(visit) = self.visits.last_mut() {
            visit.changes.extend(changes.iter().cloned());
        }
        self.write_marks(changes);
    }

    pub fn edit_marks(&mut self, articles: &ArticleSet, edit: MarkEdit) {
        self.change_marks(self.groups.changes(articles, edit));
    }

    pub fn restart(&mut self) -> Outcome {
        (self.is_quitting, self.is_restarting) = (true, true);
        Ok(())
    }
}
