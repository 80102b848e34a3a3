//! Closing the gaps in article numbers.

use topi_model::text::counted;

use crate::app::{App, Outcome};

use crate::commands::servers;
use crate::jobs::Kind;

const WARNING: &str = "Other programs' marks will be off.";

pub fn group(app: &mut App) -> Outcome {
    let group = app.groups.current()?.clone();
    app.confirm(format!("Renumber {}? {WARNING}", group.name), move |app| {
        let work = move |client: &topi_core::Client, task: &_| {
            let had_gaps = client.compact_group(&group, task)?;
            Ok((had_gaps, client.reload(&[group])?.remove(0)))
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

pub fn server(app: &mut App) -> Outcome {
    let name = servers::current(app)?.name;
    app.confirm(format!("Renumber every group on {name}? {WARNING}"), move |app| {
        super::change(app, "Compacting", move |client, task| {
            Ok(format!("Compacted {}", counted(client.compact_server(&name, task)?, "group")))
        })
    })
}
