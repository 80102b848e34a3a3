//! The treatments that turn text into other text.

use std::sync::LazyLock;

use regex::Regex;
use topi_model::mail::encoded_word::decode_words;
use topi_model::mail::header_name;
use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

use crate::body::{LineKind, classify, quote_prefix};
use crate::wrapping::join_paragraphs;
use crate::{Treatment, Treatments, codes, outlook};

type Wash = fn(&str) -> String;

/// The washes in the order in which they run: decoding, then repairs, then layout.
const WASHES: &[(Treatment, Wash)] = &[
    (Treatment::StripCr, |text| text.replace("\r\n", "\n").replace('\r', "\n")),
    (Treatment::MimeWords, |text| decode_words(text).into()),
    (Treatment::Rot13, codes::rot13),
    (Treatment::Morse, codes::from_morse),
    (Treatment::StripHeadersInBody, strip_headers),
    (Treatment::StripPem, strip_pem),
    (Treatment::Smartquotes, plain_punctuation),
    (Treatment::NonAscii, to_ascii),
    (Treatment::UnsplitUrls, unsplit_urls),
    (Treatment::RepairAttribution, outlook::repair_attribution),
    (Treatment::UnwrapLines, outlook::unwrap_lines),
    (Treatment::RearrangeCitation, outlook::rearrange_citation),
    (Treatment::CapitalizeSentences, capitalize),
    (Treatment::StripLeadingSpace, |text| joined(text.lines().map(str::trim_start))),
    (Treatment::StripTrailingSpace, |text| joined(text.lines().map(str::trim_end))),
    (Treatment::StripLeadingBlankLines, |text| joined(text.lines().skip_while(is_blank))),
    (Treatment::StripTrailingBlankLines, |text| text.trim_end().into()),
    (Treatment::StripMultipleBlankLines, squeeze_blank_lines),
    (Treatment::StripAllBlankLines, |text| joined(text.lines().filter(|line| !is_blank(line)))),
    (Treatment::FillArticle, join_paragraphs),
];

pub fn wash(text: String, treatments: Treatments) -> String {
    let chosen = WASHES.iter().filter(|(treatment, _)| treatments.has(*treatment));
    chosen.fold(text, |text, (_, wash)| wash(&text))
}

pub(crate) fn joined<'a>(lines: impl IntoIterator<Item = &'a str>) -> String {
    lines.into_iter().flat_map(|line| [line, "\n"]).collect()
}

pub(crate) fn is_blank(line: &&str) -> bool {
    line.trim().is_empty()
}

fn squeeze_blank_lines(text: &str) -> String {
    let mut lines: Vec<&str> = text.lines().collect();
    lines.dedup_by(|a, b| is_blank(a) && is_blank(b));
    joined(lines)
}

fn strip_headers(text: &str) -> String {
    let is_header = |line: &str| header_name(line.as_bytes()).is_some();
    match text.split_once("\n\n") {
        Some((block, rest))
            if is_header(block)
                && block.lines().all(|line| is_header(line) || line.starts_with([' ', '\t'])) =>
        {
            rest.into()
        }
        _ => text.into(),
    }
}

/// Takes away the armour of RFC 1421 and its headers, and leaves the text within.
fn strip_pem(text: &str) -> String {
    let mut in_headers = false;
    joined(text.lines().filter(|line| {
        let starts = line.trim_end() == "-----BEGIN PRIVACY-ENHANCED MESSAGE-----";
        let is_armour =
            starts || in_headers || line.trim_end() == "-----END PRIVACY-ENHANCED MESSAGE-----";
        in_headers = starts || (in_headers && !is_blank(line));
        !is_armour
    }))
}

pub fn strip_signature(text: &str) -> String {
    let lines: Vec<&str> = text.lines().collect();
    let kinds = classify(&lines);
    joined(lines.iter().zip(kinds).filter(|(_, kind)| *kind != LineKind::Signature).map(|it| *it.0))
}

/// The control characters are what Windows' punctuation becomes when it is taken for Latin-1.
fn ascii_punctuation(c: char) -> Option<&'static str> {
    Some(match c {
        '‘' | '’' | '‚' | '\u{82}' | '\u{91}' | '\u{92}' => "'",
        '“' | '”' | '„' | '\u{84}' | '\u{93}' | '\u{94}' => "\"",
        '–' | '‐' | '‑' | '−' | '\u{96}' => "-",
        '—' | '\u{97}' => "--",
        '…' | '\u{85}' => "...",
        '•' | '\u{95}' => "*",
        '‹' | '\u{8b}' => "<",
        '›' | '\u{9b}' => ">",
        '™' | '\u{99}' => "(TM)",
        '\u{a0}' => " ",
        _ => return None,
    })
}

fn ascii_sign(c: char) -> Option<&'static str> {
    const SIGNS: [(char, &str); 22] = [
        ('ß', "ss"),
        ('æ', "ae"),
        ('Æ', "AE"),
        ('œ', "oe"),
        ('Œ', "OE"),
        ('ø', "o"),
        ('Ø', "O"),
        ('ł', "l"),
        ('Ł', "L"),
        ('đ', "d"),
        ('ð', "d"),
        ('þ', "th"),
        ('ı', "i"),
        ('«', "<<"),
        ('»', ">>"),
        ('©', "(C)"),
        ('®', "(R)"),
        ('€', "EUR"),
        ('×', "x"),
        ('→', "->"),
        ('←', "<-"),
        ('⁄', "/"),
    ];
    SIGNS.iter().find(|(sign, _)| *sign == c).map(|(_, ascii)| *ascii)
}

fn respell(text: &str, spelling: impl Fn(char) -> Option<String>) -> String {
    let mut respelt = String::with_capacity(text.len());
    for c in text.chars() {
        match Some(c).filter(|c| !c.is_ascii()).and_then(&spelling) {
            Some(other) => respelt.push_str(&other),
            None => respelt.push(c),
        }
    }
    respelt
}

fn plain_punctuation(text: &str) -> String {
    respell(text, |c| ascii_punctuation(c).map(String::from))
}

/// What has no likeness in ASCII stays as it is.
fn to_ascii(text: &str) -> String {
    let known = |c| ascii_punctuation(c).or_else(|| ascii_sign(c)).map(String::from);
    respell(&String::from_iter(text.nfc()), |c| {
        let bare = || {
            let letters: String = c.nfkd().filter(|&c| !is_combining_mark(c)).collect();
            Some(respell(&letters, known)).filter(|bare| bare.is_ascii() && !bare.is_empty())
        };
        known(c).or_else(bare)
    })
}

/// A URL that ends its line goes on in the next, if that is one word and not a URL itself.
fn unsplit_urls(text: &str) -> String {
    let mut whole = String::with_capacity(text.len());
    let mut is_open = false;
    for line in text.lines() {
        let rest = line[quote_prefix(line).len()..].trim_end();
        let continues = is_open && !rest.is_empty() && !rest.contains(' ') && !rest.contains("://");
        if continues {
            whole.truncate(whole.trim_end().len());
        }
        whole.extend([if continues { rest } else { line }, "\n"]);
        let ends_in_url = rest.rsplit(' ').next().is_some_and(|word| word.contains("://"));
        is_open = (continues || ends_in_url) && !rest.ends_with('>');
    }
    whole
}

fn capitalize(text: &str) -> String {
    static SENTENCE_START: LazyLock<Regex> = LazyLock::new(|| {
        Regex::new(r#"(?:\A|[.!?]["')]?\s|\n\n)[\s>"(]*\p{Ll}"#).expect("it is well formed")
    });
    let capitalized = SENTENCE_START.replace_all(text, |found: &regex::Captures| {
        let mut start = found[0].to_owned();
        let letter = start.pop().into_iter().flat_map(char::to_uppercase);
        start.extend(letter);
        start
    });
    capitalized.into()
}

#[cfg(test)]
mod tests {
    use super::Treatment::*;
    use super::*;

    #[test]
    fn each_wash_changes_only_what_it_is_for() {
        for (treatment, before, after) in [
            (StripCr, "a\r\nb\rc", "a\nb\nc"),
            (StripHeadersInBody, "X-A: b\n c\n\ntext", "text"),
            (StripHeadersInBody, "Note: this\nis prose\n\ntext", "Note: this\nis prose\n\ntext"),
            (Smartquotes, "“é” \u{92}—", "\"é\" '--"),
            (NonAscii, "Straße cafe\u{301} ½ 会議 が", "Strasse cafe 1/2 会議 が"),
            (UnsplitUrls, "> http://a/b\n> c/d\n> and on\n", "> http://a/bc/d\n> and on\n"),
            (UnsplitUrls, "http://a\nhttp://b\n\nc\n", "http://a\nhttp://b\n\nc\n"),
            (CapitalizeSentences, "a b. élan\nc.d\n\n> e", "A b. Élan\nc.d\n\n> E"),
            (StripTrailingSpace, "a \t\n b", "a\n b\n"),
            (StripMultipleBlankLines, "a\n\n \n\nb\n", "a\n\nb\n"),
        ] {
            assert_eq!(wash(before.into(), [treatment].into_iter().collect()), after);
        }
    }

    #[test]
    fn no_text_upsets_any_wash() {
        let pieces = [
            "\n",
            "\n",
            "> ",
            ">",
            " ",
            "é",
            "会",
            "-- ",
            "http://a",
            "From: a",
            ".-",
            "\r",
            "-----Original Message-----",
            " wrote:",
            "@@ -1 +1 @@",
            "+",
            "=?",
            "\u{301}",
        ];
        let mut random = fastrand::Rng::with_seed(7);
        for _ in 0..500 {
            let text: String = (0..30).map(|_| pieces[random.usize(..pieces.len())]).collect();
            let washed =
                wash(text, Treatment::ALL.iter().copied().filter(|_| random.bool()).collect());
            let lines: Vec<&str> = washed.lines().collect();
            for (line, facts) in lines.iter().zip(crate::lines::analyse(&lines)) {
                assert!(line.is_char_boundary(facts.prefix), "{line:?}");
                assert!(facts.changed.iter().all(|word| line.get(word.clone()).is_some()));
            }
        }
    }
}
