//! The list of all the groups that one server has.

use ratatui::buffer::Buffer;
use ratatui::layout::{Position, Rect};
use ratatui::text::Line;
use ratatui::widgets::Widget;
use topi_core::DirectoryEntry;
use topi_model::GroupName;
use topi_model::text::{counted, width};
use topi_rules::Span;

use crate::app::{Action, App};
use crate::draw::{Areas, cell, list_line, scrolled};
use crate::keymap::Mode;
use crate::theme;
use crate::view::{Cursor, Hints, Layer, View};

pub struct Browser {
    pub server: String,
    pub entries: Vec<DirectoryEntry>,
    /// Indexes into `entries` of those that the filter lets through.
    pub lines: Vec<usize>,
    pub filter: String,
    pub cursor: Cursor,
}

impl Browser {
    pub fn new(server: String, entries: Vec<DirectoryEntry>) -> Self {
        Self {
            server,
            lines: (0..entries.len()).collect(),
            entries,
            filter: String::new(),
            cursor: Cursor::default(),
        }
    }

    pub fn current(&self) -> Option<&DirectoryEntry> {
        self.lines.get(self.cursor.line).map(|&index| &self.entries[index])
    }

    /// For a group that has been deleted.
    pub fn forget(&mut self, group: &GroupName) {
        self.entries.retain(|entry| entry.name != group.name || self.server != group.server);
        let line = self.cursor.line;
        self.set_filter(&self.filter.clone());
        self.cursor.move_by(line as i64, self.lines.len());
    }

    /// Keeps the groups that have every word in their name or description.
    pub fn set_filter(&mut self, text: &str) {
        self.filter = text.trim().to_lowercase();
        let has = |entry: &DirectoryEntry, word| {
            entry.name.to_lowercase().contains(word)
                || entry.description.to_lowercase().contains(word)
        };
        self.lines = (0..self.entries.len())
            .filter(|&index| {
                self.filter.split_whitespace().all(|word| has(&self.entries[index], word))
            })
            .collect();
        self.cursor = Cursor::default();
    }
}

impl View for Browser {
    fn modes(&self, _: &App) -> Vec<Mode> {
        vec![Mode::Browse]
    }

    fn hints(&self, _: &App) -> Hints {
        &[("RET", "enter"), ("u", "subscribe"), ("/", "filter"), ("q", "back"), ("F1", "help")]
    }

    fn paint(&mut self, app: &mut App, area: Rect, buffer: &mut Buffer) -> (String, String) {
        let areas = Areas::of_list(area);
        self.cursor.top =
            scrolled(self.cursor.top, self.cursor.line, self.lines.len(), areas.list.height);
        let in_view = || {
            self.lines
                .iter()
                .enumerate()
                .skip(self.cursor.top)
                .map(|(line, &index)| (line, &self.entries[index]))
                .zip(areas.list.rows())
        };
        let name_columns = in_view()
            .map(|((_, entry), _)| width(&entry.name))
            .max()
            .unwrap_or(0)
            .clamp(24, usize::from(areas.list.width / 2).max(24));
        Line::styled("   articles  group", theme::FAINT).render(areas.body, buffer);
        for ((line, entry), area) in in_view() {
            let known =
                app.groups.all().iter().find(|group| {
                    group.name.name == entry.name && group.name.server == self.server
                });
            let is_subscribed = known.is_some_and(|group| group.level.is_subscribed());
            let count = format!(
                "{} {:>9}",
                if is_subscribed { '*' } else { ' ' },
                entry.articles.map_or("*".into(), |count| count.to_string())
            );
            let description = Span { text: entry.description.clone(), field: "", face: None };
            let style_of = |field: &str| match field {
                "name" if is_subscribed => theme::heading(),
                "name" => theme::PLAIN,
                _ => theme::FAINT,
            };
            let spans =
                vec![cell("", &count, 11), cell("name", &entry.name, name_columns), description];
            list_line(
                spans,
                style_of,
                (line == self.cursor.line).then_some(theme::CURSOR),
                area,
                buffer,
            );
        }
        let matching = if self.filter.is_empty() {
            String::new()
        } else {
            format!("{} of ", self.lines.len())
        };
        (
            self.server.clone(),
            format!("{matching}{}, * subscribed", counted(self.entries.len() as u64, "group")),
        )
    }

    fn move_by(&mut self, _: &mut App, lines: i64, _: u16) {
        self.cursor.move_by(lines, self.lines.len());
    }

    fn height(&self, app: &App) -> u16 {
        Areas::of(app).list.height
    }

    fn layer(&self) -> Layer {
        Layer::UnderSummaries
    }

    fn click(&mut self, app: &mut App, at: Position) -> Option<Action> {
        self.cursor.click(Areas::of(app).list, at, self.lines.len())
    }
}
