//! What a mailing list offers in its `List-` headers.

use topi_compose::{answer, links};
use topi_core::services::composer::Start;
use topi_core::{Client, Task};

use super::{begin, current_article, current_group, starting};
use crate::app::App;
use crate::error::{CommandError, JobError, Outcome};
use crate::features::links::open_url;
use crate::jobs::Kind;
use crate::keymap::{Mode, Topic, commands};

pub const LISTS: Topic = Topic {
    title: "The mailing list",
    modes: &[Mode::MailingList],
    commands: commands! {
        "list-help" ["C-c C-n h"] "gnus-mailing-list-help" "Ask the list for its instructions" => |app| follow(app, "List-Help");
        "list-subscribe" ["C-c C-n s"] "gnus-mailing-list-subscribe" "Subscribe to the list" => |app| follow(app, "List-Subscribe");
        "list-unsubscribe" ["C-c C-n u"] "gnus-mailing-list-unsubscribe" "Unsubscribe from the list" => |app| follow(app, "List-Unsubscribe");
        "list-post" ["C-c C-n p"] "gnus-mailing-list-post" "Write to the list" => |app| follow(app, "List-Post");
        "list-owner" ["C-c C-n o"] "gnus-mailing-list-owner" "Write to the list's owner" => |app| follow(app, "List-Owner");
        "list-archive" ["C-c C-n a"] "gnus-mailing-list-archive" "Open the list's archive" => |app| follow(app, "List-Archive");
    },
};

pub const ADOPTING: Topic = Topic {
    title: "The mailing list",
    modes: &[Mode::Summary],
    commands: commands! {
        "adopt-list" ["A M"] "gnus-mailing-list-insinuate" "Make this article's list the group's to-list" => adopt;
    },
};

/// A request to the list's robot is complete as it is, so it needs no editor.
fn write(app: &mut App, header: &str, url: &str) -> Outcome {
    let mut start =
        Start { group: current_group(app), about: current_article(app), ..Start::to(url) };
    if matches!(header, "List-Post" | "List-Owner") {
        return begin(app, start);
    }
    let request = header.trim_start_matches("List-").to_lowercase();
    if start.given.get("Subject").is_none() {
        start.given.set("Subject", &request);
    }
    if start.given.body.is_empty() {
        start.given.body = request;
    }
    starting::begin_in_review(app, vec![start])
}

fn follow(app: &mut App, header: &'static str) -> Outcome {
    let id = app.visit()?.current()?.id;
    let work = move |client: &Client, task: &Task| {
        Ok(links::of_list(&client.mirror.message_for_reading(id, task)?.head(), header))
    };
    app.start(Kind::Change, "Reading", work, move |app, urls| {
        let by_mail = urls.iter().find(|url| links::mailto(url).is_some());
        let on_the_web =
            urls.iter().find(|url| url.starts_with("https://") || url.starts_with("http://"));
        match (
            by_mail.filter(|_| header != "List-Archive" || on_the_web.is_none()),
            on_the_web.cloned(),
        ) {
            (Some(url), _) => write(app, header, url),
            (None, Some(url)) => {
                app.confirm(format!("Open {url}?"), move |app| open_url(app, &url))
            }
            (None, None) => Err(format!("This article gives no address in {header}").into()),
        }
    })
}

fn adopt(app: &mut App) -> Outcome {
    let (id, group) =
        (app.visit()?.current()?.id, current_group(app).ok_or(CommandError::GroupGone)?);
    let work = move |client: &Client, task: &Task| {
        let address = answer::list_address(&client.mirror.message_for_reading(id, task)?.head());
        let address = address.ok_or(JobError::NoListAddress)?;
        client.layout.set_to_list(&group, &address)?;
        Ok(format!("New messages in {group} go to {address}"))
    };
    app.start(Kind::Change, "Saving", work, |app, said| {
        app.say(said);
        Ok(())
    })
}
