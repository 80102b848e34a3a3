//! Why two readings of a message differ. Each is judged by its first difference, blanks aside.

use topi_mime::{Message, Part, Section, html};
use topi_model::mail::Mailbox;

pub const UNEXPLAINED: &str = "unexplained";
const SAME: &str = "same";
const GIVES_UP: &str = "Python gives nothing";
const BAD_ADDRESS: &str = "the address breaks the grammar";
/// HTML is laid out this wide, so that no word is broken.
const COLUMNS: usize = 1000;

/// A message as Python decodes it.
pub struct Reading {
    pub subject: Option<String>,
    pub name: Option<String>,
    pub address: Option<String>,
    pub date: Option<i64>,
    pub text: Option<String>,
    pub is_html: bool,
    /// The text of its HTML, also if Python prefers a plain part.
    pub page: Option<String>,
}

pub struct Verdict {
    pub kind: &'static str,
    pub detail: String,
}

impl Verdict {
    fn of(kind: &'static str) -> Self {
        Self { kind, detail: String::new() }
    }

    /// Explains a difference that is still unexplained as `kind`, if `fits`.
    fn or(self, kind: &'static str, fits: impl FnOnce() -> bool) -> Self {
        if self.kind == UNEXPLAINED && fits() { Self { kind, ..self } } else { self }
    }
}

pub fn compare(message: &Message, theirs: &Reading) -> [(&'static str, Verdict); 4] {
    let subject = message.head().text("subject").unwrap_or_default();
    [
        ("subject", texts(&subject, theirs.subject.as_deref())),
        ("sender", sender(message, theirs)),
        ("date", date(message, theirs.date)),
        ("text", body(message, theirs)),
    ]
}

fn without_blanks(text: &str) -> String {
    text.split_whitespace().collect()
}

fn texts(ours: &str, theirs: Option<&str>) -> Verdict {
    let Some(theirs) = theirs else { return Verdict::of(GIVES_UP) };
    if ours.trim_ascii_end() == theirs.trim_ascii_end() {
        return Verdict::of(SAME);
    }
    let [ours, theirs] = [ours, theirs].map(without_blanks);
    let common = ours.chars().zip(theirs.chars()).take_while(|(a, b)| a == b);
    let at = common.map(|(c, _)| c.len_utf8()).sum();
    let (our_rest, their_rest) = (&ours[at..], &theirs[at..]);
    let kind = match (our_rest.chars().next(), their_rest.chars().next()) {
        (None, None) => SAME,
        (_, Some('\u{fffd}' | '\x1b')) => "the charset is not named, or named too narrowly",
        (_, Some('\u{80}'..='\u{9f}')) | (Some('…'), _) => "Windows-1252 is labelled ISO-8859-1",
        (Some('\u{2400}'..='\u{2421}'), _) => "a control character is made visible",
        (Some(c), Some(first)) if is_first_byte(first, c) => "UTF-8 has an older charset's label",
        (Some('～' | '－'), Some('〜' | '−')) => "a Japanese sign is mapped as in browsers",
        (_, Some('=')) if their_rest.starts_with("=?") => "an encoded word is malformed",
        _ => UNEXPLAINED,
    };
    let near = |text: &str| {
        String::from_iter(text[text.floor_char_boundary(at.saturating_sub(15))..].chars().take(50))
    };
    Verdict { kind, detail: format!("{:?}, but Python has {:?}", near(&ours), near(&theirs)) }
}

/// Whether `read` is the first byte of `meant` in UTF-8, taken for a character.
fn is_first_byte(read: char, meant: char) -> bool {
    !meant.is_ascii() && char::from(meant.to_string().as_bytes()[0]) == read
}

fn sender(message: &Message, theirs: &Reading) -> Verdict {
    let written = message.head().address_text("from");
    let ours = Mailbox::parse_author(&written);
    let their_address = theirs.address.as_deref().map(|it| if it == "<>" { "" } else { it });
    let address = texts(&ours.address, their_address);
    if address.kind != SAME {
        return address.or(BAD_ADDRESS, || ours.address.matches('@').count() != 1);
    }
    let is_in_brackets = |name: &str| written.contains(&format!("({name}")) && !name.is_empty();
    texts(&ours.name, theirs.name.as_deref())
        .or("the name is in a comment", || is_in_brackets(&ours.name))
        .or("the name lacks the quotes that it needs", || ours.name.contains([',', ':', '@', '[']))
}

fn date(message: &Message, theirs: Option<i64>) -> Verdict {
    let (ours, written) = (message.head().date(), message.head().text("date").unwrap_or_default());
    let kind = match theirs {
        _ if ours == theirs => return Verdict::of(SAME),
        None => GIVES_UP,
        Some(..=86_400) => "the year is counted from 1900, or the clock was unset",
        _ if [" AM", " PM"].iter().any(|it| written.contains(it)) => "the time has AM or PM",
        _ if has_odd_zone(&written) => "the zone is not as in RFC 5322",
        _ => UNEXPLAINED,
    };
    Verdict { kind, detail: format!("{written:?} is {ours:?}, but Python has {theirs:?}") }
}

fn has_odd_zone(date: &str) -> bool {
    let zone = date.split('(').next().and_then(|it| it.split_whitespace().next_back());
    let digits = zone.and_then(|zone| zone.strip_prefix(['+', '-']));
    !digits.is_some_and(|it| it.len() == 4 && it.bytes().all(|byte| byte.is_ascii_digit()))
}

fn body(message: &Message, theirs: &Reading) -> Verdict {
    let Some(their_text) = theirs.text.as_deref() else { return Verdict::of(GIVES_UP) };
    let ours = message.text(COLUMNS);
    let shown = message.sections().into_iter().filter_map(|(_, section)| match section {
        Section::Text(part) => Some(part),
        _ => None,
    });
    let shown: Vec<Part> = shown.collect();
    let any = |fits: fn(Part) -> bool| shown.iter().copied().any(fits);
    let is_flowed_alike = || {
        let [ours, theirs] = [&ours, their_text].map(|it| it.replace('>', ""));
        any(|part| part.is_flowed()) && texts(&ours, Some(&theirs)).kind != UNEXPLAINED
    };
    let verdict =
        if theirs.is_html { page(&ours, their_text) } else { texts(&ours, Some(their_text)) };
    verdict
        .or("flowed lines are joined", is_flowed_alike)
        .or("more than one part is shown", || {
            message.parts().count() > 1
                && without_blanks(&ours).contains(&without_blanks(their_text))
        })
        .or("base64 is followed by a footer", || any(has_footer))
        .or("quoted-printable has a bare =", || {
            any(|part| is_encoded(part, "quoted-printable") && has(part.encoded(), b"=="))
        })
        .or("HTML hides it: an open tag or comment, or frames", || any(hides_its_end))
        .or("the plain part only points to the HTML, which has every word", || {
            let has_every_word = |theirs: &String| page(&ours, theirs).kind != UNEXPLAINED;
            !theirs.is_html
                && any(|it| it.mime_type() == "text/html")
                && theirs.page.as_ref().is_some_and(has_every_word)
        })
        .or("its style hides it", || {
            let unstyled = String::from_iter(shown.iter().map(|part| without_styles(*part)));
            theirs.is_html && page(&unstyled, their_text).kind != UNEXPLAINED
        })
}

/// topi lays HTML out in its own way, so only lost words count as a difference.
fn page(ours: &str, theirs: &str) -> Verdict {
    let letters = ours.replace(|c: char| !c.is_ascii_alphabetic(), "");
    let words = theirs.split(|c: char| !c.is_ascii_alphabetic()).filter(|word| word.len() > 3);
    let lost = Vec::from_iter(words.filter(|word| !letters.contains(word)).take(5));
    let kind = if lost.is_empty() { "HTML, with every word" } else { UNEXPLAINED };
    Verdict { kind, detail: lost.join(" ") }
}

fn has(bytes: &[u8], wanted: &[u8]) -> bool {
    bytes.windows(wanted.len()).any(|it| it == wanted)
}

fn is_encoded(part: Part, encoding: &str) -> bool {
    part.structured("content-transfer-encoding").0 == encoding
}

fn has_footer(part: Part) -> bool {
    is_encoded(part, "base64") && [b"\n--", b"\n__"].iter().any(|it| has(part.encoded(), *it))
}

fn hides_its_end(part: Part) -> bool {
    let page = part.text();
    let is_open = |start, end| page.rsplit_once(start).is_some_and(|(_, rest)| !rest.contains(end));
    is_open("<!--", "-->") || is_open("<", ">") || page.contains("</frameset>")
}

/// The text of a page whose attributes and sheets of style, and whose backgrounds, have no effect.
fn without_styles(part: Part) -> String {
    let mut page = part.text();
    for name in ["style=", "class=", "color="] {
        let places = Vec::from_iter(page.to_ascii_lowercase().match_indices(name).map(|it| it.0));
        for place in places {
            page.replace_range(place..place + 1, "x");
        }
    }
    html::to_text(&page, COLUMNS)
}
