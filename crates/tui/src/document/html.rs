//! The styles and links of HTML, on the lines of its text.

use std::cell::Cell;

use ratatui::style::{Modifier, Style};
use topi_display::links::{Link, LinkKind};
use topi_display::restyling::carried_over;
use topi_display::{Treatment, Treatments};
use topi_mime::html::{Look, Page, Span};

use super::Action;
use super::layout::{Layout, Text};
use crate::theme;

/// Each line of a link copies its URL. Further lines are only text.
const MAX_BYTES_OF_A_LINK: usize = 256 << 10;

pub struct Markup<'a> {
    page: &'a Page,
    spans: Vec<Span>,
    /// For each of the page's links: where it leads, if topi would follow it, and the bytes spent.
    links: Vec<(Option<Link>, Cell<usize>)>,
}

fn style_of(look: Look) -> Style {
    let modifiers = [
        (look.is_bold, Modifier::BOLD),
        (look.is_italic, Modifier::ITALIC),
        (look.is_underlined, Modifier::UNDERLINED),
        (look.is_struck, Modifier::CROSSED_OUT),
        (look.is_faint, Modifier::DIM),
    ];
    let modifiers = modifiers.into_iter().filter(|(is_on, _)| *is_on).map(|(_, it)| it).collect();
    if look.is_heading { theme::heading() } else { theme::PLAIN }.add_modifier(modifiers)
}

impl<'a> Markup<'a> {
    /// For the page's text as it is once `washed`, with links of these `kinds`.
    pub fn new(page: &'a Page, washed: &str, kinds: &[LinkKind]) -> Self {
        let link = |url: &String| Link::from_url(url).filter(|link| kinds.contains(&link.kind()));
        let links = page.links.iter().map(|url| (link(url), Cell::new(0))).collect();
        Self { page, spans: carried_over(page, washed), links }
    }

    /// The spans of the line that lies at `start` in the text.
    pub fn within(&self, start: usize, line: &str) -> &[Span] {
        let spans = &self.spans[self.spans.partition_point(|it| it.place.end <= start)..];
        &spans[..spans.partition_point(|it| it.place.start < start + line.len())]
    }

    fn link(&self, index: usize) -> Option<Link> {
        let (link, spent) = &self.links[index];
        let before = spent.replace(spent.get() + self.page.links[index].len());
        link.as_ref().filter(|_| before < MAX_BYTES_OF_A_LINK).cloned()
    }

    pub fn apply(&self, start: usize, text: &mut Text, treatments: Treatments) {
        let end = start + text.text.len();
        for span in self.within(start, &text.text) {
            let place = span.place.start.max(start) - start..span.place.end.min(end) - start;
            let link = span.look.link.filter(|_| treatments.has(Treatment::Buttonize));
            if let Some(link) = link.and_then(|index| self.link(index)) {
                text.add_link(place.clone(), link);
            }
            text.styles.push((place, style_of(span.look)));
        }
    }
}

impl Layout<'_> {
    /// Makes one button of the pieces of a link, among the buttons from `first` on.
    pub fn join_wrapped_links(&mut self, first: usize) {
        let mut buttons = self.document.buttons.split_off(first);
        buttons.dedup_by(|next, kept| {
            let is_near = kept.spots.last().is_some_and(|(line, _)| next.line() <= line + 1);
            let is_same =
                is_near && matches!(kept.action, Action::Follow(_)) && kept.action == next.action;
            if is_same {
                kept.spots.append(&mut next.spots);
            }
            is_same
        });
        self.document.buttons.append(&mut buttons);
    }
}
