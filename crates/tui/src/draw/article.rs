//! The article.

use std::num::NonZeroU16;
use std::ops::Range;

use ratatui::buffer::{Buffer, CellDiffOption};
use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::widgets::{Clear, Widget};
use ratatui_image::sliced::{SlicedImage, SlicedProtocol};
use topi_display::Treatment;
use topi_mime::{Message, Seal, Verdict};
use topi_model::text::{counted, width};
use topi_rules::{LineFormat, plain_text};

use super::{Areas, rule};
use crate::document::{Gutter, Pane};
use crate::theme;
use crate::visit::{Focus, Visit};

pub fn paint(visit: &Visit, pane: &Pane, areas: &Areas, buffer: &mut Buffer) {
    let is_focused = visit.focus == Focus::Article;
    paint_pane(pane, areas.article, buffer);
    let cells = Cells::new(pane, areas.article);
    cells.light(|text| visit.findings.words.places_in(text), buffer);
    if is_focused {
        cells.light_selection(buffer);
    }
    paint_divider(&format!("article {}", pane.id.number), is_focused, pane, areas, buffer);
}

/// Names the article by `format`. `of_summary` gives the fields of the summary's mode line.
pub fn paint_mode_line(
    format: &LineFormat,
    of_summary: impl Fn(&str) -> Option<String>,
    visit: &Visit,
    areas: &Areas,
    buffer: &mut Buffer,
) {
    const FLAGS: [(Treatment, char); 5] = [
        (Treatment::HideCitation, 'c'),
        (Treatment::HideHeaders, 'h'),
        (Treatment::HideSignature, 's'),
        (Treatment::Overstrike, 'o'),
        (Treatment::Emphasize, 'e'),
    ];
    let Some(pane) = visit.open_pane() else { return };
    let field = |field: &str| match field {
        "m" => Some(match pane.message.parts().count() {
            1 => String::new(),
            count => format!(" ({count} parts)"),
        }),
        "w" => {
            let flags =
                FLAGS.iter().filter(|(it, _)| pane.document.applied.has(*it)).map(|it| it.1);
            Some(flags.chain((!pane.message.seals.is_empty()).then_some('p')).collect())
        }
        _ => of_summary(field),
    };
    let name = plain_text(&format.render(field));
    // The styles of the usual name must not show through.

    Clear.render(areas.divider, buffer);
    paint_divider(name.trim(), visit.focus == Focus::Article, pane, areas, buffer);
}

fn paint_divider(name: &str, is_focused: bool, pane: &Pane, areas: &Areas, buffer: &mut Buffer) {
    let length = pane.document.lines.len();
    let place = match pane.visible(areas.article.height) {
        Range { start: 0, end } if end >= length => String::new(),
        Range { end, .. } if end >= length => "end".into(),
        Range { end, .. } => format!("{}%", end * 100 / length),
    };
    let style = if is_focused { theme::heading().patch(theme::CURSOR) } else { theme::FAINT };
    rule(name, &notes(pane).join(", "), &place, style, areas.divider, buffer);
}

/// Like [`paint_pane`], for a pane that has the keys.
pub fn paint_pane_with_selection(pane: &Pane, area: Rect, buffer: &mut Buffer) {
    paint_pane(pane, area, buffer);
    Cells::new(pane, area).light_selection(buffer);
}

/// The text, its margin and its pictures.
pub fn paint_pane(pane: &Pane, area: Rect, buffer: &mut Buffer) {
    let (cells, document) = (Cells::new(pane, area), &pane.document);
    for line in cells.lines.clone() {
        let row = cells.of(line, 0..u16::MAX);
        (&document.lines[line]).render(row, buffer);
        if let Some(gutter) = document.rows[line].gutter {
            let (sign, verdict) = sign_of(gutter);
            buffer.set_stringn(area.x, row.y, sign, area.width.into(), theme::seal(verdict));
        }
    }
    if let Some(pattern) = &pane.sought {
        cells.light(|text| pattern.find_iter(text).map(|it| it.range()).collect(), buffer);
    }
    cells.link_up(buffer);
    cells.paint_pictures(buffer);
}

/// The margin's sign, which differs from the others also without colour.
fn sign_of(gutter: Gutter) -> (&'static str, Verdict) {
    match gutter {
        Gutter::Label(verdict @ Verdict::Good) => ("✓", verdict),
        Gutter::Label(verdict @ Verdict::Doubtful) => ("?", verdict),
        Gutter::Label(verdict @ Verdict::Bad) => ("✗", verdict),
        Gutter::Signed(verdict @ Verdict::Good) => ("┃", verdict),
        Gutter::Encrypted(verdict @ Verdict::Good) => ("║", verdict),
        Gutter::Signed(verdict) | Gutter::Encrypted(verdict) => {
            (if verdict == Verdict::Bad { "!" } else { "┊" }, verdict)
        }
    }
}

/// What the divider says of the signatures, and then of the encryption.
pub fn seal_notes(message: &Message) -> impl Iterator<Item = &'static str> {
    let (encryptions, signatures): (Vec<&Seal>, Vec<&Seal>) =
        message.seals.iter().partition(|seal| seal.is_encryption);
    let has = |seals: &[&Seal], verdict| seals.iter().any(|seal| seal.verdict == verdict);
    let cover_all = |seals: &[&Seal]| {
        message.parts().zip(1..).all(|(part, number)| {
            part.mime_type().ends_with("-signature")
                || seals.iter().any(|seal| seal.parts.contains(&number))
        })
    };
    let signature = match &signatures[..] {
        [] => None,
        seals if has(seals, Verdict::Bad) => Some("BAD SIGNATURE"),
        seals if has(seals, Verdict::Doubtful) => Some("signature in doubt"),
        seals if cover_all(seals) => Some("signed"),
        _ => Some("partly signed"),
    };
    let encryption = match &encryptions[..] {
        [] => None,
        seals if has(seals, Verdict::Bad) || has(seals, Verdict::Doubtful) => Some("not decrypted"),
        seals if cover_all(seals) => Some("encrypted"),
        _ => Some("partly encrypted"),
    };
    signature.into_iter().chain(encryption)
}

fn notes(pane: &Pane) -> Vec<String> {
    let applied = pane.document.applied;
    let states = [
        (pane.wash.raw, "raw"),
        (applied.has(Treatment::Rot13), "rot13"),
        (applied.has(Treatment::FillArticle), "filled"),
        (applied.has(Treatment::Translate), "translated"),
        (pane.message.is_abridged, "abridged (A C)"),
    ];
    let states = states.into_iter().filter(|(is_on, _)| *is_on).map(|(_, note)| note);
    let mut notes: Vec<String> =
        seal_notes(&pane.message).chain(states).map(String::from).collect();
    notes.extend(pane.wash.charset.clone());
    let files = pane.document.attachments;
    notes.extend((files > 0).then(|| counted(files as u64, "attachment")));
    notes
}

/// Where the document's lines are on the screen.
struct Cells<'a> {
    pane: &'a Pane,
    /// Between the margins.
    area: Rect,
    lines: Range<usize>,
}

impl<'a> Cells<'a> {
    fn new(pane: &'a Pane, area: Rect) -> Self {
        let margin = pane.document.margin.min(area.width);
        let area =
            Rect { x: area.x + margin, width: area.width.saturating_sub(margin + 1), ..area };
        Self { pane, area, lines: pane.visible(area.height) }
    }

    /// The cells of these columns of a line in view.
    fn of(&self, line: usize, columns: Range<u16>) -> Rect {
        let [start, end] = [columns.start, columns.end].map(|column| column.min(self.area.width));
        Rect::new(
            self.area.x + start,
            self.area.y + (line - self.lines.start) as u16,
            end - start,
            1,
        )
    }

    /// Highlights what a search finds in the text of each line.
    fn light(&self, places_in: impl Fn(&str) -> Vec<Range<usize>>, buffer: &mut Buffer) {
        for line in self.lines.clone() {
            let text = self.pane.document.lines[line].to_string();
            let emphasis = if self.pane.found == Some(line) { theme::CURSOR } else { theme::PLAIN };
            for place in places_in(&text) {
                let [start, end] = [place.start, place.end].map(|at| width(&text[..at]) as u16);
                buffer.set_style(
                    self.of(line, start..end.max(start)),
                    theme::found().patch(emphasis),
                );
            }
        }
    }

    fn light_selection(&self, buffer: &mut Buffer) {
        let mut light = |line, columns, style: Style| {
            if self.lines.contains(&line) {
                buffer.set_style(self.of(line, columns), style);
            }
        };
        for (line, columns) in self.pane.selected_button().iter().flat_map(|button| &button.spots) {
            light(*line, columns.clone(), theme::CURSOR);
        }
        if let Some(selected) = self.pane.selected_lines() {
            let lines = self.lines.clone().filter(|line| selected.contains(line));
            for line in lines {
                light(line, 0..u16::MAX, theme::selection());
            }
        }
    }

    /// Tells the terminal of each URL (OSC 8). Every cell opens and closes the link by itself, so
    /// that none is left open however little of it is drawn again.
    fn link_up(&self, buffer: &mut Buffer) {
        let buttons = &self.pane.document.buttons;
        let first =
            buttons.partition_point(|it| it.spots.iter().all(|(line, _)| *line < self.lines.start));
        let in_view =
            buttons.iter().enumerate().skip(first).take_while(|it| it.1.line() < self.lines.end);
        for (id, button) in in_view {
            let Some(url) = &button.hyperlink else { continue };
            let spots = button.spots.iter().filter(|(line, _)| self.lines.contains(line));
            for at in spots.flat_map(|(line, columns)| self.of(*line, columns.clone()).positions())
            {
                let Some(cell) = buffer.cell_mut(at) else { continue };
                if matches!(cell.symbol().as_bytes(), [b'!'..=b'~']) {
                    let linked =
                        format!("\x1b]8;id={id};{url}\x1b\\{}\x1b]8;;\x1b\\", cell.symbol());
                    cell.set_symbol(&linked)
                        .set_diff_option(CellDiffOption::ForcedWidth(NonZeroU16::MIN));
                }
            }
        }
    }

    fn paint_pictures(&self, buffer: &mut Buffer) {
        let area = Rect { height: self.lines.len() as u16, ..self.area };
        for picture in &self.pane.document.pictures {
            let is_in_view = picture.line < self.lines.end && picture.end() > self.lines.start;
            let fits = picture.column + picture.drawing.size().width <= area.width;
            // The library would draw these rows past the bottom.
            let overflows = matches!(*picture.drawing, SlicedProtocol::Sliced(_))
                && picture.line < self.lines.start
                && picture.end() > self.lines.end;
            if is_in_view && fits && !overflows {
                let row = picture.line as i64 - self.lines.start as i64;
                SlicedImage::new(&picture.drawing, (picture.column as i16, row as i16).into())
                    .render(area, buffer);
            }
        }
    }
}
