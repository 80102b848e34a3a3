//! Setting a table in columns, or row under row if it is too wide for that.

use std::ops::Range;

use topi_model::text::width;

use super::blocks::{Cell, Styled, Table};
use super::layout::{rule, words, wrap};
use super::tables::is_figure;

const GUTTER: usize = 2;
const MAX_WIDTH: usize = 250;
/// A longer header is not repeated before each value.
const MAX_LABEL: usize = 80;
/// Row under row, so many rows have lines for their empty cells.
const MAX_FULL_ROWS: usize = 500;

#[derive(Clone, Default)]
struct Column {
    /// The width of its longest word, and of its longest line.
    least: usize,
    natural: usize,
    has_words: bool,
    width: usize,
    start: usize,
}

struct Grid<'a> {
    table: &'a Table,
    /// The columns of the table in which any cell starts. The others only made room.
    used: Vec<usize>,
    columns: Vec<Column>,
}

fn measure(cell: &Cell) -> (usize, usize) {
    let lines = || cell.lines.iter().map(|line| &line.text);
    let least = lines().flat_map(|text| words(text).map(|word| width(&text[word]))).max();
    (least.unwrap_or(0), lines().map(|text| width(text)).max().unwrap_or(0))
}

impl<'a> Grid<'a> {
    fn new(table: &'a Table) -> Self {
        let mut used = Vec::from_iter(table.rows.iter().flatten().map(|cell| cell.columns.start));
        used.sort_unstable();
        used.dedup();
        let mut grid = Self { table, columns: vec![Column::default(); used.len()], used };
        for (index, row) in table.rows.iter().enumerate() {
            for cell in row {
                let span = grid.span(cell);
                if let [column] = &mut grid.columns[span] {
                    let (least, natural) = measure(cell);
                    column.least = column.least.max(least);
                    column.natural = column.natural.max(natural);
                    // The first row may be a head that is not marked as one.
                    column.has_words |= (index >= table.head_rows.max(1) || table.rows.len() == 1)
                        && !cell.lines.iter().all(|line| is_figure(&line.text));
                }
            }
        }
        for row in &table.rows {
            for (index, cell) in row.iter().enumerate() {
                grid.widen_for(cell, index + 1 == row.len());
            }
        }
        grid
    }

    fn span(&self, cell: &Cell) -> Range<usize> {
        let index = |column: usize| self.used.partition_point(|&used| used < column);
        index(cell.columns.start)..index(cell.columns.end)
    }

    /// Makes room for a cell of several columns. The last of its row may stick out instead.
    fn widen_for(&mut self, cell: &Cell, is_last: bool) {
        let span = self.span(cell);
        if span.len() > 1 && !is_last {
            let (least, natural) = measure(cell);
            let columns = &mut self.columns[span];
            let gutters = GUTTER * (columns.len() - 1);
            let sum = |of: fn(&Column) -> usize| gutters + columns.iter().map(of).sum::<usize>();
            let (has_least, has_natural) = (sum(|it| it.least), sum(|it| it.natural));
            columns[0].least += least.saturating_sub(has_least);
            columns[0].natural += natural.saturating_sub(has_natural);
        }
    }

    /// Narrows the widest columns until all fit, and gives the whole width if they then do.
    fn fit(&mut self, room: usize) -> Option<usize> {
        let gutters = GUTTER * self.columns.len().saturating_sub(1);
        let capped = |column: &Column, cap: usize| column.natural.min(cap).max(column.least);
        let total = |cap| gutters + self.columns.iter().map(|it| capped(it, cap)).sum::<usize>();
        let cap = (1..=room).rev().find(|&cap| total(cap) <= room)?;
        let (whole, mut start) = (total(cap), 0);
        for column in &mut self.columns {
            (column.start, column.width) = (start, capped(column, cap));
            start += column.width + GUTTER;
        }
        Some(whole)
    }

    fn row(&self, cells: &[Cell], room: usize) -> Vec<Styled> {
        // Each line, and how wide it is so far.
        let mut lines = vec![(Styled::default(), 0)];
        for (index, cell) in cells.iter().enumerate() {
            let columns = &self.columns[self.span(cell)];
            let (Some(first), Some(last)) = (columns.first(), columns.last()) else { continue };
            let end = last.start + last.width;
            let sticks_out = columns.len() > 1 && index + 1 == cells.len();
            let own_room = if sticks_out { room } else { end } - first.start;
            let is_right = cell.is_right_aligned || (columns.len() == 1 && !first.has_words);
            let pieces = cell.lines.iter().flat_map(|line| {
                wrap(&line.text, own_room).into_iter().map(move |piece| (line, piece))
            });
            for (number, (text, piece)) in pieces.enumerate() {
                if number == lines.len() {
                    lines.push(Default::default());
                }
                let (line, used) = &mut lines[number];
                let own = width(&text.text[piece.clone()]);
                let start = if is_right { end.saturating_sub(own) } else { 0 }.max(first.start);
                line.pad(start.saturating_sub(*used).max(usize::from(*used > 0)));
                line.append_piece(text, piece);
                *used = start + own;
            }
        }
        lines.into_iter().map(|(line, _)| line).collect()
    }

    fn in_columns(&self, room: usize, whole: usize, has_looks: bool) -> Vec<Styled> {
        let rows = Vec::from_iter(self.table.rows.iter().map(|row| self.row(row, room)));
        let is_tall = |row: &Vec<Styled>| row.len() > 1;
        let mut lines = Vec::new();
        for (index, row) in rows.iter().enumerate() {
            if index > 0 && index == self.table.head_rows {
                let mut line = Styled::default();
                rule(whole, &mut line, has_looks);
                lines.push(line);
            } else if index > 0 && (is_tall(row) || is_tall(&rows[index - 1])) {
                lines.push(Styled::default());
            }
            lines.extend_from_slice(row);
        }
        lines
    }

    /// How many rows are the head, and what they call each column. A first row of data that has
    /// no figures is taken for a head.
    fn labels(&self) -> Option<(usize, Vec<Styled>)> {
        let Table { rows, head_rows, loose_columns } = self.table;
        let texts = || rows[0].iter().flat_map(|cell| &cell.lines).map(|line| &line.text);
        let seems_head =
            rows.len() > 1 && loose_columns.is_none() && !texts().any(|it| is_figure(it));
        let count = Some(usize::from(seems_head).max(*head_rows));
        let count = count.filter(|count| (1..rows.len()).contains(count))?;
        let mut labels = vec![Styled::default(); self.used.len()];
        for cell in rows[..count].iter().flatten() {
            for label in &mut labels[self.span(cell)] {
                for line in &cell.lines {
                    label.pad(usize::from(!label.text.is_empty()));
                    label.append(line);
                }
                if label.text.len() > MAX_LABEL {
                    return None;
                }
            }
        }
        Some((count, labels))
    }

    fn stacked(&self, room: usize) -> Vec<Styled> {
        let ((head_rows, labels), mut lines) = (self.labels().unwrap_or_default(), Vec::new());
        for (index, row) in self.table.rows[head_rows..].iter().enumerate() {
            lines.extend((!lines.is_empty()).then(Styled::default));
            let (mut cells, mut column) = (row.iter().peekable(), 0);
            while column < self.used.len() {
                let cell = cells.next_if(|cell| self.span(cell).start <= column);
                let mut whole = labels.get(column).cloned().unwrap_or_default();
                if !whole.text.is_empty() {
                    whole.text += if whole.text.ends_with(':') { " " } else { ": " };
                }
                column += 1;
                for line in cell.iter().flat_map(|cell| &cell.lines) {
                    whole.append(line);
                    for piece in wrap(&whole.text, room) {
                        let mut line = Styled::default();
                        line.append_piece(&whole, piece);
                        lines.push(line);
                    }
                    whole = Styled::default();
                }
                if !whole.text.is_empty() && index < MAX_FULL_ROWS {
                    lines.push(whole);
                }
            }
        }
        lines
    }
}

pub fn lines(table: &Table, room: usize, has_looks: bool) -> Vec<Styled> {
    let (mut grid, room) = (Grid::new(table), room.min(MAX_WIDTH));
    match grid.fit(room) {
        Some(whole) => grid.in_columns(room, whole, has_looks),
        None => grid.stacked(room),
    }
}
