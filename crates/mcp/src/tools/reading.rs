//! The tools that give text: of a message, a thread or an attachment.

use serde::Deserialize;
use serde_json::{Value, from_value, json};
use topi_core::Article;
use topi_core::flows::conversation;
use topi_core::services::attachments::has_document;
use topi_mime::{Message, Part};
use topi_model::Number;
use topi_query::{Quoting, stretches};

use super::{Tool, argument, offset, with_message};
use crate::access::{Call, person};
use crate::error::{Result, ToolError};
use crate::page::{Page, first_within, short, size_of, text_within, visible};

const HTML_COLUMNS: usize = 100;
/// What a page has besides its text takes no more than some such shares of it.
const SHARES: usize = 12;
/// Enough for the keys that are added to a message once its text is cut.
const SPARE_BYTES: usize = 100;

pub const MESSAGE: Tool = Tool {
    name: "read_message",
    title: "Read a message",
    description: "Gives a message's headers, a page of its text and the list of its attachments. \
        The message is not marked as read, and encrypted mail is not decrypted.",
    needs: None,
    arguments: || with_message(json!({ "offset": offset(), "skip_quotes": skip_quotes() })),
    required: &[],
    run: message,
};

pub const THREAD: Tool = Tool {
    name: "read_thread",
    title: "Read a thread",
    description: "Gives a page of the conversation that a message is in, oldest first, across \
        folders and with the user's own replies. A message that is longer than a page has a \
        text_next_offset, at which read_message goes on.",
    needs: None,
    arguments: || with_message(json!({ "offset": offset(), "skip_quotes": skip_quotes() })),
    required: &[],
    run: thread,
};

pub const ATTACHMENT: Tool = Tool {
    name: "read_attachment",
    title: "Read an attachment",
    description: "Gives a page of the text of an attachment: a PDF, an office file, an archive, \
        an invitation or a text file.",
    needs: None,
    arguments: || {
        let part = argument("integer", "The attachment's part, as read_message lists it");
        with_message(json!({ "part": part, "offset": offset() }))
    },
    required: &["part"],
    run: attachment,
};

fn skip_quotes() -> Value {
    argument("boolean", "Leave out the text that is quoted from other messages")
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Arguments {
    group: Option<String>,
    number: Option<Number>,
    message_id: Option<String>,
    offset: usize,
    skip_quotes: bool,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct AttachmentArguments {
    group: Option<String>,
    number: Option<Number>,
    message_id: Option<String>,
    part: usize,
    #[serde(default)]
    offset: usize,
}

impl Arguments {
    fn article(&self, call: &Call) -> Result<Article> {
        call.article(self.group.as_deref(), self.number, self.message_id.as_deref())
    }

    fn text_of(&self, message: &Message) -> String {
        let text = visible(&message.text(HTML_COLUMNS));
        if self.skip_quotes { stretches(Quoting::Own, &text).join("[…]\n") } else { text }
    }
}

/// Without its large attachments, if those are only on its server.
fn read(Call { client, task }: &Call, article: &Article) -> topi_core::Result<Message> {
    client.display.for_reading(
        article.id,
        client.mirror.message_for_reading(article.id, task)?,
        task,
    )
}

fn is_encrypted(message: &Message) -> bool {
    let is_sealed = |part: Part| match part.mime_type() {
        "multipart/encrypted" => true,
        "application/pkcs7-mime" | "application/x-pkcs7-mime" => {
            part.parameter("smime-type").is_none_or(|kind| kind.contains("enveloped"))
        }
        "text/plain" => part.text().lines().any(|line| line == "-----BEGIN PGP MESSAGE-----"),
        _ => false,
    };
    message.all_parts().any(is_sealed)
}

fn describe_part(part: Part, number: usize) -> Value {
    json!({
        "part": number,
        "filename": part.file_name().map(|name| short(&name)),
        "content_type": short(part.mime_type()),
        "size": part.size(),
    })
}

/// Adds a list to a message's description, or its start and how many are left out.
fn add_list(described: &mut Value, key: &str, all: Vec<Value>, room: usize) {
    let count = all.len();
    let shown = first_within(all, room);
    if shown.len() < count {
        described[format!("{key}_left_out")] = (count - shown.len()).into();
    }
    described[key] = shown.into();
}

fn add_attachments(described: &mut Value, message: &Message, room: usize) {
    let attached = message.parts().zip(1..).filter(|(part, _)| part.is_attachment());
    let attached = attached.map(|(part, number)| describe_part(part, number)).collect();
    add_list(described, "attachments", attached, room);
    described["encrypted"] = is_encrypted(message).into();
}

fn room_beside(described: &Value, room: usize) -> usize {
    room.saturating_sub(size_of(described) + SPARE_BYTES)
}

/// A page with `described` under `key`, and with as much of the text as fits beside it.
fn with_text(
    key: &str,
    mut described: Value,
    text: &str,
    offset: usize,
    room: usize,
) -> Result<Page> {
    let (shown, next) = text_within(text, offset, room_beside(&described, room))?;
    described["text"] = shown.into();
    Ok(Page::default().own("next_offset", next).own("text_bytes", text.len()).mail(key, described))
}

fn message(call: &Call, arguments: Value) -> Result<Page> {
    let arguments: Arguments = from_value(arguments)?;
    let article = arguments.article(call)?;
    let message = read(call, &article)?;
    let (mut described, share) = (call.describe(&[article])?.remove(0), call.room() / SHARES);
    for name in ["to", "cc"] {
        let people = message.head().mailboxes(name).iter().map(person).collect();
        add_list(&mut described, name, people, share);
    }
    add_attachments(&mut described, &message, 3 * share);
    with_text("message", described, &arguments.text_of(&message), arguments.offset, call.room())
}

fn thread(call: &Call, arguments: Value) -> Result<Page> {
    let arguments: Arguments = from_value(arguments)?;
    let articles = conversation::of_article(call.client, arguments.article(call)?.id, &call.task)?;
    let rest = articles.get(arguments.offset..).ok_or(ToolError::BadOffset)?;
    let (mut messages, mut room) = (Vec::new(), call.room());
    for article in rest {
        let mut described = call.describe(std::slice::from_ref(article))?.remove(0);
        described["in_reply_to"] = article.overview.references().next_back().map(short).into();
        let place = format!("message {}", article.id.number);
        if let Some(message) = call.task.tolerate(place, read(call, article))? {
            add_attachments(&mut described, &message, call.room() / SHARES);
            let text = arguments.text_of(&message);
            let (shown, next) = text_within(&text, 0, room_beside(&described, room))?;
            if next.is_some() && !messages.is_empty() {
                break;
            }
            (described["text"], described["text_next_offset"]) = (shown.into(), next.into());
        }
        let Some(left) = room.checked_sub(size_of(&described) + 1) else { break };
        room = left;
        messages.push(described);
    }
    let page = Page::default().own("count", articles.len());
    Ok(page.list("messages", messages, arguments.offset, articles.len(), call.room()))
}

fn attachment(call: &Call, arguments: Value) -> Result<Page> {
    let AttachmentArguments { group, number, message_id, part: wanted, offset } =
        from_value(arguments)?;
    let Call { client, task } = call;
    let id = call.article(group.as_deref(), number, message_id.as_deref())?.id;
    let message = client.display.for_reading(id, client.mirror.message(id, task)?, task)?;
    let part = wanted.checked_sub(1).and_then(|index| message.parts().nth(index));
    let part = part.ok_or(ToolError::NoPart(wanted))?;
    let mut described = describe_part(part, wanted);
    let text = if has_document(part) {
        let preview = client.attachments.preview(part, task)?;
        if !preview.problem.is_empty() {
            task.note("the attachment", "it could not be read to its end");
            described["problem"] = short(&preview.problem).into();
        }
        preview.text
    } else if part.is_enclosure() {
        Message::parse(part.content().into(), None).text(HTML_COLUMNS)
    } else if part.is_text() || str::from_utf8(&part.content()).is_ok_and(|it| !it.contains('\0')) {
        part.readable_text(HTML_COLUMNS)
    } else {
        return Err(ToolError::NoText);
    };
    with_text("attachment", described, &visible(&text), offset, call.room())
}
