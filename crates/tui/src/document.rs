//! An article laid out as lines of the screen.

use std::collections::BTreeSet;
use std::sync::Arc;

use ratatui::style::Style;
use ratatui::text::{Line, Span};
use topi_core::config::ArticleConfig;
use topi_model::ArticleId;
use topi_model::mail::{Head, Message, Part, Section, charset};
use topi_model::text::{counted, expand_tabs, keep_start, safe_text, short_size, width};
use topi_rules::body::{LineKind, classify, quote_prefix};
use topi_rules::wash::{join_paragraphs, rot13, wrap};

use crate::theme;

/// Running text is no wider than this, however wide the screen.
const PROSE_COLUMNS: usize = 96;
const FILL_COLUMNS: usize = 72;
/// A longer header is cut short until all headers are shown.
const HEADER_LINES: usize = 2;
/// The rest of a longer text is left to saving.
const MAX_LINES: usize = 500_000;

#[derive(Clone, Default)]
pub struct Wash {
    pub raw: bool,
    pub all_headers: bool,
    pub all_buttons: bool,
    pub hide_quotes: bool,
    pub hide_signature: bool,
    pub fill: bool,
    pub rot13: bool,
    /// Parts that are shown although they normally are not, and the reverse.
    pub toggled_parts: BTreeSet<usize>,
}

pub struct Button {
    pub line: usize,
    pub part: usize,
}

pub struct Document {
    pub lines: Vec<Line<'static>>,
    pub buttons: Vec<Button>,
    pub attachments: usize,
    /// The width of the screen that it is laid out for.
    pub columns: u16,
}

impl Document {
    pub fn new(message: &Message, wash: &Wash, config: &ArticleConfig, columns: u16) -> Self {
        let attachments = message.parts().filter(|part| part.is_attachment()).count();
        let mut document = Self { lines: Vec::new(), buttons: Vec::new(), attachments, columns };
        if wash.raw {
            let text = charset::decode_unlabelled(message.raw(), None).replace("\r\n", "\n");
            for line in safe_text(&text).lines().take(MAX_LINES) {
                document.push_wrapped(&expand_tabs(line), document.room(), "", theme::PLAIN);
            }
            return document;
        }
        document.push_head(&message.head(), wash, config);
        for (number, section) in message.sections() {
            let (part, is_shown, has_button) = match section {
                Section::Enclosed(head) => {
                    document.push_button(number, "enclosed message");
                    document.push_head(&head, wash, config);
                    continue;
                }
                Section::Text(part) => (part, true, part.is_attachment()),
                Section::Attachment(part) => (part, false, true),
                Section::Alternative(part) => (part, false, false),
            };
            let is_toggled = wash.toggled_parts.contains(&number);
            if has_button || is_toggled || wash.all_buttons {
                let size = short_size(part.size());
                let name = part.file_name().map(|name| name + ", ").unwrap_or_default();
                document.push_button(number, &format!("{name}{}, {size}", part.mime_type()));
            }
            if is_shown != is_toggled {
                document.push_text(part, wash);
            }
        }
        document
    }

    /// Columns for text, between a margin on each side.
    fn room(&self) -> usize {
        usize::from(self.columns).saturating_sub(2).max(8)
    }

    fn push_gap(&mut self) {
        if self.lines.last().is_some_and(|line| line.width() > 0) {
            self.lines.push(Line::default());
        }
    }

    fn push_wrapped(&mut self, text: &str, columns: usize, indent: &str, style: Style) {
        self.lines.extend(
            wrap(text, columns, indent).into_iter().map(|piece| Line::styled(piece, style)),
        );
    }

    fn push_head(&mut self, head: &Head, wash: &Wash, config: &ArticleConfig) {
        let headers = if wash.all_headers { head.all() } else { head.chosen(&config.headers) };
        let longest =
            headers.iter().map(|(name, _)| name.len()).max().filter(|_| !wash.all_headers);
        for (name, value) in headers {
            let label = format!("{:1$} ", format!("{name}:"), longest.unwrap_or(0) + 1);
            let indent = if wash.all_headers { 4 } else { label.len() };
            let mut pieces = wrap(&format!("{label}{value}"), self.room(), &" ".repeat(indent));
            let is_subject = name.eq_ignore_ascii_case("subject");
            if !wash.all_headers && !is_subject && pieces.len() > HEADER_LINES {
                pieces.truncate(HEADER_LINES);
                let last = &mut pieces[HEADER_LINES - 1];
                *last = format!("{} …", keep_start(last, self.room() - 2));
            }
            let style = if is_subject { theme::STRONG } else { theme::PLAIN };
            for (index, piece) in pieces.into_iter().enumerate() {
                let (start, rest) = piece.split_at(if index == 0 {
                    piece.floor_char_boundary(name.len() + 1)
                } else {
                    0
                });
                let spans = [
                    Span::styled(start.to_owned(), theme::accent()),
                    Span::styled(rest.to_owned(), style),
                ];
                self.lines.push(Line::from_iter(spans));
            }
        }
    }

    fn push_button(&mut self, part: usize, label: &str) {
        if self.buttons.last().is_none_or(|button| button.line + 1 < self.lines.len()) {
            self.push_gap();
        }
        self.buttons.push(Button { line: self.lines.len(), part });
        self.lines.push(Line::styled(format!("[{part}. {label}]"), theme::heading()));
    }

    fn push_text(&mut self, part: Part, wash: &Wash) {
        self.push_gap();
        let prose = self.room().min(if wash.fill { FILL_COLUMNS } else { PROSE_COLUMNS });
        let mut text = safe_text(&part.readable_text(prose)).into_owned();
        if wash.rot13 {
            text = rot13(&text);
        }
        if wash.fill {
            text = join_paragraphs(&text);
        }
        let lines: Vec<&str> =
            text.trim_start_matches('\n').trim_end().lines().take(MAX_LINES + 1).collect();
        let kinds = classify(&lines);
        let hidden_as = |kind| match kind {
            LineKind::Quote(_) if wash.hide_quotes => Some("quoted line"),
            LineKind::Signature if wash.hide_signature => Some("signature line"),
            _ => None,
        };
        let classified: Vec<_> = lines.iter().zip(kinds).take(MAX_LINES).collect();
        for run in
            classified.chunk_by(|a, b| hidden_as(a.1).is_some() && hidden_as(a.1) == hidden_as(b.1))
        {
            let (line, kind) = (expand_tabs(run[0].0), run[0].1);
            if let Some(noun) = hidden_as(kind) {
                self.lines.push(Line::styled(
                    format!("[{}]", counted(run.len() as u64, noun)),
                    theme::FAINT,
                ));
                continue;
            }
            // Lines that the sender broke are kept whole if the screen allows.
            let is_prose = matches!(kind, LineKind::Plain | LineKind::Quote(_));
            let flows = is_prose && (wash.fill || part.is_flowed() || width(&line) > self.room());
            let indent = if matches!(kind, LineKind::Quote(_)) { quote_prefix(&line) } else { "" };
            self.push_wrapped(
                &line,
                if flows { prose } else { self.room() },
                indent,
                theme::body(kind),
            );
        }
        if lines.len() > MAX_LINES {
            let notice =
                format!("[Only the first {MAX_LINES} lines are shown; K o saves the part]");
            self.lines.push(Line::styled(notice, theme::error()));
        }
    }
}

/// The article on the screen.
pub struct Pane {
    pub id: ArticleId,
    pub message: Arc<Message>,
    pub wash: Wash,
    pub document: Document,
    pub top: usize,
    /// Index into the document's buttons.
    pub button: Option<usize>,
}

impl Pane {
    pub fn new(id: ArticleId, message: Arc<Message>, wash: Wash, document: Document) -> Self {
        Self { id, message, wash, document, top: 0, button: None }
    }

    pub fn replace(&mut self, document: Document) {
        let part = self.selected_part();
        self.button = document.buttons.iter().position(|button| Some(button.part) == part);
        self.top = self.top.min(document.lines.len().saturating_sub(1));
        self.document = document;
    }

    pub fn selected_part(&self) -> Option<usize> {
        self.button.map(|index| self.document.buttons[index].part)
    }

    /// False if that end of the article was already in view.
    pub fn scroll(&mut self, lines: i64, height: u16) -> bool {
        let last_top = self.document.lines.len().saturating_sub(height.into()).max(self.top);
        let top = self.top.saturating_add_signed(lines as isize).min(last_top);
        std::mem::replace(&mut self.top, top) != top
    }
}
