//! The thread at the cursor, as a tree of boxes.
//!
//! Every leaf has a slot of its own, and an article has that of the first leaf under it. In a
//! horizontal tree the slots are lines; in a vertical one, columns.

use std::ops::Range;

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::Style;
use topi_core::config::summary::Direction as TreeDirection;
use topi_model::text::width;
use topi_rules::{Row, plain_text};

use super::Painter;
use crate::draw::rule;
use crate::theme;
use crate::visit::Visit;

fn slots(rows: &[Row], thread: Range<usize>) -> Vec<usize> {
    let is_leaf = |row: usize| usize::from(rows[row].end() == row + 1);
    thread.scan(0, |leaves, row| Some(std::mem::replace(leaves, *leaves + is_leaf(row)))).collect()
}

impl Visit {
    /// How many lines the tree would like, with its heading. `None` while it is off.
    pub fn tree_height(&self) -> Option<u16> {
        let (direction, thread, rows) = (self.tree?, self.thread().ok()?, self.summary().rows());
        let lines = match direction {
            TreeDirection::Horizontal => slots(rows, thread).last()? + 1,
            TreeDirection::Vertical => rows[thread].iter().map(|row| row.depth()).max()? * 2 + 1,
        };
        Some(u16::try_from(lines + 1).unwrap_or(u16::MAX))
    }
}

/// A window onto the whole drawing.
struct Canvas<'a> {
    buffer: &'a mut Buffer,
    area: Rect,
    left: usize,
    top: usize,
}

impl Canvas<'_> {
    fn columns(&self) -> Range<usize> {
        self.left..self.left + usize::from(self.area.width)
    }

    fn lines(&self) -> Range<usize> {
        self.top..self.top + usize::from(self.area.height)
    }

    fn put(&mut self, (x, y): (usize, usize), text: &str, style: Style) {
        if self.columns().contains(&x) && self.lines().contains(&y) {
            let (column, line) = ((x - self.left) as u16, (y - self.top) as u16);
            let room = usize::from(self.area.width - column);
            self.buffer.set_stringn(self.area.x + column, self.area.y + line, text, room, style);
        }
    }
}

fn clipped(range: Range<usize>, window: Range<usize>) -> Range<usize> {
    range.start.max(window.start)..range.end.min(window.end)
}

/// The first place to show, so that `wanted` is near the middle.
fn centred(wanted: usize, extent: usize, room: u16) -> usize {
    let room = usize::from(room);
    wanted.saturating_sub(room / 2).min(extent.saturating_sub(room))
}

pub(super) fn paint(painter: &Painter, area: Rect, buffer: &mut Buffer) {
    let visit = painter.visit;
    let (Some(direction), Ok(thread), Ok(here)) = (visit.tree, visit.thread(), visit.row()) else {
        return;
    };
    if area.is_empty() {
        return;
    }
    let style =
        if visit.is_in_tree() { theme::heading().patch(theme::CURSOR) } else { theme::FAINT };
    rule("thread", "", "", style, Rect { height: 1, ..area }, buffer);
    let area = Rect::new(area.x + 1, area.y + 1, area.width.saturating_sub(2), area.height - 1);

    let (rows, format) =
        (visit.summary().rows(), &visit.settings(&painter.app.client).tree_line_format);
    let label = |row| plain_text(&painter.spans(format, painter.signed(row), None));
    let (node, slots) = (width(&label(here)).max(1), slots(rows, thread.clone()));
    let place = |row: usize| match (direction, rows[row].depth(), slots[row - thread.start]) {
        (TreeDirection::Horizontal, depth, slot) => (depth * (node + 2), slot),
        (TreeDirection::Vertical, depth, slot) => (slot * (node + 1), depth * 2),
    };
    let (right, bottom) =
        thread.clone().map(place).fold((0, 0), |a, b| (a.0.max(b.0), a.1.max(b.1)));
    let left = centred(place(here).0 + node / 2, right + node, area.width);
    let mut canvas =
        Canvas { buffer, area, left, top: centred(place(here).1, bottom + 1, area.height) };

    for row in thread.clone() {
        let (x, y) = place(row);
        if let Some(parent) = rows[row].parent() {
            let next = Some(rows[row].end()).filter(|&next| next < rows[parent].end()).map(place);
            let joint = usize::from(row > parent + 1) * 2 + usize::from(next.is_some());
            let (end_x, end_y) = next.unwrap_or_default();
            if direction == TreeDirection::Horizontal {
                canvas.put((x - 2, y), ["──", "┬─", "└─", "├─"][joint], theme::FAINT);
                for y in clipped(y + 1..end_y, canvas.lines()) {
                    canvas.put((x - 2, y), "│", theme::FAINT);
                }
            } else {
                canvas.put((x + node / 2, y - 1), ["│", "├", "┐", "┬"][joint], theme::FAINT);
                let across = clipped(x + node / 2 + 1..end_x + node / 2, canvas.columns());
                for x in across {
                    canvas.put((x, y - 1), "─", theme::FAINT);
                }
            }
        }
        if canvas.columns().contains(&x) && canvas.lines().contains(&y) {
            let style =
                if row == here { theme::CURSOR } else { painter.styles(painter.signed(row))("n") };
            canvas.put((x, y), &label(row), style);
        }
    }
}
