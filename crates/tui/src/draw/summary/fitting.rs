//! Fitting a formatted line to the width of the list.

use topi_model::text::{expand_tabs, fitted, keep_start, width};
use topi_rules::Span;

/// What the further lines of a wrapped one start with.
const CONTINUATION: &str = "    ";
/// A subject gives way to what follows it, but keeps this much.
const LEAST_SUBJECT: usize = 16;

pub fn width_of(spans: &[Span]) -> usize {
    spans.iter().map(|span| width(&span.text)).sum()
}

pub fn subject_position(spans: &[Span]) -> Option<usize> {
    spans.iter().position(|span| matches!(span.field, "s" | "S" | "topic"))
}

/// Puts what follows `%&gap;` at the right edge, by widening the gap or by cutting the subject and
/// then the rest of what stands before it.
pub fn align(spans: &mut [Span], columns: usize) {
    let Some(gap) = spans.iter().position(|span| span.field == "gap") else { return };
    let subject = subject_position(&spans[..gap]).map(|index| (index, LEAST_SUBJECT));
    for (index, least) in subject.into_iter().chain((0..gap).rev().map(|index| (index, 0))) {
        let (excess, own) = (width_of(spans).saturating_sub(columns), width(&spans[index].text));
        if excess > 0 && own > least {
            let room = own.saturating_sub(excess).max(least);
            spans[index].text =
                if room == 0 { String::new() } else { fitted(&spans[index].text, room) };
        }
    }
    let lacking = columns.saturating_sub(width_of(spans));
    spans[gap].text.push_str(&" ".repeat(lacking));
}

pub fn wrapped(spans: Vec<Span>, columns: usize) -> Vec<Vec<Span>> {
    let columns = columns.max(2 * CONTINUATION.len());
    let (mut lines, mut line, mut room) = (Vec::new(), Vec::new(), columns);
    for span in spans {
        let text = expand_tabs(&span.text);
        let mut rest = &text[..];
        while width(rest) > room {
            let start = keep_start(rest, room);
            if start.is_empty() && room == columns - CONTINUATION.len() {
                break;
            }
            line.push(Span { text: start.into(), ..span });
            let indent = Span { text: CONTINUATION.into(), field: "", face: None };
            lines.push(std::mem::replace(&mut line, vec![indent]));
            (rest, room) = (&rest[start.len()..], columns - CONTINUATION.len());
        }
        room = room.saturating_sub(width(rest));
        line.push(Span { text: rest.into(), ..span });
    }
    lines.push(line);
    lines
}

#[cfg(test)]
mod tests {
    use super::*;

    fn aligned(subject: &str, columns: usize) -> String {
        let fields = [("topic", subject), ("tags", " [work]"), ("gap", " "), ("date", "14:02")];
        let mut spans = fields.map(|(field, text)| Span { text: text.into(), field, face: None });
        align(&mut spans, columns);
        topi_rules::plain_text(&spans)
    }

    #[test]
    fn the_subject_gives_way_first_and_the_date_stays_at_the_edge() {
        assert_eq!(aligned("Lunch", 22), "Lunch [work]     14:02");
        assert_eq!(
            aligned("Minutes of the annual meeting", 32),
            "Minutes of the ann… [work] 14:02"
        );
        assert_eq!(aligned("Minutes of the annual meeting", 26), "Minutes of the… [wo… 14:02");
    }
}
