//! `topi soup`: packets of articles and of replies.

use std::path::PathBuf;

use serde_json::json;
use topi_model::text::counted;

use crate::{Failure, Output};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Put the unread articles of these groups in a packet, and mark them read
    Pack {
        /// With none, the packet has what has been put in it from the reader
        groups: Vec<PathBuf>,
        /// The folder for the packet
        #[arg(long, default_value = ".", value_name = "FOLDER")]
        to: PathBuf,
    },
    /// Put the replies in a packet, in the SOUP server's folder
    PackReplies,
    /// Send the replies in a packet, and delete it
    Send { packet: PathBuf },
}

pub fn run(command: Command, output: &mut Output) -> Result<(), Failure> {
    let (packet, count, verb) = output.with_client(|client, task| {
        let (packet, count) = match command {
            Command::Pack { groups, to } => {
                for source in &groups {
                    for group in
                        client.mirror.refresh(&client.sources.resolve(source, task)?, task)?
                    {
                        client.soup.add_articles(&group.select(group.marks.unread()), task)?;
                    }
                }
                client.mirror.push(task)?;
                client.soup.pack(&to, task)?
            }
            Command::PackReplies => client.soup.pack_replies(task)?,
            Command::Send { packet } => {
                return client
                    .soup_replies
                    .send(&packet, task)
                    .map(|count| (packet, count, "sent from"));
            }
        };
        Ok((packet, count as u64, "packed in"))
    })?;
    output.print(&json!({ "packet": packet.to_string_lossy(), "messages": count }), |_| {
        format!("{} {verb} {}", counted(count, "message"), packet.display())
    })
}
