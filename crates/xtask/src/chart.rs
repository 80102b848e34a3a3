//! A picture of the targets in docs/performance.md, drawn from its tables.

use std::fmt::Write;

const ROW: usize = 20;
const LABELS: f64 = 400.0;
/// Where a bar ends if its target is just met, and how much longer each doubling makes it.
const LINE: f64 = LABELS + 150.0;
const DOUBLING: f64 = 45.0;

fn number(cell: &str) -> Option<f64> {
    cell.split('±')
        .next()?
        .trim_matches(|c: char| !c.is_ascii_digit())
        .replace(',', "")
        .parse()
        .ok()
}

/// A target's name, what was measured, by what factor that is better than wanted, and the verdict.
fn target(line: &str) -> Option<(&str, &str, f64, &str)> {
    let ["", name, wanted, measured, verdict, ""] =
        line.split('|').map(str::trim).collect::<Vec<_>>()[..]
    else {
        return None;
    };
    let ratio = number(measured)? / number(wanted)?;
    match wanted.chars().next()? {
        '≥' => Some((name, measured, ratio, verdict)),
        '≤' => Some((name, measured, 1.0 / ratio, verdict)),
        _ => None,
    }
}

pub fn draw(markdown: &str) -> String {
    let targets: Vec<_> = markdown.lines().filter_map(target).collect();
    let height = (targets.len() + 2) * ROW;
    let mut svg = format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"860\" height=\"{height}\" font-family=\"sans-serif\" font-size=\"12\">\n\
         <rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>\n"
    );
    for ((name, measured, margin, verdict), row) in targets.into_iter().zip(2..) {
        let (y, colour) = (row * ROW, if verdict == "met" { "#3a8f6b" } else { "#c8553d" });
        let end = (LINE + margin.log2() * DOUBLING).clamp(LABELS + 2.0, 780.0);
        let name = name.replace('&', "&amp;").replace('<', "&lt;");
        writeln!(svg, "<text x=\"{}\" y=\"{y}\" text-anchor=\"end\">{name}</text>", LABELS - 8.0)
            .unwrap();
        writeln!(
            svg,
            "<rect x=\"{LABELS}\" y=\"{}\" width=\"{:.0}\" height=\"14\" fill=\"{colour}\"/>",
            y - 11,
            end - LABELS
        )
        .unwrap();
        writeln!(svg, "<text x=\"{:.0}\" y=\"{y}\">{measured}</text>", end.max(LINE) + 6.0)
            .unwrap();
    }
    svg + &format!(
        "<path d=\"M{LINE} 22V{height}\" stroke=\"#222\"/>\n\
         <text x=\"{LINE}\" y=\"16\" text-anchor=\"middle\">target (longer is better; logarithmic)</text>\n</svg>\n"
    )
}
