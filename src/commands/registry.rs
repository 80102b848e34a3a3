//! `topi registry`. Each command ends by printing the entries that it concerns.

use serde_json::Value;
use topi_core::Reach;

use crate::{Failure, Output};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Print the groups, marks and data of messages
    Show {
        #[arg(value_name = "MESSAGE-ID", required = true)]
        ids: Vec<String>,
    },
    /// Give messages a mark, which searches then find as a tag
    Mark(Marking),
    /// Take a mark off messages
    Unmark(Marking),
    /// Store a value with a message
    Set {
        #[arg(value_name = "MESSAGE-ID")]
        id: String,
        key: String,
        /// JSON, or else plain text. Without it the key is removed
        #[arg(allow_hyphen_values = true)]
        value: Option<String>,
    },
}

#[derive(clap::Args)]
pub struct Marking {
    /// Important, Work, Personal, To-Do, Later, or one of your own
    mark: String,
    #[arg(value_name = "MESSAGE-ID", required = true)]
    ids: Vec<String>,
}

pub fn run(command: Command, output: &mut Output) -> Result<(), Failure> {
    let entries = output.with_client(|client, task| {
        client.registry.check_enabled()?;
        let here = task.within(Reach::None);
        client.mirror.discover(&here)?;
        client.mirror.refresh(&client.search_scope.searched_groups()?, &here)?;
        client.registry.update(task)?;
        let on = matches!(command, Command::Mark(_));
        let ids = match command {
            Command::Show { ids } => ids,
            Command::Mark(Marking { mark, ids }) | Command::Unmark(Marking { mark, ids }) => {
                client.registry.set_mark(&ids, &mark, on)?;
                ids
            }
            Command::Set { id, key, value } => {
                let parsed = |text: String| serde_json::from_str(&text).unwrap_or(text.into());
                client.registry.set_data(&id, &key, &value.map_or(Value::Null, parsed))?;
                vec![id]
            }
        };
        ids.iter().map(|id| client.registry.entry(id)).collect::<topi_core::Result<Vec<_>>>()
    })?;
    entries.iter().try_for_each(|entry| output.print(entry, ToString::to_string))
}
