//! A page of Markdown as a flat list of blocks, which is all that the manual needs.

use std::mem::take;

use pulldown_cmark::{Event, HeadingLevel, Options, Parser, Tag, TagEnd};
use topi_model::text::width;

/// Stands for a space at which a line must not break.
pub const TIE: &str = "\u{a0}";
/// Code up to this size stays on one line, since half of `C-c C-c` is another key.
const LONGEST_TIED: usize = 24;

pub enum Span {
    Text(String),
    Code(String),
    /// Follows the words of a link to another page.
    Topic(String),
}

pub type Line = Vec<Span>;

pub enum Block {
    Heading(HeadingLevel, Line),
    /// `depth` counts the lists around it. Only an item's first paragraph has a `bullet`.
    Paragraph {
        depth: usize,
        bullet: Option<String>,
        line: Line,
    },
    Code(String),
    Table {
        head: Vec<Line>,
        rows: Vec<Vec<Line>>,
    },
}

#[derive(Default)]
struct Builder {
    blocks: Vec<Block>,
    line: Line,
    /// For each open list, its next number if it is numbered.
    lists: Vec<Option<u64>>,
    bullet: Option<String>,
    link: String,
    code: Option<String>,
    row: Vec<Line>,
    head: Vec<Line>,
    rows: Vec<Vec<Line>>,
}

pub fn parse(markdown: &str) -> Vec<Block> {
    let mut builder = Builder::default();
    for event in Parser::new_ext(markdown, Options::ENABLE_TABLES) {
        match event {
            Event::Start(tag) => builder.start(tag),
            Event::End(tag) => builder.end(tag),
            Event::Text(text) | Event::InlineHtml(text) => match &mut builder.code {
                Some(code) => code.push_str(&text),
                None => builder.line.push(Span::Text(text.to_string())),
            },
            Event::Code(code) if code.len() <= LONGEST_TIED => {
                builder.line.push(Span::Code(code.replace(' ', TIE)));
            }
            Event::Code(code) => builder.line.push(Span::Code(code.to_string())),
            Event::SoftBreak | Event::HardBreak => builder.line.push(Span::Text(" ".into())),
            _ => {}
        }
    }
    builder.blocks
}

impl Builder {
    fn start(&mut self, tag: Tag<'_>) {
        match tag {
            Tag::List(first) => {
                self.end_paragraph();
                self.lists.push(first);
            }
            Tag::Item => {
                self.bullet = Some(match self.lists.last_mut() {
                    Some(Some(next)) => {
                        *next += 1;
                        format!("{}.", *next - 1)
                    }
                    _ => "•".into(),
                });
            }
            Tag::CodeBlock(_) => {
                self.end_paragraph();
                self.code = Some(String::new());
            }
            Tag::Link { dest_url, .. } => self.link = dest_url.to_string(),
            _ => {}
        }
    }

    fn end(&mut self, tag: TagEnd) {
        match tag {
            TagEnd::Paragraph | TagEnd::Item => self.end_paragraph(),
            TagEnd::Heading(level) => self.blocks.push(Block::Heading(level, take(&mut self.line))),
            TagEnd::List(_) => self.lists.truncate(self.lists.len().saturating_sub(1)),
            TagEnd::CodeBlock => self.blocks.extend(self.code.take().map(Block::Code)),
            TagEnd::TableCell => self.row.push(take(&mut self.line)),
            TagEnd::TableHead => self.head = take(&mut self.row),
            TagEnd::TableRow => self.rows.push(take(&mut self.row)),
            TagEnd::Table => {
                let (head, rows) = (take(&mut self.head), take(&mut self.rows));
                self.blocks.push(Block::Table { head, rows });
            }
            TagEnd::Link => self.line.extend(reference(&self.link)),
            // A picture is a paragraph of its own, whose caption says nothing without it.
            TagEnd::Image => self.line.clear(),
            _ => {}
        }
    }

    fn end_paragraph(&mut self) {
        if !self.line.is_empty() {
            let (bullet, line) = (self.bullet.take(), take(&mut self.line));
            self.blocks.push(Block::Paragraph { depth: self.lists.len(), bullet, line });
        }
    }
}

/// What stands for a link where it cannot be followed.
fn reference(link: &str) -> Option<Span> {
    if link.contains("://") {
        return Some(Span::Text(format!(" <{link}>")));
    }
    let file = link.split('#').next()?.rsplit('/').next()?;
    let topic = super::topic_of(file.strip_suffix(".md")?);
    super::page_about(topic).map(|_| Span::Topic(topic.into()))
}

/// The lines of an example. If they do not fit in `room`, each comment goes above its line.
pub fn example_lines(code: &str, room: usize) -> Vec<&str> {
    let fits = code.lines().all(|line| width(line) <= room);
    let mut lines = Vec::new();
    for line in code.lines() {
        match line.find("  # ").map(|at| line.split_at(at)) {
            Some((start, comment))
                if !fits && !start.trim().is_empty() && !comment.starts_with("  #  ") =>
            {
                lines.extend([comment.trim_start(), start.trim_end()]);
            }
            _ => lines.push(line),
        }
    }
    lines
}

/// The cells of a row after its first, for a table that is shown as a list. Each has its column's
/// heading, unless there is only one such column.
pub fn details<'a>(
    head: &'a [Line],
    row: &'a [Line],
) -> impl Iterator<Item = (Option<&'a Line>, &'a Line)> {
    let cells = head.iter().zip(row).skip(1).filter(|(_, cell)| !cell.is_empty());
    cells.map(move |(label, cell)| ((head.len() > 2 && !label.is_empty()).then_some(label), cell))
}
