//! Setting blocks as lines of a given width.

use std::ops::Range;

use topi_model::text::width;

use super::blocks::{Block, Content, Look, Styled};
use super::characters::is_ideographic;
use super::grid;

/// However deep a text is indented, it has so many columns.
const LEAST_ROOM: usize = 16;
const MAX_RULE: usize = 72;

/// The pieces of a text that no line break may divide, without the spaces between them.
pub fn words(text: &str) -> impl Iterator<Item = Range<usize>> {
    let mut end = 0;
    std::iter::from_fn(move || {
        let start = end + text[end..].find(|c| c != ' ')?;
        let mut rest = text[start..].char_indices();
        let mut last = rest.next()?.1;
        let ends_word = |&(_, c): &(usize, char)| {
            let before = std::mem::replace(&mut last, c);
            let clings = || {
                "、。，．！？：；）」』ー\u{3099}\u{309a}".contains(c) || c.is_ascii_punctuation()
            };
            c == ' '
                || (is_ideographic(c)
                    && (is_ideographic(before) || before.is_alphanumeric())
                    && !clings())
        };
        end = rest.find(ends_word).map_or(text.len(), |(at, _)| start + at);
        Some(start..end)
    })
}

/// The lines of a text, of which there is at least one. A longer word is not broken.
pub fn wrap(text: &str, room: usize) -> Vec<Range<usize>> {
    let (mut lines, mut line, mut used) = (Vec::new(), 0..0, 0);
    if text.len() <= room {
        line.end = text.len();
    } else {
        for word in words(text) {
            let (gap, own) = (word.start - line.end, width(&text[word.clone()]));
            if used + gap + own <= room {
                (line.end, used) = (word.end, used + gap + own);
            } else {
                lines.extend((used > 0).then_some(line));
                (line, used) = (word, own);
            }
        }
    }
    lines.push(line);
    lines
}

pub fn rule(columns: usize, out: &mut Styled, has_looks: bool) {
    out.push(&"─".repeat(columns), Look { is_faint: has_looks, ..Look::default() });
}

fn is_blank(block: &Block) -> bool {
    matches!(&block.content, Content::Preformatted(line) if line.text.is_empty())
}

/// Joins neighbouring tables that are rows of one, and drops rules that part nothing.
fn tidied(blocks: Vec<Block>) -> Vec<Block> {
    let is_void = |block: &Block| is_blank(block) || matches!(block.content, Content::Rule);
    let mut kept: Vec<Block> = Vec::with_capacity(blocks.len());
    for mut block in blocks.into_iter().skip_while(is_void) {
        if let Some(last) = kept.last_mut().filter(|last| last.indent == block.lead) {
            match (&mut last.content, &mut block.content) {
                (Content::Rule, Content::Rule) => continue,
                (Content::Table(above), Content::Table(below))
                    if above.loose_columns.is_some()
                        && above.loose_columns == below.loose_columns =>
                {
                    above.rows.append(&mut below.rows);
                    continue;
                }
                _ => {}
            }
        }
        kept.push(block);
    }
    while kept.pop_if(|block| is_void(block)).is_some() {}
    kept
}

fn end_line(out: &mut Styled) {
    out.truncate(out.text.trim_end_matches(' ').len());
    out.text.push('\n');
}

pub fn set(blocks: Vec<Block>, columns: usize, has_looks: bool) -> Styled {
    let blocks = tidied(blocks);
    let mut out = Styled::default();
    for (index, block) in blocks.iter().enumerate() {
        let above = blocks[..index].last().filter(|it| !is_blank(it) && !is_blank(block));
        if let Some(above) = above.filter(|_| block.has_gap_above) {
            // An empty line within a quote has its marks.
            let shared = above.indent.chars().zip(block.indent.chars()).take_while(|(a, b)| a == b);
            out.text.extend(shared.map(|(mark, _)| mark));
            end_line(&mut out);
        }
        let room = columns.saturating_sub(block.indent.len()).max(LEAST_ROOM);
        let mut lead: &str = &block.lead;
        let mut put = |line: &Styled, piece: Range<usize>| {
            out.text += std::mem::replace(&mut lead, &block.indent);
            out.append_piece(line, piece);
            end_line(&mut out);
        };
        match &block.content {
            Content::Prose(line) => {
                for piece in wrap(&line.text, room) {
                    put(line, piece);
                }
            }
            Content::Preformatted(line) => put(line, 0..line.text.len()),
            Content::Rule => {
                let mut line = Styled::default();
                rule(room.min(MAX_RULE), &mut line, has_looks);
                put(&line, 0..line.text.len());
            }
            Content::Table(table) => {
                for line in grid::lines(table, room, has_looks) {
                    put(&line, 0..line.text.len());
                }
            }
        }
    }
    out
}
