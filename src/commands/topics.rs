//! `topi topics`: listing and changing topics.

use std::collections::BTreeSet;
use std::path::PathBuf;

use serde::Serialize;
use topi_core::{Client, Result, Task};
use topi_model::GroupName;

use crate::failure::Refusal;
use crate::{Failure, Output};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(subcommand)]
    change: Option<Change>,
}

#[derive(clap::Subcommand)]
enum Change {
    /// Make a topic
    Create {
        topic: String,
        /// Its parent, if not the root
        #[arg(long, value_name = "TOPIC")]
        under: Option<String>,
    },
    /// Give a topic another name
    Rename { topic: String, new_name: String },
    /// Move a topic, with all in it, under another
    Nest { topic: String, parent: String },
    /// Delete a topic and those under it. Their groups go to the root
    Delete { topic: String },
    /// Move groups to a topic
    Add {
        topic: String,
        #[arg(value_name = "GROUP", required = true)]
        groups: Vec<PathBuf>,
        /// Leave them in their other topics too
        #[arg(long)]
        copy: bool,
    },
    /// Take groups out of a topic
    Remove {
        topic: String,
        #[arg(value_name = "GROUP", required = true)]
        groups: Vec<PathBuf>,
    },
}

#[derive(Serialize)]
struct Listed {
    topic: String,
    parent: Option<String>,
    depth: usize,
    /// The unread articles of the topic and its subtopics.
    unread: u64,
    groups: Vec<String>,
    #[serde(skip)]
    unread_of_groups: Vec<u64>,
}

fn list(client: &Client, task: &Task) -> Result<Vec<Listed>> {
    client.mirror.refresh_all(task)?;
    client.virtual_groups.rescan(&client.virtual_groups.listed_groups()?, false, task)?;
    let mut groups = client.virtual_groups.listed_groups()?;
    groups.retain(|group| group.level.is_subscribed());
    let topics = &client.layout.current().topics;
    let members = topics.members(groups.iter().map(|group| &group.name));
    let unread = |&group: &usize| groups[group].marks.unread().len();
    let listed = |(index, own): (usize, &Vec<usize>)| {
        let all: BTreeSet<&usize> = members[topics.subtree(index)].iter().flatten().collect();
        Listed {
            topic: topics[index].name.clone(),
            parent: topics.parent(index).map(|parent| topics[parent].name.clone()),
            depth: topics[index].depth,
            unread: all.into_iter().filter(|&&it| !groups[it].is_discarded()).map(unread).sum(),
            groups: own.iter().map(|&group| groups[group].name.to_string()).collect(),
            unread_of_groups: own.iter().map(unread).collect(),
        }
    };
    Ok(members.iter().enumerate().map(listed).collect())
}

fn text(listed: &Listed) -> String {
    let indent = "  ".repeat(listed.depth);
    let groups = listed.groups.iter().zip(&listed.unread_of_groups);
    let groups: String =
        groups.map(|(group, unread)| format!("\n{unread:8}  {indent}  {group}")).collect();
    format!("{:8}  {indent}[{}]{groups}", listed.unread, listed.topic)
}

fn change(client: &Client, change: &Change, task: &Task) -> Result<()> {
    let groups: Vec<GroupName> = match change {
        Change::Add { groups, .. } | Change::Remove { groups, .. } => {
            let name =
                |source: &PathBuf| client.sources.resolve_listed(source, task).map(|it| it.name);
            groups.iter().map(name).collect::<Result<_>>()?
        }
        _ => Vec::new(),
    };
    client.layout.edit(|layout| {
        let topics = &mut layout.topics;
        match change {
            Change::Create { topic, under } => {
                topics.create(topic, &under.clone().unwrap_or_else(|| topics[0].name.clone()))
            }
            Change::Rename { topic, new_name } => {
                let old_name = topics.named(topic)?.name.clone();
                topics.rename(topic, new_name)?;
                client.virtual_groups.follow_topic(&old_name, new_name.trim())
            }
            Change::Nest { topic, parent } => topics.relocate(topic, parent, None),
            Change::Delete { topic } => topics.detach(topic).map(drop),
            Change::Add { topic, copy, .. } => {
                if *copy {
                    topics.adopt(&groups)
                } else {
                    topics.remove(None, &groups)?
                }
                topics.add(topic, &groups, None)
            }
            Change::Remove { topic, .. } => {
                let own = &topics.named(topic)?.groups;
                match groups.iter().find(|group| !own.contains(group)) {
                    Some(group) => {
                        Err(Refusal::NotInTopic { group: group.clone(), topic: topic.into() }
                            .into())
                    }
                    None => topics.remove(Some(topic), &groups),
                }
            }
        }
    })
}

pub fn run(arguments: Arguments, output: &mut Output) -> std::result::Result<(), Failure> {
    match arguments.change {
        Some(wanted) => output.with_client(|client, task| change(client, &wanted, task)),
        None => output.with_client(list)?.iter().try_for_each(|topic| output.print(topic, text)),
    }
}
