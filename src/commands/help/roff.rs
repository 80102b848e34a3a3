//! A page as a manual page of section 7.

use clap_mangen::roff::{Inline, Roff, bold, italic, line_break, roman};
use pulldown_cmark::HeadingLevel;

use super::blocks::{Block, Line, Span, TIE, details, example_lines};

/// What is left of 80 columns after the margins of man and of an example.
const EXAMPLE_COLUMNS: usize = 67;
/// Code longer than this, such as a URL, may break after a slash or a question mark.
const LONGEST_WORD: usize = 60;
/// Stands for a place where a line may break without a space.
const BREAK: &str = "\u{200b}";

pub fn render(name: &str, blocks: &[Block]) -> String {
    let mut roff = Roff::new();
    let source = concat!("topi ", env!("CARGO_PKG_VERSION"));
    roff.control("TH", [name, "7", " ", source]);
    for block in blocks {
        match block {
            Block::Heading(HeadingLevel::H1, line) => {
                let title = [vec![roman(format!("{name} - "))], inlines(line)].concat();
                roff.control("SH", ["NAME"]).text(title).control("SH", ["DESCRIPTION"]);
                // A hyphen in a key or a setting would be taken for a part of it.
                roff.control("nh", []).control("ad", ["l"]);
            }
            Block::Heading(level, line) => {
                let request = if *level == HeadingLevel::H2 { "SH" } else { "SS" };
                roff.control(request, []).text(inlines(line));
            }
            Block::Paragraph { depth: 0, line, .. } => {
                roff.control("PP", []).text(inlines(line));
            }
            Block::Paragraph { depth, bullet, line } => {
                let margin = (depth * 4).to_string();
                roff.control("IP", [bullet.as_deref().unwrap_or(" "), margin.as_str()]);
                roff.text(inlines(line));
            }
            Block::Code(code) => {
                roff.control("PP", []).control("RS", ["4"]).control("nf", []);
                for line in example_lines(code, EXAMPLE_COLUMNS) {
                    roff.text([roman(line)]);
                }
                roff.control("fi", []).control("RE", []);
            }
            Block::Table { head, rows } => rows.iter().for_each(|row| entry(&mut roff, head, row)),
        }
    }
    roff.control("SH", ["SEE ALSO"]);
    roff.text([bold("topi"), roman("(1), "), bold("topi-manual"), roman("(7)")]);
    // Outside a UTF-8 locale, man drops a no-break space that is not written as an escape.
    roff.render().replace(TIE, "\\~").replace(BREAK, "\\:")
}

/// A table's row as a tagged paragraph, which fits a terminal of any width.
fn entry(roff: &mut Roff, head: &[Line], row: &[Line]) {
    let term = row.first().filter(|cell| !cell.is_empty());
    roff.control("TP", []).text(term.map_or_else(|| vec![roman("-")], |cell| inlines(cell)));
    let mut body = Vec::new();
    for (label, cell) in details(head, row) {
        if !body.is_empty() {
            // A line break leaves the next text unguarded against a leading full stop.
            body.extend([line_break(), italic("")]);
        }
        if let Some(label) = label {
            body.extend(inlines(label));
            body.push(roman(": "));
        }
        body.extend(inlines(cell));
    }
    roff.text(body);
}

fn inlines(line: &[Span]) -> Vec<Inline> {
    let mut inlines = Vec::new();
    for span in line {
        match span {
            Span::Text(text) => inlines.push(roman(text.as_str())),
            Span::Code(code) if code.split(' ').any(|word| word.len() > LONGEST_WORD) => {
                inlines.push(bold(Vec::from_iter(code.split_inclusive(['/', '?'])).join(BREAK)));
            }
            Span::Code(code) => inlines.push(bold(code.as_str())),
            Span::Topic(topic) => {
                inlines.extend([roman(" (see "), bold(format!("topi-{topic}")), roman("(7))")]);
            }
        }
    }
    inlines
}
