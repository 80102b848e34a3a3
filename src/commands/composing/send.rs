use std::path::PathBuf;

use topi_core::composing::Envelope;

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
            return super::mail::follow(url, output);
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
    let message = super::read(file)?;
    let envelope = Envelope {
        recipients,
        adds_to_headers: reads_headers,
        sender,
        server,
        copies: gcc,
        ..Envelope::default()
    };
    let sent =
        output.with_client(|client, task| client.send_finished(&message, &envelope, task))?;
    super::print(&sent, output)
}
