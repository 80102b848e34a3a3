//! The headers of an article.

use ratatui::style::Style;
use topi_core::services::display::TreatedPart;
use topi_display::links::Link;
use topi_display::{Treatment, Treatments};
use topi_model::mail::Head;

use super::Action;
use super::layout::{Layout, Text, Wrapping};
use crate::theme;

/// A longer header is cut short until it is unfolded or all headers are shown.
const HEADER_LINES: usize = 2;
/// Values are not aligned with that of a header with a longer name.
const MAX_LABEL_COLUMNS: usize = 40;

impl Layout<'_> {
    pub fn push_head(&mut self, head: &Head) {
        let treatments = self.treatments(TreatedPart::Head);
        let usual_dates = &self.treating.config.date_headers;
        let dates = self.wash.date.as_ref().map_or(&usual_dates[..], std::slice::from_ref);
        let headers = self.treating.headers(head, treatments, dates);
        let is_tidy = treatments.has(Treatment::HideHeaders);
        let is_aligned = is_tidy && !treatments.has(Treatment::LeadingWhitespace);
        let is_folded = treatments.has(Treatment::FoldHeaders);
        let is_whole = !is_tidy || is_folded || treatments.has(Treatment::UnfoldHeaders);
        let labels = headers.iter().map(|(name, _)| name.len() + 1);
        let longest = labels.filter(|&it| is_aligned && it <= MAX_LABEL_COLUMNS).max();
        let indent = " ".repeat(longest.map_or(4, |longest| longest + 1));
        for (name, value) in headers {
            let is_subject = name.eq_ignore_ascii_case("subject");
            let wrapping = Wrapping {
                columns: if is_folded { self.fill_column() } else { self.room() },
                indent: (&indent, theme::PLAIN),
                most_lines: if is_whole || is_subject { usize::MAX } else { HEADER_LINES },
            };
            let text = self.header(&name, &value, longest.unwrap_or(0), treatments);
            self.push_wrapped(text, wrapping);
        }
    }

    fn header(&self, name: &str, value: &str, label_width: usize, treatments: Treatments) -> Text {
        let label = format!("{:label_width$} ", format!("{name}:"));
        let source = format!("{name}: {value}");
        let mut text = Text::new(format!("{label}{value}"), theme::PLAIN);
        if treatments.has(Treatment::HighlightHeaders) {
            text.styles.push((0..name.len() + 1, theme::header_name()));
            text.styles.push((label.len()..text.text.len(), self.header_style(name, &source)));
        }
        if treatments.has(Treatment::ButtonizeHead) {
            for (place, link) in self.treating.links(value, Some(name)) {
                let place = label.len() + place.start..label.len() + place.end;
                // A head full of underlined addresses would be restless.
                match link {
                    Link::Mail(_) => text.actions.push((place, Action::Follow(link))),
                    link => text.add_link(place, link),
                }
            }
        }
        Text { source: Some(source), ..text }
    }

    fn header_style(&self, name: &str, line: &str) -> Style {
        let rule =
            self.treating.config.header_style.iter().find(|rule| rule.regexp.0.is_match(line));
        let usual = if name.eq_ignore_ascii_case("subject") { theme::STRONG } else { theme::PLAIN };
        rule.map_or(usual, |rule| theme::style(&rule.style))
    }
}
