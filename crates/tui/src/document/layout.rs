//! Wrapping styled text into a document's lines, with its buttons.

use std::ops::Range;

use ratatui::style::Style;
use ratatui::text::{Line, Span};
use topi_core::Client;
use topi_core::services::display::Treater;
use topi_display::calendar;
use topi_display::links::Link;
use topi_display::wrapping::{pieces, usable_indent};
use topi_mime::Part;
use topi_model::mail::charset;
use topi_model::text::{expand_tabs, keep_start, safe_text, width};

use super::{Action, Button, Document, Gutter, Picture, Row, Surface, Wash};
use crate::theme;

/// The rest of a longer text is left to saving.
pub const MAX_LINES: usize = 500_000;
/// Of one line's styles, and of its buttons.
pub const MAX_MARKS: usize = 500;
/// Terminals drop longer ones.
const MAX_HYPERLINK_BYTES: usize = 2000;

/// One printable line without tabs, however long.
#[derive(Default)]
pub struct Text {
    pub text: String,
    pub style: Style,
    /// Each lies over those before it.
    pub styles: Vec<(Range<usize>, Style)>,
    pub actions: Vec<(Range<usize>, Action)>,
    /// The line as it was written, if that differs.
    pub source: Option<String>,
}

impl Text {
    pub fn new(text: impl Into<String>, style: Style) -> Self {
        Self { text: text.into(), style, ..Self::default() }
    }

    pub fn button(label: impl Into<String>, style: Style, action: Action) -> Self {
        let mut text = Self::new(label, style);
        text.actions.push((0..text.text.len(), action));
        text
    }

    pub fn add_link(&mut self, place: Range<usize>, link: Link) {
        self.styles.push((place.clone(), theme::link()));
        self.actions.push((place, Action::Follow(link)));
    }

    fn spans(&self, piece: Range<usize>) -> Vec<Span<'static>> {
        let ends = self.styles.iter().flat_map(|(place, _)| [place.start, place.end]);
        let mut cuts: Vec<usize> = ends.filter(|at| piece.contains(at)).collect();
        cuts.extend([piece.start, piece.end]);
        cuts.sort_unstable();
        cuts.dedup();
        let span = |cut: &[usize]| {
            let covering = self.styles.iter().filter(|(place, _)| place.contains(&cut[0]));
            let style = covering.fold(self.style, |style, (_, over)| style.patch(*over));
            Span::styled(self.text[cut[0]..cut[1]].to_owned(), style)
        };
        cuts.windows(2).map(span).collect()
    }
}

/// How a text is broken into lines.
#[derive(Clone, Copy)]
pub struct Wrapping<'a> {
    pub columns: usize,
    /// What starts each line after the first, and its style.
    pub indent: (&'a str, Style),
    /// Further lines are left out.
    pub most_lines: usize,
}

impl Wrapping<'_> {
    pub fn at(columns: usize) -> Self {
        Self { columns, indent: ("", theme::PLAIN), most_lines: usize::MAX }
    }
}

pub struct Layout<'a> {
    pub client: &'a Client,
    pub treating: Treater<'a>,
    pub wash: &'a Wash,
    pub surface: &'a Surface,
    pub document: Document,
    /// The sign in the margin of the lines being added.
    pub gutter: Option<Gutter>,
    /// How many images have been decoded, whether or not they could be shown.
    pub decoded_images: usize,
    /// The index of the part whose events are shown unasked.
    pub invitation: Option<usize>,
}

impl<'a> Layout<'a> {
    pub fn new(
        client: &'a Client,
        treating: Treater<'a>,
        wash: &'a Wash,
        surface: &'a Surface,
    ) -> Self {
        let message = treating.message;
        let document = Document {
            attachments: message.parts().filter(|part| part.is_attachment()).count(),
            columns: surface.columns,
            margin: if message.seals.is_empty() { 1 } else { 2 },
            ..Document::default()
        };
        let invitation = calendar::parts_of(message).next().map(Part::index);
        Self {
            client,
            treating,
            wash,
            surface,
            document,
            gutter: None,
            decoded_images: 0,
            invitation,
        }
    }

    /// Columns for text, between the margins.
    pub fn room(&self) -> usize {
        usize::from(self.surface.columns.saturating_sub(self.document.margin + 1)).max(8)
    }

    pub fn fill_column(&self) -> usize {
        self.wash.fill_column.unwrap_or(self.treating.config.fill_column).clamp(8, self.room())
    }

    pub fn push_raw(&mut self) {
        let text =
            charset::decode_unlabelled(self.treating.message.raw(), None).replace("\r\n", "\n");
        for line in safe_text(&text).lines().take(MAX_LINES) {
            self.push(Text {
                source: Some(line.into()),
                ..Text::new(expand_tabs(line), theme::PLAIN)
            });
        }
        self.document.boring_start = self.document.lines.len();
    }

    /// An empty line, unless there is one or a seal's label is to stay beside its part.
    pub fn push_gap(&mut self) {
        let (Some(line), Some(row)) = (self.document.lines.last(), self.document.rows.last())
        else {
            return;
        };
        let has_picture =
            self.document.pictures.last().is_some_and(|it| it.end() == self.document.lines.len());
        if (line.width() > 0 || has_picture) && !matches!(row.gutter, Some(Gutter::Label(_))) {
            let gutter = self.gutter;
            self.gutter = gutter.filter(|_| row.gutter == gutter);
            self.push(Text::default());
            self.gutter = gutter;
        }
    }

    pub fn drop_closing_blank_lines(&mut self) {
        let document = &mut self.document;
        let is_written =
            |line: &Line| line.spans.iter().any(|span| !span.content.trim().is_empty());
        let written = document.lines.iter().rposition(is_written).map_or(0, |last| last + 1);
        let end = document.pictures.iter().map(Picture::end).fold(written, usize::max);
        document.lines.truncate(end);
        document.rows.truncate(end);
    }

    pub fn push(&mut self, text: Text) {
        self.push_wrapped(text, Wrapping::at(self.room()));
    }

    pub fn push_wrapped(&mut self, mut text: Text, wrapping: Wrapping) {
        text.styles.truncate(MAX_MARKS);
        text.actions.truncate(MAX_MARKS);
        let indent = usable_indent(wrapping.indent.0, wrapping.columns);
        let mut pieces = pieces(&text.text, wrapping.columns, indent);
        let is_cut = pieces.len() > wrapping.most_lines;
        pieces.truncate(wrapping.most_lines);
        if let Some(last) = pieces.last_mut().filter(|_| is_cut) {
            let room = wrapping.columns - width(indent) - 2;
            last.end = last.start + keep_start(&text.text[last.clone()], room).len();
        }
        self.add_buttons(&mut text, &pieces, width(indent));
        let document = &mut self.document;
        for (index, piece) in pieces.iter().enumerate() {
            let mut spans = text.spans(piece.clone());
            if index > 0 && !indent.is_empty() {
                spans.insert(0, Span::styled(indent.to_owned(), wrapping.indent.1));
            }
            spans.extend((is_cut && index + 1 == pieces.len()).then(|| Span::raw(" …")));
            document.lines.push(Line::from(spans));
            document.rows.push(Row { source: document.sources.len(), gutter: self.gutter });
        }
        document.sources.push(text.source.unwrap_or(text.text));
    }

    /// Places the buttons of the lines that are about to be added.
    fn add_buttons(&mut self, text: &mut Text, pieces: &[Range<usize>], indent: usize) {
        let first_line = self.document.lines.len();
        text.actions.sort_by_key(|(place, _)| place.start);
        for (place, action) in std::mem::take(&mut text.actions) {
            let spot = |(index, piece): (usize, &Range<usize>)| {
                let (start, end) = (place.start.max(piece.start), place.end.min(piece.end));
                let lead = if index == 0 { 0 } else { indent };
                let column = |at| (lead + width(&text.text[piece.start..at])) as u16;
                (start < end).then(|| (first_line + index, column(start)..column(end)))
            };
            let spots: Vec<_> = pieces.iter().enumerate().filter_map(spot).collect();
            if !spots.is_empty() {
                let hyperlink = hyperlink(&action).filter(|_| self.treating.config.hyperlinks);
                self.document.buttons.push(Button { action, spots, hyperlink });
            }
        }
    }
}

/// Only printable ASCII can stand inside the terminal's sequence.
fn hyperlink(action: &Action) -> Option<String> {
    let Action::Follow(Link::Url(url)) = action else { return None };
    let escape = |byte: u8| {
        if byte.is_ascii_graphic() { char::from(byte).into() } else { format!("%{byte:02X}") }
    };
    let url: String = url.bytes().map(escape).collect();
    // The Linux console would print the sequence.
    let is_console = std::env::var_os("TERM").is_some_and(|term| term == "linux");
    (url.len() <= MAX_HYPERLINK_BYTES && !is_console).then_some(url)
}
