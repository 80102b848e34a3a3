//! `topi groups`, `subscribe` and `unsubscribe`.

use topi_model::Level;

use crate::output::Format;
use crate::{Failure, Output};

#[derive(clap::Args)]
pub struct Arguments {
    /// Unsubscribed and killed groups too
    #[arg(long)]
    all: bool,
}

#[derive(clap::Args)]
pub struct Names {
    /// Such as news:comp.lang.c
    #[arg(value_name = "GROUP", required = true)]
    pub groups: Vec<std::path::PathBuf>,
}

pub fn set_subscription(names: &Names, level: Level, output: &mut Output) -> Result<(), Failure> {
    output.with_client(|client, task| {
        let groups = names
            .groups
            .iter()
            .map(|name| client.sources.resolve_listed(name, task))
            .collect::<Result<Vec<_>, _>>()?;
        let changing =
            groups.iter().filter(|group| group.level.is_subscribed() != level.is_subscribed());
        client.mirror.set_levels(&changing.map(|group| (group.id, level)).collect::<Vec<_>>())
    })
}

pub fn run(arguments: &Arguments, output: &mut Output) -> Result<(), Failure> {
    let reader = output.reader()?;
    let groups = output.take(if arguments.all { reader.all_groups() } else { reader.groups() }?);
    if output.format == Format::Text && !groups.is_empty() {
        output.print(&(), |()| "  unread    total level  group".into())?;
    }
    for group in &groups {
        output.print(group, |it| {
            format!("{:8} {:8} {:5}  {}", it.unread, it.total, it.level, it.group)
        })?;
    }
    Ok(())
}
