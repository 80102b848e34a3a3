//! Choosing among the forms of a multipart/alternative.

use std::collections::HashSet;

use crate::Part;
use crate::html::{self, LONG_URL};

/// A plain part with more words, URLs aside, says something of its own.
const MAX_STUB_WORDS: usize = 120;
/// A stub makes its excuse within so many words.
const OPENING_WORDS: usize = 50;
const MAX_STUB_BYTES: usize = 16 << 10;
/// What a stub says that the message is in, and the starts of words with which it says so.
const FORMATS: [&str; 6] =
    ["html", "plain text", "plain-text", "text version", "text-only", "mime"];
const EXCUSES: &str = "client reader support view display enable capable compatible program \
    software format version only mail e-mail message newsletter requir read see unterstütz anzeig \
    darstell nachricht affich messagerie logiciel lecteur correo mensaje visualiz messaggio \
    bericht weerg meddeland stöd viesti wiadomo";
/// Where a stub sends its reader instead.
const ELSEWHERE: &str = "browser online web navigateur ligne navegador línea";
/// What a plain part keeps of the page that it was badly made from.
const MARKUP: [&str; 7] = ["&zwnj;", "&nbsp;", "&#847;", "</div>", "</td>", "</p>", "</html>"];
/// The starts of words that hint at a stub even without an excuse that topi knows.
const HINTS: &str = "html client browser display text mime";

/// Which form is wanted.
#[derive(Clone, Copy)]
pub struct Choice<'a, T> {
    /// The types to take if they are there, before the richest.
    pub preferred: &'a [T],
    /// How often the user has asked for the next form.
    pub turns: usize,
}

fn first_leaf(form: Part) -> Option<Part> {
    form.subtree().find(|part| !part.is_multipart())
}

fn is_prose(part: Part) -> bool {
    matches!(part.mime_type(), "text/plain" | "text/html")
}

fn words(text: &str) -> Vec<&str> {
    let pieces = text.split_whitespace().filter(|piece| !piece.contains("://"));
    let words = pieces.map(|word| word.trim_matches(|c: char| !c.is_alphanumeric()));
    words.filter(|word| !word.is_empty()).collect()
}

/// Whether any of the opening words has one of these starts.
fn opens_with(words: &[&str], starts: &str) -> bool {
    let opening = &words[..words.len().min(OPENING_WORDS)];
    starts.split_whitespace().any(|start| opening.iter().any(|word| word.starts_with(start)))
}

/// Whether a text, in lower case, opens like one that only points to the HTML.
fn makes_excuse(text: &str, words: &[&str]) -> bool {
    let opening = words[..words.len().min(OPENING_WORDS)].join(" ");
    let names_format = FORMATS.iter().any(|format| opening.contains(format));
    let is_other_script =
        || text.chars().filter(|&c| c > '\u{370}' && c.is_alphabetic()).count() > 5;
    (names_format && (opens_with(words, EXCUSES) || is_other_script()))
        || (text.contains("://") && opens_with(words, ELSEWHERE))
}

fn is_mostly_urls(text: &str) -> bool {
    let urls = text.split_whitespace().filter(|it| it.len() > LONG_URL && it.contains("://"));
    let (count, bytes) = urls.fold((0, 0), |(count, bytes), url| (count + 1, bytes + url.len()));
    count >= 3 && bytes * 2 > text.len()
}

fn has_markup(text: &str) -> bool {
    text.trim() == "&nbsp;"
        || text.trim_end().ends_with("</html>")
        || MARKUP.iter().flat_map(|it| text.matches(it)).nth(3).is_some()
}

/// Whether the plain form is not worth reading beside the page: it only says to read that, it
/// is mostly the URLs of its links, or it is the page's source.
fn is_stand_in(plain: Part, page: Part) -> bool {
    let text = plain.text();
    let (is_mostly_urls, is_source) = (is_mostly_urls(&text), has_markup(&text));
    let is_botched = is_mostly_urls || is_source;
    if !is_botched && text.len() > MAX_STUB_BYTES {
        return false;
    }
    let text = text.to_lowercase();
    let own = words(&text);
    let has_excuse = makes_excuse(&text, &own);
    let has_hint = own.is_empty() || text.contains("://") || opens_with(&own, HINTS);
    if !is_botched && (own.len() > MAX_STUB_WORDS || !(has_excuse || has_hint)) {
        return false;
    }
    // A message may well be about HTML. Then its page says the same.
    let page = html::to_words(&page.text()).to_lowercase();
    let rich = words(&page);
    let known: HashSet<&str> = rich.iter().copied().collect();
    let shared = own.iter().filter(|word| known.contains(*word)).count();
    let says_the_same = shared * 5 >= own.len() * 4 && rich.len() <= 2 * own.len() + 5;
    let is_stub = own.len() <= MAX_STUB_WORDS
        && (own.is_empty() || shared * 2 < own.len() || (has_excuse && !says_the_same));
    !rich.is_empty() && (is_mostly_urls || is_stub || (is_source && !has_markup(&page)))
}

impl<'a> Part<'a> {
    /// The form of this multipart/alternative that is shown: the first of the preferred types that
    /// has something to say, else the richest.
    pub(crate) fn chosen_form(self, choice: &Choice<impl AsRef<str>>) -> Option<Part<'a>> {
        let of_type = |wanted: &str| {
            self.children().find_map(|form| {
                let leaf = first_leaf(form)?;
                let fits = leaf.mime_type().eq_ignore_ascii_case(wanted)
                    && !leaf.content().trim_ascii().is_empty();
                fits.then_some((form, leaf))
            })
        };
        let is_worth_reading = |(_, leaf): &(Part, Part)| {
            leaf.mime_type() != "text/plain"
                || !of_type("text/html").is_some_and(|(_, page)| is_stand_in(*leaf, page))
        };
        let texts = Vec::from_iter(self.children().filter(|form| form.subtree().any(is_prose)));
        let mut preferred = choice.preferred.iter().filter_map(|it| of_type(it.as_ref()));
        let usual = preferred.find(is_worth_reading).map(|(form, _)| form);
        let usual = usual.or(texts.last().copied()).or(self.children().next())?;
        let place = texts.iter().position(|form| form.index() == usual.index());
        Some(place.map_or(usual, |place| texts[(place + choice.turns) % texts.len()]))
    }
}

#[cfg(test)]
mod tests {
    use crate::Message;

    fn shown(plain: &str, html: &str) -> String {
        let raw = format!(
            "Content-Type: multipart/alternative; boundary=b\n\n--b\n\n{plain}\n--b\n\
             Content-Type: text/html\n\n{html}\n--b--\n"
        );
        Message::parse(raw.into(), None).text(200)
    }

    #[test]
    fn a_plain_part_loses_only_if_it_has_nothing_to_say() {
        let tracked = format!("Tulips https://t.example.org/{}\n", "x".repeat(120)).repeat(3);
        for stub in [
            "Your email client does not support HTML.",
            "This message requires an HTML-capable reader",
            "Plain text version not available",
            "View this email in your browser: https://example.org/1",
            "Ihr E-Mail-Programm unterstützt leider keine HTML-Nachrichten.",
            "このメールはHTML形式です。",
            "https://example.org/1",
            &tracked,
            "Your email client cannot display this message.",
            "Having trouble reading this? Open it in your browser.",
            "Bu iletiyi görmek için HTML destekli bir istemci kullanın",
            "Для просмотра письма откройте его в браузере: https://example.org/1",
            "No text content",
            "&nbsp;",
            ".",
            "<html><p>Tulips are in.</p></html>",
            "&zwnj;&nbsp;&zwnj;&nbsp;&zwnj;&nbsp; Tulips are in.",
        ] {
            assert_eq!(shown(stub, "<p>Tulips are in."), "Tulips are in.\n", "{stub}");
        }
        let about_html = "Does *your* client support HTML?";
        assert_eq!(shown(about_html, "Does <b>your</b> client support HTML?"), about_html);
        assert_eq!(shown("Roses are out.", "<p>Other words"), "Roses are out.");
        let with_link = "Your code is 1234 https://example.org/1";
        assert_eq!(
            shown(with_link, &format!("Your code is 1234 {}", "word ".repeat(50))),
            with_link
        );
        let source = "</p></p></p></p>";
        assert_eq!(shown(source, &source.replace('<', "&lt;")), source);
        assert_eq!(shown("View it in HTML", "<img src=a>"), "View it in HTML");
    }
}
