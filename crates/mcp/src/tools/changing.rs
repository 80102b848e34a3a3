//! The tools that the settings must allow: marking, filing and writing drafts.

use std::path::PathBuf;

use serde::Deserialize;
use serde_json::{Value, from_value, json};
use topi_core::config::mcp::Permission;
use topi_core::flows::apply::Action;
use topi_core::flows::triage;
use topi_core::services::composer::{Purpose, Quote, Start};
use topi_core::services::triage::Act;
use topi_model::{ArticleSet, Mark, MarkEdit, Number};

use super::{Tool, argument, with_message};
use crate::access::Call;
use crate::error::{Result, ToolError};
use crate::page::{Page, short};

const MOST_MESSAGES: usize = 500;

pub const MARK: Tool = Tool {
    name: "mark",
    title: "Mark messages",
    description: "Marks messages of one group as read or unread, or ticks (stars) or unticks them.",
    needs: Some(Permission::Mark),
    arguments: || {
        let marks = ["read", "unread", "ticked", "unticked"];
        with_numbers(json!({ "mark": { "type": "string", "enum": marks } }))
    },
    required: &["group", "numbers", "mark"],
    run: mark,
};

pub const FILE: Tool = Tool {
    name: "file",
    title: "File messages",
    description: "Moves messages of one group to another group of the same account, or archives \
        them. They get new numbers there. Nothing can be put in Trash, Junk or Drafts.",
    needs: Some(Permission::File),
    arguments: || {
        with_numbers(json!({
            "to": argument("string", "The group to move them to"),
            "archive": argument("boolean", "Move them to the account's Archive instead"),
        }))
    },
    required: &["group", "numbers"],
    run: file,
};

pub const DRAFT: Tool = Tool {
    name: "write_draft",
    title: "Write a draft",
    description: "Saves a draft, which only the user can send. If a message is named, the draft is \
        a reply to it, with its recipients, subject and quotation filled in.",
    needs: Some(Permission::Draft),
    arguments: || {
        with_message(json!({
            "text": argument("string", "The text, without a signature"),
            "to": argument("string", "Addresses, with commas between"),
            "cc": argument("string", "Addresses, with commas between"),
            "subject": argument("string", "The subject"),
            "reply_all": argument("boolean", "Answer everyone, and not the author alone"),
        }))
    },
    required: &["text"],
    run: draft,
};

fn with_numbers(mut arguments: Value) -> Value {
    arguments["group"] = argument("string", "The group that the messages are in");
    arguments["numbers"] = json!({ "type": "array", "items": { "type": "integer" }, "minItems": 1, "maxItems": MOST_MESSAGES });
    arguments
}

fn chosen(call: &Call, group: &str, numbers: &[Number]) -> Result<ArticleSet> {
    if !(1..=MOST_MESSAGES).contains(&numbers.len()) {
        return Err(ToolError::TooMany(MOST_MESSAGES));
    }
    call.articles(group, numbers)
}

/// The marks `deleted` and `expirable` are not among these, since they have mail removed later.
#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
enum Marking {
    Read,
    Unread,
    Ticked,
    Unticked,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct MarkArguments {
    group: String,
    numbers: Vec<Number>,
    mark: Marking,
}

fn mark(call: &Call, arguments: Value) -> Result<Page> {
    let MarkArguments { group, numbers, mark } = from_value(arguments)?;
    let Call { client, task } = call;
    let edit = match mark {
        Marking::Read => MarkEdit::new(Mark::Read, true),
        Marking::Unread => MarkEdit::new(Mark::Read, false),
        Marking::Ticked => MarkEdit::new(Mark::Ticked, true),
        Marking::Unticked => MarkEdit::new(Mark::Ticked, false),
    };
    let plan = Action::Edit(edit).plan(client, &chosen(call, &group, &numbers)?, task)?;
    Ok(Page::default().own("marked", plan.carry_out(client, task)?.len()))
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct FileArguments {
    group: String,
    numbers: Vec<Number>,
    to: Option<String>,
    #[serde(default)]
    archive: bool,
}

fn file(call: &Call, arguments: Value) -> Result<Page> {
    let FileArguments { group, numbers, to, archive } = from_value(arguments)?;
    let (client, task) = (call.client, &call.task.exactly());
    let articles = chosen(call, &group, &numbers)?;
    let done = match (to, archive) {
        (None, true) => {
            let plan =
                triage::plan(client, Act::Archive, &client.mirror.articles(&articles, task)?)?;
            triage::carry_out(client, &plan, task)?
        }
        (Some(to), false) => {
            let (from, to) = (call.group(&group)?, call.group(&to)?);
            // Servers empty their Trash and Junk by themselves, and that is for good.
            if to.is_discarded() || to.is_unsent() {
                return Err(ToolError::RefusedDestination);
            }
            if to.name.server != from.name.server {
                return Err(ToolError::OtherAccount);
            }
            let to = PathBuf::from(to.name.to_string());
            Action::Move(&to).plan(client, &articles, task)?.carry_out(client, task)?
        }
        _ => return Err(ToolError::NoDestination),
    };
    Ok(Page::default().own("filed", done.len()))
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct DraftArguments {
    text: String,
    to: Option<String>,
    cc: Option<String>,
    subject: Option<String>,
    group: Option<String>,
    number: Option<Number>,
    message_id: Option<String>,
    #[serde(default)]
    reply_all: bool,
}

fn draft(call: &Call, arguments: Value) -> Result<Page> {
    let DraftArguments { text, to, cc, subject, group, number, message_id, reply_all } =
        from_value(arguments)?;
    let Call { client, task } = call;
    let mut writing = if number.is_some() || message_id.is_some() || reply_all {
        let article = call.article(group.as_deref(), number, message_id.as_deref())?;
        let purpose = if reply_all { Purpose::WideReply } else { Purpose::Reply };
        client.composer.answer(article.id, purpose, Quote::Whole, &text, task)?
    } else {
        let group = group.map(|name| call.group(&name)).transpose()?.map(|group| group.name);
        let mut start = Start { group, ..Start::default() };
        start.given.body = format!("{}\n", text.trim_end());
        client.composer.start(&start, task)?
    };
    // Only these headers can be set. Others attach files, or choose how mail is sent.
    for (name, value) in [("To", to), ("Cc", cc), ("Subject", subject)] {
        if let Some(value) = value {
            writing.draft.set(name, &value);
        }
    }
    client.drafts.save(&writing, task)?;
    let header = |name| writing.draft.get(name).map(short);
    let headers = json!({
        "from": header("From"),
        "to": header("To"),
        "cc": header("Cc"),
        "newsgroups": header("Newsgroups"),
        "subject": header("Subject"),
    });
    Ok(Page::default().own("saved", true).own("sent", false).mail("draft", headers))
}
