use topi_model::Level;

use crate::output::Format;
use crate::{Failure, Output};

#[derive(clap::Args)]
pub struct Arguments {
    /// Unsubscribed and killed groups too
    #[arg(long)]
    all: bool,
}

pub fn run(arguments: &Arguments, output: &mut Output) -> Result<(), Failure> {
    let mut groups = output.take(output.reader()?.groups()?);
    groups.retain(|group| {
        arguments.all || Level::new(group.level.into()).is_some_and(Level::is_subscribed)
    });
    if output.format == Format::Text && !groups.is_empty() {
        output.print(&(), |()| "  unread    total level  group".into())?;
    }
    groups.iter().try_for_each(|group| {
        output.print(group, |it| {
            format!("{:8} {:8} {:5}  {}", it.unread, it.total, it.level, it.group)
        })
    })
}
