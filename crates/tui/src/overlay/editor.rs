//! One line of text being typed, with Emacs' keys.

use crossterm::event::Event;
use ratatui_textarea::TextArea;
use topi_model::text::safe_line;

#[derive(Default)]
pub struct Editor(TextArea<'static>);

impl Editor {
    pub fn text(&self) -> &str {
        &self.0.lines()[0]
    }

    pub fn before_cursor(&self) -> &str {
        let text = self.text();
        &text[..text.char_indices().nth(self.0.cursor().1).map_or(text.len(), |(at, _)| at)]
    }

    pub fn set(&mut self, text: &str) {
        *self = Self::default();
        self.0.insert_str(safe_line(text));
    }

    /// Replaces everything from byte `start` to the cursor.
    pub fn replace_from(&mut self, start: usize, text: &str) {
        for _ in 0..self.before_cursor()[start..].chars().count() {
            self.0.delete_char();
        }
        self.0.insert_str(safe_line(text));
    }

    pub fn handle(&mut self, key: &str, input: &Event) {
        match (key, input) {
            ("C-u", _) => drop(self.0.delete_line_by_head()),
            (_, Event::Paste(text)) => {
                self.0.insert_str(safe_line(text.trim_end_matches(['\r', '\n'])));
            }
            // These would start a second line or put a tab in this one.
            _ if ["RET", "TAB", "C-m"].iter().any(|name| key.ends_with(name)) => {}
            (_, Event::Key(event)) if !event.code.as_char().is_some_and(char::is_control) => {
                self.0.input(*event);
            }
            _ => {}
        }
    }
}
