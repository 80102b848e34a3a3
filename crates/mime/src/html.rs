//! HTML as readable text. Nothing is ever fetched.
//!
//! A page is parsed (`dom`), given its styles (`sheet`, `selectors`, `style`), read into blocks (`reading`,
//! `tables`) and set at a width (`layout`, `grid`). Each step takes linear time.

mod blocks;
pub(crate) mod characters;
mod dom;
mod grid;
mod layout;
mod line;
mod links;
mod lists;
mod reading;
mod sanitize;
mod selectors;
mod sheet;
mod stripping;
mod style;
mod tables;
#[cfg(test)]
mod tests;
mod values;

use std::panic::catch_unwind;

pub use blocks::{Look, Span};
pub(crate) use links::LONG_URL;
pub use sanitize::{RemoteContent, Sanitized, escaped, sanitize};

/// Past this size, or past the budget of [`dom`], the tags are just dropped.
pub const MAX_BYTES: usize = 8 << 20;

/// What the text of a page is wanted for. No form has what the page hides.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Form {
    /// With styles, and with the targets of links kept apart from the text.
    Screen,
    /// With numbered links, whose targets are listed at the end.
    Text,
    /// Like `Text`, without the long targets, which mostly identify the recipient.
    Quote,
    /// Only the words, with those that describe pictures, and none broken by wrapping.
    Search,
    /// Like `Search`, without the pictures.
    Preview,
}

impl Form {
    fn is_laid_out(self) -> bool {
        !matches!(self, Self::Search | Self::Preview)
    }
}

/// Printable lines without tabs.
#[derive(Debug, Default)]
pub struct Page {
    pub text: String,
    /// In order, and none over the end of a line. Only [`Form::Screen`] has any.
    pub spans: Vec<Span>,
    /// The targets of the links that are shown, each once.
    pub links: Vec<String>,
}

/// The page, `width` columns wide. Long words and preformatted lines may be wider.
pub fn render(html: &str, form: Form, width: usize) -> Page {
    let html = if html.len() > MAX_BYTES { stripping::without_data(html) } else { html.into() };
    let html = &*html;
    // Whatever one message does to the parser must not stop a whole group.
    let page = catch_unwind(|| {
        let dom = dom::parse(Some(html).filter(|it| it.len() <= MAX_BYTES)?)?;
        let (blocks, links) = reading::read(&dom, form, style::Inherited::of_page(html));
        let width = if form.is_laid_out() { width.max(20) } else { usize::MAX };
        let mut set = layout::set(blocks, width, form == Form::Screen);
        if matches!(form, Form::Text | Form::Quote) {
            links.list_under(&mut set.text);
        }
        Some(Page { text: set.text, spans: set.spans, links: links.targets })
    });
    let stripped = || Page { text: stripping::without_tags(html), ..Page::default() };
    page.ok().flatten().unwrap_or_else(stripped)
}

/// Text for reading, `width` columns wide, with numbered links listed at the end.
pub fn to_text(html: &str, width: usize) -> String {
    render(html, Form::Text, width).text
}

/// Text for searching: only the words that a reader sees, none broken by wrapping.
pub fn to_words(html: &str) -> String {
    render(html, Form::Search, 0).text
}

/// [`to_words`], and where the links lead. A target with percent escapes is followed by its
/// decoded form.
pub fn to_words_and_links(html: &str) -> (String, Vec<String>) {
    let page = render(html, Form::Search, 0);
    (page.text, page.links.into_iter().flat_map(links::with_decoded).collect())
}
