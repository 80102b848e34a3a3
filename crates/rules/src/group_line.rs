//! The letters of a group line format.

use topi_model::text::width;
use topi_model::{GroupMarks, GroupName, Level, Mark};

use crate::{LineFormat, Span};

pub struct GroupLine<'a> {
    pub name: &'a GroupName,
    pub level: Level,
    /// The back end, such as `maildir`.
    pub method: &'a str,
    /// `None` until the group has been looked at.
    pub marks: Option<&'a GroupMarks>,
    pub process_marked: bool,
}

impl GroupLine<'_> {
    pub const DEFAULT_FORMAT: &'static str = "%M%S%p%7y %&ticked; %(%g%)%44=%8t";

    pub fn render<'f>(&self, format: &'f LineFormat) -> Vec<Span<'f>> {
        format.render(|field| self.value(field))
    }

    /// What to write above the lines: a word for each column of counts or names.
    pub fn headings(format: &LineFormat) -> Vec<Span<'_>> {
        let mut spans = format.render(|field| {
            let heading = match field {
                "y" => "unread",
                "t" => "total",
                "g" | "G" | "c" | "C" => "group",
                "D" | "O" | "P" => "",
                _ => " ",
            };
            Some(heading.into())
        });
        for span in spans.iter_mut().filter(|span| span.field.is_empty()) {
            span.text = " ".repeat(width(&span.text));
        }
        spans
    }

    fn value(&self, field: &str) -> Option<String> {
        let flag = |on: bool, sign: &str| if on { sign } else { " " }.to_owned();
        let count =
            |measure: fn(&GroupMarks) -> u64| self.marks.map(|marks| measure(marks).to_string());
        let holds = |test: fn(&GroupMarks) -> bool| self.marks.is_some_and(test);
        Some(match field {
            "M" => flag(holds(|marks| marks.unread().is_empty() && !marks.kept().is_empty()), "*"),
            "S" => match self.level {
                Level::KILLED => "K".into(),
                Level::ZOMBIE => "Z".into(),
                level => flag(!level.is_subscribed(), "U"),
            },
            "L" => self.level.get().to_string(),
            "y" => count(|marks| marks.unread().len())?,
            "N" => count(|marks| marks.unread().len() + marks.kept().len())?,
            "T" => count(|marks| marks.with(Mark::Ticked).len())?,
            "I" => count(|marks| marks.with(Mark::Dormant).len())?,
            "i" => count(|marks| marks.kept().len())?,
            "R" => count(|marks| marks.present.len() - marks.unread().len())?,
            "U" => count(|marks| marks.present.len() - marks.with(Mark::Listed).len())?,
            "t" => count(|marks| marks.present.len())?,
            "m" => flag(holds(|marks| !(marks.unread() - marks.get(Mark::Listed)).is_empty()), "%"),
            "ticked" => flag(holds(|marks| !marks.with(Mark::Ticked).is_empty()), "!"),
            "p" => flag(self.process_marked, "#"),
            "g" | "C" => self.name.to_string(),
            "G" => self.name.name.clone(),
            "c" => self.name.collapsed(),
            "s" => self.method.into(),
            "n" => self.name.server.clone(),
            "z" => format!("<{}:{}>", self.method, self.name.server),
            // Local groups have no description, moderator or topic.
            "B" | "o" => " ".into(),
            "D" | "O" | "P" => String::new(),
            _ => return None,
        })
    }
}
