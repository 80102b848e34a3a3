//! What `git am` is given: some patches, with the trailers from their replies.

use std::ops::RangeInclusive;
use std::str::FromStr;

use topi_mime::{Message, Section};
use topi_model::encode::{base64_lines, with_line_feeds};
use topi_model::mail::{charset, split_head};

use super::label::MAX_PATCHES;
use super::{Meaning, Trailer, trailers_of_log};

/// Where the first line that starts in one of these ways starts.
fn line_starting(bytes: &[u8], starts: &[&str]) -> Option<usize> {
    let mut line_starts = [0].into_iter().chain(memchr::memchr_iter(b'\n', bytes).map(|at| at + 1));
    line_starts.find(|&at| starts.iter().any(|start| bytes[at..].starts_with(start.as_bytes())))
}

fn has_hunk(content: &[u8]) -> bool {
    line_starting(content, &["@@ -", "diff --git "]).is_some()
}

/// A file from `git format-patch`, as a body that starts with its author, date and subject. git
/// prefers those to the headers of the mail.
fn formatted_patch(content: &[u8]) -> Option<Vec<u8>> {
    let (first, rest) = content.split_at(memchr::memchr(b'\n', content)? + 1);
    if !(first.starts_with(b"From ") && first.ends_with(b" Mon Sep 17 00:00:00 2001\n")) {
        return None;
    }
    let ((head, body), mut text, mut is_kept) = (split_head(rest), Vec::new(), false);
    for line in head.split_inclusive(|&byte| byte == b'\n') {
        if !(line.starts_with(b" ") || line.starts_with(b"\t")) {
            is_kept = line_starting(line, &["From:", "Date:", "Subject:"]).is_some();
        }
        if is_kept {
            text.extend_from_slice(line);
        }
    }
    Some([&text[..], b"\n", body].concat())
}

/// The body of a patch.
#[derive(Clone)]
pub struct Text {
    /// The commit message, less its subject.
    pub log: String,
    /// The rest in its own bytes, since files have their own charsets.
    pub diff: Vec<u8>,
}

impl Text {
    /// `None` if the message holds no diff.
    pub fn of(message: &Message) -> Option<Self> {
        let (mut body, mut label) = (Vec::new(), None);
        for (_, section) in message.sections() {
            let (Section::Text(part) | Section::Attachment(part)) = section else { continue };
            let content =
                if part.is_flowed() { part.text().into_bytes().into() } else { part.content() };
            let is_wanted = (body.is_empty() && part.is_text()) || has_hunk(&content);
            if is_wanted {
                label = label.or(part.parameter("charset").filter(|_| !part.is_flowed()));
                // A file's own carriage returns never reach the lines that git writes itself.
                let is_crlf = memchr::memchr(b'\r', &content).is_some()
                    && line_starting(&content, &["@@ -"])
                        .is_none_or(|hunk| hunk == 0 || content[..hunk].ends_with(b"\r\n"));
                let content = if is_crlf { with_line_feeds(&content).into() } else { content };
                match formatted_patch(&content).filter(|_| !has_hunk(&body)) {
                    // What stands before it is a note to the reader, and no commit message.
                    Some(patch) => (body, label) = (patch, part.parameter("charset")),
                    None => body.extend_from_slice(&content),
                }
                if !body.ends_with(b"\n") {
                    body.push(b'\n');
                }
            }
        }
        let end = line_starting(&body, &["---\n", "--- ", "diff -", "Index: "])?;
        has_hunk(&body[end..]).then(|| Self {
            log: charset::decode(&body[..end], label, None).into(),
            diff: body[end..].into(),
        })
    }
}

/// The commit that `git format-patch --base` names in a cover letter or a patch.
pub fn base_commit(text: &str) -> Option<&str> {
    let named = text.lines().filter_map(|line| line.strip_prefix("base-commit:")).map(str::trim);
    let is_hash = |it: &&str| it.len() >= 7 && it.bytes().all(|byte| byte.is_ascii_hexdigit());
    named.rev().find(is_hash)
}

/// The commit message with those `trailers` that it lacks. A sign-off that it has moves down to
/// its place among them, since it vouches for what stands above it.
fn with_trailers(log: &str, trailers: &[Trailer]) -> String {
    let (mut present, mut lines) = (trailers_of_log(log), Vec::from_iter(log.trim_end().lines()));
    let last_paragraph = lines.rsplit(|line| line.trim().is_empty()).next().unwrap_or_default();
    let is_trailer = |line: &str| {
        let name = line.split_once(": ").map_or("", |(name, _)| name);
        (name == "Cc" || name.contains('-')) && !name.contains(' ')
    };
    let ends_in_trailers = last_paragraph.iter().any(|line| Trailer::parse(line).is_some())
        || last_paragraph.last().is_some_and(|line| is_trailer(line));
    let mut added = Vec::new();
    for (index, trailer) in trailers.iter().enumerate() {
        let is_known = present.iter().any(|it| it.is_like(trailer));
        let line = trailer.to_string();
        if trailer.meaning == Meaning::SignOff && index + 1 == trailers.len() && is_known {
            if let Some(at) = lines.iter().rposition(|it| it.trim_end() == line) {
                lines.remove(at);
                added.push(line);
            }
        } else if !is_known {
            present.push(trailer.clone());
            added.push(line);
        }
    }
    if !(added.is_empty() || ends_in_trailers || lines.is_empty()) {
        lines.push("");
    }
    lines.extend(added.iter().map(String::as_str));
    lines.iter().flat_map(|line| [line, "\n"]).collect()
}

/// The patch as a message of an mbox, with those `trailers` that it lacks.
pub fn for_git(message: &Message, text: &Text, trailers: &[Trailer]) -> Vec<u8> {
    let mut mail = b"From topi Thu Jan  1 00:00:00 1970\n".to_vec();
    let head = message.head();
    let author = head.original_author().filter(|it| it.address.contains('@'));
    for field in head.fields() {
        if ["from", "subject", "date", "message-id"].iter().any(|name| field.is(name)) {
            // A list that has put itself in From must not become the author of the commit.
            let decoded = match &author {
                Some(author) if field.is("from") => Some(author.to_string()),
                _ => str::from_utf8(field.value).err().and_then(|_| head.text(field.name)),
            };
            let value = decoded.as_ref().map_or(field.value, String::as_bytes);
            let lines = value.split(|byte| b"\r\n".contains(byte)).map(<[u8]>::trim_ascii);
            let value = Vec::from_iter(lines.filter(|line| !line.is_empty())).join(&b"\n "[..]);
            mail.extend([field.name.as_bytes(), b": ", &value, b"\n"].concat());
        }
    }
    mail.extend(b"MIME-Version: 1.0\nContent-Type: text/plain; charset=utf-8\n");
    let body = [with_trailers(&text.log, trailers).as_bytes(), &text.diff].concat();
    // Encoded, no line can be taken for the start of the next message, or lose a carriage return.
    let is_plain = line_starting(&body, &["From ", ">From "]).is_none()
        && str::from_utf8(&body).is_ok_and(|body| !body.contains(['\r', '\0']));
    if is_plain {
        mail.extend([b"Content-Transfer-Encoding: 8bit\n\n", &body[..]].concat());
    } else {
        mail.extend(b"Content-Transfer-Encoding: base64\n\n");
        mail.extend(base64_lines(&body).bytes());
    }
    mail.push(b'\n');
    mail
}

#[derive(Debug, thiserror::Error)]
#[error("\"{0}\" names no patches; write numbers and ranges, such as 1,3-5 or 2-")]
pub struct PickError(String);

/// Some of the patches of a series, by their numbers. The default is all of them.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Pick(Vec<RangeInclusive<usize>>);

impl Pick {
    pub fn is_all(&self) -> bool {
        self.0.is_empty()
    }

    pub fn has(&self, number: usize) -> bool {
        self.is_all() || self.0.iter().any(|range| range.contains(&number))
    }

    /// The highest number that is written out.
    pub fn highest(&self) -> usize {
        let ends = self.0.iter().flat_map(|range| [*range.start(), *range.end()]);
        ends.filter(|&end| end != usize::MAX).max().unwrap_or(0)
    }
}

impl FromStr for Pick {
    type Err = PickError;

    fn from_str(text: &str) -> Result<Self, PickError> {
        let number = |text: &str| text.parse().ok().filter(|it| (1..=MAX_PATCHES).contains(it));
        let range = |word: &str| {
            let (first, last) = word.split_once('-').unwrap_or((word, word));
            let range = number(first)?..=if last.is_empty() { usize::MAX } else { number(last)? };
            Some(range).filter(|range| !range.is_empty())
        };
        let ranges = text.split([',', ' ']).filter(|word| !word.is_empty()).map(range);
        let ranges = ranges.collect::<Option<Vec<_>>>().filter(|ranges| !ranges.is_empty());
        ranges.map(Self).ok_or_else(|| PickError(text.into()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn trailers_join_the_last_block_once_and_a_sign_off_stays_last() {
        let (signed, acked) = ("Signed-off-by: A <a@x.org>", "Acked-by: B <b@x.org>");
        let add = |log: &str, lines: &[&str]| {
            with_trailers(log, &Vec::from_iter(lines.iter().filter_map(|it| Trailer::parse(it))))
        };
        assert_eq!(add("Note: why.\n", &[acked, acked]), format!("Note: why.\n\n{acked}\n"));
        let noted = format!("Why.\n\n{signed}\n[a: rebased]\n");
        assert_eq!(add(&noted, &[acked]), format!("{noted}{acked}\n"));
        assert_eq!(add(signed, &[acked, signed]), format!("{acked}\n{signed}\n"));
        assert_eq!(add(acked, &["Acked-by: Bo <B@x.org> # net"]), format!("{acked}\n"));
    }

    fn mail_for_git(raw: &str) -> String {
        let message = Message::parse(raw.into(), None);
        String::from_utf8(for_git(&message, &Text::of(&message).unwrap(), &[])).unwrap()
    }

    #[test]
    fn an_attached_commit_keeps_its_own_author_and_message() {
        let (head, rest) = (
            "From: Bo <bo@example.org>\nSubject: [PATCH] A long\n title\n",
            "\nWhy.\n---\ndiff --git a/f b/f\n",
        );
        let mail = mail_for_git(&format!(
            "Content-Type: multipart/mixed; boundary=b\n\n--b\n\nHello, see the file.\n--b\n\
             Content-Type: application/octet-stream\n\nFrom 0123 Mon Sep 17 00:00:00 2001\n\
             {head}MIME-Version: 1.0\n{rest}\n--b--\n"
        ));
        assert!(mail.ends_with(&format!("8bit\n\n{head}{rest}\n")), "{mail}");
    }

    #[test]
    fn a_list_that_rewrites_from_is_not_the_author() {
        let mail = mail_for_git(
            "From: Bo via Dev <dev@example.org>\nReply-To: Bo <bo@example.org>\n\
             X-Original-From: Bo <bo@example.org>\nList-Id: <dev.example.org>\n\
             List-Post: <mailto:dev@example.org>\n\n---\ndiff --git a/f b/f\n",
        );
        assert!(mail.contains("\nFrom: Bo <bo@example.org>\n"), "{mail}");
    }

    #[test]
    fn a_pick_is_numbers_and_ranges() {
        let pick: Pick = "1, 3-4,7-".parse().unwrap();
        assert_eq!(Vec::from_iter((1..=8).filter(|&it| pick.has(it))), [1, 3, 4, 7, 8]);
        assert_eq!(pick.highest(), 7);
        assert!(["", "0", "3-1", "-2", "a"].iter().all(|it| it.parse::<Pick>().is_err()));
    }
}
