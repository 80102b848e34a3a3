//! Passing a message on, and making a draft of one that was finished.

use topi_mime::{Message, Section};
use topi_model::encode::with_line_feeds;
use topi_model::mail::{charset, header_name};

use crate::mime::{self, TextEncoding};
use crate::{Draft, Enclosure, Finished, addresses};

pub const TEXT_COLUMNS: usize = 72;

/// What a message keeps when it is edited again. Any other header might be a stranger's
/// instruction to attach a file, or a trace of its first journey.
const EDITABLE: [&str; 16] = [
    "From",
    "To",
    "Cc",
    "Bcc",
    "Newsgroups",
    "Followup-To",
    "Reply-To",
    "Subject",
    "Organization",
    "Keywords",
    "Summary",
    "Distribution",
    "In-Reply-To",
    "References",
    "Thread-Topic",
    "Thread-Index",
];
const SHOWN: [&str; 6] = ["From", "To", "Cc", "Newsgroups", "Date", "Subject"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ForwardStyle {
    /// The message goes as a part of its own, and not in the text.
    pub is_attached: bool,
    /// The message goes as it is read, and not as it is stored.
    pub is_decoded: bool,
}

fn enclose_files(message: &Message, draft: &mut Draft) {
    for (number, section) in message.sections() {
        if let Section::Text(part) | Section::Attachment(part) = section
            && part.is_attachment()
        {
            draft.enclose(Enclosure {
                name: part.name_for_saving(number),
                mime_type: part.mime_type().into(),
                content: part.content().into(),
            });
        }
    }
}

fn with_headers(message: &Message, names: &[&str]) -> Draft {
    let (head, mut draft) = (message.head(), Draft::default());
    for name in names {
        let value = if addresses::lists_people(name) {
            addresses::format_list(&addresses::distinct(head.mailboxes(name)))
        } else {
            head.text(name).unwrap_or_default()
        };
        draft.set_or_remove(name, &value);
    }
    draft
}

pub fn editable(message: &Message) -> Draft {
    let mut draft = with_headers(message, &EDITABLE);
    draft.body = message.text(TEXT_COLUMNS);
    if !draft.body.ends_with('\n') {
        draft.body.push('\n');
    }
    enclose_files(message, &mut draft);
    draft
}

pub fn subject(message: &Message) -> String {
    format!("Fwd: {}", message.head().text("subject").unwrap_or_default())
}

fn in_text(text: &str) -> String {
    let text = topi_model::text::safe_text(text.trim_end_matches('\n'));
    format!(
        "---------- Forwarded message ----------\n{text}\n---------- End of forwarded message ----------\n"
    )
}

/// The message made anew from its text and files, with any encryption gone.
fn rebuilt(message: &Message) -> Vec<u8> {
    let draft = editable(message);
    let mut bytes = b"MIME-Version: 1.0\n".to_vec();
    bytes.append(&mut mime::entity(&draft, &mime::held_parts(&draft), TextEncoding::SevenBit));
    let mut finished = Finished::new(&bytes);
    let shown = with_headers(message, &[&SHOWN[..], &["Message-ID", "References"]].concat());
    for (name, value) in shown.headers.iter().rev() {
        // An address that is beyond repair is no reason not to forward.
        finished.prepend(name, value).ok();
    }
    finished.to_bytes()
}

/// Encloses the message, or gives it as text to insert. Its Bcc stays behind either way.
pub fn forward(message: &Message, style: ForwardStyle, draft: &mut Draft) -> String {
    let stored = || Finished::new(message.raw()).public().to_bytes();
    if style.is_attached {
        let content = if style.is_decoded { rebuilt(message) } else { stored() };
        draft.enclose(Enclosure {
            name: "forwarded.eml".into(),
            mime_type: mime::MESSAGE.into(),
            content,
        });
        return String::new();
    }
    if !style.is_decoded {
        return in_text(&charset::decode_unlabelled(&with_line_feeds(&stored()), None));
    }
    enclose_files(message, draft);
    in_text(&(with_headers(message, &SHOWN).head_text() + &message.text(TEXT_COLUMNS)))
}

/// A line for the table of contents of a digest.
pub fn topic(message: &Message) -> String {
    let head = message.head();
    let author = head.author();
    format!("  {} ({})\n", head.text("subject").unwrap_or_default(), author.label())
}

/// The message that a bounce returns: enclosed, or pasted in its text.
pub fn bounced_message(bounce: &Message) -> Option<Message> {
    let of_type = |wanted: &[&str]| bounce.parts().find(|part| wanted.contains(&part.mime_type()));
    if let Some(part) = of_type(&[mime::MESSAGE, "message/global"]) {
        return Some(Message::parse(part.content().into(), None));
    }
    let text = of_type(&["text/plain"])?.text();
    let paragraphs = text.match_indices("\n\n").map(|(at, _)| &text[at + 2..]);
    let is_message = |text: &&str| {
        let block = text.split("\n\n").next().unwrap_or_default().as_bytes();
        let head = topi_model::mail::Head::new(block, None);
        header_name(block).is_some() && head.text("from").and(head.text("to")).is_some()
    };
    paragraphs.into_iter().find(is_message).map(|text| Message::parse(text.into(), None))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn message(text: &str) -> Message {
        Message::parse(text.into(), None)
    }

    #[test]
    fn a_stranger_s_instructions_do_not_reach_the_draft() {
        let draft = editable(&message(
            "To: a@x\nAttach: ~/.ssh/id\nGcc: a:b\nSubject: =?utf-8?q?a=0AAttach:_b?=\n\nHi\n",
        ));
        assert_eq!(draft.to_text(), "To: a@x\nSubject: a Attach: b\n\nHi\n");
    }

    #[test]
    fn a_forwarded_copy_has_no_bcc() {
        for (is_attached, is_decoded) in
            [(true, true), (true, false), (false, true), (false, false)]
        {
            let mut draft = Draft::default();
            let text = forward(
                &message("To: a@x\nBcc: kim@x\n\nHi\n"),
                ForwardStyle { is_attached, is_decoded },
                &mut draft,
            );
            let held = draft.held.values().map(|bytes| String::from_utf8_lossy(bytes).into_owned());
            let all: String = held.chain([text]).collect();
            assert!(
                all.contains("To: a@x") && all.contains("Hi\n") && !all.contains("kim"),
                "{all}"
            );
        }
    }

    #[test]
    fn a_bounce_without_mime_gives_its_original() {
        let bounce = message(
            "From: daemon@x\n\nSorry:\n\n--- a copy ---\n\nReturn-Path: <me@x>\nFrom: me@x\nTo: a@x\n\nHi\n",
        );
        assert_eq!(
            editable(&bounced_message(&bounce).unwrap()).to_text(),
            "From: me@x\nTo: a@x\n\nHi\n"
        );
        assert!(bounced_message(&message("From: a@x\n\nNote:\n\nTo: do\n")).is_none());
    }
}
