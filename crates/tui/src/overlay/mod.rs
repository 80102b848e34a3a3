//! What takes the keyboard for a while: prompts, questions, the palette and help.

mod editor;
mod help;
mod palette;
mod prompt;

use crossterm::event::Event;

use crate::app::App;
use crate::error::Outcome;
use crate::key::key_name;

pub use editor::Editor;
pub use help::Help;
pub use palette::Palette;
pub use prompt::Prompt;

pub struct Question {
    pub text: String,
    on_yes: Box<dyn FnOnce(&mut App) -> Outcome>,
}

type OnKey = Box<dyn FnOnce(&mut App, &str) -> Outcome>;

/// A question that one of several keys answers.
pub struct Menu {
    pub text: String,
    pub choices: Vec<(String, String)>,
    on_key: OnKey,
}

pub enum Overlay {
    Prompt(Box<Prompt>),
    Question(Question),
    Menu(Menu),
    Palette(Box<Palette>),
    Help(Help),
}

impl Menu {
    /// The capital of a choice is taken too.
    fn takes(&self, key: &str) -> bool {
        self.choices.iter().any(|(own, _)| own == key || *own == key.to_lowercase())
    }
}

impl Overlay {
    /// The overlay has been taken out of `app`, and puts itself back unless it is done.
    pub fn handle(self, app: &mut App, input: &Event) -> Outcome {
        let key = input.as_key_event().and_then(key_name).unwrap_or_default();
        if !key.is_empty() {
            app.notice = None;
        }
        match (self, key.as_str()) {
            (overlay, "ESC" | "C-c") | (overlay @ Self::Question(_), "n" | "N" | "q" | "DEL") => {
                app.overlay = Some(overlay);
                app.close_overlay();
            }
            (Self::Question(question), "y" | "Y" | "SPC") => return (question.on_yes)(app),
            (question @ Self::Question(_), _) => app.overlay = Some(question),
            (Self::Menu(menu), key) if menu.takes(key) => return (menu.on_key)(app, key),
            (menu @ Self::Menu(_), _) => app.overlay = Some(menu),
            (Self::Prompt(prompt), key) => return prompt.handle(app, key, input),
            (Self::Palette(palette), key) => return palette.handle(app, key, input),
            (Self::Help(help), key) => help.handle(app, key, input),
        }
        Ok(())
    }
}

impl App {
    pub fn confirm(
        &mut self,
        text: String,
        on_yes: impl FnOnce(&mut Self) -> Outcome + 'static,
    ) -> Outcome {
        self.overlay = Some(Overlay::Question(Question { text, on_yes: Box::new(on_yes) }));
        Ok(())
    }

    /// Lists keys with their meanings, and gives `on_key` the one that is pressed.
    pub fn choose(
        &mut self,
        text: impl AsRef<str>,
        choices: &[(&str, &str)],
        on_key: impl FnOnce(&mut Self, &str) -> Outcome + 'static,
    ) -> Outcome {
        let line = |text: &str| topi_model::text::safe_line(text).into_owned();
        let choices = choices.iter().map(|(key, label)| (line(key), line(label))).collect();
        self.overlay = Some(Overlay::Menu(Menu {
            text: line(text.as_ref()),
            choices,
            on_key: Box::new(on_key),
        }));
        Ok(())
    }

    pub fn confirm_later(
        &mut self,
        text: String,
        on_yes: impl FnOnce(&mut Self) -> Outcome + 'static,
    ) {
        self.waiting_overlays
            .push_back(Overlay::Question(Question { text, on_yes: Box::new(on_yes) }));
    }

    /// Cancelling drops `answer`, which tells whoever waits that there is none.
    pub fn ask_for_password(&mut self, account: &str, answer: std::sync::mpsc::Sender<String>) {
        let submit = move |_: &mut Self, text: &str| answer.send(text.into()).or(Ok(()));
        let mut prompt = Prompt::new(format!("Password for {account}"), "", submit);
        prompt.is_secret = true;
        self.waiting_overlays.push_back(Overlay::Prompt(Box::new(prompt)));
    }

    pub fn is_asking_for_password(&self) -> bool {
        matches!(&self.overlay, Some(Overlay::Prompt(prompt)) if prompt.is_secret)
    }

    pub fn raise_waiting_overlay(&mut self) {
        if self.overlay.is_none() && self.typing.echo().is_empty() {
            self.overlay = self.waiting_overlays.pop_front();
        }
    }

    /// False if no overlay was open.
    pub fn close_overlay(&mut self) -> bool {
        self.preview = None;
        self.overlay.take().inspect(|_| self.jobs.abandon_view()).is_some()
    }
}
