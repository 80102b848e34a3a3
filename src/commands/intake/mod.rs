//! Splitting, Sieve and expiry.

mod expire;
mod sieve;
mod split;

use std::path::Path;

use topi_core::{Client, Group, Task};
use topi_model::ArticleSet;

use crate::{Failure, Output};

#[derive(clap::Subcommand)]
#[command(defer = true)]
pub enum Command {
    /// Show where the split rules put mail, or put it there
    Split(split::Arguments),
    /// Delete or archive the expirable mail that is old enough
    Expire(expire::Arguments),
    /// Make the Sieve script from the groups' parameters, or upload it
    #[command(subcommand)]
    Sieve(sieve::Command),
}

pub fn run(command: Command, output: &mut Output) -> Result<(), Failure> {
    match command {
        Command::Split(arguments) => split::run(&arguments, output),
        Command::Expire(arguments) => expire::run(&arguments, output),
        Command::Sieve(command) => sieve::run(&command, output),
    }
}

/// The real groups behind a source as they are now, and the articles that it stands for.
fn contents(
    client: &Client,
    source: &Path,
    task: &Task,
) -> topi_core::Result<(Vec<Group>, ArticleSet)> {
    let Some(group) = client.virtual_group(source)? else {
        let groups = client.refresh(&client.resolve(source, task)?, task)?;
        let articles = Group::articles_of(&groups);
        return Ok((groups, articles));
    };
    client.discover(task)?;
    let group = client.refresh_virtual(&group, false, task)?;
    let articles = group.view.as_ref().map(|view| view.articles()).unwrap_or_default();
    Ok((client.real_groups(&[group])?, articles))
}
