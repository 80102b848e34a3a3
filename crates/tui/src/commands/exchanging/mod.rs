//! Documents, feeds, the diary and SOUP.

mod compacting;
pub mod diary;
mod making;
mod opening;
mod soup;

use topi_core::{Client, Task};

use super::{Mode, Topic, commands};
use crate::app::{App, Outcome};
use crate::jobs::Kind;

pub const TOPICS: &[Topic] = &[
    Topic {
        title: "Feeds, documents and archives",
        modes: &[Mode::Group],
        commands: commands! {
            "make-feed-group" ["G R"] "gnus-group-make-rss-group" "Subscribe to an RSS, Atom or JSON feed" => making::feed;
            "make-directory-group" ["G d"] "gnus-group-make-directory-group" "Make a group of a folder of numbered articles" => making::directory;
            "make-document-group" ["G f"] "gnus-group-make-doc-group" "Make a group of a digest, mbox or other document" => making::document;
            "enter-directory" ["G D"] "gnus-group-enter-directory" "Read any folder as a group" => opening::folder;
            "search-archive" ["G w"] "gnus-group-make-web-group" "Open a public-inbox thread or search; C-u: keep it" => opening::archive;
            "compact-group" ["G z"] "gnus-group-compact-group" "Number this group's articles from 1, without gaps" => compacting::group;
        },
    },
    Topic {
        title: "The diary and SOUP",
        modes: &[Mode::Group],
        commands: commands! {
            "agenda" ["G @"] "" "List the diary's coming events" => diary::agenda;
            "add-event" ["G +"] "" "Add an event to the diary" => diary::add_event;
            "soup-brew" ["G s b"] "gnus-group-brew-soup" "Put this group's unread articles in the SOUP packet" => soup::brew_groups;
            "soup-areas" ["G s w"] "gnus-soup-save-areas" "Say what is in the SOUP packet" => soup::areas;
            "soup-pack" ["G s p"] "gnus-soup-pack-packet" "Write the SOUP packet" => soup::pack;
            "soup-pack-replies" ["G s r"] "nnsoup-pack-replies" "Write the packet of replies" => soup::pack_replies;
            "soup-send-replies" ["G s s"] "gnus-soup-send-replies" "Send a packet of replies" => soup::send_replies;
        },
    },
    Topic {
        title: "Digests, the diary and SOUP",
        modes: &[Mode::Summary],
        commands: commands! {
            "enter-digest" ["C-d", "A D"] "gnus-summary-enter-digest-group" "Open what it holds as a group; C-u: as a digest" => opening::digest;
            "read-documents" ["C-M-d"] "gnus-summary-read-document" "Open those in all the marked articles as one group" => opening::documents;
            "put-in-diary" ["B +"] "" "Copy it to the diary, with a schedule" => diary::schedule_article;
            "soup-add" ["O s"] "gnus-soup-add-article" "Put it in the SOUP packet" => soup::add_articles;
        },
    },
    Topic {
        title: "The diary",
        modes: &[Mode::Message],
        commands: commands! {
            "set-schedule" ["C-c C-f d"] "gnus-diary-check-message" "Give it the headers of a diary event" => diary::set_schedule;
        },
    },
    Topic {
        title: "Compacting",
        modes: &[Mode::Server],
        commands: commands! {
            "compact-server" ["z"] "gnus-server-compact-server" "Number each group's articles from 1, without gaps" => compacting::server;
        },
    },
];

/// Changes files on a job, and says what `work` gives.
fn change(
    app: &mut App,
    activity: &'static str,
    work: impl FnOnce(&Client, &Task) -> topi_core::Result<String> + Send + 'static,
) -> Outcome {
    app.start(Kind::Change, activity, work, |app, message| {
        app.say(message);
        Ok(())
    })
}
