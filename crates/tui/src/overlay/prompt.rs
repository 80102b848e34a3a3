//! Asking for a line of text, with history and completion.

use std::ops::Range;
use std::rc::Rc;

use crossterm::event::Event;
use topi_query::Completion;

use super::{Editor, Overlay};
use crate::app::App;
use crate::choices::Direction;
use crate::error::Outcome;

type Action = Rc<dyn Fn(&mut App, &str) -> Outcome>;
type Hook = Rc<dyn Fn(&mut App, &mut Prompt)>;

pub struct Prompt {
    pub label: String,
    pub editor: Editor,
    pub hints: &'static [(&'static str, &'static str)],
    /// Shown above the prompt, in place of hints.
    pub note: Option<String>,
    /// The text is neither shown nor remembered.
    pub is_secret: bool,
    /// What is wrong with the text, and where. It cannot be submitted so.
    pub mistake: Option<(String, Range<usize>)>,
    /// What TAB has offered, and which of it has been taken.
    pub choices: Option<(Completion, Option<usize>)>,
    history: &'static str,
    stores_history: bool,
    /// How far back in the history the text is from, and what had been typed before.
    recalled: Option<(usize, String)>,
    complete: Option<fn(&App, &str) -> Completion>,
    on_change: Option<Hook>,
    on_key: Option<(&'static str, Action)>,
    on_submit: Action,
}

impl Prompt {
    /// If `on_submit` fails, the prompt stays open. Prompts with one `history` name share it.
    pub fn new(
        label: impl Into<String>,
        history: &'static str,
        on_submit: impl Fn(&mut App, &str) -> Outcome + 'static,
    ) -> Self {
        Self {
            label: label.into(),
            editor: Editor::default(),
            hints: &[],
            note: None,
            is_secret: false,
            mistake: None,
            choices: None,
            history,
            stores_history: false,
            recalled: None,
            complete: None,
            on_change: None,
            on_key: None,
            on_submit: Rc::new(on_submit),
        }
    }

    pub fn text(mut self, text: &str) -> Self {
        self.editor.set(text);
        self
    }

    /// Has what is submitted recorded in the state, for later runs.
    pub fn storing_history(self) -> Self {
        Self { stores_history: true, ..self }
    }

    pub fn completing(self, complete: fn(&App, &str) -> Completion) -> Self {
        Self { complete: Some(complete), ..self }
    }

    pub fn on_change(self, hook: impl Fn(&mut App, &mut Self) + 'static) -> Self {
        Self { on_change: Some(Rc::new(hook)), ..self }
    }

    /// A further key that ends the prompt, as RET does.
    pub fn on_key(
        self,
        key: &'static str,
        action: impl Fn(&mut App, &str) -> Outcome + 'static,
    ) -> Self {
        Self { on_key: Some((key, Rc::new(action))), ..self }
    }

    pub fn open(mut self, app: &mut App) -> Outcome {
        self.changed(app);
        app.overlay = Some(Overlay::Prompt(Box::new(self)));
        Ok(())
    }

    fn changed(&mut self, app: &mut App) {
        self.mistake = None;
        if let Some(hook) = self.on_change.clone() {
            hook(app, self);
        }
    }

    pub(super) fn handle(mut self: Box<Self>, app: &mut App, key: &str, input: &Event) -> Outcome {
        let before = self.editor.text().to_owned();
        let choices = self.choices.take();
        match (key, &self.on_key) {
            ("RET", _) if self.mistake.is_some() => {}
            ("RET", _) => match (self.on_submit)(app, &before) {
                Ok(()) => {
                    self.remember(app, before);
                    return Ok(());
                }
                Err(error) => self.mistake = Some((error.to_string(), 0..0)),
            },
            (_, Some((own, action))) if key == *own => return action(app, &before),
            ("TAB", _) => self.choices = self.tab(app, choices, Direction::Forward),
            ("<backtab>", _) => self.choices = self.tab(app, choices, Direction::Backward),
            ("<up>" | "M-p" | "C-p", _) => self.recall(app, 1),
            ("<down>" | "M-n" | "C-n", _) => self.recall(app, -1),
            _ => self.editor.handle(key, input),
        }
        if self.editor.text() != before {
            self.changed(app);
        }
        app.overlay = Some(Overlay::Prompt(self));
        Ok(())
    }

    fn remember(&self, app: &mut App, text: String) {
        if self.is_secret || text.trim().is_empty() {
            return;
        }
        let entries = app.history.entry(self.history).or_default();
        entries.retain(|entry| *entry != text);
        entries.push(text.clone());
        if self.stores_history {
            let history = self.history;
            app.workers.write(move |client| client.history.add(history, &text));
        }
    }

    fn recall(&mut self, app: &App, step: isize) {
        let entries = app.history.get(self.history).map_or(&[][..], Vec::as_slice);
        let (back, typed) = self.recalled.take().unwrap_or_else(|| (0, self.editor.text().into()));
        let back = back.saturating_add_signed(step).min(entries.len());
        self.editor.set(entries.get(entries.len() - back).unwrap_or(&typed));
        self.recalled = (back > 0).then_some((back, typed));
    }

    /// The first TAB completes what all choices share and lists them; more go through them.
    fn tab(
        &mut self,
        app: &App,
        offered: Option<(Completion, Option<usize>)>,
        direction: Direction,
    ) -> Option<(Completion, Option<usize>)> {
        if let Some((completion, taken)) = offered {
            let count = completion.choices.len();
            let next = match (direction, taken) {
                (Direction::Forward, None) => 0,
                (Direction::Forward, Some(taken)) => (taken + 1) % count,
                (Direction::Backward, taken) => (taken.unwrap_or(0) + count - 1) % count,
            };
            self.editor.replace_from(completion.start, &completion.choices[next]);
            return Some((completion, Some(next)));
        }
        let completion = self.complete?(app, self.editor.before_cursor());
        let (first, others) = completion.choices.split_first()?;
        let shared = others.iter().fold(first.as_str(), |shared, choice| {
            let same = shared.chars().zip(choice.chars()).take_while(|(a, b)| a == b);
            &shared[..same.map(|(c, _)| c.len_utf8()).sum()]
        });
        if others.is_empty() || shared.starts_with(&self.editor.before_cursor()[completion.start..])
        {
            self.editor.replace_from(completion.start, shared);
        }
        (!others.is_empty()).then_some((completion, None))
    }
}
