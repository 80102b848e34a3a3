//! An article laid out as lines of the screen.

mod body;
mod head;
mod html;
mod layout;
mod pane;
mod parts;
mod pictures;
mod preview;

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::ops::Range;
use std::sync::Arc;

use ratatui::text::Line;
use topi_core::services::display::Treater;
use topi_core::{Client, Task};
use topi_display::calendar::Answer;
use topi_display::dates::DateForm;
use topi_display::links::Link;
use topi_display::{Treatment, Treatments};
use topi_mime::{Message, Verdict};
use topi_model::GroupId;

use layout::Layout;

pub use pane::Pane;
pub use parts::can_show;
pub use pictures::Picture;

/// What the user has changed about how one article is shown.
#[derive(Clone, Default, PartialEq)]
pub struct Wash {
    pub raw: bool,
    /// The headers are left to whoever shows the article.
    pub is_headless: bool,
    /// How often the user has asked for the next of the alternatives.
    pub turns: usize,
    pub switched: BTreeMap<Treatment, bool>,
    pub all_buttons: bool,
    pub date: Option<DateForm>,
    pub charset: Option<String>,
    pub fill_column: Option<usize>,
    pub parts: BTreeMap<usize, PartView>,
    pub open_folds: BTreeSet<Fold>,
}

/// Where this says nothing, a part is shown as it declares.
#[derive(Clone, Default, PartialEq)]
pub struct PartView {
    pub is_shown: Option<bool>,
    pub mime_type: Option<String>,
    pub charset: Option<String>,
    /// What a viewer or unpacking has made of it.
    pub text: Option<Arc<str>>,
}

/// A hidden quote or signature, by where it starts.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Fold {
    part: usize,
    line: usize,
}

/// Images from the web, by URL. `None` for one that could not be had.
pub type Images = HashMap<String, Option<Arc<[u8]>>>;

/// What an article is laid out for, and with.
pub struct Surface {
    pub columns: u16,
    pub rows: u16,
    pub fetched: Images,
}

#[derive(Clone, PartialEq)]
pub enum Action {
    Part(usize),
    Follow(Link),
    Fold(Fold),
    /// To the invitation in a part.
    Answer(usize, Answer),
    NextAlternative,
}

#[derive(Clone)]
pub struct Button {
    pub action: Action,
    /// Its line and columns: several, if it is wrapped.
    pub spots: Vec<(usize, Range<u16>)>,
    /// The URL that the terminal is told of.
    pub hyperlink: Option<String>,
}

impl Button {
    pub fn line(&self) -> usize {
        self.spots[0].0
    }
}

/// A sign in the margin, where no text of the message can stand.
#[derive(Clone, Copy, PartialEq)]
pub enum Gutter {
    /// Beside what topi says of a seal.
    Label(Verdict),
    Signed(Verdict),
    Encrypted(Verdict),
}

#[derive(Clone, Copy)]
pub struct Row {
    /// Index into the document's `sources`.
    source: usize,
    pub gutter: Option<Gutter>,
}

#[derive(Clone, Default)]
pub struct Document {
    pub lines: Vec<Line<'static>>,
    /// One for each line.
    pub rows: Vec<Row>,
    /// The lines before they were wrapped, with their tabs and emphasis marks.
    sources: Vec<String>,
    pub buttons: Vec<Button>,
    pub pictures: Vec<Picture>,
    /// The lines that start the pages after the first.
    page_starts: Vec<usize>,
    body_start: usize,
    /// From here on there are only quotes and signatures.
    boring_start: usize,
    pub attachments: usize,
    pub shown_parts: BTreeSet<usize>,
    /// The treatments that the head or any part has had.
    pub applied: Treatments,
    /// The URLs of images that it would show if they had been fetched.
    pub wanted: Vec<String>,
    /// The width that it is laid out for.
    pub columns: u16,
    /// Columns to the left of its lines.
    pub margin: u16,
}

impl Document {
    pub fn new(
        client: &Client,
        group: GroupId,
        message: &Message,
        wash: &Wash,
        surface: &Surface,
        task: &Task,
    ) -> Self {
        let treating = Treater::new(&client.display, group, message, &wash.switched, task);
        let mut layout = Layout::new(client, treating, wash, surface);
        if wash.raw {
            layout.push_raw();
        } else {
            for warning in client.contacts.warnings(group, &message.head(), task) {
                layout.push(layout::Text::new(warning, crate::theme::seal(Verdict::Bad)));
            }
            if !wash.is_headless {
                layout.push_head(&message.head());
                layout.push_icons(&message.head());
            }
            layout.document.body_start = layout.document.lines.len();
            layout.push_parts();
            if wash.is_headless {
                layout.drop_closing_blank_lines();
            }
        }
        layout.document
    }

    fn text_of(&self, lines: Range<usize>) -> String {
        let rows = &self.rows[lines];
        let sources =
            rows.first().zip(rows.last()).map(|(a, b)| &self.sources[a.source..=b.source]);
        sources.into_iter().flatten().flat_map(|source| [source, "\n"]).collect()
    }
}
