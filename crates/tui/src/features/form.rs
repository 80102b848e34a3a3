//! Editing something as text: the user's editor, and then a look at the changes before they count.

use std::collections::HashSet;
use std::rc::Rc;

use ratatui::buffer::Buffer;
use ratatui::layout::{Margin, Rect};
use ratatui::text::Line;
use ratatui::widgets::Widget;
use topi_display::body::LineKind;
use topi_model::text::{expand_tabs, safe_line};

use crate::app::App;
use crate::error::Outcome;
use crate::keymap::{Mode, Topic, commands};
use crate::theme;
use crate::view::{Hints, View};

pub const REVIEW: Topic = Topic {
    title: "After editing",
    modes: &[Mode::EditForm],
    commands: commands! {
        "save-form" ["C-c C-c"] "gnus-edit-form-done" "Make these changes" => save;
        "edit-form-again" ["e"] "" "Go back to the editor" => edit_again;
        "discard-form" ["C-c C-k", "q"] "" "Leave things as they were" => discard;
    },
};

/// What saving a text does.
pub type Save = Box<dyn FnOnce(&mut App) -> Outcome>;
type Check = Box<dyn Fn(&App, &str) -> Outcome<Save>>;

pub struct Form {
    pub title: String,
    pub original: String,
    /// The text is to be saved even if the user changes nothing.
    pub is_new: bool,
    pub check: Check,
}

struct Review {
    form: Rc<Form>,
    text: String,
    top: usize,
}

impl Form {
    pub fn open(self, app: &mut App) -> Outcome {
        let text = self.original.clone();
        edit(app, Rc::new(self), &text)
    }
}

fn edit(app: &mut App, form: Rc<Form>, text: &str) -> Outcome {
    app.edit_text(".toml", text, move |app, text| {
        if text == form.original && !form.is_new {
            app.say("Nothing changed");
            return Ok(());
        }
        drop((form.check)(app, text)?);
        app.open_view(Review { form: form.clone(), text: text.into(), top: 0 })
    })
}

fn close(app: &mut App) -> Outcome<(Rc<Form>, String)> {
    let review = app.view::<Review>()?;
    let closed = (review.form.clone(), review.text.clone());
    app.close_view().map(|()| closed)
}

fn save(app: &mut App) -> Outcome {
    let review = app.view::<Review>()?;
    let (form, text) = (review.form.clone(), review.text.clone());
    let save = (form.check)(app, &text)?;
    close(app).and_then(|_| save(app))
}

fn edit_again(app: &mut App) -> Outcome {
    close(app).and_then(|(form, text)| edit(app, form, &text))
}

fn discard(app: &mut App) -> Outcome {
    app.say("Nothing changed");
    app.close_view()
}

impl Review {
    /// The lines that have gone, then the text. Comments are left out unless they have changed.
    fn lines(&self) -> Vec<Line<'static>> {
        let original = if self.form.is_new { "" } else { &self.form.original };
        let [before, after] =
            [original, &self.text].map(|text| text.lines().collect::<HashSet<_>>());
        let shown = |sign, line: &str, kind| {
            Line::styled(format!("{sign} {}", safe_line(&expand_tabs(line))), theme::body(kind))
        };
        let mut old = original.lines().filter(|line| !line.trim().is_empty()).peekable();
        let mut lines = Vec::new();
        for line in self.text.lines().filter(|line| !line.trim().is_empty()) {
            while let Some(gone) = old.next_if(|line| !after.contains(line)) {
                lines.push(shown('-', gone, LineKind::Removed));
            }
            if !before.contains(line) {
                lines.push(shown('+', line, LineKind::Added));
                continue;
            }
            old.next();
            lines.extend((!line.starts_with('#')).then(|| shown(' ', line, LineKind::Plain)));
        }
        lines.extend(
            old.filter(|it| !after.contains(it)).map(|it| shown('-', it, LineKind::Removed)),
        );
        lines
    }
}

impl View for Review {
    fn modes(&self, _: &App) -> Vec<Mode> {
        vec![Mode::EditForm, Mode::View]
    }

    fn hints(&self, _: &App) -> Hints {
        &[("C-c C-c", "save"), ("e", "edit again"), ("q", "discard")]
    }

    fn paint(&mut self, _: &mut App, area: Rect, buffer: &mut Buffer) -> (String, String) {
        let rows = area.inner(Margin::new(1, 0)).rows();
        for (line, row) in self.lines().iter().skip(self.top).zip(rows) {
            line.render(row, buffer);
        }
        (safe_line(&self.form.title).into(), "not saved yet".into())
    }

    fn move_by(&mut self, _: &mut App, lines: i64, height: u16) {
        let last_top = self.lines().len().saturating_sub(height.into());
        self.top = self.top.saturating_add_signed(lines as isize).min(last_top);
    }
}
