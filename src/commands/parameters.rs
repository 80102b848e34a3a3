//! `topi parameters`: the parameters of groups and topics.

use serde_json::json;
use topi_core::config::parameters::{PARAMETERS, Parameter};
use topi_core::services::layout::ParameterOwner;
use topi_core::{Client, Task};

use crate::{Failure, Output};

#[derive(clap::Args)]
pub struct Target {
    /// A group, or with --topic a topic
    #[arg(value_name = "GROUP")]
    target: String,
    /// GROUP is the name of a topic
    #[arg(long)]
    topic: bool,
}

#[derive(clap::Subcommand)]
pub enum Command {
    /// Print the parameters in force, and where each is set
    Show(Target),
    /// Set a parameter
    Set {
        #[command(flatten)]
        target: Target,
        name: String,
        /// In TOML, though a text needs no quotes
        #[arg(allow_hyphen_values = true)]
        value: String,
    },
    /// Take a parameter away, so that it is inherited again
    Unset {
        #[command(flatten)]
        target: Target,
        name: String,
    },
    /// List the parameters that there are
    Known,
}

impl Target {
    fn find(&self, client: &Client, task: &Task) -> topi_core::Result<ParameterOwner> {
        if self.topic {
            return Ok(ParameterOwner::Topic(self.target.clone()));
        }
        Ok(ParameterOwner::Group(client.sources.resolve_listed(self.target.as_ref(), task)?.name))
    }

    /// With no `value`, takes the parameter away.
    fn set(&self, name: &str, value: Option<&str>, output: &mut Output) -> Result<(), Failure> {
        let parameter = Parameter::named_for(name, self.topic)?;
        let value = value.map(|text| parameter.read(text)).transpose()?;
        output.with_client(|client, task| {
            let holder = self.find(client, task)?;
            client.layout.edit(|layout| holder.set(layout, name, value))
        })
    }

    fn show(&self, output: &mut Output) -> Result<(), Failure> {
        let layers = output.with_client(|client, task| {
            let holder = self.find(client, task)?;
            holder.layers(&client.layout.current(), &client.config, None)
        })?;
        for (name, value) in layers.merged().0.iter() {
            let source = layers.source_of(name).map(ToString::to_string).unwrap_or_default();
            let row = json!({ "name": name, "value": value, "source": source });
            output.print(&row, |_| format!("{:48} # {source}", format!("{name} = {value}")))?;
        }
        Ok(())
    }
}

pub fn run(command: Command, output: &mut Output) -> Result<(), Failure> {
    match command {
        Command::Show(target) => target.show(output),
        Command::Set { target, name, value } => target.set(&name, Some(&value), output),
        Command::Unset { target, name } => target.set(&name, None, output),
        Command::Known => PARAMETERS.iter().try_for_each(|parameter| {
            let Parameter { name, help, .. } = parameter;
            let row = json!({ "name": name, "takes": parameter.takes(), "help": help });
            output.print(&row, |_| format!("{name:26}{help}"))
        }),
    }
}
