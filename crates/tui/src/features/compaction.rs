//! Closing the gaps in article numbers.

use topi_model::text::counted;

use super::servers;
use crate::app::App;
use crate::error::Outcome;
use crate::jobs::Kind;
use crate::keymap::{Mode, Topic, commands};

pub const FROM_GROUPS: Topic = Topic {
    title: "Feeds, documents and archives",
    modes: &[Mode::Group],
    commands: commands! {
        "compact-group" ["G z"] "gnus-group-compact-group" "Number this group's articles from 1, without gaps" => group;
    },
};

pub const FROM_SERVERS: Topic = Topic {
    title: "Compacting",
    modes: &[Mode::Server],
    commands: commands! {
        "compact-server" ["z"] "gnus-server-compact-server" "Number each group's articles from 1, without gaps" => server;
    },
};

const WARNING: &str = "Other programs' marks will be off.";

fn group(app: &mut App) -> Outcome {
    let group = app.groups.current()?.clone();
    app.confirm(format!("Renumber {}? {WARNING}", group.name), move |app| {
        let work = move |client: &topi_core::Client, task: &_| {
            let had_gaps = client.folders.compact_group(&group, task)?;
            Ok((had_gaps, client.mirror.reload(&[group])?.remove(0)))
        };
        app.start(Kind::Change, "Compacting", work, |app, (had_gaps, group)| {
            app.groups.go_to(group.id);
            let name = group.name;
            app.say(if had_gaps {
                format!("Compacted {name}")
            } else {
                format!("{name} has no gaps")
            });
            Ok(())
        })
    })
}

fn server(app: &mut App) -> Outcome {
    let name = servers::current(app)?.name;
    app.confirm(format!("Renumber every group on {name}? {WARNING}"), move |app| {
        app.start_and_say(Kind::Change, "Compacting", move |client, task| {
            Ok(format!(
                "Compacted {}",
                counted(client.folders.compact_server(&name, task)?, "group")
            ))
        })
    })
}
