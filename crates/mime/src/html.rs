//! HTML as readable text. Nothing is ever fetched.

mod bounded;
mod links;
mod lists;
mod sanitize;

use std::panic::{AssertUnwindSafe, catch_unwind};

use html2text::RcDom;
use html2text::config::{self, Config};
use html2text::render::{TextDecorator, TrivialDecorator};
pub use sanitize::{RemoteContent, Sanitized, escaped, sanitize};

/// Past this size, or past the budget of [`bounded`], the tags are just dropped.
pub const MAX_BYTES: usize = 8 << 20;

/// Text for reading, `width` columns wide, with numbered links listed at the end.
pub fn to_text(html: &str, width: usize) -> String {
    let config = config::plain().link_footnotes(true).no_link_wrapping();
    let text = render(config, html, width.max(20), |_| {});
    // Layout tables leave long runs of empty lines.
    let mut tidy = String::new();
    for line in text.lines().map(str::trim_end) {
        if !line.is_empty() || !(tidy.is_empty() || tidy.ends_with("\n\n")) {
            tidy.extend([line, "\n"]);
        }
    }
    tidy
}

/// Text for searching: only the words that a reader sees, none broken by wrapping.
pub fn to_words(html: &str) -> String {
    to_words_and_links(html).0
}

/// [`to_words`], and where the links lead.
pub fn to_words_and_links(html: &str) -> (String, Vec<String>) {
    let (config, mut targets) = (config::with_decorator(TrivialDecorator::new()), Vec::new());
    (render(config, html, 1 << 20, |tree| targets = links::targets(tree)), targets)
}

fn render<D: TextDecorator>(
    config: Config<D>,
    html: &str,
    width: usize,
    inspect: impl FnOnce(&RcDom),
) -> String {
    if html.len() > MAX_BYTES {
        return without_tags(html);
    }
    // Mail uses tables for layout, so cells are read one after another.
    let config = config.raw_mode(true).allow_width_overflow().unicode_strikeout(false);
    // Whatever one message does to the layout library must not stop a whole group.
    let laid_out = catch_unwind(AssertUnwindSafe(|| {
        let dom = bounded::parse(html)?;
        inspect(&dom);
        let tree = config.dom_to_render_tree(&dom).ok()?;
        config.render_to_string(tree, width).ok()
    }));
    laid_out.ok().flatten().unwrap_or_else(|| without_tags(html))
}

fn without_tags(html: &str) -> String {
    let pieces = html.split('<').map(|piece| piece.split_once('>').map_or(piece, |(_, text)| text));
    let lines = pieces.map(str::trim).filter(|text| !text.is_empty());
    lines.flat_map(|text| [text, "\n"]).collect()
}
