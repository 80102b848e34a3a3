//! Making a post on Discourse of a message.

use serde::Deserialize;
use serde_json::json;
use topi_mime::Message;
use topi_model::text::safe_line;
use topi_model::{Cancelled, Control};

use super::Source;
use crate::collected::forum::site::{Errand, Site};
use crate::collected::forum::{ForumError, Posted};
use crate::error::Result;

#[derive(Deserialize)]
struct Parent {
    topic_id: u64,
    post_number: u64,
}

#[derive(Deserialize)]
struct Created {
    action: Option<String>,
}

/// Markdown would take a line right after a quotation into it, and the line before a signature
/// for a heading. An empty line keeps each apart.
fn as_markdown(text: &str) -> String {
    let (mut markdown, mut last, mut is_code) = (String::new(), "", false);
    for line in text.trim_end().lines() {
        let ends_quotation = last.starts_with('>') && !line.starts_with('>') && !line.is_empty();
        if !is_code && (ends_quotation || (line == "-- " && !last.is_empty())) {
            markdown.push('\n');
        }
        is_code ^= line.starts_with("```");
        markdown.extend([line, "\n"]);
        last = line;
    }
    markdown
}

/// `source` is that of the group that a new topic is for.
pub fn post(
    site: &Site,
    source: &str,
    message: &Message,
    commit: &mut dyn FnMut() -> Result<(), Cancelled>,
    control: &Control,
) -> Result<Posted> {
    let (head, parts) = (message.head(), Vec::from_iter(message.parts()));
    let text = match parts[..] {
        [only] if only.mime_type() == "text/plain" && !only.is_attachment() => only.text(),
        _ => {
            return Err(ForumError::Unpostable(
                "a forum takes only text: no attachment and no signature by key",
            )
            .into());
        }
    };
    let mut post = json!({ "raw": as_markdown(&text) });
    match (head.text("in-reply-to"), Source::parse(source)) {
        (Some(id), _) => {
            let own = id.trim().strip_prefix("<discourse/post/");
            let own = own
                .and_then(|it| it.strip_suffix(&format!("@{}>", site.host()))?.parse::<u64>().ok());
            let id =
                own.ok_or(ForumError::Unpostable("In-Reply-To names no post of this forum"))?;
            let parent: Parent = site.get(&format!("posts/{id}.json"), Errand::Posting, control)?;
            post["topic_id"] = parent.topic_id.into();
            if parent.post_number > 1 {
                post["reply_to_post_number"] = parent.post_number.into();
            }
        }
        (None, Some(Source::Topic(id))) => post["topic_id"] = id.into(),
        (None, source) => {
            post["title"] = head.text("subject").unwrap_or_default().into();
            match source {
                Some(Source::Category(_, id)) => post["category"] = id.into(),
                Some(Source::Tag(path)) => post["tags"] = json!([path.split('/').nth(1)]),
                _ => {}
            }
        }
    }
    let Created { action } = site.post("posts.json", &post, commit, control)?;
    Ok(if action.as_deref() == Some("enqueued") {
        Posted::AwaitsModerator
    } else {
        Posted::Published
    })
}

pub fn whose_key(site: &Site, control: &Control) -> Result<String> {
    let session: serde_json::Value = site.get("session/current.json", Errand::Posting, control)?;
    let user = session["current_user"]["username"].as_str().unwrap_or("an unknown user");
    Ok(format!("the key of {} on {}", safe_line(user), site.host()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quotations_and_signatures_stay_apart_from_the_text() {
        assert_eq!(as_markdown("> a\n> b\nc\n-- \nAnn\n\n"), "> a\n> b\n\nc\n\n-- \nAnn\n");
        assert_eq!(as_markdown("```\n> a\nb\n```\n"), "```\n> a\nb\n```\n");
    }
}
