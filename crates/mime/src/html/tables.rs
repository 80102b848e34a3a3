//! Telling tables of data from those that only arrange a page.
//!
//! Senders mark neither kind reliably, and one table is often both. So each row is judged by what
//! its cells hold. Rows of short texts keep their columns; the cells of other rows flow.

use std::ops::Range;

use super::blocks::{Block, Cell, Content, Styled, Table};
use super::dom::Node;
use super::grid;
use super::style::Style;

const MAX_COLUMNS: usize = 100;
/// The most characters and lines of a cell: in a table that says that it has data, and in others.
const DATA_CELL: (usize, usize) = (2000, 30);
const PLAIN_CELL: (usize, usize) = (300, 5);
/// In characters, spaces aside: a label, a short text, a bullet, and a row that fits on a line.
const LABEL: usize = 20;
const SHORT: usize = 50;
const MARKER: usize = 3;
const LINE: usize = 64;
/// The width of a table within a cell.
const INNER_WIDTH: usize = 60;

struct DraftCell {
    /// Indexes of its blocks.
    blocks: Range<usize>,
    columns: usize,
    rows: usize,
    is_header: bool,
    is_right_aligned: bool,
}

struct Row {
    cells: Vec<DraftCell>,
    is_head: bool,
    is_caption: bool,
}

/// A table that is being read. Its cells' blocks lie among the page's, one after another.
pub struct Draft {
    rows: Vec<Row>,
    cells: Vec<DraftCell>,
    start: usize,
    end: usize,
    indentation: usize,
    is_presentation: bool,
    /// It has a border, a caption, a head or such a role.
    claims_data: bool,
    has_shape_of_data: bool,
}

/// What one cell holds.
#[derive(Default)]
struct Holding {
    length: usize,
    lines: usize,
    has_heading: bool,
    has_table: bool,
    is_figure: bool,
    ends_in_colon: bool,
}

/// Such as `2`, `$7.50` or `1 200 kr`.
pub fn is_figure(text: &str) -> bool {
    text.len() <= 24
        && text.contains(|c: char| c.is_ascii_digit())
        && text.chars().filter(|c| c.is_alphabetic()).count() <= 3
}

/// What the cells of a row hold, for those that have text.
fn holdings(row: &Row, blocks: &[Block]) -> Vec<Holding> {
    let holding = |cell: &DraftCell| {
        let mut all = Holding::default();
        for block in &blocks[cell.blocks.clone()] {
            all.length += block.length;
            all.has_heading |= block.is_heading;
            match &block.content {
                Content::Table(table) => {
                    (all.has_table, all.lines) = (true, all.lines + table.rows.len());
                }
                Content::Prose(line) | Content::Preformatted(line) => {
                    (all.is_figure, all.lines) = (is_figure(&line.text), all.lines + 1);
                    all.ends_in_colon = line.text.ends_with(':');
                }
                Content::Rule => {}
            }
        }
        all
    };
    row.cells.iter().map(holding).filter(|it| it.lines > 0).collect()
}

fn has_columns(cells: &[Holding]) -> bool {
    cells.iter().filter(|cell| cell.length > 0).count() > 1
}

/// Whether a row with no others like it still belongs on one line.
fn stands_alone(cells: &[Holding]) -> bool {
    let [first, .., last] = cells else { return false };
    let length: usize = cells.iter().map(|cell| cell.length).sum();
    (cells.len() == 2 && (1..=MARKER).contains(&first.length))
        || (last.is_figure && last.lines == 1)
        || (length <= LINE && cells.iter().all(|cell| cell.lines == 1))
}

/// The lines of a cell. A table of one row within it is just a line.
fn lines_of(blocks: impl Iterator<Item = Block>, indentation: usize) -> Vec<Styled> {
    let mut lines = Vec::new();
    for block in blocks {
        match block.content {
            Content::Prose(text) | Content::Preformatted(text) => {
                let lead = block.lead.chars().skip(indentation).collect();
                let mut line = Styled { text: lead, spans: Vec::new() };
                line.append(&text);
                lines.push(line);
            }
            Content::Table(table) if table.rows.len() > 1 => {
                lines.extend(grid::lines(&table, INNER_WIDTH, false));
            }
            Content::Table(table) => lines.extend(table.rows.iter().map(|row| {
                let mut line = Styled::default();
                for piece in row.iter().flat_map(|cell| &cell.lines) {
                    line.pad(usize::from(!line.text.is_empty()));
                    line.append(piece);
                }
                line
            })),
            Content::Rule => {}
        }
    }
    lines
}

/// The columns of each cell, or `None` if there would be too many.
fn places(rows: &[Row]) -> Option<Vec<Range<usize>>> {
    let (mut places, mut free_from_row) = (Vec::new(), [0; MAX_COLUMNS]);
    for (index, row) in rows.iter().enumerate() {
        let mut column = 0;
        for cell in &row.cells {
            while *free_from_row.get(column)? > index {
                column += 1;
            }
            let end = MAX_COLUMNS.min(column + cell.columns);
            free_from_row[column..end].fill(index + cell.rows);
            places.push(column..end);
            column = end;
        }
    }
    Some(places)
}

impl Draft {
    /// Its blocks will begin at `start`, and have so many characters of `indentation`.
    pub fn new(node: &Node, start: usize, indentation: usize) -> Self {
        let role = node.attribute("role").unwrap_or_default();
        let has_border = node.attribute("border").is_some_and(|it| !it.starts_with('0'));
        Self {
            rows: Vec::new(),
            cells: Vec::new(),
            start,
            end: start,
            indentation,
            is_presentation: matches!(role, "presentation" | "none"),
            claims_data: has_border || matches!(role, "table" | "grid"),
            has_shape_of_data: false,
        }
    }

    /// The blocks since the last cell and up to `end` are this one's.
    pub fn add_cell(&mut self, node: &Node, style: &Style, end: usize) {
        let span = |name| node.attribute(name).and_then(|it| it.parse::<u32>().ok()).unwrap_or(1);
        self.cells.push(DraftCell {
            blocks: std::mem::replace(&mut self.end, end)..end,
            columns: span("colspan").max(1) as usize,
            // Zero stands for all the rows that follow.
            rows: span("rowspan").checked_sub(1).map_or(u16::MAX.into(), |more| more as usize + 1),
            is_header: node.tag() == "th",
            is_right_aligned: style.is_right_aligned,
        });
    }

    pub fn add_caption(&mut self, end: usize) {
        let blocks = std::mem::replace(&mut self.end, end)..end;
        let cell =
            DraftCell { blocks, columns: 1, rows: 1, is_header: false, is_right_aligned: false };
        let mut cells = std::mem::take(&mut self.cells);
        cells.push(cell);
        self.rows.push(Row { cells, is_head: false, is_caption: true });
        self.claims_data = true;
    }

    pub fn end_row(&mut self, is_in_head: bool) {
        let cells = std::mem::take(&mut self.cells);
        let is_head = is_in_head
            || (cells.len() > 1 && cells.iter().all(|it| it.is_header || it.blocks.is_empty()));
        self.claims_data |= is_in_head;
        self.rows.push(Row { cells, is_head, is_caption: false });
    }

    fn has_data(&self) -> bool {
        ((self.claims_data && !self.is_presentation) || self.has_shape_of_data)
            && self.rows.len() > 1
    }

    /// Some newsletters make every column a header cell, which then heads nothing.
    fn has_headers(&self) -> bool {
        let cells = || self.rows.iter().flat_map(|row| &row.cells);
        cells().any(|cell| cell.is_header) && cells().any(|cell| !cell.is_header)
    }

    fn may_keep_columns(&self, row: &Row, cells: &[Holding]) -> bool {
        let (length, lines) = if self.has_data() { DATA_CELL } else { PLAIN_CELL };
        let count = |fits: fn(&Holding) -> bool| cells.iter().filter(|cell| fits(cell)).count();
        let is_too_large = cells.iter().any(|it| it.length > length || it.lines > lines);
        let only_wraps = !has_columns(cells) && count(|cell| cell.has_table) > 0;
        let has_story = count(|cell| cell.has_heading && cell.lines > 1 && cell.length > SHORT) > 0
            && count(|cell| cell.is_figure) == 0;
        if row.is_caption || is_too_large || only_wraps || has_story {
            false
        } else if self.has_data() {
            true
        } else if cells.last().is_some_and(|last| last.is_figure && last.lines == 1) {
            count(|cell| cell.length > SHORT) <= 2
        } else {
            // Beside a long text only a label may stand, and not a menu or another text.
            let long = if self.is_presentation {
                count(|it| it.length > LABEL)
            } else {
                count(|it| it.length > SHORT)
            };
            let has_label = cells.first().is_some_and(|first| {
                first.lines == 1
                    && (!self.is_presentation || first.length <= MARKER || first.ends_in_colon)
            });
            count(|cell| cell.has_heading || (cell.has_table && cell.lines > 1)) == 0
                && long <= 1
                && (has_label || count(|cell| cell.length > SHORT) == 0)
                && (!self.is_presentation || count(|cell| cell.lines > 2) == 0)
        }
    }

    /// Whether it has the shape of data: rows that mostly have as many cells, with only labels in
    /// the first, or with only short texts in all.
    fn looks_like_data(&self, held: &[Vec<Holding>]) -> bool {
        let columns = self.rows.iter().map(|row| row.cells.len()).max().unwrap_or(0);
        let all = || held.iter().flatten();
        let is_within = |cell: &Holding, most| cell.lines == 1 && (1..=most).contains(&cell.length);
        let has_head = has_columns(&held[0])
            && held[0].len() + 1 >= columns
            && held[0].iter().all(|cell| is_within(cell, LABEL))
            && (held[0].len() > 2 || (held.len() > 2 && !self.is_presentation));
        let is_terse = !self.is_presentation
            && held.iter().any(|row| has_columns(row))
            && all().all(|it| is_within(it, SHORT));
        let whole_rows = self.rows.iter().filter(|row| row.cells.len() == columns).count();
        let spans_rows = self.rows.iter().flat_map(|row| &row.cells).any(|cell| cell.rows > 1);
        (has_head || is_terse)
            && (whole_rows * 2 > self.rows.len() || spans_rows)
            && all().all(|cell| !cell.has_heading && !cell.has_table)
    }

    /// The runs of rows that keep their columns.
    fn grids(&self, held: &[Vec<Holding>]) -> Vec<Range<usize>> {
        let may = self.rows.iter().zip(held).map(|(row, it)| self.may_keep_columns(row, it));
        let (mut grids, mut end) = (Vec::new(), 0);
        for run in Vec::from_iter(may).chunk_by(|a, b| a == b) {
            let rows = end..end + run.len();
            end = rows.end;
            if !run[0] {
                continue;
            }
            let is_wide = |&row: &usize| self.rows[row].cells.len() > 1 && !held[row].is_empty();
            let full = rows.clone().filter(|&row| has_columns(&held[row])).count();
            if full > 1 || (full == 1 && self.has_data()) {
                let (first, last) = (rows.clone().find(is_wide), rows.clone().rfind(is_wide));
                let last = if self.has_data() { Some(rows.end - 1) } else { last };
                grids.extend(first.zip(last).map(|(first, last)| first..last + 1));
            } else {
                grids.extend(rows.filter(|&row| stands_alone(&held[row])).map(|row| row..row + 1));
            }
        }
        grids
    }

    /// Replaces the blocks of rows that keep their columns by tables. True if the last block is
    /// then a table that should stand apart from what follows.
    pub fn arrange(mut self, blocks: &mut Vec<Block>) -> bool {
        if self.rows.iter().all(|row| row.cells.len() < 2) {
            return false;
        }
        let held = Vec::from_iter(self.rows.iter().map(|row| holdings(row, blocks)));
        self.claims_data |= self.has_headers();
        self.has_shape_of_data = self.looks_like_data(&held);
        let grids = self.grids(&held);
        let mut own = blocks.split_off(self.start).into_iter();
        let mut next = self.start;
        for grid in grids {
            let rows = &self.rows[grid];
            let cells = || rows.iter().flat_map(|row| &row.cells);
            let (Some(places), Some(first)) = (places(rows), cells().next()) else { continue };
            blocks.extend(own.by_ref().take(first.blocks.start - next));
            let count: usize = cells().map(|cell| cell.blocks.len()).sum();
            blocks.extend(self.table(rows, places, own.by_ref().take(count).collect()));
            next = first.blocks.start + count;
        }
        blocks.extend(own);
        let last = blocks[self.start..].last().map(|block| &block.content);
        matches!(last, Some(Content::Table(table)) if table.rows.len() > 1)
    }

    fn table(&self, rows: &[Row], places: Vec<Range<usize>>, blocks: Vec<Block>) -> Option<Block> {
        let first = blocks.first()?;
        let outer = |text: &str| text.chars().take(self.indentation).collect();
        let (lead, indent) = (outer(&first.lead), outer(&first.indent));
        let has_gap_above = first.has_gap_above || rows.len() > 1;
        let length = blocks.iter().map(|block| block.length).sum();
        let is_empty = |row: &Row| row.cells.iter().all(|cell| cell.blocks.is_empty());
        let mut table = Table {
            rows: Vec::new(),
            head_rows: rows.iter().position(|row| !row.is_head || is_empty(row)).unwrap_or(0),
            loose_columns: places.iter().map(|it| it.end).max().filter(|_| !self.has_data()),
        };
        let (mut blocks, mut places) = (blocks.into_iter(), places.into_iter());
        for row in rows {
            let mut cells = Vec::new();
            for (cell, columns) in row.cells.iter().zip(places.by_ref()) {
                let lines = lines_of(blocks.by_ref().take(cell.blocks.len()), self.indentation);
                if !lines.is_empty() {
                    cells.push(Cell { lines, columns, is_right_aligned: cell.is_right_aligned });
                }
            }
            if !cells.is_empty() || (self.has_data() && self.claims_data && row.cells.len() > 1) {
                table.rows.push(cells);
            }
        }
        let content = Content::Table(table);
        Some(Block { content, lead, indent, has_gap_above, is_heading: false, length })
    }
}
