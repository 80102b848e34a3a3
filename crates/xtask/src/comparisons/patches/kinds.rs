//! Why topi and public-inbox differ on a message. Each kind needs its sign in that very message.

use topi_mime::Message;

#[derive(Clone, Copy, PartialEq)]
pub enum Finder {
    Topi,
    Archive,
}

pub const STEMMED: &str = "public-inbox also finds other forms of a word, unless it is in quotes";
pub const REUSED_ID: &str =
    "several messages have one Message-ID, and public-inbox renames all but one";

/// Whether a hunk has a line without a sign, or ends before or after its header says.
fn has_damaged_hunk(text: &str) -> bool {
    let mut lines = text.lines().peekable();
    while let Some(line) = lines.next() {
        let Some(ranges) = line.strip_prefix("@@ -") else {
            if line.starts_with("+++ ") && lines.peek().is_none_or(|it| !it.starts_with("@@ -")) {
                return true;
            }
            continue;
        };
        let length =
            |range: &str| range.split_once(',').map_or(Some(1), |it| it.1.parse::<i64>().ok());
        let mut lengths = ranges.split(' ').map(length);
        let (Some(Some(mut old)), Some(Some(mut new))) = (lengths.next(), lengths.next()) else {
            return true;
        };
        while old > 0 || new > 0 {
            match lines.next().map(|line| line.bytes().next().unwrap_or(b' ')) {
                Some(b' ') => (old, new) = (old - 1, new - 1),
                Some(b'-') => old -= 1,
                Some(b'+') => new -= 1,
                Some(b'\\') => {}
                _ => return true,
            }
        }
        let goes_on = |line: &&str| line.starts_with([' ', '+', '-']) && !line.starts_with("--");
        if old < 0
            || new < 0
            || lines.clone().find(|line| !line.is_empty()).as_ref().is_some_and(goes_on)
        {
            return true;
        }
    }
    false
}

pub fn kind(key: &str, value: &str, finder: Finder, message: &Message) -> Option<&'static str> {
    let text = message.searchable_texts().join("\n").to_lowercase();
    let value = value.to_lowercase();
    let (is_topi, is_prose) = (finder == Finder::Topi, matches!(key, "q" | "nq"));
    let is_blob = matches!(key, "dfpre" | "dfpost" | "dfblob");
    let is_of_lines = matches!(key, "dfa" | "dfb" | "dfctx");
    let has_line = |test: &dyn Fn(&str) -> bool| text.lines().any(test);
    let is_joined_by = |signs: &[char]| {
        let joined =
            |at: usize| text[..at].ends_with(signs) || text[at + value.len()..].starts_with(signs);
        text.match_indices(&value).any(|(at, _)| joined(at))
    };
    let has_heading = has_line(&|it| {
        it.trim_start().starts_with("-----original message") || it.starts_with("sent: ")
    });
    let is_indented_quote =
        |it: &str| it.starts_with(char::is_whitespace) && it.trim_start().starts_with('>');
    let is_unread = |part: topi_mime::Part| part.mime_type() == "text/html" || !part.is_text();
    let is_printable = |part: topi_mime::Part| {
        part.structured("content-transfer-encoding").0 == "quoted-printable"
    };
    let has_untyped = |part: topi_mime::Part| {
        part.mime_type() == "application/octet-stream"
            && part.text().to_lowercase().contains(&value)
    };
    let has_hunk = has_line(&|it| it.starts_with("@@ -"));
    let has_bare_hunk = text.split("\n>").any(|it| it.contains("\n@@ -") && !it.contains("\n+++ "));
    let is_on = |start: &str| has_line(&|it| it.starts_with(start) && it.contains(&value));
    let kinds = [
        (
            is_topi && is_blob && !text.contains(&value),
            "topi also finds a blob whose id the diff gives shorter",
        ),
        (
            is_topi && is_prose && (is_joined_by(&['_']) || value.contains('_')),
            "outside diffs, topi divides words at an underscore",
        ),
        (
            is_topi && is_joined_by(&['\'', '’', '&', '+', '#']),
            "Xapian keeps an apostrophe, &, + or # in a word",
        ),
        (is_prose && has_heading, "topi takes what follows Outlook's heading for a quote"),
        (
            is_prose && has_line(&|it| is_indented_quote(it) && it.contains(&value)),
            "topi takes an indented > for a quote",
        ),
        (
            is_topi && key == "dfa" && text.contains("\n+++ /dev/null"),
            "public-inbox misses the lines of a deleted file",
        ),
        (
            message.parts().any(|part| part.is_flowed()),
            "topi joins the lines of format=flowed, as git am does",
        ),
        (
            !is_prose && has_damaged_hunk(&text),
            "the diff is damaged or cut short, and each reads another part of it",
        ),
        (is_topi && message.parts().any(is_unread), "topi also reads HTML and attached documents"),
        (
            is_topi && key == "patchid" && text.matches("\ndiff ").count() > 1,
            "public-inbox has the id of only the first patch in a text",
        ),
        (
            !is_topi && is_of_lines && !text.contains("\n@@ -"),
            "public-inbox takes prose after a line of dashes for a diff",
        ),
        (
            is_topi && !is_prose && has_bare_hunk,
            "public-inbox misses a hunk that has no file's header above it",
        ),
        (
            is_topi && is_of_lines && has_hunk && message.parts().any(is_printable),
            "in quoted-printable, public-inbox ends a diff at an empty line",
        ),
        (is_topi && key == "nq" && is_on("index "), "public-inbox takes a blob's id for no word"),
        (
            !is_topi && is_prose && message.parts().any(has_untyped),
            "public-inbox reads any text that is attached as octet-stream, and topi only patches",
        ),
        (
            is_prose && is_on("from "),
            "an archive that is filled from an mbox may have \">From\", which looks like a quote",
        ),
    ];
    kinds.into_iter().find(|(applies, _)| *applies).map(|(_, kind)| kind)
}
