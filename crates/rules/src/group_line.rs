//! The letters of the group list's line formats: for a group, and for a topic.

use std::cell::Cell;

use topi_model::text::{safe_line, width};
use topi_model::{GroupMarks, GroupName, Level, Mark};

use crate::{LineFormat, Span, function_of};

/// What the user's function of this name gives for the line.
pub type FunctionText<'a> = &'a dyn Fn(&str) -> String;

/// How a news server's list of descriptions tells of a moderated group (RFC 5537).
pub const MODERATED: &str = "(Moderated)";

pub struct GroupLine<'a> {
    pub name: &'a GroupName,
    pub level: Level,
    /// The back end, such as `maildir`.
    pub method: &'a str,
    /// `None` until the group has been looked at.
    pub marks: Option<&'a GroupMarks>,
    /// The server's count of articles, which is shown until the group has been looked at.
    pub estimate: Option<u64>,
    pub process_marked: bool,
    /// The group's summary is open.
    pub is_open: bool,
    /// The indentation in columns.
    pub indent: usize,
    pub description: &'a str,
    pub comment: &'a dyn Fn() -> Option<String>,
    pub score: i64,
    /// When the group was last entered, in seconds since 1970.
    pub entered: Option<i64>,
    pub held_bytes: u64,
    pub function_text: FunctionText<'a>,
}

/// The groups listed under a topic, and their unread articles.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Tally {
    pub groups: u64,
    pub unread: u64,
}

pub struct TopicLine<'a> {
    pub name: &'a str,
    pub depth: usize,
    /// The indentation in columns.
    pub indent: usize,
    pub is_folded: bool,
    pub own: Tally,
    /// The tally of the topic together with its subtopics.
    pub whole: Tally,
    pub function_text: FunctionText<'a>,
}

/// A size in the largest unit that leaves a whole part.
fn disk_size(bytes: u64) -> String {
    let units = [(1 << 30, 'G'), (1 << 20, 'M'), (1 << 10, 'K')];
    match units.into_iter().find(|(size, _)| bytes >= *size) {
        Some((size, unit)) => format!("{:.1}{unit}", bytes as f64 / size as f64),
        None => format!("{bytes}B"),
    }
}

fn timestamp(seconds: i64) -> Option<String> {
    let time =
        jiff::Timestamp::from_second(seconds).ok()?.to_zoned_datetime(jiff::tz::TimeZone::system());
    Some(time.strftime("%Y%m%dT%H%M%S").to_string())
}

impl GroupLine<'_> {
    pub const DEFAULT_FORMAT: &'static str = "%M%S%p%7y %&ticked; %P%(%g%)%44=%8t";

    pub fn render<'f>(&self, format: &'f LineFormat) -> Vec<Span<'f>> {
        format.render(|field| self.value(field))
    }

    /// Whether a format has any of these fields.
    pub fn shows(format: &LineFormat, fields: &[&str]) -> bool {
        let is_there = Cell::new(false);
        format.render(|field| {
            is_there.set(is_there.get() || fields.contains(&field));
            None
        });
        is_there.get()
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
        let estimate = || self.estimate.map(|count| count.to_string());
        let holds = |test: fn(&GroupMarks) -> bool| self.marks.is_some_and(test);
        let is_moderated = self.description.ends_with(MODERATED);
        let text = match field {
            "M" => flag(holds(|marks| marks.unread().is_empty() && !marks.kept().is_empty()), "*"),
            "S" => match self.level {
                Level::KILLED => "K".into(),
                Level::ZOMBIE => "Z".into(),
                level => flag(!level.is_subscribed(), "U"),
            },
            "L" => self.level.get().to_string(),
            "y" => count(|marks| marks.unread().len()).or_else(estimate)?,
            "N" => count(|marks| marks.unread().len() + marks.kept().len()).or_else(estimate)?,
            "T" => count(|marks| marks.with(Mark::Ticked).len())?,
            "I" => count(|marks| marks.with(Mark::Dormant).len())?,
            "i" => count(|marks| marks.kept().len())?,
            "R" => count(|marks| marks.present.len() - marks.unread().len())?,
            "U" => count(|marks| marks.present.len() - marks.with(Mark::Listed).len())?,
            "t" => count(|marks| marks.present.len()).or_else(estimate)?,
            "m" => flag(holds(|marks| !(marks.unread() - marks.get(Mark::Listed)).is_empty()), "%"),
            "ticked" => flag(holds(|marks| !marks.with(Mark::Ticked).is_empty()), "!"),
            "p" => flag(self.process_marked, "#"),
            "B" => flag(self.is_open, "*"),
            "g" => self.name.to_string(),
            "C" => (self.comment)().unwrap_or_else(|| self.name.to_string()),
            "G" => self.name.name.clone(),
            "c" => self.name.collapsed(),
            "s" => self.method.into(),
            "n" => self.name.server.clone(),
            "z" => format!("<{}:{}>", self.method, self.name.server),
            "D" => self.description.into(),
            "o" => flag(is_moderated, "m"),
            "O" => if is_moderated { "(m)" } else { "" }.into(),
            "P" => " ".repeat(self.indent),
            "d" => self.entered.and_then(timestamp).unwrap_or_default(),
            "F" => disk_size(self.held_bytes),
            "score" => self.score.to_string(),
            _ => (self.function_text)(function_of(field)?),
        };
        Some(safe_line(&text).into())
    }
}

impl TopicLine<'_> {
    pub const DEFAULT_FORMAT: &'static str = "%10A %i%&fold; %(%n%)";

    pub fn render<'f>(&self, format: &'f LineFormat) -> Vec<Span<'f>> {
        format.render(|field| self.value(field))
    }

    fn value(&self, field: &str) -> Option<String> {
        Some(match field {
            "i" => " ".repeat(self.indent),
            "n" => safe_line(self.name).into(),
            "v" => if self.is_folded { "..." } else { "" }.into(),
            "fold" => if self.is_folded { "▸" } else { "▾" }.into(),
            "l" => self.depth.to_string(),
            "g" => self.own.groups.to_string(),
            "G" => self.whole.groups.to_string(),
            "a" => self.own.unread.to_string(),
            "A" => self.whole.unread.to_string(),
            _ => (self.function_text)(function_of(field)?),
        })
    }
}
