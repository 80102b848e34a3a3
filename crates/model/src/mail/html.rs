//! HTML as readable text. Nothing is ever fetched.

use std::panic::{AssertUnwindSafe, catch_unwind};

use html2text::config::{self, Config};
use html2text::render::{TextDecorator, TrivialDecorator};

/// Past either limit the tags are just dropped, since laying out would take too long.
pub const MAX_BYTES: usize = 8 << 20;
pub const MAX_DEPTH: usize = 400;

/// Text for reading, `width` columns wide, with numbered links listed at the end.
pub fn to_text(html: &str, width: usize) -> String {
    let config = config::plain().link_footnotes(true).no_link_wrapping();
    let text = render(config, html, width.max(20));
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
    render(config::with_decorator(TrivialDecorator::new()), html, 1 << 20)
}

fn render<D: TextDecorator>(config: Config<D>, html: &str, width: usize) -> String {
    if html.len() > MAX_BYTES || nests_too_deep(html) {
        return without_tags(html);
    }
    // Mail uses tables for layout, so cells are read one after another.
    let config = config.raw_mode(true).allow_width_overflow().unicode_strikeout(false);
    // Whatever one message does to the layout library must not stop a whole group.
    let laid_out =
        catch_unwind(AssertUnwindSafe(|| config.string_from_read(html.as_bytes(), width)));
    laid_out.ok().and_then(Result::ok).unwrap_or_else(|| without_tags(html))
}

fn nests_too_deep(html: &str) -> bool {
    const NEED_NO_CLOSING: [&str; 15] = [
        "br", "p", "img", "hr", "li", "td", "tr", "th", "meta", "link", "input", "option", "col",
        "dd", "dt",
    ];
    let mut depth = 0_usize;
    html.split('<').skip(1).any(|tag| {
        let closes = tag.starts_with('/');
        let name = tag.trim_start_matches('/').split(|c: char| !c.is_ascii_alphanumeric()).next();
        let name = name.unwrap_or_default();
        if !name.is_empty() && !NEED_NO_CLOSING.iter().any(|n| n.eq_ignore_ascii_case(name)) {
            depth = if closes { depth.saturating_sub(1) } else { depth + 1 };
        }
        depth > MAX_DEPTH
    })
}

fn without_tags(html: &str) -> String {
    let pieces = html.split('<').map(|piece| piece.split_once('>').map_or(piece, |(_, text)| text));
    let lines = pieces.map(str::trim).filter(|text| !text.is_empty());
    lines.flat_map(|text| [text, "\n"]).collect()
}
