//! What `git am` is given: a patch, with the trailers from its replies.

use topi_mime::{Message, Section};
use topi_model::encode::{base64_lines, with_line_feeds};
use topi_model::mail::{Mailbox, charset};

const TRAILERS: [&str; 4] = ["Reviewed-by", "Acked-by", "Tested-by", "Reported-by"];

/// The trailers that a reply gives, and whether each names its sender.
pub fn trailers_in(reply: &Message) -> Vec<(String, bool)> {
    let sender = Mailbox::parse_author(&reply.head().address_text("from"));
    let trailer = |line: &str| {
        let (name, person) = line.split_once(':')?;
        let name = TRAILERS.iter().find(|known| known.eq_ignore_ascii_case(name))?;
        let named = Mailbox::parse_author(person);
        let is_sender = named.address.eq_ignore_ascii_case(&sender.address)
            || (!named.name.is_empty() && named.name == sender.name);
        let person = topi_model::text::safe_line(person.trim());
        named.address.contains('@').then(|| (format!("{name}: {person}"), is_sender))
    };
    let text = reply.text(1000);
    text.lines().take_while(|line| *line != "-- ").filter_map(trailer).collect()
}

/// Where the first line that starts in one of these ways starts.
fn line_starting(bytes: &[u8], starts: &[&str]) -> Option<usize> {
    let mut line_starts = [0].into_iter().chain(memchr::memchr_iter(b'\n', bytes).map(|at| at + 1));
    line_starts.find(|&at| starts.iter().any(|start| bytes[at..].starts_with(start.as_bytes())))
}

/// The commit message as text, and the rest in its own bytes, since files have their own charsets.
fn split_patch(message: &Message) -> Option<(String, Vec<u8>)> {
    let (mut body, mut label) = (Vec::new(), None);
    for (_, section) in message.sections() {
        let (Section::Text(part) | Section::Attachment(part)) = section else { continue };
        let content =
            if part.is_flowed() { part.text().into_bytes() } else { part.content().into() };
        let is_wanted = if body.is_empty() { part.is_text() } else { has_hunk(&content) };
        if is_wanted {
            label = label.or(part.parameter("charset").filter(|_| !part.is_flowed()));
            // A file's own carriage returns never reach the lines that git writes itself.
            let hunk = line_starting(&content, &["@@ -"]).unwrap_or(0);
            let is_crlf = hunk == 0 || content[..hunk].ends_with(b"\r\n");
            body.extend(if is_crlf { with_line_feeds(&content) } else { content });
            if !body.ends_with(b"\n") {
                body.push(b'\n');
            }
        }
    }
    line_starting(&body, &["@@ -", "diff --git "])?;
    let end = line_starting(&body, &["---\n", "--- ", "diff -", "Index: "])?;
    Some((charset::decode(&body[..end], label, None).into(), body[end..].into()))
}

fn has_hunk(content: &[u8]) -> bool {
    line_starting(content, &["@@ -", "diff --git "]).is_some()
}

/// The patch as a message of an mbox, with those `trailers` that it lacks, and how many they are.
/// `None` if it holds no diff.
pub fn for_git(raw: &[u8], trailers: &[String]) -> Option<(Vec<u8>, usize)> {
    let message = Message::parse(with_line_feeds(raw), None);
    let (log, diff) = split_patch(&message)?;
    let mut log = log.trim_end().to_owned();
    let mut added = 0;
    for trailer in trailers {
        if !log.lines().any(|line| line.trim_end().eq_ignore_ascii_case(trailer)) {
            let last_word = log.lines().next_back().and_then(|line| line.split(' ').next());
            let ends_in_trailer =
                last_word.is_some_and(|word| word.ends_with(':') && word != "From:");
            log.extend([if ends_in_trailer { "\n" } else { "\n\n" }, trailer]);
            added += 1;
        }
    }
    let mut mail = b"From topi Thu Jan  1 00:00:00 1970\n".to_vec();
    for field in message.head().fields() {
        if ["from", "subject", "date", "message-id"].iter().any(|name| field.is(name)) {
            mail.extend([field.name.as_bytes(), b": ", field.value, b"\n"].concat());
        }
    }
    // Encoded, no line can be taken for the start of the next message, or lose a carriage return.
    mail.extend(b"Content-Type: text/plain; charset=utf-8\nContent-Transfer-Encoding: base64\n\n");
    mail.extend(base64_lines(&[log.as_bytes(), b"\n", &diff].concat()).bytes().chain(*b"\n"));
    Some((mail, added))
}
