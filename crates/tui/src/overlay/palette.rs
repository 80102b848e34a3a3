//! `M-x`: any command, by a few letters of its name.

use crossterm::event::Event;

use super::{Editor, Overlay};
use crate::app::App;
use crate::error::Outcome;
use crate::key::Prefix;
use crate::keymap;
use crate::keymap::Command;

pub struct Palette {
    pub editor: Editor,
    pub matches: Vec<&'static Command>,
    pub selected: usize,
    /// Typed before `M-x`, and meant for the chosen command.
    prefix: Prefix,
}

/// How loosely the letters of `word` lie in `name`, in order. `None` if they are not all there.
fn looseness(word: &str, name: &str) -> Option<usize> {
    if name.contains(word) {
        return Some(0);
    }
    let mut letters = name.chars();
    word.chars()
        .map(|wanted| letters.position(|letter| letter == wanted))
        .sum::<Option<usize>>()
        .map(|gaps| gaps + 20)
}

/// Lower is better. Every word must be in the name, the help or the Gnus command's name.
fn rank(typed: &str, command: &Command) -> Option<usize> {
    let help = command.help.to_lowercase();
    let of_word = |word: &str| {
        let elsewhere = (help.contains(word) || command.gnus.contains(word)).then_some(10);
        looseness(word, command.name).into_iter().chain(elsewhere).min()
    };
    let total: usize = typed.split_whitespace().map(of_word).sum::<Option<usize>>()?;
    Some(if typed.is_empty() { 0 } else { total * 100 + command.name.len() })
}

impl Palette {
    pub fn open(app: &mut App) -> Outcome {
        let prefix = app.typing.prefix.clone();
        let mut palette =
            Box::new(Self { editor: Editor::default(), matches: Vec::new(), selected: 0, prefix });
        palette.filter(app);
        app.overlay = Some(Overlay::Palette(palette));
        Ok(())
    }

    fn filter(&mut self, app: &App) {
        let typed = self.editor.text().trim().to_lowercase();
        let modes = app.modes();
        let available = keymap::available(&modes).map(|(_, command)| command);
        let mut ranked: Vec<_> =
            available.filter_map(|command| Some((rank(&typed, command)?, command))).collect();
        ranked.sort_by_key(|(rank, _)| *rank);
        (self.matches, self.selected) =
            (ranked.into_iter().map(|(_, command)| command).collect(), 0);
    }

    pub(super) fn handle(mut self: Box<Self>, app: &mut App, key: &str, input: &Event) -> Outcome {
        match (key, self.matches.get(self.selected)) {
            ("RET", Some(command)) => {
                app.typing.prefix = self.prefix;
                return app.run(command);
            }
            ("<down>" | "C-n" | "TAB", Some(_)) => {
                self.selected = (self.selected + 1) % self.matches.len()
            }
            ("<up>" | "C-p" | "<backtab>", Some(_)) => {
                self.selected = (self.selected + self.matches.len() - 1) % self.matches.len()
            }
            _ => {
                self.editor.handle(key, input);
                self.filter(app);
            }
        }
        app.overlay = Some(Overlay::Palette(self));
        Ok(())
    }
}
