//! A page as plain text.

use pulldown_cmark::HeadingLevel;
use topi_display::wrapping::wrap;
use topi_model::text::width;

use super::blocks::{Block, Line, Span, TIE, details, example_lines};

const COLUMNS: usize = 79;
/// The least room in which a table's last column is still pleasant to read.
const NARROWEST: usize = 36;

pub fn render(blocks: &[Block]) -> String {
    let mut text = String::new();
    let mut follows_short_item = false;
    for next in blocks {
        let lines = block(next);
        let is_item = matches!(next, Block::Paragraph { bullet: Some(_), .. });
        if !(text.is_empty() || is_item && follows_short_item) {
            text.push('\n');
        }
        follows_short_item = is_item && lines.lines().count() == 1;
        text += &lines;
    }
    text.replace(TIE, " ")
}

fn block(block: &Block) -> String {
    match block {
        Block::Heading(level, line) => {
            let title = plain(line);
            let rule = if *level == HeadingLevel::H1 { "=" } else { "-" };
            format!("{title}\n{}\n", rule.repeat(width(&title)))
        }
        Block::Paragraph { depth, bullet, line } => {
            let bullet = bullet.as_ref().map(|bullet| format!("{bullet} ")).unwrap_or_default();
            hanging(&format!("{bullet:>margin$}", margin = depth * 4), &plain(line))
        }
        Block::Code(code) => {
            let lines = example_lines(code, COLUMNS - 4);
            lines.iter().map(|line| ended(&format!("    {line}"))).collect()
        }
        Block::Table { head, rows } => columns(head, rows).unwrap_or_else(|| list(head, rows)),
    }
}

fn plain(line: &[Span]) -> String {
    let text = |span: &Span| match span {
        Span::Text(text) => text.clone(),
        Span::Code(code) => format!("`{code}`"),
        Span::Topic(topic) => format!(" (topi{TIE}help{TIE}{topic})"),
    };
    line.iter().map(text).collect()
}

fn ended(line: &str) -> String {
    format!("{}\n", line.trim_end())
}

/// Wraps `text` in the room to the right of `start`.
fn hanging(start: &str, text: &str) -> String {
    let margin = " ".repeat(width(start));
    let mut lines = String::new();
    for piece in wrap(text, COLUMNS.saturating_sub(margin.len()).max(1), "") {
        let before = if lines.is_empty() { start } else { margin.as_str() };
        lines += &ended(&format!("{before}{piece}"));
    }
    lines
}

/// A table in which only the last column wraps, if there is room for that.
fn columns(head: &[Line], rows: &[Vec<Line>]) -> Option<String> {
    let cells = |row: &[Line]| Vec::from_iter(row.iter().map(|cell| plain(cell)));
    let mut table = vec![cells(head)];
    table.extend(rows.iter().map(|row| cells(row)));
    let widest = |column: usize| {
        table.iter().filter_map(|row| row.get(column)).map(|cell| width(cell)).max().unwrap_or(0)
    };
    let widths = Vec::from_iter((0..head.len()).map(widest));
    let (last, others) = widths.split_last()?;
    let room = COLUMNS.checked_sub(others.iter().sum::<usize>() + 2 * widths.len())?;
    if room < NARROWEST.min(*last) {
        return None;
    }
    table.insert(1, widths.iter().map(|&size| "-".repeat(size.min(room))).collect());
    let mut lines = String::new();
    for row in &table {
        let mut start = String::from("  ");
        for (cell, size) in row.iter().zip(others) {
            start += cell;
            start += &" ".repeat(size + 2 - width(cell));
        }
        lines += &hanging(&start, row.last()?);
    }
    Some(lines)
}

fn list(head: &[Line], rows: &[Vec<Line>]) -> String {
    let mut entries = Vec::new();
    for row in rows {
        let term = row.first().filter(|cell| !cell.is_empty());
        let mut entry = term.map(|cell| hanging("  ", &plain(cell))).unwrap_or_default();
        for (label, cell) in details(head, row) {
            let label = label.map(|label| plain(label) + ": ").unwrap_or_default();
            entry += &hanging("      ", &format!("{label}{}", plain(cell)));
        }
        entries.push(entry);
    }
    entries.join("\n")
}
