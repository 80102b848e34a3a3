//! Writing and sending.

mod mail;
mod queue;
mod send;
mod set_up;

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use serde_json::json;
use topi_core::composing::Sent;
use topi_model::mail::MAX_MESSAGE_BYTES;

use crate::{Failure, Output};
pub use mail::write_to;
pub use set_up::set_up_sending;

#[derive(clap::Subcommand)]
#[command(defer = true)]
pub enum Command {
    /// Mail or post a finished message; also serves as a sendmail command
    Send(send::Arguments),
    /// Write a mail in the reader, or send the text on standard input
    Mail(mail::Arguments),
    /// List the messages that have not been sent, or send the queue
    Queue(queue::Arguments),
}

pub fn run(command: Command, output: &mut Output) -> Result<(), Failure> {
    match command {
        Command::Send(arguments) => send::run(arguments, output),
        Command::Mail(arguments) => mail::run(&arguments, output),
        Command::Queue(arguments) => queue::run(&arguments, output),
    }
}

/// A file, or else standard input.
fn read(file: Option<&Path>) -> Result<Vec<u8>, Failure> {
    let mut bytes = Vec::new();
    let read = match file {
        Some(path) => File::open(path)
            .and_then(|file| file.take(MAX_MESSAGE_BYTES + 1).read_to_end(&mut bytes)),
        None => io::stdin().take(MAX_MESSAGE_BYTES + 1).read_to_end(&mut bytes),
    };
    let source = file.map_or("standard input".into(), |path| path.display().to_string());
    let length = read.map_err(|error| Failure::failed(format!("cannot read {source}: {error}")))?;
    if length as u64 > MAX_MESSAGE_BYTES {
        return Err(Failure::failed(format!(
            "{source} is over the limit of {} MiB",
            MAX_MESSAGE_BYTES >> 20
        )));
    }
    Ok(bytes)
}

/// Being queued is no failure: a script that tried again would send it twice.
fn print(sent: &Sent, output: &mut Output) -> Result<(), Failure> {
    let Sent { server, recipients, message_id, is_queued, failure, .. } = sent;
    let posted = server.iter().map(|server| format!("Posted on {server}"));
    let mailed = (!recipients.is_empty()).then(|| format!("Sent to {}", recipients.join(", ")));
    let queued = failure.iter().map(|reason| format!("Queued for topi sync: {reason}"));
    let lines: Vec<String> = posted.chain(mailed).chain(queued).collect();
    let value = json!({ "server": server, "recipients": recipients, "message_id": message_id, "queued": is_queued });
    output.print(&value, |_| if lines.is_empty() { "Done".into() } else { lines.join("\n") })
}
