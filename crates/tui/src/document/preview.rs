//! What an attached document says, folded under its button.

use topi_core::services::attachments::{Preview, has_document};
use topi_mime::{Part, tnef};
use topi_model::text::{counted, expand_tabs, keep_start};

use super::layout::{Layout, MAX_LINES, Text, Wrapping};
use super::{Action, Fold};
use crate::theme;

/// Only so many of an article's documents are read for it, so that it appears at once.
const MAX_UNASKED: usize = 4;
const INDENT: &str = "  ";
/// No quote starts at this line.
const FOLD_LINE: usize = usize::MAX;

/// The files of a winmail.dat are parts of their own.
fn has_preview(part: Part) -> bool {
    has_document(part) && !part.content_start(8).starts_with(tnef::SIGNATURE)
}

impl Layout<'_> {
    pub fn push_preview(&mut self, number: usize, part: Part) {
        if !has_preview(part) {
            return;
        }
        let (attachments, task) = (&self.client.attachments, self.treating.task);
        let fold = Fold { part: number, line: FOLD_LINE };
        let button = |label: &str| {
            let mut text = Text::new(format!("{INDENT}{label}"), theme::FAINT);
            text.actions.push((INDENT.len()..text.text.len(), Action::Fold(fold)));
            text
        };
        let is_open = self.wash.open_folds.contains(&fold);
        let so_far = self.treating.message.parts().take(number);
        let is_early = so_far.filter(|it| has_preview(*it)).nth(MAX_UNASKED).is_none();
        let preview = if is_open {
            let failed = |error| Preview { text: String::new(), problem: format!("{error}") };
            Some(attachments.preview(part, task).unwrap_or_else(failed))
        } else if is_early {
            attachments.quick_preview(part, task)
        } else {
            attachments.cached_preview(part)
        };
        let Some(Preview { text, problem }) = preview else {
            return self.push(button("[Show its text]"));
        };
        let wrapping = Wrapping { indent: (INDENT, theme::PLAIN), ..Wrapping::at(self.room()) };
        if !problem.is_empty() {
            self.push_wrapped(Text::new(format!("{INDENT}{problem}"), theme::FAINT), wrapping);
        } else if text.is_empty() {
            self.push(Text::new(format!("{INDENT}It has no text"), theme::FAINT));
        }
        if text.is_empty() {
            return;
        }
        if is_open {
            self.push(button("[-]"));
            for line in text.lines().take(MAX_LINES) {
                let line = Text::new(format!("{INDENT}{}", expand_tabs(line)), theme::PLAIN);
                self.push_wrapped(line, wrapping);
            }
            self.push_gap();
        } else {
            let mut line = button(&format!("[{}]", counted(text.lines().count() as u64, "line")));
            for word in keep_start(&text, 2 * self.room()).split_whitespace() {
                line.text.extend([" ", word]);
            }
            self.push_wrapped(line, Wrapping { most_lines: 1, ..Wrapping::at(self.room()) });
        }
        self.document.boring_start = self.document.lines.len();
    }
}
