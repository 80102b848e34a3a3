//! From keys and clicks to commands.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use crossterm::event::{
    Event, KeyEventKind, KeyModifiers, MouseButton, MouseEvent, MouseEventKind,
};
use ratatui::layout::Position;
use topi_model::GroupId;

use crate::app::App;
use crate::error::Outcome;
use crate::hooks::HOOKS;
use crate::key::{Prefix, key_name};
use crate::keymap;
use crate::keymap::{Command, Lookup};

/// After this long on a prefix key, what may follow is shown.
const HINT_DELAY: Duration = Duration::from_millis(400);
const WHEEL_LINES: i64 = 3;

#[derive(Default)]
pub struct Typing {
    /// The keys so far of a command that takes several, each with a space after it.
    pub keys: String,
    pub prefix: Prefix,
    /// The name of the command that runs, or ran last.
    pub command: &'static str,
    /// After `M-&`: what runs the next command on each marked article or group.
    pub for_each: Option<fn(&mut App, &Command) -> Outcome>,
    /// The group that a command has offered to go on to, and for the next command the offer.
    pub offer: Option<GroupId>,
    pub offered: Option<GroupId>,
    pub last_key_name: String,
    last_key: Option<Instant>,
    /// Escape stands for Meta on the next key.
    is_escaped: bool,
    held: VecDeque<Event>,
}

impl Typing {
    fn hints_due(&self) -> Option<Instant> {
        self.last_key.filter(|_| !self.keys.is_empty()).map(|at| at + HINT_DELAY)
    }

    pub fn are_hints_due(&self) -> bool {
        self.hints_due().is_some_and(|due| due <= Instant::now())
    }

    /// What has been typed towards a command.
    pub fn echo(&self) -> String {
        let marked = if self.for_each.is_some() { "M-&" } else { "" };
        let pieces = [
            marked,
            &self.prefix.echo(),
            self.keys.trim_end(),
            if self.is_escaped { "ESC" } else { "" },
        ];
        pieces.iter().filter(|piece| !piece.is_empty()).copied().collect::<Vec<_>>().join(" ")
    }
}

impl App {
    /// When the screen must next change without any event.
    pub fn next_deadline(&self) -> Option<Instant> {
        let hints = self.typing.hints_due().filter(|&due| due > Instant::now());
        let held = (!self.typing.held.is_empty())
            .then(|| self.jobs.holds_input_until().unwrap_or_else(Instant::now));
        let of_features = HOOKS.deadline.iter().map(|deadline| deadline(self));
        [hints, held, self.jobs.next_deadline()].into_iter().chain(of_features).flatten().min()
    }

    pub fn receive(&mut self, input: Event) {
        match input {
            Event::Key(key) if key.kind == KeyEventKind::Release => {}
            Event::Key(key) if key_name(key).is_some_and(|key| key == "C-g") => self.cancel(),
            Event::Resize(..) | Event::FocusGained | Event::FocusLost => {}
            input => {
                self.last_input = Instant::now();
                self.release_held_input();
                if self.jobs.holds_input_until().is_some() && !self.is_asking_for_password() {
                    self.typing.held.push_back(input);
                } else {
                    self.dispatch(input);
                }
            }
        }
    }

    pub fn release_held_input(&mut self) {
        while !self.is_quitting
            && self.jobs.holds_input_until().is_none()
            && let Some(input) = self.typing.held.pop_front()
        {
            if self.jobs.is_opening() || self.is_asking_for_password() {
                // In this view they would do something else.
                self.typing.held.clear();
                self.say("Still at work, so the keys typed ahead were dropped; C-g stops");
            } else {
                self.dispatch(input);
            }
        }
    }

    fn dispatch(&mut self, input: Event) {
        if !self.is_quitting {
            let outcome = match (self.overlay.take(), input) {
                (Some(overlay), input) => overlay.handle(self, &input),
                (None, Event::Key(mut key)) => {
                    if std::mem::take(&mut self.typing.is_escaped) {
                        key.modifiers |= KeyModifiers::ALT;
                    }
                    // Alone, this is what Return sends if it was typed before the reader was up.
                    let is_c_j = key.code.is_char('j') && key.modifiers == KeyModifiers::CONTROL;
                    let name = if is_c_j && !self.typing.keys.is_empty() {
                        Some("C-j".into())
                    } else {
                        key_name(key)
                    };
                    match name {
                        Some(key) => self.press(&key),
                        None => Ok(()),
                    }
                }
                (None, Event::Mouse(mouse)) => self.point(mouse),
                (None, _) => Ok(()),
            };
            self.report(outcome);
        }
    }

    /// `C-g` ends the innermost thing that is going on.
    pub fn cancel(&mut self) {
        for hook in HOOKS.cancelled {
            hook(self);
        }
        let was_typing = !std::mem::take(&mut self.typing).echo().is_empty();
        self.notice = None;
        if self.close_overlay() || was_typing {
            return;
        }
        if self.jobs.stop() {
            self.say("Stopped");
            self.workers.check_now();
        } else if let Some((_, progress)) = self.background.pop_first() {
            self.workers.pause();
            self.say(format!(
                "{} has stopped; g in the group list takes it up again",
                progress.activity
            ));
        }
    }

    fn press(&mut self, key: &str) -> Outcome {
        self.notice = None;
        self.typing.last_key = Some(Instant::now());
        self.typing.last_key_name = key.into();
        // Escape stands for Meta, unless the view has a use for it.
        if key == "ESC" && !matches!(keymap::look_up(&self.modes(), key), Lookup::Command(_)) {
            self.typing.is_escaped = true;
            return Ok(());
        }
        // A key that the user has bound, such as `-`, starts no argument.
        let may_be_argument = self.typing.prefix.is_given()
            || self.typing.prefix.awaits_symbol
            || !matches!(key.as_bytes(), [b'-' | b'0'..=b'9'])
            || matches!(keymap::look_up(&self.modes(), key), Lookup::Unbound);
        if self.typing.keys.is_empty() && may_be_argument && self.typing.prefix.take(key) {
            return Ok(());
        }
        let keys = std::mem::take(&mut self.typing.keys) + key;
        match keymap::look_up(&self.modes(), &keys) {
            Lookup::Command(command) => self.run(command),
            Lookup::Prefix => {
                self.typing.keys = keys + " ";
                Ok(())
            }
            Lookup::Unbound => {
                (self.typing.prefix, self.typing.for_each) = Default::default();
                if key == "M-ESC" {
                    Ok(())
                } else {
                    let help = keymap::key_of(&self.modes(), "help").replace("<f1>", "F1");
                    Err(format!("{keys} does nothing here; {help} lists the keys").into())
                }
            }
        }
    }

    pub fn run(&mut self, command: &Command) -> Outcome {
        self.typing.offered = self.typing.offer.take();
        self.typing.command = command.name;
        let outcome = match self.typing.for_each.take() {
            Some(for_each) => for_each(self, command),
            None => (command.run)(self),
        };
        if !self.typing.prefix.awaits_symbol {
            self.typing.prefix = Prefix::default();
        }

        outcome
    }

    /// What a click on a line of a list comes to.
    pub fn press_return(&mut self) -> Outcome {
        self.press("RET")
    }

    fn point(&mut self, mouse: MouseEvent) -> Outcome {
        let at = Position::new(mouse.column, mouse.row);
        let lines = match mouse.kind {
            MouseEventKind::ScrollDown => WHEEL_LINES,
            MouseEventKind::ScrollUp => -WHEEL_LINES,
            MouseEventKind::Down(MouseButton::Left) => {
                let Some(action) = self.with_top_view(|view, app| view.click(app, at)) else {
                    return Ok(());
                };
                self.notice = None;
                return action(self);
            }
            _ => return Ok(()),
        };
        self.with_top_view(|view, app| view.scroll(app, at, lines));
        Ok(())
    }

    /// Runs the command that has this name in the present view.
    pub fn run_named(&mut self, name: &str) -> Outcome {
        self.run(
            keymap::named(&self.modes(), name)
                .ok_or_else(|| format!("There is no command {name} here"))?,
        )
    }
}
