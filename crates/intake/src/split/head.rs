//! The text that rules are matched against.

use topi_model::mail::{Head, charset, split_head};

/// Gnus cuts longer lines, and rules must see the same.
const MAX_COLUMNS: usize = 2048;
/// Rules see no more of a head.
const MAX_HEAD_BYTES: usize = 256 << 10;

/// A line for each header, and then an empty one. Encoded words stay, unless it `decodes`.
pub fn head_text(message: &[u8], decodes: bool) -> String {
    let block = split_head(&message[..message.len().min(MAX_HEAD_BYTES)]).0;
    let lines = if decodes {
        let fields = Head::new(block, None).all();
        fields.into_iter().map(|(name, value)| format!("{name}: {value}")).collect()
    } else {
        unfolded(&charset::decode_unlabelled(block, None))
    };
    let mut text: String = lines.iter().flat_map(|line| [cut(line), "\n"]).collect();
    text.push('\n');
    text
}

fn unfolded(block: &str) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for line in block.lines() {
        let text = line.trim_start_matches([' ', '\t']);
        match lines.last_mut().filter(|_| text.len() < line.len()) {
            Some(_) if text.is_empty() => {}
            Some(last) => last.extend([" ", text]),
            None => lines.push(line.into()),
        }
    }
    lines
}

fn cut(line: &str) -> &str {
    let mut column = 0;
    let is_past = |c: char| {
        let is_past = column >= MAX_COLUMNS;
        column += if c == '\t' { 8 - column % 8 } else { 1 };
        is_past
    };
    line.find(is_past).map_or(line, |end| &line[..end])
}
