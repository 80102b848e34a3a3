//! `topi reply`: answering an article with the text on standard input.

use std::io::{self, IsTerminal};
use std::path::PathBuf;

use serde_json::json;
use topi_model::mail::charset::decode_saved;
use topi_reader::ReplyOptions;

use super::send::{print_outcome, read_input};
use crate::{Failure, Output};

#[derive(clap::Args)]
pub struct Arguments {
    /// A group, the path of a mail file or folder, or id:MESSAGE-ID
    source: PathBuf,
    /// The article's number; not needed if there is only one
    number: Option<u32>,
    /// Answer everyone; in a newsgroup, follow up
    #[arg(long)]
    all: bool,
    /// Do not quote the article
    #[arg(long)]
    no_quote: bool,
    /// Print the draft, and send nothing
    #[arg(long)]
    print: bool,
}

pub fn run(arguments: &Arguments, output: &mut Output) -> Result<(), Failure> {
    let Arguments { source, number, all, no_quote, print } = arguments;
    let is_typed = io::stdin().is_terminal();
    if is_typed && !print {
        eprintln!("Type the answer, and then C-d on a line of its own to send it.");
    }
    let bytes = if is_typed && *print { Vec::new() } else { read_input(None)? };
    let text = decode_saved(&bytes).replace("\r\n", "\n");
    let mut options = ReplyOptions::default();
    (options.all, options.no_quote) = (*all, *no_quote);
    if *print {
        let draft = output.reader()?.draft_reply(source, *number, &text, &options)?;
        let draft = output.take(draft);
        return output.print(&json!({ "draft": draft }), |_| draft.trim_end_matches('\n').into());
    }
    if text.trim().is_empty() {
        return Err(Failure::usage("there is no text on standard input, so nothing was sent"));
    }
    let sent = output.reader()?.reply(source, *number, &text, &options)?;
    let sent = output.take(sent);
    print_outcome(&sent.message_id, sent.server.as_deref(), &sent.recipients, sent.delay, output)
}
