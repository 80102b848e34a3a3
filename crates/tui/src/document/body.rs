//! The text of one part: quotes, patches, emphasis and links.

use std::ops::Range;

use ratatui::style::{Color, Modifier, Style};
use topi_display::body::LineKind;
use topi_display::lines::{LineInfo, analyse};
use topi_display::links::Link;
use topi_display::markup::{StyledLine, TextStyle, with_smileys};
use topi_display::{Treatment, Treatments, history};
use topi_model::text::{counted, safe_text, width};

use super::html::Markup;
use super::layout::{Layout, MAX_LINES, Text, Wrapping};
use super::{Action, Fold};
use crate::theme;

/// Running text is no wider than this, however wide the screen.
const PROSE_COLUMNS: usize = 96;
/// `hide-citation-maybe` needs more quoted lines than this.
const MANY_QUOTED_LINES: usize = 10;

/// One part's text, washed.
pub struct Body<'a> {
    pub number: usize,
    pub text: &'a str,
    pub treatments: Treatments,
    pub is_flowed: bool,
    /// The styles and links of a text that was HTML.
    pub html: Option<Markup<'a>>,
}

struct BodyLine<'a> {
    source: &'a str,
    /// Where `source` lies in the text.
    start: usize,
    marked: StyledLine,
    facts: LineInfo,
    starts_page: bool,
}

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
        let first_button = self.document.buttons.len();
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
                    self.push_line(line, body);
                }
            }
            start += run.len();
        }
        if body.html.is_some() {
            self.join_wrapped_links(first_button);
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
        let subject = self.treating.message.head().text("subject").unwrap_or_default();
        let history = history::start(&texts, &subject).unwrap_or(texts.len());
        for facts in facts[history..].iter_mut().filter(|facts| !is_quote(facts.kind)) {
            (facts.kind, facts.inner) = (LineKind::Quote(1), LineKind::Quote(1));
        }
        let line = |((source, marked, starts_page), facts): ((&'a str, _, _), _)| BodyLine {
            source,
            start: source.as_ptr().addr() - body.text.as_ptr().addr(),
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

    fn push_line(&mut self, line: &BodyLine, body: &Body) {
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
        let has_own_styles =
            body.html.as_ref().is_some_and(|html| !html.within(line.start, line.source).is_empty());
        let mut text = self.marked_up(line, body, is_prose && !has_own_styles);
        if let Some(html) = body.html.as_ref().filter(|_| text.text == line.source) {
            html.apply(line.start, &mut text, body.treatments);
        }
        let content = prefix..text.text.len();
        text.styles.splice(0..0, [(0..prefix, style(kind)), (content, style(inner))]);
        if body.treatments.has(Treatment::Buttonize) {
            self.add_links(&mut text, is_prose || kind == LineKind::Signature);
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
    fn marked_up(&self, line: &BodyLine, body: &Body, is_prose: bool) -> Text {
        let treatments = body.treatments;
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
            // HTML has styles of its own, so its stars and slashes mean themselves.
            if treatments.has(Treatment::Emphasize) && body.html.is_none() {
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
    fn add_links(&self, text: &mut Text, is_prose: bool) {
        let mut links = self.treating.links(&text.text, None);
        // A link of HTML leads to its own target, whatever its text looks like.
        links.retain(|(place, _)| {
            let next = text.actions.partition_point(|(taken, _)| taken.end <= place.start);
            text.actions.get(next).is_none_or(|(taken, _)| taken.start >= place.end)
        });
        for (place, link) in links {
            if is_prose {
                text.add_link(place, link);
            } else if matches!(link, Link::Url(_) | Link::Function(..)) {
                text.actions.push((place, Action::Follow(link)));
            }
        }
    }
}
