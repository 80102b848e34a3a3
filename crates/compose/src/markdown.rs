//! The HTML that goes beside a text written in Markdown.
//!
//! The text may quote a stranger, so nothing in it can become markup of its own, a script or a
//! picture that is fetched.

use pulldown_cmark::{Event, Options, Parser, Tag, TagEnd, html};
use topi_mime::html::escaped;

use crate::answer::without_signature;
use crate::{Draft, Error, Result};

/// Says how the text is written: `markdown` or `plain`.
pub const MARKUP: &str = "Markup";
const MARKDOWN: &str = "markdown";
const QUOTE_STYLE: &str = "margin:0 0 0 .8ex;border-left:1px solid #ccc;padding-left:1ex";

impl Draft {
    /// Whether the text goes with an HTML alternative. News, patches and a text with a type of
    /// its own never do.
    pub fn is_markdown(&self) -> bool {
        self.get(MARKUP).is_some_and(|it| it.eq_ignore_ascii_case(MARKDOWN))
            && !self.is_news()
            && !self.body.contains("\n@@ -")
            && self.get("Content-Type").is_none()
    }

    pub fn set_markdown(&mut self, is_markdown: bool) {
        self.set_or_remove(MARKUP, if is_markdown { MARKDOWN } else { "" });
    }

    pub(crate) fn check_markup(&self) -> Result<()> {
        let is_known = |word: &&str| [MARKDOWN, "plain"].contains(&&*word.to_lowercase());
        match self.all(MARKUP).find(|word| !is_known(word)) {
            Some(word) => Err(Error::UnknownMarkup(word.into())),
            None => Ok(()),
        }
    }
}

/// Ends a quotation where its marks end. Markdown would take the answer right below it, or a
/// line that is quoted less deeply, for more of the same paragraph.
fn with_quotations_ended(text: &str) -> String {
    let (mut ended, mut depth_above, mut is_code) = (String::new(), 0, false);
    for line in text.lines() {
        let marks = line.chars().take_while(|c| *c == '>' || *c == ' ');
        let depth = if line.starts_with('>') { marks.filter(|c| *c == '>').count() } else { 0 };
        if depth < depth_above && !is_code {
            ended += &">".repeat(depth);
            ended.push('\n');
        }
        is_code ^= line.starts_with("```") || line.starts_with("~~~");
        ended.extend([line, "\n"]);
        depth_above = depth;
    }
    ended
}

fn is_harmless(url: &str) -> bool {
    let scheme = url.split_once(':').map(|(scheme, _)| scheme.to_ascii_lowercase());
    scheme.is_some_and(|it| ["http", "https", "mailto", "tel"].contains(&it.as_str()))
}

pub(crate) fn to_html(text: &str) -> String {
    let body = without_signature(text);
    let source = with_quotations_ended(body);
    let options = Options::ENABLE_TABLES | Options::ENABLE_STRIKETHROUGH;
    // For each open link or picture, whether it has been kept as a link.
    let mut links = Vec::new();
    let events = Parser::new_ext(&source, options).filter_map(|event| match event {
        Event::Html(text) => Some(Event::InlineHtml(escaped(&text).replace('\n', "<br>\n").into())),
        Event::InlineHtml(text) => Some(Event::Text(text)),
        Event::Start(Tag::HtmlBlock) => Some(Event::Start(Tag::Paragraph)),
        Event::End(TagEnd::HtmlBlock) => Some(Event::End(TagEnd::Paragraph)),
        // In mail, a line ends where its writer ended it.
        Event::SoftBreak => Some(Event::HardBreak),
        Event::Start(Tag::BlockQuote(_)) => Some(Event::Html(
            format!("<blockquote type=\"cite\" style=\"{QUOTE_STYLE}\">\n").into(),
        )),
        Event::Start(
            Tag::Link { link_type, dest_url, title, id }
            | Tag::Image { link_type, dest_url, title, id },
        ) => {
            let is_kept = link_type == pulldown_cmark::LinkType::Email || is_harmless(&dest_url);
            links.push(is_kept);
            is_kept.then_some(Event::Start(Tag::Link { link_type, dest_url, title, id }))
        }
        Event::End(TagEnd::Link | TagEnd::Image) => {
            links.pop()?.then_some(Event::End(TagEnd::Link))
        }
        other => Some(other),
    });
    let mut page = String::from("<!DOCTYPE html>\n<html><body>\n");
    html::push_html(&mut page, events);
    let signature = text[body.len()..].trim_end();
    if !signature.is_empty() {
        page += &format!("<p>{}</p>\n", escaped(signature).replace('\n', "<br>\n"));
    }
    page + "</body></html>\n"
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_habits_of_mail_survive() {
        let page = to_html("> Soup?\n**Yes**, at\nnoon\n-- \nAnn *Lee*\n");
        let wanted = "<p>Soup?</p>\n</blockquote>\n<p><strong>Yes</strong>, at<br />\nnoon</p>\n\
                      <p>-- <br>\nAnn *Lee*</p>";
        assert!(page.contains(wanted), "{page}");
    }

    #[test]
    fn quoted_text_brings_no_markup_script_or_picture() {
        let page = to_html(
            "> <script>a</script>\n\n> x <img src=b> ![c](https://example.org/c) [d](JavaScript:e)\n",
        );
        for unwanted in ["<script", "<img", "JavaScript"] {
            assert!(!page.contains(unwanted), "{page}");
        }
        assert!(page.contains("&lt;script") && page.contains("/c\">c</a> d</p>"), "{page}");
    }
}
