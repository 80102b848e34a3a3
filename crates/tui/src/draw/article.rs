//! The article.

use ratatui::buffer::Buffer;
use ratatui::layout::{Margin, Rect};
use ratatui::widgets::Widget;
use topi_model::text::{counted, width};

use super::{Areas, rule};
use crate::document::Pane;
use crate::theme;
use crate::visit::{Focus, Visit};

pub fn paint(visit: &Visit, pane: &Pane, areas: &Areas, buffer: &mut Buffer) {
    let lines = &pane.document.lines;
    let is_focused = visit.focus == Focus::Article;
    let selected =
        pane.button.filter(|_| is_focused).map(|index| pane.document.buttons[index].line);
    for ((index, line), area) in
        lines.iter().enumerate().skip(pane.top).zip(areas.article.inner(Margin::new(1, 0)).rows())
    {
        let area = Rect { width: area.width.min(line.width() as u16), ..area };
        line.render(area, buffer);
        let text = if visit.sought.is_empty() { String::new() } else { line.to_string() };
        for place in visit.sought.iter().flat_map(|phrase| phrase.places_in(&text)) {
            let word = Rect {
                x: area.x + width(&text[..place.start]) as u16,
                width: width(&text[place]) as u16,
                ..area
            };
            buffer.set_style(word.intersection(area), theme::found());
        }
        if selected == Some(index) {
            buffer.set_style(area, theme::CURSOR);
        }
    }
    let place = match (pane.top, pane.top + usize::from(areas.article.height)) {
        (0, end) if end >= lines.len() => String::new(),
        (_, end) if end >= lines.len() => "end".into(),
        (_, end) => format!("{}%", end * 100 / lines.len()),
    };
    let wash = &pane.wash;
    let notes = [
        (wash.raw, "raw"),
        (wash.rot13, "rot13"),
        (wash.fill, "filled"),
        (pane.message.is_abridged, "abridged (A C)"),
    ];
    let mut notes: Vec<String> =
        notes.iter().filter(|(on, _)| *on).map(|(_, note)| note.to_string()).collect();
    let files = pane.document.attachments;
    notes.extend((files > 0).then(|| counted(files as u64, "attachment")));
    let style = if is_focused { theme::heading().patch(theme::CURSOR) } else { theme::FAINT };
    rule(
        &format!("article {}", pane.id.number),
        &notes.join(", "),
        &place,
        style,
        areas.divider,
        buffer,
    );
}
