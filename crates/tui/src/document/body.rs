//! The text of one part: quotes, patches, emphasis and links.

use std::cell::Cell;
use std::collections::HashMap;
use std::ops::Range;

use ratatui::style::{Color, Modifier, Style};
use topi_display::body::LineKind;
use topi_display::lines::{LineInfo, analyse};
use topi_display::links::Link;
use topi_display::markup::{StyledLine, TextStyle, with_smileys};
use topi_display::{Treatment, Treatments};
use topi_mime::Message;
use topi_model::text::{counted, safe_text, width};

use super::layout::{Layout, MAX_LINES, MAX_MARKS, Text, Wrapping};
use super::{Action, Fold};
use crate::theme;

/// Running text is no wider than this, however wide the screen.
const PROSE_COLUMNS: usize = 96;
/// `hide-citation-maybe` needs more quoted lines than this.
const MANY_QUOTED_LINES: usize = 10;
/// One reference to a footnote is real. Text may look like more, and each copies the URL.
const MAX_REFERENCES: usize = 20;

/// One part's text, washed.
pub struct Body<'a> {
    pub number: usize,
    pub text: &'a str,
    pub treatments: Treatments,
    pub is_flowed: bool,
    pub is_html: bool,
}

struct BodyLine<'a> {
    source: &'a str,
    marked: StyledLine,
    facts: LineInfo,
    starts_page: bool,
}

/// The links that laid-out HTML lists at its end, by their `[number]`, and how often each has
/// been referred to.
type Footnotes<'a> = HashMap<&'a str, (Link, Cell<usize>)>;

fn style_of(look: TextStyle) -> Style {
    let modifiers = [
        (look.is_bold, Modifier::BOLD),
        (look.is_italic, Modifier::ITALIC),
        (look.is_underlined, Modifier::UNDERLINED),
    ];
    let modifiers = modifiers.into_iter().filter(|(is_on, _)| *is_on).map(|(_, it)| it).collect();
    let colour = look.colour.filter(|_| theme::colours_allowed()).map(Color::Indexed);
    Style { fg: colour, ..theme::PLAIN.add_modifier(modifiers) }
}

fn is_quote(kind: LineKind) -> bool {
    matches!(kind, LineKind::Quote(_))
}

/// A forward may refer to what it carries too, but that is what it is sent for.
fn is_reply(message: &Message) -> bool {
    let subject = message.head().text("subject").unwrap_or_default().to_lowercase();
    let is_forward = ["fw:", "fwd:", "wg:", "tr:"].iter().any(|start| subject.starts_with(start));
    !is_forward && !message.head().references().is_empty()
}

/// Where the message that is answered begins, as Outlook appends it; or else the end.
fn history_start(lines: &[&str]) -> usize {
    let has = |index: usize, names: &[&str]| {
        let line = lines.get(index).map_or("", |line| line.trim_start_matches('*'));
        names.iter().any(|name| line.starts_with(name))
    };
    let starts_history = |&index: &usize| {
        let is_head = |at| {
            has(at, &["From:", "Von:", "De :", "De:"])
                && has(at + 1, &["Sent:", "Gesendet:", "Envoyé :", "Enviado:"])
        };
        has(index, &["-----Original Message-----"])
            || is_head(index)
            || (has(index, &["________"]) && is_head(index + 1))
    };
    (1..lines.len()).find(starts_history).unwrap_or(lines.len())
}

fn footnotes(text: &str) -> Footnotes<'_> {
    let notes =
        text.lines().filter(|line| line.starts_with('[')).filter_map(|it| it.split_once(": "));
    let note = |(number, url)| Some((number, (Link::from_url(&safe_text(url))?, Cell::new(0))));
    notes.filter_map(note).collect()
}

/// Each `[words][number]`, or as much of it as is on this line.
fn references(line: &str, footnotes: &Footnotes) -> Vec<(Range<usize>, Link)> {
    let reference = |(at, _): (usize, &str)| {
        let end = at + 1 + line[at + 1..].find(']')? + 1;
        let start = line[..at].rfind('[').unwrap_or(line.len() - line.trim_start().len());
        let (link, uses) = footnotes.get(&line[at + 1..end])?;
        uses.update(|count| count + 1);
        (uses.get() <= MAX_REFERENCES).then(|| (start..end, link.clone()))
    };
    line.match_indices("][").take(MAX_MARKS).filter_map(reference).collect()
}

impl Layout<'_> {
    pub fn prose_columns(&self, treatments: Treatments) -> usize {
        if treatments.has(Treatment::FillArticle) || treatments.has(Treatment::FillLongLines) {
            self.fill_column()
        } else {
            self.room().min(PROSE_COLUMNS)
        }
    }

    pub fn push_body(&mut self, body: &Body) {
        self.push_gap();
        let lines = self.body_lines(body);
        let footnotes = if body.is_html { footnotes(body.text) } else { Footnotes::new() };
        let hides_quotes = self.hides_quotes(&lines, body.treatments);
        let hidden_as = |line: &BodyLine| match line.facts.kind {
            LineKind::Quote(_) if hides_quotes => Some("quoted line"),
            LineKind::Signature if body.treatments.has(Treatment::HideSignature) => {
                Some("signature line")
            }
            _ => None,
        };
        let mut start = 0;
        for run in lines.chunk_by(|a, b| hidden_as(a) == hidden_as(b)) {
            let (top, bottom) = match hidden_as(&run[0]) {
                None => (run.len(), 0),
                Some(_) if is_quote(run[0].facts.kind) => self.treating.config.cited_lines_visible,
                Some(_) => (0, 0),
            };
            let hidden = top..run.len().saturating_sub(bottom);
            let fold = Fold { part: body.number, line: start };
            let is_open = self.wash.open_folds.contains(&fold);
            for (index, line) in run.iter().enumerate() {
                if let Some(noun) = hidden_as(line).filter(|_| index == top && !hidden.is_empty()) {
                    let label =
                        if is_open { "-".into() } else { counted(hidden.len() as u64, noun) };
                    self.push(Text::button(format!("[{label}]"), theme::FAINT, Action::Fold(fold)));
                }
                if is_open || !hidden.contains(&index) {
                    self.push_line(line, body, &footnotes);
                }
            }
            start += run.len();
        }
        if lines.len() == MAX_LINES {
            let notice =
                format!("[Only the first {MAX_LINES} lines are shown; K o saves the part]");
            self.push(Text::new(notice, theme::error()));
        }
    }

    fn body_lines<'a>(&self, body: &Body<'a>) -> Vec<BodyLine<'a>> {
        let has = |treatment| body.treatments.has(treatment);
        let mut pen = has(Treatment::AnsiSequences).then(TextStyle::default);
        let read = |line: &'a str| {
            let on_new_page = line.strip_prefix('\x0c').filter(|_| has(Treatment::BreakPages));
            let source = on_new_page.unwrap_or(line);
            let marked =
                StyledLine::from_controls(source, has(Treatment::Overstrike), pen.as_mut());
            (source, marked, on_new_page.is_some())
        };
        let lines: Vec<_> = body.text.lines().take(MAX_LINES).map(read).collect();
        let texts: Vec<&str> = lines.iter().map(|(_, marked, _)| &*marked.text).collect();
        let mut facts = analyse(&texts);
        let is_signed = |index: &usize| facts[*index].kind == LineKind::Signature;
        let signature: Vec<usize> = (0..texts.len()).filter(is_signed).collect();
        if let [separator, .., last] = signature[..]
            && !self.treating.is_signature(&texts[separator + 1..=last])
        {
            for facts in &mut facts[separator..=last] {
                (facts.kind, facts.inner) = (LineKind::Plain, LineKind::Plain);
            }
        }
        if self.wash.folds_history && is_reply(self.treating.message) {
            for facts in &mut facts[history_start(&texts)..] {
                if !is_quote(facts.kind) {
                    (facts.kind, facts.inner) = (LineKind::Quote(1), LineKind::Quote(1));
                }
            }
        }
        let line = |((source, marked, starts_page), facts)| BodyLine {
            source,
            marked,
            facts,
            starts_page,
        };
        lines.into_iter().zip(facts).map(line).collect()
    }

    fn hides_quotes(&self, lines: &[BodyLine], treatments: Treatments) -> bool {
        let quoted = lines.iter().filter(|line| is_quote(line.facts.kind)).count();
        let is_mostly_quoted = quoted > MANY_QUOTED_LINES && quoted * 2 > lines.len();
        treatments.has(Treatment::HideCitation)
            || (treatments.has(Treatment::HideCitationMaybe) && is_mostly_quoted)
            || (treatments.has(Treatment::HideCitationInFollowups)
                && !self.treating.message.head().references().is_empty())
    }

    fn push_line(&mut self, line: &BodyLine, body: &Body, footnotes: &Footnotes) {
        let LineInfo { kind, prefix, inner, .. } = line.facts;
        if line.starts_page {
            self.push(Text::new("[SPC for the next page]", theme::FAINT));
            self.document.page_starts.push(self.document.lines.len());
        }
        let style = |kind| match kind {
            LineKind::Quote(_) if !body.treatments.has(Treatment::HighlightCitation) => {
                theme::PLAIN
            }
            LineKind::Signature if !body.treatments.has(Treatment::HighlightSignature) => {
                theme::PLAIN
            }
            _ => theme::body(kind),
        };
        let is_prose = inner == LineKind::Plain || is_quote(inner);
        let mut text = self.marked_up(line, body.treatments, is_prose);
        let content = prefix..text.text.len();
        text.styles.splice(0..0, [(0..prefix, style(kind)), (content, style(inner))]);
        if body.treatments.has(Treatment::Buttonize) {
            self.add_links(&mut text, is_prose || kind == LineKind::Signature, footnotes);
        }
        let words = self.treating.highlighted_words.iter().flat_map(|it| it.find_iter(&text.text));
        let words: Vec<_> = words.map(|word| (word.range(), theme::highlighted_word())).collect();
        text.styles.extend(words);

        // Lines that the sender broke are kept whole if the screen allows.
        let prose = self.prose_columns(body.treatments);
        let is_filled = [Treatment::FillArticle, Treatment::FillLongLines]
            .iter()
            .any(|it| body.treatments.has(*it));
        let is_too_wide = || text.text.len() > self.room() && width(&text.text) > self.room();
        let flows = is_prose && (is_filled || body.is_flowed || is_too_wide());
        let wrapping = Wrapping {
            indent: (&line.marked.text[..prefix], style(kind)),
            ..Wrapping::at(if flows { prose } else { self.room() })
        };
        self.push_wrapped(text, wrapping);
        if !is_quote(inner)
            && !is_quote(kind)
            && kind != LineKind::Signature
            && !line.source.trim().is_empty()
        {
            self.document.boring_start = self.document.lines.len();
        }
    }

    /// With the looks that the line itself asks for.
    fn marked_up(&self, line: &BodyLine, treatments: Treatments, is_prose: bool) -> Text {
        let (marks, content) = line.marked.text.split_at(line.facts.prefix);
        let mut text = Text::new(&*line.marked.text, theme::PLAIN);
        let has_controls = line.source.contains(['\x08', '\x1b']);
        text.source =
            Some(if has_controls { text.text.clone() } else { safe_text(line.source).into() });
        if is_prose && line.marked.looks.is_empty() {
            let mut marked = StyledLine { text: content.into(), looks: Vec::new() };
            if treatments.has(Treatment::Smileys) {
                marked = StyledLine::plain(
                    &with_smileys(content, &self.treating.config.smileys).replace('\n', " "),
                );
            }
            if treatments.has(Treatment::Emphasize) {
                marked = StyledLine::emphasized(&marked.text);
            }
            let shifted = |place: Range<usize>| marks.len() + place.start..marks.len() + place.end;
            text.text = [marks, &marked.text].concat();
            text.styles.extend(
                marked.looks.into_iter().map(|(place, look)| (shifted(place), style_of(look))),
            );
        }
        text.styles
            .extend(line.marked.looks.iter().map(|(place, look)| (place.clone(), style_of(*look))));
        text.styles
            .extend(line.facts.changed.iter().map(|word| (word.clone(), theme::changed_word())));
        text
    }

    /// In code only URLs count, and they keep the colour of their line.
    fn add_links(&self, text: &mut Text, is_prose: bool, footnotes: &Footnotes) {
        let mut links = self.treating.links(&text.text, None);
        if !footnotes.is_empty() {
            let referring = references(&text.text, footnotes);
            links.retain(|(place, _)| !referring.iter().any(|(it, _)| it.contains(&place.start)));
            links.extend(referring);
        }
        for (place, link) in links {
            if is_prose {
                text.add_link(place, link);
            } else if matches!(link, Link::Url(_) | Link::Function(..)) {
                text.actions.push((place, Action::Follow(link)));
            }
        }
    }
}
