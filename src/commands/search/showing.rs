//! Fuzzy hits, snippets and facets as text.

use std::io::{self, IsTerminal};

use topi_model::text::{counted, keep_start, width};
use topi_reader::{Facet, Found, Hit, Reader, SearchOptions, Snippet};

use crate::output::Format;
use crate::{Failure, Output};

/// Text shows so many values of a facet. JSON has all.
const MOST_VALUES: usize = 10;
const LONGEST_VALUE: usize = 48;
const LONGEST_BAR: u64 = 30;

fn suggestion(correction: &str) -> String {
    format!("did you mean: {correction}")
}

/// Tells a terminal what `--fuzzy` would find for a query that has found nothing.
pub fn hint_at_fuzzy_hits(
    reader: &Reader,
    query: &str,
    options: &SearchOptions,
    output: &mut Output,
) {
    if !io::stderr().is_terminal() {
        return;
    }
    // The search itself has succeeded, so a failure here is not its failure.
    if let Ok(hint) = reader.fuzzy_hint(query, options).map(|outcome| outcome.value)
        && hint.count > 0
    {
        output
            .notices
            .push(format!("no exact hits; --fuzzy shows {}", counted(hint.count, "fuzzy hit")));
        output.notices.extend(hint.correction.as_deref().map(suggestion));
    }
}

fn snippet_line(Snippet { text, matches, attachment, .. }: &Snippet) -> String {
    let mut line = attachment.as_ref().map_or("    ".into(), |name| format!("    {name}: "));
    let mut done = 0;
    for bytes in matches {
        line.extend([&text[done..bytes.start], "[", &text[bytes.clone()], "]"]);
        done = bytes.end;
    }
    line + &text[done..]
}

/// A hit that is not exact has a `~` before its line.
pub fn print_hits(found: &Found, output: &mut Output) -> Result<(), Failure> {
    let has_fuzzy = found.hits.iter().any(|hit| !hit.exact);
    let lines = |hit: &Hit| {
        let label = if !hit.exact {
            "~ "
        } else if has_fuzzy {
            "  "
        } else {
            ""
        };
        match hit.snippet.as_ref().filter(|snippet| !snippet.text.is_empty()) {
            Some(snippet) => format!("{label}{}\n{}", hit.article.line, snippet_line(snippet)),
            None => format!("{label}{}", hit.article.line),
        }
    };
    output.notices.extend(found.correction.as_deref().map(suggestion));
    found.hits.iter().try_for_each(|hit| output.print(hit, lines))
}

fn facet_lines(values: &[Facet]) -> Vec<String> {
    let is_over_time = matches!(values[0].facet, "year" | "date");
    let shown = &values[..if is_over_time { values.len() } else { values.len().min(MOST_VALUES) }];
    let most = shown.iter().map(|it| it.count).max().unwrap_or(1);
    let columns = shown.iter().map(|it| width(&it.value)).filter(|&it| it <= LONGEST_VALUE).max();
    let line = |Facet { facet, value, count, label, .. }: &Facet| {
        let after = match *facet {
            "date" => "█".repeat((count * LONGEST_BAR).div_ceil(most) as usize),
            _ if label != value => keep_start(label, LONGEST_VALUE).into(),
            _ => String::new(),
        };
        let padding = " ".repeat(columns.unwrap_or(0).saturating_sub(width(value)));
        format!("{facet:<10} {count:>7}  {value}{padding}  {after}").trim_end().to_owned()
    };
    let mut lines = Vec::from_iter(shown.iter().map(line));
    if shown.len() < values.len() {
        lines.push(format!(
            "{:<10} {:>7}  and {} more",
            values[0].facet,
            "",
            values.len() - shown.len()
        ));
    }
    lines
}

pub fn print_facets(facets: &[Facet], output: &mut Output) -> Result<(), Failure> {
    if output.format == Format::Json {
        return facets.iter().try_for_each(|facet| output.print(facet, |_| String::new()));
    }
    let mut lines = facets.chunk_by(|a, b| a.facet == b.facet).flat_map(facet_lines);
    lines.try_for_each(|line| output.print(&line, String::clone))
}
