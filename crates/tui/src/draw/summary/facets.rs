//! The facets beside the results of a search.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};
use ratatui::widgets::Widget;
use topi_core::FacetValue;
use topi_model::text::{fitted, safe_line, width};

use crate::theme;
use crate::visit::{Choice, Visit};

const BARS: [char; 9] = [' ', '▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];

/// One bar a column. A period with any hit gets at least the lowest bar.
fn bars(periods: &[FacetValue], columns: usize) -> String {
    let merged = periods.chunks(periods.len().div_ceil(columns.max(1)).max(1));
    let counts = Vec::from_iter(merged.map(|run| run.iter().map(|it| it.count).sum::<u64>()));
    let most = counts.iter().copied().max().unwrap_or(0).max(1);
    let bar =
        |column: usize| BARS[(counts[column * counts.len() / columns] * 8).div_ceil(most) as usize];
    (0..columns).map(bar).collect()
}

fn ends(left: &str, right: &str, columns: usize) -> String {
    let left = fitted(&safe_line(left), columns.saturating_sub(width(right) + 1));
    format!("{left}{}", " ".repeat(columns.saturating_sub(width(&left) + width(right))))
}

/// The lines of the panel, each with the key that it stands for.
fn lines(visit: &Visit, area: Rect) -> Vec<(Line<'static>, Option<&'static str>)> {
    let (columns, mut lines) = (usize::from(area.width).saturating_sub(2), Vec::new());
    if let periods @ [first, .., last] = visit.findings.periods() {
        let from = first.label.split("..").next().unwrap_or_default();
        let to = last.label.rsplit("..").next().unwrap_or_default();
        let dates = ends(from, to, columns) + to;
        lines.push((Line::styled(format!(" {}", bars(periods, columns)), theme::accent()), None));
        lines.push((Line::styled(format!(" {dates}"), theme::FAINT), None));
    }
    let choices = visit.findings.choices(visit.hits());
    let facets = Vec::from_iter(choices.chunk_by(|a, b| a.kind == b.kind));
    let room = usize::from(area.height).saturating_sub(lines.len());
    let fits =
        |&most: &usize| facets.iter().map(|it| it.len().min(most) + 2).sum::<usize>() <= room;
    let most = (1..=choices.len()).rev().find(fits).unwrap_or(1);
    for facet in facets {
        lines.push((Line::default(), None));
        lines.push((Line::styled(format!(" {}", facet[0].kind.title()), theme::STRONG), None));
        for Choice { key, value, .. } in facet.iter().take(most) {
            let count = value.count.to_string();
            let spans = [
                Span::styled(format!(" {key} "), theme::accent()),
                Span::raw(ends(&value.label, &count, columns.saturating_sub(2))),
                Span::styled(count, theme::FAINT),
            ];
            lines.push((Line::from_iter(spans), Some(*key)));
        }
    }
    lines
}

/// The key of the value on a line of the screen.
pub fn key_at(visit: &Visit, area: Rect, y: u16) -> Option<&'static str> {
    lines(visit, area).get(usize::from(y.checked_sub(area.y)?))?.1
}

pub fn paint(visit: &Visit, area: Rect, buffer: &mut Buffer) {
    if !area.is_empty() {
        for ((line, _), row) in lines(visit, area).into_iter().zip(area.rows()) {
            line.render(row, buffer);
        }
    }
}
