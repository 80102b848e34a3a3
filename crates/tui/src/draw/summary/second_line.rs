//! What a list has besides its articles' own lines: previews, snippets, and the label of the fuzzy
//! hits.

use topi_core::Snippet;
use topi_model::text::safe_line;
use topi_rules::Span;

use super::fitting::{subject_position, width_of};
use crate::app::App;
use crate::keymap::{self, Mode};
use crate::visit::Visit;

/// In a list that is this wide, the second line starts under the subject.
const WIDE_LIST: usize = 110;
const INDENT: usize = 4;

fn span(field: &'static str, text: impl Into<String>) -> Span<'static> {
    Span { text: text.into(), field, face: None }
}

fn spans_of(snippet: &Snippet) -> Vec<Span<'static>> {
    let source = snippet.attachment.iter().map(|name| format!("{}: ", safe_line(name)));
    let (mut spans, mut end) = (Vec::from_iter(source.map(|text| span("source", text))), 0);
    for found in &snippet.matches {
        spans.push(span("preview", &snippet.text[end..found.start]));
        spans.push(span("found", &snippet.text[found.clone()]));
        end = found.end;
    }
    spans.push(span("preview", &snippet.text[end..]));
    spans
}

/// The preview or the snippet under a row's own `line`, if the list shows those.
pub fn of(
    app: &App,
    visit: &Visit,
    row: usize,
    line: &[Span],
    columns: usize,
) -> Option<Vec<Span<'static>>> {
    if app.line_height(visit) == 1 {
        return None;
    }
    let subject = subject_position(line).filter(|_| columns >= WIDE_LIST);
    let indent = subject.map_or(INDENT, |subject| width_of(&line[..subject]).min(columns / 3));
    let (mut spans, id) =
        (vec![span("preview", " ".repeat(indent))], visit.article_of_line(row).id);
    if !app.shows_snippets(visit) {
        spans.extend(visit.previews.get(id).map(|preview| span("preview", &preview.text)));
    } else if let Some(Some(snippet)) = visit.findings.snippets.get(&id) {
        spans.append(&mut spans_of(snippet));
    }
    Some(spans)
}

/// The line that sets the fuzzy hits apart from the exact ones.
pub fn fuzzy_label(app: &App, visit: &Visit, columns: usize) -> Vec<Span<'static>> {
    let name = if visit.findings.like.is_some() { "Messages like it" } else { "Near matches" };
    let mut spans = vec![span("rule", "─ "), span("label", name), span("rule", " ")];
    if let Some(query) = &visit.findings.correction {
        spans.push(span("advice", format!(" Did you mean: {} ", safe_line(query))));
        if app.preview.is_none() {
            let key = keymap::key_of(&Mode::Summary.with_minor_modes(), "search-corrected");
            spans.push(span("rule", format!("({key}) ")));
        }
    }
    spans.push(span("rule", "─".repeat(columns.saturating_sub(width_of(&spans)))));
    spans
}
