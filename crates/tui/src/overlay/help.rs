//! `F1`: the keys of the present view.

use crossterm::event::{Event, MouseEventKind};
use ratatui::text::{Line, Span};
use topi_core::config::screen::Keymap;

use super::Overlay;
use crate::app::App;
use crate::draw::Areas;
use crate::error::Outcome;
use crate::{keymap, theme};

pub struct Help {
    pub lines: Vec<Line<'static>>,
    pub top: usize,
}

impl Help {
    pub fn open(app: &mut App) -> Outcome {
        let mut lines = Vec::new();
        let mut last_topic = "";
        let mut modes = app.modes();
        modes.sort_by_key(|mode| mode.is_last_in_help());
        // The mail keymap leaves hundreds of commands without a key.
        let has_all = app.client.config.screen.keymap != Keymap::Mail;
        for (topic, command) in keymap::available(&modes) {
            if command.keys.is_empty() && !has_all {
                continue;
            }
            if std::mem::replace(&mut last_topic, topic) != topic {
                lines.extend([Line::default(), Line::styled(format!(" {topic}"), theme::STRONG)]);
            }
            let keys = command.keys.iter().take(2).copied().collect::<Vec<_>>().join(", ");
            lines.push(Line::from_iter([
                Span::styled(format!("   {keys:19} "), theme::accent()),
                command.help.into(),
            ]));
        }
        app.overlay = Some(Overlay::Help(Self { lines, top: 0 }));
        Ok(())
    }

    pub(super) fn handle(mut self, app: &mut App, key: &str, input: &Event) {
        let height = usize::from(Areas::of(app).body.height);
        let page = height.saturating_sub(2).max(1) as isize;
        let lines = match (key, input.as_mouse_event().map(|mouse| mouse.kind)) {
            ("q" | "?" | "<f1>", _) => return,
            ("SPC" | "<next>" | "C-v", _) => page,
            ("DEL" | "<prior>" | "M-v", _) => -page,
            ("<down>" | "RET" | "n" | "j" | "C-n", _) | (_, Some(MouseEventKind::ScrollDown)) => 1,
            ("<up>" | "p" | "k" | "C-p", _) | (_, Some(MouseEventKind::ScrollUp)) => -1,
            ("<home>" | "<", _) => isize::MIN,
            ("<end>" | ">", _) => isize::MAX,
            _ => 0,
        };
        self.top =
            self.top.saturating_add_signed(lines).min(self.lines.len().saturating_sub(height));
        app.overlay = Some(Overlay::Help(self));
    }
}
