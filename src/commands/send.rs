//! `topi send`: mailing or posting a finished message.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use serde_json::json;
use topi_core::services::outbox::{Envelope, Sent};
use topi_model::mail::MAX_MESSAGE_BYTES;

use crate::{Failure, Output};

#[derive(clap::Args)]
pub struct Arguments {
    /// The message, with its headers; standard input by default. Or the recipients, as for
    /// sendmail; or a mailto: URL
    #[arg(value_name = "FILE | ADDRESS")]
    words: Vec<PathBuf>,
    /// The news server or gateway to post on; the first by default
    #[arg(long)]
    server: Option<String>,
    /// File a copy in this group
    #[arg(long, value_name = "GROUP")]
    gcc: Vec<String>,
    /// The envelope's sender; that of From by default
    #[arg(short = 'f', value_name = "ADDRESS")]
    sender: Option<String>,
    /// Send to those in the headers too
    #[arg(short = 't')]
    reads_headers: bool,
    /// Taken for sendmail's sake, as is -oi: a lone dot never ends the text
    #[arg(short = 'i')]
    ignores_dots: bool,
    #[arg(short = 'o', hide = true)]
    options: Vec<String>,
}

pub fn run(arguments: Arguments, output: &mut Output) -> Result<(), Failure> {
    let Arguments { words, server, gcc, sender, reads_headers, ignores_dots, options } = arguments;
    let is_as_sendmail = sender.is_some() || reads_headers || ignores_dots || !options.is_empty();
    let mut recipients: Vec<String> =
        words.iter().map(|word| word.to_string_lossy().into()).collect();
    let file = match &recipients[..] {
        [url] if topi_compose::links::mailto(url).is_some() => {
            return super::mail::send_to_url(url, output);
        }
        [word]
            if !is_as_sendmail
                && (!word.contains('@') || word.contains('/') || words[0].exists()) =>
        {
            recipients.clear();
            Some(words[0].as_path())
        }
        _ => None,
    };
    if let Some(word) = recipients.iter().find(|word| !is_as_sendmail && !word.contains('@')) {
        return Err(Failure::usage(format!(
            "\"{word}\" is not an address; give one file, or recipients"
        )));
    }
    let message = read_input(file)?;
    let envelope = Envelope {
        recipients,
        adds_to_headers: reads_headers,
        sender,
        server,
        copies: gcc,
        ..Envelope::default()
    };
    let sent = output
        .with_client(|client, task| client.outbox.send_finished(&message, &envelope, task))?;
    print_sent(&sent, output)
}

/// The bytes of `file`, or else of standard input.
pub(super) fn read_input(file: Option<&Path>) -> Result<Vec<u8>, Failure> {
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

pub(super) fn print_sent(sent: &Sent, output: &mut Output) -> Result<(), Failure> {
    let delay = sent.failure.as_ref().map(ToString::to_string);
    print_outcome(&sent.message_id, sent.server.as_deref(), &sent.recipients, delay, output)
}

/// A message that was queued is no failure, since a script that tried again would send it twice.
pub(super) fn print_outcome(
    message_id: &str,
    server: Option<&str>,
    recipients: &[String],
    delay: Option<String>,
    output: &mut Output,
) -> Result<(), Failure> {
    let posted = server.iter().map(|server| format!("Posted on {server}"));
    let mailed = (!recipients.is_empty()).then(|| format!("Sent to {}", recipients.join(", ")));
    let queued = delay.iter().map(|reason| format!("Queued for topi sync: {reason}"));
    let lines: Vec<String> = posted.chain(mailed).chain(queued).collect();
    let value = json!({ "server": server, "recipients": recipients, "message_id": message_id, "queued": delay.is_some() });
    output.print(&value, |_| if lines.is_empty() { "Done".into() } else { lines.join("\n") })
}
